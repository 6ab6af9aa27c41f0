"""Clutter zones in packs of near neighbours, whose boxes a fan tests at once."""

import math

import numpy as np

from raytrace.kernels.clutter import BOXES, Clutter
from raytrace.kernels.fans import LANES
from raytrace.kernels.jit import Array
from raytrace.kernels.tolerances import FAR

_MARGIN, _ROUNDING = 1e-3, 1e-6
"""Boxes grow by these metres, and by this share of their coordinates, to cover the rounding to float32."""


def _packed(boxes: Array) -> Array:
    """Boxes (n, 4) as records. The rest of the last record is a point that no ray reaches."""
    padded = np.full((-(-len(boxes) // LANES) * LANES, 4), 100 * FAR, np.float32)
    padded[: len(boxes)] = boxes
    return np.ascontiguousarray(padded.reshape(-1, LANES, 4).transpose(0, 2, 1)).reshape(-1).view(BOXES)


def index_zones(zones: Array, outlines: Array) -> Clutter:
    """The packs are those of a sort-tile-recursive tree: slices along x, each cut up along y."""
    slices = np.argsort(np.argsort(zones["x0"] + zones["x1"])) // (LANES * max(round(math.sqrt(len(zones) / LANES)), 1))
    zones = zones[np.lexsort((zones["y0"] + zones["y1"], slices))]
    boxes = np.column_stack([zones[name] for name in BOXES.names or ()])
    boxes += (_MARGIN + _ROUNDING * np.abs(boxes).max(initial=0)) * np.array([-1, -1, 1, 1])
    firsts = np.arange(0, len(zones), LANES)
    groups = np.c_[np.minimum.reduceat(boxes[:, :2], firsts), np.maximum.reduceat(boxes[:, 2:], firsts)]
    return Clutter(zones, outlines, _packed(boxes), _packed(groups))
