"""The diffracted paths of links: a tree of beams from each end, joined at the edges that they see."""

import math
import threading

import numpy as np

from raytrace.kernels.diffracted import KNOWN, TALLY, End, Job, find_images, join_views
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import MIXED, NOTHING, Limits, Rays
from raytrace.kernels.lift import IMAGE, OUT_OF_ROOM
from raytrace.kernels.views import VIEW, find_views
from raytrace.tracing.links.rays import empty_rays
from raytrace.tracing.links.search import Depth
from raytrace.tracing.links.specular import MOST_BATCH_EVENTS, MOST_IMAGES, estimates_for, new_route
from raytrace.tracing.links.trees import Beams, GrowingTree, Source, WorkLimit, storey_of
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import stop_if_cancelled

MOST_CANDIDATES = 2_000_000_000
_SLICE = 3_000_000
_SHALLOWER_DB = 12.0
"""A diffracted path is weak already, so each of its halves is searched less deeply than a specular path."""
_LIKELY_BOUNCES = {1: 3, 2: 1}
_VIEWS_FOR_DOUBLE = 12
"""For each decibel of depth, the strongest views from each end that a search by power joins edge to edge."""


def _less(limits: Limits, turns: int) -> Limits:
    left = limits.interactions - turns
    return Limits(left, min(limits.reflections, left), min(limits.transmissions, left))


def _merged(views: Array) -> Array:
    """One view for each edge and sequence of reflecting faces, in order of edge."""
    views = views.take(np.lexsort((views["key"], views["edge"])))
    firsts = np.flatnonzero(
        np.r_[True, (views["key"][1:] != views["key"][:-1]) | (views["edge"][1:] != views["edge"][:-1])]
    )
    merged = views.take(firsts[: len(views)])
    for names, best in ((("low", "reach", "transmissions"), np.minimum), (("high", "power"), np.maximum)):
        for name in names if len(views) else ():
            merged[name] = best.reduceat(views[name], firsts)
    return merged


def _pairs(depth: Depth | None) -> int:
    return int(2 ** (depth.beams_db / 8 + 3)) if depth else 2**62


def _ranked(views: Array, most: int) -> Array:
    """The strongest views of each edge, in order of edge."""
    views = views.take(np.lexsort((-views["power"] / (views["reach"] + 1) ** 2, views["edge"])))
    views["rank"] = rank = np.arange(len(views)) - np.searchsorted(views["edge"], views["edge"])
    return views.take(np.flatnonzero(rank < most))


def _strongest_first(views: Array, count: int | None = None) -> Array:
    return views.take(np.argsort(-views["power"] / (views["reach"] + 1) ** 2, kind="stable")[:count])


class DiffractedRays:
    """Finds them for one receiver at a time. Between two edges a path may cross walls and slabs, but not reflect."""

    def __init__(self, medium: Medium, source: Source, limits: Limits, diffractions: int) -> None:
        self.medium, self.source, self.limits = medium, source, limits
        self.diffractions, self.edges = min(diffractions, limits.interactions), medium.building.edges
        # Two names for one build-up make a seam, and no edge.
        stacks = [(stack.permittivity, stack.thickness, stack.roughness) for stack in medium.stacks]
        shapes = self.edges.edges[["wedge", "first", "second"]].tolist()
        self.usable = np.array([n < 2 or b == NOTHING or stacks[a >> 1] != stacks[b >> 1] for n, a, b in shapes], bool)
        self._from_source: dict[tuple[int, Depth | None, float], tuple[Beams, Array]] = {}
        self._last_images: dict[tuple, Array] = {}
        self._lock = threading.Lock()

    def _views(self, source: Source, storey: int, depth: Depth | None, floor: float) -> tuple[Beams, Array]:
        limits, edges = _less(self.limits, 1), self.edges
        margin = 10 ** ((_SHALLOWER_DB - depth.beams_db) / 10) if depth else 0.0
        tree = GrowingTree(self.medium, source, storey, limits, margin, anywhere=True).down_to(floor)
        views, found = np.empty(4 * len(tree.beams) + 256, VIEW), np.empty(len(edges.edges), np.int64)
        for _ in range(2):
            count = find_views(
                self.medium.building.geometry.faces, *edges[:3], self.usable, *tree, limits, found, views
            )
            if count <= len(views):
                break
            views = np.empty(count, VIEW)
        views = _merged(views[:count])
        views["rank"] = 0
        return tree, _ranked(views, _pairs(depth)) if depth else views

    def _images(self, z: float, ends: Array, limits: Limits, furniture: bool) -> Array:
        """Of an antenna. A level is sure to be in the way only if it is one rectangle over the plan and both ends."""
        building = self.medium.building
        levels = building.geometry.levels
        low, high = (
            np.minimum(ends[:, :2].min(0), building.bounds[:2]),
            np.maximum(ends[:, :2].max(0), building.bounds[2:]),
        )
        key = z, *low.tolist(), *high.tolist(), limits, furniture
        if (known := self._last_images.get(key)) is not None:
            return known
        slabs = building.geometry.slabs[levels["first"]]
        whole = (slabs["x0"] <= low[0]) & (slabs["y0"] <= low[1]) & (slabs["x1"] >= high[0]) & (slabs["y1"] >= high[1])
        cover = np.where(whole & (levels["side"] == 1), levels["first"], MIXED).astype(np.int64)
        cover[~(building.divides_storeys | furniture)] = NOTHING
        images = np.empty(MOST_IMAGES, IMAGE)
        count = find_images(levels, cover, estimates_for(self.medium, 0.5), images, z, limits)
        if count == OUT_OF_ROOM:
            raise WorkLimit(f"{MOST_IMAGES:,} sequences of floor and ceiling bounces")
        if len(self._last_images) > 16:
            self._last_images = {}
        self._last_images[key] = images = images[:count].copy()
        return images

    def _join(self, tx: End, rx: End, turns: int, bounces: int, pairs: int, tally: Array) -> list[Rays]:
        medium, parts, room, done, work, events = self.medium, [], 4096, 0, 0, 0
        starts = np.searchsorted(rx.views["edge"], np.arange(len(self.usable) + 1))
        routes, known = (new_route(medium), new_route(medium), new_route(medium)), np.zeros(3, KNOWN)
        known["beam"] = NOTHING
        job = Job(
            medium.building.geometry, estimates_for(medium, self.source.vertical), self.edges.edges,
            medium.media.wavenumber, _less(self.limits, turns), bounces, pairs, routes, known,
            np.empty(2, IMAGE), tally, empty_rays(),
        )  # fmt: skip
        while done < len(tx.views):
            stop_if_cancelled()
            out = empty_rays(room, 16 * room, 2 * room)
            tally[["paths", "events", "turns", "work", "full"]] = 0
            done = join_views(job._replace(out=out), tx, rx, starts, turns == 2, done, _SLICE)
            count = tally[0]
            parts.append(Rays(out.paths[: count["paths"]], out.events[: count["events"]], out.turns[: count["turns"]]))
            room, work, events = room * (2 if count["full"] else 1), work + count["work"], events + count["events"]
            if work > MOST_CANDIDATES or events > MOST_BATCH_EVENTS:
                raise WorkLimit(
                    f"{MOST_CANDIDATES:,} candidates or {MOST_BATCH_EVENTS:,} interactions for a link's diffraction"
                )
        return parts

    def __call__(self, receivers: Array, depth: Depth | None) -> list[Rays]:
        if not self.usable.any():
            return []
        ends = np.array([self.source.point, receivers[["x", "y", "z"]][0].tolist()])
        own, storey = storey_of(self.medium, ends[:, 2]).tolist()
        # Receivers within a hundredfold in power share the transmitter's tree.
        floor = float(receivers["floor"][0]) if depth else 1.0
        key = storey, depth, 100.0 ** math.floor(math.log(floor, 100))
        with self._lock:
            if key not in self._from_source:
                tree, views = self._views(self.source, *key)
                self._from_source[key] = tree, _strongest_first(views)
        tx_tree, tx_views = self._from_source[key]
        rx_tree, rx_views = self._views(self.source._replace(point=ends[1]), own, depth, floor)

        tally, parts = np.zeros(1, TALLY), []
        if depth:
            tally["floor"], tally["depth"] = receivers["floor"], 10 ** (-depth.paths_db / 10) / 10
        for turns in range(1, self.diffractions + 1):
            limits = _less(self.limits, turns)
            bounces = min(limits.reflections, _LIKELY_BOUNCES[turns]) if depth else limits.reflections
            if depth and turns == 2:
                count = int(_VIEWS_FOR_DOUBLE * depth.beams_db)
                tx_views, rx_views = tx_views[:count], _strongest_first(rx_views, count)
            tx_images, rx_images = (
                self._images(z, ends, limits._replace(reflections=bounces), depth is None) for z in ends[:, 2].tolist()
            )
            tx, rx = End(ends[0], tx_tree.beams, tx_views, tx_images), End(ends[1], rx_tree.beams, rx_views, rx_images)
            parts += self._join(tx, rx, turns, bounces, _pairs(depth), tally)
        return parts
