"""Fewer paths with the same power and delay spread, for simulators that cannot take them all."""

import numpy as np

_MAX_TILT = 20.0
"""Nepers between the earliest and latest kept paths. With too few of them, no tilt gives the spread."""


def _variance(delay: np.ndarray, power: np.ndarray) -> float:
    return float(np.average((delay - np.average(delay, weights=power)) ** 2, weights=power))


def _representatives(lateness: np.ndarray, power: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut paths into at most `count` runs. Returns the member of each that has its mean lateness, and its power."""
    worth = np.cumsum(power * (1 + lateness))
    runs = np.split(np.arange(len(power)), np.unique(np.searchsorted(worth, worth[-1] * np.arange(count) / count))[1:])
    members = [run[np.abs(lateness[run] - np.average(lateness[run], weights=power[run])).argmin()] for run in runs]
    return np.array(members), np.array([power[run].sum() for run in runs])


def reduced(delay: np.ndarray, power: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """At most `count` of one link's paths, and the factor on the amplitude of each.

    The paths are in order of delay, and all have some power. The stronger half of those kept are the strongest, and
    each of the others stands for a run of the rest. Their powers are then tilted until the delay spread is exact.
    """
    if len(power) <= count:
        return np.arange(len(power)), np.ones(len(power))
    delay, power = delay - delay[0], power / power.sum()
    variance, order = _variance(delay, power), np.argsort(-power, kind="stable")
    lateness = (delay - np.average(delay, weights=power)) ** 2 / (variance or 1.0)
    kept, rest = order[: (count + 1) // 2], np.sort(order[(count + 1) // 2 :])
    powers = power[kept]
    if count > 1:
        members, totals = _representatives(lateness[rest], power[rest], count // 2)
        kept, powers = np.r_[kept, rest[members]], np.r_[powers, totals]
    kept, powers = np.sort(kept), powers[np.argsort(kept)]
    lever = lateness[kept] / (lateness[kept].max() or 1.0)

    def shortfall(tilt: float) -> float:
        return 1 - _variance(delay[kept], powers * np.exp(tilt * lever)) / variance

    if variance:
        from scipy.optimize import brentq

        # The spread rises with the tilt and then falls, so take the crossing nearest to no tilt.
        untilted = shortfall(0.0)
        tilts = np.linspace(0, _MAX_TILT, 41) * np.sign(untilted)
        beyond = next((i for i, tilt in enumerate(tilts) if shortfall(tilt) * untilted < 0), 0)
        if beyond:
            powers = powers * np.exp(brentq(shortfall, tilts[beyond - 1], tilts[beyond]) * lever)
    return kept, np.sqrt(powers / powers.sum() / power[kept])
