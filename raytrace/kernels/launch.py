"""The ray launcher: follow fans through the plan, splitting at every wall, and add them to a map.

Both branches go on from a wall, under Russian roulette against all the power that leaves the same stretch of wall.
Each part of the building then sees a like number of rays, however weak its signal. At a slab, each lane picks one
branch at random and takes the weight that keeps its mean right.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import first_hit, greater, lesser, reciprocal
from raytrace.kernels.deposit import SLOTS, Grid, deposit, transition_share
from raytrace.kernels.draws import scramble
from raytrace.kernels.fans import LANES, draw, f32, lane_power, look_up, scale_fan, scale_lane, split_at_wall, worth
from raytrace.kernels.jit import Array, Record, inlined, kernel, lanewise, routine
from raytrace.kernels.layout import COSINE_BINS, EDGE_STRIP, LONGEST_STRIP, NOTHING, Geometry, record
from raytrace.kernels.surfaces import bin_at, column_at, cosine_bin, mirror_direction, power, slab_at
from raytrace.kernels.tolerances import COINCIDENT, FAR, LANE_CLEARANCE
from raytrace.kernels.zones import absorb, absorb_through, clutter_step

# The space between two levels. `importance` is the share of its power that may reach the map's own gap.
GAP = record(bottom="f4", top="f4", importance="f4")
# A lane as it arrives at a surface: a face, or the level −1 − `surface`. `lane` rises within one fan's hit of a wall.
IMPACT = record(
    x="f8", y="f8", random="u8", z="f4", dx="f4", dy="f4", flat="f4", steep="f4", v="c8", h="c8", length="f4",
    window="f4", surface="i4", finish="i4", lane="i4", gap="i4", sector="i4", rarity="f4",
)  # fmt: skip
# What the fans of one sector have added to the map's relative variance, and to the work.
SCORE = record(variance="f8", steps="f8")
# Progress through a list of fans. `abandoned` is the power of those that reached MAX_WALLS.
PROGRESS = record(next="i8", depth="i8", impacts="i8", steps="i8", abandoned="f8")

MAX_WALLS = 250
"""On one ray. Only rooms of metal on all sides leave a ray any power by then."""
MAX_BOUNCES = 200
"""Of one lane between two walls."""
STEP_IMPACTS = LANES * (MAX_BOUNCES + 1)

_BAND_GROWTH = 0.02
"""The band widens with the distance travelled, which blurs a shadow by about a degree."""
_LANE_RISK = 0.1 / LANES
"""A lane under a tenth of its share of the window plays roulette, so that it stops costing bounces."""
_AIR_STEP = 10.0
"""Metres. At the oxygen peak that is 0.15 dB, within which a step may be taken as even."""
_SCATTERED_SAMPLE = 1.0
"""Impacts logged for a lane as strong as the window, so that the log grows as the work does."""


class World(NamedTuple):
    """What fans travel through. The table's last row is a hole in a wall."""

    table: Array
    gaps: Array
    zones: Array
    zone_outlines: Array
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
    likely: Array
    """By cell: the sum that this round is likely to leave there."""
    scores: Array


class Workspace(NamedTuple):
    stack: Array
    wall: Array
    tracks: Array
    impacts: Array
    """Empty unless diffraction or scattering needs them."""
    progress: Array
    scatters: bool
    has_edge: Array
    """By stretch of face and side, and then by level and side. Empty if edges play no part."""


@routine
def _log(work: Workspace, fan: Record, lane: int, at: float, surface: int, finish: int, near_edge: bool) -> None:
    """Note an impact. Away from edges only scattering wants them, and a sample of the weak ones will do."""
    size = transition_share(fan, fan.run + at) if fan.transition > 0.0 else 1.0
    if not near_edge:
        chance = lesser(_SCATTERED_SAMPLE * lane_power(fan, lane) * fan.importance[lane] / (fan.window + 1e-37), 1.0)
        if draw(fan) >= chance:
            return
        size /= chance
    impact, progress, size = work.impacts[work.progress[0].impacts], work.progress[0], math.sqrt(size)
    progress.impacts += 1
    impact.sector, impact.rarity = fan.sector, fan.rarity
    impact.x, impact.y, impact.z, impact.gap = fan.x + at * fan.dx, fan.y + at * fan.dy, fan.z[lane], fan.gap[lane]
    impact.dx, impact.dy, impact.flat, impact.steep = fan.dx, fan.dy, fan.flat[lane], fan.steep[lane]
    impact.v = complex(fan.v_re[lane] * size, fan.v_im[lane] * size)
    impact.h = complex(fan.h_re[lane] * size, fan.h_im[lane] * size)
    impact.length, impact.window = fan.lead[lane] + (fan.run + at) / fan.flat[lane], fan.window
    impact.surface, impact.finish, impact.lane, impact.random = surface, finish, lane, fan.random


@inlined
def _enter(fan: Record, lane: int, gaps: Array, gap: int) -> None:
    fan.gap[lane], fan.importance[lane] = gap, gaps[gap].importance
    fan.bottom[lane], fan.top[lane] = gaps[gap].bottom, gaps[gap].top


@inlined
def _meet_level(
    geometry: Geometry, world: World, work: Workspace, fan: Record, lane: int, at: float, target: int
) -> None:
    """Reflect a lane or pass it on, at the level that it has reached."""
    rising, gap = fan.steep[lane] > 0.0, fan.gap[lane] + 0
    level, beyond = gap - 1 + rising, gap + 1 if rising else gap - 1
    # Nothing comes back from the open air below and above.
    gone = ((beyond == 0) | (beyond == len(geometry.levels))) & (beyond != target)
    importance = f32(0.0) if gone else world.gaps[beyond].importance
    slab = slab_at(geometry, geometry.levels[level], fan.x + at * fan.dx, fan.y + at * fan.dy)
    if slab == NOTHING:
        _enter(fan, lane, world.gaps, beyond)
        if importance == 0.0:
            scale_lane(fan, lane, 0.0)
        return
    finish = geometry.slabs[slab].finish ^ rising
    if len(work.impacts):
        near_edge = len(work.has_edge) > 0 and work.has_edge[2 * (level - len(geometry.levels)) + rising]
        if near_edge or work.scatters:
            _log(work, fan, lane, at, -1 - level, finish, near_edge)
    entry = world.table[finish, cosine_bin(abs(fan.steep[lane]))]
    v_re, v_im, h_re, h_im = fan.v_re[lane], fan.v_im[lane], fan.h_re[lane], fan.h_im[lane]
    v, h = v_re * v_re + v_im * v_im, h_re * h_re + h_im * h_im
    back = (v * power(entry.r_tm) + h * power(entry.r_te)) * fan.importance[lane]
    onward = (v * power(entry.t_tm) + h * power(entry.t_te)) * importance
    # One draw picks the branch, and plays roulette with a lane that is far weaker than its fan.
    stake = greater(back + onward, fan.window * f32(_LANE_RISK)) + f32(1e-37)
    pick = f32(draw(fan)) * stake
    passes = pick < onward
    te, tm = (entry.t_te, entry.t_tm) if passes else (entry.r_te, entry.r_tm)
    size = math.sqrt(stake / (onward if passes else back)) if pick < back + onward else f32(0.0)
    fan.v_re[lane], fan.v_im[lane] = (v_re * tm.real - v_im * tm.imag) * size, (v_re * tm.imag + v_im * tm.real) * size
    fan.h_re[lane], fan.h_im[lane] = (h_re * te.real - h_im * te.imag) * size, (h_re * te.imag + h_im * te.real) * size
    if passes:
        _enter(fan, lane, world.gaps, beyond)
    else:
        fan.steep[lane] = -fan.steep[lane]


@inlined
def _received(pattern: Array, fan: Record, lane: int, azimuth: float) -> float:
    """The share of a lane's power that the receiving antenna takes."""
    v, h = look_up(pattern, azimuth, -fan.steep[lane])
    field = v * complex(fan.v_re[lane], fan.v_im[lane]) - h * complex(fan.h_re[lane], fan.h_im[lane])
    return f32(power(field) / (lane_power(fan, lane) + 1e-60))


@lanewise
def _fly(fan: Record, lane: int, at: float, length: float, band: tuple, tracks: Record, slot: int) -> float:
    """Take a lane from `at` to its next level or to the end of the step, and write its track through the band.

    Returns where it meets the level: infinite if it does not, or if it has no power.
    """
    z, flat, steep, bottom, top = fan.z[lane], fan.flat[lane], fan.steep[lane], fan.bottom[lane], fan.top[lane]
    low, high, per_band, run, gap = band
    secant, per_rise, strength = f32(1.0) / flat, flat / steep, lane_power(fan, lane)
    level = top if steep > f32(0.0) else bottom
    reach, to_low, to_high = at + (level - z) * per_rise, at + (low - z) * per_rise, at + (high - z) * per_rise
    start, end = greater(lesser(to_low, to_high), at), lesser(greater(to_low, to_high), length)
    counts = (end > start) & (fan.gap[lane] == gap) & (strength > f32(0.0))
    tracks.start[slot], tracks.end[slot] = start if counts else length, end if counts else f32(0.0)
    tracks.weight[slot], tracks.secant[slot] = strength * secant * per_band, secant
    tracks.lead[slot] = fan.lead[lane] + run * secant
    z = lesser(greater(z + (length - at) * steep * secant, bottom + f32(LANE_CLEARANCE)), top - f32(LANE_CLEARANCE))
    bounces = (reach < length) & (strength > f32(0.0))
    fan.z[lane] = level if bounces else z
    return reach if bounces else f32(FAR)


@lanewise
def _fly_all(fan: Record, length: float, band: tuple, tracks: Record) -> None:
    for lane in range(LANES):
        tracks.reach[lane] = _fly(fan, lane, f32(0.0), length, band, tracks, lane)
        tracks.start[LANES + lane], tracks.end[LANES + lane] = length, f32(0.0)


@inlined
def _advance(
    geometry: Geometry, world: World, grid: Grid, roulette: Roulette, cells: Array, work: Workspace, fan: Record,
    step: float,
) -> None:  # fmt: skip
    """Move every lane one step in plan, bouncing between levels, and deposit what passes through the band."""
    half = greater(grid.thinnest, _BAND_GROWTH * fan.run)
    low, high = f32(grid.height - lesser(half, grid.room_below)), f32(grid.height + lesser(half, grid.room_above))
    # The fan's run goes with the band: read from the fan within the lane loop, it would stop that vectorising.
    band = low, high, f32(1.0) / (high - low), f32(fan.run), np.int32(grid.gap)
    tracks, length = work.tracks[0], f32(step)
    azimuth, margin = math.atan2(-fan.dy, -fan.dx) if len(world.pattern) else 0.0, lesser(COINCIDENT, step / 2)
    _fly_all(fan, length, band, tracks)
    for lane in range(LANES if len(world.pattern) else 0):
        tracks.weight[lane] *= _received(world.pattern, fan, lane, azimuth)

    # The few lanes that meet a level go on one at a time, in the second half of `tracks`.
    slot, waiting, variance = LANES, 0, 0.0
    for lane in range(LANES):
        tracks.waiting[waiting] = lane
        waiting += tracks.reach[lane] < length
    for i in range(waiting):
        lane, bounces = tracks.waiting[i] + 0, 0
        at = tracks.reach[lane]
        while at < length:
            gap = fan.gap[lane] + 0
            _meet_level(geometry, world, work, fan, lane, lesser(greater(at * 1.0, margin), step - margin), grid.gap)
            if len(world.zones) and fan.gap[lane] != gap:
                absorb_through(world.zones, world.zone_outlines, tracks, fan, lane, at * 1.0, step)
            bounces += 1
            if bounces == MAX_BOUNCES:
                work.progress[0].abandoned += lane_power(fan, lane)
                scale_lane(fan, lane, 0.0)
            at = _fly(fan, lane, at, length, band, tracks, slot)
            if len(world.pattern):
                tracks.weight[slot] *= _received(world.pattern, fan, lane, azimuth)
            slot += tracks.end[slot] > 0.0
            if slot == SLOTS:
                variance += deposit(grid, cells, roulette.likely, fan, tracks, step)
                for slot in range(SLOTS):
                    tracks.start[slot], tracks.end[slot] = length, 0.0
                slot = LANES
    variance += deposit(grid, cells, roulette.likely, fan, tracks, step)
    roulette.scores[fan.sector].variance += variance
    roulette.scores[fan.sector].steps += 1.0


@inlined
def _longest_step(world: World, fan: Record) -> tuple[float, float]:
    """How far a fan may go before it leaves for good, and before absorption must be brought up to date."""
    over_dx, over_dy, box = reciprocal(fan.dx), reciprocal(fan.dy), world.extent[0]
    leave = lesser(
        ((box.x1 if over_dx > 0.0 else box.x0) - fan.x) * over_dx,
        ((box.y1 if over_dy > 0.0 else box.y0) - fan.y) * over_dy,
    )
    step = lesser(leave, _AIR_STEP) if world.air_nepers > 0.0 else leave
    if len(world.zones):
        step = clutter_step(world.zones, fan, over_dx, over_dy, step)
    return leave, step


@routine
def _log_wall(geometry: Geometry, work: Workspace, fan: Record, index: int, offset: float, side: int) -> None:
    """Edges lie only where a column or a patch ends."""
    face, column = geometry.faces[fan.face], geometry.columns[index]
    has_edge = len(work.has_edge) > 0 and work.has_edge[bin_at(face, offset) + side]
    if not (has_edge or work.scatters):
        return
    aside = lesser(offset - (geometry.columns[index - 1].end if index > face.first else 0.0), column.end - offset)
    aside *= greater(abs(fan.dy * face.ux - fan.dx * face.uy), EDGE_STRIP / LONGEST_STRIP)
    for lane in range(LANES):
        for i in range(column.first, column.last):
            patch = geometry.patches[i]
            inside = lesser(fan.z[lane] - patch.bottom, patch.top - fan.z[lane])
            near_edge = has_edge & (lesser(aside, inside) < EDGE_STRIP)
            if (inside > 0.0) & (near_edge | work.scatters) and lane_power(fan, lane) > 0.0:
                _log(work, fan, lane, 0.0, fan.face + 0, patch.finish ^ side, near_edge)


@lanewise
def _find_entries(
    patches: Array, column: Record, fan: Record, hole: int, side: int, facing: float, wall: Record
) -> None:
    """Where in the table each lane's coefficients are."""
    for lane in range(LANES):
        wall.row[lane] = hole
        wall.bin[lane] = np.int32(lesser(facing * fan.flat[lane] * f32(COSINE_BINS), f32(COSINE_BINS - 1)))
    for i in range(column.first, column.last):
        bottom, top, row = f32(patches[i].bottom), f32(patches[i].top), np.int32(patches[i].finish ^ side)
        for lane in range(LANES):
            wall.row[lane] = row if (bottom <= fan.z[lane]) & (fan.z[lane] < top) else wall.row[lane]


@inlined
def _gather(geometry: Geometry, table: Array, work: Workspace, fan: Record, offset: float, across: float) -> None:
    """Look up each lane's coefficients at the face that a fan has reached."""
    face = geometry.faces[fan.face]
    index = column_at(geometry.columns, face, offset)
    column = geometry.columns[index]
    wall, side, facing = work.wall[0], 1 if across > 0.0 else 0, f32(abs(across))
    _find_entries(geometry.patches, column, fan, np.int32(len(table) - 1), np.int32(side), facing, wall)
    for lane in range(LANES):
        entry = table[np.uint32(wall.row[lane]), np.uint32(wall.bin[lane])]
        wall.r_te_re[lane], wall.r_te_im[lane] = entry.r_te.real, entry.r_te.imag
        wall.r_tm_re[lane], wall.r_tm_im[lane] = entry.r_tm.real, entry.r_tm.imag
        wall.t_te_re[lane], wall.t_te_im[lane] = entry.t_te.real, entry.t_te.imag
        wall.t_tm_re[lane], wall.t_tm_im[lane] = entry.t_tm.real, entry.t_tm.imag
    if len(work.impacts):
        _log_wall(geometry, work, fan, index, offset, side)


@inlined
def _survives(roulette: Roulette, fan: Record, value: float, stretch: int) -> bool:
    roulette.tally[stretch] += value
    window = greater(roulette.share * greater(roulette.expected[stretch], roulette.tally[stretch]), roulette.floor)
    fan.window = window = window * fan.rarity
    if value >= window:
        return True
    if draw(fan) * window >= value:
        return False
    scale_fan(fan, math.sqrt(window / value))
    return True


@kernel
def march(
    geometry: Geometry, world: World, grid: Grid, roulette: Roulette, fans: Array, cells: Array, work: Workspace,
    allowance: int,
) -> bool:  # fmt: skip
    """Follow fans to their ends. Returns False if it paused, after `allowance` steps or to have `impacts` emptied."""
    progress, stack = work.progress[0], work.stack
    absorbs = world.air_nepers > 0.0 or len(world.zones) > 0
    for _ in range(allowance):
        if len(work.impacts) and progress.impacts + STEP_IMPACTS > len(work.impacts):
            return False
        if progress.depth == 0:
            if progress.next == len(fans):
                return True
            stack[0] = fans[progress.next]
            for lane in range(LANES):
                _enter(stack[0], lane, world.gaps, stack[0].gap[lane] + 0)
            stack[0].window = worth(stack[0])
            progress.next, progress.depth = progress.next + 1, 1
        progress.steps += 1
        top = progress.depth - 1
        fan = stack[top]

        leave, longest = _longest_step(world, fan)
        hit, step, offset = first_hit(
            geometry.nodes, geometry.faces, fan.x, fan.y, fan.dx, fan.dy, 0.0, longest, fan.face + 0, -FAR, FAR
        )
        if absorbs:
            absorb(world.zones, world.zone_outlines, world.air_nepers, work.tracks[0], fan, step, 0.0)
        _advance(geometry, world, grid, roulette, cells, work, fan, step)
        if absorbs:
            absorb(world.zones, world.zone_outlines, world.air_nepers, work.tracks[0], fan, step, 1.0)
        fan.x, fan.y, fan.run, fan.face = fan.x + step * fan.dx, fan.y + step * fan.dy, fan.run + step, hit
        if hit == NOTHING:
            progress.depth -= longest >= leave
            continue
        if fan.depth == MAX_WALLS:
            progress.abandoned += worth(fan)
            progress.depth -= 1
            continue

        # The transmitted part stays where the fan is on the stack, and the reflected part goes on top.
        face, reflected = geometry.faces[hit], stack[top + 1]
        across, along = fan.dy * face.ux - fan.dx * face.uy, fan.dx * face.ux + fan.dy * face.uy
        _gather(geometry, world.table, work, fan, offset, across)
        fan.depth += 1
        stack[top + 1] = fan
        onward, back = split_at_wall(fan, reflected, work.wall[0], abs(across), -along if across > 0.0 else along)
        reflected.dx, reflected.dy = mirror_direction(face, fan.dx, fan.dy)
        reflected.random = scramble(~fan.random)
        stretch = bin_at(face, offset) + (across > 0.0)
        passes = _survives(roulette, fan, onward, stretch ^ 1)
        returns = _survives(roulette, reflected, back, stretch)
        if returns and not passes:
            stack[top] = reflected
        progress.depth = top + passes + returns
    return False
