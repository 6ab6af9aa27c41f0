"""Which of two walls or slabs is traced where they overlap. The order in which a plan lists them plays no part."""

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np
import shapely

from raytrace import materials
from raytrace.kernels.tolerances import COINCIDENT
from raytrace.plan import Plan, Slab, Wall
from raytrace.plan.geometry.segments import slab_shape

Part = TypeVar("Part", Wall, Slab)

_RANKING_FREQUENCY = 2.4e9
"""Geometry serves every frequency, so build-ups are ranked at one."""
_MIN_OVERLAP = 1e-4
"""Square metres. Slabs that only touch may share less by rounding."""


def _area(part: Wall | Slab) -> float:
    return slab_shape(part).area if isinstance(part, Slab) else part.length * (part.top - part.bottom)


def by_precedence(parts: Sequence[Part], plan: Plan) -> list[Part]:
    """The smallest first, since a plate in a floor or a panel in a wall is an inlay; then the most opaque."""

    @cache
    def passed(material: str, thickness: float | None) -> float:
        stack = materials.resolve(material, thickness, _RANKING_FREQUENCY, own=plan.materials)
        return float(np.abs(stack.coefficients(0.0).transmission_te))

    return sorted(parts, key=lambda part: (round(_area(part), 6), passed(part.material, part.thickness), part.material))


def overlapping_slabs(slabs: Sequence[Slab]) -> int:
    """How many slabs share some area with an earlier one of another build-up at their height."""
    shapes = np.array([slab_shape(slab) for slab in slabs], object)
    return len(
        {
            later
            for later, earlier in shapely.STRtree(shapes).query(shapes).T.tolist()
            if earlier < later
            and abs(slabs[earlier].z - slabs[later].z) <= COINCIDENT
            and (slabs[earlier].material, slabs[earlier].thickness) != (slabs[later].material, slabs[later].thickness)
            and shapely.intersection(shapes[earlier], shapes[later]).area > _MIN_OVERLAP
        }
    )
