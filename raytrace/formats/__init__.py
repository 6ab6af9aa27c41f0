"""Files in and out, one module a format."""

from raytrace.formats.loading import example_plan, load_plan

__all__ = ["example_plan", "load_plan"]
