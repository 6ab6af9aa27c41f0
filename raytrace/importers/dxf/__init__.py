"""Floor plans in DXF, as text or binary."""

from pathlib import Path

import numpy as np

from raytrace.errors import InputError
from raytrace.importers.drawing import Drawing, ImportOptions
from raytrace.importers.dxf import fittings, floors
from raytrace.importers.dxf.scale import choose_unit
from raytrace.importers.dxf.selection import Selection, listing, select
from raytrace.importers.dxf.sheet import Layer, plan_view, read_sheet
from raytrace.importers.dxf.spacing import door_swings, measure
from raytrace.importers.dxf.walls import MAX_WALL_LINES, Keep, find_walls, nearest_names
from raytrace.importers.layer_names import Role
from raytrace.plan.elements import Wall
from raytrace.plan.geometry.centrelines import Centreline

_HEIGHT = 3.0
_LEAF = (0.4, 1.6)


def read(path: Path, options: ImportOptions) -> Drawing:
    try:
        return _read(path, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def _read(path: Path, options: ImportOptions) -> Drawing:
    sheet = read_sheet(path)
    selection = select(sheet, options.layers)
    used = {layer.name for layer in selection.walls + selection.fittings}
    strokes = np.concatenate([layer.strokes for layer in selection.walls])
    others = [layer for layer in sheet.layers if layer.role is Role.UNKNOWN and not layer.hidden]
    swings = door_swings(list({layer.name: layer for layer in selection.walls + selection.fittings + others}.values()))
    unit, why = choose_unit(sheet, measure(plan_view(strokes)), swings, options.unit)

    taken = "Room outlines" if selection.rooms else "Walls"
    notes = [f"{taken} come from these layers, {selection.reason}: {listing(selection.walls)}.", why]
    if selection.doubtful:
        notes.append(f"Not taken, though drawn like walls: {listing(selection.doubtful)}. Add them with --layers.")
    keep = _choose_floor(strokes * unit, _lines(selection.fittings, unit, lambda all_: all_), options, notes)
    radius = np.linalg.norm(swings[:, 1] - swings[:, 0], axis=1) * unit
    swings = swings[(radius > _LEAF[0]) & (radius < _LEAF[1])] * unit
    height = options.wall_height or _HEIGHT
    walls = find_walls(selection, unit, keep, swings, height, notes)
    if not walls:
        raise InputError(f"no walls were found on {listing(selection.walls)}. Check --layers, --unit and --crop. {why}")
    walls = _with_fittings(walls, selection, unit, keep, swings, notes)
    if options.wall_height is None:
        notes.append(f"The drawing gives no heights: walls are {height:g} m high (--wall-height).")
    if rest := [layer for layer in sheet.layers if layer.name not in used]:
        notes.append(f"Left out: text, dimensions and the layers {listing(rest)}.")
    return Drawing(walls=walls, notes=notes + sheet.notes)


def _lines(layers: list[Layer], unit: float, keep: Keep) -> np.ndarray:
    return np.vstack([np.empty((0, 4)), *(plan_view(keep(layer.strokes * unit)) for layer in layers)])


def _choose_floor(strokes: np.ndarray, symbols: np.ndarray, options: ImportOptions, notes: list[str]) -> Keep:
    """A filter for the strokes of the floor that the options pick; an error if there are several and they pick none."""
    low, high = np.full(3, -np.inf), np.full(3, np.inf)
    storey = str(options.storey).strip() if options.storey is not None else ""
    if heights := floors.levels(strokes):
        if storey not in map(str, range(1, len(heights) + 1)):
            choices = ", ".join(f"--storey {k} (z = {z:g} m)" for k, z in enumerate(heights, 1))
            raise InputError(f"walls are drawn at {len(heights)} heights. Choose one: {choices}.")
        z = heights[int(storey) - 1]
        low[2], high[2] = z - 0.1, z + 1.9
        notes.append(f"Only the floor drawn at z = {z:g} m was read; it stands at z = 0 in the plan.")
    elif options.crop is None and len(strokes) <= MAX_WALL_LINES:
        parts = floors.separate_parts(np.vstack([plan_view(strokes), symbols]))
        if len(parts) > 1 and storey in map(str, range(1, len(parts) + 1)):
            box = parts[int(storey) - 1]
            low[:2], high[:2] = box[:2] - 0.5, box[2:] + 0.5
            notes.append(f"Only part {storey} of the {len(parts)} on the sheet was read ({floors.crop_option(box)}).")
        elif floors.look_like_floors(parts) or (len(parts) > 1 and storey):
            raise floors.side_by_side(parts)
        elif storey not in ("", "1"):
            raise InputError(f"the sheet holds one floor, so there is no storey {storey!r}. Leave --storey out.")
        elif len(parts) > 1:
            notes.append(
                f"The walls stand in {len(parts)} separate groups, read as buildings on one site. If they are floors, "
                f"choose one: {' or '.join(floors.crop_option(box) for box in parts)}."
            )
    if options.crop is not None:
        # The margin keeps both faces of a wall on the box's edge; the exact cut is made later.
        low[:2], high[:2] = np.subtract(options.crop[:2], 1.5), np.add(options.crop[2:], 1.5)
    return lambda found: found[((found.max(axis=1) >= low) & (found.min(axis=1) <= high)).all(axis=1)]


def _with_fittings(
    walls: list[Wall], selection: Selection, unit: float, keep: Keep, swings: np.ndarray, notes: list[str]
) -> list[Wall]:
    glazed = [layer for layer in selection.fittings if layer.role is not Role.DOOR]
    doors = _lines([layer for layer in selection.fittings if layer.role is Role.DOOR], unit, keep)
    parts = [_lines([layer], unit, keep) for layer in glazed]
    glazing = np.vstack([np.empty((0, 4)), *parts])
    if len(doors) + len(glazing) > 3 * MAX_WALL_LINES:
        raise InputError(
            f"the door and glazing layers hold over {3 * MAX_WALL_LINES:,} lines. Keep a part with --crop."
        )
    names = [layer.name for layer, part in zip(glazed, parts, strict=True) for _ in part]
    panes = glazing[fittings.outside_swings(glazing, swings)]
    symbols = fittings.Symbols(
        swings, doors[fittings.outside_swings(doors, swings)], panes, np.vstack([doors, glazing])
    )
    fitted, bridged = fittings.fit(walls, symbols)
    free = [Centreline((a, b), (c, d), None) for a, b, c, d in fittings.glass_lines(panes, fitted).tolist()]
    glass = [
        Wall(line.start, line.end, 0.0, walls[0].top, "glass", layer=name)
        for line, name in zip(free, nearest_names(free, glazing, names), strict=True)
    ]

    found = [opening.material for wall in fitted for opening in wall.openings]
    if selection.fittings:
        notes.append(f"Doors and glazing come from the layers {listing(selection.fittings)}.")
    if found:
        notes.append(
            f"{found.count('wood')} doors (taken as shut, wooden and {fittings.DOOR_TOP} m high) and "
            f"{found.count('glass')} windows (glass from {fittings.SILL} to {fittings.WINDOW_TOP} m) were set "
            f"in walls, bridging {bridged:.1f} m of gaps. Other gaps stay open."
        )
    else:
        notes.append("No door or window symbols were found in the walls; gaps between walls stay open.")
    if glass:
        notes.append(
            f"{sum(wall.length for wall in glass):.1f} m of glazing in no wall became full-height glass walls."
        )
    return fitted + glass
