"""The ray launcher: follow fans through the plan, splitting at every wall, and add them to a map.

Both branches go on from a wall, under Russian roulette against all the power that leaves the same stretch of wall.
Each part of the building then sees a like number of rays, however weak its signal. At a slab, each lane picks one
branch at random and takes the weight that keeps its mean right.
"""

import math
from typing import NamedTuple

from raytrace.kernels.bvh import box_entry, first_hit, greater, lesser, reciprocal
from raytrace.kernels.deposit import Grid, deposit, transition_share
from raytrace.kernels.fans import (
    LANES,
    draw,
    f32,
    lane_power,
    look_up,
    scale_fan,
    scale_lane,
    scramble,
    split_at_wall,
    worth,
)
from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import NOTHING, Geometry, record
from raytrace.kernels.surfaces import bin_at, column_at, cosine_bin, finish_at, mirror_direction, power, slab_at
from raytrace.kernels.tolerances import COINCIDENT, LANE_CLEARANCE
from raytrace.kernels.zones import clutter_nepers

# The space between two levels. `importance` is the share of its power that may reach the map's own gap.
GAP = record(bottom="f4", top="f4", importance="f4")
# A lane as it arrives at a surface: a face, or the level −1 − `surface`. `lane` rises within one fan's hit of a wall.
IMPACT = record(
    x="f8", y="f8", random="u8", z="f4", dx="f4", dy="f4", flat="f4", steep="f4", v="c8", h="c8", length="f4",
    window="f4", surface="i4", finish="i4", lane="i4", gap="i4",
)  # fmt: skip
# Progress through a list of fans. `abandoned` is the power of those that reached MOST_WALLS.
PROGRESS = record(next="i8", depth="i8", impacts="i8", steps="i8", abandoned="f8")

MOST_WALLS = 250
MOST_BOUNCES = 200
"""Of one lane between two walls."""
STEP_IMPACTS = LANES * (MOST_BOUNCES + 1)

_BAND_GROWTH = 0.02
"""The band widens with the distance travelled, which blurs a shadow by about a degree."""
_LANE_RISK = 0.1 / LANES
_CLUTTER_STEP, _AIR_STEP = 0.4, 10.0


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


class Workspace(NamedTuple):
    stack: Array
    wall: Array
    tracks: Array
    impacts: Array
    """Empty unless diffraction or scattering needs them."""
    progress: Array


@inlined
def _log(work: Workspace, fan: Record, lane: int, at: float, surface: int, finish: int) -> None:
    impact, progress = work.impacts[work.progress[0].impacts], work.progress[0]
    progress.impacts += 1
    size = math.sqrt(transition_share(fan, fan.run + at)) if fan.transition > 0.0 else 1.0
    impact.x, impact.y, impact.z, impact.gap = fan.x + at * fan.dx, fan.y + at * fan.dy, fan.z[lane], fan.gap[lane]
    impact.dx, impact.dy, impact.flat, impact.steep = fan.dx, fan.dy, fan.flat[lane], fan.steep[lane]
    impact.v = complex(fan.v_re[lane] * size, fan.v_im[lane] * size)
    impact.h = complex(fan.h_re[lane] * size, fan.h_im[lane] * size)
    impact.length, impact.window = fan.lead[lane] + (fan.run + at) / fan.flat[lane], fan.window
    impact.surface, impact.finish, impact.lane, impact.random = surface, finish, lane, fan.random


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
        fan.gap[lane] = beyond
        if importance == 0.0:
            scale_lane(fan, lane, 0.0)
        return
    finish = geometry.slabs[slab].finish ^ rising
    if len(work.impacts):
        _log(work, fan, lane, at, -1 - level, finish)
    entry = world.table[finish, cosine_bin(abs(fan.steep[lane]))]
    v_re, v_im, h_re, h_im = fan.v_re[lane], fan.v_im[lane], fan.h_re[lane], fan.h_im[lane]
    v, h = v_re * v_re + v_im * v_im, h_re * h_re + h_im * h_im
    back = (v * power(entry.r_tm) + h * power(entry.r_te)) * world.gaps[gap].importance
    onward = (v * power(entry.t_tm) + h * power(entry.t_te)) * importance
    # One draw picks the branch, and plays roulette with a lane that is far weaker than its fan.
    stake = greater(back + onward, fan.window * f32(_LANE_RISK)) + f32(1e-37)
    pick = f32(draw(fan)) * stake
    passes = pick < onward
    te, tm = (entry.t_te, entry.t_tm) if passes else (entry.r_te, entry.r_tm)
    size = math.sqrt(stake / (onward if passes else back)) if pick < back + onward else f32(0.0)
    fan.v_re[lane], fan.v_im[lane] = (v_re * tm.real - v_im * tm.imag) * size, (v_re * tm.imag + v_im * tm.real) * size
    fan.h_re[lane], fan.h_im[lane] = (h_re * te.real - h_im * te.imag) * size, (h_re * te.imag + h_im * te.real) * size
    fan.gap[lane], fan.steep[lane] = beyond if passes else gap, fan.steep[lane] if passes else -fan.steep[lane]


@inlined
def _received(pattern: Array, fan: Record, lane: int, azimuth: float) -> float:
    if len(pattern) == 0:
        return lane_power(fan, lane)
    v, h = look_up(pattern, azimuth, -fan.steep[lane])
    return f32(power(v * complex(fan.v_re[lane], fan.v_im[lane]) - h * complex(fan.h_re[lane], fan.h_im[lane])))


@inlined
def _advance(
    geometry: Geometry, world: World, grid: Grid, cells: Array, work: Workspace, fan: Record, step: float
) -> None:
    """Move every lane one step in plan, bouncing between levels, and deposit what passes through the band."""
    half = greater(grid.thinnest, _BAND_GROWTH * fan.run)
    low, high = f32(grid.height - lesser(half, grid.room_below)), f32(grid.height + lesser(half, grid.room_above))
    azimuth = math.atan2(-fan.dy, -fan.dx) if len(world.pattern) else 0.0
    tracks, count, length, per_band = work.tracks[0], 0, f32(step), f32(1.0) / (high - low)
    for lane in range(LANES):
        at, bounces = f32(0.0), 0
        while lane_power(fan, lane) > 0.0:
            gap, z, per_rise = world.gaps[fan.gap[lane]], fan.z[lane], fan.flat[lane] / fan.steep[lane]
            level = gap.top if per_rise > 0.0 else gap.bottom
            reach = at + (level - z) * per_rise
            to_low, to_high = at + (low - z) * per_rise, at + (high - z) * per_rise
            start, end = greater(lesser(to_low, to_high), at), lesser(greater(to_low, to_high), length)
            secant = f32(1.0) / fan.flat[lane]
            tracks.start[count], tracks.end[count], tracks.secant[count] = start, end, secant
            tracks.weight[count] = _received(world.pattern, fan, lane, azimuth) * secant * per_band
            tracks.lead[count] = fan.lead[lane] + f32(fan.run) * secant
            count += (end > start) & (fan.gap[lane] == grid.gap)
            if count == LANES:
                deposit(grid, cells, fan, tracks, count, step)
                count = 0
            if not reach < length:
                z = greater(z + (length - at) / per_rise, gap.bottom + f32(LANE_CLEARANCE))
                fan.z[lane] = lesser(z, gap.top - f32(LANE_CLEARANCE))
                break
            at, fan.z[lane], bounces = reach, level, bounces + 1
            margin = lesser(COINCIDENT, step / 2)
            _meet_level(geometry, world, work, fan, lane, lesser(greater(at * 1.0, margin), step - margin), grid.gap)
            if bounces == MOST_BOUNCES:
                work.progress[0].abandoned += lane_power(fan, lane)
                scale_lane(fan, lane, 0.0)
    if count:
        deposit(grid, cells, fan, tracks, count, step)


@inlined
def _longest_step(world: World, fan: Record) -> tuple[float, float]:
    """How far a fan may go before it leaves for good, and before absorption must be brought up to date."""
    over_dx, over_dy, box = reciprocal(fan.dx), reciprocal(fan.dy), world.extent[0]
    leave = lesser(
        ((box.x1 if over_dx > 0.0 else box.x0) - fan.x) * over_dx,
        ((box.y1 if over_dy > 0.0 else box.y0) - fan.y) * over_dy,
    )
    step = lesser(leave, _AIR_STEP) if world.air_nepers > 0.0 else leave
    for i in range(len(world.zones)):
        step = lesser(
            step, greater(box_entry(world.zones[i], fan.x, fan.y, over_dx, over_dy, 0.0, step), _CLUTTER_STEP)
        )
    return leave, step


@inlined
def _absorb(world: World, fan: Record, step: float, behind: float) -> None:
    """Weaken each lane by half a step of air and clutter: the half ahead of it (0), or `behind` it (1)."""
    for lane in range(LANES):
        rise = step / 2 * fan.steep[lane] / fan.flat[lane]
        half = step / 2 * fan.dx, step / 2 * fan.dy, rise
        start = fan.x + behind * half[0], fan.y + behind * half[1], fan.z[lane] - behind * rise
        nepers = world.air_nepers + clutter_nepers(world.zones, world.zone_outlines, start, half)
        scale_lane(fan, lane, math.exp(-nepers * step / 2 / fan.flat[lane]))


@inlined
def _gather(geometry: Geometry, table: Array, work: Workspace, fan: Record, offset: float, across: float) -> None:
    """Look up each lane's coefficients at the face that a fan has reached."""
    column = geometry.columns[column_at(geometry.columns, geometry.faces[fan.face], offset)]
    wall, side, facing = work.wall[0], 1 if across > 0.0 else 0, f32(abs(across))
    for lane in range(LANES):
        finish = finish_at(geometry.patches, column, fan.z[lane])
        entry = table[len(table) - 1 if finish == NOTHING else finish ^ side, cosine_bin(facing * fan.flat[lane])]
        wall.r_te_re[lane], wall.r_te_im[lane] = entry.r_te.real, entry.r_te.imag
        wall.r_tm_re[lane], wall.r_tm_im[lane] = entry.r_tm.real, entry.r_tm.imag
        wall.t_te_re[lane], wall.t_te_im[lane] = entry.t_te.real, entry.t_te.imag
        wall.t_tm_re[lane], wall.t_tm_im[lane] = entry.t_tm.real, entry.t_tm.imag
        if len(work.impacts) and finish != NOTHING and lane_power(fan, lane) > 0.0:
            _log(work, fan, lane, 0.0, fan.face + 0, finish ^ side)


@inlined
def _survives(gaps: Array, roulette: Roulette, fan: Record, stretch: int) -> bool:
    value = worth(fan, gaps)
    roulette.tally[stretch] += value
    window = greater(roulette.share * greater(roulette.expected[stretch], roulette.tally[stretch]), roulette.floor)
    fan.window = window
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
            stack[0].window = worth(stack[0], world.gaps)
            progress.next, progress.depth = progress.next + 1, 1
        progress.steps += 1
        top = progress.depth - 1
        fan = stack[top]

        leave, longest = _longest_step(world, fan)
        hit, step, offset = first_hit(
            geometry.nodes,
            geometry.faces,
            fan.x,
            fan.y,
            fan.dx,
            fan.dy,
            0.0,
            longest,
            fan.face + 0,
            -math.inf,
            math.inf,
        )
        if absorbs:
            _absorb(world, fan, step, 0.0)
        _advance(geometry, world, grid, cells, work, fan, step)
        if absorbs:
            _absorb(world, fan, step, 1.0)
        fan.x, fan.y, fan.run, fan.face = fan.x + step * fan.dx, fan.y + step * fan.dy, fan.run + step, hit
        if hit == NOTHING:
            progress.depth -= longest >= leave
            continue
        if fan.depth == MOST_WALLS:
            progress.abandoned += worth(fan, world.gaps)
            progress.depth -= 1
            continue

        # The transmitted part stays where the fan is on the stack, and the reflected part goes on top.
        face, reflected = geometry.faces[hit], stack[top + 1]
        across, along = fan.dy * face.ux - fan.dx * face.uy, fan.dx * face.ux + fan.dy * face.uy
        _gather(geometry, world.table, work, fan, offset, across)
        fan.depth += 1
        stack[top + 1] = fan
        split_at_wall(fan, reflected, work.wall[0], abs(across), -along if across > 0.0 else along)
        reflected.dx, reflected.dy = mirror_direction(face, fan.dx, fan.dy)
        reflected.random = scramble(~fan.random)
        stretch = bin_at(face, offset) + (across > 0.0)
        passes, returns = (
            _survives(world.gaps, roulette, fan, stretch ^ 1),
            _survives(world.gaps, roulette, reflected, stretch),
        )
        if returns and not passes:
            stack[top] = reflected
        progress.depth = top + passes + returns
    return False
