"""Cells that a wall passes through. Such a cell shows only the part that no wall divides from its centre."""

from typing import NamedTuple

from raytrace.kernels.jit import Array, inlined, kernel

_PROBES, _PROBE_STEP = 233, 144
"""A Fibonacci lattice, which finds the area of a part to about 1%."""


class Cuts(NamedTuple):
    """The walls in cell i are `walls[starts[i]:starts[i + 1]]`: their two ends, in cells from that cell's centre."""

    starts: Array
    walls: Array


@inlined
def is_hidden(cuts: Cuts, cell: int, x: float, y: float) -> bool:
    """Whether a wall lies between a cell's centre and a point, given in cells from that centre."""
    hidden = False
    for i in range(cuts.starts[cell], cuts.starts[cell + 1]):
        x0, y0, x1, y1 = cuts.walls[i, 0], cuts.walls[i, 1], cuts.walls[i, 2], cuts.walls[i, 3]
        between_ends = (x * y0 - y * x0 > 0.0) != (x * y1 - y * x1 > 0.0)
        hidden |= between_ends & ((x0 * y1 - y0 * x1 > 0.0) != ((x0 - x) * (y1 - y) - (y0 - y) * (x1 - x) > 0.0))
    return hidden


@kernel
def measure_shown(cuts: Cuts, cells: Array, shares: Array) -> None:
    """The share of the area of each of some cells that is not hidden."""
    for number in range(len(cells)):
        shown = 0
        for i in range(_PROBES):
            x, y = (i + 0.5) / _PROBES - 0.5, (i * _PROBE_STEP % _PROBES + 0.5) / _PROBES - 0.5
            shown += not is_hidden(cuts, cells[number], x, y)
        shares[number] = max(shown, 0.5) / _PROBES
