"""Russian roulette for beams, played once for every effort at the same time.

A beam has a grade, which never rises along its course. At an effort E it is in the tree with the chance
min(1, E·grade). Its entry is the least effort at which the draws let it in. So the tree of a small effort is part of
that of a large one, and each receiver can take from a shared tree exactly what it would have grown alone.

There are two such games. One grades a beam against the field around it. The other grades it by its own power, so
that a search does not explore places far darker than its receivers.
"""

import math

import numpy as np

from raytrace.kernels.bvh import greater, lesser
from raytrace.kernels.jit import Record, inlined

RELATIVE, ABSOLUTE = 0, 1
CERTAIN = 1e30
"""The grade of a beam that no effort leaves out."""
ODDS = {"grade": ("f4", 2), "entry": ("f4", 2)}

_MAX_EMPHASIS = 100.0
"""Where one path holds nearly all the power, the spread is no guide to how late an echo is."""


@inlined
def regraded(beam: Record, game: int, leg_grade: float, grade: float, draw: float) -> tuple[float, float]:
    """A beam's new grade and entry. One `draw` serves its whole leg, which began with `leg_grade`."""
    grade = np.float64(np.float32(lesser(greater(grade, 1e-37), beam.grade[game] * 1.0)))
    entry = 0.0 if draw * leg_grade < grade else np.float64(np.float32(draw / grade))
    return grade, greater(entry, beam.entry[game] * 1.0)


@inlined
def is_in(beam: Record, relative: float, absolute: float) -> bool:
    return (beam.entry[RELATIVE] <= relative) & (beam.entry[ABSOLUTE] <= absolute)


@inlined
def chance_in(beam: Record, relative: float, absolute: float) -> float:
    return lesser(beam.grade[RELATIVE] * relative, 1.0) * lesser(beam.grade[ABSOLUTE] * absolute, 1.0)


@inlined
def family_of(family: np.uint32, in_tree: float, key: np.uint64, chance: float) -> tuple[np.uint32, float]:
    """The `family` and `family_chance` of a view or a pair, which had a `chance` once its beam was `in_tree`.

    Families of beams are odd, and the others even.
    """
    own = np.uint32(key >> np.uint64(32))
    if in_tree < 1.0 and (family > 0 or in_tree < chance):
        return np.uint32(family if family > 0 else own | np.uint32(1)), in_tree
    return np.uint32(own & np.uint32(0xFFFFFFFE)), in_tree * chance


@inlined
def emphasis(length: float, mean: float, variance: float) -> float:
    """How much more a path counts for its lateness: it moves the power by 1 and the delay spread by (z² − 1)/2."""
    lever = ((length - mean) * (length - mean) / variance - 1.0) / 2
    return lesser(math.sqrt(1.0 + lever * lever), _MAX_EMPHASIS)
