"""Adding rays to a map: by the length of their track within a thin band about the map's height.

Power times track length over volume is the mean flux density. Unlike a count of crossings of the plane, it holds for
level rays, and its variance is finite. Few lanes are in the band at once, so all those near it are added to a rough
guide as well, which smoothing may follow.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import greater, lesser, reciprocal
from raytrace.kernels.cells import Cuts, is_hidden
from raytrace.kernels.fans import LANES, f32
from raytrace.kernels.jit import Array, Record, inlined
from raytrace.kernels.layout import record
from raytrace.kernels.simd import Lanes, bits, first_lane, load, maximum, minimum, store, truncated, where
from raytrace.kernels.tolerances import COINCIDENT

_LANE = ("f4", LANES)
# Where each lane is in the band, in one straight flight. `weight` is per metre in plan at `start`, and falls by `decay`
# nepers a metre from there. The lane has travelled `lead` + `secant`·distance, and next meets a level at `reach`.
# It gives `guide` in all to the guide, about a `middle`.
TRACKS = record(
    start=_LANE, end=_LANE, weight=_LANE, decay=_LANE, lead=_LANE, secant=_LANE, reach=_LANE, guide=_LANE, middle=_LANE
)
FLIGHTS = 3
"""Whose tracks fit in the bits of one integer."""
# A step crosses at most two cells in each column, or each row, of the grid. These are its pieces in LANES / 2 of them:
# the `strip` and the `second` flag of each, which never change, then its cell and its sums.
PIECES = record(
    strip=_LANE, second=_LANE, cell=("i4", LANES), middle=_LANE, power=_LANE, length=_LANE, square=_LANE, guide=_LANE
)
# Sums of flux density, alone and times the path's length and its square; and the guide's.
CELL = record(power="f8", length="f8", square="f8", guide="f8")

_ROUNDING = 5e-7
"""Of a distance in float32. A piece as short as this may belong to the next cell, beyond a wall."""
_NEVER = 1e20
"""Metres to the next row for a ray along one, which float32 can still multiply."""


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
    guide_low: float
    guide_high: float
    cuts: Cuts


class Sums(NamedTuple):
    cells: Array
    variances: Array
    """Of each cell's power, if rays were independent. Empty unless the cells are few."""


@inlined
def _transition_power(x: Lanes) -> Lanes:
    """|F(X)|² of the UTD, to 0.2 dB."""
    return math.pi * x / (1.0 + 0.9 * math.sqrt(x) / (1.0 + x) + math.pi * x)


@inlined
def transition_share(fan: Record, run: Lanes) -> Lanes:
    """A diffracted fan's power at a distance from its edge, over what it was given for an observer far away."""
    return _transition_power(fan.transition * run / (run + fan.knee)) * (1.0 / _transition_power(fan.transition * 1.0))


@inlined
def _growth(x: Lanes) -> Lanes:
    """(eˣ − 1) / x, by its series."""
    return 1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))


@inlined
def decayed(nepers: Lanes) -> Lanes:
    """e⁻ˣ, to 0.02 dB over the first 70 dB."""
    small = minimum(nepers, 100.0) * (1 / 32)
    left = 1.0 / (1.0 + small * _growth(small))
    for _ in range(5):
        left *= left
    return left


@inlined
def _sum_tracks(flights: Array, live: int, origin: float, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The flux in each piece from `low` to `high` past an `origin`, alone and times the length and its square."""
    power = length = square = minimum(maximum(low, 0.0), 0.0)
    while live:
        track = first_lane(live)
        tracks, lane = flights[track // np.uint64(LANES)], track % np.uint64(LANES)
        live &= live - 1
        start = tracks.start[lane] - origin
        enter, leave = maximum(low, start), minimum(high, tracks.end[lane] - origin)
        chord = maximum(leave - enter, 0.0)
        flux = chord * tracks.weight[lane]
        if tracks.decay[lane] > f32(0.0):
            nepers = minimum(chord * tracks.decay[lane], 1e4)
            flux *= decayed((enter - start) * tracks.decay[lane]) / (nepers + 1.0 / _growth(nepers))
        secant = tracks.secant[lane]
        travelled = (enter + leave) * (secant * f32(0.5)) + (tracks.lead[lane] + secant * origin)
        power, length, square = power + flux, length + flux * travelled, square + flux * travelled * travelled
    return power, length, square


@inlined
def span_in(grid: Grid, x: float, y: float, dx: float, dy: float, far: float) -> tuple[float, float]:
    """From where to where, up to `far`, a ray is over the grid. All is in cells from the grid's corner."""
    per_x, per_y = reciprocal(dx), reciprocal(dy)
    left, right, bottom, top = -x * per_x, (grid.columns - x) * per_x, -y * per_y, (grid.rows - y) * per_y
    start = greater(greater(lesser(left, right), lesser(bottom, top)), 0.0)
    return start, lesser(lesser(greater(left, right), greater(bottom, top)), far)


@inlined
def deposit(
    grid: Grid, sums: Sums, fan: Record, step: float, flights: Array, live: int, guide: tuple, pieces: Record
) -> None:
    """Add the `live` tracks of some flights to the cells under a step, and the `guide`: its level and its slope."""
    scale = 1.0 / grid.cell
    x, y, speed_x, speed_y = (fan.x - grid.x0) * scale, (fan.y - grid.y0) * scale, fan.dx * scale, fan.dy * scale
    per_x, per_y = reciprocal(speed_x), reciprocal(speed_y)
    # Stop a hair short of both walls, so that nothing spills into a cell beyond one.
    start, end = span_in(grid, x, y, speed_x, speed_y, step - COINCIDENT)
    start = greater(start, COINCIDENT)
    if not start < end:
        return

    # Distances are from `start`. Strips are columns or rows, whichever the ray crosses more often.
    x, y, span = x + start * speed_x, y + start * speed_y, end - start
    column, row = min(max(int(x), 0), grid.columns - 1), min(max(int(y), 0), grid.rows - 1)
    more_columns = abs(min(max(int(x + span * speed_x), 0), grid.columns - 1) - column)
    more_rows = abs(min(max(int(y + span * speed_y), 0), grid.rows - 1) - row)
    along_x = abs(column + (per_x > 0.0) - x) * abs(per_x), abs(per_x), more_columns, 1 if per_x > 0.0 else -1
    along_y = (
        abs(row + (per_y > 0.0) - y) * abs(per_y),
        abs(per_y),
        more_rows,
        grid.columns * (1 if per_y > 0.0 else -1),
    )
    wide = abs(per_x) < abs(per_y)
    next_strip, per_strip, strips, strip_stride = along_x if wide else along_y
    next_turn, per_turn, turns, turn_stride = along_y if wide else along_x
    next_turn, per_turn = lesser(next_turn, _NEVER), lesser(per_turn, _NEVER)

    first, second = 0, load(pieces.second)
    while first <= strips:
        strip = load(pieces.strip) + first
        first += LANES // 2
        enter = maximum((strip - 1.0) * per_strip + next_strip, 0.0)
        leave = minimum(strip * per_strip + next_strip, span)
        turned = where(strip > 0.0, maximum(math.ceil((enter - next_turn) * (1.0 / per_turn)), 0.0), 0.0)
        turn = minimum(maximum(turned * per_turn + next_turn, enter), leave)
        low, high, turned = where(second > 0.0, turn, enter), where(second > 0.0, leave, turn), turned + second
        power, length, square = _sum_tracks(flights, live, f32(start), low, high)
        middle = (low + high) * 0.5
        rough = (high - low) * maximum(middle * guide[1] + (guide[0] + guide[1] * start), 0.0)
        if fan.transition > 0.0:
            share = transition_share(fan, maximum(middle, 0.0) + (fan.run + start))
            power, length, square, rough = power * share, length * share, square * share, rough * share
        offset = truncated(strip) * strip_stride + truncated(minimum(turned, turns)) * turn_stride
        store(pieces.cell, offset + (row * grid.columns + column))
        store(pieces.middle, middle)
        store(pieces.power, power)
        store(pieces.length, length)
        store(pieces.square, square)
        store(pieces.guide, rough)
        lit = bits((power + rough > 0.0) & (high - low > high * _ROUNDING) & (strip <= strips) & (turned <= turns))
        while lit:
            piece = first_lane(lit)
            lit &= lit - 1
            index = np.uint32(pieces.cell[piece])
            # A step crosses no wall, so its middle tells which side of one it is on.
            at = pieces.middle[piece]
            if not is_hidden(grid.cuts, index, x + at * speed_x, y + at * speed_y):
                cell, added = sums.cells[index], pieces.power[piece] * 1.0
                cell.power += added
                cell.length += pieces.length[piece]
                cell.square += pieces.square[piece]
                cell.guide += pieces.guide[piece]
                if len(sums.variances):
                    sums.variances[index] += added * added
