"""What both searches for links share: the request as placed, and batches of paths made ready for the user.

What a receiver gets depends on nothing but that receiver: not on the batch that it came in, nor on the threads.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Limits, Rays
from raytrace.tracing.links.rays import departures, fields_of, gains_of, take
from raytrace.tracing.links.storeys import storeys_of
from raytrace.tracing.links.trees import Source
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import thread_count


class Found(NamedTuple):
    """All the paths of some receivers. `rays` is None where it was let go."""

    receiver: Array
    length: Array
    gain: Array
    weight: Array
    rays: Rays | None


class Piece(NamedTuple):
    """Finished links: their paths in order of receiver and delay, their rows among the receivers, and their errors."""

    found: Found
    rows: Array
    error_db: Array


@dataclass(frozen=True)
class Links:
    """One request. `ends` are the receivers as placed, and `offsets` lead from the placed ends to the true ones."""

    medium: Medium
    source: Source
    ends: Array
    source_offset: Array
    offsets: Array
    tx_antenna: Antenna
    rx_antenna: Antenna
    limits: Limits
    cutoff_db: float | None
    diffractions: int
    scattering: bool
    tile: float | None
    seed: int

    def by_storey(self, banded: bool) -> Iterator[Array]:
        """The rows of the receivers in each storey."""
        storeys = storeys_of(self.medium, banded).number_of(self.ends[:, 2])
        return (np.flatnonzero(storeys == storey) for storey in np.unique(storeys))


def blocks(ends: Array, rows: Array, size: int) -> list[Array]:
    """Receivers in groups of at most `size` that share one growth of the tree, each a strip of the plan."""
    return np.array_split(rows[np.argsort(ends[rows, 1], kind="stable")], math.ceil(len(rows) / size))


def batches(views: Array, count: int, most_views: int, most_receivers: int) -> list[tuple[Array, Array]]:
    """Runs of a block's `count` receivers, enough of them for all threads, each with the indices of its views."""
    targets = views["target"].astype(np.uint16)
    order, sizes = np.argsort(targets, kind="stable"), np.bincount(targets, minlength=count)
    most_receivers = max(min(most_receivers, math.ceil(count / thread_count())), min(4, most_receivers))
    loads = np.maximum(sizes / most_views, 1 / most_receivers)
    cuts = np.flatnonzero(np.diff(np.floor(np.cumsum(loads) - loads + 1e-9))) + 1
    return list(zip(np.split(np.arange(count), cuts), np.split(order, np.cumsum(sizes)[cuts - 1]), strict=True))


def evaluated(links: Links, rays: Rays, rows: Array) -> Found:
    """The gains of paths whose receivers are numbered among `rows`."""
    fields = fields_of(links.medium, links.source.point, links.ends[rows], rays)
    receiver = rays.paths["receiver"].astype(np.intp)
    # The search moved both ends by nanometres. To first order, that changed a path's length by this much.
    moves = departures(rays) * links.source_offset + fields.arrival * links.offsets[rows][receiver]
    length = np.maximum(rays.paths["length"] - (moves[:, 0] + moves[:, 1] + moves[:, 2]), 0.0)
    gain = gains_of(rays, fields, links.tx_antenna, links.rx_antenna)
    return Found(receiver, length, gain, rays.paths["weight"], rays)


def finished(links: Links, found: Found, rows: Array, error_db: Array, wanted: Array | None = None) -> Piece:
    """The paths of the wanted receivers that pass the cut-off, sorted, with receivers numbered as the user's."""
    assert found.rays is not None
    order = np.argsort(found.length, kind="stable")
    order = order[np.argsort(found.receiver[order].astype(np.uint16), kind="stable")]
    if wanted is not None:
        order = order[wanted[found.receiver[order]]]
    if links.cutoff_db is not None:
        power, peaks = np.abs(found.gain) ** 2 / found.weight, np.zeros(len(rows))
        np.maximum.at(peaks, found.receiver, power)
        order = order[power[order] >= peaks[found.receiver[order]] * 10 ** (-links.cutoff_db / 10)]
    whole = len(order) == len(found.gain)
    rays = found.rays._replace(paths=found.rays.paths.take(order)) if whole else take(found.rays, order)
    rays.paths["receiver"] = receiver = rows[found.receiver[order]].astype(np.int32)
    kept = slice(None) if wanted is None else wanted
    return Piece(
        Found(receiver, found.length[order], found.gain[order], found.weight[order], rays), rows[kept], error_db[kept]
    )
