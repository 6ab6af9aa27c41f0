"""New fans from where launched rays hit surfaces: diffracted at edges, or scattered.

A lane that lands within a narrow strip beside an edge stands for the flux that lights the edge there. The edge sends
flux·|D|²·sin²β per unit of its length and per radian around Keller's cone; the rays' own divergence does the rest.
"""

import math
from typing import NamedTuple

from raytrace.kernels.algebra import (
    Matrix,
    Vector,
    azimuth_axis,
    between,
    cross,
    dot,
    mirrored,
    moved,
    product,
    scaled,
    times,
    unit,
)
from raytrace.kernels.diffuse import lobe, scatter, scattered_share
from raytrace.kernels.draws import scramble
from raytrace.kernels.fans import LANES, draw, sample, set_lane, start_fan
from raytrace.kernels.images import levels_below
from raytrace.kernels.importance import ELSEWHERE, FIRST_WALL_OUTLET, HEADINGS, Legs, next_leg
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.keller import point_on
from raytrace.kernels.layout import EDGE_STRIP, Geometry, Media
from raytrace.kernels.polarization import turned_to
from raytrace.kernels.surfaces import bin_at, power
from raytrace.kernels.tolerances import LANE_CLEARANCE
from raytrace.kernels.utd import azimuth_about, diffraction, edge_axes, off_boundary
from raytrace.kernels.views import clear_of, second_normal

MAX_SPAWNED = 128
"""Fans from one hit on one edge."""
_PER_FAN, _PER_LANE = 0.3, 0.45
"""Fans spawned at vertical and horizontal edges, per metre of strip that a ray of the window's power would miss."""
_SCATTERED_FANS = 1.0
"""For each window of scattered power, so that scattered fans are as strong as the others."""
_ONE_LANE_RARITY = 0.3
"""Lowers the roulette window of a fan with one live lane, which is a coarser sample of its power."""
_MIN_COSINE = 0.01
"""Bounds the weight of a ray that grazes the strip beside an edge."""
_AIMED = 0.15
"""The share of diffracted rays aimed at each of three shadow boundaries, where most of the power goes."""
_ALONG_EDGE, _UPRIGHT, _PEAK_WIDTH = 0.9999, 1e-3, 0.4
"""A ray with this cosine to an edge has no cone, and one with this run in plan for each metre makes no fan. The peak
at a shadow boundary is about the last over √(kL) wide."""


class EdgeIndex(NamedTuple):
    """For each side of each stretch of face, and then of each level: entries 2·edge + sheet, from `starts` on."""

    edges: Array
    starts: Array
    entries: Array
    stretches: int


class Guidance(NamedTuple):
    """What earlier rounds have learned, as in `Roulette`, and the legs from which later ones will."""

    windows: Array
    boldness: float
    legs: Legs
    per_hit: float


@inlined
def _direction(impact: Record) -> Vector:
    return unit((impact.dx * impact.flat * 1.0, impact.dy * impact.flat * 1.0, impact.steep * 1.0))


@inlined
def _field(impact: Record) -> Matrix:
    return impact.v + 0j, 0j, impact.h + 0j, 0j


@inlined
def _value(gaps: Array, impact: Record) -> float:
    """An impact's power, in units of the roulette's window."""
    return (power(impact.v) + power(impact.h)) * gaps[impact.gap].importance / (impact.window + 1e-37)


@inlined
def _strip(edge: Record, sheet: int, impact: Record) -> float:
    """How far from an edge a ray may land on one of its sheets, and stand for the light on it."""
    normal = second_normal(edge) if sheet else edge_axes(edge)[2]
    across = abs(impact.dx * normal[0] + impact.dy * normal[1]) if edge.ez else 1.0
    return min(edge.strip, EDGE_STRIP / (across + 1e-9))


@inlined
def _offset_in_strip(edge: Record, sheet: int, impact: Record) -> float:
    """Where along an edge an impact lies, if it is in the strip of one of its sheets; otherwise −1."""
    along, first, second = edge_axes(edge)
    relative = between((edge.x, edge.y, edge.z), (impact.x, impact.y, impact.z * 1.0))
    depth = edge.cosine * dot(relative, first) + edge.sine * dot(relative, second) if sheet else dot(relative, first)
    offset = dot(relative, along)
    return offset if (depth >= 0.0) & (depth < _strip(edge, sheet, impact)) & (offset < edge.length) else -1.0


@inlined
def _caught_width(edge: Record, sheet: int, impact: Record) -> float:
    """The strip's width as the ray sees it. Of a corner's two sheets, only the one that faces the ray more counts."""
    direction = _direction(impact)
    on_first, on_second = -dot(direction, edge_axes(edge)[2]), -dot(direction, second_normal(edge))
    if edge.wedge < 2.0 and (on_second > on_first) != (sheet == 1):
        return 0.0
    return _strip(edge, sheet, impact) * max(abs(on_second if sheet else on_first), _MIN_COSINE)


@inlined
def _wrapped_cauchy(angle: float, width: float) -> float:
    return width / (2.0 * math.pi * (width * width * math.cos(angle / 2) ** 2 + math.sin(angle / 2) ** 2))


@inlined
def _pick_azimuth(u: float, boundaries: Vector, width: float) -> tuple[float, float]:
    """An azimuth about the edge from a mixture of even and aimed ones, and its density."""
    if u < 3 * _AIMED:
        azimuth = boundaries[int(u / _AIMED)]
        azimuth += 2.0 * math.atan(width * math.tan(math.pi * (u / _AIMED - 0.5)))
    else:
        azimuth = 2.0 * math.pi * (u - 3 * _AIMED) / (1.0 - 3 * _AIMED)
    aimed = 0.0
    for boundary in boundaries:
        aimed += _wrapped_cauchy(azimuth - boundary, width)
    return azimuth % (2.0 * math.pi), _AIMED * aimed + (1.0 - 3 * _AIMED) / (2.0 * math.pi)


@routine
def _diffract(
    levels: Array, media: Media, gaps: Array, guidance: Guidance, outlets: int, edge: Record, sheet: int,
    impacts: Array, first: int, last: int, fans: Array, count: int,
) -> int:  # fmt: skip
    """Spawn fans from impacts first..last at an edge: one lane, or at a vertical edge all the lanes of one fan.

    One lane, picked by its power, gives the coefficient for all. Returns the new number of fans.
    """
    holder, total, chosen = impacts[first], 0.0, first
    for i in range(first, last):
        if _offset_in_strip(edge, sheet, impacts[i]) >= 0.0:
            value = _value(gaps, impacts[i])
            total += value
            chosen = i if draw(holder) * total <= value else chosen
    lead, (along, zero, quarter) = impacts[chosen], edge_axes(edge)
    direction = _direction(lead)
    width, cosine = _caught_width(edge, sheet, lead), dot(direction, along)
    if total == 0.0 or width == 0.0 or abs(cosine) > _ALONG_EDGE:
        return count
    # Fans are drawn for the part of the way round that needs most, and thinned in the others.
    light = total * lead.window / (width * media.wavenumber)
    usual = lead.window / (media.wavenumber * (_PER_FAN if edge.ez else _PER_LANE))
    finest = usual * guidance.boldness
    for heading in range(HEADINGS):
        finest = min(finest, guidance.windows[outlets + heading] or usual)
    wanted = min(light / finest, MAX_SPAWNED - 1.0)
    spawned, shift = int(wanted + draw(holder)), draw(holder)
    for heading in range(0, HEADINGS, 2):
        note = next_leg(guidance.legs)
        note.length, note.value, note.outlet = 0.0, lead.value, lead.outlet
        note.outlets[0], note.outlets[1] = outlets + heading, outlets + heading + 1
        note.values[0] = note.values[1] = light * guidance.per_hit
    sine2, source = 1.0 - cosine * cosine, azimuth_about(edge, scaled(direction, -1.0))
    # A sheet that is in shadow has no reflection boundary, and leaves its share to that of the incident ray.
    behind, off_second = source + math.pi, math.pi - source + 2.0 * edge.wedge * math.pi
    lit_first, lit_second = source < math.pi, source > (edge.wedge - 1.0) * math.pi
    boundaries = behind, math.pi - source if lit_first else behind, off_second if lit_second else behind
    # A fan from a horizontal edge has one lane, so the same power is a coarser sample.
    rarity = lead.rarity * (1.0 if edge.ez else _ONE_LANE_RARITY)
    kl, point = media.wavenumber * lead.length * sine2, point_on(edge, _offset_in_strip(edge, sheet, lead))

    for number in range(spawned):
        observer, density = _pick_azimuth((number + shift) / spawned, boundaries, min(_PEAK_WIDTH / math.sqrt(kl), 1.0))
        if observer > edge.wedge * math.pi:
            continue
        outlet = outlets + int(observer / edge.wedge * (0.9999 * HEADINGS / math.pi))
        window = min(guidance.windows[outlet] or usual, usual * guidance.boldness)
        chance = min(light / (wanted * window), 1.0)
        if draw(holder) >= chance:
            continue
        density *= chance
        around = moved(scaled(zero, math.cos(observer)), quarter, math.sin(observer))
        leaving = moved(scaled(around, math.sqrt(sine2)), along, cosine)
        start, flat = moved(clear_of(edge, point, leaving), leaving, LANE_CLEARANCE), math.hypot(leaving[0], leaving[1])
        if flat < _UPRIGHT:
            continue
        matrix = diffraction(media, edge, source, observer, cosine, lead.length * 1.0)
        fan, count = fans[count], count + 1
        random = scramble(holder.random ^ lead.random >> 1)
        start_fan(fan, start[0], start[1], leaving[0] / flat, leaving[1] / flat, random, outlet, rarity)
        fan.value = light / (wanted * chance)
        nearest = math.pi
        for boundary in boundaries:
            nearest = min(nearest, abs(off_boundary(observer - boundary, 1.0)))
        fan.transition, fan.knee = 2.0 * kl * math.sin(nearest / 2) ** 2 + 1e-9, lead.length * flat
        for lane in range(LANES):
            set_lane(fan, lane, start[2], lead.gap + 0, 0.0, 0.0, 0j, 0j)
        for i in range(first, last):
            impact = impacts[i]
            if _offset_in_strip(edge, sheet, impact) < 0.0:
                continue
            size = math.sqrt(sine2 / (density * wanted * _caught_width(edge, sheet, impact) + 1e-30))
            if edge.ez:
                field, z, steep = product(matrix, _field(impact)), impact.z * 1.0, impact.steep * 1.0
            else:
                field = product(
                    matrix, turned_to(_field(impact), direction, azimuth_axis(direction), unit(cross(along, direction)))
                )
                field = turned_to(field, leaving, unit(cross(along, leaving)), azimuth_axis(leaving))
                z, steep = start[2], leaving[2]
            v, h = times(field[0], size), times(field[2], size)
            set_lane(fan, impact.lane + 0, z, levels_below(levels, z), steep, impact.length * 1.0, v, h)
    return count


@inlined
def _list_of(geometry: Geometry, index: EdgeIndex, impact: Record) -> int:
    if impact.surface < 0:
        return index.stretches + 2 * (-1 - impact.surface) + (impact.steep > 0.0)
    face = geometry.faces[impact.surface]
    offset = (impact.x - face.x) * face.ux + (impact.y - face.y) * face.uy
    return bin_at(face, offset) + (impact.dy * face.ux - impact.dx * face.uy > 0.0)


@kernel
def diffract(
    geometry: Geometry,
    media: Media,
    gaps: Array,
    guidance: Guidance,
    index: EdgeIndex,
    impacts: Array,
    first: int,
    fans: Array,
) -> tuple[int, int]:
    """Spawn fans from the impacts from `first` on, until `fans` is half full. Returns the next impact and the count."""
    count = 0
    while first < len(impacts) and 2 * count < len(fans):
        hit, last = impacts[first], first + 1
        while hit.surface >= 0 and last < len(impacts) and impacts[last].x == hit.x and impacts[last].y == hit.y:
            if impacts[last].surface != hit.surface or impacts[last].lane <= impacts[last - 1].lane:
                break
            last += 1
        row = _list_of(geometry, index, hit)
        for entry in range(index.starts[row], index.starts[row + 1]):
            edge, sheet = index.edges[index.entries[entry] >> 1], index.entries[entry] & 1
            for i in range(first, last):
                if _offset_in_strip(edge, sheet, impacts[i]) >= 0.0 and count + MAX_SPAWNED <= len(fans):
                    end = last if edge.ez else i + 1
                    outlets = FIRST_WALL_OUTLET + HEADINGS * (index.stretches + (index.entries[entry] >> 1))
                    count = _diffract(
                        geometry.levels, media, gaps, guidance, outlets, edge, sheet, impacts, i, end, fans, count
                    )
                    if edge.ez:
                        break
        first = last
    return first, count


@kernel
def scatter_impacts(
    faces: Array, media: Media, gaps: Array, elevations: Array, impacts: Array, first: int, fans: Array
) -> tuple[int, int]:
    """Spawn a whole fan from a few impacts, picked by their power. Returns the next impact and the count."""
    count = 0
    for i in range(first, len(impacts)):
        if count == len(fans):
            return i, count
        impact, finish = impacts[i], media.finishes[impacts[i].finish]
        impact.random = scramble(impact.random ^ scramble(impact.random >> (impact.lane + 1)))
        chance = min(_SCATTERED_FANS * _value(gaps, impact) * scattered_share(finish, media.wavenumber, 1.0), 1.0)
        if draw(impact) >= chance:
            continue
        direction, on_wall = _direction(impact), impact.surface >= 0
        normal = (-faces[impact.surface].uy, faces[impact.surface].ux, 0.0) if on_wall else (0.0, 0.0, 1.0)
        normal = scaled(normal, -math.copysign(1.0, dot(direction, normal)))
        field = scatter(media, finish, normal, _field(impact), direction, azimuth_axis(direction), draw(impact) - 0.5)[
            0
        ]

        # A wall sends rays over half a turn in plan, and a slab over half the elevations.
        turn = math.pi * (draw(impact) - 0.5) * (1.0 if on_wall else 2.0) + math.atan2(normal[1], normal[0])
        dx, dy, within, fan = math.cos(turn), math.sin(turn), draw(impact), fans[count]
        start_fan(fan, impact.x, impact.y, dx, dy, scramble(~impact.random), ELSEWHERE, impact.rarity * 1.0)
        fan.face, count = impact.surface if on_wall else -1, count + 1
        specular, z = mirrored(direction, normal), impact.z + LANE_CLEARANCE * normal[2]
        for lane in range(LANES):
            steep, width = sample(elevations, (lane + within) / LANES)
            steep, flat = steep if on_wall else abs(steep) * normal[2], math.sqrt(1.0 - steep * steep)
            leaving = dx * flat, dy * flat, steep
            density = lobe(finish.lobe + 0, -dot(direction, normal), dot(leaving, normal), dot(leaving, specular))
            size = math.sqrt(max(density, 0.0) * math.pi * width / (LANES * chance))
            set_lane(
                fan, lane, z, impact.gap + 0, steep, impact.length * 1.0, times(field[0], size), times(field[2], size)
            )
    return len(impacts), count
