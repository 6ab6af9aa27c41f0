"""Clutter zones: upright prisms with a loss per metre."""

import math

from raytrace.kernels.algebra import Vector
from raytrace.kernels.bvh import box_entry, greater, lesser, reciprocal
from raytrace.kernels.fans import LANES, scale_lane
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.tolerances import LANE_CLEARANCE
from raytrace.kernels.windows import clip

_STEP_NEPERS, _SHORTEST_STEP, _LONGEST_STEP = 0.05, 0.25, 1.0
"""A launched ray loses about 0.4 dB a step. Steps are short in a zone that it may enter from above."""


@inlined
def _share_inside(outlines: Array, zone: Record, start: Vector, step: Vector, low: float, high: float) -> float:
    """How much of the range low..high of a line lies in an anticlockwise outline: its exits less its entries."""
    share = 0.0
    for i in range(zone.first, zone.last):
        x0 = outlines[i, 0] - start[0]
        y0 = outlines[i, 1] - start[1]
        x1 = outlines[i, 2] - start[0]
        y1 = outlines[i, 3] - start[1]
        left0, left1 = step[0] * y0 - step[1] * x0, step[0] * y1 - step[1] * x1
        if (left0 > 0.0) != (left1 > 0.0):
            at = min(max((x0 * y1 - y0 * x1) / (left1 - left0), low), high)
            share += at if left1 > 0.0 else -at
    return share


@routine
def clutter_nepers(zones: Array, outlines: Array, start: Vector, step: Vector) -> float:
    """The mean attenuation of amplitude per metre along a straight step."""
    if abs(step[0]) + abs(step[1]) < 1e-12:
        step = 1e-12, 0.0, step[2]
    total, over_dx, over_dy = 0.0, reciprocal(step[0]), reciprocal(step[1])
    for i in range(len(zones)):
        zone = zones[i]
        if box_entry(zone, start[0], start[1], over_dx, over_dy, 0.0, 1.0) > 1.0:
            continue
        low, high = clip(0.0, 1.0, start[2] - zone.bottom, start[2] + step[2] - zone.bottom)
        low, high = clip(low, high, zone.top - start[2], zone.top - start[2] - step[2])
        if high > low:
            total += zone.nepers * _share_inside(outlines, zone, start, step, low, high)
    return total


@routine
def share_left(
    zones: Array, outlines: Array, x: float, y: float, dx: float, dy: float, run: float, bottom: float, top: float
) -> float:
    """The mean power that clutter leaves to level rays between two heights, after a `run` from (x, y)."""
    share, over_dx, over_dy = 1.0, reciprocal(dx), reciprocal(dy)
    for i in range(len(zones)):
        zone = zones[i]
        overlap = lesser(zone.top, top) - greater(zone.bottom, bottom)
        if overlap > 0.0 and box_entry(zone, x, y, over_dx, over_dy, 0.0, run) < run:
            inside = _share_inside(outlines, zone, (x, y, 0.0), (dx, dy, 0.0), 0.0, run)
            # Rays rise and fall, so all of them meet a part of the zone, and those that keep clear of it meet none.
            filled = overlap / (top - bottom)
            nepers = 2.0 * zone.nepers * inside
            share *= filled * math.exp(-nepers * filled) + (1.0 - filled) * math.exp(-nepers * filled * filled)
    return share


@routine
def clutter_step(zones: Array, fan: Record, over_dx: float, over_dy: float, step: float) -> float:
    """How far a fan may go before its loss in clutter must be brought up to date."""
    for i in range(len(zones)):
        zone = zones[i]
        entry = box_entry(zone, fan.x, fan.y, over_dx, over_dy, 0.0, step)
        if entry < step:
            fills = zone.bottom <= fan.bottom[0] + LANE_CLEARANCE and zone.top >= fan.top[0] - LANE_CLEARANCE
            inside = min(max(_STEP_NEPERS / (zone.nepers + 1e-9), _SHORTEST_STEP), math.inf if fills else _LONGEST_STEP)
            step = min(step, max(entry, inside))
    return step


@routine
def absorb(zones: Array, outlines: Array, air: float, scratch: Record, fan: Record, step: float, behind: float) -> None:
    """Weaken each lane by half a step of air and clutter: the half ahead of it (0), or `behind` it (1)."""
    half = step / 2 * fan.dx, step / 2 * fan.dy, 0.0
    start, nepers = (fan.x + behind * half[0], fan.y + behind * half[1], 0.0), scratch.reach
    over_dx, over_dy = reciprocal(half[0]), reciprocal(half[1])
    for lane in range(LANES):
        nepers[lane] = 0.0
    for i in range(len(zones)):
        zone = zones[i]
        if box_entry(zone, start[0], start[1], over_dx, over_dy, 0.0, 1.0) > 1.0:
            continue
        in_plan = zone.nepers * _share_inside(outlines, zone, start, half, 0.0, 1.0)
        for lane in range(LANES):
            # A lane that bounces within the half step goes back over heights that it has covered.
            z = fan.z[lane] * 1.0
            other = z + (0.5 - behind) * step * fan.steep[lane] / fan.flat[lane]
            low, high = max(min(z, other), fan.bottom[lane]), min(max(z, other), fan.top[lane]) + 1e-9
            nepers[lane] += in_plan * max(min(high, zone.top) - max(low, zone.bottom), 0.0) / (high - low)
    for lane in range(LANES):
        clutter = 0.0 if behind and scratch.absorbed[lane] < 0.0 else nepers[lane] * step / 2
        scratch.absorbed[lane] = clutter
        if clutter + air > 0.0:
            scale_lane(fan, lane, math.exp(-(clutter + air * step / 2) / fan.flat[lane]))


@routine
def absorb_through(
    zones: Array, outlines: Array, scratch: Record, fan: Record, lane: int, at: float, step: float
) -> None:
    """Settle the whole step of a lane that has passed a level `at` into it, which the half steps did not foresee."""
    if scratch.absorbed[lane] >= 0.0:
        slope = fan.steep[lane] * 1.0 / fan.flat[lane]
        start, line = (fan.x, fan.y, fan.z[lane] - at * slope), (step * fan.dx, step * fan.dy, step * slope)
        owed = step * clutter_nepers(zones, outlines, start, line) - scratch.absorbed[lane]
        scale_lane(fan, lane, math.exp(-lesser(greater(owed / fan.flat[lane], -20.0), 80.0)))
        scratch.absorbed[lane] = -1.0
