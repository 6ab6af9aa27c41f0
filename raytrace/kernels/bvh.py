"""A flat bounding volume hierarchy over plan-view segments, built by surface area (in two dimensions, perimeter)."""

import math

from raytrace.kernels.jit import STACK_DEPTH, Array, Record, inlined, kernel, local_stack
from raytrace.kernels.layout import NOTHING
from raytrace.kernels.tolerances import COINCIDENT

_LEAF_SIZE = 4
"""Testing this many segments costs about as much as visiting two more boxes."""
_CANDIDATE_PLANES = 8
"""On each axis. The build takes time in proportion, and a plan has few good planes."""
_NODE_COST = 1.5
"""Of visiting a pair of boxes, in segment tests."""


@inlined
def _bounds(boxes: Array, order: Array, first: int, last: int, axis: int, plane: float, side: float) -> tuple:
    """The box and the number of the items whose centre is on one side (±1) of a plane."""
    x0, y0, x1, y1, count = math.inf, math.inf, -math.inf, -math.inf, 0
    for i in range(first, last):
        item = order[i]
        if ((boxes[item, axis] + boxes[item, axis + 2]) / 2 < plane) == (side < 0):
            x0, y0 = min(x0, boxes[item, 0]), min(y0, boxes[item, 1])
            x1, y1 = max(x1, boxes[item, 2]), max(y1, boxes[item, 3])
            count += 1
    return x0, y0, x1, y1, count


@kernel
def build(boxes: Array, order: Array, nodes: Array, depths: Array) -> int:
    """Fill `nodes` over `boxes` (n, 4) and sort `order` into leaf order. Returns the number of nodes."""
    nodes[0].first, nodes[0].count = 0, len(order)
    used, index = 1, 0
    while index < used:
        node = nodes[index]
        first, last = node.first + 0, node.first + node.count
        x0, y0, x1, y1, count = _bounds(boxes, order, first, last, first * 0, math.inf, -1.0)
        node.x0, node.y0, node.x1, node.y1 = x0 - COINCIDENT, y0 - COINCIDENT, x1 + COINCIDENT, y1 + COINCIDENT

        # Price a few planes on each axis against leaving the node as a leaf.
        best = (count - _NODE_COST) * (x1 - x0 + y1 - y0) if count <= _LEAF_SIZE else math.inf
        best_axis, best_plane = NOTHING, 0.0
        for candidate in range(2 * _CANDIDATE_PLANES):
            axis, share = candidate % 2, (candidate // 2 + 0.5) / _CANDIDATE_PLANES
            plane = x0 + share * (x1 - x0) if axis == 0 else y0 + share * (y1 - y0)
            cost = 0.0
            for side in range(-1, 2, 2):
                u0, v0, u1, v1, inside = _bounds(boxes, order, first, last, axis, plane, side * 1.0)
                cost += inside * (u1 - u0 + v1 - v0) if inside else math.inf
            if cost < best:
                best, best_axis, best_plane = cost, axis, plane

        middle = first
        if best_axis != NOTHING:
            for i in range(first, last):
                if (boxes[order[i], best_axis] + boxes[order[i], best_axis + 2]) / 2 < best_plane:
                    order[i], order[middle] = order[middle], order[i]
                    middle += 1
        elif count > _LEAF_SIZE:
            middle = (first + last) // 2
        if middle > first and depths[index] < STACK_DEPTH - 2:
            nodes[used].first, nodes[used].count = first, middle - first
            nodes[used + 1].first, nodes[used + 1].count = middle, last - middle
            depths[used] = depths[used + 1] = depths[index] + 1
            node.first, node.count = used, 0
            used += 2
        index += 1
    return used


@inlined
def reciprocal(component: float) -> float:
    """1/component, kept finite so that a box test never meets 0·∞."""
    return 1.0 / component if abs(component) > 1e-200 else 1e200


@inlined
def box_entry(box: Record, x: float, y: float, over_dx: float, over_dy: float, near: float, far: float) -> float:
    """Where a ray enters a box between `near` and `far`; infinite if it does not."""
    ax, bx = (box.x0 - x) * over_dx, (box.x1 - x) * over_dx
    ay, by = (box.y0 - y) * over_dy, (box.y1 - y) * over_dy
    entry = greater(greater(lesser(ax, bx), lesser(ay, by)), near)
    leave = lesser(lesser(greater(ax, bx), greater(ay, by)), far)
    return entry if entry <= leave else math.inf


@inlined
def lesser(a: float, b: float) -> float:
    """`min` without its care for NaN, which costs a branch."""
    return a if a < b else b


@inlined
def greater(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def meet(segment: Record, x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """Where a ray meets a segment's line: the distance along the ray, and along the segment."""
    gap_x, gap_y = segment.x - x, segment.y - y
    scale = 1.0 / (dx * segment.uy - dy * segment.ux)
    return (gap_x * segment.uy - gap_y * segment.ux) * scale, (gap_x * dy - gap_y * dx) * scale


@inlined
def first_hit(
    nodes: Array, segments: Array, x: float, y: float, dx: float, dy: float, near: float, far: float, skip: int,
    bottom: float, top: float,
) -> tuple[int, float, float]:  # fmt: skip
    """The first segment on a ray that reaches between two heights, its distance, and the offset along it."""
    found, found_offset = NOTHING, 0.0
    over_dx, over_dy = reciprocal(dx), reciprocal(dy)
    stack = local_stack()
    stack[0] = 0
    depth = 1 if len(segments) else 0
    while depth:
        depth -= 1
        index = stack[depth]
        if box_entry(nodes[index], x, y, over_dx, over_dy, near, far) == math.inf:
            continue
        # Walk down to a leaf, near child first.
        while index != NOTHING and nodes[index].count == 0:
            child = nodes[index].first
            left = box_entry(nodes[child], x, y, over_dx, over_dy, near, far)
            right = box_entry(nodes[child + 1], x, y, over_dx, over_dy, near, far)
            swap = 1 if right < left else 0
            stack[depth] = child + 1 - swap
            depth += 1 if greater(left, right) < math.inf else 0
            index = child + swap if lesser(left, right) < math.inf else NOTHING
        if index == NOTHING:
            continue
        for i in range(nodes[index].first, nodes[index].first + nodes[index].count):
            segment = segments[i]
            distance, offset = meet(segment, x, y, dx, dy)
            within = (distance > near) & (distance < far) & (offset >= 0.0) & (offset <= segment.length)
            if within & (i != skip) & (segment.top > bottom) & (segment.bottom < top):
                found, far, found_offset = i, distance, offset
    return found, far, found_offset


@inlined
def all_hits(
    nodes: Array, segments: Array, x: float, y: float, dx: float, dy: float, near: float, far: float, found: Array
) -> int:
    """List, in no order, every segment that a ray crosses between `near` and `far`. Returns their number."""
    count = 0
    over_dx, over_dy = reciprocal(dx), reciprocal(dy)
    stack = local_stack()
    stack[0] = 0
    depth = 1 if len(segments) else 0
    while depth:
        depth -= 1
        node = nodes[stack[depth]]
        if node.count == 0:
            for child in range(node.first, node.first + 2):
                stack[depth] = child
                depth += 1 if box_entry(nodes[child], x, y, over_dx, over_dy, near, far) < math.inf else 0
            continue
        for i in range(node.first, node.first + node.count):
            distance, offset = meet(segments[i], x, y, dx, dy)
            found[count] = i
            count += (distance > near) & (distance < far) & (offset >= 0.0) & (offset <= segments[i].length)
    return count


@inlined
def near_box(nodes: Array, segments: Array, x0: float, y0: float, x1: float, y1: float, found: Array) -> int:
    """List every segment whose own box overlaps the given one. Returns their number."""
    count = 0
    stack = local_stack()
    stack[0] = 0
    depth = 1 if len(segments) else 0
    while depth:
        depth -= 1
        node = nodes[stack[depth]]
        if node.x0 > x1 or node.x1 < x0 or node.y0 > y1 or node.y1 < y0:
            continue
        if node.count == 0:
            stack[depth], stack[depth + 1] = node.first, node.first + 1
            depth += 2
        for i in range(node.first, node.first + node.count):
            segment = segments[i]
            end_x, end_y = segment.x + segment.ux * segment.length, segment.y + segment.uy * segment.length
            across = lesser(segment.x, end_x) <= x1 and greater(segment.x, end_x) >= x0
            if across and lesser(segment.y, end_y) <= y1 and greater(segment.y, end_y) >= y0:
                found[count] = i
                count += 1
    return count
