"""Antennas as a sampled search weighs them: tables of power gain, which never miss a lobe between their entries."""

import math
from typing import NamedTuple

from raytrace.kernels.jit import Array, inlined


class Gains(NamedTuple):
    """The tables have one entry for an antenna that is the same in all directions."""

    table: Array
    """[azimuth, sine of elevation, V or H]"""
    bounds: Array
    """[azimuth, size of the sine]: the most gain at that elevation or a steeper one, up or down."""
    sectors: Array
    """[azimuth]: the power that a beam starts with."""


@inlined
def azimuth_bin(gains: Gains, dx: float, dy: float) -> int:
    columns = len(gains.table)
    return min(int((math.atan2(dy, dx) / (2.0 * math.pi) + 0.5) * columns), columns - 1) if columns > 1 else 0


@inlined
def gains_at(gains: Gains, azimuth: int, steep: float) -> tuple[float, float]:
    rows = gains.table.shape[1]
    row = min(int((steep + 1.0) * 0.5 * rows), rows - 1)
    return gains.table[azimuth, row, 0] * 1.0, gains.table[azimuth, row, 1] * 1.0


@inlined
def gain_bound(bounds: Array, steep: float) -> float:
    """From one azimuth's row of `Gains.bounds`."""
    return bounds[min(int(steep * len(bounds)), len(bounds) - 1)] * 1.0
