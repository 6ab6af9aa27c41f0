"""Statistics over many places: averaged profiles, percentiles and fitted path-loss laws."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel.response import Taps
from raytrace.errors import InputError

__all__ = ["PathLossFit", "average_profile", "delay_extent_model", "fit_path_loss", "percentiles"]


def average_profile(
    responses: Iterable[Taps], resolution: float, *, align: bool = True, normalise: bool = False
) -> Taps:
    """The mean power delay profile of several responses, in bins `resolution` seconds wide (P.1238-1 §4.3).

    `align` measures each response's delay from its first tap with any power. `normalise` gives each unit power
    first, so that strong places do not outweigh weak ones.
    """
    responses = list(responses)
    delays, powers = [np.empty(0)], [np.empty(0)]
    for response in responses:
        delay, power = response.delay[response.power > 0], response.power[response.power > 0]
        delays.append(delay - delay[:1] if align else delay)
        powers.append(power / (power.sum() if normalise else 1) / len(responses))
    return Taps.from_power(np.concatenate(delays), np.concatenate(powers)).binned(resolution)


def delay_extent_model(
    responses: Iterable[Taps], thresholds_db: Sequence[float] = (10, 15, 20, 25, 30), percent: float = 50
) -> dict[float, tuple[float, float]]:
    """P.1238-1 §4.2's model: for each threshold, a percentile of the times (before, after) the mean delay."""
    responses = list(responses)
    model = {}
    for threshold in thresholds_db:
        before, after = np.reshape([response.delay_extent(threshold) for response in responses], (-1, 2)).T
        model[threshold] = (float(percentiles(before, percent)), float(percentiles(after, percent)))
    return model


def percentiles(values: ArrayLike, percent: ArrayLike = (10, 50, 90)) -> np.ndarray:
    """Percentiles over an area. NaN (no delay spread) is left out; infinity (no signal) counts as the largest."""
    values, percent = checks.real("values", values), checks.finite("percent", percent)
    checks.require("percent", percent, (percent >= 0) & (percent <= 100), "percentages from 0 to 100")
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return np.full(percent.shape, np.nan)[()]
    # numpy's own interpolation turns infinity into NaN.
    rank = percent * (len(values) - 1) / 100
    low, high, part = values[np.floor(rank).astype(int)], values[np.ceil(rank).astype(int)], rank % 1
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, low * (1 - part) + high * part)[()]


@dataclass(frozen=True)
class PathLossFit:
    """L = intercept_db + 10 exponent lg(d / 1 m), with shadowing `sigma_db`, from `count` points.

    `exponent_error` is the standard error for independent points. `left_out` counts points with no finite loss.
    """

    exponent: float
    intercept_db: float
    sigma_db: float
    exponent_error: float
    count: int
    left_out: int

    def path_loss_db(self, distance: ArrayLike) -> np.ndarray:
        return self.intercept_db + 10 * self.exponent * np.log10(checks.positive("distance", distance))


def fit_path_loss(distance: ArrayLike, path_loss_db: ArrayLike, *, intercept_db: float | None = None) -> PathLossFit:
    """The least-squares log-distance law. Give `intercept_db`, the loss at 1 m, to hold it fixed as P.1238 does."""
    distance, loss = checks.positive("distance", distance), checks.real("path_loss_db", path_loss_db)
    if distance.shape != loss.shape:
        raise InputError(f"distance has shape {distance.shape} and path_loss_db {loss.shape}. Give one loss for each.")
    usable = np.isfinite(loss)
    decibels, loss = 10 * np.log10(distance[usable]), loss[usable]
    unknowns = 2 if intercept_db is None else 1
    if len(loss) <= unknowns:
        raise InputError(f"Only {len(loss)} points have a finite loss. The fit needs {unknowns + 1} or more.")
    # The line turns about the centroid, or about the fixed point at 1 m.
    pivot = (decibels.mean(), loss.mean()) if intercept_db is None else (0, checks.finite("intercept_db", intercept_db))
    x, y = decibels - pivot[0], loss - pivot[1]
    if np.abs(x).max() < 1e-9:
        raise InputError("All points are at one distance, which gives no exponent. Add points at other distances.")
    exponent = float(x @ y / (x @ x))
    sigma = math.sqrt(np.sum((y - exponent * x) ** 2) / (len(x) - unknowns))
    intercept = float(pivot[1] - exponent * pivot[0])
    return PathLossFit(exponent, intercept, sigma, sigma / math.sqrt(x @ x), len(x), usable.size - len(x))
