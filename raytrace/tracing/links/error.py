"""The sampling error of links, estimated from their own samples."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NOTHING

BEAMS, PATHS, TURNING_BEAMS, TURNING_PATHS = range(4)
"""What a variance comes from: the roulette of a tree, or the thinning of what it found."""
DB = 10 / math.log(10)


class Variances(NamedTuple):
    """Relative variances, each (links, 4): of the specular beams and paths, and of those that turn."""

    power: Array
    spread: Array

    @property
    def error_db(self) -> Array:
        return DB * np.sqrt(self.power.sum(axis=1))


def sampling_variances(receiver: Array, paths: Array, power: Array, count: int, least_spread: float = 0.0) -> Variances:
    """For `count` links, from the receivers, PATH records and powers of their paths.

    This is the Horvitz–Thompson estimate, with the paths of a family taken to come and go together. The variance of a
    spread is relative to `least_spread`, in metres, where the spread itself is smaller.
    """
    total = np.bincount(receiver, power, count)
    share = power / np.where(total > 0, total, 1)[receiver]
    square = (paths["length"] - np.bincount(receiver, share * paths["length"], count)[receiver]) ** 2
    variance = np.bincount(receiver, share * square, count)[receiver]
    lever = (square - variance) / (2 * (variance + least_spread**2) + 1e-300)

    rows = np.flatnonzero(paths["weight"] != 1)
    groups = 2 * receiver[rows].astype(np.int64) + (paths["turn"][rows] != NOTHING)
    families, family = np.unique(groups << 32 | paths["family"][rows], return_inverse=True)
    chance, slots = paths["family_chance"][rows].astype(float), 2 * (families >> 32) + 1 - families % 2
    thinned = np.maximum(1 - 1 / (paths["weight"][rows] * chance), 0)

    def of(parts: Array) -> Array:
        together = np.bincount(family, parts * np.sqrt(1 - chance), len(families)) ** 2
        together -= np.bincount(family, parts**2 * (1 - chance) * thinned, len(families))
        alone = np.bincount(2 * groups + 1, parts**2 * thinned, 4 * count)
        return np.maximum(np.bincount(slots, together, 4 * count).astype(float) + alone, 0).reshape(count, 4)

    return Variances(of(share[rows]), of(share[rows] * lever[rows]))
