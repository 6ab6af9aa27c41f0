"""Where rays turn at edges: the points that make a path shortest, which puts each turn on Keller's cone."""

import math

from raytrace.kernels.algebra import Vector, between, dot, mirrored, moved, norm, scaled
from raytrace.kernels.jit import Record, inlined, routine
from raytrace.kernels.utd import edge_axes
from raytrace.kernels.views import second_normal

_NEWTON_STEPS = 20
"""The steps converge quadratically, so a pair that needs more has no turn but where the edges meet."""


@inlined
def point_on(edge: Record, offset: float) -> Vector:
    return moved((edge.x, edge.y, edge.z), (edge.ex, edge.ey, edge.ez), offset)


@inlined
def _cylindrical(edge: Record, point: Vector) -> tuple[float, float]:
    """A point's offset along an edge's line, and its distance from it."""
    along, relative = (edge.ex, edge.ey, edge.ez), between((edge.x, edge.y, edge.z), point)
    offset = dot(relative, along)
    return offset, norm(moved(relative, along, -offset))


@inlined
def turning_offset(edge: Record, start: Vector, end: Vector) -> float:
    """Unrolled about the edge, the path is a straight line."""
    (before, radius_before), (after, radius_after) = _cylindrical(edge, start), _cylindrical(edge, end)
    return (before * radius_after + after * radius_before) / (radius_before + radius_after)


@routine
def turning_offsets(first: Record, second: Record, start: Vector, end: Vector) -> tuple[float, float]:
    """The offsets at two edges; NaN if the path has none but where their lines meet."""
    e, f = (first.ex, first.ey, first.ez), (second.ex, second.ey, second.ez)
    if abs(dot(e, f)) > 1.0 - 1e-14:
        (low, before), (high, after) = _cylindrical(first, start), _cylindrical(first, end)
        shift, apart = _cylindrical(first, point_on(second, 0.0))
        after = _cylindrical(second, end)[1]
        slope = (high - low) / (before + apart + after)
        return low + slope * before, (low + slope * (before + apart) - shift) * dot(e, f)

    t = turning_offset(first, start, point_on(second, second.length / 2))
    u = turning_offset(second, point_on(first, t), end)
    # The length is convex in both offsets. Each Newton step is followed by exact steps along each, which keep it safe.
    for _ in range(_NEWTON_STEPS):
        t = turning_offset(first, start, point_on(second, u))
        u = turning_offset(second, point_on(first, t), end)
        p, q = point_on(first, t), point_on(second, u)
        a, b, c = between(start, p), between(p, q), between(q, end)
        la, lb, lc = norm(a), norm(b), norm(c)
        ae, be, bf, cf = dot(a, e) / la, dot(b, e) / lb, dot(b, f) / lb, dot(c, f) / lc
        if abs(ae - be) < 1e-10:
            return t, u
        tt, uu = (1 - ae * ae) / la + (1 - be * be) / lb, (1 - bf * bf) / lb + (1 - cf * cf) / lc
        tu = (be * bf - dot(e, f)) / lb
        step = (ae - be) * tu / (tt * uu - tu * tu)
        u += min(max(step, -lb), lb)
    return math.nan, math.nan


@inlined
def _peak(deviation: Vector, width: float) -> float:
    return 1.0 / (dot(deviation, deviation) + width)


@inlined
def likely_strength(
    edge: Record, wavenumber: float, arriving: Vector, leaving: Vector, distance: float, blur: float
) -> float:
    """|D|², roughly: each term falls as the inverse square of the angle from its boundary, which is known to √blur."""
    width, back = blur + 2.0 / (math.pi * wavenumber * distance), scaled(leaving, -1.0)
    total = _peak(moved(arriving, back, 1.0), width)
    total += _peak(moved(mirrored(arriving, edge_axes(edge)[2]), back, 1.0), width)
    total += _peak(moved(mirrored(arriving, second_normal(edge)), back, 1.0), width) if edge.wedge < 2.0 else 0.0
    return total / (math.pi * wavenumber)
