"""Pictures of plans, and ROS occupancy maps."""

import math
from pathlib import Path

import numpy as np

from raytrace._io.safe_xml import sibling
from raytrace.errors import InputError
from raytrace.importers.drawing import Drawing, ImportOptions
from raytrace.importers.raster import ros
from raytrace.importers.raster.drawn import trace
from raytrace.importers.raster.ink import SMALLEST_PIECE, find_ink, sort_ink
from raytrace.importers.raster.picture import as_backdrop, open_picture

WALL_HEIGHT = 3.0
_WORKING_PIXELS = 8_000_000
_FINEST, _COARSEST = 0.02, 0.5
_MAX_INK = 0.35


def read(path: Path, options: ImportOptions) -> Drawing:
    if options.layers or options.storey is not None:
        raise InputError(f"{path}: a picture has no layers or storeys. Use --crop to keep a part of it.")
    top = options.wall_height or WALL_HEIGHT
    if path.suffix.lower() in (".yaml", ".yml"):
        drawing = ros.read_map(path, options, top)
    elif description := _map_beside(path):
        drawing = ros.read_map(description, options, top, path)
    else:
        drawing = _read_picture(path, options, top)
    if not drawing.walls:
        raise InputError(f"{path}: no walls were found in the picture. Check --unit, which is the metres in one pixel.")
    return drawing


def _map_beside(picture: Path) -> Path | None:
    for suffix in (".yaml", ".yml"):
        try:
            path = sibling(picture, f"./{picture.stem}{suffix}")
            if str(ros.description(path)["image"]).endswith(picture.name):
                return path
        except InputError:
            continue
    return None


def _read_picture(path: Path, options: ImportOptions, top: float) -> Drawing:
    picture = open_picture(path)
    unit, (columns, rows) = options.unit, picture.size
    if unit is None or unit > _COARSEST or unit * max(columns, rows) < 2.0:
        cause = "a picture gives no scale" if unit is None else f"at {unit:g} m a pixel no wall can be told apart"
        raise InputError(
            f"{path}: {cause}. Give --unit with the metres in one pixel: a known length over its length in pixels. "
            f"The picture is {columns} x {rows} pixels; if it is 30 m across, that is --unit {30 / columns:.4g}."
        )
    ink = find_ink(np.asarray(picture.convert("L")))
    if ink.mean() > _MAX_INK:
        raise InputError(
            f"{path}: {ink.mean():.0%} of the picture is ink, so it is a photograph or a rendering. "
            "Give a clean line drawing, cropped to the plan."
        )
    step = max(math.ceil(math.sqrt(ink.size / _WORKING_PIXELS)), math.floor(_FINEST / unit), 1)
    if step > 1:
        # Any ink in a block inks it, so that fine lines stay whole. The lower left corner stays in place.
        ink = np.pad(ink, ((-rows % step, 0), (0, -columns % step)))
        ink = ink.reshape(len(ink) // step, step, -1, step).max(axis=(1, 3))
    walls, source = trace(sort_ink(ink, unit * step), unit * step, top)
    notes = [
        f"Walls are traced from {source}, {top:g} m high (--wall-height). Compare the preview with the picture.",
        f"The unit is {unit:g} m a pixel, as given, so the picture is {columns * unit:.4g} x {rows * unit:.4g} m.",
        f"Left out: marks under {SMALLEST_PIECE:g} m, other thin or curved lines (text, door swings, furniture), and "
        "what lies outside the building. Doorways stay open.",
    ]
    if windows := sum(len(wall.openings) for wall in walls):
        notes.append(f"{windows} gaps that thin lines run across were taken as windows.")
    return Drawing(walls=walls, backdrop=as_backdrop(picture, (0.0, 0.0, columns * unit, rows * unit)), notes=notes)
