"""Paths that turn on the way, at an edge or a tile: each half is solved from its own antenna."""

import math
from typing import NamedTuple

from raytrace.kernels.algebra import Vector, norm, scaled, vector
from raytrace.kernels.images import Estimates, reaches
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.layout import NOTHING, Geometry, Limits, Rays, record
from raytrace.kernels.lift import lift
from raytrace.kernels.routes import Route, departure_of, find_route, load_mirrors

# What has been written to the output, and the work done. `full` is set when the output has run out of room.
TALLY = record(paths="i8", events="i8", turns="i8", work="i8", full="i8")
# The route by way of a `mirror` to (x, y). At a vertical edge, one route serves every floor and ceiling bounce.
KNOWN = record(x="f8", y="f8", mirror="i8", stops="i8")

FROM_TX, BETWEEN, FROM_RX = 0, 1, 2
_SECTION_WORK = 20
"""In candidates that are turned down by their geometry alone."""


class End(NamedTuple):
    """An antenna: the mirrors of its tree, its views in order of target, and its images in the levels."""

    point: Array
    mirrors: Array
    views: Array
    images: Array


class Job(NamedTuple):
    geometry: Geometry
    estimates: Estimates
    wavenumber: float
    limits: Limits
    """What is left for reflections and transmissions."""
    routes: tuple[Route, Route, Route]
    """From the transmitter, between two edges, and from the receiver."""
    known: Array
    """What each route was last solved for."""
    plain: Array
    """Room for the two images of a leg that meets no level."""
    tally: Array
    out: Rays


@routine
def section(
    job: Job, part: int, mirrors: Array, mirror: int, reflections: int, start: Vector, images: Array, index: int,
    end: Vector, transmissions: int, first: int,
) -> tuple[int, int]:  # fmt: skip
    """Write the events from `start` to `end`. Returns their number (or NOTHING), and that of the transmissions."""
    geometry, tally, route, known = job.geometry, job.tally[0], job.routes[part], job.known[part]
    tally.work += _SECTION_WORK
    if (part == BETWEEN) | (known.mirror != mirror) | (known.x != end[0]) | (known.y != end[1]):
        load_mirrors(mirrors, mirror, reflections, route.legs)
        known.mirror, known.x, known.y = mirror, end[0], end[1]
        known.stops = find_route(geometry, route, reflections, start[0], start[1], end[0], end[1])
    stops = known.stops
    if index < 2:
        index = 0 if end[2] >= start[2] else 1  # a level ray may rise to clear the edge that it falls to
    if stops == NOTHING or not reaches(geometry.levels, images, index, end[2]):
        return NOTHING, 0
    if first + stops + (images[index].bounces + 1) * len(geometry.levels) + 2 > len(job.out.events):
        tally.full = 1
        return NOTHING, 0
    count, crossed, _, _ = lift(
        geometry, job.estimates, route, stops, route.legs[reflections].end, images, index, end[2], 0.0, 0.0,
        transmissions, job.out.events, first,
    )  # fmt: skip
    return count, crossed


@inlined
def half(job: Job, part: int, end: End, view: Record, image: int, to: Vector, transmissions: int, first: int) -> tuple:
    """The `section` from an antenna by way of a view's mirrors."""
    # Plain integers, since numba would compile `section` anew for each literal.
    leg, mirror, reflections, start = part + 0 * image, view.mirror + 0, view.reflections + 0, vector(end.point)
    return section(job, leg, end.mirrors, mirror, reflections, start, end.images, image, to, transmissions, first)


@inlined
def spare_transmissions(job: Job, tx: End, rx: End, a: Record, b: Record, image_a: int, image_b: int) -> int:
    """Negative if the reflections alone break the limits."""
    reflections = a.reflections + b.reflections + tx.images[image_a].bounces + rx.images[image_b].bounces
    spare = min(job.limits.transmissions, job.limits.interactions - reflections)
    return spare if reflections <= job.limits.reflections else NOTHING


@inlined
def add_turn(job: Job, turn: int, point: Vector, leaving: Vector, distance: float) -> Record:
    stored = job.out.turns[turn]
    stored.x, stored.y, stored.z, stored.kx, stored.ky, stored.kz = *point, *leaving
    stored.distance, stored.area, stored.phase = distance, 0.0, 0.0
    return stored


@inlined
def finish_path(
    job: Job, tx: End, a: Record, image_a: int, back: Vector, length: float, last_turn: int, count: int, turns: int
) -> None:
    """Store a path whose `count` events after `last_turn` were traced from the receiver.

    `back` leads from its first turn to the transmitter's image.
    """
    tally, events = job.tally[0], job.out.events
    # A transmission is the same from either side, so only the order changes.
    for i in range(count // 2):
        one, other = events[last_turn + 1 + i], events[last_turn + count - i]
        one.kind, other.kind = other.kind, one.kind
        one.surface, other.surface = other.surface, one.surface
        one.finish, other.finish = other.finish, one.finish
    path, (kx, ky, kz) = job.out.paths[tally.paths], scaled(back, -1.0 / norm(back))
    path.kx, path.ky = departure_of(job.geometry.faces, tx.mirrors, a, kx, ky)
    path.kz, path.length = math.copysign(kz, tx.images[image_a].departure), length
    path.receiver = 0
    path.event = tally.events
    path.events = last_turn + 1 + count - tally.events
    path.turn = tally.turns
    path.weight, path.family, path.family_chance = 1.0, 0, 1.0
    tally.paths, tally.events, tally.turns = tally.paths + 1, last_turn + 1 + count, tally.turns + turns
