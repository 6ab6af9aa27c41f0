"""Which ink is wall. Walls are filled bands or pairs of close lines; text, swings and furniture are thin or apart."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.filters import threshold_otsu
from skimage.morphology import disk

from raytrace.importers.raster.masks import depth_at, full_blocks, spread

THINNEST_BAND = 0.07
WIDEST_HOLLOW = 0.35
WIDEST_BAND = 1.0
SMALLEST_PIECE = 1.0
_TOUCHING = np.ones((3, 3), dtype=bool)


class Ink(NamedTuple):
    """`bands` are thick enough to be walls. `solid` is the part of them that is filled, and `lines` the thin ink."""

    everything: np.ndarray
    bands: np.ndarray
    lines: np.ndarray
    solid: np.ndarray


def find_ink(grey: np.ndarray) -> np.ndarray:
    """Dark on light, or light on dark where that is the rarer."""
    if grey.min() == grey.max():
        return np.zeros(grey.shape, dtype=bool)
    counts = np.bincount(grey.ravel(), minlength=256)
    threshold = threshold_otsu(hist=counts)
    ink = grey <= threshold
    if ink.mean() > 0.6:
        return ~ink
    # Where rooms are tinted, the first split is between tint and paper. A photograph has no such even tone.
    if ink.mean() > 0.3 and counts.max() > 0.1 * grey.size and np.count_nonzero(counts[: threshold + 1]) > 1:
        return grey <= threshold_otsu(hist=counts[: threshold + 1])
    return ink


def sort_ink(ink: np.ndarray, pixel: float) -> Ink:
    """`pixel` is in metres."""
    drawn = large_pieces(ink, SMALLEST_PIECE / pixel)
    # A band is wider than the finest pen, however coarse the picture.
    width = max(3, round(THINNEST_BAND / pixel) | 1)
    hollows = _hollows(drawn, pixel)
    bands = _as_wide_as(drawn | hollows, width)
    # Stair treads and shelves fill up into blocks that no wall is as wide as.
    core = _deeper_than(bands, WIDEST_BAND / 2 / pixel)
    if len(core):
        paper = np.argwhere(hollows)
        near = np.isfinite(KDTree(core).query(paper, distance_upper_bound=0.75 * WIDEST_BAND / pixel)[0])
        labels, _ = ndimage.label(hollows)
        hollows &= ~np.isin(labels, np.unique(labels[tuple(paper[near].T)]))
        bands = _as_wide_as(drawn | hollows, width)
    bands = large_pieces(bands, 0.5 / pixel)
    solid = _as_wide_as(drawn, width) & bands
    return Ink(drawn, bands, drawn & ~spread(bands), solid)


def _as_wide_as(mask: np.ndarray, width: int) -> np.ndarray:
    pen = _TOUCHING if width == 3 else disk(width // 2)
    return spread(~spread(~mask, pen), pen)


def _deeper_than(mask: np.ndarray, radius: float) -> np.ndarray:
    """The (row, column) of each such pixel. The tile that holds one is full, so only those tiles are measured."""
    side = max(1, int(radius / 1.5))
    tiles = np.argwhere(full_blocks(mask, side))
    pixels = (side * tiles[:, None] + np.argwhere(np.ones((side, side)))).reshape(-1, 2)
    return pixels[depth_at(mask, pixels) > radius]


def large_pieces(mask: np.ndarray, extent: float) -> np.ndarray:
    labels, _ = ndimage.label(mask, _TOUCHING)
    sizes = [np.hypot(*(side.stop - side.start for side in box)) for box in ndimage.find_objects(labels)]
    return (np.array([0.0, *sizes]) >= max(extent, 1e-9))[labels]


def _hollows(ink: np.ndarray, pixel: float) -> np.ndarray:
    """The paper inside double lines: closed, narrow, and much longer than wide."""
    labels, count = ndimage.label(~ink)
    area = np.bincount(labels.ravel())
    # Paper that holds a square twice as wide as any hollow is a room, and need not be measured.
    side = 2 * math.ceil(WIDEST_HOLLOW / pixel) + 1
    narrow = np.arange(count + 1) > 0
    rows, columns = np.nonzero(full_blocks(~ink, side))
    narrow[labels[rows * side, columns * side]] = False
    pixels = np.argwhere(narrow[labels])
    depth = depth_at(~ink, pixels[np.argsort(labels[tuple(pixels.T)], kind="stable")])
    hollow = np.zeros(count + 1, dtype=bool)
    for label, inside in zip(np.flatnonzero(narrow), np.split(depth, np.cumsum(area[narrow]))[:-1], strict=True):
        # A junction is wider than the walls that meet in it, so the widest few pixels do not count.
        width = 2 * np.quantile(inside, 0.95) if inside.max() * pixel < WIDEST_HOLLOW else np.inf
        hollow[label] = width * pixel <= WIDEST_HOLLOW and area[label] > 2.5 * width**2
    return hollow[labels]
