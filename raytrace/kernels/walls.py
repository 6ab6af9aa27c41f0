"""A fan at a wall: the fields of its reflected and transmitted parts, with full polarisation."""

import math
from typing import NamedTuple

from raytrace.kernels.jit import Array, Record, inlined
from raytrace.kernels.layout import COSINE_BINS
from raytrace.kernels.simd import Lanes, gather, load, minimum, store, total, truncated, where

_OFF_NORMAL = 1e-6
"""A ray along a wall's normal has no plane of incidence, so it is given one."""


class Incidence(NamedTuple):
    """TE lies along α·θ̂ + β·φ̂ and TM along β·θ̂ − α·φ̂. The field's parts along those are over α² + β²."""

    alpha: Lanes
    beta: Lanes
    te_re: Lanes
    te_im: Lanes
    tm_re: Lanes
    tm_im: Lanes


@inlined
def coefficients(table: Array, patches: Array, column: Record, fan: Record, side: int, facing: float) -> tuple:
    """Each lane's (TE, TM) coefficients, in real and imaginary parts: for reflection, and for transmission.

    `facing` is the cosine of incidence in plan. The table's last finish is a hole.
    """
    z, bins = load(fan.z), truncated(minimum(load(fan.flat) * (facing * COSINE_BINS), COSINE_BINS - 1))
    rows = bins + (len(table) - COSINE_BINS)
    for i in range(column.first, column.last):
        patch = patches[i]
        rows = where((z >= patch.bottom) & (z < patch.top), bins + (patch.finish ^ side) * COSINE_BINS, rows)
    parts = gather(table, rows)
    return (parts[0], parts[1], parts[2], parts[3]), (parts[4], parts[5], parts[6], parts[7])


@inlined
def incidence(fan: Record, facing: float, sideways: float) -> Incidence:
    """`sideways` is n̂·φ̂."""
    beta = load(fan.steep) * -facing
    alpha = beta * 0.0 - (sideways + math.copysign(_OFF_NORMAL, sideways))
    scale = 1.0 / (alpha * alpha + beta * beta)
    a, b = alpha * scale, beta * scale
    v_re, v_im, h_re, h_im = load(fan.v_re), load(fan.v_im), load(fan.h_re), load(fan.h_im)
    return Incidence(alpha, beta, a * v_re + b * h_re, a * v_im + b * h_im, b * v_re - a * h_re, b * v_im - a * h_im)


@inlined
def worths(fan: Record, wave: Incidence, reflection: tuple, transmission: tuple) -> tuple[float, float]:
    """The power of each part, with each lane weighted by how well its storey reaches the map."""
    weight = (wave.alpha * wave.alpha + wave.beta * wave.beta) * load(fan.importance)
    te = (wave.te_re * wave.te_re + wave.te_im * wave.te_im) * weight
    tm = (wave.tm_re * wave.tm_re + wave.tm_im * wave.tm_im) * weight
    a, b, c, d = reflection
    back = total(te * (a * a + b * b) + tm * (c * c + d * d))
    a, b, c, d = transmission
    return back, total(te * (a * a + b * b) + tm * (c * c + d * d))


@inlined
def emerge(fan: Record, wave: Incidence, parts: tuple, size: float, turn: float) -> None:
    """Give a fan the field of one part, times `size`. `turn` is −1 for reflection, which reverses β, and 1 if not."""
    te_re, te_im = wave.te_re * parts[0] - wave.te_im * parts[1], wave.te_re * parts[1] + wave.te_im * parts[0]
    tm_re, tm_im = wave.tm_re * parts[2] - wave.tm_im * parts[3], wave.tm_re * parts[3] + wave.tm_im * parts[2]
    alpha, beta = wave.alpha * size, wave.beta * (size * turn)
    store(fan.v_re, alpha * te_re + beta * tm_re)
    store(fan.v_im, alpha * te_im + beta * tm_im)
    store(fan.h_re, beta * te_re - alpha * tm_re)
    store(fan.h_im, beta * te_im - alpha * tm_im)
