"""Antennas: patterns, polarisation, orientation and arrays."""

from raytrace.antennas.antenna import Antenna
from raytrace.antennas.arrays import Array, dual, linear_array, planar_array
from raytrace.antennas.catalogue import (
    beam,
    ceiling_access_point,
    from_field,
    from_function,
    half_wave_dipole,
    isotropic,
    short_dipole,
    tr38901,
)
from raytrace.antennas.loading import load, load_all

__all__ = [
    "Antenna",
    "Array",
    "beam",
    "ceiling_access_point",
    "dual",
    "from_field",
    "from_function",
    "half_wave_dipole",
    "isotropic",
    "linear_array",
    "load",
    "load_all",
    "planar_array",
    "short_dipole",
    "tr38901",
]
