"""Fitting a plan's materials to a survey of signal strength."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from raytrace.calibration.fit import Calibration, calibrate
    from raytrace.calibration.parameters import Parameter
    from raytrace.calibration.survey import Survey
    from raytrace.calibration.validation import Validation

__all__ = ["Calibration", "Parameter", "Survey", "Validation", "calibrate"]

# Reading a survey should not have to load the optimisers.
_HOMES = {"Parameter": "parameters", "Survey": "survey", "Validation": "validation"}


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"raytrace.calibration.{_HOMES.get(name, 'fit')}"), name)
    raise AttributeError(f"module 'raytrace.calibration' has no attribute {name!r}")
