"""Walls and slabs cut into tiles, each side of which scatters from its middle."""

import math

import numpy as np

from raytrace.errors import InputError
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import SLAB_SCATTERING, WALL_SCATTERING, Geometry, record
from raytrace.kernels.surfaces import find_slabs
from raytrace.kernels.tolerances import EDGE_CLEARANCE
from raytrace.tracing.geometry.panels import column_spans, patch_columns
from raytrace.tracing.indexing import ranges

# `point` is just in front of the tile's middle. Its sides are `size` long, along `axis` and normal × axis.
TILE = record(
    point=("f8", 3), normal=("f8", 3), axis=("f8", 3), size=("f8", 2), surface="i4", finish="i4", kind="i4", number="i4"
)

MAX_TILES = 2_000_000
_USUAL_TILES, _SMALLEST = 4000, 0.25
_OFF_CENTRE = 0.5 + 1e-4 * math.e
"""Keeps a tile's middle off the walls that a regular plan would put under it."""


def _counts(rectangles: Array, size: float) -> Array:
    return np.ceil(rectangles / size * (1 - 1e-9)).astype(int)


def _dice(rectangles: Array, size: float) -> tuple[Array, Array, Array]:
    """Cut rectangles into tiles: each tile's rectangle, and its middle and size in that rectangle's own axes."""
    counts = _counts(rectangles, size)
    owner = np.repeat(np.arange(len(counts)), counts.prod(axis=1))
    cell = np.stack(np.divmod(ranges(np.zeros(len(counts), int), counts.prod(axis=1)), counts[owner, 1]), axis=1)
    sizes = rectangles[owner] / counts[owner]
    return owner, (cell + _OFF_CENTRE) * sizes, sizes


def _patch_spans(geometry: Geometry) -> tuple[Array, Array, Array]:
    """For each patch, its face and where it starts and ends along it."""
    columns, (face, starts) = geometry.columns, column_spans(geometry.faces, geometry.columns)
    column = patch_columns(columns)
    return face[column], starts[column], columns["end"][column]


def _rectangles(geometry: Geometry, rough: Array) -> tuple[Array, Array]:
    """The width and height of every patch, and of every slab's box: zero for those that scatter nothing."""
    (_, start, end), patches, slabs = _patch_spans(geometry), geometry.patches, geometry.slabs
    return (
        np.c_[end - start, patches["top"] - patches["bottom"]] * rough[patches["finish"], None],
        np.c_[slabs["x1"] - slabs["x0"], slabs["y1"] - slabs["y0"]] * rough[slabs["finish"], None],
    )


def _wall_tiles(geometry: Geometry, rectangles: Array, size: float) -> Array:
    (face, start, _), patches = _patch_spans(geometry), geometry.patches
    owner, middles, sizes = _dice(rectangles, size)
    tiles, faces, offset = np.zeros(len(owner), TILE), geometry.faces[face[owner]], start[owner] + middles[:, 0]
    z = patches["bottom"][owner] + middles[:, 1]
    tiles["point"] = np.stack([faces["x"] + offset * faces["ux"], faces["y"] + offset * faces["uy"], z], axis=1)
    tiles["axis"][:, 0], tiles["axis"][:, 1] = faces["ux"], faces["uy"]
    tiles["normal"][:, 0], tiles["normal"][:, 1] = -faces["uy"], faces["ux"]
    tiles["size"] = sizes
    tiles["surface"] = face[owner]
    tiles["finish"] = patches["finish"][owner]
    tiles["kind"] = WALL_SCATTERING
    return tiles


def _slab_tiles(geometry: Geometry, rectangles: Array, size: float) -> Array:
    slabs, levels = geometry.slabs, geometry.levels
    owner, middles, sizes = _dice(rectangles, size)
    level = np.repeat(np.arange(len(levels)), levels["last"] - levels["first"])[owner]
    points, found = middles + np.stack([slabs["x0"], slabs["y0"]], axis=1)[owner], np.empty(len(owner), np.int64)
    find_slabs(geometry, level, points, found)
    tiles = np.zeros(len(owner), TILE)
    tiles["point"], tiles["axis"], tiles["normal"] = np.c_[points, slabs["z"][owner]], (1, 0, 0), (0, 0, 1)
    tiles["size"] = sizes
    tiles["surface"] = level
    tiles["finish"] = slabs["finish"][owner]
    tiles["kind"] = SLAB_SCATTERING
    return tiles[found == owner]


def _usual_size(area: float) -> float:
    """The side that cuts an area into a few thousand tiles, though not over 2 m unless it is vast."""
    return max(min(max(math.sqrt(area / _USUAL_TILES), _SMALLEST), 2.0), math.sqrt(area / 500_000))


def make_tiles(geometry: Geometry, rough: Array, size: float | None) -> Array:
    """Both sides of every tile whose finish is `rough`."""
    walls, slabs = _rectangles(geometry, rough)
    both = np.vstack([walls, slabs])
    size = size or _usual_size(both.prod(axis=1).sum())
    if (count := _counts(both, size).prod(axis=1, dtype=float).sum()) > MAX_TILES:
        raise InputError(
            f"Tiles of {size:g} m would cut the plan into {count:,.0f}, and the limit is {MAX_TILES:,}. "
            "Give a larger `tile`."
        )
    fronts = np.concatenate([_wall_tiles(geometry, walls, size), _slab_tiles(geometry, slabs, size)])
    backs = fronts.copy()
    backs["normal"] *= -1
    backs["finish"] ^= 1
    tiles = np.concatenate([fronts, backs])
    tiles["point"] += EDGE_CLEARANCE * tiles["normal"]
    tiles["number"] = np.arange(len(tiles))
    return tiles
