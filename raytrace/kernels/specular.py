"""Specular paths: match receivers to the beams that hold them, and solve each match exactly."""

import math

from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import NOTHING, Geometry, Limits, Rays, record
from raytrace.kernels.lift import OUT_OF_ROOM, Estimates, lift, list_images, reaches, strength
from raytrace.kernels.routes import Route, find_route, load_mirrors
from raytrace.kernels.surfaces import left_of
from raytrace.kernels.tolerances import COINCIDENT

# `floor` is the least power over squared distance that is of use to a receiver.
RECEIVER = record(x="f8", y="f8", z="f8", floor="f8")
MATCH = record(key="u8", receiver="i4", beam="i4")


@inlined
def within_limits(beam: Record, limits: Limits) -> bool:
    return beam.reflections <= limits.reflections and beam.transmissions <= min(
        limits.transmissions, limits.interactions - beam.reflections
    )


@inlined
def _holds(faces: Array, beam: Record, spacing: float, receiver: Record) -> bool:
    """Generous by a hair, or by one ray's spacing: the exact solution has the last word."""
    px, py = receiver.x - beam.x, receiver.y - beam.y
    slack = COINCIDENT + spacing * (abs(px) + abs(py))
    if (beam.dx0 * py - beam.dy0 * px < -slack) | (px * beam.dy1 - py * beam.dx1 < -slack):
        return False
    if (beam.priority < receiver.floor) | (beam.power < receiver.floor * (px * px + py * py)):
        return False
    if beam.near != NOTHING:
        near = faces[beam.near]
        if left_of(near, receiver.x, receiver.y) * math.copysign(1.0, left_of(near, beam.x, beam.y)) > COINCIDENT:
            return False
    if beam.far != NOTHING:
        far = faces[beam.far]
        return left_of(far, receiver.x, receiver.y) * math.copysign(1.0, left_of(far, beam.x, beam.y)) > -COINCIDENT
    return True


@kernel
def match(
    faces: Array, beams: Array, boxes: Array, spacing: float, limits: Limits, receivers: Array, out: Array
) -> int:
    """List the beams that hold each receiver; receivers are in order of x. Returns the count, even if `out` is full."""
    bottom, top = math.inf, -math.inf
    for i in range(len(receivers)):
        bottom, top = min(bottom, receivers[i].y - COINCIDENT), max(top, receivers[i].y + COINCIDENT)
    left, right, count = receivers[0].x - COINCIDENT, receivers[len(receivers) - 1].x + COINCIDENT, 0
    for index in range(len(beams)):
        box = boxes[index]
        if (box.x0 > right) | (box.x1 < left) | (box.y0 > top) | (box.y1 < bottom):
            continue
        if not within_limits(beams[index], limits):
            continue
        i, span = 0, len(receivers)
        while span > 1:
            half = span >> 1
            i += half if receivers[i + half - 1].x < box.x0 - COINCIDENT else 0
            span -= half
        while i < len(receivers) and receivers[i].x <= box.x1 + COINCIDENT:
            receiver = receivers[i]
            inside = (receiver.y >= box.y0 - COINCIDENT) & (receiver.y <= box.y1 + COINCIDENT)
            if inside & (receiver.x >= box.x0 - COINCIDENT) and _holds(faces, beams[index], spacing, receiver):
                if count < len(out):
                    out[count].key, out[count].receiver, out[count].beam = beams[index].key, i, index
                count += 1
            i += 1
    return count


@inlined
def _is_repeat(matches: Array, i: int) -> bool:
    return i > 0 and matches[i].key == matches[i - 1].key and matches[i].receiver == matches[i - 1].receiver


@kernel
def solve(
    geometry: Geometry, estimates: Estimates, limits: Limits, beams: Array, source: Array, receivers: Array,
    matches: Array, first: int, route: Route, images: Array, out: Rays,
) -> tuple[int, int, int]:  # fmt: skip
    """Solve matches, sorted by receiver and key, from `first` until `out` is full.

    Returns the next match (OUT_OF_ROOM if one has too many images), and the numbers of paths and events written.
    """
    paths, events = 0, 0
    for i in range(first, len(matches)):
        if _is_repeat(matches, i):
            continue
        receiver = receivers[matches[i].receiver]
        # Beams with one sequence of faces may have crossed different walls, so take the kindest bounds of them all.
        likely, crossings, j = 0.0, limits.transmissions, i
        while j == i or (j < len(matches) and _is_repeat(matches, j)):
            beam = beams[matches[j].beam]
            likely, crossings, j = max(likely, beam.power * 1.0), min(crossings, beam.transmissions + 0), j + 1
        mirrors = load_mirrors(beams, matches[i].beam + 0, route.legs)
        stops = find_route(geometry, route, mirrors, source[0], source[1], receiver.x, receiver.y)
        if stops == NOTHING:
            continue

        run, spare = route.legs[mirrors].end, limits.interactions - mirrors
        floor = receiver.floor / likely if receiver.floor > 0.0 else 0.0
        count = list_images(
            geometry.levels, route.cover, estimates, images, source[2], run, floor,
            min(limits.reflections - mirrors, spare - crossings), limits.transmissions, spare,
        )  # fmt: skip
        if count == OUT_OF_ROOM:
            return OUT_OF_ROOM, paths, events
        paths_before, events_before = paths, events
        for index in range(count):
            image = images[index]
            rise = abs(receiver.z - image.z)
            if not reaches(geometry.levels, images, index, receiver.z):
                continue
            if floor > 0.0 and strength(estimates, images, index, run, rise) < floor:
                continue
            room = stops + (image.bounces + 1) * len(geometry.levels)
            if paths == len(out.paths) or events + room > len(out.events):
                return i, paths_before, events_before
            written = lift(
                geometry, estimates, route, stops, run, images, index, receiver.z, receiver.floor,
                min(limits.transmissions, spare - image.bounces), out.events, events,
            )[0]  # fmt: skip
            if written != NOTHING:
                path, length = out.paths[paths], math.sqrt(run * run + rise * rise)
                path.kx, path.ky = route.legs[0].dx * run / length, route.legs[0].dy * run / length
                path.kz, path.length = image.departure * rise / length, length
                path.receiver, path.event, path.events, path.turn = matches[i].receiver, events, written, 0
                paths, events = paths + 1, events + written
    return len(matches), paths, events
