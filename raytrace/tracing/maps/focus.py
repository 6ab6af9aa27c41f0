"""Sending more of a map's rays in the directions that its error comes from."""

import numpy as np

from raytrace.kernels.fans import SECTORS
from raytrace.kernels.jit import Array

_MIN_DENSITY = 0.15
_SHARPNESS = 0.6
"""A little over the square root, since the scores of bright sectors overstate the variance of a lattice."""
_QUANTILES = 512
_EDGES = np.linspace(0, 1, SECTORS + 1)


class Focus:
    """The density of fans over the sectors of a transmitter's azimuth. Its mean is 1.

    A sector's variance falls with density and its work rises, so the best density goes with the root of their ratio
    (Neyman allocation).
    """

    def __init__(self) -> None:
        self.density = np.ones(SECTORS)
        self.variance, self.work = np.zeros((2, SECTORS))

    @property
    def quantiles(self) -> Array:
        return np.interp(np.linspace(0, 1, _QUANTILES + 1), np.r_[0, np.cumsum(self.density)] / SECTORS, _EDGES)

    def learn(self, scores: Array, fans: int) -> float:
        """Take in a round's scores. Returns what a fan so far is worth beside one at the new density."""
        self.variance += scores["variance"] * self.density * fans**2
        self.work += scores["steps"] / self.density
        if not self.variance.any():
            return 1.0
        variance, work = _smoothed(self.variance), _smoothed(self.work)
        best = (variance / (work + 0.1 * work.mean())) ** _SHARPNESS
        before, self.density = self.density, _MIN_DENSITY + (1 - _MIN_DENSITY) * best / best.mean()
        return min(float((variance / self.density).sum() / (variance / before).sum()), 1.0)


def _smoothed(values: Array) -> Array:
    return (np.roll(values, 1) + 2 * values + np.roll(values, -1)) / 4
