"""Where a map's next rays go, by what the earlier ones were worth: azimuths, elevations and roulette windows."""

import numpy as np

from raytrace.kernels.deposit import Grid
from raytrace.kernels.fans import LANES, SECTORS
from raytrace.kernels.importance import FIRST_WALL_OUTLET, HEADINGS, POOL, learn
from raytrace.kernels.jit import Array

T = dict(kappa=0.25, sweeps=6, prior=1.0, blur=0.25, focus=0.15, lanes=0.5, sharp=0.5, smooth=1)
_QUANTILES = 512
_EDGES = np.linspace(0, 1, SECTORS + 1)


def _around(values: Array) -> Array:
    return np.convolve(np.r_[values[-1], values, values[0]], [0.25, 0.5, 0.25], "valid")


def _quantiles(density: Array, count: int) -> Array:
    """Of a density over even steps from 0 to 1."""
    so_far = np.r_[0, np.cumsum(density)]
    return np.interp(np.linspace(0, so_far[-1], count), so_far, np.linspace(0, 1, len(so_far)))


def _shared(sums: Array, legs: Array) -> Array:
    """Sums [stretch, heading], each with a little of its neighbours' and of its stretch's mean, as legs are few."""
    sharing = np.eye(HEADINGS) + T["blur"] * (np.eye(HEADINGS, k=1) + np.eye(HEADINGS, k=-1))
    return np.einsum("sh,hk->sk", sums, sharing) + (T["prior"] * sums.sum(axis=1) / legs)[:, None]


class Allocation:
    def __init__(self, stretches: int, edges: int, elevations: Array) -> None:
        self.density = np.ones(SECTORS)
        """Of fans over the sectors of azimuth. Its mean is 1."""
        self.windows = np.zeros(FIRST_WALL_OUTLET + HEADINGS * (stretches + edges), np.float32)
        self.elevations = self._usual_elevations = elevations

    @property
    def azimuths(self) -> Array:
        return _quantiles(self.density, _QUANTILES + 1)

    def learn(self, legs: Array, grid: Grid, weights: Array) -> float:
        """`weights` count each cell's variance. Returns what a fan so far is worth beside one at the new density."""
        pools = np.zeros(len(self.windows), POOL)
        learn(legs, grid, weights, T["sweeps"], pools)
        count, variance, cost = pools["legs"], pools["variance"] * pools["legs"], pools["cost"] * pools["legs"]
        first = _around(variance[:SECTORS])
        if not first.any():
            return 1.0
        best = np.sqrt(first / (_around(cost[:SECTORS]) + 1e-30))
        first /= _around(count[:SECTORS]) + 1e-30
        before, self.density = self.density, T["focus"] + (1 - T["focus"]) * best / best.mean()

        count, variance, cost = (sums[FIRST_WALL_OUTLET:].reshape(-1, HEADINGS) for sums in (count, variance, cost))
        seen = np.flatnonzero(count := count.sum(axis=1))
        importance = _shared(variance[seen], count[seen]) / _shared(cost[seen], count[seen])
        windows = self.windows[FIRST_WALL_OUTLET:].reshape(-1, HEADINGS)
        windows[seen] = np.clip(T["kappa"] * best.mean() / np.sqrt(importance + 1e-300), 1e-30, 1e30)
        return min(float((first / self.density).sum() / (first / before).sum()), 1.0)

    def tilt(self, by_lane: Array) -> None:
        """Move the lanes towards the elevations that have given most."""
        if by_lane.any():
            usual, even = self._usual_elevations, np.linspace(0, 1, len(self.elevations))
            given = np.interp(even, np.linspace(0, 1, LANES + 1), np.r_[0, np.cumsum(by_lane)] / by_lane.sum())
            knots = np.union1d(usual, self.elevations)
            so_far = (1 - T["lanes"]) * np.interp(knots, usual, even) + T["lanes"] * np.interp(
                knots, self.elevations, given
            )
            self.elevations = np.interp(even, so_far, knots)
