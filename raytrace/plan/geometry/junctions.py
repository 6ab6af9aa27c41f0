"""Centre lines stop at the faces of the walls that they meet. This carries them on, so that rooms are closed."""

import math

import numpy as np
import shapely

from raytrace.plan.geometry.segments import cross
from raytrace.plan.geometry.wall_faces import SAME_LINE, axes, lines

_CORNER = math.sin(math.radians(20.0))
_SLACK = 0.03


def join_ends(
    segments: np.ndarray, thickness: np.ndarray, heights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Move each end to the centre line that it meets, and link walls that go on with a step to one side.

    With (n, 2) `heights`, only walls that share some height meet.
    Returns the segments, with the links after them, and for each the index of the segment that it comes from.
    """
    joined, source = segments.reshape(-1, 2).copy(), list(range(len(segments)))
    if not len(segments):
        return segments, np.array(source, dtype=int)
    direction, length = axes(segments)
    tips = segments.reshape(-1, 2)
    outward = np.stack([-direction, direction], axis=1).reshape(-1, 2)
    tip, other = shapely.STRtree(lines(segments)).query(
        shapely.points(tips), predicate="dwithin", distance=1.5 * thickness.max() + 2 * _SLACK
    )
    tip, other = tip[tip // 2 != other], other[tip // 2 != other]
    if heights is not None:
        level = np.minimum(heights[tip // 2, 1], heights[other, 1]) - np.maximum(
            heights[tip // 2, 0], heights[other, 0]
        )
        tip, other = tip[level > _SLACK], other[level > _SLACK]
    own = tip // 2

    # Corners and tees: where the two centre lines cross, if that is within the body of the junction.
    sine = cross(outward[tip], direction[other])
    steep = np.abs(sine) > _CORNER
    safe = np.where(steep, sine, 1.0)
    cosine = np.abs((outward[tip] * direction[other]).sum(1))
    ahead = cross(segments[other, :2] - tips[tip], direction[other]) / safe
    along = cross(segments[other, :2] - tips[tip], outward[tip]) / safe
    reach = (thickness[other] + thickness[own] * cosine) / (2 * np.abs(safe)) + _SLACK
    their_reach = (thickness[own] + thickness[other] * cosine) / (2 * np.abs(safe)) + _SLACK
    meets = steep & (ahead <= reach) & (ahead >= -np.minimum(reach, length[own] / 3))
    meets &= (along >= -their_reach) & (along <= length[other] + their_reach)
    # The farthest crossing wins, so that an end reaches every wall of its junction.
    for k in np.flatnonzero(meets)[np.argsort(ahead[meets], kind="stable")]:
        joined[tip[k]] = tips[tip[k]] + ahead[k] * outward[tip[k]]
    cornered = set(tip[meets].tolist())

    # Walls that carry on: chords of a curve, or a change of thickness.
    facing = 2 * other + ((outward[tip] * direction[other]).sum(1) < 0)
    step = joined[facing] - joined[tip]
    forward, sideways = (step * outward[tip]).sum(1), np.abs(cross(outward[tip], step))
    width = (thickness[own] + thickness[other]) / 2
    carries = ~steep & (tip < facing) & (sideways <= width + SAME_LINE) & (forward >= -width / 2 - _SLACK)
    carries &= forward <= np.where(np.minimum(thickness[own], thickness[other]) > 0, width / 2, width) + _SLACK
    links = []
    used: set[int] = set()
    for k in np.flatnonzero(carries)[np.argsort(np.hypot(forward, sideways)[carries], kind="stable")]:
        a, b = int(tip[k]), int(facing[k])
        if used & {a, b}:
            continue
        used |= {a, b}
        if a in cornered and b in cornered and abs(forward[k]) < SAME_LINE and sideways[k] < SAME_LINE:
            continue
        if sideways[k] < 0.012 or (abs(sine[k]) > 0.01 and sideways[k] < 0.05):
            joined[a] = joined[b] = (
                joined[a] if a in cornered else joined[b] if b in cornered else ((joined[a] + joined[b]) / 2)
            )
        else:
            links.append(np.concatenate([joined[a], joined[b]]))
            source.append(min(a // 2, b // 2, key=thickness.__getitem__))
    return np.vstack([joined.reshape(-1, 4), *links]), np.array(source, dtype=int)


def closing_links(segments: np.ndarray, reach: float) -> np.ndarray:
    """(n, 4) links from each loose end to the nearest wall within `reach` that its own wall does not touch already."""
    shapes, tips = lines(segments), segments.reshape(-1, 2)
    points = shapely.points(tips)
    tip, other = shapely.STRtree(shapes).query(points, predicate="dwithin", distance=reach)
    tip, other = tip[tip // 2 != other], other[tip // 2 != other]
    distance = shapely.distance(points[tip], shapes[other])
    loose = ~np.isin(tip, tip[distance < SAME_LINE]) & ~shapely.dwithin(shapes[tip // 2], shapes[other], SAME_LINE)
    links: dict[int, np.ndarray] = {}
    reached: set[tuple[float, ...]] = set()
    for k in np.flatnonzero(loose)[np.argsort(distance[loose], kind="stable")]:
        if tip[k] not in links and tuple(tips[tip[k]].round(3)) not in reached:
            link = shapely.shortest_line(points[tip[k]], shapes[other[k]])
            links[tip[k]] = shapely.get_coordinates(link).ravel()
            reached.add(tuple(links[tip[k]][2:].round(3)))
    return np.reshape(list(links.values()), (-1, 4))
