"""The field that one upright body scatters, from a table of the exact series for a lossy cylinder.

The table holds a plane wave at normal incidence, seen from any distance. Other cases are mapped on to it. Two ends at
tangent distances t₁ and t₂ act as one at t₁t₂/(t₁ + t₂), and a sloping ray is taken in its own plane of scattering.
A Fresnel integral along the axis gives the body its height.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.algebra import times
from raytrace.kernels.jit import Array, Record, inlined
from raytrace.kernels.layout import record

# A body's table starts at `table`. Its rows run over radius/distance and its columns over sin(deflection/2), both from
# 0 to 1. `wavenumber` is the one that it was made for.
BODY = record(radius="f8", bottom="f8", top="f8", wavenumber="f8", table="i8", rows="i8", columns="i8")

_WIDEST_FRINGE = 0.14
"""In sin(deflection/2). Two fringes beyond the widest shadow, sin 45°, stay short of backscatter."""
_TINY = 1e-12
"""Keeps a length or a sine from zero, far below anything that bears on a shadow."""


class Bodies(NamedTuple):
    wavelength: float
    bodies: Array
    tables: Array
    """(entries, 2): the scattered field for V and H, without the phase of the way through the axis."""


class Bend(NamedTuple):
    """The way from one end to the other through a body's axis."""

    length: float
    slope: float
    distance: float
    """Of the table's observer from the axis."""
    nearness: float
    """The radius over that distance."""
    turn: float
    """sin(deflection/2)."""
    fringes: float
    """How far the ray passes outside the shadow, in Fresnel zones or thereabouts."""
    outside: float
    """1, falling to 0 as an end sinks to the axis."""


@inlined
def lag(cycles: float) -> complex:
    """exp(−j2π·cycles) to 1e-9, several times faster than a sine and a cosine."""
    x = (np.rint(cycles) - cycles) * (math.pi / 2)
    s = x * x
    sine = x * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880 - s * (1 / 39916800))))))
    cosine = 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * (1 / 40320 - s * (1 / 3628800)))))
    cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(cosine * cosine - sine * sine, 2 * sine * cosine)


@inlined
def ramp(x: float) -> float:
    """From 0 below x = 0 to 1 above x = 1, with no kink."""
    x = min(max(x, 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)


@inlined
def bend_at(radius: float, wavelength: float, before: float, after: float, cosine: float, rise: float) -> Bend:
    """`before` and `after` are the ends' distances from the axis, and `cosine` is of the deflection, all in plan."""
    run = before + after + _TINY
    length = math.sqrt(run * run + rise * rise)
    per_run = 1.0 / run
    stretch = length * per_run
    first = math.sqrt(max(before * before - radius * radius, _TINY))
    second = math.sqrt(max(after * after - radius * radius, _TINY))
    tangent = stretch * first * second / (first + second)
    distance = math.sqrt(tangent * tangent + radius * radius)
    per_distance = 1.0 / distance
    turn = math.sqrt(min(max(0.5 - 0.5 * cosine, 0.0), 1.0)) * run / length
    shadow = math.sqrt(max(0.5 - 0.5 * tangent * per_distance, 0.0))
    fringe = min(0.5 * math.sqrt(wavelength * per_distance), _WIDEST_FRINGE)
    outside = ramp(min(before, after) * (1.0 / radius))
    return Bend(length, rise * per_run, distance, radius * per_distance, turn, (turn - shadow) / fringe, outside)


@inlined
def echo_share(bend: Bend) -> float:
    """How much of the scattered field is a path of its own. The rest is a change to the ray that the body is near."""
    return ramp(bend.fringes - 1.0)


@inlined
def _between(tables: Array, first: np.uint64, columns: np.uint64, part: int, down: float, across: float) -> complex:
    below, step = first + columns, np.uint64(1)
    low = times(tables[first, part], 1.0 - across) + times(tables[first + step, part], across)
    high = times(tables[below, part], 1.0 - across) + times(tables[below + step, part], across)
    return times(low, 1.0 - down) + times(high, down)


@inlined
def scattered(tables: Array, body: Record, nearness: float, turn: float) -> tuple[complex, complex]:
    """The field of an endless cylinder for V and H, over that of free space and over √nearness."""
    y, x = nearness * (body.rows - 1), turn * (body.columns - 1)
    row, column = max(min(int(y), body.rows - 2), 0), max(min(int(x), body.columns - 2), 0)
    first = np.uint64(body.table + row * body.columns + column)
    return (
        _between(tables, first, np.uint64(body.columns), 0, y - row, x - column),
        _between(tables, first, np.uint64(body.columns), 1, y - row, x - column),
    )


@inlined
def detour(bend: Bend, before: float, after: float, offset: float) -> float:
    """How much longer the way is through a point of the axis `offset` above the one that the ray passes."""
    up, down = bend.slope * before + offset, bend.slope * after - offset
    return max(math.sqrt(before * before + up * up) + math.sqrt(after * after + down * down) - bend.length, 0.0)


@inlined
def share_below(wavelength: float, bend: Bend, before: float, after: float, offset: float) -> complex:
    """The part of an endless cylinder's field that comes from below that point.

    The Fresnel integral is good to 0.002 (Abramowitz and Stegun, 7.3.32 and 7.3.33).
    """
    cycles = detour(bend, before, after, offset) * (1.0 / wavelength)
    nu = 2.0 * math.sqrt(cycles)
    f = (1.0 + 0.926 * nu) / (2.0 + nu * (1.792 + 3.104 * nu))
    g = 1.0 / (2.0 + nu * (4.142 + nu * (3.492 + 6.670 * nu)))
    side = math.copysign(0.5, offset)
    return (0.5 + side) - times(complex(g + f, g - f) * lag(cycles), side)
