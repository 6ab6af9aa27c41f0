"""Checks on the options of the tracers."""

from typing import Any

from raytrace.antennas import Antenna, Array
from raytrace.errors import InputError
from raytrace.tracing.workers import Progress


def progress_function(value: Any) -> Progress | None:
    if value is not None and not callable(value):
        raise InputError(f"progress is {value!r}. Give a function, which is called with the share done, from 0 to 1.")
    return value


def single_antenna(value: Any, name: str) -> Antenna:
    if isinstance(value, Array):
        raise InputError(
            f"{name} is an array of antennas. Make one antenna of it with `steered` or `combined`, "
            "or trace with a single antenna and give the arrays to `Paths.mimo`."
        )
    if not isinstance(value, Antenna):
        raise InputError(f"{name} is {value!r}. Give an antenna, such as raytrace.antennas.isotropic('V').")
    return value
