"""Traced paths in the form that the kernels follow through time."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels import body_motion
from raytrace.kernels.body import Bodies
from raytrace.kernels.body_courses import COURSE, STRETCH, TOUCH, Courses, find_touches, unfold
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import LETTERS, Geometry, Rays
from raytrace.tracing import Paths
from raytrace.tracing.links.traced import traced_of
from raytrace.units import SPEED_OF_LIGHT


class Bundle(NamedTuple):
    """Paths from one antenna to several points, in the building's coordinates."""

    paths: Courses
    gains: Array
    """(paths, 2): the V and H parts."""
    fields: Array
    """The same without the spreading of free space."""
    firsts: Array
    """The first path of each point, and the number of paths."""
    source: Array
    rays: Rays
    points: Array
    """Of the events."""

    def rows(self, first: int, count: int = 1) -> Array:
        """The paths to some points."""
        return np.arange(self.firsts[first], self.firsts[first + count])

    def _events(self, row: int) -> slice:
        first, count = self.rays.paths[["event", "events"]][row].tolist()
        return slice(first, first + count)

    def letters(self, row: int) -> str:
        return "".join(LETTERS[kind] for kind in self.rays.events["kind"][self._events(row)])

    def vertices(self, row: int) -> Array:
        """From the antenna to the last event."""
        return np.concatenate([self.source[None], self.points[self._events(row)]])


def power_of(fields: Array) -> Array:
    return (fields.real**2 + fields.imag**2).sum(axis=-1)


def bundle_of(paths: Paths, gains: Array, owners: int = 1, most: int | None = None) -> Bundle:
    """`gains` are (paths, 2). Points belong to `owners` movers in turn, and each keeps its `most` strongest paths."""
    rows = np.arange(len(paths))
    if most is not None:
        rows = np.lexsort((-power_of(gains), paths.receiver))
        rows = rows[np.arange(len(rows)) - np.searchsorted(paths.receiver, paths.receiver) < most]
    _, source, ends, rays = traced = traced_of(paths, rows)
    receiver, points = paths.receiver[rows], traced.points()

    courses, corners = np.zeros(len(rows), COURSE), len(rays.events) + 2 * len(rows)
    for axis, leaving, arriving in zip("xyz", paths.departure[rows].T, -paths.arrival[rows].T, strict=True):
        courses[f"s{axis}"], courses[f"e{axis}"] = leaving, arriving
    courses["length"], courses["owner"] = paths.delay[rows] * SPEED_OF_LIGHT, receiver % owners
    unfolded = Courses(courses, np.zeros(corners, STRETCH), np.zeros((corners, 2)))
    unfold(rays, points, source, ends[receiver], unfolded)

    spreading = np.maximum(4 * math.pi * paths.scene.frequency * paths.delay[rows], 2.0)
    firsts = np.searchsorted(receiver, np.arange(len(paths.points) + 1))
    return Bundle(unfolded, gains[rows], gains[rows] * spreading[:, None], firsts, source, rays, points)


class Leg(NamedTuple):
    """Some paths of a bundle around one instant, with the bodies that may shade them."""

    bundle: Bundle
    rows: Array
    touches: Array

    def touched(self) -> "Leg":
        """Without the paths that nobody is near."""
        kept, renumbered = np.unique(self.touches["course"], return_inverse=True)
        touches = self.touches.copy()
        touches["course"] = renumbered
        return Leg(self.bundle, self.rows[kept], touches)

    def follow(self, crowd: Bodies, places: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The sights and the shaded fields, as [path, time], for ends that have moved by `starts` and `ends`."""
        places = places.view(body_motion.PLACE)[..., 0]
        starts, ends = starts.view(body_motion.MOVE)[..., 0], ends.view(body_motion.MOVE)[..., 0]
        sights = np.empty((len(self.rows), len(starts)), body_motion.SIGHT)
        body_motion.follow(self.bundle.paths.courses, self.rows, starts, ends, sights)
        fields = np.repeat(self.bundle.fields[self.rows][:, None], len(starts), axis=1)
        if len(self.touches):
            lookups = np.empty(len(starts), body_motion.LOOKUP)
            body_motion.shade(crowd, self.bundle.paths, self.rows, self.touches, places, starts, ends, lookups, fields)
        return sights, fields


NO_TOUCHES = np.zeros(0, TOUCH)


def leg_of(
    bundle: Bundle, rows: Array, geometry: Geometry, crowd: Bodies, places: Array, margin: float, on_bodies: bool
) -> Leg:
    """`places` are where the bodies are, and `margin` is how far they and the rays may yet move."""
    if not len(places):
        return Leg(bundle, rows, NO_TOUCHES)
    found, touches = np.empty(len(geometry.faces) + 1, np.int64), np.empty(64 + 4 * len(rows), TOUCH)
    for _ in range(2):
        count = find_touches(geometry, found, crowd, bundle.paths, rows, places, margin, on_bodies, touches)
        if count <= len(touches):
            break
        touches = np.empty(count, TOUCH)
    return Leg(bundle, rows, touches[:count])
