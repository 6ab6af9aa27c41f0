"""Steps that several readers share: cutting openings, bridging gaps, and dropping walls that repeat others."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.plan.elements import Opening, Point, Slab, Wall
from raytrace.plan.geometry.segments import cross, polygons_in, rings_of, wall_ends
from raytrace.plan.geometry.wall_faces import axes, lines

DOOR_HEIGHT, SILL_HEIGHT, WINDOW_TOP = 2.1, 0.9, 2.1
_NARROWEST_OPENING = 0.2
_PARALLEL = math.sin(math.radians(12.0))


class Cut(NamedTuple):
    """An opening in each wall whose centre line crosses `area`, and runs along `direction` if that is given."""

    area: shapely.Geometry
    bottom: float
    top: float
    material: str | None
    direction: Point | None = None


def segments_of(walls: Iterable[Wall]) -> np.ndarray:
    return wall_ends(list(walls)).reshape(-1, 4)


def ends(segment: np.ndarray) -> tuple[Point, Point]:
    x1, y1, x2, y2 = map(float, segment)
    return (x1, y1), (x2, y2)


def grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    """A buffer that keeps corners sharp. GEOS raises harmless floating-point flags on straight ones."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return shape.buffer(distance, join_style="mitre")


def slabs_over(area: shapely.Geometry, z: float, material: str, thickness: float | None = None) -> list[Slab]:
    parts = map(rings_of, polygons_in(area.simplify(1e-3), 0.01))
    return [Slab(outline, z, material, thickness, holes) for outline, holes in parts]


def cut_openings(walls: Sequence[Wall], cuts: Iterable[Cut]) -> tuple[list[Wall], int]:
    """The walls with their openings, and how many cuts met no wall. Where cuts overlap, the first one stands."""
    segments = segments_of(walls)
    direction, length = axes(segments)
    shapes = lines(segments)
    tree, result, missed = shapely.STRtree(shapes), list(walls), 0
    for cut in cuts:
        met = False
        for index in tree.query(cut.area, predicate="intersects"):
            wall = result[index]
            bottom, top = max(cut.bottom, wall.bottom), min(cut.top, wall.top)
            askew = cut.direction is not None and abs(cross(direction[index], np.array(cut.direction))) > 0.5
            if askew or top - bottom < 0.01:
                continue
            crossing = shapely.get_coordinates(shapes[index].intersection(cut.area))
            along = (crossing - segments[index, :2]) @ direction[index]
            low, high = max(along.min(initial=np.inf), 0.0), min(along.max(initial=0.0), length[index])
            if high - low < min(_NARROWEST_OPENING, 0.9 * length[index]):
                continue
            met = True
            taken = [(o.offset, o.offset + o.width) for o in wall.openings if o.bottom < top and o.top > bottom]
            added = [Opening(a, b - a, bottom, top, cut.material) for a, b in _between(low, high, taken, 0.05)]
            result[index] = replace(wall, openings=tuple(sorted([*wall.openings, *added], key=lambda o: o.offset)))
        missed += not met
    return result, missed


def gaps_in_line(walls: Sequence[Wall], widest: float) -> list[Wall]:
    """For each gap between two walls that carry on in one line, the wall that would close it."""
    segments = segments_of(walls)
    direction, _ = axes(segments)
    tips = segments.reshape(-1, 2)
    outward = np.stack([-direction, direction], axis=1).reshape(-1, 2)
    points = shapely.points(tips)
    a, b = shapely.STRtree(points).query(points, predicate="dwithin", distance=widest)
    step = tips[b] - tips[a]
    ahead = (step * outward[a]).sum(1)
    width = np.array([wall.thickness or 0.0 for wall in walls])
    in_line = np.abs(cross(outward[a], step)) < 0.06 + np.abs(width[a // 2] - width[b // 2]) / 2 + 0.02 * ahead
    facing = np.flatnonzero((a < b) & (ahead > 0) & in_line & ((outward[a] * outward[b]).sum(1) < -0.99))
    used: set[int] = set()
    bridges = []
    for k in facing[np.argsort(ahead[facing], kind="stable")]:
        if not used & {a[k], b[k]}:
            used |= {a[k], b[k]}
            start, end = ends(np.concatenate([tips[a[k]], tips[b[k]]]))
            if ahead[k] > _NARROWEST_OPENING:
                bridges.append(replace(walls[a[k] // 2], start=start, end=end, openings=()))
    return bridges


def without_repeats(walls: Sequence[Wall], reach: float, *, shortest: float = 0.05, keep: int = 0) -> list[Wall]:
    """Take from each wall the stretches that run beside an earlier one, within `reach` and its heights.

    The first `keep` walls stay whole.
    """
    segments = segments_of(walls)
    direction, length = axes(segments)
    shapes = lines(segments)
    later, earlier = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=reach)
    beside = (earlier < later) & (later >= keep) & (np.abs(cross(direction[later], direction[earlier])) < _PARALLEL)
    rivals: list[list[int]] = [[] for _ in walls]
    for index, other in zip(later[beside].tolist(), earlier[beside].tolist(), strict=True):
        if walls[other].bottom <= walls[index].bottom + 0.01 and walls[other].top >= walls[index].top - 0.01:
            rivals[index].append(other)
    kept: list[list[Wall]] = []
    for index, wall in enumerate(walls):
        origin, along, covered = segments[index, :2], direction[index], []
        for piece in (piece for other in rivals[index] for piece in kept[other]):
            offsets = np.array([piece.start, piece.end]) - origin
            u, v = offsets @ along, cross(along, offsets)
            order = np.argsort(u)
            span = np.clip(u[order], 0.0, length[index])
            if np.abs(np.interp(span, u[order], v[order])).mean() <= reach:
                covered.append((span[0], span[1]))
        free = _between(0.0, length[index], covered, shortest) if covered else [(0.0, length[index])]
        pieces = [ends(np.concatenate([origin + a * along, origin + b * along])) for a, b in free]
        kept.append([replace(wall, start=start, end=end) for start, end in pieces])
    return [piece for pieces in kept for piece in pieces]


def _between(low: float, high: float, taken: list[tuple[float, float]], least: float) -> Iterator[tuple[float, float]]:
    for a, b in [*sorted(taken), (high, high)]:
        if min(a, high) - low >= least:
            yield float(low), float(min(a, high))
        low = max(low, b)
