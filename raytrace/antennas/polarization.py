"""Polarisations by name, as θ̂ and φ̂ components of the wave that an antenna sends."""

import math

import numpy as np

from raytrace._checks import real_number
from raytrace.antennas.sphere import Complexes
from raytrace.errors import InputError

_HALF = math.sqrt(0.5)
# With the time factor e^{+jωt}, θ̂ − jφ̂ turns right-handedly about the direction of travel.
_VECTORS = {"V": (1, 0), "H": (0, 1), "RHCP": (_HALF, -1j * _HALF), "LHCP": (_HALF, 1j * _HALF)}
_SPELLINGS: dict[str, str | float] = {
    **dict.fromkeys(("v", "vertical", "vpol"), "V"),
    **dict.fromkeys(("h", "horizontal", "hpol"), "H"),
    **dict.fromkeys(("rhcp", "rhc", "rcp", "right", "rightcircular", "righthandcircular"), "RHCP"),
    **dict.fromkeys(("lhcp", "lhc", "lcp", "left", "leftcircular", "lefthandcircular"), "LHCP"),
    **dict.fromkeys(("slant", "slanted"), 45.0),
}


def checked_polarization(polarization: str | float) -> str | float:
    """One of "V", "H", "RHCP" and "LHCP", or a slant in degrees."""
    if not isinstance(polarization, str):
        return real_number(polarization, "polarization", "", -360, 360)
    if known := _SPELLINGS.get("".join(filter(str.isalnum, polarization.lower()))):
        return known
    try:
        slant = float(polarization.lower().replace("slant", "").replace("deg", "").replace("°", "").replace(" ", ""))
    except ValueError:
        raise InputError(
            f"{polarization!r} is not the polarisation of one antenna. Give V, H, RHCP, LHCP or a slant in degrees; "
            "for two polarisations at once, use antennas.dual(antenna)."
        ) from None
    return real_number(slant, "polarization", "", -360, 360)


def polarization_vector(polarization: str | float) -> Complexes:
    """For a checked polarisation. A slant turns from θ̂ towards φ̂, as in 3GPP TR 38.901's second model."""
    if isinstance(polarization, str):
        return np.array(_VECTORS[polarization], complex)
    return np.array([math.cos(math.radians(polarization)), math.sin(math.radians(polarization))], complex)
