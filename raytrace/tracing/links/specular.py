"""Specular paths from the views of a batch of receivers."""

from collections.abc import Callable

import numpy as np

from raytrace.kernels import specular
from raytrace.kernels.gains import Gains
from raytrace.kernels.images import IMAGE, OUT_OF_ROOM
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Rays
from raytrace.kernels.specular import Job, Sampling
from raytrace.tracing.links.buffers import MAX_BATCH_EVENTS, MAX_IMAGES, WorkLimit, new_candidates, new_route
from raytrace.tracing.links.gains import vertical_share
from raytrace.tracing.links.passage import estimates_of
from raytrace.tracing.links.rays import empty_rays, join
from raytrace.tracing.links.trees import Walk
from raytrace.tracing.workers import stop_if_cancelled

_USUAL_IMAGES, _EVENTS_A_PATH, _ROOMY = 2048, 16, 100_000


def _solved(
    walk: Walk, receivers: Array, views: Array, mirrors: Array, solve: Callable[[Job, int], tuple[int, int, int]]
) -> Rays:
    medium = walk.medium
    job = Job(
        medium.building.geometry, estimates_of(medium, vertical_share(walk.source.gains)), walk.limits,
        walk.source.point, receivers, views, mirrors, new_route(medium), np.empty(_USUAL_IMAGES, IMAGE), empty_rays(),
    )  # fmt: skip
    parts: list[Rays] = []
    room, done, stored = 4096 + 4 * min(len(views), 16_384), 0, 0
    while done < len(views) or not parts:
        stop_if_cancelled()
        out = empty_rays(room, _EVENTS_A_PATH * room)
        reached, paths, events = solve(job._replace(out=out), done)
        if reached == OUT_OF_ROOM:
            if len(job.images) == MAX_IMAGES:
                raise WorkLimit(f"{MAX_IMAGES:,} sequences of floor and ceiling bounces")
            job = job._replace(images=np.empty(MAX_IMAGES, IMAGE))
            continue
        done = reached
        if (stored := stored + events) > MAX_BATCH_EVENTS or _EVENTS_A_PATH * room > 4 * MAX_BATCH_EVENTS:
            raise WorkLimit(f"{MAX_BATCH_EVENTS:,} interactions in one batch of receivers")
        parts.append(Rays(out.paths[:paths], out.events[:events], out.turns))
        room = 2 * room if paths == 0 or room < _ROOMY else room
    return join(parts)


def every_specular_ray(walk: Walk, receivers: Array, views: Array, mirrors: Array) -> Rays:
    """Every path of some views within the walk's limits. A path's receiver is its view's target."""
    return _solved(walk, receivers, views, mirrors, specular.solve)


def sampled_specular_rays(
    walk: Walk, receivers: Array, views: Array, mirrors: Array, heard: Gains, quotas: Array
) -> Rays:
    """A sample of the paths of some views, within each receiver's quotas."""
    routes = new_candidates(len(views))

    def solve(job: Job, first: int) -> tuple[int, int, int]:
        sampling = Sampling(
            walk.source.gains, heard, walk.guide.seed, quotas, routes, new_candidates(len(job.out.paths))
        )
        return specular.sample(job, sampling, first)

    return _solved(walk, receivers, views, mirrors, solve)
