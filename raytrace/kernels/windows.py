"""What a plan-view beam sees: the windows into which the nearest faces divide it.

A beam's rays are d(u) = d0 + u·(d1 − d0) from its apex, for u in 0..1. The inverse distance to a face's line is linear
in u, so the visible faces are the upper envelope of straight lines. Walls that cross need no special case.
"""

import math

from raytrace.kernels.bvh import first_hit, greater, lesser, meet
from raytrace.kernels.jit import Array, Record, inlined, local_stack, routine
from raytrace.kernels.layout import NOTHING, record
from raytrace.kernels.surfaces import left_of
from raytrace.kernels.tolerances import FAR, ROUNDING, SLIVER

# A window covers u from `start` to `end`. `w0` and `w1` are its face's inverse distance at u = 0 and 1.
WINDOW = record(start="f8", end="f8", w0="f8", w1="f8", face="i8")


@inlined
def _append(windows: Array, row: int, count: int, start: float, end: float, like: Record) -> int:
    if end <= start:
        return count
    if count and windows[row, count - 1].face == like.face:
        windows[row, count - 1].end = end
        return count
    window = windows[row, count]
    window.start, window.end, window.w0, window.w1, window.face = start, end, like.w0, like.w1, like.face
    return count + 1


@inlined
def _insert(windows: Array, row: int, count: int, new: Record) -> int:
    """Write the envelope in one row of `windows` to the other, with `new` wherever it is nearer."""
    written = 0
    for i in range(count):
        old = windows[row, i]
        start, end = greater(old.start, new.start), lesser(old.end, new.end)
        lead0, lead1 = new.w0 - old.w0, new.w1 - old.w1
        at_start, at_end = lead0 + start * (lead1 - lead0), lead0 + end * (lead1 - lead0)
        if end <= start or (at_start <= 0.0 and at_end <= 0.0):
            start = end = old.end
        elif at_start < 0.0:
            start += (end - start) * at_start / (at_start - at_end)
        elif at_end < 0.0:
            end = start + (end - start) * at_start / (at_start - at_end)
        written = _append(windows, 1 - row, written, old.start, start, old)
        written = _append(windows, 1 - row, written, start, end, new)
        written = _append(windows, 1 - row, written, end, old.end, old)
    return written


@inlined
def _without_slivers(windows: Array, row: int, count: int, noise: float) -> int:
    """Copy one row to the other. A wall that ends on the back of a face may show by rounding, and would split it."""
    written = 0
    for i in range(count):
        window = windows[row, i]
        if window.end - window.start > noise:
            written = _append(windows, 1 - row, written, window.start, window.end, window)
    return written


@inlined
def clip(low: float, high: float, at_start: float, at_end: float) -> tuple[float, float]:
    """Narrow a segment's parameter range to where a linear function, given at its two ends, is not negative."""
    if at_start < 0.0 and at_end < 0.0:
        return 1.0, 0.0
    if at_start < 0.0:
        return greater(low, at_start / (at_start - at_end)), high
    if at_end < 0.0:
        return low, lesser(high, at_start / (at_start - at_end))
    return low, high


@inlined
def _project(beam: Record, face: Record, nx: float, ny: float, depth: float, least: float, window: Record) -> bool:
    """Describe a face as a window of a beam that starts at n·p = depth.

    False if the beam misses it, or if its inverse distance is nowhere above `least`.
    """
    px, py = face.x - beam.x, face.y - beam.y
    qx, qy = px + face.ux * face.length, py + face.uy * face.length
    p0, p1 = beam.dx0 * py - beam.dy0 * px, px * beam.dy1 - py * beam.dx1
    q0, q1 = beam.dx0 * qy - beam.dy0 * qx, qx * beam.dy1 - qy * beam.dx1
    p_ahead, q_ahead, distance = nx * px + ny * py - depth, nx * qx + ny * qy - depth, px * face.uy - py * face.ux
    sense = math.copysign(1.0, distance)
    facing0 = (beam.dx0 * face.uy - beam.dy0 * face.ux) * sense
    facing1 = (beam.dx1 * face.uy - beam.dy1 * face.ux) * sense
    # One branch and no division turn most faces down: beside the beam, behind its start, or hidden.
    missed = (greater(p0, q0) < 0.0) | (greater(p1, q1) < 0.0) | (greater(p_ahead, q_ahead) < 0.0)
    if missed | (greater(facing0, facing1) <= least * abs(distance)):
        return False
    low, high = clip(0.0, 1.0, p0, q0)
    low, high = clip(low, high, p1, q1)
    low, high = clip(low, high, p_ahead, q_ahead)
    if (high - low) * face.length <= ROUNDING or abs(distance) < ROUNDING:
        return False
    a0, a1 = greater(p0 + low * (q0 - p0), 0.0), greater(p1 + low * (q1 - p1), 0.0)
    b0, b1 = greater(p0 + high * (q0 - p0), 0.0), greater(p1 + high * (q1 - p1), 0.0)
    a, b = a0 / (a0 + a1), b0 / (b0 + b1)
    # Snapping to the beam's own sides leaves no sliver through which it would seem to see without end.
    noise = SLIVER / (beam.dx0 * beam.dy1 - beam.dy0 * beam.dx1)
    window.start = lesser(a, b) if lesser(a, b) > noise else 0.0
    window.end = greater(a, b) if greater(a, b) < 1.0 - noise else 1.0
    window.w0, window.w1 = facing0 / abs(distance), facing1 / abs(distance)
    return window.end > window.start


@inlined
def _farthest(box: Record, nx: float, ny: float, x: float, y: float) -> float:
    """The largest n·(p − (x, y)) over a box."""
    return nx * ((box.x1 if nx > 0.0 else box.x0) - x) + ny * ((box.y1 if ny > 0.0 else box.y0) - y)


@inlined
def clip_beam(nodes: Array, faces: Array, beam: Record, bottom: float, top: float, windows: Array) -> tuple[int, int]:
    """Find a beam's windows exactly. Returns the row of `windows` (3, n) that holds them, and their number."""
    nx, ny, start = 0.0, 0.0, 0.0
    if beam.near != NOTHING:
        near = faces[beam.near]
        side = left_of(near, beam.x, beam.y)
        nx, ny, start = math.copysign(1.0, side) * near.uy, -math.copysign(1.0, side) * near.ux, abs(side)
    everything, candidate = windows[0, 0], windows[2, 0]
    everything.start, everything.end, everything.w0, everything.w1, everything.face = 0.0, 1.0, 0.0, 0.0, NOTHING
    row, count, least, reach = 0, 1, 0.0, math.inf
    mx, my = (beam.dx0 + beam.dx1) / 2, (beam.dy0 + beam.dy1) / 2

    stack = local_stack()
    stack[0] = 0
    depth = 1 if len(faces) else 0
    while depth:
        depth -= 1
        node = nodes[stack[depth]]
        # Pass over boxes beside the beam, behind its start, or beyond all that it sees so far.
        if (
            (_farthest(node, -beam.dy0, beam.dx0, beam.x, beam.y) < 0.0)
            | (_farthest(node, beam.dy1, -beam.dx1, beam.x, beam.y) < 0.0)
            | (_farthest(node, nx, ny, beam.x, beam.y) < start)
            | (-_farthest(node, -mx, -my, beam.x, beam.y) > reach)
        ):
            continue
        if node.count == 0:
            left, right = nodes[node.first], nodes[node.first + 1]
            swap = 1 if _farthest(right, -mx, -my, 0.0, 0.0) > _farthest(left, -mx, -my, 0.0, 0.0) else 0
            stack[depth], stack[depth + 1] = node.first + 1 - swap, node.first + swap
            depth += 2
        for i in range(node.first, node.first + node.count):
            face = faces[i]
            if i == beam.near or face.top <= bottom or face.bottom >= top or 2 * count + 2 > windows.shape[1]:
                continue
            if _project(beam, face, nx, ny, start, least, candidate):
                candidate.face = i
                count = _insert(windows, row, count, candidate)
                row = 1 - row
                least = math.inf
                for j in range(count):
                    seen = windows[row, j]
                    slope = seen.w1 - seen.w0
                    least = lesser(least, seen.w0 + lesser(seen.start * slope, seen.end * slope))
                reach = 1.0 / least if least > 0.0 else math.inf
    return 1 - row, _without_slivers(windows, row, count, SLIVER / (beam.dx0 * beam.dy1 - beam.dy0 * beam.dx1))


@routine
def cast_bundle(
    nodes: Array, faces: Array, beam: Record, bottom: float, top: float, spacing: float, windows: Array
) -> tuple[int, int]:
    """Find windows by launching rays `spacing` radians apart, from a beam's first side to its last.

    Neighbours that hit the same face make one window. Returns the number of windows, in row 0, and of rays.
    """
    sine = beam.dx0 * beam.dy1 - beam.dy0 * beam.dx1
    angle = math.atan2(sine, beam.dx0 * beam.dx1 + beam.dy0 * beam.dy1)
    rays, count = int(angle / spacing + 0.5) + 1, 0
    for ray in range(rays):
        after, before = math.sin(ray * spacing), math.sin(angle - ray * spacing)
        u = after / (after + before) if rays > 1 else 0.0
        dx, dy = beam.dx0 + u * (beam.dx1 - beam.dx0), beam.dy0 + u * (beam.dy1 - beam.dy0)
        start = meet(faces[beam.near], beam.x, beam.y, dx, dy)[0] if beam.near != NOTHING else 0.0
        face = first_hit(nodes, faces, beam.x, beam.y, dx, dy, start, FAR, beam.near + 0, bottom, top)[0]
        if count == 0 or (windows[0, count - 1].face != face and count < windows.shape[1]):
            windows[0, count].start, windows[0, count].face = u, face
            count += 1
        windows[0, count - 1].end = u
    return count, rays
