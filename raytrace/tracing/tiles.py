"""Walls and slabs cut into tiles, each side of which scatters from its middle."""

import math

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import SLAB_SCATTERING, WALL_SCATTERING, Geometry, record
from raytrace.kernels.surfaces import find_slabs
from raytrace.kernels.tolerances import EDGE_CLEARANCE
from raytrace.tracing.rays import ranges

# `point` is just in front of the tile's middle. Its sides are `size` long, along `axis` and normal × axis.
TILE = record(point=("f8", 3), normal=("f8", 3), axis=("f8", 3), size=("f8", 2), surface="i4", finish="i4", kind="i4")

_USUAL_TILES, _SMALLEST = 4000, 0.25
_OFF_CENTRE = 0.5 + 1e-4 * math.e
"""Keeps a tile's middle off the walls that a regular plan would put under it."""


def _dice(widths: Array, heights: Array, size: float) -> tuple[Array, Array, Array]:
    """Cut rectangles into tiles: each tile's rectangle, and its middle and size in that rectangle's own axes."""
    counts = np.ceil(np.stack([widths, heights], axis=1) / size - 1e-9).clip(1).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts.prod(axis=1))
    cell = np.stack(np.divmod(ranges(np.zeros(len(counts), int), counts.prod(axis=1)), counts[owner, 1]), axis=1)
    sizes = (np.stack([widths, heights], axis=1) / counts)[owner]
    return owner, (cell + _OFF_CENTRE) * sizes, sizes


def _patch_spans(geometry: Geometry) -> tuple[Array, Array, Array]:
    """For each patch, its face and where it starts and ends along it."""
    faces, columns = geometry.faces, geometry.columns
    by_column = np.argsort(faces["first"])
    face = np.repeat(by_column, (faces["last"] - faces["first"])[by_column])
    starts = np.r_[0.0, columns["end"]][: len(columns)]
    starts[faces["first"]] = 0.0
    column = np.repeat(np.arange(len(columns)), columns["last"] - columns["first"])
    return face[column], starts[column], columns["end"][column]


def _wall_tiles(geometry: Geometry, size: float) -> Array:
    (face, start, end), patches = _patch_spans(geometry), geometry.patches
    owner, middles, sizes = _dice(end - start, patches["top"] - patches["bottom"], size)
    tiles, faces, offset = np.zeros(len(owner), TILE), geometry.faces[face[owner]], start[owner] + middles[:, 0]
    z = patches["bottom"][owner] + middles[:, 1]
    tiles["point"] = np.stack([faces["x"] + offset * faces["ux"], faces["y"] + offset * faces["uy"], z], axis=1)
    tiles["axis"][:, 0], tiles["axis"][:, 1] = faces["ux"], faces["uy"]
    tiles["normal"][:, 0], tiles["normal"][:, 1] = -faces["uy"], faces["ux"]
    tiles["size"], tiles["surface"], tiles["finish"], tiles["kind"] = (
        sizes,
        face[owner],
        patches["finish"][owner],
        WALL_SCATTERING,
    )
    return tiles


def _slab_tiles(geometry: Geometry, size: float) -> Array:
    slabs, levels = geometry.slabs, geometry.levels
    owner, middles, sizes = _dice(slabs["x1"] - slabs["x0"], slabs["y1"] - slabs["y0"], size)
    level = np.repeat(np.arange(len(levels)), levels["last"] - levels["first"])[owner]
    points, found = middles + np.stack([slabs["x0"], slabs["y0"]], axis=1)[owner], np.empty(len(owner), np.int64)
    find_slabs(geometry, level, points, found)
    tiles = np.zeros(len(owner), TILE)
    tiles["point"], tiles["axis"], tiles["normal"] = np.c_[points, slabs["z"][owner]], (1, 0, 0), (0, 0, 1)
    tiles["size"], tiles["surface"], tiles["finish"], tiles["kind"] = (
        sizes,
        level,
        slabs["finish"][owner],
        SLAB_SCATTERING,
    )
    return tiles[found == owner]


def usual_size(geometry: Geometry) -> float:
    """The side that cuts a plan into a few thousand tiles, though never over 2 m."""
    (_, start, end), patches, slabs = _patch_spans(geometry), geometry.patches, geometry.slabs
    area = (end - start) @ (patches["top"] - patches["bottom"]) + (slabs["x1"] - slabs["x0"]) @ (
        slabs["y1"] - slabs["y0"]
    )
    return max(min(max(math.sqrt(area / _USUAL_TILES), _SMALLEST), 2.0), math.sqrt(area / 500_000))


def make_tiles(geometry: Geometry, size: float) -> Array:
    """Both sides of every tile, in order of x."""
    fronts = np.concatenate([_wall_tiles(geometry, size), _slab_tiles(geometry, size)])
    backs = fronts.copy()
    backs["normal"] *= -1
    backs["finish"] ^= 1
    tiles = np.concatenate([fronts, backs])
    tiles["point"] += EDGE_CLEARANCE * tiles["normal"]
    return tiles[np.argsort(tiles["point"][:, 0], kind="stable")]


def solid_angles(tiles: Array, towards: Array, distances: Array) -> Array:
    """The exact solid angle of each tile from a point, so that an antenna may be nearer to it than it is wide."""
    normal, axis = tiles["normal"], tiles["axis"]
    height, u, v = (distances * np.einsum("ij,ij->i", towards, unit) for unit in (normal, axis, np.cross(normal, axis)))
    total = np.zeros(len(tiles))
    for side_u in (-1, 1):
        for side_v in (-1, 1):
            a, b = side_u * tiles["size"][:, 0] / 2 - u, side_v * tiles["size"][:, 1] / 2 - v
            total += side_u * side_v * np.arctan2(a * b, height * np.sqrt(a * a + b * b + height * height))
    return np.maximum(total, 0)
