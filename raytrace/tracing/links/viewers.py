"""What a tree is asked to see: points and edges."""

import math

import numpy as np

from raytrace.kernels.beams import Beams
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NOTHING, Limits
from raytrace.kernels.tolerances import EDGE_CLEARANCE
from raytrace.kernels.views import POINT, STRIP, view_edges, view_points
from raytrace.tracing.links.storeys import Storeys
from raytrace.tracing.links.trees import Walk
from raytrace.tracing.medium import Medium

_POINTS_A_STRIP = 12
"""The number of strips is the root of the number of points over this, which balances searching against scanning."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_BEST_OF = {"low": np.minimum, "high": np.maximum, "reach": np.minimum, "transmissions": np.minimum}
_BEST_OF |= {"power": np.maximum, "grade": np.maximum, "entry": np.minimum, "family": np.maximum}


def less_turns(limits: Limits, turns: int) -> Limits:
    """What some diffractions or a scattering leave for reflections and transmissions."""
    left = limits.interactions - turns
    return Limits(left, min(limits.reflections, left), min(limits.transmissions, left))


def merged(views: Array) -> Array:
    """One view for each target and sequence of mirrors, in that order, with the kindest bounds of them all."""
    # One sort key: the target, above as much of the hash as fits.
    bits = np.uint64(24)
    keys = views["key"] >> bits | views["target"].astype(np.uint64) << (np.uint64(64) - bits)
    order = np.argsort(keys)
    views, keys = views.take(order), keys[order]
    if not (repeats := keys[1:] == keys[:-1]).any():
        return views
    firsts = np.flatnonzero(np.r_[True, ~repeats])
    kept = views.take(firsts)
    for name, best in _BEST_OF.items():
        kept[name] = best.reduceat(views[name], firsts)
    return kept


def by_entry(views: Array) -> Array:
    """Views in order of target and then, to within 1%, of entry. The order does not depend on how they came."""
    entries = np.ascontiguousarray(views["entry"][:, 0]).view(np.uint32).astype(np.uint64) >> np.uint64(16)
    marks = (views["key"] + np.ascontiguousarray(views["low"]).view(np.uint64) * _MIXER) >> np.uint64(37)
    return views.take(np.argsort(views["target"].astype(np.uint64) << np.uint64(42) | entries << np.uint64(27) | marks))


class PointViewer:
    """Receivers or tiles. A view's target is an index into `points`, which are those given, taken in `order`."""

    def __init__(
        self, walk: Walk, positions: Array, limits: Limits, efforts: tuple[Array | float, Array | float]
    ) -> None:
        self.limits, count = limits, len(positions)
        sizes = np.diff(np.linspace(0, count, max(math.isqrt(count // _POINTS_A_STRIP), 1) + 1).astype(int))
        by_y, strip = np.argsort(positions[:, 1], kind="stable"), np.repeat(np.arange(len(sizes)), sizes)
        self.order = by_y[np.lexsort((positions[by_y, 0], strip))]
        points = np.empty(count, POINT)
        points["x"], points["y"], points["z"] = positions.T
        points["relative"], points["absolute"] = efforts
        points["storey"] = walk.storeys.number_of(positions[:, 2])
        self.points, self.strips = points.take(self.order), np.zeros(len(sizes) + 1 if count else 1, STRIP)
        if count:
            self.strips["first"][1:] = ends = np.cumsum(sizes)
            self.strips["y0"][:-1], self.strips["y1"][:-1] = positions[by_y[[ends - sizes, ends - 1]], 1]

    def __call__(self, walk: Walk, chunk: Beams, out: Array) -> int:
        faces = walk.medium.building.geometry.faces
        return view_points(faces, walk.passage, chunk, walk.spacing, self.limits, self.points, self.strips, out)


def _edge_storeys(medium: Medium, storeys: Storeys) -> Array:
    """For each edge, the first of some `storeys` that it touches and the one after its last."""
    edges = medium.building.edges.edges
    # Two names for one build-up make a seam, and no edge.
    stacks = [(stack.permittivity, stack.thickness, stack.roughness) for stack in medium.stacks]
    shapes = edges[["wedge", "first", "second"]].tolist()
    real = np.array([n < 2 or b == NOTHING or stacks[a >> 1] != stacks[b >> 1] for n, a, b in shapes], bool)
    reach = np.where(edges["ez"], -EDGE_CLEARANCE, EDGE_CLEARANCE)
    low = storeys.number_of(edges["z"] - reach)
    high = storeys.number_of(edges["z"] + edges["ez"] * edges["length"] + reach)
    return np.clip(np.c_[low, high + 1], 0, len(storeys.followed)) * real[:, None]


class EdgeViewer:
    """Edges. A sampled tree gives each ray to one view, and any other lets neighbouring beams share them."""

    def __init__(self, walk: Walk, limits: Limits, sampled: bool) -> None:
        medium, self.limits, self.sampled = walk.medium, limits, sampled
        self.storeys = medium.cached(
            ("edge storeys", walk.storeys.in_use.tobytes()), lambda: _edge_storeys(medium, walk.storeys)
        )

    def __call__(self, walk: Walk, chunk: Beams, out: Array) -> int:
        building = walk.medium.building
        return view_edges(
            building.geometry.faces, walk.passage, chunk, walk.spacing, self.limits, *building.edges[:3], self.storeys,
            not self.sampled, np.empty(len(self.storeys), np.int64), out,
        )  # fmt: skip
