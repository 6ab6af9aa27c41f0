"""Walls sorted into the square tiles of a grid."""

import math

import numpy as np

from raytrace.kernels.draws import GOLDEN
from raytrace.kernels.jit import Array, aligned
from raytrace.kernels.layout import NOTHING, Geometry
from raytrace.kernels.tiling import PACK, PACKED, Tiling
from raytrace.tracing.geometry.panels import column_spans
from raytrace.tracing.indexing import ranges

_NEIGHBOURS = 0.9 * PACKED
"""Tiles shrink until a column shares its tile with this many, on average, so that most tiles take one test."""
_MAX_TILES, _MAX_TILES_A_COLUMN = 2_000_000, 16
"""Beyond these, crossing empty tiles costs more than testing crowded ones."""


def pieces_in_grid(walls: Array, shape: Array) -> tuple[Array, Array]:
    """Cut walls (n, 4), given in cells, at the lines of a grid. Returns each piece's wall and its middle."""
    starts, steps, every = walls[:, :2], walls[:, 2:] - walls[:, :2], np.arange(len(walls))
    owners, shares = [every, every], [np.zeros(len(walls)), np.ones(len(walls))]
    for axis in range(2):
        low, high = np.sort(walls[:, axis::2], axis=1).T
        first, last = np.maximum(np.floor(low) + 1, 0), np.minimum(np.ceil(high) - 1, shape[axis])
        counts = np.maximum(last - first + 1, 0).astype(int)
        owners.append(owner := np.repeat(every, counts))
        shares.append((ranges(first.astype(int), counts) - starts[owner, axis]) / steps[owner, axis])
    owner, share = np.concatenate(owners), np.concatenate(shares)
    order = np.lexsort((share, owner))
    owner, share = owner[order], share[order]
    rows = np.flatnonzero(owner[1:] == owner[:-1])
    return owner[rows], starts[owner[rows]] + steps[owner[rows]] * ((share[rows] + share[rows + 1]) / 2)[:, None]


def column_ends(geometry: Geometry) -> Array:
    """(n, 4): the two ends of every column in plan."""
    owners, starts = column_spans(geometry.faces, geometry.columns)
    faces, offsets = geometry.faces[owners], (starts, geometry.columns["end"])
    return np.column_stack([faces[axis] + offset * faces[f"u{axis}"] for offset in offsets for axis in "xy"])


def build_tiling(geometry: Geometry) -> Tiling:
    ends = column_ends(geometry)
    if not len(ends):
        return Tiling(0.0, 0.0, 1.0, 1, 1, np.zeros(2, np.int32), aligned(0, PACK))
    low, high = ends.reshape(-1, 2).min(axis=0), ends.reshape(-1, 2).max(axis=0)
    side = 1.01 * float((high - low).max()) * min(4 / math.sqrt(len(ends)), 1)
    while True:
        # An irrational margin keeps walls off the tiles' borders.
        corner = low - side * GOLDEN / 200
        shape = ((high - corner) / side).astype(int) + 1
        column, middles = pieces_in_grid((ends - np.tile(corner, 2)) / side, shape)
        tile = np.minimum(middles.astype(int), shape - 1) @ [1, shape[0]]
        counts = np.bincount(tile, minlength=shape.prod())
        if counts[tile].mean() <= _NEIGHBOURS or 2 * len(counts) > min(_MAX_TILES, _MAX_TILES_A_COLUMN * len(ends)):
            break
        side /= math.sqrt(2)

    starts = np.r_[0, np.cumsum(-(-counts // PACKED))].astype(np.int32)
    column = column[np.argsort(tile, kind="stable")]
    slots = np.divmod(ranges(PACKED * starts[:-1].astype(int), counts), PACKED)
    owners, offsets = column_spans(geometry.faces, geometry.columns)
    faces, packs = geometry.faces[owners[column]], aligned(starts[-1], PACK)
    x, y, ux, uy = (faces[name] for name in ("x", "y", "ux", "uy"))
    along = x * ux + y * uy
    # An unused slot ends where it starts, so nothing meets it.
    packs["face"], packs["ux"] = NOTHING, 1.0
    fields = {"ux": ux, "uy": uy, "across": x * uy - y * ux, "face": owners[column], "column": column}
    for name, values in (
        fields | {"start": along + offsets[column], "end": along + geometry.columns["end"][column]}
    ).items():
        packs[name][slots] = values
    return Tiling(float(corner[0]), float(corner[1]), side, int(shape[0]), int(shape[1]), starts, packs)
