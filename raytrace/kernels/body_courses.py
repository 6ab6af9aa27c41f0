"""Traced paths, unfolded so that they can follow their ends for a short way, and the bodies that come near them."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.algebra import Vector, azimuth_axis, cross, dot, moved, scaled
from raytrace.kernels.body import Bodies
from raytrace.kernels.bvh import all_hits, meet
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import (
    DIFFRACTION,
    NOTHING,
    SLAB_REFLECTION,
    SLAB_TRANSMISSION,
    WALL_REFLECTION,
    WALL_TRANSMISSION,
    Geometry,
    Rays,
    record,
)
from raytrace.kernels.surfaces import column_at, finish_at, slab_at

# A course leaves along s and arrives along e. `run` is its length in plan and `rise` its unfolded change of height.
# `side` and `up` are −1 where its mirrors swap left with right, and up with down. `key` stands for the surfaces that
# turn it. It ends on the mover `owner`.
COURSE = record(
    sx="f8", sy="f8", sz="f8", ex="f8", ey="f8", ez="f8", length="f8", run="f8", rise="f8", side="f8", up="f8",
    key="u8", first="i4", last="i4", owner="i4",
)  # fmt: skip
# A stretch is straight in plan. It starts `before` along its course, and has the corners first..last of the profile.
STRETCH = record(x="f8", y="f8", ux="f8", uy="f8", length="f8", before="f8", side="f8", first="i4", last="i4")
# A body near a stretch, where the ray's height is z + slope times the distance along its course. A `grounded` body has
# no lower end, since the floor mirrors it.
TOUCH = record(z="f8", slope="f8", course="i4", stretch="i4", body="i4", grounded="i4")

_MIX = np.uint64(0x9E3779B97F4A7C15)
_OFF_WALL = 0.01
"""Metres kept clear of a wall, so that a body behind one does not shade the ray that ends on it."""
_RADII, _ZONES = 1.3, 2.2
"""A body can shade a ray that passes within so many of its radii and Fresnel zones, and hardly does beyond."""


class Courses(NamedTuple):
    courses: Array
    stretches: Array
    profile: Array
    """(corners, 2): distance along the course in plan, and height."""


@inlined
def _mixed(key: np.uint64, value: int) -> np.uint64:
    key = (key ^ np.uint64(value)) * _MIX
    return key ^ (key >> np.uint64(29))


@inlined
def _close(stretch: Record, x: float, y: float, corners: int) -> None:
    dx, dy = x - stretch.x, y - stretch.y
    stretch.length, stretch.last = math.sqrt(dx * dx + dy * dy), corners
    stretch.ux, stretch.uy = (dx / stretch.length, dy / stretch.length) if stretch.length > 0.0 else (1.0, 0.0)


@kernel
def unfold(rays: Rays, points: Array, source: Array, ends: Array, out: Courses) -> None:
    """Fill in what follows from the events. `points` has one row an event, and `ends` one a path."""
    stretches, corners = 0, 0
    for index in range(len(rays.paths)):
        path, course = rays.paths[index], out.courses[index]
        x, y, z = source[0], source[1], source[2]
        course.run, course.rise, course.side, course.up, course.first = 0.0, 0.0, 1.0, 1.0, stretches
        key, bounces, starts = np.uint64(1), np.uint64(2), True
        out.profile[corners, 0], out.profile[corners, 1] = 0.0, z
        corners += 1
        for i in range(path.events + 1):
            last = i == path.events
            kind = DIFFRACTION if last else rays.events[path.event + i].kind + 0
            if kind == WALL_TRANSMISSION or kind == SLAB_TRANSMISSION:  # noqa: SIM109 (a tuple would be built)
                continue
            stretch = out.stretches[stretches]
            if starts:
                stretch.x, stretch.y, stretch.before = x, y, course.run
                stretch.side, stretch.first = course.side, corners - 1
            to = ends[index] if last else points[path.event + i]
            course.run += math.sqrt((to[0] - x) ** 2 + (to[1] - y) ** 2)
            course.rise += abs(to[2] - z)
            x, y, z = to[0], to[1], to[2]
            out.profile[corners, 0], out.profile[corners, 1] = course.run, z
            corners += 1
            starts = kind != SLAB_REFLECTION
            if starts:
                _close(stretch, x, y, corners)
                stretches += 1
            if not last:
                # A path stays the same one when a bounce off a slab slides past one off a wall.
                surface = 8 * rays.events[path.event + i].surface + kind
                key, bounces = (_mixed(key, surface), bounces) if starts else (key, _mixed(bounces, surface))
                if kind > DIFFRACTION:
                    key = _mixed(_mixed(_mixed(key, int(1e3 * x)), int(1e3 * y)), int(1e3 * z))
                course.side *= -1.0 if kind == WALL_REFLECTION else 1.0
                course.up *= -1.0 if kind == SLAB_REFLECTION else 1.0
        course.key, course.last = key ^ bounces, stretches


@inlined
def _height_at(profile: Array, stretch: Record, distance: float) -> tuple[float, float]:
    """The ray's height and slope at a distance along its course."""
    i = stretch.first + 0
    while i < stretch.last - 2 and profile[i + 1, 0] < distance:
        i += 1
    slope = (profile[i + 1, 1] - profile[i, 1]) / (profile[i + 1, 0] - profile[i, 0] + 1e-12)
    return profile[i, 1] + slope * (distance - profile[i, 0]), slope


@inlined
def image_shift(course: Record, start: Vector) -> Vector:
    """How the image of a course's start moves, as seen from its end, when the start moves."""
    leaving, arriving = (course.sx, course.sy, course.sz), (course.ex, course.ey, course.ez)
    left, new_left = azimuth_axis(leaving), azimuth_axis(arriving)
    shift = moved(scaled(arriving, dot(start, leaving)), new_left, course.side * dot(start, left))
    return moved(shift, cross(arriving, new_left), course.up * dot(start, cross(leaving, left)))


@routine
def _is_hidden(geometry: Geometry, found: Array, body: Record, x: float, y: float, point: Vector) -> bool:
    """Whether a wall or a slab lies between a body at (x, y) and a point of a ray."""
    z = min(max(point[2], body.bottom + _OFF_WALL), body.top)
    for i in range(len(geometry.levels)):
        level = geometry.levels[i]
        if min(z, point[2]) < level.z < max(z, point[2]) and slab_at(geometry, level, point[0], point[1]) != NOTHING:
            return True
    dx, dy = point[0] - x, point[1] - y
    distance = math.sqrt(dx * dx + dy * dy)
    if distance <= body.radius:
        return False
    dx, dy = dx / distance, dy / distance
    for i in range(all_hits(geometry.nodes, geometry.faces, x, y, dx, dy, 0.0, distance, found)):
        face = geometry.faces[found[i]]
        column = column_at(geometry.columns, face, meet(face, x, y, dx, dy)[1])
        if finish_at(geometry.patches, geometry.columns[column], z) != NOTHING:
            return True
    return False


@routine
def _is_on_slab(geometry: Geometry, x: float, y: float, z: float) -> bool:
    for i in range(len(geometry.levels)):
        if abs(geometry.levels[i].z - z) < _OFF_WALL and slab_at(geometry, geometry.levels[i], x, y) != NOTHING:
            return True
    return False


@kernel
def find_touches(
    geometry: Geometry, found: Array, crowd: Bodies, paths: Courses, rows: Array, places: Array, margin: float,
    on_bodies: bool, out: Array,
) -> int:  # fmt: skip
    """List the bodies that may shade each stretch of some courses before anything has moved by `margin`.

    Courses that end `on_bodies` are not shaded there by their owner. Returns the count, even if `out` is full.
    """
    count = 0
    for row in range(len(rows)):
        course = paths.courses[rows[row]]
        for index in range(course.first, course.last):
            stretch = paths.stretches[index]
            inset = min(_OFF_WALL, stretch.length / 2)
            for who in range(len(crowd.bodies)):
                if on_bodies and who == course.owner and index == course.last - 1:
                    continue
                body, x, y = crowd.bodies[who], places[who, 0], places[who, 1]
                along = (x - stretch.x) * stretch.ux + (y - stretch.y) * stretch.uy
                along = min(max(along, inset), stretch.length - inset)
                near_x, near_y, before = stretch.x + along * stretch.ux, stretch.y + along * stretch.uy, stretch.before
                share = (before + along) / (course.run + 1e-12)
                zone = math.sqrt(crowd.wavelength * (course.length * share * (1.0 - share) + margin + body.radius))
                if (x - near_x) ** 2 + (y - near_y) ** 2 > (_RADII * body.radius + _ZONES * zone + margin) ** 2:
                    continue
                z, slope = _height_at(paths.profile, stretch, before + along)
                if _is_hidden(geometry, found, body, x, y, (near_x, near_y, z)):
                    continue
                if count < len(out):
                    touch = out[count]
                    touch.course, touch.stretch, touch.body = row, index, who
                    touch.z, touch.slope = z - slope * (before + along), slope
                    touch.grounded = z >= body.bottom and _is_on_slab(geometry, x, y, body.bottom)
                count += 1
    return count
