"""The built-in antennas, and those from functions and files."""

from collections.abc import Callable
from typing import Any

from raytrace._checks import real_number
from raytrace.antennas import patterns
from raytrace.antennas.antenna import Antenna
from raytrace.errors import InputError


def isotropic(polarization: str | float = "V") -> Antenna:
    """0 dBi in every direction. A polarisation is "V", "H", "RHCP", "LHCP" or a slant in degrees."""
    return Antenna(patterns.Isotropic(), polarization)


def short_dipole(polarization: str | float = "V") -> Antenna:
    """An upright short dipole: 1.76 dBi. With "H" it is a small level loop; roll it for a level dipole."""
    return Antenna(patterns.ShortDipole(), polarization)


def half_wave_dipole(polarization: str | float = "V") -> Antenna:
    """An upright half-wave dipole: 2.15 dBi. The polarisation leaves the pattern as it is; roll it to lay it level."""
    return Antenna(patterns.HalfWaveDipole(), polarization)


def beam(
    width_deg: float,
    polarization: str | float = "V",
    *,
    vertical_width_deg: float | None = None,
    floor_dbi: float = -20.0,
) -> Antenna:
    """A lossless Gaussian beam along +x, of this full width at half power. Away from it the gain is `floor_dbi`."""
    width = real_number(width_deg, "The beam's width_deg", "", 0.1, 180)
    height = (
        width if vertical_width_deg is None else real_number(vertical_width_deg, "vertical_width_deg", "", 0.1, 180)
    )
    return Antenna(patterns.Beam(width, height, real_number(floor_dbi, "floor_dbi", "", -300, -3)), polarization)


def tr38901(polarization: str | float = "V") -> Antenna:
    """The element of 3GPP TR 38.901: 8 dBi along +x and 65° wide. As specified, it radiates 66% of its power."""
    return Antenna(patterns.Tr38901(), polarization)


def ceiling_access_point(polarization: str | float = "V", *, downtilt_deg: float = 30.0) -> Antenna:
    """A generic access point, as mounted under a ceiling: strongest `downtilt_deg` below the horizon, all round."""
    return Antenna(patterns.CeilingAccessPoint(real_number(downtilt_deg, "downtilt_deg", "", 0, 90)), polarization)


def from_function(gain_dbi: Callable[[Any, Any], Any], polarization: str | float = "V") -> Antenna:
    """An antenna from `gain_dbi(azimuth_deg, elevation_deg)`, in its own axes. Taking arrays makes it faster."""
    return Antenna(patterns.Function(_checked(gain_dbi)), polarization)


def from_field(field: Callable[[Any, Any], Any]) -> Antenna:
    """An antenna from `field(azimuth_deg, elevation_deg)`, which returns the complex pair (E_θ, E_φ).

    |E_θ|² + |E_φ|² is the linear gain.
    """
    return Antenna(patterns.Function(_checked(field), polarized=True))


def _checked(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    if not callable(function):
        raise InputError(f"{function!r} is not a function. Give one that takes azimuth_deg and elevation_deg.")
    return function
