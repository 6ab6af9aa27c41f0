"""Radiation patterns in an antenna's own axes: +x is the boresight and +z is up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from raytrace.antennas.sphere import Complexes, Floats, angles_deg
from raytrace.errors import InputError


class Pattern:
    """Gives either `gain`, to be used with any polarisation, or a `field` with a polarisation of its own."""

    polarized = False

    @property
    def efficiency(self) -> float | None:
        """The mean gain over the sphere, where it is known by design."""
        return 1.0

    def gain(self, directions: Floats) -> Floats:
        return np.sum(np.abs(self.field(directions, np.array([1, 0], complex))) ** 2, axis=1)

    def field(self, directions: Floats, polarization: Complexes) -> Complexes:
        return np.sqrt(self.gain(directions))[:, None] * polarization


@dataclass(frozen=True)
class Isotropic(Pattern):
    def gain(self, directions: Floats) -> Floats:
        return np.ones(len(directions))


@dataclass(frozen=True)
class ShortDipole(Pattern):
    def gain(self, directions: Floats) -> Floats:
        return 1.5 * (directions[:, 0] ** 2 + directions[:, 1] ** 2)


@dataclass(frozen=True)
class HalfWaveDipole(Pattern):
    def gain(self, directions: Floats) -> Floats:
        sine_squared = directions[:, 0] ** 2 + directions[:, 1] ** 2
        # cos(π/2 · cos θ), in a form that stays exact along the axis.
        current = np.sin(np.pi / 2 * sine_squared / (1 + np.abs(directions[:, 2])))
        return 1.640922376984585 * current**2 / np.maximum(sine_squared, 1e-300)  # 4 / Cin(2π)


@dataclass(frozen=True)
class Tr38901(Pattern):
    """3GPP TR 38.901, Table 7.3-1."""

    @property
    def efficiency(self) -> float:
        return 0.657

    def gain(self, directions: Floats) -> Floats:
        azimuth, elevation = angles_deg(directions)
        return 10 ** ((8 - np.minimum(12 * (azimuth**2 + elevation**2) / 65**2, 30)) / 10)


@dataclass(frozen=True)
class Beam(Pattern):
    """A Gaussian lobe over a constant floor."""

    width_deg: float
    vertical_width_deg: float
    floor_dbi: float

    def _lobe(self, off_axis: Floats, clock: Floats) -> Floats:
        narrowness = (np.cos(clock) / self.width_deg) ** 2 + (np.sin(clock) / self.vertical_width_deg) ** 2
        return np.exp2(-4 * np.degrees(off_axis) ** 2 * narrowness)

    @cached_property
    def _peak(self) -> float:
        """The gain at which the pattern radiates all its power."""
        # Even steps round the lobe's ellipse, and out to where it has died away, resolve any pair of widths.
        steps, weights = np.polynomial.legendre.leggauss(96)
        around = (steps + 1) * np.pi / 4
        across, up = self.width_deg * np.cos(around), self.vertical_width_deg * np.sin(around)
        clock_weights = weights * np.pi * self.width_deg * self.vertical_width_deg / (across**2 + up**2)
        reach = np.minimum(np.radians(3 * np.hypot(across, up)), np.pi)
        off_axis = np.outer((steps + 1) / 2, reach)
        share = np.sin(off_axis) * np.outer(weights / 2, reach * clock_weights) / (4 * np.pi)
        lobe, floor = self._lobe(off_axis, np.arctan2(up, across)), 10 ** (self.floor_dbi / 10)
        peak = 1 / np.sum(share * lobe)
        for _ in range(20):  # Newton's method on a convex function
            above = share * (peak * lobe > floor)
            peak = (1 - floor + floor * above.sum()) / np.sum(above * lobe)
        return float(peak)

    def gain(self, directions: Floats) -> Floats:
        x, y, z = directions.T
        lobe = self._lobe(np.arctan2(np.hypot(y, z), x), np.arctan2(z, y))
        return np.maximum(self._peak * lobe, 10 ** (self.floor_dbi / 10))


@dataclass(frozen=True)
class CeilingAccessPoint(Pattern):
    """The same at all azimuths: a lobe 60° wide below the horizon, over a floor 15 dB down."""

    downtilt_deg: float

    def _shape(self, elevation_deg: Floats) -> Floats:
        return np.maximum(np.exp2(-4 * ((elevation_deg + self.downtilt_deg) / 60) ** 2), 10**-1.5)

    @cached_property
    def _peak(self) -> float:
        elevation = np.arange(-89.95, 90, 0.1)
        return float(1 / np.average(self._shape(elevation), weights=np.cos(np.radians(elevation))))

    def gain(self, directions: Floats) -> Floats:
        return self._peak * self._shape(angles_deg(directions)[1])


@dataclass(frozen=True, eq=False, repr=False)
class Function(Pattern):
    """A user's function of azimuth and elevation: gain in dBi, or if `polarized` the θ̂ and φ̂ field."""

    function: Callable[[Any, Any], Any]
    polarized: bool = False

    def __repr__(self) -> str:
        return f"Function({getattr(self.function, '__name__', type(self.function).__name__)})"

    @property
    def efficiency(self) -> None:
        return None

    def _parts(self, azimuth: Any, elevation: Any) -> Complexes:
        result = self.function(azimuth, elevation)
        if self.polarized and np.ndim(azimuth) and not isinstance(result, tuple | list):
            raise TypeError("An array does not say which of its axes holds the components.")
        parts = result if self.polarized and np.iterable(result) else [result]
        return np.stack([np.broadcast_to(np.asarray(part, complex), np.shape(azimuth)) for part in parts], axis=-1)

    def field(self, directions: Floats, polarization: Complexes) -> Complexes:
        if not len(directions):
            return np.empty((0, 2), complex)
        azimuth, elevation = angles_deg(directions)
        try:
            values = self._parts(azimuth, elevation)
        except (TypeError, ValueError):  # written for one direction at a time, with `math` or `if`
            values = np.array([self._parts(*one) for one in zip(azimuth.tolist(), elevation.tolist(), strict=True)])
        if self.polarized:
            wanted, good = "two finite components", np.isfinite(values).all(axis=1) & (values.shape[1] == 2)
        else:
            wanted, good = "a real gain below 100 dBi", (values.real[:, 0] < 100) & (values.imag[:, 0] == 0)
        if not good.all():
            first = good.argmin()
            raise InputError(
                f"The antenna's {self!r} gave {np.real_if_close(values[first]).tolist()} at azimuth "
                f"{azimuth[first]:g}°, elevation {elevation[first]:g}°. It must return {wanted}."
            )
        return values if self.polarized else 10 ** (values.real / 20) * polarization
