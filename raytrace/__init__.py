"""Indoor radio ray tracing: a floor plan in, path-loss maps and impulse responses out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raytrace.errors import InputError, LimitWarning

if TYPE_CHECKING:
    from raytrace import antennas, channel, formats, materials, models, plan, plots, validation
    from raytrace.formats import load_plan
    from raytrace.plan import Clutter, Opening, Plan, Slab, Wall
    from raytrace.tracing import Coverage, Paths, Scene, Transmitter

__version__ = "0.1.0"

# Names load on first use, so that a command pays only for what it needs.
_SUBPACKAGES = ("antennas", "channel", "formats", "materials", "models", "plan", "plots", "validation",
    "calibration", "people", "report", "siting", "studies")
_HOMES = {
    "formats": ("load_plan", "load_survey", "load_result"),
    "calibration": ("calibrate",),
    "plan": ("Clutter", "Opening", "Plan", "Slab", "Wall"),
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
    "channel",
    "formats",
    "load_plan",
    "materials",
    "models",
    "plan",
    "plots",
    "validation",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"raytrace.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"raytrace.{home}"), name)
    raise AttributeError(f"module 'raytrace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
