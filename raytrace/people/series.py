"""The channel of one link over time, and what follows from it."""

import os
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace._checks import whole_number
from raytrace._io.csv_writer import write_csv
from raytrace.channel import fading
from raytrace.errors import InputError
from raytrace.kernels.jit import Array
from raytrace.people.motion import Motion
from raytrace.people.movers import Person, Terminal
from raytrace.people.tracks import Moment, Tracks, frequency_response, impulse_response, moments, tracks_of
from raytrace.tracing import Scene, Transmitter
from raytrace.units import format_frequency

COLUMNS = ("time", "x", "y", "z", "gain_real", "gain_imag", "path_loss_db", "received_power_dbm")
_LOCAL_WAVELENGTHS, _LOCAL_BLOCKS = 20, 41


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Made by `simulate`. It holds only the narrowband gain; paths and wideband responses are worked out on request.

    Statistics are those of `relative_gain`, with levels in dB.
    """

    scene: Scene
    transmitter: Transmitter
    terminal: Terminal
    people: tuple[Person, ...]
    time: Array
    gain: Array
    """H(t) at the scene's frequency: the sum of every path's gain times exp(−jωτ)."""
    notes: tuple[str, ...]
    _motion: Motion = field(kw_only=True)
    _step: float = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        who = "1 person" if len(self.people) == 1 else f"{len(self.people)} people"
        return f"Series({len(self):,} steps of {self._step:g} s, {who}, {format_frequency(self.scene.frequency)})"

    @property
    def envelope(self) -> Array:
        return np.abs(self.gain)

    @property
    def path_loss_db(self) -> Array:
        with np.errstate(divide="ignore"):
            return -20 * np.log10(self.envelope)

    @property
    def received_power_dbm(self) -> Array:
        return self.transmitter.power_dbm - self.path_loss_db

    @cached_property
    def relative_gain(self) -> Array:
        """The gain over its r.m.s. value: that of the whole series, or for a moving terminal that of 20 wavelengths."""
        power = self.envelope**2
        mean = np.full(len(self), power.mean())
        if self.terminal.moves:
            window = _LOCAL_WAVELENGTHS * self._motion.crowd.wavelength / (self.terminal.speed * self._step)
            window = max(window, _LOCAL_BLOCKS)
            if window < len(self):
                starts = np.arange(0, len(self), block := round(window / _LOCAL_BLOCKS))
                sizes = np.diff(starts, append=len(self))
                local = fading.local_mean(np.add.reduceat(power, starts) / sizes, round(window / block))
                mean = np.interp(np.arange(len(self)), starts + (sizes - 1) / 2, local)
        return self.gain / np.sqrt(np.where(mean > 0, mean, 1.0))

    @property
    def static_gain(self) -> complex:
        """H with nobody present, and the terminal at its start."""
        return self._motion.static_gain

    @property
    def max_doppler(self) -> float:
        """The f_m of Rice's formulas: the greatest speed over the wavelength. An echo can reach twice this."""
        return self._motion.nominal_doppler

    def k_factor(self) -> float:
        """Linear Rice K, from the moments of power."""
        return float(fading.k_factor(self.relative_gain))

    def cdf(self, level_db: ArrayLike) -> Array:
        """The share of the time spent below each level."""
        return fading.level_cdf(self.relative_gain, level_db)

    def level_crossing_rate(self, level_db: ArrayLike) -> Array:
        """Fades a second below each level."""
        return fading.level_crossing_rate(self.time, self.relative_gain, level_db)

    def average_fade_duration(self, level_db: ArrayLike) -> Array:
        """Seconds; NaN at a level with no whole fade."""
        return fading.average_fade_duration(self.time, self.relative_gain, level_db)

    def fade_durations(self, level_db: float) -> Array:
        """The length of every whole fade below the level."""
        return fading.fade_durations(self.time, self.relative_gain, level_db)

    def fade_depths_db(self, level_db: float) -> Array:
        """How far below the mean power each of those fades goes."""
        return fading.fade_depths_db(self.time, self.relative_gain, level_db)

    def doppler_spectrum(self, resolution: float | None = None) -> tuple[Array, Array]:
        """(shift in hertz, power gain per hertz). By default, the resolution is about 8 over the duration."""
        return fading.doppler_spectrum(self.time, self.gain, resolution)

    def _some(self, every: int) -> Array:
        return self.time[:: whole_number(every, "every", 1, 10**9)]

    def impulse_response(
        self, bandwidth: float, *, every: int = 1, oversampling: int = 4, window: str = "hann"
    ) -> tuple[Array, Array]:
        """h(t, τ), band-limited as in `Paths.impulse_response`: (τ, (times, delays)), at `time[::every]`."""
        bandwidth = float(checks.positive("bandwidth", bandwidth))
        return impulse_response(self._motion, self._some(every), bandwidth, oversampling, window)

    def frequency_response(self, frequencies: ArrayLike, *, every: int = 1) -> Array:
        """H(t, f) as (times, frequencies), at absolute frequencies and with the gains of the scene's."""
        return frequency_response(self._motion, self._some(every), checks.finite("frequencies", frequencies).ravel())

    def tracks(self, strongest: int = 50, *, every: int = 1) -> Tracks:
        """The delay, gain and Doppler shift through time of the paths that carry the most energy."""
        return tracks_of(self._motion, self._some(every), whole_number(strongest, "strongest", 1, 10**9))

    def at(self, time: float) -> Moment:
        """Every path at one instant, traced for that instant."""
        instant = checks.finite("time", time)
        if instant.ndim:
            raise InputError("`at` takes one time. For many, use `tracks` or `impulse_response`.")
        return moments(self._motion, instant.reshape(1), None)[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv table with one row a sample: the time, the receiver's place, the gain and the power."""
        if not str(path).lower().endswith(".csv"):
            raise InputError(f"{path}: a series is written as a table. End the name with .csv.")
        levels = (self.path_loss_db.round(3), self.received_power_dbm.round(3))
        places = (self.time.round(12), self.terminal.position(self.time).round(9))
        write_csv(
            path, COLUMNS, (row.tolist() for row in np.column_stack([*places, self.gain.real, self.gain.imag, *levels]))
        )
