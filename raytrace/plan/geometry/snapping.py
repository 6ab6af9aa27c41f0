"""Wall ends that nearly meet another wall are moved onto it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from raytrace.plan.elements import Point, Wall
from raytrace.plan.geometry.merging import NEAR_MISS, fit_openings
from raytrace.plan.geometry.segments import TOUCHING, wall_ends, wall_heights

_MAX_REACH = 0.3
_MIN_SINE = 0.2


def snap_ends(walls: Sequence[Wall]) -> tuple[list[Wall], int]:
    """The snapped walls, and the number of ends that moved.

    An end slides along its own wall wherever it can, so that walls keep their directions and openings their places.
    """
    ends, (bottom, top) = wall_ends(walls), wall_heights(walls)
    # An end that stops on the face of a thick wall has reached that wall.
    reach = np.clip([(wall.thickness or 0) / 2 + 0.005 for wall in walls], NEAR_MISS, _MAX_REACH)
    tips, lines = shapely.points(ends.reshape(-1, 2)), shapely.linestrings(ends)
    other, tip = shapely.STRtree(tips).query(lines, "dwithin", reach * math.sqrt(2))
    own = tip // 2
    level = (own != other) & (np.minimum(top[own], top[other]) > np.maximum(bottom[own], bottom[other]))
    other, tip, own = other[level], tip[level], own[level]
    distance = shapely.distance(tips[tip], lines[other])
    covered = (bottom[other] <= bottom[own] + NEAR_MISS) & (top[other] >= top[own] - NEAR_MISS)
    loose = (distance > TOUCHING) & ~np.isin(tip, tip[(distance <= TOUCHING) & covered])
    near = defaultdict(list)
    for _, end, wall in sorted(zip(distance[loose].tolist(), tip[loose].tolist(), other[loose].tolist(), strict=True)):
        near[end].append(wall)

    points = [point for wall in walls for point in (wall.start, wall.end)]
    settled: set[int] = set()
    for end, candidates in near.items():
        for wall in candidates:
            if end in settled:
                break
            for moved, place in _meet(points, end, wall, reach[end // 2], reach[wall]).items():
                points[moved] = place
                settled.add(moved)
    snapped = [_with_ends(wall, points[2 * index], points[2 * index + 1]) for index, wall in enumerate(walls)]
    return snapped, int((np.array(points).reshape(ends.shape) != ends).any(axis=2).sum())


def _meet(points: list[Point], end: int, wall: int, own_reach: float, reach: float) -> dict[int, Point]:
    """Where `end`, and at a corner the other wall's end too, must go. Empty if they should stay apart."""
    tip, tail, first, last = points[end], points[end ^ 1], points[2 * wall], points[2 * wall + 1]
    own_length, length = math.dist(tip, tail), math.dist(first, last)
    ux, uy = (tip[0] - tail[0]) / own_length, (tip[1] - tail[1]) / own_length
    vx, vy = (last[0] - first[0]) / length, (last[1] - first[1]) / length
    sine = ux * vy - uy * vx
    if abs(sine) >= _MIN_SINE:
        dx, dy = first[0] - tip[0], first[1] - tip[1]
        ahead, along = (dx * vy - dy * vx) / sine, (dx * uy - dy * ux) / sine
        beyond = max(-along, along - length)
        if -min(NEAR_MISS, own_length / 4) <= ahead <= reach / abs(sine) and beyond <= own_reach / abs(sine):
            if abs(beyond) <= TOUCHING:
                return {end: first if along < length / 2 else last}
            place = (tip[0] + ahead * ux, tip[1] + ahead * uy)
            return {end: place, 2 * wall + (along > 0): place} if beyond > 0 else {end: place}
    target = min(first, last, key=lambda point: math.dist(point, tip))
    far = last if target is first else first
    # Two walls side by side, such as the panes of a window, stay apart.
    end_to_end = (far[0] - target[0]) * ux + (far[1] - target[1]) * uy > 0
    if end_to_end and math.dist(target, tip) <= min(NEAR_MISS, own_length / 4):
        return {end: target, 2 * wall + (target is last): target}
    return {}


def _with_ends(wall: Wall, start: Point, end: Point) -> Wall:
    if (start, end) == (wall.start, wall.end):
        return wall
    (x0, y0), (x1, y1) = wall.start, wall.end
    shift = ((x0 - start[0]) * (x1 - x0) + (y0 - start[1]) * (y1 - y0)) / wall.length
    openings = tuple(replace(opening, offset=opening.offset + shift) for opening in wall.openings)
    return fit_openings(replace(wall, start=start, end=end, openings=openings))
