"""The parts of a study. Each field is a key of the study file, and is checked when the part is made."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

from raytrace._checks import real_number, whole_number
from raytrace.antennas import Antenna
from raytrace.errors import InputError
from raytrace.plan.elements import as_numbers
from raytrace.studies.keys import KeyedError, at
from raytrace.tracing.links.buffers import MOST_INTERACTIONS
from raytrace.tracing.maps.grid import checked_bounds
from raytrace.tracing.settings import single_antenna
from raytrace.units import format_frequency, hertz


def check(part: object, **converters: Callable[[Any], Any]) -> None:
    """Replace each field that is not None by its checked value."""
    for name, convert in converters.items():
        if (value := getattr(part, name)) is not None:
            with at(name):
                object.__setattr__(part, name, convert(value))


def each(convert: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """A converter for a list, in which one value may stand alone."""

    def convert_all(values: Any) -> tuple[Any, ...]:
        if isinstance(values, str | Mapping) or not hasattr(values, "__iter__"):
            return (convert(values),)
        converted = []
        for index, value in enumerate(values):
            with at(index):
                converted.append(convert(value))
        return tuple(converted)

    return convert_all


def real(unit: str, *limits: float) -> Callable[[Any], float]:
    return lambda value: real_number(str(value) if isinstance(value, bool) else value, "The value", unit, *limits)


def whole(low: int, high: int) -> Callable[[Any], int]:
    return lambda value: whole_number(str(value) if isinstance(value, bool) else value, "The value", low, high)


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"The value is {value!r:.60}. Give text in quotes.")
    return str(value)


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"The value is {value!r:.60}. Give true or false, without quotes.")
    return value


def choice(*words: str) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        if (word := str(value).strip().lower()) not in words:
            raise InputError(f"The value is {value!r:.60}. Give one of: {', '.join(words)}.")
        return word

    return convert


def numbers(names: str) -> Callable[[Any], tuple[Any, ...]]:
    def convert(value: Any) -> tuple[Any, ...]:
        try:
            return as_numbers(value, names)
        except InputError as error:
            raise InputError(f"{error}. Give {names.count(',') + 1} numbers in square brackets.") from None

    return convert


position = numbers("x, y, z")
_antenna = partial(single_antenna, name="The value")


@dataclass(frozen=True)
class Band:
    """A frequency, the names of the `transmitters` that use it (all by default), and the channel of each name."""

    frequency: float
    transmitters: Sequence[str] | None = None
    channels: Mapping[str, int] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        with at("frequency"):
            object.__setattr__(self, "frequency", hertz(self.frequency))
        check(self, transmitters=each(text), channels=_channels)

    @property
    def label(self) -> str:
        return format_frequency(self.frequency)


def _channels(table: Any) -> dict[str, int]:
    if not isinstance(table, Mapping):
        raise InputError(f"The value is {table!r:.60}. Give each name's channel, as in {{ East = 1, West = 6 }}.")
    channels = {}
    for name, channel in table.items():
        with at(name):
            channels[str(name)] = whole(0, 10_000_000)(channel)
    return channels


@dataclass(frozen=True)
class Receiver:
    """A point to which each transmitter's paths are traced."""

    position: tuple[float, float, float]
    name: str | None = None

    def __post_init__(self) -> None:
        with at("position"):
            object.__setattr__(self, "position", position(self.position))
        check(self, name=text)


@dataclass(frozen=True, kw_only=True)
class Maps:
    """Where maps lie: `above_floor` on each of the `storeys` (from 0, all by default), or at each absolute `height`.

    With `reach`, a transmitter is mapped only on storeys within that many of its own. The rest is as in
    `Scene.coverage`.
    """

    storeys: Sequence[int] | None = None
    above_floor: float | None = None
    height: Sequence[float] | None = None
    reach: int | None = None
    cell: float | None = None
    bounds: Sequence[float] | None = None
    accuracy_db: float | None = None
    antenna: Antenna | None = None

    def __post_init__(self) -> None:
        if isinstance(self.storeys, str) and self.storeys.strip().lower() == "all":
            object.__setattr__(self, "storeys", None)
        check(self, storeys=each(whole(0, 1000)), above_floor=real("metres", 0, 100), height=each(real("metres")))
        check(self, reach=whole(0, 1000), cell=real("metres", 1e-3, 1e4), bounds=checked_bounds)
        check(self, accuracy_db=real("dB", 0.01, 10), antenna=_antenna)
        if self.height is not None and (self.storeys is not None or self.above_floor is not None):
            raise KeyedError(("height",), "This is an absolute z. Give either it, or storeys and above_floor.")
        for key in ("storeys", "height"):
            if (values := getattr(self, key)) is not None and not 0 < len(set(values)) == len(values):
                raise KeyedError((key,), "The list is empty or repeats a value. Give each once, or leave the key out.")


@dataclass(frozen=True, kw_only=True)
class Links:
    """How paths to the receivers are traced: the arguments of `Scene.paths`."""

    method: str | None = None
    max_interactions: int | None = None
    max_reflections: int | None = None
    max_transmissions: int | None = None
    cutoff_db: float | None = None
    accuracy_db: float | None = None
    antenna: Antenna | None = None

    def __post_init__(self) -> None:
        count = whole(0, MOST_INTERACTIONS)
        check(self, max_interactions=count, max_reflections=count, max_transmissions=count)
        check(self, method=choice("image", "launch"), cutoff_db=real("dB", 0, 1000), antenna=_antenna)
        check(self, accuracy_db=real("dB", 0.01, 10))


@dataclass(frozen=True)
class Output:
    """A file to write, in the format of its suffix. `of` picks "maps", "links" or "paths" for it to hold."""

    file: str
    _: KW_ONLY
    of: str | None = None
    quantity: str | None = None
    limits: tuple[float, float] | None = None
    title: str | None = None
    bandwidth: float | str | None = None
    tx_array: str | None = None
    rx_array: str | None = None
    strongest: int | None = None

    def __post_init__(self) -> None:
        with at("file"):
            name = os.fspath(self.file) if isinstance(self.file, os.PathLike) else self.file
            object.__setattr__(self, "file", text(name).replace("\\", "/"))
        check(self, of=choice("maps", "links", "paths"), quantity=text, limits=numbers("low, high"), title=text)
        check(self, tx_array=text, rx_array=text, strongest=whole(1, 10**9))
