"""Views of edges: the stretch of an edge that one image of an antenna can see."""

import math

from raytrace.kernels.algebra import Vector, dot, moved, scaled
from raytrace.kernels.bvh import near_box
from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import NOTHING, Limits, record
from raytrace.kernels.specular import within_limits
from raytrace.kernels.surfaces import left_of
from raytrace.kernels.tolerances import COINCIDENT, EDGE_CLEARANCE
from raytrace.kernels.utd import GRAZING, edge_axes
from raytrace.kernels.windows import clip

# The image (x, y) sees the edge from `low` to `high` along it, and is at least `reach` from there in plan.
# `rank` orders the views of one edge by strength.
VIEW = record(
    x="f8", y="f8", low="f8", high="f8", power="f8", reach="f8", key="u8", edge="i4", beam="i4", reflections="i4",
    transmissions="i4", rank="i4",
)  # fmt: skip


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
def _seen(faces: Array, beam: Record, spacing: float, edge: Record) -> tuple[float, float]:
    """The shares of an edge's length between which it lies in a beam."""
    px, py = edge.x - beam.x, edge.y - beam.y
    qx, qy = px + edge.ex * edge.length, py + edge.ey * edge.length
    slack = 2 * EDGE_CLEARANCE + spacing * max(abs(px) + abs(py), abs(qx) + abs(qy))
    low, high = clip(0.0, 1.0, beam.dx0 * py - beam.dy0 * px + slack, beam.dx0 * qy - beam.dy0 * qx + slack)
    low, high = clip(low, high, px * beam.dy1 - py * beam.dx1 + slack, qx * beam.dy1 - qy * beam.dx1 + slack)
    for end in range(2):
        index = beam.far if end else beam.near
        if index != NOTHING:
            inward = math.copysign(1.0, left_of(faces[index], beam.x, beam.y)) * (2 * end - 1)
            p = inward * left_of(faces[index], edge.x, edge.y)
            q = inward * left_of(faces[index], qx + beam.x, qy + beam.y)
            # An edge in the face where a beam starts belongs to the beam that ended there.
            margin = 2 * COINCIDENT * (2 * end - 1)
            low, high = clip(low, high, p + margin, q + margin)
    return low, high


@kernel
def find_views(
    faces: Array, edges: Array, nodes: Array, outlines: Array, usable: Array, beams: Array, boxes: Array,
    spacing: float, limits: Limits, found: Array, out: Array,
) -> int:  # fmt: skip
    """List the edges in each beam. Returns the count, even if `out` is full."""
    count, pad = 0, 2 * EDGE_CLEARANCE
    for index in range(len(beams)):
        beam, box = beams[index], boxes[index]
        if not within_limits(beam, limits) or beam.power == 0.0:
            continue
        for i in range(near_box(nodes, outlines, box.x0 - pad, box.y0 - pad, box.x1 + pad, box.y1 + pad, found)):
            edge = edges[found[i]]
            low, high = _seen(faces, beam, spacing, edge)
            if low > high or not usable[found[i]]:
                continue
            px, py = beam.x - edge.x, beam.y - edge.y
            nearest = min(max(px * edge.ex + py * edge.ey, low * edge.length), high * edge.length)
            reach = math.hypot(px - nearest * edge.ex, py - nearest * edge.ey)
            if edge.ez != 0.0 and not in_air(edge, (px, py, 0.0), reach):
                continue
            if count < len(out):
                view = out[count]
                view.x, view.y, view.low, view.high = beam.x, beam.y, low * edge.length, high * edge.length
                view.power, view.reach, view.key, view.edge, view.beam = beam.power, reach, beam.key, found[i], index
                view.reflections, view.transmissions = beam.reflections, beam.transmissions
            count += 1
    return count
