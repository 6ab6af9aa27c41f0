"""Fading among pedestrians: the hallway measurements at 5.2 GHz of Ziri-Castro, Evans and Scanlon.

Levels are read as dB relative to the mean level. The paper says dBm, but its coefficients give a curve only so.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from raytrace import _checks as checks
from raytrace.channel import fading
from raytrace.models.validity import warn_outside

__all__ = ["cdf", "k_factor", "level_crossing_rate", "shortest_fade_duration"]

MAX_DOPPLER = 8.67
"""Hertz: 0.5 m/s at 5.2 GHz."""
_NU = (1.0432, -0.0467, -0.0013, 0.0066, -0.5194, 0.0617)
_K_FACTORS = {0: 17.5, 1: 7.0, 4: 0.0}
"""By the number of pedestrians. With nobody present the paper gives 15 to 20."""


def cdf(level_db: ArrayLike, pedestrians: ArrayLike) -> np.ndarray:
    """The share of the time below each level, with 1 to 5 pedestrians in the hallway: equations (12) and (13).

    The paper's matrix A, whose first row is misprinted, is not used. The formula is unbounded, and is clipped to 0
    and 1. It reaches 0 some 12 to 15 dB below the mean, so it says nothing of deeper fades.
    """
    level, count = checks.finite("level_db", level_db), checks.non_negative("pedestrians", pedestrians)
    warn_outside("The pedestrian CDF", "a traffic", count, 1, 5, "pedestrians")
    constant, slope, step = (_NU[i] + _NU[i + 1] * count for i in (0, 2, 4))
    return np.clip(constant + slope * level + step * erfc(level / np.sqrt(2)), 0, 1)


def k_factor(pedestrians: ArrayLike) -> np.ndarray:
    """Linear Rice K: 17.5 with nobody present, 7 with one pedestrian and 0 from four, with straight lines between."""
    count = checks.non_negative("pedestrians", pedestrians)
    warn_outside("The pedestrian K-factor", "a traffic", count, 0, 5, "pedestrians")
    return np.interp(count, list(_K_FACTORS), list(_K_FACTORS.values()))


def level_crossing_rate(level_db: ArrayLike, pedestrians: ArrayLike) -> np.ndarray:
    """Fades a second. The paper found Rice's formula to hold, with `MAX_DOPPLER`; K is `k_factor`."""
    return fading.rice_crossing_rate(level_db, MAX_DOPPLER, k_factor(pedestrians))


def shortest_fade_duration(level_db: ArrayLike, pedestrians: ArrayLike) -> np.ndarray:
    """A lower bound on the average fade below the mean, in seconds: the greater of Rice's and Rayleigh's.

    The paper's text says that fades lasted significantly longer than both, and gives no figure.
    """
    rice = fading.rice_fade_duration(level_db, MAX_DOPPLER, k_factor(pedestrians))
    return np.fmax(rice, fading.rice_fade_duration(level_db, MAX_DOPPLER))
