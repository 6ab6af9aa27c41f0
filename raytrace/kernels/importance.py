"""What a ray is worth to a map, by where it sets out and which way, learned from the legs of earlier rays.

A ray of power w adds w²·m to the map's relative variance along one leg. Keeping it with chance P adds w²·m/P and costs
P, so the best P goes with w·√m. But a ray that is lost takes its descendants along. So it is pooled with those that
would want a higher chance than its own, and its importance is the pool's variance over the pool's cost.
"""

from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import lesser
from raytrace.kernels.deposit import Grid, span_in
from raytrace.kernels.fans import SECTORS
from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import record

HEADINGS = 8
"""Into which the half turn on one side of a wall is cut."""
# An outlet is where a leg begins: a sector of the transmitter, then ELSEWHERE, then each heading from each stretch,
# and last each part of the way round each edge.
ELSEWHERE, FIRST_WALL_OUTLET = SECTORS, SECTORS + 1

# A fan's way to the next wall: it ends at (x, y) after `length`. It set out by `outlet` with power `value`, and left
# `flux` in the guide's band. Its transmitted and reflected parts, before roulette, have `values` and take `outlets`.
# `own` is its m. A leg of no length only notes that a fan lit an edge or a rough surface, and is not counted.
LEG = record(
    x="f4", y="f4", dx="f4", dy="f4", length="f4", flux="f4", value="f4", own="f4", outlet="u4", outlets=("u4", 2),
    values=("f4", 2),
)  # fmt: skip
# The means over an outlet's legs, and the sums that will replace them.
POOL = record(variance="f8", cost="f8", next_variance="f8", next_cost="f8", legs="f8")

_SWEEPS = 6
"""Over the legs. Each looks one wall further ahead."""
_PROBES = 4
"""Cells that stand for all those on a leg."""
_UNSEEN = 0.1
"""A leg counts for at least this share of a level ray's variance: others like it may have lanes in the band."""


class Legs(NamedTuple):
    """A sample of the legs that fans have flown: one in every `spacing`, while there is room."""

    records: Array
    counts: Array
    """Of the legs kept, and of those since the last."""
    spacing: int


@inlined
def next_leg(legs: Legs) -> Record:
    """A record to fill. The next leg overwrites it, unless it is one of the sample."""
    leg = legs.records[np.uint64(legs.counts[0])]
    legs.counts[1] += 1
    due = legs.counts[1] >= legs.spacing
    legs.counts[0] += due & (legs.counts[0] + 1 < len(legs.records))
    legs.counts[1] *= not due
    return leg


@inlined
def note_lighting(legs: Legs, impact: Record, outlet: int, value: float, next_value: float) -> None:
    """Credit an impact's fan with the power that it sends on by an outlet, and by the next."""
    note = next_leg(legs)
    note.length, note.value, note.outlet = 0.0, impact.value, impact.outlet
    note.outlets[0], note.outlets[1], note.values[0], note.values[1] = outlet, outlet + 1, value, next_value


@inlined
def outlet_of(stretch: int, along: float, across: float) -> int:
    """For a direction with these parts along and across the wall."""
    heading = int((along / (abs(along) + abs(across)) + 1.0) * (0.4999 * HEADINGS))
    return FIRST_WALL_OUTLET + stretch * HEADINGS + heading


@inlined
def _own_variance(leg: Record, grid: Grid, weights: Array, whole: float) -> float:
    x, y, dx, dy = (leg.x - grid.x0) / grid.cell, (leg.y - grid.y0) / grid.cell, -leg.dx * 1.0, -leg.dy * 1.0
    start, end = span_in(grid, x, y, dx, dy, leg.length / grid.cell)
    if not end > start:
        return 0.0
    # A leg that would outshine a whole cell has passed over something that shields it, or is one of a kind.
    weight, most = 0.0, (whole / leg.value) ** 2
    for probe in range(_PROBES):
        back = start + (end - start) * (probe + 0.5) / _PROBES
        column, row = lesser(x + back * dx, grid.columns - 1.0), lesser(y + back * dy, grid.rows - 1.0)
        weight += lesser(weights[int(row) * grid.columns + int(column)], most)
    level = leg.flux / (leg.value * 1.0 * leg.length + 1e-60)
    return weight * (level * level + _UNSEEN) * (end - start) * lesser(end - start, 1.0)


@kernel
def learn(legs: Array, grid: Grid, weights: Array, whole: float, pools: Array, used: Array) -> int:
    """Fill the pools, where a cell's variance counts by its `weights`. Returns how many outlets it lists in `used`.

    A fan of power `whole` would alone give a cell of weight 1 all its gain.
    """
    count = 0
    for i in range(len(legs)):
        leg = legs[i]
        leg.own = _own_variance(leg, grid, weights, whole) if leg.length > 0.0 else 0.0
        if leg.length > 0.0:
            used[count] = leg.outlet
            count += pools[leg.outlet].legs == 0.0
            pools[leg.outlet].legs += 1.0
    for _ in range(_SWEEPS):
        for i in range(len(legs)):
            leg = legs[i]
            variance, cost, scale = leg.own * 1.0, 1.0 * (leg.length > 0.0), 1.0 / (leg.value + 1e-60)
            for branch in range(2):
                after, share = pools[leg.outlets[branch]], leg.values[branch] * scale
                more = share * share * after.variance
                joins = 1.0 * (more * cost >= after.cost * variance)
                variance, cost = variance + joins * more, cost + joins * after.cost
            pools[leg.outlet].next_variance += variance
            pools[leg.outlet].next_cost += cost if leg.length > 0.0 else 0.0
        for i in range(count):
            pool = pools[used[i]]
            pool.variance, pool.cost = pool.next_variance / pool.legs, pool.next_cost / pool.legs
            pool.next_variance = pool.next_cost = 0.0
    return count
