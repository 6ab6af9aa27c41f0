"""Specular paths from a tree of beams to a batch of receivers."""

import numpy as np

from raytrace.kernels import specular
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Limits, Rays
from raytrace.kernels.lift import IMAGE, OUT_OF_ROOM, Estimates
from raytrace.kernels.routes import LEG, STOP, Route
from raytrace.kernels.specular import MATCH, RECEIVER
from raytrace.tracing.links.rays import empty_rays, join
from raytrace.tracing.links.trees import Beams, Source, WorkLimit
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import stop_if_cancelled

MOST_INTERACTIONS = 200
MOST_IMAGES = 200_000
"""Sequences of floor and ceiling bounces along one route."""
MOST_BATCH_EVENTS = 60_000_000
_USUAL_IMAGES, _MOST_STOPS = 2048, 20_000


def estimates_for(medium: Medium, vertical: float) -> Estimates:
    return Estimates(
        medium.table, medium.opaque, medium.level_reflectance, medium.level_transmittance, vertical, 1.0 - vertical
    )


def new_route(medium: Medium) -> Route:
    geometry = medium.building.geometry
    return Route(
        np.empty(MOST_INTERACTIONS + 2, LEG),
        np.empty(min(_MOST_STOPS, (MOST_INTERACTIONS + 2) * (len(geometry.faces) + 1)), STOP),
        np.empty(len(geometry.levels), np.int64),
        np.empty(len(geometry.faces) + len(geometry.rims) + MOST_INTERACTIONS + 2, np.int64),
    )


def as_receivers(points: Array, floors: Array | float) -> Array:
    receivers = np.empty(len(points), RECEIVER)
    receivers["x"], receivers["y"], receivers["z"] = points.T
    receivers["floor"] = floors
    return receivers


def find_matches(medium: Medium, tree: Beams, limits: Limits, receivers: Array) -> Array:
    """The beams that hold each receiver. Receivers are in order of x."""
    matches = np.empty(4096 + 64 * len(receivers), MATCH)
    for _ in range(2):
        count = specular.match(medium.building.geometry.faces, *tree, limits, receivers, matches)
        if count <= len(matches):
            break
        matches = np.empty(count, MATCH)
    return matches[:count]


def specular_rays(
    medium: Medium, source: Source, tree: Beams, limits: Limits, receivers: Array, matches: Array | None = None
) -> Rays:
    """Every path to some receivers, which are in order of x; or only those of the given matches."""
    matches = find_matches(medium, tree, limits, receivers) if matches is None else matches
    # One sort key: the receiver, above as much of the hash as fits.
    bits = np.uint64(len(receivers).bit_length())
    matches = matches.take(
        np.argsort(matches["key"] >> bits | matches["receiver"].astype(np.uint64) << (np.uint64(64) - bits))
    )
    geometry, estimates = medium.building.geometry, estimates_for(medium, source.vertical)
    route, images = new_route(medium), np.empty(_USUAL_IMAGES, IMAGE)
    parts: list[Rays] = []
    room, done, stored = 4096 + 4 * min(len(matches), 16_384), 0, 0
    while done < len(matches):
        stop_if_cancelled()
        out = empty_rays(room, 16 * room)
        reached, paths, events = specular.solve(
            geometry, estimates, limits, tree.beams, source.point, receivers, matches, done, route, images, out
        )
        if reached == OUT_OF_ROOM:
            if len(images) == MOST_IMAGES:
                raise WorkLimit(f"{MOST_IMAGES:,} sequences of floor and ceiling bounces")
            images = np.empty(MOST_IMAGES, IMAGE)
            continue
        done = reached
        if (stored := stored + events) > MOST_BATCH_EVENTS:
            raise WorkLimit(f"{MOST_BATCH_EVENTS:,} interactions in one batch of receivers")
        parts.append(Rays(out.paths[:paths], out.events[:events], out.turns))
        room = 2 * room if paths == 0 or room < 100_000 else room
    return join(parts)
