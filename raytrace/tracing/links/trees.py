"""Growing a tree of beams from a source, within a work limit, and showing it to those who want its views."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raytrace.kernels.beams import BEAM, BOX, COUNTS, MIRROR, NEVER, PLACE, Beams, Guide, Scratch, Search, Tree, grow
from raytrace.kernels.gains import Gains
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NOTHING, Limits
from raytrace.kernels.passage import DIRECTIONS, Passage
from raytrace.kernels.roulette import CERTAIN
from raytrace.kernels.views import VIEW
from raytrace.kernels.windows import WINDOW
from raytrace.tracing.indexing import enlarged, joined
from raytrace.tracing.links.buffers import WorkLimit
from raytrace.tracing.links.gains import vertical_share
from raytrace.tracing.links.passage import passage_of
from raytrace.tracing.links.storeys import Storeys, storeys_of
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import in_parallel, stop_if_cancelled

MAX_BEAMS = 3_000_000
"""Of a tree that has every beam within some limits."""
MAX_SAMPLED_BEAMS = 100_000_000
MAX_CASTS = 300_000_000
"""Of launched rays, from one wall to the next."""
_SLICE, _CHUNK = 1_000_000, 8192
_ROOT_TURN = 0.3217505543966422
"""Radians by which the first beams are turned, so that their sides follow no wall or row of receivers."""
_SECTORS, _SECTORS_OF_A_PATTERN, _TASKS = 32, 128, 8
"""A sampled tree starts from beams so narrow that one estimate of power holds across each."""

UNGUIDED = Guide(np.zeros((0, DIRECTIONS, 1)), np.zeros(0, PLACE), np.uint64(0), 1.0, 1.0, 1.0, True, 1.0)

Viewer = Callable[["Walk", Beams, Array], int]
"""Writes what some beams see to an array of views, and returns how many there are, even if they do not fit."""


class Source(NamedTuple):
    """A placed antenna, its gains, and the rays that it launches (0: beams)."""

    point: Array
    gains: Gains
    rays: int


class Grown(NamedTuple):
    mirrors: Array
    views: list[Array]
    """For each viewer, in no particular order."""
    beams: int


def _beams(rows: int, storeys: int) -> Beams:
    return Beams(
        np.empty(rows, BEAM), np.empty(rows, BOX), np.empty((rows, storeys)), np.empty((rows, storeys), np.int32)
    )


class _Buffers(threading.local):
    """Each thread keeps its last tree's arrays, since touching fresh memory costs more than a small tree does."""

    shape: tuple[int, int, int] | None = None
    tree: Tree
    scratch: Scratch

    def fitted(self, windows: int, storeys: int, rims: int) -> tuple[Tree, Scratch]:
        if self.shape != (windows, storeys, rims):
            self.shape = windows, storeys, rims
            self.tree = Tree(
                _beams(1024 + 2 * windows, storeys), _beams(_CHUNK + windows, storeys),
                np.empty(_CHUNK + windows, MIRROR), np.zeros(1, COUNTS),
            )  # fmt: skip
            self.scratch = Scratch(
                np.empty((3, windows), WINDOW), _beams(1, storeys), np.empty(storeys), np.empty(storeys),
                np.empty(rims + 1, np.int64),
            )  # fmt: skip
        return self.tree, self.scratch


_buffers = _Buffers()


@dataclass(frozen=True)
class Walk:
    """A tree to be grown: from a source, through some storeys, towards the `target` among them."""

    medium: Medium
    source: Source
    storeys: Storeys
    target: int
    limits: Limits
    passage: Passage
    guide: Guide = UNGUIDED

    @classmethod
    def towards(cls, medium: Medium, source: Source, z: float, limits: Limits, sampled: bool) -> "Walk":
        """For receivers in the storey at the height `z`."""
        storeys = storeys_of(medium, sampled).between(source.point[2], z, every=not sampled)
        passage = passage_of(medium, storeys, vertical_share(source.gains))
        return cls(medium, source, storeys, int(storeys.number_of(z)), limits, passage)

    @property
    def spacing(self) -> float:
        """Radians between launched rays; 0 for exact beams."""
        return math.pi / 2 / math.ceil(self.source.rays / 4) if self.source.rays else 0.0

    def roots(self, narrow: bool) -> Beams:
        """Equal sectors, each with the most power that the antenna sends into it. A bundle's sides are rays."""
        sectors = self.source.gains.sectors
        count = 4 if not narrow else _SECTORS if np.ptp(sectors) < sectors.min() else _SECTORS_OF_A_PATTERN
        sides = _ROOT_TURN + np.arange(count + 1) % count * math.tau / count
        beams, powers = np.zeros(count, BEAM), np.zeros((count, len(self.storeys.followed)))
        beams["x"], beams["y"] = self.source.point[:2]
        beams["luck"] = 1.0
        beams["lot"] = 0 if self.guide.keeps_direct else np.arange(count)
        beams["near"] = beams["mirror"] = NOTHING
        beams["grade"], beams["leg_grade"], beams["ceiling"] = CERTAIN, CERTAIN, math.inf
        beams["dx0"], beams["dy0"] = np.cos(sides[:-1]), np.sin(sides[:-1])
        beams["dx1"], beams["dy1"] = np.cos(sides[1:] - self.spacing), np.sin(sides[1:] - self.spacing)
        within = sides[:-1, None] + np.linspace(0, math.tau / count, 2 + len(sectors) // count)
        start = self.storeys.number_of(self.source.point[2])
        powers[:, start] = sectors[((within / math.tau + 0.5) * len(sectors)).astype(int) % len(sectors)].max(axis=1)
        return Beams(beams, np.zeros(count, BOX), powers, np.where(powers > 0, 0, NEVER).astype(np.int32))

    def run(self, roots: Beams, visit: Callable[[Beams], None]) -> Array:
        """Show `visit` every beam that grows from `roots`, a chunk at a time. Returns their mirrors."""
        geometry = self.medium.building.geometry
        search = Search(self.limits, self.target, self.spacing)
        windows = 4 * len(geometry.faces) + len(geometry.columns) + 64
        tree, scratch = _buffers.fitted(windows, len(self.storeys.followed), len(geometry.rims))
        tree.counts[0], counts = (len(roots.beams), 0, 0, 0), tree.counts[0]
        for stack, first in zip(tree.waiting, roots, strict=True):
            stack[: len(first)] = first
        while counts["waiting"]:
            stop_if_cancelled()
            grow(geometry, self.passage, search, self.guide, tree, scratch, _SLICE)
            waiting, finished, mirrors, casts = counts.tolist()
            visit(Beams(*(array[:finished] for array in tree.finished)))
            counts["finished"] = 0
            if casts > MAX_CASTS:
                raise WorkLimit(f"{MAX_CASTS:,} ray casts")
            if waiting + 2 * windows > len(tree.waiting.beams):
                tree = tree._replace(
                    waiting=Beams(*(enlarged(array, 2 * len(array), waiting) for array in tree.waiting))
                )
            if mirrors + _CHUNK + windows > len(tree.mirrors):
                tree = tree._replace(mirrors=enlarged(tree.mirrors, 2 * len(tree.mirrors), mirrors))
        return tree.mirrors[: counts["mirrors"]].copy()

    def _viewed(self, roots: Beams, viewers: Sequence[Viewer], sizes: list[int]) -> Grown:
        """`sizes` takes that of each chunk, from all the threads that grow this tree."""
        most = MAX_BEAMS if self.guide is UNGUIDED else MAX_SAMPLED_BEAMS
        views, counts = [np.empty(4096, VIEW) for _ in viewers], [0] * len(viewers)

        def visit(chunk: Beams) -> None:
            sizes.append(len(chunk.beams))
            if sum(sizes) > most:
                raise WorkLimit(f"{most:,} beams")
            for i, viewer in enumerate(viewers):
                while counts[i] + (seen := viewer(self, chunk, views[i][counts[i] :])) > len(views[i]):
                    views[i] = enlarged(views[i], 2 * (counts[i] + seen), counts[i])
                counts[i] += seen

        mirrors = self.run(roots, visit)
        return Grown(mirrors, [array[:count] for array, count in zip(views, counts, strict=True)], sum(sizes))

    def views(self, viewers: Sequence[Viewer], share_out: bool = False) -> Grown:
        """What the tree shows each viewer. With `share_out`, its sectors grow on all threads. May raise WorkLimit."""
        roots, sizes = self.roots(self.guide is not UNGUIDED), list[int]()
        if not share_out:
            return self._viewed(roots, viewers, sizes)
        shares = [Beams(*(array[task::_TASKS] for array in roots)) for task in range(_TASKS)]
        parts, offset = list(in_parallel(lambda share: self._viewed(share, viewers, sizes), shares)), 0
        for part in parts:
            for indices in (part.mirrors["before"], *(views["mirror"] for views in part.views)):
                np.add(indices, offset, out=indices, where=indices != NOTHING)
            offset += len(part.mirrors)
        views = [joined([part.views[i] for part in parts]) for i in range(len(viewers))]
        return Grown(joined([part.mirrors for part in parts]), views, sum(sizes))
