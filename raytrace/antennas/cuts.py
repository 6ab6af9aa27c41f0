"""A whole pattern from a horizontal and a vertical cut through it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from raytrace.antennas.patterns import Pattern
from raytrace.antennas.sphere import Floats, angles_deg

STEEPEST_CONE_DEG = 45.0
_OMNI_RIPPLE_DB = 6.0
_BLEND_DEG = 20.0


def wrapped(angle_deg: Any) -> Any:
    return (angle_deg + 180) % 360 - 180


@dataclass(frozen=True)
class Cut:
    """Gain round a circle, interpolated in dB."""

    angles_deg: tuple[float, ...]
    gains_dbi: tuple[float, ...]

    def __call__(self, angle_deg: Any) -> Any:
        return np.interp(angle_deg, self.angles_deg, self.gains_dbi, period=360)

    @property
    def peak_dbi(self) -> float:
        return max(self.gains_dbi)

    @property
    def peak_deg(self) -> float:
        """Of equal peaks, the nearest to 0°."""
        peak = self.peak_dbi
        return min(
            (wrapped(a) for a, gain in zip(self.angles_deg, self.gains_dbi, strict=True) if gain == peak), key=abs
        )

    def shifted(self, gain_db: float) -> "Cut":
        return Cut(self.angles_deg, tuple(gain + gain_db for gain in self.gains_dbi))

    def mirrored(self) -> "Cut":
        return Cut(tuple(-angle for angle in self.angles_deg), self.gains_dbi)


class Crossing(NamedTuple):
    """Where the cuts meet: the azimuth of the vertical cut's front half, and the elevation of the horizontal cut."""

    azimuth_deg: float
    elevation_deg: float
    at_peak: bool


@dataclass(frozen=True, repr=False)
class TwoCuts(Pattern):
    """The vertical cut's angle is elevation: 0° ahead, 90° up and 180° behind.

    The cuts are added in dB, less their value where they cross, so each is kept as given. Towards the back the
    vertical cut's rear half takes over, and towards the poles the horizontal cut fades out.
    """

    name: str
    horizontal: Cut
    vertical: Cut

    def __repr__(self) -> str:
        return f"TwoCuts({self.name!r}, peak {self.peak_dbi:.4g} dBi)"

    @property
    def efficiency(self) -> None:
        return None

    @property
    def peak_dbi(self) -> float:
        return max(self.horizontal.peak_dbi, self.vertical.peak_dbi)

    @property
    def peak_elevation_deg(self) -> float:
        angle = self.vertical.peak_deg
        return angle if abs(angle) <= 90 else wrapped(180 - angle)

    @property
    def is_omnidirectional(self) -> bool:
        return float(np.ptp(self.horizontal.gains_dbi)) < _OMNI_RIPPLE_DB

    @cached_property
    def crossing(self) -> Crossing:
        """Makers cut either through the peak or along the axes, and do not say which: see where the cuts agree."""
        apart_at_peak = abs(self.horizontal.peak_dbi - self.vertical.peak_dbi)
        apart_ahead = abs(self.horizontal(0) - self.vertical(0))
        through_peak = apart_at_peak < 0.1 or apart_at_peak < 1 < apart_ahead
        if not through_peak or abs(self.peak_elevation_deg) > STEEPEST_CONE_DEG:
            return Crossing(0.0, 0.0, at_peak=False)
        if self.is_omnidirectional:
            return Crossing(0.0, self.peak_elevation_deg, at_peak=True)
        behind = abs(self.vertical.peak_deg) > 90
        return Crossing(self.horizontal.peak_deg + 180 * behind, self.peak_elevation_deg, at_peak=True)

    def _vertical(self, frontness: Floats, elevation: Any) -> Floats:
        return frontness * self.vertical(elevation) + (1 - frontness) * self.vertical(180 - elevation)

    def _local_disagreement(self, side_deg: float) -> float:
        """The horizontal less the vertical cut where they cross, if that says nothing about other elevations."""
        azimuth, elevation, at_peak = self.crossing
        apart = self.horizontal(azimuth + side_deg) - self.vertical(180 - elevation if side_deg else elevation)
        is_ripple = at_peak and self.is_omnidirectional
        # Some makers fill the rear half with a copy of the front, which the horizontal cut must weaken throughout.
        is_copy = side_deg and apart < -_OMNI_RIPPLE_DB
        return 0.0 if is_ripple or is_copy else float(apart)

    def gain(self, directions: Floats) -> Floats:
        azimuth, elevation = angles_deg(directions)
        off_front = np.abs(wrapped(azimuth - self.crossing.azimuth_deg))
        frontness = np.cos(np.radians(np.clip(off_front - 45, 0, 90))) ** 2
        level = self.crossing.elevation_deg

        local = frontness * self._local_disagreement(0) + (1 - frontness) * self._local_disagreement(180)
        shape = self.horizontal(azimuth) - self._vertical(frontness, level) - local
        near_cut = np.maximum(1 - np.abs(elevation - level) / _BLEND_DEG, 0)
        off_pole = np.minimum(2 * np.cos(np.radians(elevation)), 1)
        total = self._vertical(frontness, elevation) + shape * off_pole + local * near_cut
        return 10 ** (np.clip(total, min(self.horizontal.gains_dbi + self.vertical.gains_dbi), self.peak_dbi) / 10)
