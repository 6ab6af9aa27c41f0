"""Walls drawn by their faces or as filled outlines become centre lines with a thickness. All lengths are metres."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.plan.elements import Point
from raytrace.plan.geometry import wall_faces
from raytrace.plan.geometry.junctions import join_ends

THINNEST, THICKEST = 0.012, 0.65
_MARGIN = 0.025


class Centreline(NamedTuple):
    """A wall in plan. The thickness is None for a line that has no partner."""

    start: Point
    end: Point
    thickness: float | None


def from_faces(
    segments: np.ndarray, max_thickness: float = THICKEST, *, min_thickness: float = THINNEST
) -> list[Centreline]:
    """Turn (n, 4) lines into walls.

    Parallel faces become one centre line, with any plaster or cavity lines between them. Ends are extended to meet,
    end caps and duplicates are dropped, and other lines are kept as they are.
    """
    drawn = _with_length(np.asarray(segments, dtype=float).reshape(-1, 4))
    return _centrelines(wall_faces.merge_collinear(drawn)[0], min_thickness, max_thickness, solid_left=False)


def from_outlines(polygons: Iterable[shapely.Geometry], max_thickness: float = THICKEST) -> list[Centreline]:
    """Turn filled shapes into walls. Shapes that touch are joined; one thicker than the limit keeps its outline."""
    shapes = list(shapely.get_parts(polygons) if isinstance(polygons, shapely.Geometry) else polygons)
    solid = shapely.union_all([shapely.make_valid(shape).buffer(1e-3, join_style="mitre") for shape in shapes])
    solid = solid.buffer(-1e-3, join_style="mitre").simplify(wall_faces.SAME_LINE)
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(solid)))
    return _centrelines(_with_length(edges(rings)), wall_faces.SAME_LINE, max_thickness, solid_left=True)


def edges(curves: np.ndarray | list[shapely.Geometry]) -> np.ndarray:
    """The (n, 4) segments of line strings or rings."""
    points, owner = shapely.get_coordinates(curves, return_index=True)
    return np.hstack([points[:-1], points[1:]])[owner[:-1] == owner[1:]]


def _with_length(segments: np.ndarray) -> np.ndarray:
    segments = segments[np.isfinite(segments).all(axis=1)]
    return segments[wall_faces.axes(segments)[1] > 1e-3]


def _centrelines(drawn: np.ndarray, thinnest: float, thickest: float, *, solid_left: bool) -> list[Centreline]:
    if not len(drawn):
        return []
    walls, thickness = _middles(drawn, wall_faces.pair_long_faces(drawn, thinnest, thickest, solid_left=solid_left))
    if not solid_left:
        drawn, walls, thickness = _without_hatching(drawn, walls, thickness)
    rest, _ = _outside(drawn, walls, thickness, 2 * wall_faces.SAME_LINE)
    stubs, widths = _middles(rest, wall_faces.pair_short_faces(rest, thinnest, thickest, solid_left=solid_left))
    stubs, widths = _without_overlaps(stubs, widths)
    walls, thickness = np.vstack([walls, stubs]), np.concatenate([thickness, widths])

    # What is left beside a wall is a cap or the outside of a corner if it is short, and a single-line wall if not.
    joined, source = join_ends(walls, thickness)
    rest, parent = _outside(drawn, joined, thickness[source], _MARGIN, square=True)
    length = wall_faces.axes(rest)[1]
    whole = length > wall_faces.axes(drawn)[1][parent] - 1e-6
    rest = _with_length(rest[whole | (length > 0.3)])

    thickness = np.concatenate([thickness, np.zeros(len(rest))])
    walls, source = join_ends(np.vstack([walls, _grown(rest, drawn[parent[whole | (length > 0.3)]])]), thickness)
    real = wall_faces.axes(walls)[1] > wall_faces.SAME_LINE
    thickness = thickness[source][real]
    walls, source = wall_faces.merge_collinear(walls[real], thickness)
    return [
        Centreline((x1, y1), (x2, y2), round(width, 4) or None)
        for (x1, y1, x2, y2), width in zip(walls.tolist(), thickness[source].tolist(), strict=True)
    ]


def _middles(drawn: np.ndarray, strips: list[wall_faces.Strip]) -> tuple[np.ndarray, np.ndarray]:
    table = np.array(strips, dtype=float).reshape(-1, 6)
    face = table[:, 0].astype(int)
    along = wall_faces.axes(drawn)[0][face]
    left = along[:, ::-1] * (-1, 1)
    ends = [drawn[face, :2] + along * table[:, [2 + k]] + left * table[:, [4 + k]] / 2 for k in (0, 1)]
    return np.hstack(ends), np.abs(table[:, 4] + table[:, 5]) / 2


def _without_hatching(
    drawn: np.ndarray, walls: np.ndarray, thickness: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Drop the slanting lines that lie inside long walls, and the false walls that they paired up to."""
    direction, length = wall_faces.axes(walls)
    long = length > np.maximum(4 * thickness, 0.5)
    overhang = (direction * (thickness[:, None] + _MARGIN))[long]
    bodies = shapely.buffer(
        wall_faces.lines(walls[long] + np.hstack([-overhang, overhang])),
        thickness[long] / 2 + _MARGIN,
        cap_style="flat",
    )
    tree = shapely.STRtree(bodies)

    def clear(segments: np.ndarray) -> np.ndarray:
        line, body = tree.query(shapely.points((segments[:, :2] + segments[:, 2:]) / 2), predicate="within")
        heading, span = wall_faces.axes(segments)
        sine = np.abs(wall_faces.cross(heading[line], direction[long][body]))
        hatching = (sine > 0.4) & (sine < 0.93) & (span[line] < 4 * thickness[long][body])
        return ~np.isin(np.arange(len(segments)), line[hatching])

    real = clear(walls)
    # A few such lines are the chamfers and splays of the walls themselves.
    return (
        (drawn, walls, thickness) if (~real).sum() < long.sum() else (drawn[clear(drawn)], walls[real], thickness[real])
    )


def _without_overlaps(stubs: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A pier pairs up both ways; the thinner reading, which comes first, is kept."""
    bodies = shapely.buffer(wall_faces.lines(stubs), widths / 2, cap_style="flat")
    i, j = shapely.STRtree(bodies).query(bodies, predicate="intersects")
    i, j = i[i > j], j[i > j]
    repeats = i[shapely.area(shapely.intersection(bodies[i], bodies[j])) > 0.3 * shapely.area(bodies[i])]
    return np.delete(stubs, repeats, axis=0), np.delete(widths, repeats)


def _outside(
    drawn: np.ndarray, walls: np.ndarray, thickness: np.ndarray, margin: float, *, square: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The parts of the drawn lines outside the walls' bodies, and the index of the line that each is part of."""
    direction, length = wall_faces.axes(walls)
    real = length > 0
    overhang = direction * (margin + thickness[:, None] / 2 * square)
    grown = (walls + np.hstack([-overhang, overhang]))[real]
    bodies = shapely.buffer(wall_faces.lines(grown), thickness[real] / 2 + margin, cap_style="flat")
    shapes = wall_faces.lines(drawn)
    line, body = shapely.STRtree(bodies).query(shapes, predicate="intersects")
    points, owner = shapely.get_coordinates(shapely.intersection(shapes[line], bodies[body]), return_index=True)
    along, span = wall_faces.axes(drawn)
    reach = ((points - drawn[line[owner], :2]) * along[line[owner]]).sum(1)
    low, high = np.full(len(line), np.inf), np.full(len(line), -np.inf)
    np.minimum.at(low, owner, reach)
    np.maximum.at(high, owner, reach)

    covered: list[list[tuple[float, float]]] = [[] for _ in drawn]
    for index, a, b in zip(line.tolist(), low.tolist(), high.tolist(), strict=True):
        if a <= b:
            covered[index].append((a, b))
    parts = []
    for index, stretches in enumerate(covered):
        done = 0.0
        for a, b in [*sorted(stretches), (span[index], span[index])]:
            if a - done > 2e-3:
                parts.append((index, done, a))
            done = max(done, b)
    table = np.array(parts, dtype=float).reshape(-1, 3)
    parent = table[:, 0].astype(int)
    return np.hstack([drawn[parent, :2] + along[parent] * table[:, [k]] for k in (1, 2)]), parent


def _grown(parts: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Give back to single lines the ends that a wall's margin took from them."""
    direction, _ = wall_faces.axes(parents)
    before = ((parts[:, :2] - parents[:, :2]) * direction).sum(1, keepdims=True)
    after = ((parents[:, 2:] - parts[:, 2:]) * direction).sum(1, keepdims=True)
    back, on = (np.where(lost < THICKEST / 2 + _MARGIN, lost, _MARGIN) for lost in (before, after))
    return parts + np.hstack([-direction * back, direction * on])
