"""The log of where lanes meet walls and levels, from which diffracted and scattered fans set out."""

import math
from typing import NamedTuple

from raytrace.kernels.algebra import Matrix, Vector, unit
from raytrace.kernels.bvh import greater, lesser
from raytrace.kernels.deposit import transition_share
from raytrace.kernels.fans import draw, lane_power, powers
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.layout import EDGE_STRIP, LONGEST_STRIP, record
from raytrace.kernels.simd import bits, first_lane, load, minimum
from raytrace.kernels.surfaces import power

# A lane as it arrives at a surface: a face, or the level −1 − `surface`. `lane` rises within one fan's hit of a wall.
IMPACT = record(
    x="f8", y="f8", random="u8", z="f4", dx="f4", dy="f4", flat="f4", steep="f4", v="c8", h="c8", length="f4",
    window="f4", surface="i4", finish="i4", lane="i4", gap="i4", outlet="u4", rarity="f4",
    value="f4",
)  # fmt: skip


class Log(NamedTuple):
    impacts: Array
    """Empty unless diffraction or scattering needs them."""
    used: Array
    scattering: float
    """Impacts to log for a lane as strong as its window, so that the log grows as the work does; 0 for none."""
    has_edge: Array
    """By stretch of face and side, and then by level and side. Empty if edges play no part."""


@routine
def log_lane(log: Log, fan: Record, lane: int, at: float, surface: int, finish: int, near_edge: bool) -> None:
    """Note an impact. Away from edges only scattering wants them, and a sample of the weak ones will do."""
    size = transition_share(fan, fan.run + at) if fan.transition > 0.0 else 1.0
    if not near_edge:
        chance = lesser(log.scattering * lane_power(fan, lane) * fan.importance[lane] / (fan.window + 1e-37), 1.0)
        if draw(fan) >= chance:
            return
        size /= chance
    impact, size = log.impacts[log.used[0]], math.sqrt(size)
    log.used[0] += 1
    impact.outlet, impact.rarity, impact.value = fan.outlet, fan.rarity, fan.value
    impact.x, impact.y, impact.z, impact.gap = fan.x + at * fan.dx, fan.y + at * fan.dy, fan.z[lane], fan.gap[lane]
    impact.dx, impact.dy, impact.flat, impact.steep = fan.dx, fan.dy, fan.flat[lane], fan.steep[lane]
    impact.v = complex(fan.v_re[lane] * size, fan.v_im[lane] * size)
    impact.h = complex(fan.h_re[lane] * size, fan.h_im[lane] * size)
    impact.length, impact.window = fan.lead[lane] + (fan.run + at) / fan.flat[lane], fan.window
    impact.surface, impact.finish, impact.lane, impact.random = surface, finish, lane, fan.random


@inlined
def log_wall(log: Log, patches: Array, column: Record, fan: Record, aside: float, across: float, stretch: int) -> None:
    """Note a fan's lanes at a column of wall, `aside` from its nearer end. Edges lie only where a patch ends."""
    has_edge = len(log.has_edge) > 0 and log.has_edge[stretch]
    if not (has_edge or log.scattering > 0.0):
        return
    aside *= greater(abs(across), EDGE_STRIP / LONGEST_STRIP)
    z = load(fan.z)
    for i in range(column.first, column.last):
        inside = minimum(z - patches[i].bottom, patches[i].top - z)
        near = bits(minimum(inside, aside) < EDGE_STRIP) if has_edge else 0
        lanes = bits((inside > 0.0) & (powers(fan) > 0.0)) & (-1 if log.scattering > 0.0 else near)
        while lanes:
            lane = int(first_lane(lanes))
            lanes &= lanes - 1
            log_lane(log, fan, lane, 0.0, fan.face + 0, patches[i].finish ^ (stretch & 1), (near >> lane) & 1 > 0)


@inlined
def direction_of(impact: Record) -> Vector:
    return unit((impact.dx * impact.flat * 1.0, impact.dy * impact.flat * 1.0, impact.steep * 1.0))


@inlined
def field_of(impact: Record) -> Matrix:
    return impact.v + 0j, 0j, impact.h + 0j, 0j


@inlined
def value_of(gaps: Array, impact: Record) -> float:
    """An impact's power, in units of the roulette's window."""
    return (power(impact.v) + power(impact.h)) * gaps[impact.gap].importance / (impact.window + 1e-37)
