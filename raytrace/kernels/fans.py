"""A fan: one ray in plan that carries LANES rays at different elevations, so that one BVH walk serves them all.

A lane's field (v, h) is along its own θ̂ and φ̂, and its squared size is the share of the radiated power that it carries.
"""

import math
from typing import Any

import numpy as np

from raytrace.kernels.draws import GOLDEN, scramble
from raytrace.kernels.jit import Array, Record, inlined, kernel, lanewise
from raytrace.kernels.layout import NOTHING, record

LANES = 16
"""Float32 lanes that fill one AVX-512 register, or two of AVX2, or four of NEON."""
SECTORS = 128
"""Of azimuth, for aiming: each is about as wide as a doorway at 20 m."""
f32: Any = np.float32
_LANE = ("f4", LANES)

# The fan is at (x, y), `run` in plan from where it began, and has just left `face`. A lane has travelled
# `lead` + run / `flat`, where (`flat`, `steep`) are the cosine and sine of its elevation. It is above `gap` levels,
# between `bottom` and `top`, from where `importance` of its power may reach the map.
# `window` is the power below which the fan was last at risk in roulette. A diffracted fan has a `transition`
# argument, for an observer far away, and is as far from its edge as the edge is from its source at run `knee`.
# It set out in `sector`, and its windows are scaled by `rarity`, which is small where fans are launched densely.
# `spare` rounds the record to whole cache lines.
FAN = record(
    z=_LANE, flat=_LANE, steep=_LANE, lead=_LANE, v_re=_LANE, v_im=_LANE, h_re=_LANE, h_im=_LANE, gap=("i4", LANES),
    bottom=_LANE, top=_LANE, importance=_LANE, x="f8", y="f8", dx="f8", dy="f8", run="f8", random="u8", face="i4",
    depth="i4", window="f4", transition="f4", knee="f4", sector="i4", rarity="f4", spare=("f4", 13),
)  # fmt: skip

# The coefficients that each lane meets at one wall, and the row and bin of the table that they come from.
_PARTS = {f"{kind}_{mode}_{part}": _LANE for kind in "rt" for mode in ("te", "tm") for part in ("re", "im")}
WALL = record(**_PARTS, row=("i4", LANES), bin=("i4", LANES))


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
    fan: Record, x: float, y: float, dx: float, dy: float, random: np.uint64, sector: int, rarity: float
) -> None:
    fan.sector, fan.rarity = sector, rarity
    fan.x, fan.y, fan.dx, fan.dy, fan.random = x, y, dx, dy, random
    fan.run, fan.face, fan.depth, fan.window, fan.transition, fan.knee = 0.0, NOTHING, 0, 0.0, 0.0, 0.0


@inlined
def set_lane(fan: Record, lane: int, z: float, gap: int, steep: float, lead: float, v: complex, h: complex) -> None:
    steep = math.copysign(min(max(abs(steep), 1e-7), 1.0 - 1e-6), steep)  # neither level nor upright, quite
    fan.z[lane], fan.gap[lane], fan.lead[lane] = z, gap, lead
    fan.steep[lane], fan.flat[lane] = steep, math.sqrt(1.0 - steep * steep)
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
    total: int, first: int, stride: int, fans: Array,
) -> None:  # fmt: skip
    """Fans first, first + stride, ... of a randomly shifted lattice of `total`. Their mean power is 1."""
    shift_azimuth = np.int64(scramble(seed) >> np.uint64(11)) * 2.0**-53
    shift_elevation = np.int64(seed >> np.uint64(11)) * 2.0**-53
    for i in range(len(fans)):
        number, fan = first + i * stride, fans[i]
        turn, rarity = sample(focus, (number + shift_azimuth) / total)
        azimuth, azimuth_width = sample(azimuths, turn)
        random, sector = scramble(seed + np.uint64(number)), min(int(turn * SECTORS), SECTORS - 1)
        start_fan(fan, source[0], source[1], math.cos(azimuth), math.sin(azimuth), random, sector, rarity)
        within = number * GOLDEN + shift_elevation
        within -= math.floor(within)
        for lane in range(LANES):
            steep, width = sample(elevations, (lane + within) / LANES)
            v, h = look_up(pattern, azimuth, steep)
            size = math.sqrt(rarity * azimuth_width * width / (4.0 * math.pi * LANES))
            set_lane(fan, lane, source[2], gap, steep, 0.0, v * size, h * size)


@lanewise
def split_at_wall(fan: Record, reflected: Record, wall: Record, facing: float, sideways: float) -> tuple:
    """Turn a fan into its transmitted part, write its reflected part to a copy of it, and return the worth of each.

    `facing` is the cosine of incidence in plan, and `sideways` is n̂·φ̂. TE lies along α·θ̂ + β·φ̂ and TM along
    β·θ̂ − α·φ̂; reflection reverses β.
    """
    alpha = f32(-sideways - math.copysign(1e-6, sideways))
    onward = back = f32(0.0)
    for lane in range(LANES):
        beta = -fan.steep[lane] * f32(facing)
        scale = f32(1.0) / (alpha * alpha + beta * beta)
        v_re, v_im, h_re, h_im = fan.v_re[lane], fan.v_im[lane], fan.h_re[lane], fan.h_im[lane]
        te_re, te_im = (alpha * v_re + beta * h_re) * scale, (alpha * v_im + beta * h_im) * scale
        tm_re, tm_im = (beta * v_re - alpha * h_re) * scale, (beta * v_im - alpha * h_im) * scale

        a_re = te_re * wall.r_te_re[lane] - te_im * wall.r_te_im[lane]
        a_im = te_re * wall.r_te_im[lane] + te_im * wall.r_te_re[lane]
        b_re = tm_re * wall.r_tm_re[lane] - tm_im * wall.r_tm_im[lane]
        b_im = tm_re * wall.r_tm_im[lane] + tm_im * wall.r_tm_re[lane]
        reflected.v_re[lane], reflected.v_im[lane] = alpha * a_re - beta * b_re, alpha * a_im - beta * b_im
        reflected.h_re[lane], reflected.h_im[lane] = -beta * a_re - alpha * b_re, -beta * a_im - alpha * b_im

        a_re = te_re * wall.t_te_re[lane] - te_im * wall.t_te_im[lane]
        a_im = te_re * wall.t_te_im[lane] + te_im * wall.t_te_re[lane]
        b_re = tm_re * wall.t_tm_re[lane] - tm_im * wall.t_tm_im[lane]
        b_im = tm_re * wall.t_tm_im[lane] + tm_im * wall.t_tm_re[lane]
        fan.v_re[lane], fan.v_im[lane] = alpha * a_re + beta * b_re, alpha * a_im + beta * b_im
        fan.h_re[lane], fan.h_im[lane] = beta * a_re - alpha * b_re, beta * a_im - alpha * b_im
        onward += lane_power(fan, lane) * fan.importance[lane]
        back += lane_power(reflected, lane) * fan.importance[lane]
    return onward, back


@lanewise
def worth(fan: Record) -> float:
    """A fan's power, with each lane weighted by how well its storey reaches the map."""
    total = f32(0.0)
    for lane in range(LANES):
        total += lane_power(fan, lane) * fan.importance[lane]
    return total


@lanewise
def scale_fan(fan: Record, factor: float) -> None:
    for lane in range(LANES):
        scale_lane(fan, lane, factor)
