"""Clutter zones: upright prisms with a loss per metre."""

import math

from raytrace.kernels.algebra import Vector
from raytrace.kernels.bvh import box_entry, greater, lesser, reciprocal
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.windows import clip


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
