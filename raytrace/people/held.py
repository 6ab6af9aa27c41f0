"""A hand-held terminal: an antenna whose pattern includes its user's body."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from raytrace import _checks as checks, materials
from raytrace._checks import real_number
from raytrace.antennas import Antenna, isotropic
from raytrace.antennas.patterns import Pattern
from raytrace.antennas.sphere import Complexes, Floats, angles_deg
from raytrace.errors import InputError
from raytrace.people.cylinder import LARGEST_SIZE, scattered_field
from raytrace.tracing.settings import single_antenna
from raytrace.units import SPEED_OF_LIGHT, format_frequency, hertz


class Grip(NamedTuple):
    radius: float
    bearing_deg: float
    """Of the body from the antenna, when the user faces +x."""


GRIPS = {"waist": Grip(0.15, 180.0), "head": Grip(0.09, 90.0)}
"""In front of the trunk, and at the right ear."""
_ELEVATIONS_DEG = np.linspace(0, 88, 89)


@dataclass(frozen=True, repr=False)
class _Held(Pattern):
    antenna: Antenna
    frequency: float
    at: str
    gap: float

    polarized = True

    def __repr__(self) -> str:
        return f"Held({self.antenna!r} at the {self.at}, {format_frequency(self.frequency)})"

    @property
    def efficiency(self) -> None:
        return None

    @cached_property
    def _factors(self) -> np.ndarray:
        """(2, elevations, angles from the body): the total field at the antenna over the incident one."""
        radius = GRIPS[self.at].radius
        size, nearness = 2 * math.pi * radius * self.frequency / SPEED_OF_LIGHT, radius / (radius + self.gap)
        angles = np.linspace(0, np.pi, 361 + int(12 * size))
        skin = materials.permittivity("skin", self.frequency)
        rows = [
            scattered_field(size, skin, np.array([nearness]), angles, level)[:, 0]
            * np.exp(-1j * size * level / nearness * (1 - np.cos(angles)))
            for level in np.cos(np.radians(_ELEVATIONS_DEG))
        ]
        return 1 + np.stack(rows, axis=1)

    def field(self, directions: Floats, polarization: Complexes) -> Complexes:
        azimuth, elevation = angles_deg(directions)
        from_body = np.abs((azimuth - GRIPS[self.at].bearing_deg + 180) % 360 - 180)
        rows, columns = self._factors.shape[1:]
        places = [np.abs(elevation) / _ELEVATIONS_DEG[-1] * (rows - 1), from_body / 180 * (columns - 1)]
        factors = [ndimage.map_coordinates(part, places, order=1, mode="nearest") for part in self._factors]
        return self.antenna.field(directions) * np.stack(factors, axis=1)


def hand_held(
    frequency: float | str, at: str = "waist", antenna: Antenna | None = None, *, gap: float = 0.025
) -> Antenna:
    """An antenna held `gap` from the "waist" or the "head" of a user who faces +x. `oriented` turns both.

    It serves wherever an antenna does, at this frequency. The body shades and reflects, but does not detune it.
    """
    frequency, at = hertz(frequency), checks.choose("place to hold a terminal", at, GRIPS)
    bare = isotropic() if antenna is None else single_antenna(antenna, "antenna")
    if 2 * math.pi * GRIPS[at].radius * frequency / SPEED_OF_LIGHT > 4 * LARGEST_SIZE:
        highest = 4 * LARGEST_SIZE * SPEED_OF_LIGHT / (2 * math.pi * GRIPS[at].radius)
        raise InputError(f"The {at} is modelled up to {highest / 1e9:.0f} GHz. Lower the frequency.")
    gap = real_number(gap, "gap", "metres", 0, 0.5)
    note = (
        f"The terminal is {100 * gap:g} cm from its user's {at}, an upright cylinder of skin {200 * GRIPS[at].radius:g}"
        f" cm across, at {format_frequency(frequency)}. The hand and the antenna's detuning are left out."
    )
    return Antenna(_Held(bare, frequency, at, gap), notes=(*bare.notes, note))
