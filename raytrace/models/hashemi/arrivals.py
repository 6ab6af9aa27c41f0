"""Arrival-time models (section IV-A). Rates are paths a second; delays are counted from the first path."""

import math
from collections.abc import Callable

import numpy as np

from raytrace import _checks as checks
from raytrace.channel import Taps
from raytrace.errors import InputError
from raytrace.models.validity import Seed

MAX_PATHS = 10_000_000


def poisson_arrivals(rate: float, duration: float, *, seed: Seed = 0) -> np.ndarray:
    """The delays up to `duration` of paths that arrive wholly at random: equations (6) and (7)."""
    return weibull_arrivals(rate, duration, 1.0, seed=seed)


def weibull_arrivals(rate: float, duration: float, shape: float, *, seed: Seed = 0) -> np.ndarray:
    """Arrivals with Weibull intervals of mean 1 / rate. A shape under 1 clusters them; over 1 evens them out."""
    rng, form = np.random.default_rng(seed), checks.finite("shape", shape)
    checks.require("shape", form, form >= 0.1, "a shape of 0.1 or more")
    scale = 1 / (float(checks.positive("rate", rate)) * math.gamma(1 + 1 / shape))
    return _renewals(lambda count: scale * rng.weibull(shape, count), 0.0, duration)


def delta_k_arrivals(rate: float, duration: float, k: float, delta: float, *, seed: Seed = 0) -> np.ndarray:
    """The Δ-K model: for `delta` seconds after each arrival the rate is k * rate. k over 1 clusters the paths."""
    rng, rate = np.random.default_rng(seed), float(checks.positive("rate", rate))
    k, delta = float(checks.non_negative("k", k)), float(checks.non_negative("delta", delta))

    def intervals(count: int) -> np.ndarray:
        # The wait ends when the integral of the rate reaches an exponential draw.
        wait = rng.exponential(1 / rate, count)
        return np.where(wait < k * delta, wait / (k or 1), wait + (1 - k) * delta)

    first = rng.exponential(1 / rate)  # the process starts at the plain rate
    delays = np.r_[first, _renewals(intervals, first, duration)]
    return delays[delays <= duration]


def saleh_valenzuela(
    cluster_rate: float = 1 / 300e-9,
    ray_rate: float = 1 / 5e-9,
    cluster_decay: float = 60e-9,
    ray_decay: float = 20e-9,
    *,
    seed: Seed = 0,
) -> Taps:
    """One response of Poisson clusters of Poisson rays, with Rayleigh amplitudes and unit power on average.

    The defaults are those usually quoted for the 1987 office at 1.5 GHz, not checked against the paper. Clusters and
    rays are followed for 12 decay times, or 52 dB.
    """
    rng = np.random.default_rng(seed)
    clusters = checks.positive("cluster_rate", cluster_rate) * checks.positive("cluster_decay", cluster_decay)
    rays = checks.positive("ray_rate", ray_rate) * checks.positive("ray_decay", ray_decay)
    _require_few((1 + 12 * clusters) * (1 + 12 * rays))
    starts = np.r_[0, poisson_arrivals(cluster_rate, 12 * cluster_decay, seed=rng)]
    start = np.r_[starts, np.repeat(starts, rng.poisson(12 * rays, len(starts)))]
    offset = np.r_[np.zeros(len(starts)), rng.uniform(0, 12 * ray_decay, len(start) - len(starts))]
    power = np.exp(-start / cluster_decay - offset / ray_decay) / ((1 + clusters) * (1 + rays))
    return Taps(start + offset, np.sqrt(power / 2) * (rng.normal(size=len(power)) + 1j * rng.normal(size=len(power))))


def _renewals(intervals: Callable[[int], np.ndarray], start: float, duration: float) -> np.ndarray:
    duration = float(checks.positive("duration", duration))
    times = np.array([start])
    while times[-1] <= duration:
        _require_few(len(times))
        times = np.r_[times, times[-1] + np.cumsum(intervals(max(64, len(times))))]
    return times[1:][times[1:] <= duration]


def _require_few(paths: float | np.ndarray) -> None:
    if paths > MAX_PATHS:
        raise InputError(f"That is over {MAX_PATHS:,} paths. Give times in seconds and rates in paths a second.")
