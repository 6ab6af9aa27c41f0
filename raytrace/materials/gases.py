"""Absorption by oxygen and water vapour."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.materials.material import checked
from raytrace.materials.substances import checked_frequencies
from raytrace.materials.tables import table


def gas_attenuation_db_per_m(frequency: ArrayLike, vapour_density: float = 7.5) -> Any:
    """Absorption of air at sea level and 15 °C (ITU-R P.676), with `vapour_density` in g/m³."""
    density = checked(vapour_density, "vapour_density", 0, 100, "Give it in g/m³; 7.5 is usual.")
    at = np.log(checked_frequencies(frequency) / 1e9)
    ghz, *gases = np.log(table("gases")["air"]["values"]).T
    oxygen, water = (np.exp(np.interp(at, ghz, gas)) for gas in gases)
    total = (oxygen + water * density / 7.5) / 1000
    return total if np.ndim(total) else float(total)
