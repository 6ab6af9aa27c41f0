"""The tracer set against the site-general models and published figures."""

from raytrace.validation.rows import Row

__all__ = ["Row"]
