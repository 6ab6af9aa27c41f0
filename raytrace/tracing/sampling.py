"""Where a map's rays are aimed, and antennas as the tables that the launcher reads."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.jit import Array

_COLUMNS, _ROWS = 720, 360
_QUANTILES = 256
_HORIZON = 0.2
"""The density of rays at the poles is a thirteenth of that at the horizon, where the power that goes far travels."""


class Aim(NamedTuple):
    """An antenna's table, and quantiles of the azimuth and of the sine of elevation at which rays leave it."""

    pattern: Array
    azimuths: Array
    elevations: Array


def _horizon_quantiles() -> Array:
    even = np.linspace(-1, 1, _QUANTILES + 1)
    return _HORIZON * even + (1 - _HORIZON) * even**3


def _blended(plain: Array, strength: Array) -> Array:
    """Quantiles that give half the rays the plain distribution, and half one that follows an antenna's strength."""
    if not strength.any():
        return plain
    bounds, even = np.linspace(plain[0], plain[-1], len(strength) + 1), np.linspace(0, 1, len(plain))
    usual = np.interp(bounds, plain, even)
    aimed = np.concatenate([[0], np.cumsum(strength * np.diff(usual))])
    return np.interp(even, (usual + aimed / aimed[-1]) / 2, bounds)


@lru_cache(maxsize=16)
def aim_of(antenna: Antenna) -> Aim:
    azimuths, elevations = np.linspace(-math.pi, math.pi, _QUANTILES + 1), _horizon_quantiles()
    if (uniform := antenna.uniform) is not None:
        return Aim(np.array(uniform, np.complex64).reshape(1, 1, 2), azimuths, elevations)
    azimuth = ((np.arange(_COLUMNS) + 0.5) / _COLUMNS * 2 * math.pi - math.pi)[:, None]
    steep = (np.arange(_ROWS) + 0.5) / _ROWS * 2 - 1
    flat = np.sqrt(1 - steep**2)
    directions = np.stack(np.broadcast_arrays(flat * np.cos(azimuth), flat * np.sin(azimuth), steep), axis=-1)
    pattern = antenna.field(directions.reshape(-1, 3)).reshape(_COLUMNS, _ROWS, 2).astype(np.complex64)
    gain = (np.abs(pattern) ** 2).sum(axis=2, dtype=float)
    return Aim(pattern, _blended(azimuths, gain.mean(axis=1)), _blended(elevations, gain.mean(axis=0)))
