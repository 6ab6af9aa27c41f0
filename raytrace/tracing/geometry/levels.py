"""Slabs into levels, each with a grid of tiles that says at once what lies at most points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import LEVEL, MIXED, NOTHING, SLAB
from raytrace.kernels.tolerances import COINCIDENT
from raytrace.plan import Slab
from raytrace.tracing.geometry.faces import FinishOf
from raytrace.tracing.geometry.lines import segments_between

_TILES_ACROSS = 48


class Levels(NamedTuple):
    levels: Array
    slabs: Array
    outlines: Array
    tiles: Array
    rims: Array
    areas: Array
    """By level."""


def sides_of(ring: Array) -> Array:
    """(n, 4): the ends of a ring's sides."""
    sides = np.hstack([ring, np.concatenate([ring[1:], ring[:1]])])
    return sides[(sides[:, :2] != sides[:, 2:]).any(axis=1)]


def signed_area(sides: Array) -> float:
    return float(np.sum(sides[:, 0] * sides[:, 3] - sides[:, 2] * sides[:, 1])) / 2


def _tiles(shapes: list[list[Array]], first: int, low: Array, high: Array) -> Array:
    """The slab that covers each tile, where one does and no slab listed before it touches the tile."""
    xs, ys = np.linspace(low[0], high[0], _TILES_ACROSS + 1), np.linspace(low[1], high[1], _TILES_ACROSS + 1)
    boxes = shapely.box(xs[None, :-1], ys[:-1, None], xs[None, 1:], ys[1:, None])
    tiles = np.full(boxes.shape, NOTHING, np.int32)
    for index, rings in reversed(list(enumerate(shapes, first))):
        polygon = shapely.Polygon(rings[0][:, :2], [ring[:, :2] for ring in rings[1:]])
        shapely.prepare(polygon)
        x0, y0, x1, y1 = polygon.bounds
        near = np.ix_((ys[1:] >= y0) & (ys[:-1] <= y1), (xs[1:] >= x0) & (xs[:-1] <= x1))
        if polygon.is_valid:
            touched = np.where(shapely.intersects(polygon, boxes[near]), MIXED, tiles[near])
            tiles[near] = np.where(shapely.covers(polygon, boxes[near]), index, touched)
        else:
            tiles[near] = MIXED
    return tiles


def build_levels(slabs: Sequence[Slab], origin: Array, finish_of: FinishOf) -> Levels:
    heights: list[float] = []
    for z in sorted({slab.z for slab in slabs}):
        if not heights or z - heights[-1] > COINCIDENT:
            heights.append(z)
    members: list[list[Slab]] = [[] for _ in heights]
    for slab in slabs:
        members[int(np.searchsorted(heights, slab.z, "right")) - 1].append(slab)

    levels, records, areas = [], [], []  # type: ignore[var-annotated]
    outlines, owners, tiles = [np.zeros((0, 4))], [np.zeros(0, int)], [np.zeros(0, np.int32)]
    sides_so_far = tiles_so_far = 0
    for index, (z, level) in enumerate(zip(heights, members, strict=True)):
        shapes = [[sides_of(np.array(ring) - origin[:2]) for ring in (slab.outline, *slab.holes)] for slab in level]
        first = len(records)
        for slab, rings in zip(level, shapes, strict=True):
            sides, corners = np.vstack(rings), rings[0][:, :2]
            finish = finish_of(slab.material, slab.thickness)
            box = (*corners.min(axis=0), *corners.max(axis=0))
            records.append((*box, z - origin[2], finish, sides_so_far, sides_so_far + len(sides)))
            outlines.append(sides)
            owners.append(np.full(len(sides), index))
            sides_so_far += len(sides)
        boxes = np.array(records[first:])
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:4].max(axis=0)
        areas.append(sum(abs(signed_area(rings[0])) - sum(abs(signed_area(r)) for r in rings[1:]) for rings in shapes))
        fills_its_box = len(level) == 1 and areas[-1] >= np.prod(high - low) * (1 - 1e-12)
        grid = np.full((1, 1), first, np.int32) if fills_its_box else _tiles(shapes, first, low, high)
        scale = len(grid) / (high - low)
        levels.append((z - origin[2], *low, *scale, len(grid), tiles_so_far, first, len(records)))
        tiles.append(grid.ravel())
        tiles_so_far += grid.size

    rims = segments_between(np.vstack(outlines))
    rims["first"] = np.concatenate(owners)
    return Levels(
        np.array(levels, LEVEL),
        np.array(records, SLAB),
        np.vstack(outlines),
        np.concatenate(tiles),
        rims,
        np.array(areas),
    )
