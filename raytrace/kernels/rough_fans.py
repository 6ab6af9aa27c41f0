"""New fans from where launched rays hit rough surfaces."""

import math

from raytrace.kernels.algebra import (
    azimuth_axis,
    dot,
    mirrored,
    scaled,
    times,
)
from raytrace.kernels.diffuse import lobe, scatter, scattered_share
from raytrace.kernels.draws import scramble
from raytrace.kernels.fans import LANES, draw, sample, set_lane, start_fan
from raytrace.kernels.impacts import direction_of, field_of, value_of
from raytrace.kernels.importance import ELSEWHERE, Legs, note_lighting
from raytrace.kernels.jit import Array, kernel
from raytrace.kernels.layout import Media
from raytrace.kernels.tolerances import LANE_CLEARANCE


@kernel
def scatter_impacts(
    faces: Array,
    media: Media,
    gaps: Array,
    elevations: Array,
    boost: float,
    legs: Legs,
    impacts: Array,
    first: int,
    fans: Array,
) -> tuple[int, int]:
    """Spawn a whole fan from a few impacts, picked by their power. Returns the next impact and the count.

    Each window of scattered power makes `boost` fans.
    """
    count = 0
    for i in range(first, len(impacts)):
        if count == len(fans):
            return i, count
        impact, finish = impacts[i], media.finishes[impacts[i].finish]
        impact.random = scramble(impact.random ^ scramble(impact.random >> (impact.lane + 1)))
        share = scattered_share(finish, media.wavenumber, 1.0)
        chance = min(boost * value_of(gaps, impact) * share, 1.0)
        if draw(impact) >= chance:
            continue
        direction, on_wall = direction_of(impact), impact.surface >= 0
        normal = (-faces[impact.surface].uy, faces[impact.surface].ux, 0.0) if on_wall else (0.0, 0.0, 1.0)
        normal = scaled(normal, -math.copysign(1.0, dot(direction, normal)))
        field = scatter(
            media, finish, normal, field_of(impact), direction, azimuth_axis(direction), draw(impact) - 0.5
        )[0]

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
        note_lighting(legs, impact, ELSEWHERE, value_of(gaps, impact) * impact.window * share / chance, 0.0)
    return len(impacts), count
