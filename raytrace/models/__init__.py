"""Site-general and stochastic channel models, one module a source."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raytrace.models.free_space import free_space_db
from raytrace.models.validity import RangeWarning

if TYPE_CHECKING:
    from raytrace.models import body_fades, cost231, hashemi, lecture_notes, p1238, p1411, pedestrians, tr38901
    from raytrace.models.links import Links
    from raytrace.models.registry import PATH_LOSS_MODELS, Prediction, predict

_SOURCES = ("body_fades", "cost231", "hashemi", "lecture_notes", "p1238", "p1411", "pedestrians", "tr38901")
_HOMES = {"Links": "links", "PATH_LOSS_MODELS": "registry", "Prediction": "registry", "predict": "registry"}

__all__ = [
    "PATH_LOSS_MODELS",
    "Links",
    "Prediction",
    "RangeWarning",
    "body_fades",
    "cost231",
    "free_space_db",
    "hashemi",
    "lecture_notes",
    "p1238",
    "p1411",
    "pedestrians",
    "predict",
    "tr38901",
]


def __getattr__(name: str) -> Any:
    if name in _SOURCES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
