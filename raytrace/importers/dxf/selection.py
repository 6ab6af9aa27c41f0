"""Which layers hold the walls: those that the user names, those named for walls, or those drawn like walls."""

import shlex
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import combinations

import numpy as np
import shapely

from raytrace.errors import InputError
from raytrace.importers.dxf.sheet import Layer, Sheet, plan_view
from raytrace.importers.dxf.spacing import DOOR_ROLES, measure
from raytrace.importers.layer_names import Role, storey_mark
from raytrace.plan.geometry.wall_faces import axes

_LISTED = 40


@dataclass(frozen=True)
class Selection:
    walls: list[Layer]
    fittings: list[Layer]
    """Door, window and glazing layers."""
    reason: str
    rooms: bool = False
    """The layers hold room outlines, and the walls are the gaps between them."""
    guessed: bool = False
    """The layers may hold more than walls."""
    given: bool = False
    doubtful: list[Layer] = field(default_factory=list)
    """Other layers that might be walls."""


def select(sheet: Sheet, wanted: tuple[str, ...] | None) -> Selection:
    shown = [layer for layer in sheet.layers if not layer.hidden]
    fittings = [layer for layer in shown if layer.role in DOOR_ROLES]
    if wanted:
        chosen = _named(sheet, wanted)
        walls = [layer for layer in chosen if layer.role not in DOOR_ROLES] or chosen
        # Naming any door or glazing layer picks among them; naming none keeps them all.
        fittings = [layer for layer in chosen if layer.role in DOOR_ROLES] or fittings
        taken = {layer.name for layer in walls}
        rooms = all(layer.role in (Role.ROOM, Role.OUTLINE) and layer.rings for layer in walls)
        return Selection(walls, [layer for layer in fittings if layer.name not in taken], "as given", rooms, given=True)

    walls = [layer for layer in shown if layer.role is Role.WALL]
    walls += [layer for layer in shown if layer.role is Role.WALL_FILL and len(layer.fills)]
    unknown = [layer for layer in shown if layer.role is Role.UNKNOWN]
    if walls:
        _refuse_stacked_floors(walls)
        named = sum(map(_length, walls))
        rivals = [layer for layer in unknown if _length(layer) > 0.01 * named and _drawn_like_walls(layer, [layer])]
        if larger := [layer for layer in rivals if _length(layer) > 5 * named]:
            raise _undecided(sheet, "the layers named for walls hold far less than another drawn like walls", larger)
        return Selection(walls, fittings, "by their names", doubtful=rivals)
    if any(layer.role is Role.WALL for layer in sheet.layers):
        raise _undecided(sheet, "every layer named for walls is off or frozen")

    outlines = [layer for layer in shown if layer.role is Role.OUTLINE and layer.rings]
    rooms_by_name = [layer for layer in shown if layer.role is Role.ROOM and len(layer.rings) >= 2]
    tiled = [layer for layer in unknown if _tiles_a_floor(layer)]
    like_walls = [layer for layer in unknown if not _tiles_a_floor(layer) and _drawn_like_walls(layer, unknown)]
    if len(like_walls) == 1:
        return Selection(like_walls, fittings, "as the only one drawn in close parallel lines", guessed=True)
    if not like_walls and len(rooms_by_name or tiled) == 1:
        return Selection((rooms_by_name or tiled) + outlines, fittings, "as no layer holds walls", rooms=True)
    if len(unknown) == 1 and not rooms_by_name:
        return Selection(unknown, fittings, "as no other could hold walls", guessed=True)
    if not sheet.layers:
        raise InputError(" ".join(["the model space holds no lines.", *sheet.notes, "Export the plan itself."]))
    raise _undecided(sheet, "neither names nor geometry show which layers hold the walls", like_walls)


def listing(layers: list[Layer]) -> str:
    """Names with their counts of lines, the fullest first."""
    ranked = sorted(layers, key=lambda layer: -len(layer.strokes))
    text = ", ".join(
        f"{layer.name} ({len(layer.strokes)} lines{', hidden' * layer.hidden})" for layer in ranked[:_LISTED]
    )
    return text + (f" and {len(ranked) - _LISTED} more" if len(ranked) > _LISTED else "")


def _named(sheet: Sheet, wanted: tuple[str, ...]) -> list[Layer]:
    chosen: dict[str, Layer] = {}
    for name in wanted:
        pattern = name.strip().casefold()
        matches = [layer for layer in sheet.layers if layer.name.casefold() == pattern]
        matches = matches or [layer for layer in sheet.layers if fnmatchcase(layer.name.casefold(), pattern)]
        if not matches:
            raise _undecided(sheet, f"no layer named {name!r} holds lines")
        chosen |= {layer.name: layer for layer in matches}
    return list(chosen.values())


def _undecided(sheet: Sheet, cause: str, likely: list[Layer] | None = None) -> InputError:
    likely = likely or [layer for layer in sheet.layers if layer.role in (Role.WALL, Role.UNKNOWN)] or sheet.layers
    example = f", such as --layers {shlex.quote(max(likely, key=_length).name)}" if likely else ""
    return InputError(
        " ".join([f"{cause}. Name the wall layers{example}. The layers are: {listing(sheet.layers)}.", *sheet.notes])
    )


def _length(layer: Layer) -> float:
    return float(axes(plan_view(layer.strokes))[1].sum())


def _box(layer: Layer) -> shapely.Polygon:
    points = layer.strokes[:, :, :2].reshape(-1, 2)
    return shapely.box(*points.min(axis=0), *points.max(axis=0))


def _drawn_like_walls(layer: Layer, rivals: list[Layer]) -> bool:
    """Thin pairs of lines, long for the area that they cover, over a good part of the drawing."""
    spacing = measure(plan_view(layer.strokes))
    extent = np.median([_box(rival).length for rival in rivals]) / 4
    return (
        spacing.thickness is not None
        and spacing.size.min() > max(6 * spacing.thickness, 0.25 * extent)
        and _length(layer) > 2 * spacing.size.sum()
    )


def _tiles_a_floor(layer: Layer) -> bool:
    """Closed outlines that lie side by side and fill much of their hull, as rooms do."""
    if not 3 <= len(layer.rings) <= 5000:
        return False
    areas = shapely.make_valid([shapely.Polygon(ring[:, :2]) for ring in layer.rings])
    whole = shapely.union_all(areas)
    side_by_side = shapely.area(areas).sum() < 1.1 * whole.area
    return bool(side_by_side and whole.area > 0.5 * whole.convex_hull.area and whole.length > 0.3 * _length(layer))


def _refuse_stacked_floors(walls: list[Layer]) -> None:
    marked = [layer for layer in walls if storey_mark(layer.name)]
    for a, b in combinations(marked, 2):
        overlap = _box(a).intersection(_box(b)).area
        if storey_mark(a.name) != storey_mark(b.name) and overlap > 0.5 * min(_box(a).area, _box(b).area):
            raise InputError(
                "the wall layers seem to be different floors drawn on top of each other. Name those of one floor, "
                f"such as --layers {shlex.quote(a.name)}. They are: {listing(walls)}."
            )
