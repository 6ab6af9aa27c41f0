"""Absorption by oxygen and water vapour, line by line (ITU-R P.676-13, Annex 1).

Frequencies are in GHz and pressures in hPa. Doppler and Zeeman broadening do not show at ground level.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace._checks import real_number
from raytrace.materials.substances import checked_frequencies
from raytrace.materials.tables import table

_KELVIN, _DRY_PRESSURE = 288.15, 1013.25
_THETA = 300 / _KELVIN


def _lines(ghz: Any, centre: Any, strength: Any, width: Any, overlap: Any) -> Any:
    """The imaginary refractivity of a set of lines, each with its image at minus its frequency."""
    detunings = (centre - ghz[..., None], centre + ghz[..., None])
    shape = sum((width - overlap * detuning) / (detuning**2 + width**2) for detuning in detunings)
    return ghz * (shape @ (strength / centre))


def _dry_air(ghz: Any, vapour_pressure: float) -> Any:
    centre, a1, a2, a3, a5, a6 = np.array(table("gases")["oxygen"]["lines"]).T
    collisions = (_DRY_PRESSURE + vapour_pressure) * _THETA**0.8
    strength = 1e-7 * a1 * _DRY_PRESSURE * _THETA**3 * np.exp(a2 * (1 - _THETA))
    width = 1e-4 * a3 * (_DRY_PRESSURE * _THETA**0.8 + 1.1 * vapour_pressure * _THETA)
    relaxation = 5.6e-4 * collisions
    debye = 6.14e-5 * relaxation / (relaxation**2 + ghz**2)
    nitrogen = 1.4e-12 * _DRY_PRESSURE * _THETA**1.5 / (1 + 1.9e-5 * ghz**1.5)
    continuum = ghz * _DRY_PRESSURE * _THETA**2 * (debye + nitrogen)
    return continuum + _lines(ghz, centre, strength, width, 1e-4 * (a5 + a6 * _THETA) * collisions)


def _vapour(ghz: Any, vapour_pressure: float) -> Any:
    centre, b1, b2, b3, b4, b5, b6 = np.array(table("gases")["water"]["lines"]).T
    strength = 0.1 * b1 * vapour_pressure * _THETA**3.5 * np.exp(b2 * (1 - _THETA))
    width = 1e-4 * b3 * (_DRY_PRESSURE * _THETA**b4 + b5 * vapour_pressure * _THETA**b6)
    return _lines(ghz, centre, strength, width, 0.0)


def gas_attenuation_db_per_m(frequency: ArrayLike, vapour_density: float = 7.5) -> Any:
    """Absorption of air at sea level and 15 °C, at one frequency or an array of them. `vapour_density` is in g/m³."""
    vapour_pressure = real_number(vapour_density, "vapour_density", "", 0, 100, "Give it in g/m³.") * _KELVIN / 216.7
    ghz = np.asarray(checked_frequencies(frequency) / 1e9)
    attenuation = 0.1820e-3 * ghz * (_dry_air(ghz, vapour_pressure) + _vapour(ghz, vapour_pressure))
    return attenuation if np.ndim(attenuation) else float(attenuation)
