"""Where a survey of a building would put its transmitters."""

import numpy as np
import shapely

from raytrace.errors import InputError
from raytrace.plan import Plan
from raytrace.plan.geometry.segments import wall_ends
from raytrace.tracing.model_map import cell_points, under_cover

_HEIGHT, _UNDER_CEILING, _CLEARANCE = 2.5, 0.3, 0.5
_CANDIDATES_A_SIDE = 61
_TARGETS = ((0.2, 0.3), (0.5, 0.7), (0.8, 0.45))
"""As shares of the long and the short side."""


def survey_places(plan: Plan) -> list[tuple[float, float, float]]:
    """Up to three indoor places, clear of walls, spread along the storey that has the most wall."""
    if not plan.storeys:
        raise InputError("The plan has no walls to place transmitters among. Give one, as in --tx 0,0,2.")
    by_storey = {storey: [w for w in plan.walls if storey.holds(w.bottom, w.top)] for storey in plan.storeys}
    storey = max(by_storey, key=lambda storey: round(sum(wall.length for wall in by_storey[storey]), 3))
    z = storey.floor + min(_HEIGHT, max(storey.height - _UNDER_CEILING, storey.height / 2))
    lines = shapely.linestrings(wall_ends(by_storey[storey] or plan.walls))
    low, high = shapely.total_bounds(lines).reshape(2, 2)
    x, y = (np.linspace(low[axis], high[axis], _CANDIDATES_A_SIDE) for axis in range(2))
    points = cell_points(x, y, z).round(2)
    near = shapely.STRtree(lines).query(shapely.points(points[:, :2]), "dwithin", _CLEARANCE)[0]
    clear = ~np.isin(np.arange(len(points)), near)
    indoors = under_cover(plan, points[:, 0], points[:, 1], z)
    if not clear.any():
        raise InputError("No place in the plan is clear of its walls. Give a transmitter with --tx, or check --unit.")
    points = points[clear & indoors if (clear & indoors).any() else clear]
    size = high - low
    targets = low + size * np.array(_TARGETS)[:, :: 1 if size[0] >= size[1] else -1]
    nearest = (np.linalg.norm(points[:, :2] - target, axis=1).argmin() for target in targets)
    return [tuple(points[index].tolist()) for index in dict.fromkeys(nearest)]
