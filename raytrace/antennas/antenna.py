"""An antenna: a pattern with a polarisation and an orientation."""

import dataclasses
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace._checks import real_number
from raytrace.antennas import sphere
from raytrace.antennas.patterns import Isotropic, Pattern
from raytrace.antennas.polarization import checked_polarization, polarization_vector
from raytrace.antennas.sphere import Complexes
from raytrace.errors import InputError


@dataclass(frozen=True, repr=False)
class Antenna:
    """Made by the functions of `raytrace.antennas`. Until it is turned, it looks along +x with +z up."""

    pattern: Pattern = dataclasses.field(default_factory=Isotropic)
    polarization: str | float = "V"
    """One of "V", "H", "RHCP", "LHCP" or a slant in degrees, in the antenna's own axes."""
    azimuth_deg: float = 0.0
    """Of the boresight, from +x towards +y."""
    tilt_deg: float = 0.0
    """Of the boresight, positive downward."""
    roll_deg: float = 0.0
    """About the boresight, clockwise as seen from behind."""
    notes: tuple[str, ...] = dataclasses.field(default=(), compare=False)
    """What was assumed in reading its pattern."""

    def __post_init__(self) -> None:
        if not isinstance(self.pattern, Pattern):
            raise InputError(
                f"{self.pattern!r} is no pattern. Use antennas.load for a file, or antennas.from_function."
            )
        object.__setattr__(self, "polarization", checked_polarization(self.polarization))
        if self.pattern.polarized and self.polarization != "V":
            raise InputError(f"{self.pattern!r} has a polarisation of its own. Change it there, or roll the antenna.")
        for name in ("azimuth_deg", "tilt_deg", "roll_deg"):
            object.__setattr__(self, name, real_number(getattr(self, name), name))

    def __repr__(self) -> str:
        parts = [repr(self.pattern).removesuffix("()")] + [repr(self.polarization)] * (not self.pattern.polarized)
        angles = {"azimuth_deg": self.azimuth_deg, "tilt_deg": self.tilt_deg, "roll_deg": self.roll_deg}
        return f"Antenna({', '.join(parts + [f'{name}={angle:g}' for name, angle in angles.items() if angle])})"

    @property
    def efficiency(self) -> float | None:
        """The mean linear gain over the sphere of a built-in pattern; None for any other."""
        return self.pattern.efficiency

    @property
    def uniform(self) -> Complexes | None:
        """The θ̂ and φ̂ field if it is the same in every direction, else None."""
        upright = self.tilt_deg == self.roll_deg == 0
        return polarization_vector(self.polarization) if upright and isinstance(self.pattern, Isotropic) else None

    def field(self, directions: ArrayLike) -> Complexes:
        """The (n, 2) θ̂ and φ̂ components towards (n, 3) directions in the world. Their squares sum to the gain."""
        world = sphere.unit_vectors(directions, "A direction")
        if (uniform := self.uniform) is not None:
            return np.tile(uniform, (len(world), 1))
        polarization = polarization_vector(self.polarization)
        if self.azimuth_deg == self.tilt_deg == self.roll_deg == 0:
            return self.pattern.field(world, polarization)

        turn = sphere.rotation(self.azimuth_deg, self.tilt_deg, self.roll_deg)
        local = world @ turn
        along_theta, along_phi = self.pattern.field(local, polarization).T
        # The antenna's own θ̂ and φ̂ are the world's, turned about the direction.
        own_theta = sphere.basis(local)[0] @ turn.T
        cos, sin = (np.einsum("ij,ij->i", own_theta, axis) for axis in sphere.basis(world))
        return np.stack([cos * along_theta - sin * along_phi, sin * along_theta + cos * along_phi], axis=1)

    def gain_dbi(self, azimuth_deg: ArrayLike = 0.0, elevation_deg: ArrayLike = 0.0) -> Any:
        """Gain in both polarisations together. Azimuth runs from +x towards +y, and elevation upward."""
        directions = sphere.direction(azimuth_deg, elevation_deg)
        power = np.sum(np.abs(self.field(directions.reshape(-1, 3))) ** 2, axis=1).reshape(directions.shape[:-1])
        with np.errstate(divide="ignore"):
            return 10 * np.log10(power) if power.ndim else float(10 * np.log10(power))

    def oriented(self, azimuth_deg: float = 0.0, tilt_deg: float = 0.0, roll_deg: float = 0.0) -> "Antenna":
        """A copy with this orientation in place of its own. Tilt is positive downward."""
        return replace(self, azimuth_deg=azimuth_deg, tilt_deg=tilt_deg, roll_deg=roll_deg)

    def pointed_at(self, target: ArrayLike, position: ArrayLike = (0.0, 0.0, 0.0)) -> "Antenna":
        """A copy whose boresight runs from `position` to `target`. With no position, `target` is a direction."""
        return self.oriented(*sphere.aim_deg(target, position), self.roll_deg)

    def polarized(self, polarization: str | float) -> "Antenna":
        """A copy with the same gain and another polarisation."""
        return replace(self, polarization=polarization)
