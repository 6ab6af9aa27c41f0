"""Free-space loss, on which most other models build."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.models.validity import frequencies
from raytrace.units import SPEED_OF_LIGHT

__all__ = ["free_space_db"]


def free_space_db(frequency: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """20 lg(4 pi d / wavelength), between isotropic antennas."""
    return 20 * np.log10(4 * np.pi * checks.positive("distance", distance) / wavelength(frequency))


def wavelength(frequency: ArrayLike) -> np.ndarray:
    return SPEED_OF_LIGHT / frequencies(frequency)
