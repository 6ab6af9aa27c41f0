"""Where a map's next rays go, by what the earlier ones were worth: azimuths, elevations and roulette windows."""

import numpy as np

from raytrace.kernels.deposit import Grid
from raytrace.kernels.fans import LANES, SECTORS
from raytrace.kernels.importance import FIRST_WALL_OUTLET, HEADINGS, POOL, learn
from raytrace.kernels.jit import Array

_EVEN_FANS, _USUAL_LANES = 0.4, 0.4
"""The shares that keep their usual spread whatever is learned, since few rays can mislead."""
_WALL_WINDOW, _EDGE_WINDOW = 0.14, 0.28
"""Of the window that is best in theory, for the same reason. A fan from an edge costs more to make."""
_BESIDE = 0.25
"""What a heading takes from each of its neighbours."""
_QUANTILES = np.linspace(0, 1, 513)
_SECTOR_ENDS, _LANE_ENDS = np.linspace(0, 1, SECTORS + 1), np.linspace(0, 1, LANES + 1)


def _running_share(values: Array) -> Array:
    so_far = np.cumsum(np.append(0.0, values))
    return so_far / so_far[-1]


def _around(values: Array) -> Array:
    """Each sector's value, blurred with its neighbours'."""
    return np.convolve(np.concatenate([values[-1:], values, values[:1]]), [0.25, 0.5, 0.25], "valid")


def _shared(means: Array, legs: Array) -> Array:
    """Sums [heading, stretch], each with a little of its neighbours' and one mean leg of its stretch."""
    sums = means * legs
    shared = sums + sums.sum(axis=0) / legs.sum(axis=0)
    shared[1:] += _BESIDE * sums[:-1]
    shared[:-1] += _BESIDE * sums[1:]
    return shared


class Allocation:
    def __init__(self, stretches: int, edges: int, elevations: Array) -> None:
        self._stretches = stretches
        self._density = np.ones(SECTORS)
        """Of fans over the sectors of azimuth. Its mean is 1."""
        self.azimuths = _QUANTILES
        """Quantiles of that density, in turns."""
        self.windows = np.zeros(FIRST_WALL_OUTLET + HEADINGS * (stretches + edges), np.float32)
        self.elevations = self._usual_elevations = elevations

    def learn(self, legs: Array, grid: Grid, weights: Array, whole: float) -> float:
        """As `kernels.importance.learn`. Returns what a fan so far is worth beside one at the new density."""
        pools, used = np.zeros(len(self.windows), POOL), np.empty(len(legs), np.int64)
        used = used[: learn(legs, grid, weights, whole, pools, used)]
        count = pools["legs"][:SECTORS]
        variance, cost = (_around(pools[name][:SECTORS] * count) for name in ("variance", "cost"))
        if not variance.any():
            return 1.0
        best = np.sqrt(variance / (cost + 1e-30))
        before, self._density = self._density, _EVEN_FANS + (1 - _EVEN_FANS) * best / best.mean()
        self.azimuths = np.interp(_QUANTILES, _running_share(self._density), _SECTOR_ENDS)

        seen = np.flatnonzero(np.bincount((used[used >= FIRST_WALL_OUTLET] - FIRST_WALL_OUTLET) // HEADINGS))
        outlets = FIRST_WALL_OUTLET + HEADINGS * seen + np.arange(HEADINGS)[:, None]
        legs = pools["legs"][outlets]
        importance = _shared(pools["variance"][outlets], legs) / _shared(pools["cost"][outlets], legs)
        scale = best.mean() * np.where(seen < self._stretches, _WALL_WINDOW, _EDGE_WINDOW)
        self.windows[outlets] = np.clip(scale / np.sqrt(importance + 1e-300), 1e-30, 1e30)
        variance /= _around(count) + 1e-30
        return min(float((variance / self._density).sum() / (variance / before).sum()), 1.0)

    def tilt(self, by_lane: Array) -> None:
        """Move the lanes towards the elevations that have given most."""
        if by_lane.any():
            usual, even = self._usual_elevations, np.linspace(0, 1, len(self.elevations))
            given = np.interp(even, _LANE_ENDS, _running_share(by_lane))
            knots = np.sort(np.concatenate([usual, self.elevations]))
            so_far = _USUAL_LANES * np.interp(knots, usual, even)
            so_far += (1 - _USUAL_LANES) * np.interp(knots, self.elevations, given)
            self.elevations = np.interp(even, so_far, knots)
