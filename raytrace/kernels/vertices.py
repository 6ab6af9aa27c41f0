"""The points along paths, worked out only on request, and the clutter between them."""

import math

from raytrace.kernels.algebra import between, mirrored, moved, norm, vector
from raytrace.kernels.bvh import meet
from raytrace.kernels.fields import is_on_wall, is_reflection, normal_of
from raytrace.kernels.jit import Array, kernel
from raytrace.kernels.layout import DIFFRACTION, Rays
from raytrace.kernels.zones import clutter_nepers


@kernel
def find_vertices(faces: Array, levels: Array, source: Array, rays: Rays, points: Array) -> None:
    """The point of every event, by following each path from the source."""
    for index in range(len(rays.paths)):
        path = rays.paths[index]
        point, direction, turn_index = vector(source), (path.kx, path.ky, path.kz), path.turn + 0
        for i in range(path.event, path.event + path.events):
            event = rays.events[i]
            if event.kind >= DIFFRACTION:
                turn = rays.turns[turn_index]
                point, direction, turn_index = (turn.x, turn.y, turn.z), (turn.kx, turn.ky, turn.kz), turn_index + 1
            elif is_on_wall(event):
                point = moved(
                    point, direction, meet(faces[event.surface], point[0], point[1], direction[0], direction[1])[0]
                )
            else:
                point = moved(point, direction, (levels[event.surface].z - point[2]) / direction[2])
            if is_reflection(event):
                direction = mirrored(direction, normal_of(faces, event))
            points[i, 0], points[i, 1], points[i, 2] = point


@kernel
def attenuate(
    zones: Array, outlines: Array, source: Array, ends: Array, paths: Array, points: Array, out: Array
) -> None:
    """The amplitude that clutter leaves to each path, whose last point is in `ends`."""
    for index in range(len(paths)):
        path, start, nepers = paths[index], vector(source), 0.0
        for i in range(path.events + 1):
            end = vector(points[path.event + i]) if i < path.events else vector(ends[index])
            step = between(start, end)
            nepers += norm(step) * clutter_nepers(zones, outlines, start, step)
            start = end
        out[index] = math.exp(-nepers)
