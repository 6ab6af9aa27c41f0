"""Filled shapes and strokes become walls, and door and window symbols become openings in them."""

import numpy as np
import shapely

from raytrace.importers.svg.document import Shape
from raytrace.plan.elements import Point, Wall
from raytrace.plan.geometry.centrelines import THICKEST, edges, from_faces, from_outlines
from raytrace.plan.geometry.wall_edits import (
    DOOR_HEIGHT,
    SILL_HEIGHT,
    WINDOW_TOP,
    Cut,
    cut_openings,
    ends,
    gaps_in_line,
    grown,
    polygons_in,
    segments_of,
    without_repeats,
)
from raytrace.plan.geometry.wall_faces import axes, lines

_THINNEST_STROKE = 0.06
_WIDEST_OPENING = 6.0


def trace(layers: dict[str, list[Shape]], unit: float, bottom: float, top: float) -> tuple[list[Wall], int]:
    """The walls, and the number of shapes that were left out as too wide a fill to be one."""
    solids: list[shapely.Geometry] = []
    faces, strokes = [np.empty((0, 4))], []
    sources: list[tuple[shapely.Geometry, str]] = []
    too_wide = 0
    for layer, shapes in layers.items():
        for shape in shapes:
            curves = _in_metres(shape, unit)
            area, width = _filled(curves, shape), shape.width * unit if shape.stroke else 0.0
            outline = shapely.MultiLineString(curves)
            if area.area > 0 and grown(area, -THICKEST).area < 0.02 * area.area and not _hairline(area, width):
                solids.append(grown(area, width / 2) if width > _THINNEST_STROKE else area)
            elif not shape.stroke:
                too_wide += 1
                continue
            elif _THINNEST_STROKE <= width <= 2 * THICKEST:
                strokes += [
                    Wall(*ends(edge), bottom, top, "", round(width, 4), layer=layer) for edge in _edges(outline)
                ]
            else:
                faces.append(_edges(outline))
            sources.append((area if area.area > 0 and not shape.stroke else outline, layer))

    tree = shapely.STRtree([source for source, _ in sources])
    walls = []
    for start, end, thickness in [*(from_outlines(solids) if solids else []), *from_faces(np.vstack(faces))]:
        layer = sources[tree.nearest(shapely.Point(np.add(start, end) / 2))][1]
        walls.append(Wall(start, end, bottom, top, "", thickness, layer=layer))
    walls = sorted([*walls, *strokes], key=lambda wall: -(wall.thickness or 0.0))
    return without_repeats(walls, 0.03), too_wide


def open_up(walls: list[Wall], symbols: dict[str, list[Shape]], unit: float, floor: float) -> list[Wall]:
    """Cut each symbol into the wall under it. A symbol that stands in a gap closes the gap first."""
    for kind, low, high, material in (("door", 0.0, DOOR_HEIGHT, "wood"), ("window", SILL_HEIGHT, WINDOW_TOP, "glass")):
        hulls = [shapely.MultiLineString(_in_metres(shape, unit)).convex_hull for shape in symbols.get(kind, [])]
        if not hulls or not walls:
            continue
        area = shapely.union_all([grown(hull, 0.002) for hull in hulls])
        parts = polygons_in(area)
        tree, bridges = shapely.STRtree(parts), []
        for bridge in gaps_in_line(walls, _WIDEST_OPENING):
            line, reach = shapely.LineString([bridge.start, bridge.end]), (bridge.thickness or 0.1) / 2 + 0.06
            near = tree.query(line, predicate="dwithin", distance=reach)
            if shapely.union_all([parts[k].convex_hull.buffer(reach) for k in near]).intersection(line).length > (
                0.85 * line.length
            ):
                cut = Cut(line.buffer(0.01), floor + low, floor + high, material)
                bridges += cut_openings([bridge], [cut])[0]
        # A swing may brush the face of another wall, but it never covers the middle of one.
        middles = lines(segments_of(walls))
        cuts = [Cut(part, floor + low, floor + high, material) for part in parts if part.intersects(middles).any()]
        walls = cut_openings(walls, cuts)[0] + bridges
    return walls


def shift_onto(walls: list[Wall], below: list[Wall]) -> Point | None:
    """The move that puts a storey drawn to one side on the one below: none if it is there, None if that is unclear."""
    upper, lower = (segments_of(each) for each in (walls, below))
    boxes = [shapely.multipoints(each.reshape(-1, 2)).envelope for each in (upper, lower)]
    if boxes[0].intersection(boxes[1]).area >= 0.2 * min(box.area for box in boxes):
        return 0.0, 0.0
    # Some corner of a long wall stands on another.
    mine, theirs = (each[np.argsort(-axes(each)[1])[:12]].reshape(-1, 2) for each in (upper, lower))
    shifts = (theirs[:, None] - mine).reshape(-1, 2)
    drawn = shapely.multilinestrings(lines(upper))
    samples = shapely.get_coordinates(drawn.interpolate(np.linspace(0, 1, 300), normalized=True))
    support = shapely.multilinestrings(lines(lower)).buffer(0.1)
    shapely.prepare(support)
    carried = shapely.contains_xy(support, *np.moveaxis(shifts[:, None] + samples, 2, 0)).mean(axis=1)
    best = carried.argmax()
    rival = carried[np.linalg.norm(shifts - shifts[best], axis=1) > 0.5].max(initial=0.0)
    return (float(shifts[best, 0]), float(shifts[best, 1])) if carried[best] > max(0.4, 1.15 * rival) else None


def _in_metres(shape: Shape, unit: float) -> list[np.ndarray]:
    return [curve * (unit, -unit) for curve in shape.curves]


def _edges(outline: shapely.Geometry) -> np.ndarray:
    return edges(shapely.get_parts(outline.simplify(0.003)))


def _hairline(area: shapely.Geometry, stroke_width: float) -> bool:
    return 2 * area.area / area.length < max(0.01, stroke_width / 2)


def _filled(curves: list[np.ndarray], shape: Shape) -> shapely.Geometry:
    """The painted area, by the shape's fill rule. An open, stroked path is a line, whatever its fill."""
    closed = [c for c in curves if len(c) > 2 and (not shape.stroke or np.allclose(c[0], c[-1], rtol=0, atol=1e-3))]
    if not shape.fill or not closed:
        return shapely.Polygon()
    rings = [shapely.Polygon(np.vstack([curve, curve[:1]])) for curve in closed]
    areas = [shapely.union_all(polygons_in(shapely.make_valid(ring))) for ring in rings]
    if len(rings) == 1:
        return areas[0]
    turns = np.where(shapely.is_ccw(shapely.get_exterior_ring(rings)), 1, -1)
    cells = shapely.get_parts(shapely.polygonize([shapely.union_all(shapely.get_exterior_ring(rings))]))
    cell, ring = shapely.STRtree(areas).query(shapely.point_on_surface(cells), predicate="within")
    winding = np.bincount(cell, turns[ring], len(cells))
    return shapely.union_all(cells[winding % 2 == 1 if shape.even_odd else winding != 0])
