"""Floors that stop on the face of a wall are continued to its centre line, where the wall is traced."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from raytrace.plan.elements import Slab, Wall
from raytrace.plan.geometry.segments import polygons_in, rings_of, slab_shape, wall_ends, wall_heights
from raytrace.plan.storeys import find_storeys

_CONTACT = 0.02
_FLOOR_DEPTH = 0.6
_HAIR = 1e-5


def reach_walls(slabs: Sequence[Slab], walls: Sequence[Wall]) -> tuple[list[Slab], list[str]]:
    """The slabs and a note. Without this, each floor of a solid model would have a slot all round it."""
    levels = [z for storey in find_storeys(walls, slabs) for z in (storey.floor, storey.ceiling)]
    by_height = defaultdict(list)
    for index, slab in enumerate(slabs):
        if any(abs(slab.z - z) <= _FLOOR_DEPTH for z in levels):
            by_height[slab.z].append(index)
    ends, (bottom, top) = wall_ends(walls), wall_heights(walls)
    lines = shapely.linestrings(ends)
    reach = np.array([(wall.thickness or 0) / 2 + _CONTACT for wall in walls])
    grown: dict[int, list[Slab]] = {}
    for z, members in by_height.items():
        shapes = {index: slab_shape(slabs[index]) for index in members}
        covered = shapely.union_all(list(shapes.values()))
        margin = covered.buffer(_HAIR)
        shapely.prepare(margin)
        bare = (bottom <= z + _FLOOR_DEPTH) & (top >= z - _FLOOR_DEPTH) & (reach > _CONTACT)
        bare[bare] = ~shapely.covers(margin, lines[bare])
        # Each half of a wall's body, from its centre line to just past one face.
        depths = np.concatenate([reach[bare], -reach[bare]])
        halves = shapely.buffer(np.tile(lines[bare], 2), depths, single_sided=True)
        tree = shapely.STRtree(halves)
        for index, shape in shapes.items():
            touched = tree.query(shape, "intersects")
            faces = shapely.intersection(halves[touched], shape)
            # Only a slab that runs along a face is continued, not one that a wall's end happens to touch.
            along = shapely.area(faces) > _CONTACT * np.abs(depths[touched])
            near = shapely.buffer(faces[along], np.abs(depths[touched][along]), join_style="mitre", cap_style="square")
            added = shapely.union_all(shapely.intersection(shapely.make_valid(near), halves[touched][along])) - covered
            if added.area > _CONTACT**2:
                added = shapely.union_all(polygons_in(added))
                covered |= added
                whole = shapely.make_valid((shape | added.buffer(1e-9, join_style="mitre")).simplify(1e-7))
                parts = map(rings_of, polygons_in(whole))
                grown[index] = [replace(slabs[index], outline=outline, holes=holes) for outline, holes in parts]
    result = [part for index, slab in enumerate(slabs) for part in grown.get(index, [slab])]
    return result, [f"Slabs that stop on a wall's face ({len(grown)}) were continued to its centre line."] * bool(grown)
