"""Walls seen from above, as arrays and shapely lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from raytrace.plan.elements import Ring, Slab, Wall, as_ring

TOUCHING = 1e-7


def wall_ends(walls: Sequence[Wall]) -> np.ndarray:
    """(walls, 2, 2): the start and the end of each."""
    return np.array([(*wall.start, *wall.end) for wall in walls], dtype=float).reshape(-1, 2, 2)


def wall_heights(walls: Sequence[Wall]) -> np.ndarray:
    """(2, walls): the bottoms and the tops."""
    return np.array([(wall.bottom, wall.top) for wall in walls], dtype=float).reshape(-1, 2).T


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def polygons_in(shape: Any, least_area: float = 1e-9) -> list[shapely.Polygon]:
    """The polygons in any result of a shapely operation, without its stray lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > least_area]


def rings_of(polygon: shapely.Polygon) -> tuple[Ring, tuple[Ring, ...]]:
    """The outline and the holes."""
    return as_ring(polygon), tuple(as_ring(hole.coords) for hole in polygon.interiors)


def slab_shape(slab: Slab) -> Any:
    """The area that a slab covers, even if its outline crosses itself or its holes reach the edge."""
    rings = [ring if len(ring) >= 3 else () for ring in (slab.outline, *slab.holes)]
    shapes = [shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False) for ring in rings]
    return shapes[0] - shapely.union_all(shapes[1:]) if slab.holes else shapes[0]
