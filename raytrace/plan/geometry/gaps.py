"""Gaps: the places where a wall stops short of the next, such as doorways drawn without a door."""

from collections.abc import Sequence

import numpy as np
import shapely

from raytrace.plan.elements import Wall
from raytrace.plan.geometry.segments import cross, wall_ends

DOORWAY = 2.2
"""The widest gap that counts as a doorway and not as open space."""
_JOINED = 1e-4
_ASIDE = 0.2


def find_gaps(walls: Sequence[Wall], widest: float = DOORWAY) -> np.ndarray:
    """(gaps, 2, 2): the two sides of each gap among walls of one storey, found straight ahead of each free end."""
    ends = wall_ends(walls)
    tips = ends.reshape(-1, 2)
    tree = shapely.STRtree(shapely.linestrings(ends))
    along = ends[:, 1] - ends[:, 0]
    along /= np.hypot(*along.T)[:, None]
    outward = np.stack([-along, along], axis=1).reshape(-1, 2)

    # A wall that ends at the same place and lies along this one (a lintel, a second leaf) does not join it.
    tip, wall = tree.query(shapely.points(tips), "dwithin", _JOINED)
    reaches_past = np.einsum("ijk,ik->ij", ends[wall] - tips[tip, None], outward[tip]).max(axis=1) > _JOINED
    joined = reaches_past | (np.abs(cross(along[wall], outward[tip])) > 0.02)
    free = np.setdiff1d(np.arange(len(tips)), tip[joined])

    probes = shapely.linestrings(np.stack([tips[free], tips[free] + widest * outward[free]], axis=1))
    probe, wall = tree.query(probes, "dwithin", _ASIDE)
    tip = free[probe]
    relative = ends[wall] - tips[tip, None]
    aside = cross(outward[tip, None], relative)
    ahead = np.einsum("ijk,ik->ij", relative, outward[tip])
    crossing = aside[:, 0] * aside[:, 1] < -1e-12
    # The far side is where the probe crosses a wall, or else the first end that it passes closely.
    first_end = np.where(np.abs(aside) <= _ASIDE, ahead, np.inf).argmin(axis=1)
    share = np.where(crossing, aside[:, 0] / np.where(crossing, aside[:, 0] - aside[:, 1], 1.0), first_end)
    step = relative[:, 0] + share[:, None] * (relative[:, 1] - relative[:, 0])
    width = np.hypot(*step.T)
    valid = (np.einsum("ij,ij->i", step, outward[tip]) > -_JOINED) & (width > _JOINED) & (width <= widest)
    order = np.flatnonzero(valid)[np.argsort(width[valid], kind="stable")]
    nearest = order[np.unique(tip[order], return_index=True)[1]]
    gaps = np.stack([tips[tip[nearest]], tips[tip[nearest]] + step[nearest]], axis=1)
    # A doorway is found from both of its jambs.
    return gaps[np.sort(np.unique(gaps.mean(axis=1).round(5), axis=0, return_index=True)[1])]
