"""Cells that a wall passes through. Such a cell shows only the part that no wall divides from its centre."""

from typing import NamedTuple

import numpy as np

from raytrace.kernels.jit import Array, inlined, kernel
from raytrace.kernels.layout import record

# A wall in the cell whose centre is (x, y). From that centre, and in cells: its two ends, and the normal whose product
# with any point of its line is 1.
CUT = record(x="f8", y="f8", x0="f8", y0="f8", x1="f8", y1="f8", normal_x="f8", normal_y="f8")

_PROBES, _PROBE_STEP = 233, 144
"""A Fibonacci lattice, which finds the area of a part to about 1%."""


class Cuts(NamedTuple):
    """The walls in cell i are `walls[starts[i]:starts[i + 1]]`."""

    starts: Array
    walls: Array


@inlined
def is_hidden(cuts: Cuts, cell: int, x: float, y: float) -> bool:
    """Whether a wall lies between a cell's centre and a point, given in cells from the grid's corner."""
    hidden, i, last = False, cuts.starts[cell], cuts.starts[cell + np.uint32(1)]
    while i < last:
        wall = cuts.walls[np.uint64(i)]
        u, v, i = x - wall.x, y - wall.y, i + 1
        between_ends = (u * wall.y0 > v * wall.x0) != (u * wall.y1 > v * wall.x1)
        hidden |= between_ends & (u * wall.normal_x + v * wall.normal_y > 1.0)
    return hidden


@kernel
def measure_shown(cuts: Cuts, cells: Array, shares: Array) -> None:
    """The share of the area of each of some cells that is not hidden."""
    for number in range(len(cells)):
        shown, wall = 0, cuts.walls[cuts.starts[cells[number]]]
        for i in range(_PROBES):
            x, y = (i + 0.5) / _PROBES - 0.5, (i * _PROBE_STEP % _PROBES + 0.5) / _PROBES - 0.5
            shown += not is_hidden(cuts, cells[number], wall.x + x, wall.y + y)
        shares[number] = max(shown, 0.5) / _PROBES
