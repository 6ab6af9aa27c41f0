"""Models as maps."""

from raytrace.tracing.model_map import MapDifference, ModelMap, model_map

__all__ = ["MapDifference", "ModelMap", "model_map"]
