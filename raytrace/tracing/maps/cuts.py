"""The walls that pass through the cells of a map."""

import numpy as np

from raytrace.kernels.cells import Cuts, measure_shown
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Geometry
from raytrace.kernels.tolerances import RECEIVER_SHIFT
from raytrace.tracing.geometry.panels import column_spans, patch_columns
from raytrace.tracing.indexing import ranges

_ON_BORDER = 1e-7
"""Of a cell's side: a wall this near to a border runs along it, and divides nothing."""


def walls_at(geometry: Geometry, z: float) -> Array:
    """(n, 4): the ends of every stretch of wall that is not open at a height."""
    columns, patches = geometry.columns, geometry.patches
    owner = patch_columns(columns)
    solid = owner[(patches["bottom"] <= z) & (z < patches["top"])]
    faces, starts = column_spans(geometry.faces, columns)
    faces, offsets = geometry.faces[faces[solid]], (starts[solid], columns["end"][solid])
    return np.column_stack([faces[axis] + offset * faces[f"u{axis}"] for offset in offsets for axis in "xy"])


def _pieces(walls: Array, shape: Array) -> tuple[Array, Array]:
    """Cut walls, given in cells, at the lines of a grid. Returns each piece's wall and its middle."""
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


def find_cuts(walls: Array, corner: tuple[float, float], cell: float, columns: int, rows: int) -> Cuts:
    """For a grid whose lower left `corner` is in the coordinates of the `walls`."""
    walls, shape = (walls - np.tile(corner, 2)) / cell, np.array([columns, rows])
    owner, middles = _pieces(walls, shape)
    inside = ((middles > 0) & (middles < shape) & (np.abs(middles - np.rint(middles)) > _ON_BORDER)).all(axis=1)
    places = middles[inside].astype(int)
    order = np.argsort(numbers := places[:, 1] * columns + places[:, 0], kind="stable")
    # A centre that is on a wall takes the side that a receiver there would.
    centres = places[order] + 0.5 + np.array(RECEIVER_SHIFT[:2]) / cell
    starts = np.r_[0, np.cumsum(np.bincount(numbers, minlength=columns * rows))].astype(np.int32)
    return Cuts(starts, walls[owner[inside][order]] - np.tile(centres, 2))


def shown_shares(cuts: Cuts) -> Array:
    """For every cell, the share of its area that no wall divides from its centre."""
    shares, cells = np.ones(len(cuts.starts) - 1), np.flatnonzero(np.diff(cuts.starts))
    measure_shown(cuts, cells, parts := np.empty(len(cells)))
    shares[cells] = parts
    return shares
