"""The walls that pass through the cells of a map."""

from weakref import WeakKeyDictionary

import numpy as np

from raytrace.kernels.cells import CUT, Cuts, measure_shown
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Geometry
from raytrace.kernels.smoothing import Neighbours
from raytrace.kernels.tolerances import RECEIVER_SHIFT
from raytrace.tracing.geometry.building import Building
from raytrace.tracing.geometry.panels import patch_columns
from raytrace.tracing.geometry.tiling import column_ends, pieces_in_grid
from raytrace.tracing.indexing import ranges

_ON_BORDER = 1e-7
"""Of a cell's side: a wall this near to a border runs along it, and divides nothing."""
_latest: WeakKeyDictionary[Building, tuple[tuple, tuple[Cuts, Neighbours]]] = WeakKeyDictionary()


def walls_at(geometry: Geometry, z: float) -> Array:
    """(n, 4): the ends of every stretch of wall that is not open at a height."""
    patches = geometry.patches
    return column_ends(geometry)[patch_columns(geometry.columns)[(patches["bottom"] <= z) & (z < patches["top"])]]


def find_cuts(walls: Array, corner: tuple[float, float], cell: float, columns: int, rows: int) -> Cuts:
    """For a grid whose lower left `corner` is in the coordinates of the `walls`."""
    walls, shape = (walls - np.tile(corner, 2)) / cell, np.array([columns, rows])
    owner, middles = pieces_in_grid(walls, shape)
    inside = ((middles > 0) & (middles < shape) & (np.abs(middles - np.rint(middles)) > _ON_BORDER)).all(axis=1)
    places = middles[inside].astype(int)
    order = np.argsort(numbers := places[:, 1] * columns + places[:, 0], kind="stable")
    # A centre that is on a wall takes the side that a receiver there would.
    centres = places[order] + 0.5 + np.array(RECEIVER_SHIFT[:2]) / cell
    starts = np.r_[0, np.cumsum(np.bincount(numbers, minlength=columns * rows))].astype(np.int32)
    x0, y0, x1, y1 = ends = (walls[owner[inside][order]] - np.tile(centres, 2)).T
    twice_area = x0 * y1 - y0 * x1
    normals = np.array([y1 - y0, x0 - x1]) / np.where(twice_area == 0, np.inf, twice_area)
    return Cuts(starts, np.ascontiguousarray(np.r_[centres.T, ends, normals].T).view(CUT).ravel())


def find_openings(
    walls: Array, corner: tuple[float, float], cell: float, columns: int, rows: int
) -> tuple[Array, Array]:
    """Flat maps that are 1 where no wall divides a cell's centre from the next to the east, or to the north."""
    ends = (walls - np.tile(np.add(corner, RECEIVER_SHIFT[:2]), 2)) / cell - 0.5
    openings = np.ones((rows, columns), np.float32), np.ones((rows, columns), np.float32)
    for lines, (u0, v0, u1, v1) in (openings[0], ends.T), (openings[1].T, ends.T[[1, 0, 3, 2]]):
        first, last = np.maximum(np.ceil(np.minimum(v0, v1)), 0), np.minimum(np.maximum(v0, v1), len(lines) - 1)
        counts = np.where(v0 == v1, 0, np.maximum(np.floor(last) - first + 1, 0)).astype(int)
        wall, line = np.repeat(np.arange(len(ends)), counts), ranges(first.astype(int), counts)
        before = np.floor(u0[wall] + (u1 - u0)[wall] * (line - v0[wall]) / (v1 - v0)[wall])
        inside = (before >= 0) & (before < lines.shape[1])
        lines[line[inside], before[inside].astype(int)] = 0
        lines[:, -1] = 0
    return openings[0].ravel(), openings[1].ravel()


def shown_shares(cuts: Cuts) -> Array:
    """For every cell, the share of its area that no wall divides from its centre."""
    shares, cells = np.ones(len(cuts.starts) - 1), np.flatnonzero(np.diff(cuts.starts))
    measure_shown(cuts, cells.astype(np.uint32), parts := np.empty(len(cells)))
    shares[cells] = parts
    return shares


def walls_in_grid(
    building: Building, z: float, corner: tuple[float, float], cell: float, columns: int, rows: int
) -> tuple[Cuts, Neighbours]:
    """The latest answer is kept with the building, since a drag or a search asks for the same grid again and again."""
    key, latest = (z, corner, cell, columns, rows), _latest.get(building)
    if latest is not None and latest[0] == key:
        return latest[1]
    walls = walls_at(building.geometry, z)
    cuts = find_cuts(walls, *key[1:])
    answer = cuts, Neighbours(columns, *find_openings(walls, *key[1:]), shown_shares(cuts).astype(np.float32))
    _latest[building] = key, answer
    return answer
