"""Growing a tree of beams from a source, within a work limit."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.beams import BEAM, BOX, NEVER, STATE, STOREY, Scratch, Search, Tree, grow
from raytrace.kernels.dominance import DIRECTIONS, QUEUE
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NOTHING, Limits
from raytrace.kernels.windows import WINDOW
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import stop_if_cancelled

MOST_BEAMS = 3_000_000
MOST_CASTS = 300_000_000
"""Of launched rays, from one wall to the next."""
_SLICE = 1_000_000
_LEAST_THROUGH = 1e-3
_ROOT_TURN = 0.3217505543966422
"""Radians by which the four first beams are turned, so that their sides follow no wall or row of receivers."""


class WorkLimit(Exception):
    """A search outgrew its budget. The message says which."""


class Source(NamedTuple):
    """A placed antenna, the share of its power that is vertically polarised, and the rays it launches (0: beams)."""

    point: Array
    vertical: float
    rays: int


class Beams(NamedTuple):
    beams: Array
    boxes: Array
    spacing: float


def storey_of(medium: Medium, z: Array) -> Array:
    return np.searchsorted(medium.building.storey_bounds[0], z) - 1


def _storeys(medium: Medium, start: int, end: int, beyond: int) -> tuple[int, Array]:
    """The first storey in use, and all of them: from one end to the other, and `beyond` more on each side."""
    heights, levels = medium.building.storey_bounds
    # Nothing comes back from the open air below and above, so it counts only if an end is there.
    first = min(start, end, max(min(start, end) - beyond, 1))
    last = max(start, end, min(max(start, end) + beyond, len(heights) - 3))
    rows = [
        (
            heights[k],
            heights[k + 1],
            1.0 if (level := levels[k + 1]) == NOTHING else medium.level_transmittance[level],
            level,
            1.0,
        )
        for k in range(first, last + 1)
    ]
    storeys = np.array(rows, STOREY)
    depth = np.cumsum(np.log(np.r_[1.0, np.maximum(storeys["through"][:-1], _LEAST_THROUGH)]))
    storeys["weight"] = np.exp(-np.abs(depth - depth[end - first]))
    return first, storeys


def _roots(source: Source, spacing: float) -> Array:
    """Four quarter turns. A bundle's sides are its first and last rays."""
    starts = _ROOT_TURN + np.arange(4) * math.pi / 2
    roots = np.zeros(4, BEAM)
    roots["x"], roots["y"] = source.point[:2]
    roots["priority"] = math.inf
    roots["near"] = roots["mirror"] = NOTHING
    roots["dx0"], roots["dy0"] = np.cos(starts), np.sin(starts)
    roots["dx1"], roots["dy1"] = np.cos(starts + math.pi / 2 - spacing), np.sin(starts + math.pi / 2 - spacing)
    return roots


def _enlarged(array: Array, rows: int, used: int) -> Array:
    larger = np.empty((rows, *array.shape[1:]), array.dtype)
    larger[:used].view(np.uint8)[...] = array[:used].view(np.uint8)
    return larger


class GrowingTree:
    """The beams that can reach a storey, strongest first. With no `margin`, every one within the limits is there."""

    def __init__(
        self, medium: Medium, source: Source, storey: int, limits: Limits, margin: float = 0.0, anywhere: bool = False
    ) -> None:
        building, start = medium.building, int(storey_of(medium, source.point[2]))
        first, storeys = _storeys(medium, start, storey, 1 if margin else NEVER)
        spacing = math.pi / 2 / math.ceil(source.rays / 4) if source.rays else 0.0
        self.medium, self.roots = medium, _roots(source, spacing)
        self.search = Search(limits, storeys, storey - first, anywhere, float(margin), spacing, *medium.zones)
        self.state = np.array([(0, 0, NEVER)] * len(storeys), STATE)
        self.state[start - first] = (source.vertical, 1 - source.vertical, 0)

        geometry = building.geometry
        windows = 4 * len(geometry.faces) + len(geometry.columns) + building.stretches + 64
        self.scratch = Scratch(
            np.empty((3, windows), WINDOW), np.empty(1, BEAM), np.empty((2, len(storeys)), STATE),
            np.empty(len(geometry.rims) + 1, np.int64),
        )  # fmt: skip
        room, queue = 16_384 + 2 * windows, np.zeros(1, QUEUE)
        queue["heads"] = NOTHING
        self.tree = Tree(
            np.empty(room, BEAM), np.empty(room, BOX), np.empty((room, 2, len(storeys)), STATE),
            np.zeros((building.stretches if margin else 0, DIRECTIONS + 1), np.float32), queue,
        )  # fmt: skip

    @property
    def beams(self) -> Beams:
        count = int(self.tree.queue["beams"][0])
        return Beams(self.tree.beams[:count], self.tree.boxes[:count], self.search.spacing)

    @property
    def floor(self) -> float:
        """Every beam with this priority or more is there, even after a WorkLimit."""
        return 10 ** ((1 - int(self.tree.queue["bucket"][0])) / 10)

    def down_to(self, floor: float) -> Beams:
        """Grow until every beam is there that may bring `floor` of power over squared distance."""
        medium, windows = self.medium, self.scratch.windows.shape[1]
        while not grow(
            medium.building.geometry, medium.table, medium.opaque, self.search, self.tree, self.scratch, self.roots,
            self.state, float(floor), _SLICE,
        ):  # fmt: skip
            stop_if_cancelled()
            (count, casts), room = self.tree.queue[["beams", "work"]][0].tolist(), len(self.tree.beams)
            if casts > MOST_CASTS:
                raise WorkLimit(f"{MOST_CASTS:,} ray casts")
            if count + windows > room:
                if room >= MOST_BEAMS:
                    raise WorkLimit(f"{MOST_BEAMS:,} beams")
                room = min(4 * room, MOST_BEAMS + windows)
                beams, boxes, states = (_enlarged(array, room, count) for array in self.tree[:3])
                self.tree = self.tree._replace(beams=beams, boxes=boxes, states=states)
        return self.beams
