"""The search for links: exhaustive within given limits, or deepened for each receiver until its power converges.

What a receiver gets depends on nothing but that receiver: not on the batch that it came in, nor on the threads.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Limits, Rays
from raytrace.tracing.links.rays import departures, fields_of, gains_of, join, take
from raytrace.tracing.links.specular import as_receivers, find_matches, specular_rays
from raytrace.tracing.links.trees import Beams, GrowingTree, Source, WorkLimit, storey_of
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import in_parallel, thread_count

_BATCH, _BATCH_WITH_EXTRAS = 64, 7
_SETTLED_DB = 0.3
"""A receiver has converged when one more depth adds less than this. Each adds under half as much as the last."""
_ENOUGH_PATHS = 60_000
_NO_POWER = 1e-21
"""Power over squared distance: the search for a link with no path yet goes down to this."""


class Depth(NamedTuple):
    """How far below the local field beams are followed, and how far below a receiver's total its paths are kept."""

    beams_db: float
    paths_db: float


_SURVEY_DB, _SURVEY_FLOORS = 3.0, np.geomspace(1e-5, _NO_POWER, 9)
_DEPTHS = tuple(Depth(14.0 + 8 * step, 33.0 + 6 * step) for step in range(5))


class Found(NamedTuple):
    """All the paths of some receivers, in order of receiver and delay. `rays` is None where it was let go."""

    receiver: Array
    length: Array
    gain: Array
    rays: Rays | None


ExtraRays = Callable[[Array, Depth | None], list[Rays]]
"""Paths that are not specular, from one receiver (as a record array) and the depth of the search, if it has one."""


@dataclass(frozen=True)
class Links:
    """One request. `ends` are the receivers as placed, and `offsets` lead from the placed ends to the true ones."""

    medium: Medium
    source: Source
    ends: Array
    source_offset: Array
    offsets: Array
    sender: Antenna
    listener: Antenna
    limits: Limits
    cutoff_db: float | None
    extras: tuple[ExtraRays, ...] = ()

    @property
    def free_space(self) -> float:
        """From power over squared distance to path gain."""
        return (self.medium.wavelength / (4 * math.pi)) ** 2


def _batches(ends: Array, rows: Array, size: int) -> list[Array]:
    """Receivers in compact groups, each in order of x, so that most beams miss most groups."""
    count = math.ceil(len(rows) / size)
    count = max(count, min(thread_count(), len(rows) // 4))
    strips = np.array_split(rows[np.argsort(ends[rows, 1], kind="stable")], math.isqrt(count))
    return [
        batch
        for strip in strips
        for batch in np.array_split(strip[np.argsort(ends[strip, 0], kind="stable")], math.ceil(count / len(strips)))
        if len(batch)
    ]


def _trace(links: Links, tree: Beams, rows: Array, floors: Array | float, depth: Depth | None) -> Found:
    """The paths of one batch, unsorted, with receivers numbered within the batch."""
    receivers = as_receivers(links.ends[rows], floors)
    rays = specular_rays(links.medium, links.source, tree, links.limits, receivers)
    if links.extras:
        parts = [rays]
        for number, extra in itertools.product(range(len(rows)), links.extras):
            for part in extra(receivers[number : number + 1], depth):
                part.paths["receiver"] = number
                parts.append(part)
        rays = join(parts)
    fields = fields_of(links.medium, links.source.point, links.ends[rows], rays)
    receiver = rays.paths["receiver"].astype(np.intp)
    # The search moved both ends by nanometres. To first order, that changed a path's length by this much.
    moves = departures(rays) * links.source_offset + fields.arrival * links.offsets[rows][receiver]
    length = np.maximum(rays.paths["length"] - (moves[:, 0] + moves[:, 1] + moves[:, 2]), 0.0)
    return Found(receiver, length, gains_of(rays, fields, links.sender, links.listener), rays)


def _strongest(found: Found, power: Array, count: int) -> Array:
    peaks = np.zeros(count)
    np.maximum.at(peaks, found.receiver, power)
    return peaks


def _finished(links: Links, found: Found, rows: Array, wanted: Array | None = None) -> Found:
    """The paths of the wanted receivers that pass the cut-off, sorted, with receivers numbered as the user's."""
    assert found.rays is not None
    order = np.argsort(found.length, kind="stable")
    order = order[np.argsort(found.receiver[order].astype(np.uint16), kind="stable")]
    if wanted is not None:
        order = order[wanted[found.receiver[order]]]
    if links.cutoff_db is not None:
        power = np.abs(found.gain) ** 2
        least = _strongest(found, power, len(rows)) * 10 ** (-links.cutoff_db / 10)
        order = order[power[order] >= least[found.receiver[order]]]
    whole = len(order) == len(found.gain)
    rays = found.rays._replace(paths=found.rays.paths.take(order)) if whole else take(found.rays, order)
    rays.paths["receiver"] = receiver = rows[found.receiver[order]].astype(np.int32)
    return Found(receiver, found.length[order], found.gain[order], rays)


def _groups(*keys: Array) -> list[Array]:
    """The positions that share each combination of keys."""
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if len(order) else []


def exhaustive(links: Links) -> Iterator[tuple[Found, int]]:
    """Every path within the limits, with the number of receivers that each piece covers. May raise WorkLimit."""
    storeys = storey_of(links.medium, links.ends[:, 2])
    groups = _groups(storeys)
    trees = in_parallel(
        lambda rows: GrowingTree(links.medium, links.source, int(storeys[rows[0]]), links.limits).down_to(1.0), groups
    )

    def job(task: tuple[Beams, Array]) -> tuple[Found, int]:
        tree, rows = task
        return _finished(links, _trace(links, tree, rows, 0.0, None), rows), len(rows)

    size = _BATCH_WITH_EXTRAS if links.extras else _BATCH
    tasks = [
        (tree, batch) for tree, rows in zip(trees, groups, strict=True) for batch in _batches(links.ends, rows, size)
    ]
    yield from in_parallel(job, tasks)


class Converging:
    """Deepens the search until each receiver's power settles. `unsettled` then marks those that met a limit first."""

    def __init__(self, links: Links) -> None:
        self.links, count = links, len(links.ends)
        self.storeys = storey_of(links.medium, links.ends[:, 2])
        self.totals, self.peaks = np.zeros(count), np.zeros(count)
        """Power over squared distance, with the antennas: of all a receiver's paths so far, and of the strongest."""
        self.floors = np.zeros(count)
        self.unsettled = np.zeros(count, bool)
        self.limit = f"{_ENOUGH_PATHS:,} paths a link, or {_DEPTHS[-1].paths_db:g} dB below its power"

    def _new_tree(self, rows: Array, margin_db: float) -> GrowingTree:
        links = self.links
        return GrowingTree(
            links.medium, links.source, int(self.storeys[rows[0]]), links.limits, 10 ** (-margin_db / 10)
        )

    def _survey(self, rows: Array) -> None:
        """A first guess at each receiver's power, from the estimates of the strongest beams alone."""
        links, growing = self.links, self._new_tree(rows, _SURVEY_DB)
        for floor in _SURVEY_FLOORS:
            try:
                tree = growing.down_to(floor)
            except WorkLimit:
                break
            for batch in _batches(links.ends, rows, 16 * _BATCH):
                matches = find_matches(links.medium, tree, links.limits, as_receivers(links.ends[batch], floor))
                beams, ends = tree.beams.take(matches["beam"]), links.ends[batch][matches["receiver"]]
                square = (ends[:, 0] - beams["x"]) ** 2 + (ends[:, 1] - beams["y"]) ** 2
                square += (ends[:, 2] - links.source.point[2]) ** 2 + links.medium.wavelength**2
                self.totals[batch] = self.peaks[batch] = np.bincount(
                    matches["receiver"], beams["power"] / square, len(batch)
                )
            if not len(rows := rows[self.totals[rows] == 0]):
                break

    def _set_floors(self, rows: Array, step: int) -> None:
        depth = _DEPTHS[step]
        floors = self.totals[rows] * 10 ** (-depth.paths_db / 10)
        if step:
            # Delay spreads count paths to 30 dB below the strongest, and the estimates need a little slack.
            floors = np.minimum(floors, self.peaks[rows] * 10 ** (-(max(self.links.cutoff_db or 0, 30) + 3) / 10))
        self.floors[rows] = np.maximum(floors, _NO_POWER)

    def _deepen(self, tree: Beams, step: int, last: bool, rows: Array) -> tuple[Found, Array]:
        """Trace a batch at one depth. Returns the paths of the receivers that are done, and the others."""
        links, before = self.links, self.totals[rows]
        found = _trace(links, tree, rows, self.floors[rows], _DEPTHS[step])
        power = np.abs(found.gain) ** 2 / links.free_space
        totals = np.bincount(found.receiver, power, len(rows))
        self.totals[rows], self.peaks[rows] = totals, _strongest(found, power, len(rows))
        deep_enough = step >= 1 and _DEPTHS[step].beams_db >= (links.cutoff_db or 0) - 10
        settled = deep_enough & (totals <= before * 10 ** (_SETTLED_DB / 10)) & ((totals > 0) | (step >= 2))
        done = settled | last | (np.bincount(found.receiver, minlength=len(rows)) > _ENOUGH_PATHS)
        self.unsettled[rows] = done & ~settled
        return _finished(links, found, rows, done), rows[~done]

    def _trees(self, rows: Array, step: int) -> Iterator[tuple[Beams, Array, bool]]:
        """The tree of one depth, the receivers that it serves, and whether it is their last.

        Those too weak for it to reach within the work limit get the deepest tree that does.
        """
        for margin_db in np.arange(_DEPTHS[step].beams_db, -8, -8):
            growing, served = self._new_tree(rows, margin_db), np.ones(len(rows), bool)
            try:
                growing.down_to(self.floors[rows].min())
            except WorkLimit as limit:
                self.limit, served = str(limit), (self.floors[rows] >= growing.floor) | (margin_db <= 0)
            if served.any():
                yield growing.beams, rows[served], margin_db < _DEPTHS[step].beams_db or step == len(_DEPTHS) - 1
            if not len(rows := rows[~served]):
                return

    def _step(self, rows: Array, step: int, left: list[Array]) -> Iterator[tuple[Found, int]]:
        self._set_floors(rows, step)
        size = 1 if self.links.extras else max(1, _BATCH >> step)
        for group in _groups(self.storeys[rows]):
            for tree, members, last in self._trees(rows[group], step):
                batches = _batches(self.links.ends, members, size)
                results = in_parallel(partial(self._deepen, tree, step, last), batches)
                for batch, (found, waiting) in zip(batches, results, strict=True):
                    left.append(waiting)
                    yield found, len(batch) - len(waiting)

    def __iter__(self) -> Iterator[tuple[Found, int]]:
        list(in_parallel(self._survey, _groups(self.storeys)))
        rows = np.arange(len(self.storeys))
        for step in range(len(_DEPTHS)):
            if len(rows):
                left: list[Array] = []
                yield from self._step(rows, step, left)
                rows = np.concatenate(left)
