"""The area that a storey's walls enclose, and the rooms inside it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from raytrace.plan.elements import Wall
from raytrace.plan.geometry.gaps import find_gaps
from raytrace.plan.geometry.segments import polygons_in, wall_ends

_WIDEST_FRONT = 12.0
_CLOSING_RADII = (1.25, 2.0, 3.0, 5.0, 8.0)
_ENCLOSED_SHARE = 0.95
_HAIR = 1e-4
_SMALLEST_ROOM = 0.8


def footprint(walls: Sequence[Wall]) -> Any:
    """The building's outline as a shapely shape, which is empty if the walls lie on one line.

    Free ends are continued to the next wall. Then ever wider gaps are closed until the outline holds nearly all of the
    walls, so that an L or a U keeps its shape.
    """
    lines = shapely.linestrings(wall_ends(walls))
    hull = shapely.multilinestrings(lines).convex_hull if walls else shapely.Polygon()
    if hull.area <= 0.01 * hull.length:
        return shapely.Polygon()
    barriers = np.concatenate([lines, shapely.linestrings(find_gaps(walls, _WIDEST_FRONT))])
    closed = _filled(shapely.union_all(polygons_in(shapely.polygonize([shapely.union_all(barriers)]))))
    shapely.prepare(closed)
    outside = barriers[~shapely.covers(closed, barriers)]
    for radius in _CLOSING_RADII:
        bands = shapely.buffer(outside, radius, cap_style="square")
        grown = _filled(shapely.union_all([_offset(closed, radius), *bands]))
        # Shrinking a little too far removes the threads left along free-standing walls.
        shape = _offset(_offset(grown, -radius - 0.05), 0.05 + _HAIR)
        shape = shapely.MultiPolygon(polygons_in((shape | closed) & hull)).simplify(_HAIR / 10)
        margin = shape.buffer(0.3)
        shapely.prepare(margin)
        held = shapely.length(lines)[shapely.covers(margin, lines)].sum()
        if held >= _ENCLOSED_SHARE * shapely.length(lines).sum():
            return shape
    return hull


def _offset(shape: Any, distance: float) -> Any:
    """The shape grown or shrunk with its corners kept. Sharp corners can leave tiny loops, which are mended."""
    with np.errstate(invalid="ignore", divide="ignore"):
        moved = shape.buffer(distance, join_style="mitre")
    return moved if moved.is_valid else shapely.make_valid(moved, method="structure", keep_collapsed=False)


def _filled(shape: Any) -> Any:
    return shapely.union_all([shapely.Polygon(part.exterior) for part in polygons_in(shape)])


def find_rooms(walls: Sequence[Wall]) -> list[shapely.Polygon]:
    """The spaces between one storey's walls with the doorways closed, by rows from the south-west."""
    outline = footprint(walls)
    if outline.is_empty:
        return []
    lines = shapely.linestrings(np.concatenate([wall_ends(walls), find_gaps(walls)]))
    # Walls of some width meet even where rounding leaves their centre lines apart.
    width = 10 * _HAIR
    spaces = polygons_in(outline - shapely.union_all(shapely.buffer(lines, width, cap_style="square")))
    rooms = [
        room.simplify(_HAIR)
        for space in spaces
        if space.area >= _SMALLEST_ROOM and not space.buffer(-0.25).is_empty
        for room in polygons_in(_offset(space, width + 1e-7) & outline)
    ]
    return sorted(rooms, key=lambda room: (round(room.bounds[1], 1), room.bounds[0]))
