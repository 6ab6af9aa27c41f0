"""One impulse response and its statistics. Definitions follow ITU-R P.1238-1 section 4 and Hashemi (1993)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel import taps
from raytrace.errors import InputError

__all__ = ["Taps"]

MAX_BINS = 10_000_000


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Taps:
    """Delays in seconds and complex amplitude gains, kept in order of delay.

    `sampled` says that the taps are samples or bins of a continuous profile, not separate paths. A `threshold_db`
    leaves out taps further than that below the strongest. Statistics of a response with no power are NaN.
    `weight` is that of `Paths`: taps whose weight is not 1 meet a threshold by their summed power in each 5 ns.
    """

    delay: np.ndarray
    gain: np.ndarray
    sampled: bool = field(default=False, kw_only=True)
    weight: np.ndarray = field(kw_only=True)

    def __init__(
        self, delay: ArrayLike, gain: ArrayLike, *, sampled: bool = False, weight: ArrayLike | None = None
    ) -> None:
        delay = np.atleast_1d(checks.finite("delay", delay))
        gain = np.atleast_1d(np.asarray(gain, complex))
        if delay.ndim != 1 or delay.shape != gain.shape:
            raise InputError(f"delay has shape {delay.shape} and gain {gain.shape}. Give one gain for each delay.")
        checks.finite("gain", np.abs(gain))
        weight = np.ones(len(delay)) if weight is None else np.atleast_1d(checks.finite("weight", weight))
        if weight.shape != delay.shape:
            raise InputError(f"delay has shape {delay.shape} and weight {weight.shape}. Give one for each delay.")
        order = np.argsort(delay, kind="stable")
        for name, array in (("delay", delay[order]), ("gain", gain[order]), ("weight", weight[order])):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "sampled", sampled)

    @classmethod
    def from_power(cls, delay: ArrayLike, power: ArrayLike, *, sampled: bool = False) -> "Taps":
        """A power delay profile, in linear power. Every phase is zero."""
        return cls(delay, np.sqrt(checks.linear_power("power", power)), sampled=sampled)

    @classmethod
    def from_frequency_response(
        cls, frequencies: ArrayLike, response: ArrayLike, *, window: str = "hann", start: float | None = None
    ) -> "Taps":
        """The sampled baseband response behind an evenly spaced sweep, scaled to keep the sweep's mean power.

        Delay repeats every 1 / spacing. The samples cover one period from `start`, by default a little before zero,
        so that the skirt of an early pulse does not wrap round to the end.
        """
        frequencies, response = checks.finite("frequencies", frequencies), np.asarray(response, complex)
        if frequencies.ndim != 1 or frequencies.shape != response.shape or len(frequencies) < 4:
            raise InputError("A sweep needs four or more frequencies and one complex value for each.")
        order, count = np.argsort(frequencies), len(frequencies)
        step = np.ptp(frequencies) / (count - 1)
        if step == 0 or np.abs(np.diff(frequencies[order]) - step).max() > 1e-3 * step:
            raise InputError("The sweep's frequencies are not evenly spaced. Interpolate it to an even grid first.")
        weight = taps.window_weights(window, count)
        first = -min(8, count // 8) if start is None else round(float(checks.finite("start", start)) * step * count)
        index = first + np.arange(count)
        gain = np.fft.ifft(response[order] * weight / np.sqrt(np.mean(weight**2)))[index % count]
        return cls(index / (step * count), gain * np.exp(-1j * np.pi * index * (count - 1) / count), sampled=True)

    def __len__(self) -> int:
        return len(self.delay)

    def __repr__(self) -> str:
        return (
            f"Taps({len(self)} {'samples' if self.sampled else 'taps'}, path loss {self.path_loss_db():.1f} dB, "
            f"r.m.s. delay spread {self.rms_delay_spread() * 1e9:.1f} ns)"
        )

    @property
    def power(self) -> np.ndarray:
        return np.abs(self.gain) ** 2

    def path_loss_db(self) -> float:
        """The loss of the summed power; infinite if there is none."""
        total = self.power.sum()
        return -10 * math.log10(total) + 0.0 if total > 0 else math.inf

    def above(self, threshold_db: float | None = None, *, noise_floor_db: float | None = None) -> "Taps":
        """Without the taps under a threshold below the strongest, or under a noise floor of 10 lg(power)."""
        keep = self._strong(threshold_db)
        if noise_floor_db is not None:
            keep &= self.power > 10 ** (checks.finite("noise_floor_db", noise_floor_db) / 10)
        if self.sampled:  # the gaps stay, as they part one peak from the next
            return Taps(self.delay, self.gain * keep, sampled=True)
        return Taps(self.delay[keep], self.gain[keep], weight=self.weight[keep])

    def binned(self, resolution: float, carrier: float | None = None) -> "Taps":
        """The discrete-time response in bins `resolution` seconds wide, the first centred on the first tap.

        Powers add within a bin, which gives the local mean. Given a `carrier`, fields add with their phases.
        """
        resolution = float(checks.positive("resolution", resolution))
        if not len(self):
            return Taps([], [], sampled=True)
        position = (self.delay - self.delay[0]) / resolution
        if position[-1] > MAX_BINS:
            raise InputError(f"A resolution of {resolution:g} s gives over {MAX_BINS:,} bins. Give a coarser one.")
        cell = np.floor(position + 0.5 + 1e-9).astype(np.intp)  # samples on bin edges all go the same way
        if carrier is None:
            gain = np.sqrt(np.bincount(cell, self.power))
        else:
            fields = self.gain * np.exp(-2j * np.pi * checks.finite("carrier", carrier) * self.delay)
            gain = np.bincount(cell, fields.real) + 1j * np.bincount(cell, fields.imag)
        return Taps(self.delay[0] + resolution * np.arange(len(gain)), gain, sampled=True)

    def mean_delay(self, threshold_db: float | None = None) -> float:
        return float(taps.mean_delay(self._link, self.delay, self.power * self._strong(threshold_db), 1)[0])

    def mean_excess_delay(self, threshold_db: float | None = 30) -> float:
        """The mean delay after the first tap within the threshold."""
        return self.delay_extent(threshold_db, mean_threshold_db=threshold_db)[0]

    def rms_delay_spread(self, threshold_db: float | None = 30) -> float:
        return float(taps.rms_delay_spread(self._link, self.delay, self.power * self._strong(threshold_db), 1, None)[0])

    def delay_interval(self, threshold_db: float | None = 30) -> float:
        """The time from the first tap within the threshold to the last: the maximum excess delay."""
        delay = self.delay[self._strong(threshold_db)]
        return float(delay[-1] - delay[0]) if len(delay) else math.nan

    def delay_extent(
        self, threshold_db: float | None = 30, *, mean_threshold_db: float | None = 30
    ) -> tuple[float, float]:
        """The times (before, after) the mean delay beyond which no tap is within the threshold (P.1238-1 §4.2).

        One is negative if all such taps lie on the other side of the mean.
        """
        delay, mean = self.delay[self._strong(threshold_db)], self.mean_delay(mean_threshold_db)
        return (mean - float(delay[0]), float(delay[-1]) - mean) if len(delay) else (math.nan, math.nan)

    def delay_window(self, share: float = 0.9, threshold_db: float | None = 30) -> float:
        """The length of the middle part that holds this share of the power, with equal power left on each side."""
        share, strong = float(checks.share("share", share)), self._strong(threshold_db)
        if not strong.any():
            return math.nan
        running = np.cumsum(self.power[strong])
        begin, end = self.delay[strong][np.searchsorted(running / running[-1], [(1 - share) / 2, (1 + share) / 2])]
        return float(end - begin)

    def frequency_correlation(self, separation: ArrayLike, threshold_db: float | None = 30) -> np.ndarray:
        """The size of the correlation between tones this many hertz apart, for uncorrelated taps."""
        strong = self._strong(threshold_db)
        if not strong.any():
            return np.full(np.shape(separation), np.nan)
        power = self.power[strong]
        transform = taps.frequency_response(self._link[strong], self.delay[strong], power / power.sum(), 1, separation)
        return np.abs(transform).reshape(np.shape(separation))

    def coherence_bandwidth(self, correlation: float = 0.5, threshold_db: float | None = 30) -> float:
        """The least separation at which the frequency correlation falls to this value.

        Infinite if it stays higher, as under a dominant path. The search ends at 100 / (r.m.s. delay spread).
        """
        level, spread = float(checks.share("correlation", correlation)), self.rms_delay_spread(threshold_db)
        if math.isnan(spread):
            return math.nan
        power = self.power[self._strong(threshold_db)]
        if self.delay_interval(threshold_db) == 0 or 2 * power.max() / power.sum() - 1 > level:
            return math.inf
        # The slope is at most 2 pi spread, so a dip that hides between two samples is shallower than 0.004.
        for start in range(100):
            grid = np.linspace(start, start + 1, 1024) / spread
            if (self.frequency_correlation(grid, threshold_db) <= level).any():
                return _first_fall(lambda at: self.frequency_correlation(at, threshold_db) <= level, grid)
        return math.inf

    def components(self, threshold_db: float | None = 10, resolution: float | None = None) -> int:
        """The number of signal components within the threshold (ITU-R P.1411-3 §7).

        These are the peaks of a sampled profile, or of the profile binned at `resolution`; else the taps themselves.
        """
        profile = self if resolution is None else self.binned(resolution)
        if not profile.sampled:
            return int(profile._strong(threshold_db).sum())
        slope = np.sign(np.diff(profile.power * profile._strong(threshold_db), prepend=0, append=0))
        return int(np.count_nonzero(np.diff(slope[slope != 0]) < 0))

    def k_factor(self, resolution: float = 0.0) -> float:
        """Linear K: the power of the strongest tap, with all within resolution / 2 of it, over that of the rest."""
        power = self.power
        if not power.any():
            return math.nan
        dominant = np.abs(self.delay - self.delay[power.argmax()]) < checks.non_negative("resolution", resolution) / 2
        dominant[power.argmax()] = True
        rest = power[~dominant].sum()
        return float(power[dominant].sum() / rest) if rest > 0 else math.inf

    def frequency_response(self, frequencies: ArrayLike) -> np.ndarray:
        """H(f) = sum of gain * exp(-j 2 pi f delay). For baseband gains, f is the offset from the carrier."""
        return taps.frequency_response(self._link, self.delay, self.gain, 1, frequencies).reshape(np.shape(frequencies))

    def impulse_response(
        self, carrier: float, bandwidth: float, oversampling: int = 4, window: str = "hann"
    ) -> tuple[np.ndarray, np.ndarray]:
        """(time, band-limited baseband response). A lone tap gives a pulse as high as its gain."""
        time, pulses = taps.impulse_response(
            self._link, self.delay, self.gain, 1, carrier, bandwidth, oversampling, window
        )
        return time, pulses[0]

    @property
    def _link(self) -> np.ndarray:
        return np.zeros(len(self), np.intp)

    def _strong(self, threshold_db: float | None) -> np.ndarray:
        return taps.above_threshold(self._link, self.delay, self.power, self.weight, 1, threshold_db)


def _first_fall(has_fallen: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> float:
    """Narrow down the first step of the grid over which `has_fallen` turns true."""
    for _ in range(3):
        fallen = has_fallen(grid)
        fallen[0], fallen[-1] = False, True  # rounding must not lose the bracket
        index = fallen.argmax()
        grid = np.linspace(grid[index - 1], grid[index], 256)
    return float(grid.mean())
