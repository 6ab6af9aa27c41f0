"""Files in and out, one module a format."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raytrace.importers.loading import example_plan, load_plan

if TYPE_CHECKING:
    from raytrace.calibration.io.survey_table import load_survey
    from raytrace.exports.meshes import write_gltf, write_sionna
    from raytrace.output import load_result

__all__ = ["example_plan", "load_plan", "load_result", "load_survey", "write_gltf", "write_sionna"]

_HOMES = {"load_result": "results", "load_survey": "survey", "write_gltf": "mesh_export", "write_sionna": "mesh_export"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"raytrace.formats.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'raytrace.formats' has no attribute {name!r}")
