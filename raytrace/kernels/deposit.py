"""Adding rays to a map: by the length of their track within a thin band about the map's height.

Power times track length over volume is the mean flux density. Unlike a count of crossings of the plane, it holds for
level rays, and its variance is finite.
"""

import math
from typing import NamedTuple

from raytrace.kernels.bvh import greater, lesser, reciprocal
from raytrace.kernels.cells import Cuts, is_hidden
from raytrace.kernels.fans import LANES, f32
from raytrace.kernels.jit import Array, Record, inlined, lanewise
from raytrace.kernels.layout import record
from raytrace.kernels.tolerances import COINCIDENT

# Stretches of one step in plan, each where some lane is in the band. `weight` is per metre in plan, and the lane
# has travelled `lead` + `secant`·distance.
# An unused slot ends before it starts. `reach` and `waiting` are the launcher's notes on lanes that meet a level.
# `absorbed` is what clutter has taken from each in this step, or −1 once it has taken all that it will.
SLOTS = 2 * LANES
_TRACK = ("f4", SLOTS)
TRACKS = record(
    start=_TRACK, end=_TRACK, weight=_TRACK, lead=_TRACK, secant=_TRACK, reach=("f4", LANES), waiting=("i4", SLOTS),
    absorbed=("f4", LANES),
)  # fmt: skip
# Sums of flux density, alone and times the path's length and its square.
CELL = record(power="f8", length="f8", square="f8")


class Grid(NamedTuple):
    x0: float
    y0: float
    cell: float
    columns: int
    rows: int
    height: float
    gap: int
    """The number of levels below the map."""
    thinnest: float
    room_below: float
    room_above: float
    """The band reaches at least `thinnest`, and at most this far, from the map's height."""
    cuts: Cuts


@inlined
def _transition_power(x: float) -> float:
    """|F(X)|² of the UTD, to 0.2 dB."""
    return math.pi * x / (1.0 + 0.9 * math.sqrt(x) / (1.0 + x) + math.pi * x)


@inlined
def transition_share(fan: Record, run: float) -> float:
    """A diffracted fan's power at a distance from its edge, over what it was given for an observer far away."""
    return _transition_power(fan.transition * run / (run + fan.knee)) / _transition_power(fan.transition * 1.0)


@lanewise
def _add(tracks: Record, start: float, end: float, share: float, cell: Record) -> float:
    power = length = square = f32(0.0)
    for i in range(SLOTS):
        low, high = greater(tracks.start[i], f32(start)), lesser(tracks.end[i], f32(end))
        flux = greater(high - low, f32(0.0)) * tracks.weight[i]
        travelled = tracks.lead[i] + tracks.secant[i] * (low + high) * f32(0.5)
        power += flux
        length += flux * travelled
        square += flux * travelled * travelled
    cell.power += share * power
    cell.length += share * length
    cell.square += share * square
    return share * power


@lanewise
def _span(tracks: Record) -> tuple[float, float]:
    start, end = tracks.start[0], tracks.end[0]
    for i in range(SLOTS):
        start, end = lesser(start, tracks.start[i]), greater(end, tracks.end[i])
    return start, end


@inlined
def deposit(grid: Grid, cells: Array, likely: Array, fan: Record, tracks: Record, step: float) -> float:
    """Walk the cells under one step of a fan, and add its tracks to each.

    Returns the relative variance that this adds, where the cells' sums are `likely`.
    """
    first, last = _span(tracks)
    start, end = first * 1.0, last * 1.0

    # Stop a hair short of both walls, so that nothing spills into a cell beyond one.
    x, y = (fan.x - grid.x0) / grid.cell, (fan.y - grid.y0) / grid.cell
    per_x, per_y = grid.cell * reciprocal(fan.dx), grid.cell * reciprocal(fan.dy)
    left, right, bottom, top = -x * per_x, (grid.columns - x) * per_x, -y * per_y, (grid.rows - y) * per_y
    start = greater(greater(start, COINCIDENT), greater(lesser(left, right), lesser(bottom, top)))
    end = lesser(lesser(end, step - COINCIDENT), lesser(greater(left, right), greater(bottom, top)))
    if not start < end:
        return 0.0
    variance = 0.0
    column = min(max(int(x + start / per_x), 0), grid.columns - 1)
    row = min(max(int(y + start / per_y), 0), grid.rows - 1)
    next_x, next_y = (column + (per_x > 0.0) - x) * per_x, (row + (per_y > 0.0) - y) * per_y
    step_x, step_y = 1 if per_x > 0.0 else -1, 1 if per_y > 0.0 else -1
    while (start < end) & (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows):
        leave = lesser(lesser(next_x, next_y), end)
        share = transition_share(fan, fan.run + (start + leave) / 2) if fan.transition > 0.0 else 1.0
        # A step crosses no wall, so its middle tells which side of one it is on.
        cell, middle = row * grid.columns + column, (start + leave) / 2
        if not is_hidden(grid.cuts, cell, x + middle / per_x - column - 0.5, y + middle / per_y - row - 0.5):
            added = _add(tracks, start, leave, share, cells[cell])
            variance += (added / (added + likely[cell])) ** 2
        sideways = next_x < next_y
        column, row = column + (step_x if sideways else 0), row + (0 if sideways else step_y)
        next_x, next_y = next_x + (abs(per_x) if sideways else 0.0), next_y + (0.0 if sideways else abs(per_y))
        start = leave
    return variance
