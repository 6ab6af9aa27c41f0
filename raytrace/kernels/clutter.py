"""The clutter zones that a fan is in. A step ends where they change, so that each lane's loss has a closed form."""

from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import greater, lesser, reciprocal
from raytrace.kernels.fans import LANES
from raytrace.kernels.jit import Array, Record, inlined
from raytrace.kernels.layout import record
from raytrace.kernels.simd import bits, first_lane, load, maximum, minimum
from raytrace.kernels.tolerances import SHORTEST_STEP

_EACH = ("f4", LANES)
BOXES = record(x0=_EACH, y0=_EACH, x1=_EACH, y1=_EACH)
_STEEPEST = 1e20
"""Keeps the reciprocal of a direction's component, times any distance, within float32."""


class Clutter(NamedTuple):
    """`boxes[i]` bound the zones from LANES·i on, and `groups[i]` bound the `boxes` from LANES·i on."""

    zones: Array
    outlines: Array
    boxes: Array
    groups: Array


@inlined
def _boxes_met(boxes: Record, x: float, y: float, over_dx: float, over_dy: float, far: float) -> int:
    ax, bx = (load(boxes.x0) - x) * over_dx, (load(boxes.x1) - x) * over_dx
    ay, by = (load(boxes.y0) - y) * over_dy, (load(boxes.y1) - y) * over_dy
    entry = maximum(maximum(minimum(ax, bx), minimum(ay, by)), 0.0)
    return bits(entry <= minimum(minimum(maximum(ax, bx), maximum(ay, by)), far))


@inlined
def zones_ahead(clutter: Clutter, fan: Record, far: float, inside: Array) -> tuple[int, float]:
    """List the zones that a fan is about to pass through. Returns their number, and how far that holds."""
    count, step = 0, far
    over_dx = lesser(greater(reciprocal(fan.dx), -_STEEPEST), _STEEPEST)
    over_dy = lesser(greater(reciprocal(fan.dy), -_STEEPEST), _STEEPEST)
    for group in range(len(clutter.groups)):
        packs = _boxes_met(clutter.groups[group], fan.x, fan.y, over_dx, over_dy, step)
        while packs:
            pack = LANES * group + np.int64(first_lane(packs))
            packs &= packs - 1
            met = _boxes_met(clutter.boxes[pack], fan.x, fan.y, over_dx, over_dy, step)
            while met:
                index = LANES * pack + np.int64(first_lane(met))
                met &= met - 1
                crossings = 0
                for side in range(clutter.zones[index].first, clutter.zones[index].last):
                    x0, y0 = clutter.outlines[side, 0] - fan.x, clutter.outlines[side, 1] - fan.y
                    x1, y1 = clutter.outlines[side, 2] - fan.x, clutter.outlines[side, 3] - fan.y
                    left0, left1 = fan.dx * y0 - fan.dy * x0, fan.dx * y1 - fan.dy * x1
                    at = (x0 * y1 - y0 * x1) / (left1 - left0)
                    ahead = ((left0 > 0.0) != (left1 > 0.0)) & (at > SHORTEST_STEP)
                    crossings += ahead
                    step = at if ahead & (at < lesser(step, far - SHORTEST_STEP)) else step
                inside[count] = index
                count += crossings & 1
    return count, step
