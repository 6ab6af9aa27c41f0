"""Diffracted paths: join a view of an edge from each end, find the turn, and check both halves exactly."""

import math
from typing import NamedTuple

from raytrace.kernels.algebra import Vector, between, cross, dot, norm, scaled
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.keller import likely_strength, point_on, turning_offset, turning_offsets
from raytrace.kernels.layout import DIFFRACTION, NOTHING, Geometry, Limits, Rays, record
from raytrace.kernels.lift import Estimates, lift, list_images, reaches, strength
from raytrace.kernels.routes import Route, find_route, load_mirrors
from raytrace.kernels.surfaces import mirror_direction
from raytrace.kernels.tolerances import COINCIDENT, EDGE_CLEARANCE
from raytrace.kernels.utd import GRAZING, edge_axes
from raytrace.kernels.views import clear_of, in_air

# `floor` rises to `depth` times the strongest path found, so that a search in deep shadow narrows as it goes.
# `full` is set when the output has run out of room.
TALLY = record(floor="f8", depth="f8", paths="i8", events="i8", turns="i8", work="i8", full="i8")

# The route by way of `beam`'s mirrors to (x, y). At a vertical edge, one route serves every floor and ceiling bounce.
KNOWN = record(x="f8", y="f8", beam="i8", stops="i8")

_TYPICAL_PEAK = 10.0
"""π·k·|D|² is below this except beside a shadow boundary, where a specular path outweighs the diffracted one."""


class End(NamedTuple):
    """An antenna: its tree, its views in order of edge and falling power, and its images in the levels."""

    point: Array
    beams: Array
    views: Array
    images: Array


class Job(NamedTuple):
    geometry: Geometry
    estimates: Estimates
    edges: Array
    wavenumber: float
    limits: Limits
    """What is left for reflections and transmissions."""
    bounces: int
    pairs: int
    """Views of an edge are joined while the product of their ranks, from 1, is within this."""
    routes: tuple[Route, Route, Route]
    """From the transmitter, between two edges, and from the receiver."""
    known: Array
    """What each route was last solved for."""
    plain: Array
    """Room for the two images of a leg that meets no level."""
    tally: Array
    out: Rays


@kernel
def find_images(levels: Array, cover: Array, estimates: Estimates, images: Array, z: float, limits: Limits) -> int:
    return list_images(
        levels, cover, estimates, images, z, 1.0, 0.0, limits.reflections, limits.transmissions, limits.interactions
    )


@inlined
def _arrives(levels: Array, images: Array, index: int, z: float) -> bool:
    """A bounce off the edge's own level is part of its coefficient, and no path of its own."""
    return reaches(levels, images, index, z) and (index < 2 or abs(levels[images[index].level].z - z) > COINCIDENT)


@inlined
def _is_in_view(edge: Record, view: Record, offset: float) -> bool:
    return (offset >= 0.0) & (offset < edge.length) & (offset >= view.low) & (offset <= view.high)


@routine
def _section(
    job: Job, part: int, beams: Array, beam: int, start: Vector, images: Array, index: int, end: Vector,
    transmissions: int, first: int,
) -> tuple[int, int, float]:  # fmt: skip
    """Write the events from an antenna or an edge to an edge, by way of the mirrors of a beam, if there is one."""
    geometry, tally, route, known = job.geometry, job.tally[0], job.routes[part], job.known[part]
    tally.work += 20
    mirrors = 0 if beam == NOTHING else beams[beam].reflections + 0
    if (beam == NOTHING) | (known.beam != beam) | (known.x != end[0]) | (known.y != end[1]):
        if mirrors:
            load_mirrors(beams, beam, route.legs)
        known.beam, known.x, known.y = beam, end[0], end[1]
        known.stops = find_route(geometry, route, mirrors, start[0], start[1], end[0], end[1])
    stops = known.stops
    if index < 2:
        index = 0 if end[2] >= start[2] else 1  # a level ray may rise to clear the edge that it falls to
    if stops == NOTHING or not reaches(geometry.levels, images, index, end[2]):
        return NOTHING, 0, 0.0
    if first + stops + (images[index].bounces + 1) * len(geometry.levels) + 2 > len(job.out.events):
        tally.full = 1
        return NOTHING, 0, 0.0
    run, estimate = route.legs[mirrors].end, 1e-300 if tally.floor > 0.0 else 0.0
    return lift(
        geometry,
        job.estimates,
        route,
        stops,
        run,
        images,
        index,
        end[2],
        estimate,
        transmissions,
        job.out.events,
        first,
    )


@inlined
def _add_turn(job: Job, event: int, turn: int, edge: int, point: Vector, leaving: Vector, distance: float) -> None:
    job.out.events[event].kind, job.out.events[event].surface, job.out.events[event].finish = DIFFRACTION, edge, 0
    stored = job.out.turns[turn]
    stored.x, stored.y, stored.z, stored.kx, stored.ky, stored.kz = *point, *leaving
    stored.distance, stored.area, stored.phase = distance, 0.0, 0.0


@routine
def _complete(
    job: Job, tx: End, rx: End, a: Record, b: Record, image_a: int, image_b: int, p: Vector, q: Vector, share: float
) -> None:
    """Check and store the path that turns at p and then q, which are one point for a single diffraction.

    `share` is its likely power over squared distance, but for walls and slabs.
    """
    tally, events, legs = job.tally[0], job.out.events, job.routes[0].legs
    first_edge, last_edge = job.edges[a.edge], job.edges[b.edge]
    if tally.paths == len(job.out.paths):
        tally.full = 1
        return
    back, onward = between(p, (a.x, a.y, tx.images[image_a].z)), between(q, (b.x, b.y, rx.images[image_b].z))
    reflections = a.reflections + b.reflections + tx.images[image_a].bounces + rx.images[image_b].bounces
    spare = min(job.limits.transmissions, job.limits.interactions - reflections)

    # Plain integers, since numba would compile `_section` anew for each literal.
    mirrors, none, origin = a.reflections + 0, 0 * image_a, (tx.point[0], tx.point[1], tx.point[2])
    count, crossed, left = _section(
        job, none, tx.beams, a.beam + 0, origin, tx.images, image_a, clear_of(first_edge, p, back), spare, tally.events
    )
    if count == NOTHING or share * left * b.power < tally.floor:
        return
    length = norm(back)
    kx, ky, kz = scaled(back, -1.0 / length)
    for i in range(mirrors - 1, -1, -1):
        kx, ky = mirror_direction(job.geometry.faces[legs[i].face], kx, ky)
    event, turn, spare, share = tally.events + count, tally.turns, spare - crossed, share * left

    if a.edge != b.edge:
        across = between(p, q)
        _add_turn(job, event, turn, a.edge + 0, p, scaled(across, 1.0 / norm(across)), length)
        start, end = clear_of(first_edge, p, across), clear_of(last_edge, q, scaled(across, -1.0))
        list_images(
            job.geometry.levels, job.routes[1].cover, job.estimates, job.plain, start[2], 1.0, 0.0, none, none, none
        )
        count, crossed, left = _section(
            job, none + 1, tx.beams, none + NOTHING, start, job.plain, none, end, spare, event + 1
        )
        if count == NOTHING:
            return
        event, turn, spare, share, length = (
            event + 1 + count,
            turn + 1,
            spare - crossed,
            share * left,
            length + norm(across),
        )

    _add_turn(job, event, turn, b.edge + 0, q, scaled(onward, 1.0 / norm(onward)), length)
    origin = rx.point[0], rx.point[1], rx.point[2]
    count, _, left = _section(
        job,
        none + 2,
        rx.beams,
        b.beam + 0,
        origin,
        rx.images,
        image_b,
        clear_of(last_edge, q, onward),
        spare,
        event + 1,
    )
    if count == NOTHING or share * left < tally.floor:
        return
    # That half was traced from the receiver. A transmission is the same from either side, so only the order changes.
    for i in range(count // 2):
        one, other = events[event + 1 + i], events[event + count - i]
        one.kind, other.kind = other.kind, one.kind
        one.surface, other.surface = other.surface, one.surface
        one.finish, other.finish = other.finish, one.finish

    path = job.out.paths[tally.paths]
    path.kx, path.ky, path.kz, path.length = (
        kx,
        ky,
        math.copysign(kz, tx.images[image_a].departure),
        length + norm(onward),
    )
    path.receiver, path.event, path.events, path.turn = 0, tally.events, event + 1 + count - tally.events, tally.turns
    tally.paths, tally.events, tally.turns = tally.paths + 1, event + 1 + count, turn + 1
    tally.floor = max(tally.floor, tally.depth * share * left)


@inlined
def _slab_share(job: Job, end: End, index: int, leg: Vector) -> float:
    run = math.hypot(leg[0], leg[1])
    return strength(job.estimates, end.images, index, run, abs(leg[2])) * dot(leg, leg)


@inlined
def _runs_along(edge: Record, across: Vector, size: float) -> bool:
    """Whether a leg follows an edge, or lies in a thin sheet, where it would be on neither side."""
    along, first, second = edge_axes(edge)
    if norm(cross(along, across)) < 1e-3 * size:
        return True
    in_plane = edge.wedge == 2.0 and abs(dot(across, second)) < GRAZING * size
    return in_plane and (dot(across, first) > 0.0 or edge.second != NOTHING)


@routine
def _try(job: Job, tx: End, rx: End, a: Record, b: Record, image_a: int, image_b: int) -> None:
    first, last, levels = job.edges[a.edge], job.edges[b.edge], job.geometry.levels
    start, end = (a.x, a.y, tx.images[image_a].z), (b.x, b.y, rx.images[image_b].z)
    if a.edge == b.edge:
        t = u = turning_offset(first, start, end)
    else:
        t, u = turning_offsets(first, last, start, end)
        job.tally[0].work += 5
    if not (_is_in_view(first, a, t) and _is_in_view(last, b, u)):
        return
    p, q = point_on(first, t), point_on(last, u)
    if not (_arrives(levels, tx.images, image_a, p[2]) and _arrives(levels, rx.images, image_b, q[2])):
        return
    back, across, onward = between(p, start), between(p, q), between(q, end)
    before, middle, after = norm(back), norm(across), norm(onward)
    if not (in_air(first, back, before) and in_air(last, onward, after)):
        return
    arriving, leaving, total = scaled(back, -1.0 / before), scaled(onward, 1.0 / after), before + middle + after
    if max(abs(dot(arriving, edge_axes(first)[0])), abs(dot(leaving, edge_axes(last)[0]))) > 1.0 - 1e-12:
        return
    if a.edge == b.edge:
        share = likely_strength(first, job.wavenumber, arriving, leaving, before * after / total) / (
            before * after * total
        )
    else:
        reverse = scaled(across, -1.0)
        if middle < 10 * EDGE_CLEARANCE or not (in_air(first, across, middle) and in_air(last, reverse, middle)):
            return
        if _runs_along(first, across, middle) or _runs_along(last, reverse, middle):
            return
        across = scaled(across, 1.0 / middle)
        share = likely_strength(first, job.wavenumber, arriving, across, before * middle / (before + middle))
        share *= likely_strength(last, job.wavenumber, across, leaving, middle * after / (middle + after))
        share /= before * middle * after * total
    floor = job.tally[0].floor
    if (
        floor == 0.0
        or share * a.power * b.power * _slab_share(job, tx, image_a, back) * _slab_share(job, rx, image_b, onward)
        >= floor
    ):
        _complete(job, tx, rx, a, b, image_a, image_b, p, q, share)


@inlined
def _gap_between(first: Record, a: Record, last: Record, b: Record) -> float:
    """Roughly the least distance in plan between the stretches of two edges that are in view."""
    p, q = point_on(first, (a.low + a.high) / 2), point_on(last, (b.low + b.high) / 2)
    spans = (a.high - a.low) * (1.0 - first.ez) + (b.high - b.low) * (1.0 - last.ez)
    return max(math.hypot(p[0] - q[0], p[1] - q[1]) - spans / 2, 0.3)


@inlined
def _prospect(job: Job, end: End, index: int, edge: Record, reach: float) -> float:
    """The most that an image's bounces can leave of its power at an edge: 0 if it never gets there."""
    levels, z, top = job.geometry.levels, end.images[index].z, edge.z + edge.ez * edge.length
    if not (reaches(levels, end.images, index, edge.z) or reaches(levels, end.images, index, top)):
        return 0.0
    if job.tally[0].floor == 0.0:
        return 1.0
    run, rise = reach + 1.0, max(edge.z - z, z - top, 0.0)
    return strength(job.estimates, end.images, index, run, rise) * run * run


@kernel
def join_views(job: Job, tx: End, rx: End, rx_starts: Array, double: bool, first: int, allowance: int) -> int:
    """Join the transmitter's views from `first` on to the receiver's: of the same edge, or with `double` of any other.

    Stops after about `allowance` candidates, or before a view whose paths do not fit. Returns the next view.
    """
    tally, limits, typical = job.tally[0], job.limits, _TYPICAL_PEAK / (math.pi * job.wavenumber)
    for i in range(first, len(tx.views)):
        if tally.work >= allowance:
            return i
        a, paths, events, turns, floor = tx.views[i], tally.paths, tally.events, tally.turns, tally.floor
        for j in range(0 if double else rx_starts[a.edge], len(rx.views) if double else rx_starts[a.edge + 1]):
            b = rx.views[j]
            walls, crossed = a.reflections + b.reflections, a.transmissions + b.transmissions
            bounces = min(job.bounces, limits.reflections - walls, limits.interactions - walls - crossed)
            if bounces < 0 or crossed > limits.transmissions or double == (a.edge == b.edge):
                continue
            likely = typical * a.power * b.power / (a.reach * b.reach * (a.reach + b.reach))
            if (a.rank + 1) * (b.rank + 1) > job.pairs:
                continue
            if double:
                likely *= typical / _gap_between(job.edges[a.edge], a, job.edges[b.edge], b)
            if likely < tally.floor:
                continue
            # Images are in order of their number of bounces.
            for image_a in range(len(tx.images)):
                if tx.images[image_a].bounces > bounces:
                    break
                share = _prospect(job, tx, image_a, job.edges[a.edge], a.reach)
                if share == 0.0 or likely * share < tally.floor:
                    continue
                for image_b in range(len(rx.images)):
                    if tx.images[image_a].bounces + rx.images[image_b].bounces > bounces:
                        break
                    other = _prospect(job, rx, image_b, job.edges[b.edge], b.reach)
                    if other > 0.0 and likely * share * other >= tally.floor:
                        tally.work += 1
                        _try(job, tx, rx, a, b, image_a, image_b)
        if tally.full:
            tally.paths, tally.events, tally.turns, tally.floor = paths, events, turns, floor
            return i
    return len(tx.views)
