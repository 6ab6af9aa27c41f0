"""Two ways to find the paths of a survey's links: the tracer's default, and a thrifty one for many transmitters."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from raytrace.antennas import Antenna
from raytrace.errors import LimitWarning
from raytrace.kernels.jit import Array
from raytrace.plan import Plan
from raytrace.tracing import Paths, Scene, Transmitter

# Each order that is tried, and the share of a reading that its paths may carry. The next step after 6 costs far more.
_ORDERS = {4: 0.05, 6: 0.2}
_MOST_PATHS, _STILL_GROWING = 300, 10.0


def _settled(paths: Paths, order: int, noise: Array) -> Array:
    """Links to whose reading the paths of the highest order add little, so that higher ones would add less."""
    power, count = np.abs(paths.gain) ** 2, len(paths.points)
    total = np.bincount(paths.receiver, power, count)
    last = np.bincount(paths.receiver, power * (paths._rays.paths["events"] == order), count)
    missing = np.where(last > total / 2, _STILL_GROWING * last, last)
    return (total > 0) & (missing < _ORDERS[order] * (total + noise))


class Search:
    """Yields the indices of some points, their receivers among some paths, and those paths, until all are done."""

    def __init__(self, plan: Plan, frequency: float, options: dict[str, Any]) -> None:
        self.scene, self.options = Scene(plan, frequency), options

    def tune(self, frequency: float) -> None:
        if frequency != self.scene.frequency:
            self.scene = self.scene.changed(frequency=frequency)

    def __call__(
        self, sender: Transmitter, points: Array, listener: Antenna, noise: Array
    ) -> Iterator[tuple[Array, Array, Paths]]:
        every = np.arange(len(points))
        yield every, every, self.scene.paths(sender, points, listener, **self.options)


class ThriftySearch(Search):
    """Complete lists of low orders cost far less than convergence, and settle most links to a few tenths of a decibel.

    `noise` is each receiver's floor, as a path gain.
    """

    def __call__(
        self, sender: Transmitter, points: Array, listener: Antenna, noise: Array
    ) -> Iterator[tuple[Array, Array, Paths]]:
        done, tried = np.zeros(len(points), bool), np.arange(len(points))
        for order in _ORDERS:
            with warnings.catch_warnings(action="ignore", category=LimitWarning):
                paths = self.scene.paths(sender, points[tried], listener, max_interactions=order, **self.options)
            settled = _settled(paths, order, noise[tried])
            done[tried[settled]] = True
            yield tried[settled], np.flatnonzero(settled), paths
            # In an open space, the next order's list would be too long.
            tried = tried[~settled & (np.bincount(paths.receiver, minlength=len(tried)) < _MOST_PATHS)]
            if not len(tried):
                break
        if len(left := np.flatnonzero(~done)):
            yield left, np.arange(len(left)), self.scene.paths(sender, points[left], listener, **self.options)
