"""A route: a ray's course in plan between two points, by way of given reflecting faces."""

import math
from typing import NamedTuple

from raytrace.kernels.bvh import all_hits, meet
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.layout import MIXED, NOTHING, Geometry, record
from raytrace.kernels.surfaces import column_at, mirror_direction, mirror_point, slab_at
from raytrace.kernels.tolerances import ROUNDING, SLIVER

# Leg i comes from the image (x, y) along (dx, dy), and ends `end` from that image, on `face`.
LEG = record(x="f8", y="f8", dx="f8", dy="f8", end="f8", offset="f8", face="i8")
# A stop is a face that the route meets, `distance` from its start. `across` is the cosine of incidence in plan,
# positive for a ray that comes from the face's right.
STOP = record(distance="f8", across="f8", face="i4", column="i4", leg="i4", reflects="i4")


class Route(NamedTuple):
    legs: Array
    stops: Array
    cover: Array
    """By level: the one slab over or under the whole route, NOTHING, or MIXED."""
    found: Array


@inlined
def load_mirrors(mirrors: Array, last: int, count: int, legs: Array) -> None:
    """Write the faces of `count` mirrors, up to the `last`, into `legs`."""
    for i in range(count - 1, -1, -1):
        legs[i].face, last = mirrors[last].face, mirrors[last].before + 0


@inlined
def departure_of(faces: Array, mirrors: Array, view: Record, dx: float, dy: float) -> tuple[float, float]:
    """The direction in plan in which a ray set out, from the one in which it leaves a view's image."""
    index = view.mirror + 0
    for _ in range(view.reflections):
        dx, dy = mirror_direction(faces[mirrors[index].face], dx, dy)
        index = mirrors[index].before + 0
    return dx, dy


@inlined
def _aim(faces: Array, legs: Array, mirrors: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    """The image method: mirror the start in each face, then walk back from the end."""
    legs[0].x, legs[0].y, legs[mirrors].face = x0, y0, NOTHING
    for i in range(mirrors):
        legs[i + 1].x, legs[i + 1].y = mirror_point(faces[legs[i].face], legs[i].x, legs[i].y)
    for i in range(mirrors, -1, -1):
        leg = legs[i]
        leg.end = math.sqrt((x1 - leg.x) * (x1 - leg.x) + (y1 - leg.y) * (y1 - leg.y))
        if leg.end == 0.0:
            return False
        leg.dx, leg.dy = (x1 - leg.x) / leg.end, (y1 - leg.y) / leg.end
        if i:
            face = faces[legs[i - 1].face]
            distance, offset = meet(face, leg.x, leg.y, leg.dx, leg.dy)
            if not (0.0 < distance < leg.end and 0.0 <= offset <= face.length):
                return False
            legs[i - 1].offset = offset
            x1, y1 = leg.x + distance * leg.dx, leg.y + distance * leg.dy
    return True


@routine
def find_route(geometry: Geometry, route: Route, mirrors: int, x0: float, y0: float, x1: float, y1: float) -> int:
    """Solve the route whose faces are in `route.legs`. Returns the number of stops, or NOTHING if there is no route."""
    legs, stops, faces = route.legs, route.stops, geometry.faces
    if not _aim(faces, legs, mirrors, x0, y0, x1, y1):
        return NOTHING
    for i in range(len(geometry.levels)):
        route.cover[i] = slab_at(geometry, geometry.levels[i], x0, y0)

    count, start, start_face = 0, 0.0, NOTHING
    for i in range(mirrors + 1):
        leg, first = legs[i], count
        crossings = all_hits(geometry.nodes, faces, leg.x, leg.y, leg.dx, leg.dy, start, leg.end, route.found)
        if count + crossings + 1 > len(stops):
            return NOTHING
        # Insert the faces crossed in order of distance, and then the one that reflects.
        for j in range(crossings + (i < mirrors)):
            reflects = j == crossings
            index = leg.face if reflects else route.found[j]
            face = faces[index]
            across = leg.dy * face.ux - leg.dx * face.uy
            # A leg from one edge of a doorway to another lies in the wall's plane, and does not cross it.
            if not reflects and (index == start_face or index == leg.face or abs(across) < SLIVER):
                continue
            distance, offset = (leg.end, leg.offset) if reflects else meet(face, leg.x, leg.y, leg.dx, leg.dy)
            place = count
            while place > first and stops[place - 1].distance > distance:
                stops[place] = stops[place - 1]
                place -= 1
            stop = stops[place]
            stop.distance, stop.across = distance, across
            stop.face, stop.column = index, column_at(geometry.columns, face, offset)
            stop.leg, stop.reflects = i, reflects
            count += 1
        rims = all_hits(
            geometry.rim_nodes, geometry.rims, leg.x, leg.y, leg.dx, leg.dy, start + ROUNDING, leg.end - ROUNDING,
            route.found,
        )  # fmt: skip
        for j in range(rims):
            route.cover[geometry.rims[route.found[j]].first] = MIXED
        start, start_face = leg.end, leg.face
    return count
