"""A fan: one ray in plan that carries LANES rays at different elevations, so that they share each wall search.

A lane's field (v, h) is along its own θ̂ and φ̂, and its squared size is the share of the radiated power that it carries.
"""

import math
from typing import Any

import numpy as np

from raytrace.kernels.draws import GOLDEN, scramble, uniform
from raytrace.kernels.jit import Array, Record, inlined, kernel
from raytrace.kernels.layout import NOTHING, record
from raytrace.kernels.simd import Lanes, load, store, total

LANES = 16
"""Float32 lanes that fill one AVX-512 register, or two of AVX2, or four of NEON."""
SECTORS = 128
"""Of azimuth, for aiming: each is about as wide as a doorway at 20 m."""
f32: Any = np.float32
_LANE = ("f4", LANES)

# The fan is at (x, y), `run` in plan from where it began, and has just left `face`. A lane has travelled
# `lead` + run / `flat`, where (`flat`, `steep`) are the cosine and sine of its elevation. It is above `gap` levels,
# between `bottom` and `top`, from where `importance` of its power may reach the map.
# A diffracted fan has a `transition` argument, for an observer far away, and is as far from its edge as the edge is
# from its source at run `knee`.
# `window` is the power below which the fan was last at risk in roulette, after scaling by its `rarity`. Fans that have
# met the same faces have the same `path`, and their `lot`s are spread evenly.
# Its leg began by `outlet` at run `start` with power `value`, and has left `flux` so far.
# `spare` rounds the record to whole cache lines.
FAN = record(
    z=_LANE, flat=_LANE, steep=_LANE, lead=_LANE, v_re=_LANE, v_im=_LANE, h_re=_LANE, h_im=_LANE, gap=("i4", LANES),
    bottom=_LANE, top=_LANE, importance=_LANE, x="f8", y="f8", dx="f8", dy="f8", run="f8", random="u8", path="u8",
    lot="f8", face="i4", depth="i4", transition="f4", knee="f4", window="f4", rarity="f4", outlet="u4", start="f4",
    value="f4", flux="f4", spare=("f4", 6),
)  # fmt: skip
_SILVER = math.sqrt(2) - 1
"""Steps of this size are spread evenly too, and bear no relation to golden ones."""


@inlined
def draw(holder: Record) -> float:
    """A uniform number from a fan's own stream, so that no other ray or thread can change it."""
    holder.random = scramble(holder.random)
    return np.int64(holder.random >> np.uint64(11)) * 2.0**-53


@inlined
def sample(quantiles: Array, u: float) -> tuple[float, float]:
    """A value from evenly spaced quantiles, and the reciprocal of its probability density."""
    steps = len(quantiles) - 1
    i = min(int(u * steps), steps - 1)
    width = quantiles[i + 1] - quantiles[i]
    return quantiles[i] + (u * steps - i) * width, width * steps


@inlined
def look_up(pattern: Array, azimuth: float, steep: float) -> tuple[complex, complex]:
    """The nearest entry of an antenna's table [azimuth, sine of elevation, θ̂ or φ̂]."""
    columns, rows = pattern.shape[0], pattern.shape[1]
    column = min(int((azimuth / (2.0 * math.pi) + 0.5) * columns), columns - 1)
    row = min(int((steep + 1.0) * 0.5 * rows), rows - 1)
    return pattern[column, row, 0], pattern[column, row, 1]


@inlined
def start_fan(
    fan: Record, x: float, y: float, dx: float, dy: float, random: np.uint64, outlet: int, rarity: float
) -> None:
    fan.x, fan.y, fan.dx, fan.dy, fan.random, fan.path = x, y, dx, dy, random, scramble(~random)
    fan.face, fan.depth, fan.outlet, fan.rarity = NOTHING, 0, outlet, rarity
    fan.run = fan.lot = fan.window = fan.transition = fan.knee = fan.start = fan.flux = fan.value = 0.0


@inlined
def aim_lane(fan: Record, lane: int, z: float, gap: int, steep: float) -> None:
    steep = math.copysign(min(max(abs(steep), 1e-7), 1.0 - 1e-6), steep)  # neither level nor upright, quite
    fan.z[lane], fan.gap[lane], fan.steep[lane], fan.flat[lane] = z, gap, steep, math.sqrt(1.0 - steep * steep)


@inlined
def set_lane(fan: Record, lane: int, z: float, gap: int, steep: float, lead: float, v: complex, h: complex) -> None:
    aim_lane(fan, lane, z, gap, steep)
    fan.lead[lane] = lead
    fan.v_re[lane], fan.v_im[lane], fan.h_re[lane], fan.h_im[lane] = v.real, v.imag, h.real, h.imag


@inlined
def lane_power(fan: Record, lane: int) -> float:
    v_re, v_im, h_re, h_im = fan.v_re[lane], fan.v_im[lane], fan.h_re[lane], fan.h_im[lane]
    return v_re * v_re + v_im * v_im + h_re * h_re + h_im * h_im


@inlined
def scale_lane(fan: Record, lane: int, factor: float) -> None:
    fan.v_re[lane] *= f32(factor)
    fan.v_im[lane] *= f32(factor)
    fan.h_re[lane] *= f32(factor)
    fan.h_im[lane] *= f32(factor)


@kernel
def emit(
    source: Array, gap: int, pattern: Array, azimuths: Array, elevations: Array, focus: Array, seed: np.uint64,
    count: int, first: int, fans: Array,
) -> None:  # fmt: skip
    """Fans first, first + 2, ... of a randomly shifted lattice of `count`. Their mean power is 1.

    Even and odd fans interleave in azimuth, and are otherwise independent.
    """
    own = scramble(seed + np.uint64(first % 2))
    shift_azimuth, shift_elevation = uniform(seed, np.uint64(0)), uniform(own, np.uint64(0))
    # On one lattice, the two halves could err alike all over the map, and so hide the error.
    lot_step, elevation_step = (GOLDEN, _SILVER) if first % 2 else (_SILVER, GOLDEN)
    for i in range(len(fans)):
        number, fan = first + 2 * i, fans[i]
        turn, rarity = sample(focus, (number + shift_azimuth) / count)
        azimuth, azimuth_width = sample(azimuths, turn)
        random, sector = scramble(own + np.uint64(number + 1)), min(int(turn * SECTORS), SECTORS - 1)
        start_fan(fan, source[0], source[1], math.cos(azimuth), math.sin(azimuth), random, sector, 1.0)
        lot, within = number // 2 * lot_step, number // 2 * elevation_step + shift_elevation
        fan.path, fan.lot, within = own, lot - math.floor(lot), within - math.floor(within)
        for lane in range(LANES):
            steep, width = sample(elevations, (lane + within) / LANES)
            v, h = look_up(pattern, azimuth, steep)
            size = math.sqrt(rarity * azimuth_width * width / (4.0 * math.pi * LANES))
            set_lane(fan, lane, source[2], gap, steep, 0.0, v * size, h * size)


@inlined
def powers(fan: Record) -> Lanes:
    v_re, v_im, h_re, h_im = load(fan.v_re), load(fan.v_im), load(fan.h_re), load(fan.h_im)
    return v_re * v_re + v_im * v_im + h_re * h_re + h_im * h_im


@inlined
def worth(fan: Record) -> float:
    """A fan's power, with each lane weighted by how well its storey reaches the map."""
    return total(powers(fan) * load(fan.importance))


@inlined
def scale_fan(fan: Record, factors: Lanes) -> None:
    store(fan.v_re, load(fan.v_re) * factors)
    store(fan.v_im, load(fan.v_im) * factors)
    store(fan.h_re, load(fan.h_re) * factors)
    store(fan.h_im, load(fan.h_im) * factors)


@inlined
def transform_fan(fan: Record, matrix: tuple, size: float) -> None:
    """Multiply every lane's (v, h) by one complex matrix, given by rows, and by `size`."""
    v_re, v_im, h_re, h_im = load(fan.v_re) * size, load(fan.v_im) * size, load(fan.h_re) * size, load(fan.h_im) * size
    a, b, c, d = matrix
    store(fan.v_re, v_re * a.real - v_im * a.imag + h_re * b.real - h_im * b.imag)
    store(fan.v_im, v_re * a.imag + v_im * a.real + h_re * b.imag + h_im * b.real)
    store(fan.h_re, v_re * c.real - v_im * c.imag + h_re * d.real - h_im * d.imag)
    store(fan.h_im, v_re * c.imag + v_im * c.real + h_re * d.imag + h_im * d.real)
