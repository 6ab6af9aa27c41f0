"""A model's storeys, and the part of it that one of them holds."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ifcopenshell.util.placement import get_local_placement

from raytrace.errors import InputError
from raytrace.importers.drawing import Drawing
from raytrace.importers.picking import pick_storey
from raytrace.plan.elements import Wall

_FLOOR_DEPTH = 0.8


class Level(NamedTuple):
    z: float
    number: int
    name: str


def levels(model: Any, unit: float) -> list[Level]:
    """From the lowest up. Number 0 is the one whose stated elevation is nearest to zero."""
    found = []
    for storey in model.by_type("IfcBuildingStorey"):
        z = get_local_placement(storey.ObjectPlacement)[2, 3] if storey.ObjectPlacement else storey.Elevation or 0.0
        stated = z if storey.Elevation is None else storey.Elevation
        found.append((round(float(z) * unit, 4) + 0.0, stated * unit, storey.Name or ""))
    if len({z for z, _, _ in found}) == 1:
        # Some programs place every storey at the origin, and give its height only as its elevation.
        found = [
            (round(z + stated - found[0][1], 4) if len(found) > 1 else z, stated, name) for z, stated, name in found
        ]
    heights = sorted({z for z, _, _ in found})
    ground = heights.index(min(found, key=lambda level: abs(level[1]))[0]) if found else 0
    return sorted(Level(z, heights.index(z) - ground, name) for z, _, name in found)


def keep_storey(path: Path, drawing: Drawing, storeys: list[Level], wanted: str | int) -> None:
    """Keep what stands between the storey's floor and the next. Walls that pass through it are cut to it."""
    if not storeys:
        raise InputError(f"{path}: the model has no storeys. Leave --storey out.")
    named = [level for level in storeys if isinstance(wanted, str) and level.name.casefold() == wanted.casefold()]
    level = named[0] if named else storeys[pick_storey(path, wanted, [(n, name) for _, n, name in storeys])[0]]
    above = [other.z for other in storeys if other.z > level.z + 1.0]
    floor, ceiling = level.z, min(above, default=math.inf)
    drawing.slabs = [slab for slab in drawing.slabs if floor - _FLOOR_DEPTH < slab.z < ceiling + _FLOOR_DEPTH]
    low = min([floor, *(slab.z for slab in drawing.slabs)])
    high = max([ceiling, *(slab.z for slab in drawing.slabs)])
    drawing.walls = [
        _between(wall, low, high)
        for wall in drawing.walls
        if min(wall.top, ceiling) - max(wall.bottom, floor) > min(_FLOOR_DEPTH, (wall.top - wall.bottom) / 2)
    ]
    if not drawing.walls:
        others = ", ".join(f"{other.number} ({other.name!r})" for other in storeys if other != level)
        raise InputError(f"{path}: storey {level.name!r} has no walls. Give --storey one of: {others}.")
    drawing.notes.append(f"Only storey {level.number} ({level.name!r}) was kept; its floor is at z = {floor:g} m.")


def _between(wall: Wall, low: float, high: float) -> Wall:
    bottom, top = max(wall.bottom, low), min(wall.top, high)
    openings = tuple(
        replace(opening, bottom=max(opening.bottom, bottom), top=min(opening.top, top))
        for opening in wall.openings
        if min(opening.top, top) - max(opening.bottom, bottom) > 0.02
    )
    return replace(wall, bottom=bottom, top=top, openings=openings)
