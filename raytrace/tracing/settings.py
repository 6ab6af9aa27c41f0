"""Checks on the options of the tracers."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from raytrace.antennas import Antenna, Array
from raytrace.errors import InputError
from raytrace.tracing.workers import Progress


def whole_number(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}. Give a whole number from {low:,} to {high:,}.")
    return int(value)


def real_number(value: Any, name: str, unit: str, low: float = -math.inf, high: float = math.inf) -> float:
    number: Any = value
    if not isinstance(value, Real) or not (abs(number) < 1e300 and low <= number <= high):
        wanted = f"a number from {low:g} to {high:g}" if math.isfinite(high) else "a finite number"
        raise InputError(f"{name} is {value!r:.60}. Give {wanted}, in {unit}.")
    return float(value)


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_) and value not in (0, 1, None):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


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
