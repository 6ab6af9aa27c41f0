"""Statistics of a narrowband signal that fades in time or along a route.

A series is complex gain, or real linear power. Levels are in dB relative to its mean power.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from raytrace.channel import checks
from raytrace.errors import InputError

__all__ = [
    "average_fade_duration",
    "fade_durations",
    "fading_depth_db",
    "k_factor",
    "level_crossing_rate",
    "local_mean",
]


def k_factor(series: ArrayLike) -> np.ndarray:
    """Linear Rice K along the last axis, from the moments of power (Greenstein et al. 1999).

    0 if the fading is as deep as Rayleigh or deeper, and infinite if there is none. Divide out slow trends first.
    """
    power = _power(series)
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = power / power.mean(axis=-1, keepdims=True)
        steady = np.sqrt(np.maximum(1 - relative.var(axis=-1), 0))
        return steady / (1 - steady)


def fading_depth_db(series: ArrayLike) -> np.ndarray:
    """The median level less the 1% level along the last axis (ITU-R P.1411-3 §10)."""
    rare, median = np.percentile(_power(series), [1, 50], axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(median / rare)


def local_mean(series: ArrayLike, samples: int) -> np.ndarray:
    """The power averaged over a sliding window of this many samples, which is cut short at the ends."""
    power, samples = _power(series), int(checks.whole("samples", samples, 1))
    window = np.ones(min(samples, 2 * power.shape[-1] + 1))

    # Not a running sum, whose rounding would swamp the weak end of a route.
    def summed(row: np.ndarray) -> np.ndarray:
        return np.convolve(row, window)[(len(window) - 1) // 2 :][: len(row)]

    return np.apply_along_axis(summed, -1, power) / summed(np.ones(power.shape[-1]))


def level_crossing_rate(time: ArrayLike, series: ArrayLike, level_db: ArrayLike) -> np.ndarray:
    """Fades a second below each level: half the crossings in either direction, over the record's length."""
    time, envelope = _record(time, series)
    levels = checks.finite("level_db", level_db)
    counts = [len(_crossings(time, envelope, level)[0]) for level in levels.flat]
    return np.reshape(counts, levels.shape) / (2 * (time[-1] - time[0]))


def fade_durations(time: ArrayLike, series: ArrayLike, level_db: float) -> np.ndarray:
    """The length of every fade below the level. A fade that runs over either end of the record is left out."""
    return _fades(*_record(time, series), float(checks.finite("level_db", level_db)))


def average_fade_duration(time: ArrayLike, series: ArrayLike, level_db: ArrayLike) -> np.ndarray:
    """The mean length of the whole fades below each level; NaN where there is none."""
    time, envelope = _record(time, series)
    levels = checks.finite("level_db", level_db)
    fades = [_fades(time, envelope, level) for level in levels.flat]
    return np.reshape([lengths.mean() if len(lengths) else math.nan for lengths in fades], levels.shape)[()]


def _power(series: ArrayLike) -> np.ndarray:
    power = checks.linear_power("series", np.abs(np.asarray(series)) ** 2 if np.iscomplexobj(series) else series)
    if power.ndim == 0 or power.shape[-1] < 2:
        raise InputError("The series has fewer than two samples. Give a longer one.")
    return power


def _record(time: ArrayLike, series: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Checked times, and the envelope over its r.m.s. value."""
    time, power = checks.finite("time", time), _power(series)
    if time.ndim != 1 or time.shape != power.shape:
        raise InputError(f"time has shape {time.shape} and the series {power.shape}. Give one sample for each time.")
    checks.require("time", time, np.diff(time, prepend=-np.inf) > 0, "times that increase")
    return time, np.sqrt(power / (power.mean() or 1))


def _crossings(time: np.ndarray, envelope: np.ndarray, level_db: float) -> tuple[np.ndarray, bool]:
    """The interpolated times at which the envelope crosses the level, and whether it starts below."""
    excess = envelope - 10 ** (level_db / 20)
    at = np.flatnonzero(np.diff(excess < 0))
    return time[at] + (time[at + 1] - time[at]) * excess[at] / (excess[at] - excess[at + 1]), bool(excess[0] < 0)


def _fades(time: np.ndarray, envelope: np.ndarray, level_db: float) -> np.ndarray:
    crossings, starts_below = _crossings(time, envelope, level_db)
    return np.diff(crossings)[int(starts_below) :: 2]
