"""Specular paths: each view of a receiver, solved exactly. Either all within the limits, or a sample without bias."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import greater
from raytrace.kernels.draws import chance_of, scramble, uniform
from raytrace.kernels.gains import Gains, azimuth_bin, gain_bound, gains_at
from raytrace.kernels.images import OUT_OF_ROOM, Course, Estimates, list_images, reaches, sample_images
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import NOTHING, Geometry, Limits, Rays, record
from raytrace.kernels.lift import lift
from raytrace.kernels.roulette import chance_in, family_of
from raytrace.kernels.routes import Route, departure_of, find_route, load_mirrors
from raytrace.kernels.thinning import Candidates, level_for

_IMAGE_DEPTH = 1.5
"""A route of which one path will be kept tries the images that have two thirds of the power of its strongest."""
_TRUST = 0.75
"""The power of a route's estimate that its chance goes with. The estimate knows nothing of heights."""
_SPARSE_DEPTH = 4.0
"""A link with few routes looks this much further below its power than one with its whole quota can."""
# How much of each kind a receiver keeps: routes in plan, and then paths.
QUOTA = record(routes="f8", paths="f8")


class Job(NamedTuple):
    """The views are in order of receiver and key, one for each pair of them."""

    geometry: Geometry
    estimates: Estimates
    limits: Limits
    source: Array
    receivers: Array
    views: Array
    mirrors: Array
    route: Route
    images: Array
    out: Rays


class Sampling(NamedTuple):
    sent: Gains
    heard: Gains
    seed: np.uint64
    quotas: Array
    """By receiver."""
    routes: Candidates
    paths: Candidates


@inlined
def _route_of(job: Job, view: Record) -> int:
    receiver, mirrors = job.receivers[view.target], view.reflections + 0
    load_mirrors(job.mirrors, view.mirror + 0, mirrors, job.route.legs)
    return find_route(job.geometry, job.route, mirrors, job.source[0], job.source[1], receiver.x, receiver.y)


@inlined
def _left_for_slabs(limits: Limits, view: Record) -> Limits:
    spare = limits.interactions - view.reflections
    return Limits(spare, min(limits.reflections - view.reflections, spare - view.transmissions), limits.transmissions)


@inlined
def _has_room(job: Job, stops: int, image: Record, paths: int, events: int) -> bool:
    most = stops + (image.bounces + 1) * len(job.geometry.levels)
    return paths < len(job.out.paths) and events + most <= len(job.out.events)


@inlined
def _store(job: Job, view: Record, image: Record, path: Record, first: int, events: int) -> None:
    legs, rise = job.route.legs, abs(job.receivers[view.target].z - image.z)
    run = legs[view.reflections].end
    length = math.sqrt(run * run + rise * rise)
    path.kx, path.ky, path.kz = legs[0].dx * run / length, legs[0].dy * run / length, image.departure * rise / length
    path.length, path.receiver, path.event, path.events, path.turn = length, view.target, first, events, NOTHING
    path.weight, path.family, path.family_chance = 1.0, 0, 1.0


@kernel
def solve(job: Job, first: int) -> tuple[int, int, int]:
    """Solve views from `first` until the output is full.

    Returns the next view (OUT_OF_ROOM if one has too many images), and the numbers of paths and events written.
    """
    paths, events, levels = 0, 0, job.geometry.levels
    for i in range(first, len(job.views)):
        view = job.views[i]
        stops, z = _route_of(job, view), job.receivers[view.target].z
        if stops == NOTHING:
            continue
        left, run = _left_for_slabs(job.limits, view), job.route.legs[view.reflections].end
        count = list_images(levels, job.route.cover, job.estimates, job.images, job.source[2], left)
        if count == OUT_OF_ROOM:
            return OUT_OF_ROOM, paths, events
        paths_before, events_before = paths, events
        for index in range(count):
            image = job.images[index]
            if not reaches(levels, job.images, index, z):
                continue
            if not _has_room(job, stops, image, paths, events):
                return i, paths_before, events_before
            written = lift(
                job.geometry, job.estimates, job.route, stops, run, job.images, index, z, 0.0, 0.0,
                min(left.transmissions, left.interactions - image.bounces), job.out.events, events,
            )[0]  # fmt: skip
            if written != NOTHING:
                _store(job, view, image, job.out.paths[paths], events, written)
                paths, events = paths + 1, events + written
    return len(job.views), paths, events


@inlined
def _azimuths(job: Job, sampling: Sampling, view: Record) -> tuple[int, int]:
    """The bins of a view's directions at the transmitter and at the receiver."""
    receiver = job.receivers[view.target]
    dx, dy = receiver.x - view.x, receiver.y - view.y
    heard = azimuth_bin(sampling.heard, -dx, -dy)
    if len(sampling.sent.table) > 1:
        dx, dy = departure_of(job.geometry.faces, job.mirrors, view, dx, dy)
    return azimuth_bin(sampling.sent, dx, dy), heard


@routine
def _weigh_routes(job: Job, sampling: Sampling, first: int, last: int) -> None:
    for i in range(first, last):
        view = job.views[i]
        receiver = job.receivers[view.target]
        heard = azimuth_bin(sampling.heard, view.x - receiver.x, view.y - receiver.y)
        length = math.hypot(view.reach, receiver.z - job.source[2]) + 1e-3
        gain = gain_bound(sampling.heard.bounds[heard], abs(receiver.z - job.source[2]) / length)
        # A longer route has more images that count, so its power falls more slowly than the square.
        power = gain * view.power / (length * math.sqrt(length) * chance_in(view, receiver.relative, receiver.absolute))
        sampling.routes.values[i - first], sampling.routes.lengths[i - first] = power, length


@inlined
def _lift_sample(
    job: Job, sampling: Sampling, view: Record, chance: float, depth: float, start: int, paths: int, events: int
) -> tuple[int, int]:
    """Add a sample of one route's paths to the candidates, which begin at `start`. Returns the new counts."""
    stops, receiver, levels = _route_of(job, view), job.receivers[view.target], job.geometry.levels
    if stops == NOTHING:
        return paths, events
    (sent, heard), left = _azimuths(job, sampling, view), _left_for_slabs(job.limits, view)
    run, in_tree = job.route.legs[view.reflections].end, chance_in(view, receiver.relative, receiver.absolute)
    course = Course(run, job.source[2], receiver.z, sampling.sent.bounds[sent], sampling.heard.bounds[heard])
    count = sample_images(
        levels, job.route.cover, job.estimates, job.images, course, left, depth, view.key, sampling.seed
    )
    for index in range(count):
        image = job.images[index]
        if not reaches(levels, job.images, index, receiver.z):
            continue
        if not _has_room(job, stops, image, paths, events):
            return OUT_OF_ROOM, events
        rise = abs(receiver.z - image.z)
        steep = rise / math.sqrt(run * run + rise * rise)
        v, h = gains_at(sampling.sent, sent, image.departure * steep)
        written, _, v, h = lift(
            job.geometry, job.estimates, job.route, stops, run, job.images, index, receiver.z, v, h,
            min(left.transmissions, left.interactions - image.bounces), job.out.events, events,
        )  # fmt: skip
        if written == NOTHING:
            continue
        path, row = job.out.paths[paths], paths - start
        _store(job, view, image, path, events, written)
        path.weight = 1.0 / (in_tree * chance * image.chance)
        path.family, path.family_chance = family_of(view.family, in_tree, view.key, chance)
        gain_v, gain_h = gains_at(sampling.heard, heard, -image.heading * steep)
        power = greater((v * gain_v + h * gain_h) / (path.length * path.length + 1e-6), 1e-100)
        sampling.paths.values[row], sampling.paths.lengths[row] = power * path.weight, path.length
        # The straight line between the ends is always listed.
        sampling.paths.draws[row] = (
            uniform(scramble(image.key), sampling.seed) if view.reflections or index > 1 else -1.0
        )
        paths, events = paths + 1, events + written
    return paths, events


@inlined
def _thin_paths(out: Rays, candidates: Candidates, quota: float, start: int, end: int) -> tuple[int, int]:
    """Keep about `quota` of the paths from `start` to `end`, and close the gaps. Returns the new counts."""
    level, paths, events = level_for(candidates, end - start, quota, 1.0), start, out.paths[start].event + 0
    for i in range(start, end):
        draw, chance = candidates.draws[i - start], chance_of(candidates.values[i - start], level)
        if draw < chance:
            out.paths[paths] = out.paths[i]
            path = out.paths[paths]
            for j in range(path.events):
                out.events[events + j] = out.events[path.event + j]
            path.event, path.weight = events, path.weight / chance if draw >= 0.0 else path.weight
            paths, events = paths + 1, events + path.events
    return paths, events


@kernel
def sample(job: Job, sampling: Sampling, first: int) -> tuple[int, int, int]:
    """Sample the paths of the receivers whose views start at `first`, until the output is full.

    Returns the next view, and the numbers of paths and events written.
    """
    paths, events = 0, 0
    while first < len(job.views):
        last, number = first, job.views[first].target
        while last < len(job.views) and job.views[last].target == number:
            last += 1
        quota, start, events_before = sampling.quotas[number], paths, events
        _weigh_routes(job, sampling, first, last)
        level = level_for(sampling.routes, last - first, quota.routes, _TRUST)
        total = 0.0
        for i in range(last - first):
            total += sampling.routes.values[i]
        # With routes to spare, they share out the paths.
        usual = greater(level, total / (quota.routes * _SPARSE_DEPTH))
        for i in range(first, last):
            view, value = job.views[i], sampling.routes.values[i - first]
            chance = chance_of(value, level) if view.reflections else 1.0
            if uniform(~view.key, sampling.seed) < chance:
                depth = _IMAGE_DEPTH * greater(value / usual, 1.0) ** (1.0 / _TRUST)
                paths, events = _lift_sample(job, sampling, view, chance, depth, start, paths, events)
                if paths == OUT_OF_ROOM:
                    return first, start, events_before
        if paths > start:
            paths, events = _thin_paths(job.out, sampling.paths, quota.paths, start, paths)
        first = last
    return first, paths, events
