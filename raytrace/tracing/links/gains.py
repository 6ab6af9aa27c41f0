"""Antennas as the tables by which a sampled search weighs its candidates."""

import math
from functools import lru_cache

import numpy as np

from raytrace.antennas import Antenna, sphere
from raytrace.kernels.gains import Gains
from raytrace.kernels.jit import Array

_COARSE, _FINE = (128, 64), (768, 384)
"""Azimuths and elevations of a table. The fine one costs 0.1 s, so it is for beams under about 8° only."""
_STEEPEST_STEP = 0.5
"""Of the peak gain, between neighbours of a table that resolves its antenna."""
_LEAK = 0.05
"""Each polarisation is given at least this share, since slanted rays mix them and paths may serve other antennas."""
_FLOOR = 1e-3
"""Of the mean gain: no direction goes unsampled, not even a null."""
_HORIZON_WIDTH, _STEEP_SHARE = 0.35, 0.02
"""The rays that go far are within about 20° of the horizon, but a steep lobe still lights what is near."""


def _sampled(antenna: Antenna, columns: int, rows: int) -> Array:
    return np.abs(antenna.field(sphere.even_grid(columns, rows)).reshape(columns, rows, 2)) ** 2


def _table(antenna: Antenna) -> Array:
    if (uniform := antenna.uniform) is not None:
        return np.abs(uniform).reshape(1, 1, 2) ** 2
    from scipy import ndimage

    boresight = sphere.direction(antenna.azimuth_deg, -antenna.tilt_deg).reshape(1, 3)
    on_axis, table = np.abs(antenna.field(boresight)[0]) ** 2, _sampled(antenna, *_COARSE)
    total = table.sum(axis=2)
    step = max(np.abs(np.diff(total, axis=axis)).max() for axis in (0, 1))
    if step > _STEEPEST_STEP * total.max() or on_axis.sum() > 2 * total.max():
        table = _sampled(antenna, *_FINE)
    # However narrow a beam is, its axis is in the table.
    (x, y, z), (columns, rows) = boresight[0], table.shape[:2]
    entry = table[int((math.atan2(y, x) / math.tau + 0.5) * columns) % columns, min(int((z + 1) / 2 * rows), rows - 1)]
    entry[:] = np.maximum(entry, on_axis)
    return ndimage.maximum_filter(table, (3, 3, 1), mode=("wrap", "nearest", "nearest"))


@lru_cache(maxsize=16)
def gain_tables(antenna: Antenna) -> Gains:
    table = _table(antenna)
    table = table + _LEAK * table[..., ::-1] + _FLOOR * table.mean() + 1e-30
    total, rows = table.sum(axis=2), table.shape[1]
    either = np.maximum(total[:, rows // 2 :], total[:, : (rows + 1) // 2][:, ::-1])
    bounds = np.maximum.accumulate(either[:, ::-1], axis=1)[:, ::-1]
    weights = np.exp(-((((np.arange(rows) + 0.5) / rows * 2 - 1) / _HORIZON_WIDTH) ** 2))
    sectors = total @ weights / weights.sum() + _STEEP_SHARE * bounds[:, 0]
    return Gains(*(np.ascontiguousarray(part, np.float32) for part in (table, bounds, sectors)))


def vertical_share(gains: Gains) -> float:
    """Of an antenna's power, to the nearest twentieth, so that like antennas share the tables that follow from it."""
    v, h = gains.table.sum(axis=(0, 1), dtype=float)
    return round(20 * v / (v + h)) / 20
