"""Turning walls as they were drawn into walls that can be traced."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from raytrace.plan.elements import Wall
from raytrace.plan.geometry.merging import fit_openings, merge_collinear
from raytrace.plan.geometry.snapping import snap_ends

_SMALLEST = 1e-3
_PASSES = 3


def clean_walls(walls: Sequence[Wall], sided: Collection[str] = ()) -> tuple[list[Wall], list[str]]:
    """The cleaned walls, and a note if anything changed. `sided` materials differ between their two faces."""
    real = [
        fit_openings(wall if wall.thickness is None or wall.thickness > 0 else replace(wall, thickness=None))
        for wall in walls
        if min(wall.length, wall.top - wall.bottom) >= _SMALLEST
    ]
    if not real:
        return [], []
    cleaned, done = merge_collinear(real, sided)
    # An end that moves can leave the walls that met it behind, or slide along another wall.
    for _ in range(_PASSES):
        cleaned, moved = snap_ends(cleaned)
        done["ends snapped to a near wall"] += moved
        if not moved:
            break
        cleaned = merge_collinear(cleaned, sided)[0]
    done["walls of no size dropped"] = len(walls) - len(real)
    changes = ", ".join(f"{what}: {count}" for what, count in done.items() if count)
    return cleaned, [f"Clean-up made {len(cleaned)} walls of {len(walls)} ({changes})."] if changes else []
