"""Views: what one image of an antenna sees, be it a receiver, a tile or a stretch of an edge."""

import math

from raytrace.kernels.algebra import Vector, dot, moved, scaled
from raytrace.kernels.beams import NEVER, Beams
from raytrace.kernels.bvh import greater, meet, near_box
from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import NOTHING, Limits, record
from raytrace.kernels.passage import Passage, absorbs, unabsorbed
from raytrace.kernels.roulette import ODDS, is_in
from raytrace.kernels.surfaces import left_of
from raytrace.kernels.tolerances import COINCIDENT, EDGE_CLEARANCE
from raytrace.kernels.utd import GRAZING, edge_axes
from raytrace.kernels.windows import clip

# The image (x, y) sees `target`, and is at least `reach` from it in plan. It sees an edge from `low` to `high` along
# it. The other fields are those of its beam.
VIEW = record(
    x="f8", y="f8", low="f8", high="f8", key="u8", power="f4", reach="f4", target="i4", mirror="i4",
    reflections="i2", transmissions="i2", **ODDS, family="u4",
)  # fmt: skip
# A receiver or a tile, with the two efforts at which it takes beams.
POINT = record(x="f8", y="f8", z="f8", relative="f8", absolute="f8", storey="i8")
STRIP = record(first="i8", y0="f8", y1="f8")


@inlined
def second_normal(edge: Record) -> Vector:
    """The normal of an edge's second sheet, on the side of the air."""
    _, first, second = edge_axes(edge)
    return moved(scaled(first, edge.sine), second, -edge.cosine)


@inlined
def in_air(edge: Record, outward: Vector, size: float) -> bool:
    """Whether a vector of the given size leaves an edge through the air between its sheets."""
    slack = -GRAZING * size / 2
    return edge.wedge == 2.0 or dot(outward, edge_axes(edge)[2]) >= slack or dot(outward, second_normal(edge)) >= slack


@inlined
def clear_of(edge: Record, point: Vector, outward: Vector) -> Vector:
    """A point just off an edge, from which a ray along `outward` meets neither of its sheets."""
    _, first, second = edge_axes(edge)
    if edge.wedge == 2.0 and edge.second != NOTHING:
        return moved(point, second, math.copysign(EDGE_CLEARANCE, dot(outward, second)))
    half = edge.wedge * math.pi / 2
    return moved(moved(point, first, EDGE_CLEARANCE * math.cos(half)), second, EDGE_CLEARANCE * math.sin(half))


@inlined
def _most_transmissions(beam: Record, limits: Limits) -> int:
    return min(limits.transmissions, limits.interactions - beam.reflections)


@inlined
def _describe(
    faces: Array, passage: Passage, chunk: Beams, index: int, storey: int, x: float, y: float, view: Record
) -> None:
    """Fill in the view of the point (x, y) from a beam."""
    beam, clear = chunk.beams[index], 1.0
    dx, dy = x - beam.x, y - beam.y
    reach = math.sqrt(dx * dx + dy * dy)
    if absorbs(passage) and reach > 0.0:
        dx, dy = dx / reach, dy / reach
        near = min(meet(faces[beam.near], beam.x, beam.y, dx, dy)[0], reach) if beam.near != NOTHING else 0.0
        clear = unabsorbed(passage, storey, beam.x + near * dx, beam.y + near * dy, dx, dy, reach - near)
    view.x, view.y, view.low, view.high, view.reach = beam.x, beam.y, 0.0, 0.0, reach
    view.power = greater(chunk.powers[index, storey] * clear * beam.luck, 1e-35)
    view.key, view.mirror, view.reflections, view.family = beam.key, beam.mirror, beam.reflections, beam.family
    view.transmissions = chunk.transmissions[index, storey]
    for game in range(2):
        view.grade[game], view.entry[game] = beam.grade[game], beam.entry[game]


@inlined
def _holds(faces: Array, beam: Record, spacing: float, point: Record) -> bool:
    """Generous by a hair, or by one ray's spacing: the exact solution has the last word."""
    px, py = point.x - beam.x, point.y - beam.y
    slack = COINCIDENT + spacing * (abs(px) + abs(py))
    if (beam.dx0 * py - beam.dy0 * px < -slack) | (px * beam.dy1 - py * beam.dx1 < -slack):
        return False
    if beam.near != NOTHING:
        near = faces[beam.near]
        if left_of(near, point.x, point.y) * math.copysign(1.0, left_of(near, beam.x, beam.y)) > COINCIDENT:
            return False
    if beam.far != NOTHING:
        far = faces[beam.far]
        return left_of(far, point.x, point.y) * math.copysign(1.0, left_of(far, beam.x, beam.y)) > -COINCIDENT
    return True


@kernel
def view_points(
    faces: Array, passage: Passage, chunk: Beams, spacing: float, limits: Limits, points: Array, strips: Array,
    out: Array,
) -> int:  # fmt: skip
    """List the beams that hold each point. Returns the count, even if `out` is full.

    Points are in `strips` (first point, least y, greatest y) of rising y, and within each in order of x.
    """
    count = 0
    for index in range(len(chunk.beams)):
        beam, box = chunk.beams[index], chunk.boxes[index]
        for number in range(len(strips) - 1):
            strip = strips[number]
            if (strip.y1 < box.y0 - COINCIDENT) | (strip.y0 > box.y1 + COINCIDENT):
                continue
            i, last = strip.first, strips[number + 1].first
            span = last - i
            while span > 1:
                half = span >> 1
                i += half if points[i + half - 1].x < box.x0 - COINCIDENT else 0
                span -= half
            while i < last and points[i].x <= box.x1 + COINCIDENT:
                point = points[i]
                inside = (point.y >= box.y0 - COINCIDENT) & (point.y <= box.y1 + COINCIDENT)
                inside &= (point.x >= box.x0 - COINCIDENT) & is_in(beam, point.relative, point.absolute)
                if inside and _holds(faces, beam, spacing, point):
                    reaches = chunk.transmissions[index, point.storey] <= _most_transmissions(beam, limits)
                    if reaches and count < len(out):
                        _describe(faces, passage, chunk, index, point.storey, point.x, point.y, out[count])
                        out[count].target = i
                    count += reaches
                i += 1
    return count


@inlined
def _seen(faces: Array, beam: Record, spacing: float, shared: bool, edge: Record) -> tuple[float, float]:
    """The shares of an edge's length between which it lies in a beam.

    Beams end at edges. Either both neighbours see such a `shared` edge, or only the one in which its rays do lie.
    """
    x, y = edge.x, edge.y
    if not shared:
        x, y, _ = clear_of(edge, (x, y, 0.0), (beam.x - x, beam.y - y, 0.0))
    px, py = x - beam.x, y - beam.y
    qx, qy = px + edge.ex * edge.length, py + edge.ey * edge.length
    slack = 2 * EDGE_CLEARANCE + spacing * max(abs(px) + abs(py), abs(qx) + abs(qy)) if shared else 0.0
    low, high = clip(0.0, 1.0, beam.dx0 * py - beam.dy0 * px + slack, beam.dx0 * qy - beam.dy0 * qx + slack)
    low, high = clip(low, high, px * beam.dy1 - py * beam.dx1 + slack, qx * beam.dy1 - qy * beam.dx1 + slack)
    for end in range(2):
        index = beam.far if end else beam.near
        if index != NOTHING:
            inward = math.copysign(1.0, left_of(faces[index], beam.x, beam.y)) * (2 * end - 1)
            p = inward * left_of(faces[index], x, y)
            q = inward * left_of(faces[index], qx + beam.x, qy + beam.y)
            # An edge in the face where a beam starts belongs to the beam that ended there.
            margin = 2 * COINCIDENT * (2 * end - 1)
            low, high = clip(low, high, p + margin, q + margin)
    return low, high


@kernel
def view_edges(
    faces: Array, passage: Passage, chunk: Beams, spacing: float, limits: Limits, edges: Array, nodes: Array,
    outlines: Array, storeys: Array, shared: bool, found: Array, out: Array,
) -> int:  # fmt: skip
    """List the edges in each beam. Returns the count, even if `out` is full.

    `storeys` has the first storey that each edge touches and the one after its last. An edge with none is left out.
    """
    count, pad = 0, 2 * EDGE_CLEARANCE
    for index in range(len(chunk.beams)):
        beam, box = chunk.beams[index], chunk.boxes[index]
        for i in range(near_box(nodes, outlines, box.x0 - pad, box.y0 - pad, box.x1 + pad, box.y1 + pad, found)):
            edge, best, fewest = edges[found[i]], storeys[found[i], 0], NEVER
            for k in range(storeys[found[i], 0], storeys[found[i], 1]):
                best = k if chunk.powers[index, k] > chunk.powers[index, best] else best
                fewest = min(fewest, chunk.transmissions[index, k] + 0)
            if fewest > _most_transmissions(beam, limits):
                continue
            low, high = _seen(faces, beam, spacing, shared, edge)
            if low > high:
                continue
            px, py = beam.x - edge.x, beam.y - edge.y
            nearest = min(max(px * edge.ex + py * edge.ey, low * edge.length), high * edge.length)
            if edge.ez != 0.0 and not in_air(edge, (px, py, 0.0), math.hypot(px, py)):
                continue
            if count < len(out):
                view = out[count]
                _describe(
                    faces, passage, chunk, index, best, edge.x + nearest * edge.ex, edge.y + nearest * edge.ey, view
                )
                view.low = low * edge.length
                view.high = high * edge.length
                view.target = found[i]
                view.transmissions = fewest
            count += 1
    return count
