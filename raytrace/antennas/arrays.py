"""Several antennas on one device."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from raytrace._checks import real_number
from raytrace.antennas import sphere
from raytrace.antennas.antenna import Antenna
from raytrace.antennas.patterns import Pattern
from raytrace.antennas.sphere import Complexes, Floats
from raytrace.errors import InputError
from raytrace.units import SPEED_OF_LIGHT, format_frequency, hertz

MAX_ELEMENTS = 65_536
_BATCH = 1 << 20  # directions × elements held at once


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Array:
    """Antennas at (m, 3) `offsets` from a device's position, in metres along the world's axes.

    One antenna may stand for all the elements. They share the device's paths, and do not couple.
    """

    elements: tuple[Antenna, ...]
    offsets: Floats
    _orientation: tuple[float, float, float] = dataclasses.field(default=(0.0, 0.0, 0.0), init=False)

    def __init__(self, elements: Antenna | Sequence[Antenna], offsets: ArrayLike) -> None:
        places = sphere.vectors(offsets, "An array's offsets") + 0.0
        places.flags.writeable = False
        if isinstance(elements, Antenna):
            elements = [elements] * len(places)
        if not isinstance(elements, Sequence) or not all(isinstance(element, Antenna) for element in elements):
            raise InputError("An array's elements must be an antenna or a list of them, such as antennas.isotropic().")
        if len(elements) != len(places) or not 1 <= len(places) <= MAX_ELEMENTS:
            raise InputError(
                f"An array has {len(elements)} elements and {len(places)} offsets. "
                f"Give one offset for each of 1 to {MAX_ELEMENTS} elements."
            )
        object.__setattr__(self, "elements", tuple(elements))
        object.__setattr__(self, "offsets", places)

    def __len__(self) -> int:
        return len(self.elements)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Array) and self.elements == other.elements and (self.offsets == other.offsets).all()

    def __hash__(self) -> int:
        return hash((self.elements, self.offsets.tobytes()))

    def __repr__(self) -> str:
        kinds = [repr(element) for element in dict.fromkeys(self.elements)]
        size = " × ".join(f"{side:.3g}" for side in np.ptp(self.offsets, axis=0).round(9))
        return f"Array({len(self)} elements over {size} m: {', '.join(kinds[:2] + ['...'] * (len(kinds) > 2))})"

    def oriented(self, azimuth_deg: float = 0.0, tilt_deg: float = 0.0, roll_deg: float = 0.0) -> "Array":
        """A copy turned as one body to this orientation, counted from how it was built."""
        wanted = Antenna().oriented(azimuth_deg, tilt_deg, roll_deg)
        turn = _rotation(wanted) @ sphere.rotation(*self._orientation).T
        turned = {kind: kind.oriented(*sphere.orientation_deg(turn @ _rotation(kind))) for kind in set(self.elements)}
        array = Array([turned[element] for element in self.elements], self.offsets @ turn.T)
        object.__setattr__(array, "_orientation", (azimuth_deg, tilt_deg, roll_deg))
        return array

    def pointed_at(self, target: ArrayLike, position: ArrayLike = (0.0, 0.0, 0.0)) -> "Array":
        """A copy whose broadside runs from `position` to `target`. With no position, `target` is a direction."""
        return self.oriented(*sphere.aim_deg(target, position), self._orientation[2])

    def response(self, directions: ArrayLike, frequency: float | str) -> Complexes:
        """(n, m, 2): each element's field towards (n, 3) directions, with the phase of its offset."""
        outward = sphere.unit_vectors(directions, "A direction")
        fields = {kind: kind.field(outward) for kind in set(self.elements)}
        return np.stack([fields[kind] for kind in self.elements], axis=1) * self._phases(outward, frequency)[..., None]

    def _phases(self, directions: Floats, frequency: float | str) -> Complexes:
        return np.exp(2j * np.pi * hertz(frequency) / SPEED_OF_LIGHT * (directions @ self.offsets.T))

    def steering_weights(self, azimuth_deg: float, elevation_deg: float, frequency: float | str) -> Complexes:
        """Phase-only weights, of total power 1, that cancel the offsets' phases in one direction in the world."""
        aim = sphere.direction(real_number(azimuth_deg, "azimuth_deg"), real_number(elevation_deg, "elevation_deg"))
        return self._phases(aim, frequency).conj() / np.sqrt(len(self))

    def combined(self, weights: ArrayLike, frequency: float | str) -> Antenna:
        """The array as one antenna, its elements fed with `weights` scaled to a total power of 1."""
        feed = np.asarray(weights, complex)
        if feed.shape != (len(self),) or not np.isfinite(feed).all() or not feed.any():
            raise InputError(f"Give {len(self)} finite weights, one for each element, and not all zero.")
        notes = dict.fromkeys(note for element in self.elements for note in element.notes)
        return Antenna(Phased(self, tuple(feed / np.linalg.norm(feed)), hertz(frequency)), notes=tuple(notes))

    def steered(self, azimuth_deg: float, elevation_deg: float, frequency: float | str) -> Antenna:
        """The array as one antenna, with its beam steered to one direction in the world."""
        return self.combined(self.steering_weights(azimuth_deg, elevation_deg, frequency), frequency)


def _rotation(antenna: Antenna) -> Floats:
    return sphere.rotation(antenna.azimuth_deg, antenna.tilt_deg, antenna.roll_deg)


@dataclass(frozen=True, repr=False)
class Phased(Pattern):
    """The sum of an array's weighted elements at one frequency."""

    array: Array
    weights: tuple[complex, ...]
    frequency: float
    polarized = True

    def __repr__(self) -> str:
        return f"Phased({len(self.array)} elements at {format_frequency(self.frequency)})"

    @property
    def efficiency(self) -> None:
        return None

    def field(self, directions: Floats, polarization: Complexes) -> Complexes:
        kinds = {kind: index for index, kind in enumerate(dict.fromkeys(self.array.elements))}
        feeds = np.zeros((len(self.array), len(kinds)), complex)
        feeds[np.arange(len(self.array)), [kinds[element] for element in self.array.elements]] = self.weights
        total = np.zeros((len(directions), 2), complex)
        step = _BATCH // len(self.array)
        for start in range(0, len(directions), step):
            batch = directions[start : start + step]
            factors = self.array._phases(batch, self.frequency) @ feeds
            for kind, index in kinds.items():
                total[start : start + step] += kind.field(batch) * factors[:, index, None]
        return total


def dual(antenna: Antenna | None = None, polarizations: Sequence[str | float] = ("V", "H")) -> Array:
    """Two copies of an antenna at one point, with two polarisations: ("V", "H"), (45, -45) or ("RHCP", "LHCP")."""
    antenna = Antenna() if antenna is None else antenna
    if not isinstance(antenna, Antenna) or not isinstance(polarizations, Sequence) or len(polarizations) != 2:
        raise InputError("dual takes one antenna and two polarisations, as in dual(tr38901(), (45, -45)).")
    return Array([antenna.polarized(polarization) for polarization in polarizations], np.zeros((2, 3)))


def planar_array(
    rows: int,
    columns: int,
    element: Antenna | Array | None = None,
    *,
    frequency: float | str | None = None,
    spacing: float | tuple[float, float] | None = None,
) -> Array:
    """A centred grid that faces +x, numbered along +y and then upward. A `dual` element puts two at each place.

    Give `frequency` for half-wave spacing, or `spacing` in metres: one value, or (between rows, between columns).
    """
    element = Antenna() if element is None else element
    group = element if isinstance(element, Array) else Array(element, (0, 0, 0))
    counts = (rows, columns)
    if not all(isinstance(n, Integral) and n >= 1 for n in counts) or rows * columns * len(group) > MAX_ELEMENTS:
        raise InputError(
            f"An array cannot be {rows!r} by {columns!r}. Give whole numbers, {MAX_ELEMENTS} at most in all."
        )
    if spacing is None and frequency is not None:
        spacing = SPEED_OF_LIGHT / hertz(frequency) / 2
    elif spacing is None or frequency is not None:
        raise InputError("Give an array either frequency=, for half-wave spacing, or spacing= in metres.")
    pair = spacing if isinstance(spacing, tuple | list) and len(spacing) == 2 else (spacing, spacing)
    z, y = (
        (np.arange(count) - (count - 1) / 2) * real_number(step, "The spacing in metres", "", 1e-6, 100)
        for count, step in zip(counts, pair, strict=True)
    )
    places = np.stack(np.broadcast_arrays(0.0, y[None, :], z[:, None]), axis=-1).reshape(-1, 1, 3)
    return Array(group.elements * len(places), (places + group.offsets).reshape(-1, 3))


def linear_array(
    count: int,
    element: Antenna | Array | None = None,
    *,
    frequency: float | str | None = None,
    spacing: float | None = None,
) -> Array:
    """A centred row along +y that faces +x. Give `frequency` for half-wave spacing, or `spacing` in metres."""
    return planar_array(1, count, element, frequency=frequency, spacing=spacing)
