"""Indoor radio ray tracing: a floor plan in, path-loss maps and impulse responses out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raytrace.errors import InputError, LimitWarning

if TYPE_CHECKING:
    from raytrace import (
        antennas,
        calibration,
        channel,
        formats,
        materials,
        models,
        people,
        plan,
        plots,
        report,
        siting,
        studies,
        validation,
    )
    from raytrace.calibration import calibrate
    from raytrace.formats import load_plan, load_result, load_survey
    from raytrace.plan import Clutter, Opening, Plan, Slab, Wall
    from raytrace.studies import load_study
    from raytrace.tracing import Coverage, Paths, Scene, Transmitter

__version__ = "0.1.0"

# Names load on first use, so that a command pays only for what it needs. The rest of `__all__` are subpackages.
_HOMES = {
    "calibration": ("calibrate",),
    "formats": ("load_plan", "load_result", "load_survey"),
    "plan": ("Clutter", "Opening", "Plan", "Slab", "Wall"),
    "studies": ("load_study",),
    "tracing": ("Coverage", "Paths", "Scene", "Transmitter"),
}

__all__ = [
    "Clutter",
    "Coverage",
    "InputError",
    "LimitWarning",
    "Opening",
    "Paths",
    "Plan",
    "Scene",
    "Slab",
    "Transmitter",
    "Wall",
    "antennas",
    "calibrate",
    "calibration",
    "channel",
    "formats",
    "load_plan",
    "load_result",
    "load_study",
    "load_survey",
    "materials",
    "models",
    "people",
    "plan",
    "plots",
    "report",
    "siting",
    "studies",
    "validation",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"raytrace.{home}"), name)
    if name in __all__:
        return import_module(f"raytrace.{name}")
    raise AttributeError(f"module 'raytrace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
