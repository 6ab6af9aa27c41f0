"""From the lines of the chosen layers to walls, in metres."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from raytrace.errors import InputError
from raytrace.importers.dxf.fittings import outside_swings
from raytrace.importers.dxf.selection import Selection
from raytrace.importers.dxf.sheet import Layer, plan_view
from raytrace.importers.layer_names import own_name
from raytrace.importers.material_words import FRAMING, material_in
from raytrace.plan.elements import Wall
from raytrace.plan.geometry.centrelines import THICKEST, Centreline, edges, from_faces
from raytrace.plan.geometry.junctions import closing_links
from raytrace.plan.geometry.wall_faces import lines

MAX_WALL_LINES = 100_000
_PEN = 0.06
"""A polyline narrower than this is a bold line, not a wall's body."""
_MASONRY, _ROOM_GAP = 1.1, 0.95
_SMALLEST_ROOM = 0.5
_TO_KEEP = "Name the layers in --layers to keep them."

Keep = Callable[[np.ndarray], np.ndarray]
"""Takes (n, points, 3) strokes in metres, and gives those on the chosen floor."""


def find_walls(
    selection: Selection, unit: float, keep: Keep, swings: np.ndarray, height: float, notes: list[str]
) -> list[Wall]:
    drawn = [(_room_edges if selection.rooms else _faces)(layer, unit, keep) for layer in selection.walls]
    for k, layer in enumerate(selection.walls):
        if len(layer.swings) and not selection.rooms:
            own = shapely.intersects_xy(shapely.multipoints(layer.swings[:, 0, :2] * unit), swings[:, 0])
            drawn[k] = drawn[k][outside_swings(drawn[k], swings[own])]
    segments = np.vstack(drawn)
    if len(segments) > MAX_WALL_LINES:
        raise InputError(
            f"the wall layers hold {len(segments):,} lines; the limit is {MAX_WALL_LINES:,}. "
            "Keep a part with --crop, or fewer layers with --layers."
        )
    found = _centrelines(segments, selection, notes)
    names = [layer.name for layer, part in zip(selection.walls, drawn, strict=True) for _ in part]
    if told := [f"{layer.name} as {_material(layer.name)}" for layer in selection.walls if _material(layer.name)]:
        notes.append(f"Materials were read from layer names: {', '.join(told)}.")
    return [
        Wall(start, end, 0.0, height, _material(name), thickness, layer=name)
        for (start, end, thickness), name in zip(found, nearest_names(found, segments, names), strict=True)
    ]


def _material(layer: str) -> str:
    """As in "WALL-BRICK". A layer of studs is a stud wall, and no wall is made of air or insulation."""
    found = material_in(own_name(layer))
    if found in ("air", "foam", "fibreglass", "plastic") or FRAMING.search(layer.lower()):
        return "stud wall" if FRAMING.search(layer.lower()) else ""
    return found or ""


def nearest_names(found: list[Centreline], segments: np.ndarray, names: list[str]) -> list[str]:
    """The name of the drawn line nearest to the middle of each centre line."""
    middles = np.array([np.add(line.start, line.end) / 2 for line in found]).reshape(-1, 2)
    return [names[k] for k in shapely.STRtree(lines(segments)).nearest(shapely.points(middles))] if found else []


def _centrelines(segments: np.ndarray, selection: Selection, notes: list[str]) -> list[Centreline]:
    if selection.rooms:
        notes.append(f"Gaps of up to {_ROOM_GAP} m between rooms became walls; other room edges have no thickness.")
        found = from_faces(segments, _ROOM_GAP)
        # Every room is closed, so a loose end can only be a junction that the pairing left open.
        links = closing_links(np.reshape([(*line.start, *line.end) for line in found], (-1, 4)), _ROOM_GAP)
        return found + [Centreline((x1, y1), (x2, y2), None) for x1, y1, x2, y2 in links.tolist()]
    found = from_faces(segments)
    paired, single = _lengths(found)
    if selection.guessed and paired:
        # Furniture shares the layer, and is far deeper than the walls are thick.
        double = [line for line in found if line.thickness]
        typical = np.repeat(
            [line.thickness or 0.0 for line in double], [math.ceil(math.dist(*line[:2])) for line in double]
        )
        found = from_faces(segments, min(THICKEST, 2.5 * float(np.quantile(typical, 0.7))))
        paired, single = _lengths(found)
    elif single > 0.15 * paired:
        thick = from_faces(segments, _MASONRY)
        if _lengths(thick)[1] < 0.4 * single:
            found, (paired, single) = thick, _lengths(thick)
    if paired < 0.25 * single:
        notes.append("The walls are drawn as single lines, so they take their material's usual thickness.")
        return from_faces(segments, 0.3)
    if selection.guessed and paired > 0.5 * single and single > 0.05 * paired:
        notes.append(f"Left out: {single:.1f} m of single lines among the double-line walls. {_TO_KEEP}")
        return [line for line in found if line.thickness]
    if not selection.given and paired > 5 * single:
        ends = [end for line in found if line.thickness and math.dist(line.start, line.end) > 0.5 for end in line[:2]]
        built = shapely.multipoints(np.reshape(ends, (-1, 2))).convex_hull.buffer(0.5)
        found = [line for line in found if line.thickness or built.intersects(shapely.LineString(line[:2]).centroid)]
        outside, single = single - _lengths(found)[1], _lengths(found)[1]
        if outside >= 0.05:
            notes.append(f"Left out: {outside:.1f} m of single lines outside the building, such as paving. {_TO_KEEP}")
    kept = f"; {single:.1f} m of single lines were kept as walls too" if single >= 0.05 else ""
    notes.append(f"Pairs of lines became {paired:.1f} m of walls with their thickness{kept}.")
    return found


def _lengths(found: list[Centreline]) -> tuple[float, float]:
    """Metres with and without a thickness."""
    paired = sum(math.dist(line.start, line.end) for line in found if line.thickness)
    return paired, sum(math.dist(line.start, line.end) for line in found if not line.thickness)


def _faces(layer: Layer, unit: float, keep: Keep) -> np.ndarray:
    wide = keep(layer.wide * unit)
    width = np.linalg.norm(wide[:, 2] - wide[:, 0], axis=1).round(4)
    if not (width >= _PEN).any():
        return plan_view(keep(layer.strokes * unit))
    bodies = [
        shapely.line_merge(shapely.multilinestrings(wide[width == each, :2, :2])).buffer(
            each / 2, cap_style="flat", join_style="mitre"
        )
        for each in np.unique(width[width >= _PEN])
    ]
    thin = np.concatenate([keep(layer.lines * unit), keep(layer.fills * unit), wide[width < _PEN, :2]])
    return np.vstack([plan_view(thin), edges(shapely.get_rings(shapely.get_parts(shapely.union_all(bodies))))])


def _room_edges(layer: Layer, unit: float, keep: Keep) -> np.ndarray:
    """Only closed outlines count: room layers also carry the lines of labels."""
    rings = [ring * unit for ring in layer.rings]
    rooms = [ring for ring in rings if shapely.Polygon(ring[:, :2]).area >= _SMALLEST_ROOM]
    sides = [np.stack([ring[:-1], ring[1:]], axis=1) for ring in rooms]
    return plan_view(keep(np.concatenate([np.empty((0, 2, 3)), *sides])))
