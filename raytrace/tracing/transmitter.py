"""A transmitter."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from raytrace._checks import real_number
from raytrace.antennas import Antenna, isotropic
from raytrace.errors import InputError
from raytrace.plan import AccessPoint
from raytrace.tracing.placement import checked_points
from raytrace.tracing.settings import single_antenna


@dataclass(frozen=True)
class Transmitter:
    """An antenna at (x, y, z), fed with `power_dbm`. Path loss does not depend on the power."""

    position: tuple[float, float, float]
    power_dbm: float = 20.0
    antenna: Antenna = field(default_factory=isotropic)
    name: str | None = None

    def __post_init__(self) -> None:
        points = checked_points(self.position, "A transmitter's position")
        if len(points) != 1:
            raise InputError(f"A transmitter has one position, not {len(points)}. Make a Transmitter for each.")
        object.__setattr__(self, "position", tuple(points[0].tolist()))
        object.__setattr__(self, "power_dbm", real_number(self.power_dbm, "power_dbm", "dBm", -300, 300))
        single_antenna(self.antenna, "A transmitter's antenna")


def as_transmitter(value: Any) -> Transmitter:
    """A transmitter from itself, from a plan's access point, or from a bare position."""
    if isinstance(value, AccessPoint):
        power = Transmitter.power_dbm if value.power_dbm is None else value.power_dbm
        return Transmitter(value.position, power, name=value.name)
    return value if isinstance(value, Transmitter) else Transmitter(value)


def as_transmitters(tx: Any) -> tuple[Transmitter, ...]:
    """From one transmitter or a list of them."""
    many = (
        isinstance(tx, Sequence | np.ndarray) and not isinstance(tx, str) and not any(isinstance(x, Real) for x in tx)
    )
    if many and not len(tx):
        raise InputError("There is no transmitter. Give one, or a list of them.")
    return tuple(map(as_transmitter, tx if many else [tx]))
