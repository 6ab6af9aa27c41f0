"""What can be measured on a drawing before its unit is known: line spacing, doorways and door swings."""

from typing import NamedTuple

import numpy as np
import shapely

from raytrace.importers.dxf.sheet import Layer, plan_view
from raytrace.importers.layer_names import Role
from raytrace.plan.geometry.segments import cross
from raytrace.plan.geometry.wall_faces import axes, lines

_SAMPLES, _LONGEST = 300, 10_000
DOOR_ROLES = (Role.DOOR, Role.OPENING, Role.GLAZING)


class Spacing(NamedTuple):
    """In drawing units."""

    size: np.ndarray
    paired: float
    """The share of line length that has a close parallel line on one side only, as a wall's face has."""
    thickness: float | None
    doorway: float | None


def measure(segments: np.ndarray) -> Spacing:
    direction, length = axes(segments)
    keep = np.argsort(-length, kind="stable")[: min(_LONGEST, np.count_nonzero(length))]
    if not len(keep):
        return Spacing(np.zeros(2), 0.0, None, None)
    segments, direction, length = segments[keep], direction[keep], length[keep]
    low, high = (np.quantile(segments.reshape(-1, 2), q, axis=0, method="nearest") for q in (0.005, 0.995))
    # Sampling by length keeps caps and symbols from outvoting the faces.
    marks = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * length.sum()
    chosen, weights = np.unique(np.searchsorted(np.cumsum(length), marks), return_counts=True)
    tiny = 1e-3 * np.median(length[np.repeat(chosen, weights)])
    gaps, breaks = [], []
    for k, weight in zip(chosen, weights, strict=True):
        parallel = segments[np.abs(cross(direction[k], direction)) < 0.02].reshape(-1, 2, 2) - segments[k, :2]
        along, side = np.sort(parallel @ direction[k], axis=1), cross(direction[k], parallel.mean(axis=1))
        beside = side[(along[:, 0] < 0.7 * length[k]) & (along[:, 1] > 0.3 * length[k]) & (np.abs(side) > tiny)]
        near, far = sorted([np.min(beside[beside > 0], initial=np.inf), np.min(-beside[beside < 0], initial=np.inf)])
        evenly_spaced = far < 1.2 * near  # tiles, treads and hatching
        if near < 0.25 * length[k] and not evenly_spaced:
            gaps += [near] * weight
            in_line = along[np.abs(side) <= tiny]
            for ahead in (in_line[in_line[:, 1] > length[k] + tiny, 0] - length[k], -in_line[in_line[:, 0] < -tiny, 1]):
                if len(ahead) and 2.5 * near < ahead.min() < 15 * near:
                    breaks.append(ahead.min())
    paired = len(gaps) / _SAMPLES
    thickness = float(np.quantile(gaps, 0.6)) if paired > 0.5 else None
    doorway = float(np.quantile(breaks, 0.3)) if thickness and len(breaks) >= 8 else None
    return Spacing(high - low, paired, thickness, doorway)


def door_swings(layers: list[Layer]) -> np.ndarray:
    """(n, 3, 2) hinge and arc ends: quarter circles on door layers, or elsewhere with a leaf drawn from the hinge."""
    found = [np.empty((0, 3, 2))]
    for layer in layers:
        swings = layer.swings[:, :, :2]
        swings = swings[(swings[:, 0] != swings[:, 1]).any(axis=1)]
        if not len(swings) or layer.role is Role.OTHER:
            continue
        if layer.role not in DOOR_ROLES:
            strokes = plan_view(layer.strokes)
            radius = np.linalg.norm(swings[:, 1] - swings[:, 0], axis=1)
            arc, line = shapely.STRtree(lines(strokes)).query(
                shapely.points(swings[:, 0]), predicate="dwithin", distance=0.06 * radius
            )
            swings = swings[np.unique(arc[np.abs(axes(strokes)[1][line] / radius[arc] - 1) < 0.1])]
        found.append(swings)
    return np.concatenate(found)
