"""Grouping segments by the line that they lie on, and building a BVH over segments."""

from typing import NamedTuple

import numpy as np

from raytrace.kernels import bvh
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NODE, SEGMENT
from raytrace.kernels.tolerances import COINCIDENT

_PARALLEL = 1e-4
"""Radians: segments that differ by more are never compared."""
_CUT = -0.7654321
"""Directions are folded into the half turn that starts here, where no one draws a wall."""


class Line(NamedTuple):
    """Segments on one line. `spans` has the offsets of their starts and ends, from (x, y) along (ux, uy)."""

    x: float
    y: float
    ux: float
    uy: float
    members: list[int]
    spans: list[tuple[float, float]]


def _clusters(values: Array, groups: Array, gap: float) -> Array:
    """Labels that divide each group wherever its sorted values jump."""
    order = np.lexsort((values, groups))
    labels = np.zeros(len(values), np.intp)
    labels[order[1:]] = np.cumsum((np.diff(values[order]) > gap) | (np.diff(groups[order]) != 0))
    return labels


def group_by_line(ends: Array) -> list[Line]:
    """Group segments (n, 4) whose ends all lie within COINCIDENT of the line of the longest among them."""
    step = ends[:, 2:] - ends[:, :2]
    angle = (np.arctan2(step[:, 1], step[:, 0]) - _CUT) % np.pi + _CUT
    family = _clusters(angle, np.zeros(len(ends), np.intp), _PARALLEL)
    typical = (np.bincount(family, angle) / np.bincount(family))[family]
    # A first, loose sorting by distance from the origin keeps the exact comparison below from being quadratic.
    slack = 2 * COINCIDENT + 2 * np.abs(angle - typical).max(initial=0) * np.abs(ends).max(initial=0)
    nearby: dict[int, list[int]] = {}
    labels = _clusters(ends[:, 1] * np.cos(typical) - ends[:, 0] * np.sin(typical), family, slack).tolist()
    length = np.hypot(step[:, 0], step[:, 1])
    for index in np.argsort(-length, kind="stable").tolist():
        nearby.setdefault(labels[index], []).append(index)

    forward = np.where(step[:, 0] * np.cos(angle) + step[:, 1] * np.sin(angle) > 0, 1.0, -1.0)
    units, rows = (step * (forward / length)[:, None]).tolist(), ends.tolist()
    lines = []
    for remaining in nearby.values():
        while remaining:
            line, others = Line(*rows[remaining[0]][:2], *units[remaining[0]], [], []), []  # type: ignore[call-arg]
            x, y, ux, uy = line[:4]
            for index in remaining:
                x0, y0, x1, y1 = rows[index]
                if max(abs((y0 - y) * ux - (x0 - x) * uy), abs((y1 - y) * ux - (x1 - x) * uy)) <= COINCIDENT:
                    line.members.append(index)
                    line.spans.append(((x0 - x) * ux + (y0 - y) * uy, (x1 - x) * ux + (y1 - y) * uy))
                else:
                    others.append(index)
            lines.append(line)
            remaining = others
    return lines


def distinct(values: list[float]) -> list[float]:
    """Sorted values, without those within COINCIDENT of the one before."""
    kept: list[float] = []
    for value in sorted(values):
        if not kept or value - kept[-1] > COINCIDENT:
            kept.append(value)
    return kept


def segments_between(ends: Array) -> Array:
    segments = np.zeros(len(ends), SEGMENT)
    step = ends[:, 2:] - ends[:, :2]
    segments["x"], segments["y"], segments["length"] = ends[:, 0], ends[:, 1], np.hypot(step[:, 0], step[:, 1])
    segments["ux"], segments["uy"] = step.T / segments["length"]
    return segments


def ends_of(segments: Array) -> Array:
    x, y, length = segments["x"], segments["y"], segments["length"]
    return np.stack([x, y, x + segments["ux"] * length, y + segments["uy"] * length], axis=1)


def build_tree(segments: Array) -> tuple[Array, Array]:
    """A BVH's nodes, and the segments in the order of its leaves."""
    ends = ends_of(segments)
    boxes = np.hstack([np.minimum(ends[:, :2], ends[:, 2:]), np.maximum(ends[:, :2], ends[:, 2:])])
    order, nodes = np.arange(len(segments)), np.zeros(2 * len(segments) + 1, NODE)
    used = bvh.build(boxes, order, nodes, np.zeros(len(nodes), np.int64)) if len(segments) else 1
    return nodes[:used], segments[order]
