"""Walls, curtain walls and columns: from a solid body to thin surfaces with openings."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.importers.ifc.build_ups import BuildUp
from raytrace.importers.ifc.model import Body, shadow, twice_area
from raytrace.plan.elements import Opening, Wall
from raytrace.plan.geometry.centrelines import Centreline, from_faces, from_outlines
from raytrace.plan.geometry.junctions import join_ends

_THICKEST = 1.5
_STEP = 0.4
"""The greatest rise of one step in a sloping top."""
_MULLION = 0.08
_SLIVER = 0.02


class Cut(NamedTuple):
    """The (n, 3) corners of a door, a window or (with no material) a hole."""

    points: np.ndarray
    material: str | None
    must_pierce: bool = False


@dataclass
class Panel:
    """A wall whose openings are still in world coordinates, so that its ends can move."""

    wall: Wall
    cuts: list[Cut] = field(default_factory=list)
    joins: bool = True


def wall_panels(body: Body, build_up: BuildUp, cuts: list[Cut], layer: str) -> list[Panel]:
    panels = []
    for line in centrelines(body, build_up.thickness):
        start, end = line.start, line.end
        # Layers follow the element's y axis, and a wall lists them from its left.
        left = np.array([start[1] - end[1], end[0] - start[0]])
        if build_up.sense * (left @ body.frame[1, :2]) > 0:
            start, end = end, start
        wall = Wall(start, end, *body.heights, build_up.material, build_up.thickness or line.thickness, layer=layer)
        if wall.top - wall.bottom > _SLIVER:
            panels += [Panel(part, cuts + holes) for part, holes in _stepped(wall, body)]
    return panels


def centrelines(body: Body, thickness: float | None = None) -> list[Centreline]:
    points = body.points[:, :2]
    # A stub can be shorter than it is thick, so the element's own axis comes first.
    if thickness and abs(body.frame[0, 2]) < 1e-3:
        line = _along(points, body.frame[0, :2])
        if abs((line.thickness or 0) - thickness) < 0.01:
            return [line] if math.dist(line.start, line.end) > _SLIVER else []
    hull = shapely.multipoints(points - points[0]).convex_hull
    box = shapely.get_coordinates(shapely.oriented_envelope(hull))
    sides = np.diff(box[:3], axis=0)
    if not len(sides) or (longest := np.hypot(*sides.T).max()) < _SLIVER:
        return []
    line = _along(points, sides[np.hypot(*sides.T).argmax()] / longest)
    if (line.thickness or 0) < 0.05 or (footprint := body.footprint()).area > 0.75 * hull.area:
        return [line]
    return from_outlines([footprint], _THICKEST) if footprint.area else _sheet_lines(body)


def curtain_panels(plates: list[tuple[Body, str]], layer: str) -> list[Panel]:
    """One surface for each run of plates, closed over the mullions. Plates of another material are set into it."""
    traced = [(plate, shapely.LineString(line[:2])) for plate in plates for line in centrelines(plate[0])]
    if not traced:
        return []
    plates, traces = [plate for plate, _ in traced], [trace for _, trace in traced]
    tree, panels = shapely.STRtree(traces), []
    for start, end, _ in from_outlines(shapely.buffer(traces, _MULLION, cap_style="square")):
        middle = shapely.LineString([start, end]).centroid
        reach = shapely.LineString([start, end]).buffer(2 * _MULLION, cap_style="flat")
        near = [k for k in tree.query(reach, predicate="intersects") if reach.intersects(traces[k].centroid)]
        run = [plates[k] for k in near or [tree.nearest(middle)]]
        usual = Counter(material for _, material in run).most_common(1)[0][0]
        heights = [body.heights for body, _ in run]
        wall = Wall(start, end, min(heights)[0], max(top for _, top in heights), usual, layer=layer)
        panels.append(Panel(wall, [Cut(body.points, material) for body, material in run if material != usual]))
    return panels


def column_panels(body: Body, material: str, layer: str) -> list[Panel]:
    """Four sides. A ray crosses two, so each has half the column's depth."""
    origin = body.points[0, :2]
    box = shapely.oriented_envelope(shapely.multipoints(body.points[:, :2] - origin))
    bottom, top = body.heights
    if box.area < _SLIVER**2 or top - bottom < _SLIVER:
        return []
    corners = [(x, y) for x, y in (shapely.get_coordinates(box) + origin).tolist()]
    return [
        Panel(Wall(a, b, bottom, top, material, round(box.area / math.dist(a, b) / 2, 4), layer=layer), joins=False)
        for a, b in pairwise(corners)
    ]


def joined(panels: list[Panel]) -> list[Panel]:
    """Bodies stop at each other's faces; centre lines have to meet."""
    free, bound = [panel for panel in panels if not panel.joins], [panel for panel in panels if panel.joins]
    segments, source = join_ends(
        np.array([(*panel.wall.start, *panel.wall.end) for panel in bound]).reshape(-1, 4),
        np.array([min(panel.wall.thickness or 0.05, _THICKEST) for panel in bound]),
        np.array([(panel.wall.bottom, panel.wall.top) for panel in bound]),
    )
    moved = [
        Panel(replace(bound[k].wall, start=(x1, y1), end=(x2, y2)), bound[k].cuts if index == k else [])
        for index, ((x1, y1, x2, y2), k) in enumerate(zip(segments.tolist(), source.tolist(), strict=True))
        if math.hypot(x2 - x1, y2 - y1) > 0.005
    ]
    return moved + free


def finished(panel: Panel) -> Wall:
    """The wall with its openings. Where they overlap, doors and windows win over holes."""
    taken: list[Opening] = []
    for cut in sorted(panel.cuts, key=lambda cut: cut.material is None):
        pieces = [opening] if (opening := opening_in(panel.wall, cut)) else []
        for other in taken:
            pieces = [rest for piece in pieces for rest in _without(piece, other)]
        taken += pieces
    return replace(panel.wall, openings=tuple(sorted(taken, key=lambda opening: (opening.offset, opening.bottom))))


def opening_in(wall: Wall, cut: Cut) -> Opening | None:
    along, across = _local(wall, cut.points)
    half = (wall.thickness or 0.0) / 2
    if across.min() > half + 0.1 or across.max() < -half - 0.1:
        return None
    if cut.must_pierce and min(across.max(), half) - max(across.min(), -half) < 1.5 * half:
        return None  # a niche
    low, high = max(float(along.min()), 0.0), min(float(along.max()), math.dist(wall.start, wall.end))
    bottom, top = max(float(cut.points[:, 2].min()), wall.bottom), min(float(cut.points[:, 2].max()), wall.top)
    return Opening(low, high - low, bottom, top, cut.material) if min(high - low, top - bottom) > _SLIVER else None


def _local(wall: Wall, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.subtract(wall.end, wall.start) / math.dist(wall.start, wall.end)
    offset = points[..., :2] - wall.start
    return offset @ (x, y), offset @ (-y, x)


def _along(points: np.ndarray, direction: np.ndarray) -> Centreline:
    normal = direction[::-1] * (-1, 1)
    along, across = (points - points[0]) @ direction, (points - points[0]) @ normal
    middle = points[0] + normal * (across.min() + across.max()) / 2
    (x1, y1), (x2, y2) = ((middle + direction * reach).tolist() for reach in (along.min(), along.max()))
    return Centreline((x1, y1), (x2, y2), round(float(np.ptp(across)), 4) or None)


def _sheet_lines(body: Body) -> list[Centreline]:
    """For a body of upright faces with no top or bottom."""
    flat = body.triangles[:, :, :2]
    return from_faces(np.concatenate([flat, np.roll(flat, 1, axis=1)], axis=2).reshape(-1, 4))


def _stepped(wall: Wall, body: Body) -> list[tuple[Wall, list[Cut]]]:
    """Follow the wall's elevation: gables become steps, and what the body itself leaves open becomes holes."""
    length = math.dist(wall.start, wall.end)
    along, across = _local(wall, body.triangles)
    near = np.abs(across).min(axis=1) < (wall.thickness or 0.1) + 0.1
    side = np.stack([along, body.triangles[:, :, 2]], axis=2)[near]
    if len(body.triangles) <= 12 and twice_area(side).sum() > 3.98 * length * (wall.top - wall.bottom):
        return [(wall, [])]
    elevation = shadow(side).intersection(shapely.box(0, wall.bottom, length, wall.top))
    if not 0 < elevation.area < 0.995 * length * (wall.top - wall.bottom):
        return [(wall, [])]

    marks = [0.0]
    for mark in np.unique(shapely.get_coordinates(elevation)[:, 0]).tolist():
        if mark - marks[-1] > 0.05 and length - mark > 0.05:
            marks.append(mark)
    strips = []
    for a, b in pairwise([*marks, length]):
        tops = [(_solid(elevation, a + share * (b - a)) or [(0, 0)])[-1][1] for share in (0.25, 0.75)]
        steps = max(1, math.ceil(2 * abs(tops[1] - tops[0]) / _STEP))
        strips += list(pairwise(np.linspace(a, b, steps + 1).tolist()))

    def point(reach: float) -> tuple[float, float]:
        x, y = (np.array(wall.start) + np.subtract(wall.end, wall.start) * reach / length).tolist()
        return x, y

    parts: list[tuple[Wall, list[Cut]]] = []
    reached = None
    for a, b in strips:
        if not (solid := _solid(elevation, (a + b) / 2)):
            continue
        gaps = zip([wall.bottom, *(top for _, top in solid)], (bottom for bottom, _ in solid), strict=False)
        holes = [Cut(np.array([(*point(a), low), (*point(b), high)]), None) for low, high in gaps if high > low]
        top = round(solid[-1][1], 4)
        if reached == a and abs(parts[-1][0].top - top) < _SLIVER:
            parts[-1] = (replace(parts[-1][0], end=point(b)), parts[-1][1] + holes)
        else:
            parts.append((replace(wall, start=point(a), end=point(b), top=top), holes))
        reached = b
    return [(part, holes) for part, holes in parts if part.top - part.bottom > _SLIVER]


def _solid(elevation: shapely.Geometry, along: float) -> list[tuple[float, float]]:
    """The height ranges, from below, that are solid at one place."""
    _, low, _, high = elevation.bounds
    crossed = shapely.get_parts(elevation.intersection(shapely.LineString([(along, low - 1), (along, high + 1)])))
    return sorted((part.bounds[1], part.bounds[3]) for part in crossed if part.length > 1e-3)


def _without(piece: Opening, other: Opening) -> list[Opening]:
    end = piece.offset + piece.width
    low, high = max(piece.offset, other.offset), min(end, other.offset + other.width)
    if high <= low or min(piece.top, other.top) <= max(piece.bottom, other.bottom):
        return [piece]
    around = [
        (piece.offset, low, piece.bottom, piece.top),
        (high, end, piece.bottom, piece.top),
        (low, high, piece.bottom, other.bottom),
        (low, high, other.top, piece.top),
    ]
    return [Opening(a, b - a, z0, z1, piece.material) for a, b, z0, z1 in around if min(b - a, z1 - z0) > _SLIVER]
