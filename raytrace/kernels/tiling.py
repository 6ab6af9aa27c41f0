"""The next wall on a fan's way, from square tiles that each list the columns of wall in them.

Most steps end in the tile where they began or the next, so this takes a fraction of the time of a walk down the BVH.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import greater, lesser, reciprocal
from raytrace.kernels.jit import Array, Record, inlined
from raytrace.kernels.layout import NOTHING, record
from raytrace.kernels.simd import bits, first_lane, load, smallest, where

PACKED = 8
"""Columns that are tested at once."""
_EACH = ("f8", PACKED)
# A column lies on the line x·uy − y·ux = `across`, where x·ux + y·uy is from `start` up to `end`.
PACK = record(ux=_EACH, uy=_EACH, across=_EACH, start=_EACH, end=_EACH, face=("i4", PACKED), column=("i4", PACKED))


class Tiling(NamedTuple):
    """The columns of tile i are in `packs[starts[i]:starts[i + 1]]`."""

    x0: float
    y0: float
    side: float
    across: int
    down: int
    starts: Array
    packs: Array


@inlined
def next_wall(tiling: Tiling, fan: Record, far: float) -> tuple[int, int, float]:
    """The first face before `far`, other than the one just left; its column; and its distance."""
    x, y, dx, dy = fan.x, fan.y, fan.dx, fan.dy
    scale = 1.0 / tiling.side
    u, v = (x - tiling.x0) * scale, (y - tiling.y0) * scale
    per_u, per_v = tiling.side * reciprocal(dx), tiling.side * reciprocal(dy)
    left, right, bottom, top = -u * per_u, (tiling.across - u) * per_u, -v * per_v, (tiling.down - v) * per_v
    start = greater(greater(lesser(left, right), lesser(bottom, top)), 0.0)
    end = lesser(greater(left, right), greater(bottom, top))
    face, column = NOTHING, NOTHING
    if not start < end:
        return face, column, far
    i = min(max(int(u + start * dx * scale), 0), tiling.across - 1)
    j = min(max(int(v + start * dy * scale), 0), tiling.down - 1)
    next_u, next_v = (i + (per_u > 0.0) - u) * per_u, (j + (per_v > 0.0) - v) * per_v
    step_i, step_j = 1 if per_u > 0.0 else -1, 1 if per_v > 0.0 else -1
    while True:
        tile = j * tiling.across + i
        index, last = tiling.starts[np.uint64(tile)], tiling.starts[np.uint64(tile + 1)]
        while index < last:
            pack = tiling.packs[np.uint64(index)]
            ux, uy = load(pack.ux), load(pack.uy)
            distance = (load(pack.across) - (x * uy - y * ux)) / (dx * uy - dy * ux)
            along = (x * ux + y * uy) + distance * (dx * ux + dy * uy)
            met = (distance > 0.0) & (along >= load(pack.start)) & (along < load(pack.end))
            distance = where(met & (load(pack.face) != fan.face), distance, math.inf)
            nearest = smallest(distance)
            lane, nearer = first_lane(bits(distance == nearest)), nearest < far
            face, column = pack.face[lane] if nearer else face, pack.column[lane] if nearer else column
            far, index = lesser(nearest, far), index + 1
        sideways, leave = next_u < next_v, lesser(next_u, next_v)
        i, j = i + (step_i if sideways else 0), j + (0 if sideways else step_j)
        if (leave >= far) | (np.uint64(i) >= np.uint64(tiling.across)) | (np.uint64(j) >= np.uint64(tiling.down)):
            return face, column, far
        next_u, next_v = next_u + (abs(per_u) if sideways else 0.0), next_v + (0.0 if sideways else abs(per_v))
