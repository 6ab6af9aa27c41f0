"""The ray launcher: follow fans through the plan, splitting at every wall, and add them to a map.

Both branches go on from a wall, under Russian roulette. At first each is set against all the power that leaves the same
stretch of wall, so that every part of the building sees a like number of rays. Later it is set against what rays like
it have been worth to the map.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import greater, lesser, reciprocal
from raytrace.kernels.clutter import Clutter, zones_ahead
from raytrace.kernels.deposit import FLIGHTS, Grid, Sums, deposit
from raytrace.kernels.draws import extended, scramble
from raytrace.kernels.fans import LANES, f32, powers, scale_fan, worth
from raytrace.kernels.flights import Band, Floors, enter_gap, fly, meet_level, receive
from raytrace.kernels.impacts import Log, log_wall
from raytrace.kernels.importance import ELSEWHERE, Legs, next_leg, outlet_of
from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import NOTHING, record
from raytrace.kernels.simd import first_lane, load, store, total, where
from raytrace.kernels.surfaces import bin_at, mirror_direction
from raytrace.kernels.tiling import Tiling, next_wall
from raytrace.kernels.tolerances import COINCIDENT
from raytrace.kernels.walls import coefficients, emerge, incidence, worths

# Progress through a list of fans. `abandoned` is the power of those that reached MAX_WALLS. `by_lane` is how much each
# lane has given to the map, beside the others of its fan.
PROGRESS = record(by_lane=("f4", LANES), next="i8", depth="i8", steps="i8", abandoned="f8")

MAX_WALLS = 250
"""On one ray. Only rooms of metal on all sides leave a ray any power by then."""
MAX_BOUNCES = 200
"""Of one lane between two walls."""
STEP_IMPACTS = LANES * (MAX_BOUNCES + 1)

_BAND_GROWTH = 0.02
"""The band widens with the distance travelled, which blurs a shadow by about a degree."""


class World(NamedTuple):
    """What fans travel through."""

    tiling: Tiling
    faces: Array
    columns: Array
    patches: Array
    floors: Floors
    table: Array
    """The coefficients of `Medium.table`, flat."""
    clutter: Clutter
    air_nepers: float
    extent: Array
    """One box around the plan and the map."""
    pattern: Array
    """The receiving antenna; empty for one that takes all the power."""


class Roulette(NamedTuple):
    expected: Array
    """By stretch of face and side: the power that earlier rounds say will leave it."""
    tally: Array
    """The same, as counted in this run."""
    share: float
    """A fan weaker than this share of either is at risk."""
    floor: float
    windows: Array
    """By outlet: the power below which a fan is at risk, as learned. Zero where nothing is known."""
    boldness: float
    """How many times the share above a learned window may be."""


class Branch(NamedTuple):
    """One part of a fan at a wall, after roulette. If it survives, its power is multiplied by `boost`."""

    survives: bool
    boost: float
    value: float
    window: float
    path: np.uint64
    lot: float
    outlet: int


class Workspace(NamedTuple):
    stack: Array
    flights: Array
    pieces: Array
    zones: Array
    progress: Array
    log: Log
    legs: Legs


@inlined
def _advance(world: World, grid: Grid, sums: Sums, work: Workspace, fan: Record, step: float, zones: int) -> None:
    """Move every lane one step in plan, bouncing between levels, and deposit what passes through the band."""
    half = greater(grid.thinnest, _BAND_GROWTH * fan.run)
    low, high = f32(grid.height - lesser(half, grid.room_below)), f32(grid.height + lesser(half, grid.room_above))
    band = Band(low, high, grid.gap, f32(grid.guide_low), f32(grid.guide_high))
    length, margin, per_step = f32(step), lesser(COINCIDENT, step / 2), 1.0 / step
    at = guide = moment = load(fan.flat) * 0.0
    live, flight, bounces, progress = 0, 0, 0, work.progress[0]
    while True:
        tracks = work.flights[np.uint64(flight)]
        lanes, waiting = fly(fan, at, length, band, world.air_nepers, world.clutter.zones, work.zones, zones, tracks)
        if len(world.pattern):
            receive(world.pattern, fan, tracks)
        at, live, flight = load(tracks.reach), live | lanes << LANES * flight, flight + (lanes != 0)
        guide, moment = guide + load(tracks.guide), moment + load(tracks.guide) * load(tracks.middle)
        if (waiting == 0) | (flight == FLIGHTS):
            # The guide is the straight line that has the same sum and middle, or as nearly as stays above zero.
            flux = total(guide)
            tilt = lesser(greater(6.0 * total(moment) * per_step - 3.0 * flux, -flux * 1.0), flux * 1.0)
            line = (flux - tilt) * per_step, 2.0 * tilt * per_step * per_step
            deposit(grid, sums, fan, step, work.flights, live, line, work.pieces[0])
            fan.flux += flux
            store(progress.by_lane, load(progress.by_lane) + guide * (1.0 / (fan.value + 1e-30)))
            guide, moment, live, flight = at * 0.0, at * 0.0, 0, 0
        if waiting == 0:
            break
        while waiting:
            lane = first_lane(waiting)
            waiting &= waiting - 1
            reach = lesser(greater(tracks.reach[lane] * 1.0, margin), step - margin)
            meet_level(world.floors, world.table, work.log, fan, lane, reach, grid.gap)
        bounces += 1
        if bounces == MAX_BOUNCES:
            progress.abandoned += total(where(at < length, powers(fan), 0.0))
            scale_fan(fan, where(at < length, 0.0, at * 0.0 + 1.0))


@inlined
def _way_out(box: Record, fan: Record) -> float:
    """How far a fan may go before it leaves for good."""
    over_dx, over_dy = reciprocal(fan.dx), reciprocal(fan.dy)
    return lesser(
        ((box.x1 if over_dx > 0.0 else box.x0) - fan.x) * over_dx,
        ((box.y1 if over_dy > 0.0 else box.y0) - fan.y) * over_dy,
    )


@inlined
def _play(roulette: Roulette, fan: Record, value: float, stretch: int, outlet: int) -> Branch:
    index = np.uint64(stretch)
    roulette.tally[index] += value
    window = greater(roulette.share * greater(roulette.expected[index], roulette.tally[index]), roulette.floor)
    learned = roulette.windows[np.uint64(outlet)] * 1.0
    window = (window if learned == 0.0 else lesser(learned, window * roulette.boldness)) * fan.rarity
    # Neighbours that have come the same way draw evenly spread lots, so they are thinned evenly too.
    path = extended(fan.path, 2 * fan.face + (stretch & 1))
    lot = fan.lot + np.int64(path >> np.uint64(11)) * 2.0**-53
    boost = greater(window / value, 1.0)
    lot = (lot - (1.0 if lot >= 1.0 else 0.0)) * boost
    return Branch(lot < 1.0, boost, value * boost, window, path, lot, outlet)


@inlined
def _set_out(fan: Record, branch: Branch) -> None:
    fan.value, fan.window, fan.path, fan.lot = branch.value, branch.window, branch.path, branch.lot
    fan.outlet = branch.outlet


@inlined
def _split(world: World, roulette: Roulette, work: Workspace, top: int, index: int, leg: Record) -> int:
    """Replace the fan on top of the stack, at column `index`, with its parts that survive. Returns their number."""
    fan = work.stack[np.uint64(top)]
    face, column = world.faces[np.uint32(fan.face)], world.columns[np.uint64(index)]
    across, along = fan.dy * face.ux - fan.dx * face.uy, fan.dx * face.ux + fan.dy * face.uy
    offset, side = (fan.x - face.x) * face.ux + (fan.y - face.y) * face.uy, 1 if across > 0.0 else 0
    stretch = bin_at(face, offset) + side
    if len(work.log.impacts):
        aside = lesser(offset - (world.columns[index - 1].end if index > face.first else 0.0), column.end - offset)
        log_wall(work.log, world.patches, column, fan, aside, across, stretch)
    reflection, transmission = coefficients(world.table, world.patches, column, fan, side, abs(across))
    wave = incidence(fan, abs(across), -along if side else along)
    back, onward = worths(fan, wave, reflection, transmission)
    passing = _play(roulette, fan, onward * 1.0, stretch ^ 1, outlet_of(stretch ^ 1, along, across))
    returning = _play(roulette, fan, back * 1.0, stretch, outlet_of(stretch, along, across))
    leg.outlets[0], leg.outlets[1], leg.values[0], leg.values[1] = passing.outlet, returning.outlet, onward, back
    fan.depth, fan.flux, fan.start = fan.depth + 1, 0.0, fan.run
    if returning.survives:
        # The transmitted part stays where the fan is on the stack, and the reflected part goes on top.
        if passing.survives:
            work.stack[np.uint64(top + 1)] = fan
        reflected = work.stack[np.uint64(top + passing.survives)]
        emerge(reflected, wave, reflection, math.sqrt(returning.boost), -1.0)
        _set_out(reflected, returning)
        reflected.dx, reflected.dy = mirror_direction(face, fan.dx, fan.dy)
        reflected.random = scramble(~fan.random)
    if passing.survives:
        emerge(fan, wave, transmission, math.sqrt(passing.boost), 1.0)
        _set_out(fan, passing)
    return passing.survives + returning.survives


@inlined
def _end_leg(legs: Legs, fan: Record) -> Record:
    leg = next_leg(legs)
    leg.x, leg.y, leg.dx, leg.dy, leg.length = fan.x, fan.y, fan.dx, fan.dy, fan.run - fan.start
    leg.flux, leg.value, leg.outlet = fan.flux, fan.value, fan.outlet
    leg.outlets[0], leg.outlets[1], leg.values[0], leg.values[1] = ELSEWHERE, ELSEWHERE, 0.0, 0.0
    return leg


@kernel
def march(
    world: World, grid: Grid, roulette: Roulette, fans: Array, sums: Sums, work: Workspace, allowance: int
) -> bool:
    """Follow fans to their ends. Returns False if it paused, after `allowance` steps or to have its log emptied."""
    progress, stack = work.progress[0], work.stack
    for _ in range(allowance):
        if len(work.log.impacts) and work.log.used[0] + STEP_IMPACTS > len(work.log.impacts):
            return False
        if progress.depth == 0:
            if progress.next == len(fans):
                return True
            stack[0] = fans[progress.next]
            for lane in range(LANES):
                enter_gap(stack[0], lane, world.floors.gaps, stack[0].gap[lane] + 0)
            stack[0].window = worth(stack[0])
            stack[0].value = stack[0].value or stack[0].window
            progress.next, progress.depth = progress.next + 1, 1
        progress.steps += 1
        top = progress.depth - 1
        fan = stack[np.uint64(top)]

        face, column, ahead = next_wall(world.tiling, fan, _way_out(world.extent[0], fan))
        zones, step = zones_ahead(world.clutter, fan, ahead, work.zones) if len(world.clutter.zones) else (0, ahead)
        _advance(world, grid, sums, work, fan, step, zones)
        fan.x, fan.y, fan.run = fan.x + step * fan.dx, fan.y + step * fan.dy, fan.run + step
        if step < ahead:
            continue
        fan.face, progress.depth, leg = face, top, _end_leg(work.legs, fan)
        if face == NOTHING:
            continue
        if fan.depth == MAX_WALLS:
            progress.abandoned += worth(fan)
        else:
            progress.depth += _split(world, roulette, work, top, column, leg)
    return False
