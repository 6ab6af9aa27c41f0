"""Delay moments and responses of many links at once, from flat arrays of taps sorted by link and then delay."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace._memory import require_memory
from raytrace.errors import InputError

__all__ = ["frequency_response", "impulse_response", "mean_delay", "power_delay_profile", "rms_delay_spread"]

# Coefficients a_k of the windows sum(a_k cos(2 pi k f / B)) over a band of width B.
WINDOWS = {
    "rectangular": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
}
MAX_SAMPLES = 2**29  # in one result: 8 GiB of complex numbers
_BLOCK = 2**17  # complex numbers in one work array, which then stays in cache
_PROFILE_BIN = 5e-9  # seconds: the resolution of a 200 MHz sounder, at which sampled paths meet a threshold
_MARGIN = 8  # resolution cells kept before the first tap and after the last


def mean_delay(
    link: ArrayLike, delay: ArrayLike, power: ArrayLike, n_links: int, threshold_db: float | None = None
) -> np.ndarray:
    """Power-weighted mean delay of each link, over the taps within `threshold_db` of its strongest. NaN if none."""
    link, delay = np.asarray(link, np.intp), np.asarray(delay, float)
    return _average(link, delay, _weights(link, power, n_links, threshold_db), n_links)


def rms_delay_spread(
    link: ArrayLike, delay: ArrayLike, power: ArrayLike, n_links: int, threshold_db: float | None = 30
) -> np.ndarray:
    """R.m.s. delay spread of each link, over the taps within `threshold_db` of its strongest. NaN if none."""
    link, delay = np.asarray(link, np.intp), np.asarray(delay, float)
    weight = _weights(link, power, n_links, threshold_db)
    # Two passes: the difference of raw moments cancels when the spread is small beside the delay.
    offset = delay - _average(link, delay, weight, n_links)[link]
    return np.sqrt(_average(link, offset**2, weight, n_links))


def frequency_response(
    link: ArrayLike, delay: ArrayLike, gain: ArrayLike, n_links: int, frequencies: ArrayLike
) -> np.ndarray:
    """H(f) = sum of gain * exp(-j 2 pi f delay), as (n_links, frequencies). Evenly spaced frequencies are fastest."""
    link, delay, gain = np.asarray(link, np.intp), np.asarray(delay, float), np.asarray(gain, complex)
    frequencies = np.asarray(frequencies, float).ravel()
    count = len(frequencies)
    if not np.isfinite(frequencies).all():
        raise InputError("The frequencies include NaN or infinity. Give finite numbers of hertz.")
    _require_room(n_links, count, "Ask for fewer frequencies or fewer links at a time.")
    response = np.zeros((n_links, count), complex)
    step = _even_step(frequencies)
    if step is None:
        for rows, delays, gains in _blocks(link, delay, gain, n_links, per_tap=count, per_link=count):
            response[rows] += (gains[:, None, :] @ _phasor(delays[:, :, None] * frequencies))[:, 0]
        return response
    # With f = f0 + (i * fine + k) * step the phasor is a coarse factor times a fine one, and the sum a matrix product.
    fine = math.isqrt(count - 1) + 1
    coarse = -(-count // fine)
    for rows, delays, gains in _blocks(link, delay, gain, n_links, per_tap=fine + coarse, per_link=count):
        turn = _phasor(delays * step)
        fine_factor = _geometric(np.ones_like(turn), turn, fine)
        coarse_factor = _geometric(gains * _phasor(delays * frequencies[0]), fine_factor[:, -1] * turn, coarse)
        response[rows] += (coarse_factor @ fine_factor.transpose(0, 2, 1)).reshape(len(rows), -1)[:, :count]
    return response


def impulse_response(
    link: ArrayLike,
    delay: ArrayLike,
    gain: ArrayLike,
    n_links: int,
    carrier: float,
    bandwidth: float,
    oversampling: int = 4,
    window: str = "hann",
) -> tuple[np.ndarray, np.ndarray]:
    """The band-limited baseband response, as a network analyser measures it: (time, (n_links, samples)).

    Time is absolute delay, in steps of 1 / (oversampling * bandwidth). A lone tap gives a pulse whose peak is
    gain * exp(-j 2 pi carrier delay). The window trades the pulse's width against its side lobes.
    """
    link, delay, gain = np.asarray(link, np.intp), np.asarray(delay, float), np.asarray(gain, complex)
    _require_bandwidth(bandwidth)
    oversampling = int(checks.whole("oversampling", oversampling, 1))
    earliest, latest = (delay.min(), delay.max()) if len(delay) else (0.0, 0.0)
    first = math.floor(earliest * bandwidth) - _MARGIN
    cells = math.ceil(latest * bandwidth) + _MARGIN - first
    samples = cells * oversampling
    _require_room(max(n_links, 4), samples, "Lower the bandwidth or the oversampling, or take fewer links at a time.")

    # The sweep repeats in time; a period of twice the span or more keeps side lobes from wrapping round.
    tones = 1 << (2 * cells - 1).bit_length()
    position = (np.arange(tones) - (tones - 1) / 2) / tones
    weight = window_weights(window, tones)
    weight = weight / weight.sum() * _phasor(-position * first)
    to_baseband = _phasor(-position[0] * np.arange(samples) / oversampling)
    at_carrier = gain * _phasor(carrier * delay)
    response = np.empty((n_links, samples), complex)
    batch = max(1, 8 * _BLOCK // (tones * oversampling))
    for start in range(0, n_links, batch):
        stop = min(start + batch, n_links)
        taps = slice(*np.searchsorted(link, (start, stop)))
        sweep = frequency_response(
            link[taps] - start, delay[taps], at_carrier[taps], stop - start, position * bandwidth
        )
        pulses = np.fft.ifft(sweep * weight, tones * oversampling, norm="forward")
        response[start:stop] = pulses[:, :samples] * to_baseband
    return (first + np.arange(samples) / oversampling) / bandwidth, response


def power_delay_profile(
    link: ArrayLike, delay: ArrayLike, power: ArrayLike, n_links: int, bandwidth: float
) -> tuple[np.ndarray, np.ndarray]:
    """The local mean profile: power summed in bins 1 / bandwidth wide. Returns (bin centres, (n_links, bins))."""
    link, delay = np.asarray(link, np.intp), np.asarray(delay, float)
    _require_bandwidth(bandwidth)
    cell = np.floor(delay * bandwidth + 0.5)
    first = int(cell.min(initial=0))
    bins = int(cell.max(initial=0)) - first + 1
    _require_room(max(n_links, 1), bins, "Lower the bandwidth, or take fewer links at a time.")
    profile = np.bincount(link * bins + (cell - first).astype(np.intp), np.asarray(power, float), n_links * bins)
    return (first + np.arange(bins)) / bandwidth, profile.astype(float, copy=False).reshape(n_links, bins)


def window_weights(window: str, tones: int) -> np.ndarray:
    """The named window at the middles of equal parts of the band."""
    terms = WINDOWS[checks.choose("window", window, WINDOWS)]
    position = (np.arange(tones) - (tones - 1) / 2) / tones
    return np.cos(2 * np.pi * position[:, None] * np.arange(len(terms))) @ terms


def relative_level(threshold_db: float | None) -> float:
    """The power ratio that lies `threshold_db` below a peak; 0 for None."""
    if threshold_db is None:
        return 0.0
    if not threshold_db >= 0:
        raise InputError(
            f"The threshold is {threshold_db!r} dB. Give its depth below the peak, such as 30, or None for no limit."
        )
    return 10 ** (-threshold_db / 10) * (1 - 1e-12)  # a tap exactly at the threshold counts, whatever the rounding


def above_threshold(
    link: np.ndarray, delay: np.ndarray, power: np.ndarray, weight: np.ndarray, n_links: int, threshold_db: float | None
) -> np.ndarray:
    """Which paths are within `threshold_db` of their link's peak.

    A path whose `weight` is 1 is judged alone. The others are samples of a dense tail, which a sounder sees as a
    profile, so they are judged by their sum in each 5 ns.
    """
    least, level, samples = relative_level(threshold_db), power.copy(), np.flatnonzero(weight != 1)
    if least and len(samples):
        cell = np.floor(delay[samples] / _PROFILE_BIN)
        bins = np.cumsum((np.diff(cell, prepend=0) != 0) | (np.diff(link[samples], prepend=0) != 0))
        level[samples] = np.bincount(bins, power[samples])[bins]
    return _weights(link, level, n_links, threshold_db) > 0


def _weights(link: np.ndarray, power: ArrayLike, n_links: int, threshold_db: float | None) -> np.ndarray:
    """Power over the link's strongest, and zero below the threshold."""
    power = np.asarray(power, float)
    peak = np.zeros(n_links)
    np.maximum.at(peak, link, power)
    weight = power / np.where(peak > 0, peak, 1)[link]
    return np.where(weight >= relative_level(threshold_db), weight, 0.0)


def _average(link: np.ndarray, value: np.ndarray, weight: np.ndarray, n_links: int) -> np.ndarray:
    total = np.bincount(link, weight, n_links)
    return np.divide(np.bincount(link, weight * value, n_links), total, out=np.full(n_links, np.nan), where=total > 0)


def _phasor(cycles: np.ndarray) -> np.ndarray:
    """exp(-j 2 pi cycles)."""
    angle = -2 * np.pi * (cycles - np.rint(cycles))
    phasor = np.empty(angle.shape, complex)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


def _even_step(frequencies: np.ndarray) -> float | None:
    """The spacing of frequencies that are evenly spaced to rounding, else None."""
    if len(frequencies) < 4:
        return None
    even, step = np.linspace(frequencies[0], frequencies[-1], len(frequencies), retstep=True)
    return float(step) if np.abs(frequencies - even).max() <= 4 * np.spacing(np.abs(even).max()) else None


def _geometric(start: np.ndarray, ratio: np.ndarray, count: int) -> np.ndarray:
    """start * ratio**k as (links, k, taps), by doubling, which is far cheaper than an exponential each."""
    terms = np.empty((len(start), count, start.shape[1]), complex)
    terms[:, 0] = start
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(terms[:, :more], ratio[:, None], out=terms[:, done : done + more])
        ratio, done = ratio * ratio, done + more
    return terms


def _blocks(
    link: np.ndarray, delay: np.ndarray, gain: np.ndarray, n_links: int, per_tap: int, per_link: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """(links, delays, gains) in zero-padded rectangles of bounded size. A long link comes in several."""
    counts = np.bincount(link, minlength=n_links)
    starts = np.cumsum(counts) - counts
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]  # like with like, so little is padding
    room = max(1, _BLOCK // max(per_tap, 1))
    done = 0
    while done < len(order):
        width = counts[order[done]]
        rows = order[done : done + max(1, min(room // width, _BLOCK // max(per_link, 1)))]
        for begin in range(0, width, room):
            column = np.arange(begin, min(begin + room, width))
            real = column < counts[rows, None]
            index = starts[rows, None] + column * real
            yield rows, delay[index], gain[index] * real
        done += len(rows)


def _require_bandwidth(bandwidth: float) -> None:
    if not (math.isfinite(bandwidth) and bandwidth > 0):
        raise InputError(f"The bandwidth is {bandwidth!r}. Give a positive number of hertz, such as 80e6.")


def _require_room(rows: int, columns: int, remedy: str) -> None:
    if rows * columns > MAX_SAMPLES:
        raise InputError(f"The result would hold {rows * columns:,} samples; the limit is {MAX_SAMPLES:,}. {remedy}")
    require_memory(16 * rows * columns, "The result", remedy)
