"""The tracer set against the site-general models and published figures."""

from raytrace.validation.model_maps import MapDifference, ModelMap, model_map
from raytrace.validation.rows import Row

__all__ = ["MapDifference", "ModelMap", "Row", "model_map"]
