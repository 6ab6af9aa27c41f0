"""A fan's lanes between two walls: straight flights from level to level, through air and clutter.

At a slab, each lane picks one branch at random and takes the weight that keeps its mean right.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.deposit import decayed
from raytrace.kernels.fans import LANES, draw, f32, lane_power, look_up, powers, scale_fan, scale_lane
from raytrace.kernels.impacts import Log, log_lane
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.layout import COSINE_BINS, NOTHING, record
from raytrace.kernels.simd import Lanes, bits, first_lane, load, maximum, minimum, store, where
from raytrace.kernels.surfaces import cosine_bin, power, slab_at
from raytrace.kernels.tolerances import LANE_CLEARANCE

# The space between two levels. `importance` is the share of its power that may reach the map's own gap.
GAP = record(bottom="f4", top="f4", importance="f4")

_LANE_RISK = 0.1 / LANES
"""A lane under a tenth of its share of the window plays roulette, so that it stops costing bounces."""


class Floors(NamedTuple):
    """The levels of a `Geometry`, and the gaps between them."""

    levels: Array
    slabs: Array
    outlines: Array
    tiles: Array
    gaps: Array


class Band(NamedTuple):
    """The heights, within one gap, at which rays count for the map and for its guide."""

    low: float
    high: float
    gap: int
    guide_low: float
    guide_high: float


@inlined
def enter_gap(fan: Record, lane: int, gaps: Array, gap: int) -> None:
    fan.gap[lane], fan.importance[lane] = gap, gaps[gap].importance
    fan.bottom[lane], fan.top[lane] = gaps[gap].bottom, gaps[gap].top


@inlined
def meet_level(floors: Floors, table: Array, log: Log, fan: Record, lane: int, at: float, target: int) -> None:
    """Reflect a lane or pass it on, at the level that it has reached."""
    rising, gap = fan.steep[lane] > 0.0, fan.gap[lane] + 0
    level, beyond = gap - 1 + rising, gap + 1 if rising else gap - 1
    # Nothing comes back from the open air below and above.
    gone = ((beyond == 0) | (beyond == len(floors.levels))) & (beyond != target)
    importance = f32(0.0) if gone else floors.gaps[np.uint64(beyond)].importance
    slab = slab_at(floors, floors.levels[np.uint64(level)], fan.x + at * fan.dx, fan.y + at * fan.dy)
    if slab == NOTHING:
        enter_gap(fan, lane, floors.gaps, beyond)
        if importance == 0.0:
            scale_lane(fan, lane, 0.0)
        return
    finish = floors.slabs[np.uint64(slab)].finish ^ rising
    if len(log.impacts):
        near_edge = len(log.has_edge) > 0 and log.has_edge[2 * (level - len(floors.levels)) + rising]
        if near_edge or log.scattering > 0.0:
            log_lane(log, fan, np.int64(lane), at, -1 - level, finish, near_edge)
    entry = table[np.uint64(finish * COSINE_BINS + cosine_bin(abs(fan.steep[lane])))]
    v_re, v_im, h_re, h_im = fan.v_re[lane], fan.v_im[lane], fan.h_re[lane], fan.h_im[lane]
    v, h = v_re * v_re + v_im * v_im, h_re * h_re + h_im * h_im
    back = (v * power(entry.r_tm) + h * power(entry.r_te)) * fan.importance[lane]
    onward = (v * power(entry.t_tm) + h * power(entry.t_te)) * importance
    # One draw picks the branch, and plays roulette with a lane that is far weaker than its fan.
    stake = max(back + onward, fan.window * f32(_LANE_RISK)) + f32(1e-37)
    pick = f32(draw(fan)) * stake
    passes = pick < onward
    te, tm = (entry.t_te, entry.t_tm) if passes else (entry.r_te, entry.r_tm)
    size = math.sqrt(stake / (onward if passes else back)) if pick < back + onward else f32(0.0)
    fan.v_re[lane], fan.v_im[lane] = (v_re * tm.real - v_im * tm.imag) * size, (v_re * tm.imag + v_im * tm.real) * size
    fan.h_re[lane], fan.h_im[lane] = (h_re * te.real - h_im * te.imag) * size, (h_re * te.imag + h_im * te.real) * size
    if passes:
        enter_gap(fan, lane, floors.gaps, beyond)
    else:
        fan.steep[lane] = -fan.steep[lane]


@routine
def receive(pattern: Array, fan: Record, tracks: Record) -> None:
    """Keep of each track the share that the receiving antenna takes."""
    azimuth, lanes = math.atan2(-fan.dy, -fan.dx), bits(load(tracks.guide) + load(tracks.weight) > 0.0)
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        v, h = look_up(pattern, azimuth, -fan.steep[lane])
        field = v * complex(fan.v_re[lane], fan.v_im[lane]) - h * complex(fan.h_re[lane], fan.h_im[lane])
        share = power(field) / (lane_power(fan, lane) + 1e-60)
        tracks.weight[lane] *= share
        tracks.guide[lane] *= share


@inlined
def _between(low: float, high: float, z: Lanes, per_rise: Lanes, at: Lanes, stop: Lanes) -> tuple[Lanes, Lanes]:
    """From where to where lanes that are at height `z` after `at` are between two heights."""
    to_low, to_high = at + (low - z) * per_rise, at + (high - z) * per_rise
    return maximum(minimum(to_low, to_high), at), minimum(maximum(to_low, to_high), stop)


@inlined
def fly(
    fan: Record, at: Lanes, length: float, band: Band, air: float, zones: Array, inside: Array, count: int,
    tracks: Record,
) -> tuple[int, int]:  # fmt: skip
    """Take every lane from `at` to its next level or to the end of the step, and write its track through the band.

    The step lies in the first `count` zones that `inside` lists. Returns the lanes that have a track, and those that
    have met a level.
    """
    z, flat, steep, bottom, top = load(fan.z), load(fan.flat), load(fan.steep), load(fan.bottom), load(fan.top)
    secant, per_rise, strength = 1.0 / flat, flat / steep, powers(fan)
    level = where(steep > 0.0, top, bottom)
    reach = at + (level - z) * per_rise
    bounces = (reach < length) & (strength > 0.0)
    stop, flux = where(bounces, maximum(reach, at), length), where(load(fan.gap) == band.gap, strength * secant, 0.0)
    start, end = _between(band.low, band.high, z, per_rise, at, stop)
    first, last = _between(band.guide_low, band.guide_high, z, per_rise, at, stop)
    weight, guide = flux * (1.0 / (band.high - band.low)), flux * maximum(last - first, 0.0)
    store(tracks.decay, 0.0)
    if count > 0 or air > 0.0:
        # Nepers of amplitude for each metre in plan, as far as the track's start, its end and the flight's end.
        before, through, whole = (start - at) * air, (end - at) * air, (stop - at) * air
        for i in range(count):
            zone = zones[inside[i]]
            enter, leave = _between(f32(zone.bottom), f32(zone.top), z, per_rise, at, stop)
            before += maximum(minimum(leave, start) - enter, 0.0) * zone.nepers
            through += maximum(minimum(leave, end) - enter, 0.0) * zone.nepers
            whole += maximum(leave - enter, 0.0) * zone.nepers
        left = decayed(secant * whole)
        weight, guide = weight * decayed(2.0 * secant * before), guide * left
        store(tracks.decay, 2.0 * secant * (through - before) / (end - start))
        scale_fan(fan, left)
    store(tracks.start, start)
    store(tracks.end, end)
    store(tracks.weight, weight)
    store(tracks.secant, secant)
    store(tracks.lead, load(fan.lead) + fan.run * secant)
    store(tracks.reach, stop)
    store(tracks.guide, guide)
    store(tracks.middle, (first + last) * 0.5)
    z = minimum(maximum(z + (length - at) * steep * secant, bottom + LANE_CLEARANCE), top - LANE_CLEARANCE)
    store(fan.z, where(bounces, level, z))
    return bits((end > start) & (flux > 0.0)), bits(bounces)
