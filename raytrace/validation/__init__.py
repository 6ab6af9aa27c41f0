"""The tracer set against the site-general models and published figures."""

from raytrace.tracing.model_map import MapDifference, ModelMap, model_map
from raytrace.validation.own_building import validate
from raytrace.validation.results import Validation
from raytrace.validation.rows import Row
from raytrace.validation.suite import run_suite

__all__ = ["MapDifference", "ModelMap", "Row", "Validation", "model_map", "run_suite", "validate"]
