"""Results out, and back in."""

from raytrace.exports.results import load_result, to_xarray
from raytrace.output import save

__all__ = ["load_result", "save", "to_xarray"]
