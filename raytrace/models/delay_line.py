"""The tapped delay line of ITU-R P.1238-1 equation (3): a few taps that fade independently."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel import Taps
from raytrace.channel.taps import frequency_response, relative_level
from raytrace.errors import InputError
from raytrace.models.validity import Seed

__all__ = ["TappedDelayLine"]

# Each spectrum as its inverse distribution function: a uniform number in, a shift over the maximum shift out.
_SPECTRA = {"classical": lambda u: np.cos(np.pi * u), "flat": lambda u: 2 * u - 1}
_SINUSOIDS = 256  # a tap; their sum is Gaussian to about 1 part in 500 of its fourth moment
MAX_TAPS = 10_000


@dataclass(frozen=True, eq=False, repr=False, init=False)
class TappedDelayLine:
    """h(t, tau) = sum of sqrt(p_n) g_n(t) delta(tau - tau_n). Every array has one entry a tap.

    The fading part of a tap has the Doppler `spectrum` ("classical" for arrivals from all azimuths, "flat" for all
    directions in space) within `max_doppler` hertz of `doppler_centre`. A tap with a linear `k_factor` above zero
    also has a steady part, shifted by `steady_doppler`.
    """

    delay: np.ndarray
    power: np.ndarray
    max_doppler: np.ndarray
    spectrum: str
    k_factor: np.ndarray
    doppler_centre: np.ndarray
    steady_doppler: np.ndarray

    def __init__(
        self,
        delay: ArrayLike,
        power: ArrayLike,
        max_doppler: ArrayLike = 0.0,
        spectrum: str = "classical",
        *,
        k_factor: ArrayLike = 0.0,
        doppler_centre: ArrayLike = 0.0,
        steady_doppler: ArrayLike = 0.0,
    ) -> None:
        k = checks.real("k_factor", k_factor)
        arrays = {
            "delay": checks.finite("delay", delay),
            "power": checks.linear_power("power", power),
            "max_doppler": checks.non_negative("max_doppler", max_doppler),
            "k_factor": checks.require("k_factor", k, k >= 0, "linear K of zero or more"),
            "doppler_centre": checks.finite("doppler_centre", doppler_centre),
            "steady_doppler": checks.finite("steady_doppler", steady_doppler),
        }
        count = arrays["delay"].size
        if count > MAX_TAPS:
            raise InputError(f"The line has {count:,} taps; the limit is {MAX_TAPS:,}. Reduce it with from_taps.")
        for name, array in arrays.items():
            if array.shape not in ((), (count,)):
                raise InputError(f"{name} has shape {array.shape}. Give one value, or one for each of {count} taps.")
            object.__setattr__(self, name, np.broadcast_to(array.copy(), count))
        object.__setattr__(self, "spectrum", checks.choose("Doppler spectrum", spectrum, _SPECTRA))

    @classmethod
    def from_taps(
        cls,
        taps: Taps,
        count: int = 12,
        *,
        max_doppler: float = 0.0,
        spectrum: str = "classical",
        path_doppler: ArrayLike | None = None,
        line_of_sight: bool = False,
        threshold_db: float | None = 30,
    ) -> "TappedDelayLine":
        """Reduce traced paths, or any profile, to at most `count` taps with delays counted from the first.

        The power and the r.m.s. delay spread of the paths within `threshold_db` are kept exactly. `path_doppler`, one
        shift a path, gives each tap the mean and r.m.s. Doppler of its own paths in place of `max_doppler`.
        `line_of_sight` makes the first of those paths the steady part of the first tap.
        """
        count = min(int(checks.whole("count", count, 1)), MAX_TAPS)
        keep = taps.power > taps.power.max(initial=0) * relative_level(threshold_db)
        shift = np.zeros(len(taps)) if path_doppler is None else checks.finite("path_doppler", path_doppler)
        if shift.shape != keep.shape:
            raise InputError(f"path_doppler has shape {shift.shape}. Give one shift for each of {len(taps)} paths.")
        if not keep.any():
            return cls([], [], spectrum=spectrum)
        delay, power, shift = taps.delay[keep], taps.power[keep], shift[keep]
        group = _groups(delay, power, count)
        total, centre = np.bincount(group, power), _mean(group, delay, power)
        # Merging hides the spread within each group; a slight stretch gives it back.
        merged = Taps.from_power(centre, total).rms_delay_spread(None)
        stretch = taps.rms_delay_spread(threshold_db) / merged if len(total) > 1 else 1.0

        k_factor, steady_doppler, fading = np.zeros(len(total)), np.zeros(len(total)), power.copy()
        if line_of_sight:
            fading[0] = 0
            rest = fading[group == 0].sum()
            k_factor[0], steady_doppler[0] = power[0] / rest if rest > 0 else np.inf, shift[0]
        mean_shift = _mean(group, shift, fading)
        variance = _mean(group, (shift - mean_shift[group]) ** 2, fading)
        flat = checks.choose("Doppler spectrum", spectrum, _SPECTRA) == "flat"
        return cls(
            (centre - centre[0]) * stretch,
            total,
            max_doppler if path_doppler is None else np.sqrt((3 if flat else 2) * variance),
            spectrum,
            k_factor=k_factor,
            doppler_centre=mean_shift,
            steady_doppler=steady_doppler,
        )

    def __repr__(self) -> str:
        return (
            f"TappedDelayLine({len(self.delay)} taps, r.m.s. delay spread "
            f"{self.profile.rms_delay_spread(None) * 1e9:.1f} ns, {self.spectrum} Doppler spectrum)"
        )

    @property
    def profile(self) -> Taps:
        """The mean power delay profile."""
        return Taps.from_power(self.delay, self.power)

    def gains(self, time: ArrayLike, *, seed: Seed = 0) -> np.ndarray:
        """sqrt(p_n) g_n(t) as (times, taps). One seed is one process, so a long run can be made in pieces."""
        rng, count = np.random.default_rng(seed), len(self.delay)
        # One sinusoid from each equal share of the spectrum, so that every run has the right spectrum.
        position = _SPECTRA[self.spectrum]((np.arange(_SINUSOIDS) + rng.random((count, _SINUSOIDS))) / _SINUSOIDS)
        shift = np.c_[self.doppler_centre[:, None] + self.max_doppler[:, None] * position, self.steady_doppler]
        fading = self.power / (1 + self.k_factor)
        power = np.c_[np.outer(fading, np.full(_SINUSOIDS, 1 / _SINUSOIDS)), self.power - fading]
        amplitude = np.sqrt(power) * np.exp(2j * np.pi * rng.random(power.shape))
        # Sinusoids summed over time are taps summed over frequency, with the roles swapped.
        tap = np.repeat(np.arange(count), _SINUSOIDS + 1)
        return frequency_response(tap, -shift.ravel(), amplitude.ravel(), count, checks.finite("time", time)).T


def _mean(group: np.ndarray, value: np.ndarray, weight: np.ndarray) -> np.ndarray:
    total = np.bincount(group, weight)
    return np.bincount(group, weight * value) / np.where(total > 0, total, 1)


def _groups(delay: np.ndarray, power: np.ndarray, count: int) -> np.ndarray:
    """Number the paths by tap, each time splitting at its mean delay the group that hides the most spread."""
    group = np.zeros(len(delay), np.intp)
    for _ in range(count - 1):
        offset = delay - _mean(group, delay, power)[group]
        late = offset > 1e-15  # paths closer than this are one path, up to rounding
        hidden = np.bincount(group, power * offset**2) * (np.bincount(group, late) > 0)
        if not hidden.any():
            break
        widest = hidden.argmax()
        group += (group > widest) | ((group == widest) & late)
    return group
