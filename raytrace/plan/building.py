"""The geometry behind the short way to build a plan: rooms, openings, boxes, holes and stacked storeys."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from raytrace.errors import InputError
from raytrace.plan.elements import Opening, Point, Ring, Slab, Wall, as_numbers, as_ring
from raytrace.plan.geometry.merging import merge_collinear
from raytrace.plan.geometry.segments import polygons_in, rings_of, slab_shape, wall_ends
from raytrace.plan.validation import SLACK

Area = Any
"""Corners, a shapely polygon, or a rectangle as (x0, y0, x1, y1)."""

_GRID = 1e-9
_PROBE = 1e-4
_NEAR_WALL = 0.5


def outline_of(area: Area, what: str) -> Ring:
    try:
        if hasattr(area, "__len__") and len(area) == 4 and all(np.isscalar(value) for value in area):
            x0, y0, x1, y1 = as_numbers(area, "x0, y0, x1, y1")
            area = ((x0, y0), (x1, y0), (x1, y1), (x0, y1))
        ring = as_ring(area)
        if len(ring) < 3 or not shapely.Polygon(ring).is_valid:
            raise InputError("it crosses itself or has no area")
    except InputError as error:
        raise InputError(f"{what}: {error}. Give its corners in order, or a rectangle as (x0, y0, x1, y1).") from None
    return ring


def edges_of(ring: Ring) -> list[tuple[Point, Point]]:
    return [(start, end) for start, end in pairwise((*ring, ring[0])) if start != end]


def room_walls(rooms: Iterable[Area], inner: Wall, outer: Wall) -> tuple[list[Wall], Any]:
    """Each edge of the rooms once, modelled on `inner` or `outer`, and the area that the rooms cover.

    Outer walls run clockwise, so that their first layer faces outdoors, as the library lists them.
    """
    shapes = [
        shapely.Polygon(outline_of(room, f"rooms[{index}]"), [hole.coords for hole in getattr(room, "interiors", ())])
        for index, room in enumerate(rooms)
    ]
    if not shapes:
        raise InputError("There are no rooms. Give a list of polygons, or of rectangles as (x0, y0, x1, y1).")
    whole = shapely.union_all(shapes).buffer(SLACK, join_style="mitre").buffer(-SLACK, join_style="mitre")
    whole = shapely.set_precision(whole, _GRID, mode="pointwise").simplify(_GRID)
    lines = shapely.get_parts(shapely.union_all(shapely.boundary(shapes), grid_size=_GRID))
    walls = []
    for start, end in (edge for line in lines for edge in pairwise(line.coords)):
        wall = replace(inner, start=start, end=end)
        if wall.length < _PROBE:
            continue
        x, y = wall.point_at(wall.length / 2)
        dx, dy = _PROBE * (start[1] - end[1]) / wall.length, _PROBE * (end[0] - start[0]) / wall.length
        left, right = shapely.contains_xy(whole, [x + dx, x - dx], [y + dy, y - dy])
        if left != right:
            wall = replace(outer, start=start if right else end, end=end if right else start)
        walls.append(wall)
    return merge_collinear(walls)[0], whole


def slabs_over(shape: Any, model: Slab) -> list[Slab]:
    return [replace(model, outline=outline, holes=holes) for outline, holes in map(rings_of, polygons_in(shape))]


def with_opening(walls: Sequence[Wall], at: Point, opening: Opening) -> tuple[Wall, ...]:
    """The walls, with `opening` centred on the nearest place to `at` in a wall that spans its heights."""
    distances = shapely.distance(shapely.linestrings(wall_ends(walls)), shapely.Point(at))
    near = [int(index) for index in np.argsort(distances, kind="stable") if distances[index] <= _NEAR_WALL]
    tall = [i for i in near if walls[i].bottom <= opening.bottom + SLACK and walls[i].top >= opening.top - SLACK]
    if not tall:
        raise InputError(
            f"No wall within {_NEAR_WALL:g} m of {at} reaches from z = {opening.bottom:g} to {opening.top:g} m. "
            "Give a point on a wall, and heights that fit it."
        )
    wall = walls[tall[0]]
    offset = shapely.LineString([wall.start, wall.end]).project(shapely.Point(at)) - opening.width / 2
    if offset < -SLACK or offset + opening.width > wall.length + SLACK:
        raise InputError(
            f"An opening {opening.width:g} m wide, centred at {at}, runs past the end of the wall from {wall.start} "
            f"to {wall.end}. Move it, or make it narrower."
        )
    cut = replace(wall, openings=(*wall.openings, replace(opening, offset=round(offset, 9))))
    return (*walls[: tall[0]], cut, *walls[tall[0] + 1 :])


def with_hole(slabs: Sequence[Slab], outline: Ring, z: float) -> tuple[Slab, ...]:
    hole = shapely.Polygon(outline)
    hit = [abs(slab.z - z) < 1e-3 and (slab_shape(slab) & hole).area > 0 for slab in slabs]
    if not any(hit):
        heights = ", ".join(f"{height:g}" for height in sorted({slab.z for slab in slabs})) or "none"
        raise InputError(f"No slab at z = {z:g} m lies under the hole. Check its outline; slab heights: {heights}.")
    return tuple(
        part
        for slab, cut in zip(slabs, hit, strict=True)
        for part in (slabs_over(slab_shape(slab) - hole, slab) if cut else [slab])
    )


def raised(part: Any, rise: float) -> Any:
    """Any part of a plan, moved up. Rounding lets one storey's top be exactly the next one's bottom."""
    changes = {name: round(getattr(part, name) + rise, 9) for name in ("bottom", "top", "z") if hasattr(part, name)}
    if hasattr(part, "openings"):
        changes["openings"] = tuple(raised(opening, rise) for opening in part.openings)
    if hasattr(part, "position"):
        changes["position"] = (*part.position[:2], round(part.position[2] + rise, 9))
    return replace(part, **changes)


def joined_slabs(lower: Sequence[Slab], upper: Sequence[Slab]) -> list[Slab]:
    """Where a ceiling and the floor above it coincide, the floor remains, with the holes of both."""

    def at(slabs: Sequence[Slab], z: float) -> list[Slab]:
        return [slab for slab in slabs if abs(slab.z - z) < SLACK]

    slabs = []
    for slab in lower:
        floors = [shapely.Polygon(floor.outline) for floor in at(upper, slab.z)]
        slabs += slabs_over(slab_shape(slab) - shapely.union_all(floors), slab) if floors else [slab]
    for slab in upper:
        holes = [shapely.Polygon(hole) for ceiling in at(lower, slab.z) for hole in ceiling.holes]
        slabs += slabs_over(slab_shape(slab) - shapely.union_all(holes), slab) if holes else [slab]
    return slabs
