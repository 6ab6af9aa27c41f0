"""Statistics of a narrowband signal that fades in time or along a route.

A series is complex gain, or real linear power. Levels are in dB relative to its mean power.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel import rice
from raytrace.errors import InputError

__all__ = [
    "average_fade_duration",
    "doppler_spectrum",
    "fade_depths_db",
    "fade_durations",
    "fading_depth_db",
    "k_factor",
    "level_cdf",
    "level_crossing_rate",
    "local_mean",
    "rice_cdf",
    "rice_crossing_rate",
    "rice_fade_duration",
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


def fade_depths_db(time: ArrayLike, series: ArrayLike, level_db: float) -> np.ndarray:
    """How far below the mean power each fade of `fade_durations` goes at its lowest sample."""
    envelope = _record(time, series)[1]
    below = envelope < 10 ** (float(checks.finite("level_db", level_db)) / 20)
    changes = np.flatnonzero(np.diff(below))[int(below[0]) :] + 1
    with np.errstate(divide="ignore"):
        return -20 * np.log10(np.minimum.reduceat(envelope, changes)[:-1:2])


def level_cdf(series: ArrayLike, level_db: ArrayLike) -> np.ndarray:
    """The share of the samples that lie below each level."""
    power = np.sort(_power(series), axis=None)
    return np.searchsorted(power, power.mean() * 10 ** (checks.finite("level_db", level_db) / 10)) / len(power)


def doppler_spectrum(
    time: ArrayLike, gain: ArrayLike, resolution: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(shift in hertz, power per hertz) of complex gain at even steps, by Welch's method with a Hann window.

    A path that shortens has a positive shift. The steady part is kept, at 0 Hz.
    """
    from scipy.signal import welch

    time = _record(time, np.asarray(gain, complex))[0]
    rate = (len(time) - 1) / (time[-1] - time[0])
    checks.require("time", time, np.abs((time - time[0]) * rate - np.arange(len(time))) < 0.01, "evenly spaced times")
    samples = max(len(time) // 8, 64) if resolution is None else rate / float(checks.positive("resolution", resolution))
    samples = round(min(max(samples, 2), len(time)))
    shift, density = welch(np.asarray(gain, complex), rate, nperseg=samples, detrend=False, return_onesided=False)
    return np.fft.fftshift(shift), np.fft.fftshift(density)


def rice_cdf(level_db: ArrayLike, k: ArrayLike = 0.0) -> np.ndarray:
    """The probability that a Rice envelope lies below each level. `k` is linear, and 0 gives Rayleigh's."""
    return rice.cdf(*_rice(level_db, k))


def rice_crossing_rate(level_db: ArrayLike, max_doppler: ArrayLike, k: ArrayLike = 0.0) -> np.ndarray:
    """Fades a second, for scattering from all round and a dominant ray with no Doppler shift."""
    return rice.crossing_rate(*_rice(level_db, k), checks.non_negative("max_doppler", max_doppler))


def rice_fade_duration(level_db: ArrayLike, max_doppler: ArrayLike, k: ArrayLike = 0.0) -> np.ndarray:
    """The average fade duration that goes with `rice_crossing_rate`."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return rice_cdf(level_db, k) / rice_crossing_rate(level_db, max_doppler, k)


def _rice(level_db: ArrayLike, k: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    return 10 ** (checks.finite("level_db", level_db) / 10), checks.non_negative("k", k)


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
