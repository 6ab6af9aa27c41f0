"""From a user's call for paths to a finished, ordered list of them."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raytrace.antennas import Antenna
from raytrace.errors import InputError, LimitWarning
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Limits, Rays
from raytrace.kernels.tolerances import RECEIVER_SHIFT, TRANSMITTER_SHIFT
from raytrace.tracing.links.rays import join, ranges
from raytrace.tracing.links.search import Converging, ExtraRays, Found, Links, exhaustive
from raytrace.tracing.links.specular import MOST_INTERACTIONS
from raytrace.tracing.links.trees import Source, WorkLimit
from raytrace.tracing.medium import Medium
from raytrace.tracing.placement import place
from raytrace.tracing.transmitter import Transmitter
from raytrace.tracing.workers import Progress

MOST_RECEIVERS = 2_000_000
MOST_PATHS = 60_000_000
_GEOMETRY_BYTES = 300_000_000
"""Beyond this, a result keeps only delays and gains, and searches again if more is asked of it."""
_UNLIMITED = 5000
_LEAK = 0.03
"""Estimates give each polarisation at least this share, since slanted rays mix them."""


@dataclass(frozen=True)
class Request:
    """Checked arguments of `Scene.paths`."""

    medium: Medium
    transmitter: Transmitter
    points: Array
    antenna: Antenna
    rays: int
    max_interactions: int | None
    max_reflections: int | None
    max_transmissions: int | None
    max_diffractions: int
    scattering: bool
    cutoff_db: float | None
    seed: int
    tile: float | None

    @property
    def limits(self) -> Limits:
        interactions = _UNLIMITED if self.max_interactions is None else self.max_interactions
        reflections = MOST_INTERACTIONS if self.max_reflections is None else self.max_reflections
        transmissions = interactions if self.max_transmissions is None else self.max_transmissions
        return Limits(interactions, min(reflections, interactions), min(transmissions, interactions))


class Answer(NamedTuple):
    found: Found
    source: Array
    ends: Array
    """Both as placed."""
    notes: tuple[str, ...]
    complete: bool


def vertical_share(antenna: Antenna) -> float:
    uniform = antenna.uniform
    return 0.5 if uniform is None else min(max(abs(uniform[0]) ** 2, _LEAK), 1 - _LEAK)


def _extras(request: Request, source: Source) -> tuple[ExtraRays, ...]:
    extras: list[ExtraRays] = []
    if request.max_diffractions and request.limits.interactions:
        from raytrace.tracing.links.diffraction import DiffractedRays

        extras.append(DiffractedRays(request.medium, source, request.limits, request.max_diffractions))
    if request.scattering and request.limits.interactions:
        from raytrace.tracing.links.scattering import ScatteredRays

        extras.append(ScatteredRays(request.medium, source, request.limits, request.seed, request.tile))
    return tuple(extras)


def _gather(pieces: Iterable[tuple[Found, int]], receivers: int, keep_rays: bool, progress: Progress | None) -> Found:
    """Put pieces, each of which has all the paths of its receivers, in the order of the receivers."""
    kept: list[Found] = []
    done = paths = size = 0
    for found, covered in pieces:
        assert found.rays is not None
        done, paths, size = done + covered, paths + len(found.gain), size + sum(part.nbytes for part in found.rays)
        if paths > MOST_PATHS:
            raise InputError(
                f"The links have over {MOST_PATHS:,} paths in all. Trace fewer receivers at a time, "
                "set cutoff_db or max_interactions, or use `coverage` for a map."
            )
        kept.append(found)
        if size > _GEOMETRY_BYTES and not keep_rays:
            stale = kept if kept[0].rays is not None else kept[-1:]
            kept[-len(stale) :] = [piece._replace(rays=None) for piece in stale]
        if progress:
            progress(done / receivers)

    counts = np.zeros(receivers, np.intp)
    members = [np.unique(piece.receiver, return_index=True, return_counts=True) for piece in kept]
    for numbers, _, sizes in members:
        counts[numbers] = sizes
    starts = np.cumsum(counts) - counts
    length, gain = np.empty(paths), np.empty(paths, complex)
    rays: Rays | None = None
    if keep_rays or size <= _GEOMETRY_BYTES:
        rays = join([piece.rays for piece in kept if piece.rays is not None])
    origins, offset = np.empty(paths if rays else 0, np.intp), paths
    while kept:
        piece, (numbers, firsts, sizes) = kept.pop(), members.pop()
        order = np.argsort(firsts)
        places = ranges(starts[numbers[order]], sizes[order])
        length[places], gain[places], offset = piece.length, piece.gain, offset - len(places)
        if rays:
            origins[places] = offset + np.arange(len(places))
    rays = rays._replace(paths=rays.paths.take(origins)) if rays else None
    return Found(np.repeat(np.arange(receivers), counts), length, gain, rays)


def _cut_short(notes: list[str], message: str) -> None:
    notes.append(message)
    warnings.warn(message, LimitWarning, stacklevel=4)


def answer(request: Request, progress: Progress | None = None, keep_rays: bool = False) -> Answer:
    building, position, count = request.medium.building, np.array([request.transmitter.position]), len(request.points)
    start, notes = place(building, position, TRANSMITTER_SHIFT, "transmitter")
    ends, more = place(building, request.points, RECEIVER_SHIFT, "receiver")
    notes += more
    near_field = request.medium.wavelength / (2 * np.pi)
    if (np.linalg.norm(request.points - position, axis=1) < near_field).any():
        notes.append(
            f"A receiver is within λ/2π ({near_field * 1000:.3g} mm) of the transmitter, where rays do not hold. "
            "A shorter path is given the gain of that distance."
        )
    source = Source(start[0], vertical_share(request.transmitter.antenna), request.rays)
    links = Links(
        request.medium, source, ends, (position - building.origin - start)[0], request.points - building.origin - ends,
        request.transmitter.antenna, request.antenna, request.limits, request.cutoff_db, _extras(request, source),
    )  # fmt: skip

    complete = True
    if request.max_interactions is not None or request.max_reflections is not None:
        try:
            return Answer(
                _gather(exhaustive(links), count, keep_rays, progress), source.point, ends, tuple(notes), True
            )
        except WorkLimit as limit:
            complete = False
            _cut_short(
                notes,
                f"The search for every path stopped at its work limit of {limit}, so only the paths that carry the "
                "power are listed. Lower max_interactions for a complete list, or leave it out.",
            )
    search = Converging(links)
    try:
        found = _gather(search, count, keep_rays, progress)
    except WorkLimit as limit:
        raise InputError(
            f"The search stopped at its work limit of {limit}. Set max_interactions, or lower it, or crop the plan."
        ) from None
    if search.unsettled.any():
        complete = False
        _cut_short(
            notes,
            f"The power of {search.unsettled.sum()} of {count} links had not converged at the work limit of "
            f"{search.limit}, so their loss is overstated. Use `coverage` for their mean power, or set "
            "max_interactions for a complete list of low orders.",
        )
    return Answer(found, source.point, ends, tuple(notes), complete)
