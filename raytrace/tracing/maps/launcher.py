"""What all the transmitters of a map share: the building as fans meet it, the grid and the settings."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.beams import BOX
from raytrace.kernels.deposit import Grid
from raytrace.kernels.flights import GAP, Floors
from raytrace.kernels.jit import Array
from raytrace.kernels.launch import World
from raytrace.kernels.smoothing import Neighbours
from raytrace.kernels.tolerances import FAR
from raytrace.tracing.maps.aiming import aim_of, mirror_images
from raytrace.tracing.maps.clutter import index_zones
from raytrace.tracing.medium import Medium

DEFAULT_ACCURACY_DB = 0.7
FINE_ACCURACY_DB = 0.3
"""A map that is asked to be this accurate is not smoothed at all, so that it can serve as a reference."""

_THROUGH_FLOOR_BAND = 0.07
_CLOSED_SHARE, _MIN_THROUGH, _MIN_AROUND = 0.9, 0.003, 0.02
_FOR_THE_PLAN, _FOR_THE_AREA = 8.0, 1.0
"""Rays aimed at each from afar, for one that is not. From outside, only those that meet one or the other count."""
_FEW_CELLS = 16
"""Two half maps of no more cells than this may agree by chance."""
_MIN_SMOOTHED_CELLS = 400
"""Fewer cannot tell a pattern from noise."""
_NO_PATTERN = np.zeros((0, 0, 2), np.complex64)


@dataclass(frozen=True)
class Launcher:
    """What all the transmitters of a map share."""

    medium: Medium
    grid: Grid
    neighbours: Neighbours
    antenna: Antenna | None
    diffractions: int
    scattering: bool
    accuracy_db: float
    seed: int
    spread_wanted: bool

    @property
    def has_few_cells(self) -> bool:
        return self.grid.rows * self.grid.columns <= _FEW_CELLS

    @property
    def is_small(self) -> bool:
        return self.grid.rows * self.grid.columns < _MIN_SMOOTHED_CELLS

    @property
    def smooths(self) -> bool:
        return self.accuracy_db > FINE_ACCURACY_DB and not self.is_small

    def distances(self, source: Array) -> Array:
        """From a point to the centre of each cell."""
        grid = self.grid
        x = grid.x0 + (np.arange(grid.columns) + 0.5) * grid.cell - source[0]
        y = grid.y0 + (np.arange(grid.rows) + 0.5) * grid.cell - source[1]
        return np.sqrt(x**2 + (y**2 + (grid.height - source[2]) ** 2)[:, None]).ravel()

    def targets(self, source: Array) -> list[tuple[Array, float]]:
        """The boxes [low or high, axis] of the map's band, its images and the plan, with the rays for each."""
        grid, building = self.grid, self.medium.building
        low = grid.x0, grid.y0, grid.height - grid.room_below
        high = grid.x0 + grid.columns * grid.cell, grid.y0 + grid.rows * grid.cell, grid.height + grid.room_above
        heights, boxes = building.storey_bounds[0][1:-1], [(np.array([low, high]), _FOR_THE_AREA)]
        images = mirror_images(boxes[0][0], source, building.geometry.faces)
        boxes += [(image, _FOR_THE_AREA / len(images)) for image in images]
        if len(heights):
            boxes.append((np.c_[building.bounds.reshape(2, 2), heights[[0, -1]]], _FOR_THE_PLAN))
        return boxes

    @cached_property
    def gaps(self) -> Array:
        building, target = self.medium.building, self.grid.gap
        heights = np.concatenate([[-FAR], building.heights, [FAR]])
        gaps = np.zeros(len(heights) - 1, GAP)
        gaps["bottom"], gaps["top"] = heights[:-1], heights[1:]
        # The rays that go far cross a floor at a slant, and lose more than its least. Where the floor leaves part of
        # the plan open, as between buildings, others go round it and lose nothing.
        through = self.medium.level_transmittance
        closed = building.areas >= _CLOSED_SHARE * np.prod(building.bounds[2:] - building.bounds[:2])
        passes = np.where(closed, np.maximum(through**1.6, _MIN_THROUGH), np.maximum(through, _MIN_AROUND))
        passes = np.where(building.divides_storeys, passes, 1.0)
        depth = np.concatenate([[0], np.cumsum(np.log(passes))])
        gaps["importance"] = np.maximum(np.exp(-np.abs(depth - depth[target])), 1e-12)
        return gaps

    @property
    def edges(self) -> int:
        """The number that diffract."""
        return len(self.medium.building.edges.edges) if self.diffractions else 0

    @cached_property
    def has_edge(self) -> Array:
        return np.diff(self.medium.building.edges.starts) > 0

    def is_through_floor(self, source_gap: int) -> bool:
        return bool(self.medium.building.divides_storeys[slice(*sorted((source_gap, self.grid.gap)))].any())

    def band(self, source_gap: int) -> Grid:
        """The grid with its band thinned, so that its blur stays well below the accuracy asked for.

        Through a floor, which wall a ray meets turns on its height, so the field changes much faster with height.
        """
        grid = self.grid
        scale = math.sqrt(min(self.accuracy_db / DEFAULT_ACCURACY_DB, 1.0))
        most = _THROUGH_FLOOR_BAND if self.is_through_floor(source_gap) else math.inf
        thinnest, below, above = (min(room, most) * scale for room in (grid.thinnest, grid.room_below, grid.room_above))
        return grid._replace(thinnest=thinnest, room_below=below, room_above=above)

    def world(self, source: Array) -> World:
        medium, grid = self.medium, self.grid
        area = grid.x0, grid.y0, grid.x0 + grid.columns * grid.cell, grid.y0 + grid.rows * grid.cell
        corners = np.r_[medium.building.bounds, area, source[:2]].reshape(-1, 2)
        low, high = corners.min(axis=0) - 1, corners.max(axis=0) + 1
        pattern = _NO_PATTERN if self.antenna is None else aim_of(self.antenna).pattern
        extent = np.array([(*low, *high)], BOX)
        geometry = medium.building.geometry
        floors = Floors(geometry.levels, geometry.slabs, geometry.outlines, geometry.tiles, self.gaps)
        return World(
            medium.building.tiling, geometry.faces, geometry.columns, geometry.patches, floors, medium.table.ravel(),
            medium.cached("clutter", lambda: index_zones(*medium.zones)), medium.air_nepers, extent, pattern,
        )  # fmt: skip
