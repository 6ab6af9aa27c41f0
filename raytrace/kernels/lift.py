"""From a route in plan to 3D rays.

A bounce off a floor or a ceiling leaves a ray's course in plan unchanged. So a route is unfolded into the plane of
distance and height, where each sequence of reflecting levels gives one straight line to check.
"""

import math
from typing import NamedTuple

from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.layout import (
    MIXED,
    NOTHING,
    SLAB_REFLECTION,
    SLAB_TRANSMISSION,
    WALL_REFLECTION,
    WALL_TRANSMISSION,
    Geometry,
    record,
)
from raytrace.kernels.routes import Route
from raytrace.kernels.surfaces import cosine_bin, finish_at, power, slab_at

# An image of the start in a sequence of levels, at height `z`. It last bounced at `level` and now heads `heading`
# (±1), having set out along `departure`. `passed` counts the slabs that it is sure to have crossed, which passed
# `through` of its power. Images 0 and 1 are the start itself, heading up and down.
IMAGE = record(
    z="f8", through="f8", parent="i4", level="i4", heading="i4", departure="i4", bounces="i4", passed="i4",
)  # fmt: skip

OUT_OF_ROOM = -3
_LIKELY_IMAGES = 1024
"""A search by power lists no more than this for one route; those with the fewest bounces come first."""


class Estimates(NamedTuple):
    """Tabulated coefficients, for dropping rays that are too weak to matter before their fields are worked out."""

    table: Array
    opaque: Array
    reflectance: Array
    """[level, cos θ]: the most power that a level reflects at this angle or a steeper one."""
    transmittance: Array
    """By level: the most that it passes."""
    vertical: float
    horizontal: float
    """The share of each polarisation that the source is taken to send."""


@inlined
def levels_below(levels: Array, z: float) -> int:
    count = 0
    while count < len(levels) and levels[count].z < z:
        count += 1
    return count


@inlined
def strength(estimates: Estimates, images: Array, index: int, run: float, rise: float) -> float:
    """A bound on power over squared distance, for an image that travels at least `rise` vertically."""
    square = run * run + rise * rise
    bound, steepness = images[index].through / square, cosine_bin(rise / math.sqrt(square))
    while index > 1:
        bound *= estimates.reflectance[images[index].level, steepness]
        index = images[index].parent
    return bound


@routine
def list_images(
    levels: Array, cover: Array, estimates: Estimates, images: Array, z: float, run: float, floor: float, bounces: int,
    transmissions: int, interactions: int,
) -> int:  # fmt: skip
    """List the images of a height in the levels along a route of length `run`. Returns their number."""
    below = levels_below(levels, z)
    for i in range(2):
        start = images[i]
        start.z, start.through, start.parent, start.bounces, start.passed = z, 1.0, NOTHING, 0, 0
        start.level, start.heading, start.departure = below - 1 + i, 1 - 2 * i, 1 - 2 * i
    count, index = 2, 0
    while index < count:
        image = images[index]
        level, passed, through = image.level + image.heading, image.passed + 0, image.through
        while 0 <= level < len(levels) and image.bounces < min(bounces, interactions - passed):
            if cover[level] != NOTHING:
                if count == (len(images) if floor == 0.0 else _LIKELY_IMAGES):
                    return OUT_OF_ROOM if floor == 0.0 else count
                child = images[count]
                child.z, child.through, child.parent, child.level = (
                    2.0 * levels[level].z - image.z,
                    through,
                    index,
                    level,
                )
                child.heading, child.departure = -image.heading, image.departure
                child.bounces, child.passed = image.bounces + 1, passed
                if floor == 0.0 or strength(estimates, images, count, run, abs(levels[level].z - image.z)) >= floor:
                    count += 1
            if cover[level] >= 0:
                passed, through = passed + 1, through * estimates.transmittance[level]
                if passed > transmissions or through == 0.0:
                    break
            level += image.heading
        index += 1
    return count


@inlined
def reaches(levels: Array, images: Array, index: int, z: float) -> bool:
    """Whether a height lies ahead of an image. A level ray belongs to the image that heads up."""
    image = images[index]
    if index > 1:
        return (z - levels[image.level].z) * image.heading > 0.0
    return (z >= image.z) == (index == 0)


@inlined
def _write(event: Record, kind: int, surface: int, finish: int) -> None:
    event.kind, event.surface, event.finish = kind, surface, finish


@routine
def lift(
    geometry: Geometry, estimates: Estimates, route: Route, stops: int, run: float, images: Array, index: int,
    z_end: float, floor: float, transmissions: int, events: Array, first: int,
) -> tuple[int, int, float]:  # fmt: skip
    """Follow one image along a route, and write what it meets from `events[first]` on.

    Returns the numbers of events (NOTHING if there is no such ray within the limits) and of transmissions, and an
    estimate of the power that is left.
    """
    levels, turns = geometry.levels, route.found
    bounces, rise = images[index].bounces + 0, abs(z_end - images[index].z)
    for i in range(bounces - 1, -1, -1):
        turns[i], index = images[index].level, images[index].parent
    z, heading = images[index].z, images[index].heading + 0
    level = images[index].level + heading
    length = math.sqrt(run * run + rise * rise)
    slope, flat, steep = rise / run, run / length, rise / length
    v, h, least = estimates.vertical, estimates.horizontal, floor * length * length
    count, crossed, bounce, stop, leg, travelled = first, 0, 0, 0, 0, 0.0

    while True:
        # The next thing met is a level or a face, whichever is nearer.
        to_level = math.inf
        if 0 <= level < len(levels) and (bounce < bounces or (z_end - levels[level].z) * heading > 0.0):
            to_level = travelled + abs(levels[level].z - z) / slope
        to_face = route.stops[stop].distance if stop < stops else math.inf
        if to_level == math.inf and to_face == math.inf:
            return count - first, crossed, v + h

        if to_level < to_face:
            surface, z, travelled, side = level, levels[level].z, to_level, 1 if heading > 0 else 0
            reflects = bounce < bounces and turns[bounce] == level
            slab = route.cover[level]
            if slab == MIXED:
                along = route.legs[leg]
                slab = slab_at(geometry, levels[level], along.x + travelled * along.dx, along.y + travelled * along.dy)
            finish = geometry.slabs[slab].finish + 0 if slab != NOTHING else NOTHING
            kind, cosine, as_te = SLAB_REFLECTION if reflects else SLAB_TRANSMISSION, steep, 0.0
            if reflects:
                bounce, heading = bounce + 1, -heading
            level += heading
        else:
            met = route.stops[stop]
            surface, reflects, side = met.face + 0, met.reflects != 0, 1 if met.across > 0.0 else 0
            height = z + heading * slope * (met.distance - travelled)
            finish = finish_at(geometry.patches, geometry.columns[met.column], height)
            kind, cosine = WALL_REFLECTION if reflects else WALL_TRANSMISSION, flat * abs(met.across)
            as_te = (1.0 - met.across * met.across) / (1.0 - cosine * cosine + 1e-12)
            stop, leg = stop + 1, met.leg + met.reflects

        if finish == NOTHING:
            if reflects:
                return NOTHING, 0, 0.0
            continue
        if not reflects:
            crossed += 1
            if crossed > transmissions or estimates.opaque[finish]:
                return NOTHING, 0, 0.0
        _write(events[count], kind, surface, finish ^ side)
        count += 1
        if floor > 0.0:
            entry = estimates.table[finish ^ side, cosine_bin(cosine)]
            te = (as_te * v + (1.0 - as_te) * h) * power(entry.r_te if reflects else entry.t_te)
            tm = ((1.0 - as_te) * v + as_te * h) * power(entry.r_tm if reflects else entry.t_tm)
            v, h = as_te * te + (1.0 - as_te) * tm, (1.0 - as_te) * te + as_te * tm
            if v + h < least:
                return NOTHING, 0, 0.0
