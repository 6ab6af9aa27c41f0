"""The walls of a drawn plan, from its sorted ink."""

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from raytrace.importers.raster.ink import Ink
from raytrace.importers.raster.strokes import centre_lines
from raytrace.plan.elements import Opening, Wall
from raytrace.plan.geometry.junctions import join_ends
from raytrace.plan.geometry.wall_edits import SILL_HEIGHT, WINDOW_TOP, ends, gaps_in_line, segments_of, without_repeats
from raytrace.plan.geometry.wall_faces import axes, components, lines

_SHORTEST_LINE = 1.5
_BESIDE = 0.45
_WIDEST_WINDOW = 4.0


def as_walls(segments: np.ndarray, widths: np.ndarray | None, pixel: float, rows: int, top: float) -> list[Wall]:
    """Pixels to metres from the picture's lower left corner, the longest wall first."""
    metres = (segments * (1, -1, 1, -1) + (0, rows, 0, rows)) * pixel
    thickness = [None] * len(metres) if widths is None else (widths * pixel).round(3).tolist()
    walls = [Wall(*ends(row), 0.0, top, "", width) for row, width in zip(metres, thickness, strict=True)]
    return sorted((wall for wall in walls if _length(wall) > pixel), key=lambda wall: -_length(wall))


def joined(walls: list[Wall], slack: float) -> list[Wall]:
    width = np.array([max(wall.thickness or 0.0, slack) + slack for wall in walls])
    segments, source = join_ends(segments_of(walls), width)
    moved = [replace(walls[k], start=ends(row)[0], end=ends(row)[1]) for row, k in zip(segments, source, strict=True)]
    return [wall for wall in moved if _length(wall) > 0.01]


def trace(ink: Ink, pixel: float, top: float) -> tuple[list[Wall], str]:
    """The walls, and a sentence on what they were traced from."""
    rows = len(ink.bands)
    bands = _bands(ink.bands, pixel, top)
    if bands and ink.solid.sum() > max(0.7 * ink.bands.sum(), ink.lines.sum() / 2):
        # Among filled walls, a hollow stretch in line with them is a window.
        filled = _bands(ink.solid, pixel, top)
        filled += _windows(filled, ink, pixel)
        walls = without_repeats([*filled, *bands], _BESIDE, shortest=_SHORTEST_LINE, keep=len(filled))
        return [*filled, *walls[len(filled) :]], "the filled bands"

    thin = [replace(wall, layer="lines") for wall in as_walls(centre_lines(ink.lines)[0], None, pixel, rows, top)]
    long = [wall for wall in thin if _length(wall) > _SHORTEST_LINE]
    if sum(map(_length, bands)) < 0.5 * sum(map(_length, long)):
        return _building(joined([*bands, *long, *_links(long, thin, 4 * pixel)], 2 * pixel)), "the long straight lines"
    # Dimension lines lie outside the building, and what stands free inside it is furniture.
    drawn = shapely.multilinestrings(lines(segments_of(bands)))
    inside = drawn.convex_hull.buffer(0.2)
    shapes = lines(segments_of(long))
    fixed = shapely.covers(inside, shapes) & shapely.dwithin(shapes, drawn, _BESIDE)
    long = [wall for wall, keep in zip(long, fixed, strict=True) if keep]
    walls = joined(without_repeats([*bands, *long], _BESIDE, shortest=_SHORTEST_LINE, keep=len(bands)), 2 * pixel)
    return walls, "the double lines, and the long single lines that meet them"


def _bands(mask: np.ndarray, pixel: float, top: float) -> list[Wall]:
    walls = [replace(wall, layer="bands") for wall in as_walls(*centre_lines(mask), pixel, len(mask), top)]
    # What is hardly longer than it is thick is a blob, and a short stroke inside a longer band is part of it.
    walls = [wall for wall in walls if _length(wall) > 0.8 * (wall.thickness or 0.0)]
    shapes = lines(segments_of(walls))
    bodies = shapely.buffer(shapes, np.array([wall.thickness for wall in walls], dtype=float) / 2 + 0.1)
    inner, outer = shapely.STRtree(bodies).query(shapes, predicate="within")
    absorbed = set(inner[outer < inner].tolist())
    walls = [wall for index, wall in enumerate(walls) if index not in absorbed]
    return _building(joined(without_repeats(walls, _BESIDE, shortest=0.4), 2 * pixel))


def _length(wall: Wall) -> float:
    return math.dist(wall.start, wall.end)


def _links(long: list[Wall], every: list[Wall], slack: float) -> list[Wall]:
    """The short lines that run from one long line to another."""
    short = [wall for wall in every if 0.3 < _length(wall) <= _SHORTEST_LINE]
    tips = shapely.points(segments_of(short).reshape(-1, 2))
    held = shapely.dwithin(tips, shapely.multilinestrings(lines(segments_of(long))), slack).reshape(-1, 2).all(axis=1)
    return [wall for wall, keep in zip(short, held, strict=True) if keep]


def _building(walls: list[Wall]) -> list[Wall]:
    """Leave out small groups outside the large ones (a title, a compass), and short marks that stand alone."""
    if not walls:
        return walls
    segments = segments_of(walls)
    shapes, length = lines(segments), axes(segments)[1]
    groups = components(len(walls), *shapely.STRtree(shapes).query(shapes, "dwithin", 0.15))
    totals = np.array([length[group].sum() for group in groups])
    large = [k for group, total in zip(groups, totals, strict=True) if total > 0.15 * totals.max() for k in group]
    hull = shapely.multilinestrings(shapes[large]).convex_hull.buffer(0.1)
    # A short piece between two doorways lines up with the wall that it is part of.
    gaps = lines(segments_of(gaps_in_line(walls, 2.0)))
    in_line = shapely.multilinestrings(gaps[shapely.dwithin(gaps, shapely.multilinestrings(shapes[large]), 0.01)])
    kept = []
    for group, total in zip(groups, totals, strict=True):
        long = total > _SHORTEST_LINE and length[group].max() > 1.0
        pier = len(group) < 3 and shapely.dwithin(shapes[group], in_line, 0.01).any()
        if (long or pier) and shapely.intersects(hull, shapes[group]).any():
            kept += group
    return [walls[k] for k in sorted(kept)]


def _windows(bands: list[Wall], ink: Ink, pixel: float) -> list[Wall]:
    """A gap in a band that thin lines run right across is a window, unless a door's swing stands beside it."""

    def inked(mask: np.ndarray, points: np.ndarray) -> np.ndarray:
        x, y = np.moveaxis(points, -1, 0) / pixel
        return ndimage.map_coordinates(mask, [len(mask) - y - 0.5, x - 0.5], order=0)

    windows = []
    for gap in gaps_in_line(bands, _WIDEST_WINDOW):
        width, half = _length(gap), (gap.thickness or 0.0) / 2 + pixel
        normal = np.subtract(gap.end, gap.start)[::-1] / width * (-1, 1)
        stations = np.linspace(gap.start, gap.end, 41)
        across = stations[:, None] + np.arange(-half, half, pixel / 2)[:, None] * normal
        # The arc of a swing passes the middle of the gap, less than one width away.
        beside = (
            stations[20] + np.outer([-1, 1], np.arange(half + 0.3 * width, width + half, pixel / 2))[..., None] * normal
        )
        spanned = inked(ink.everything, across).any(axis=1).all() and inked(ink.solid, stations).mean() < 0.3
        swing = width < 2.5 and inked(ink.lines, beside).any()
        if spanned and not swing and gap.top > WINDOW_TOP:
            windows.append(replace(gap, openings=(Opening(0.0, width, SILL_HEIGHT, WINDOW_TOP, "glass"),)))
    return windows
