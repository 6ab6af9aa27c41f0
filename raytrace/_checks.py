"""The one validator of numbers, arrays and named choices, for every argument and field."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.errors import InputError


def as_float(value: Any, *, text: bool = False) -> float:
    """Any finite real number but True and False, or with `text` one written out too. NaN for anything else."""
    if isinstance(value, bool | np.bool_ | np.complexfloating) or (isinstance(value, str | bytes) and not text):
        return math.nan
    try:
        number = math.nan if getattr(value, "ndim", 0) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def real_number(
    value: Any, name: str, unit: str = "", low: float = -math.inf, high: float = math.inf, hint: str = ""
) -> float:
    if not max(low, -1e300) <= (number := as_float(value)) <= min(high, 1e300):
        wanted = f"a number from {low:g} to {high:g}" if math.isfinite(high) else "a finite number"
        raise InputError(f"{name} is {value!r:.60}. Give {wanted}{f', in {unit}' * bool(unit)}. {hint}".rstrip())
    return number


def whole_number(value: Any, name: str, low: int, high: int) -> int:
    """True and False count as 1 and 0, as in `max_diffractions=True`."""
    if not ((isinstance(value, bool) or as_float(value).is_integer()) and low <= int(value) <= high):
        raise InputError(f"{name} is {value!r:.60}. Give a whole number from {low:,} to {high:,}.")
    return int(value)


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_) and value not in (0, 1, None):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def real(name: str, value: ArrayLike) -> np.ndarray:
    """An array of floats, which may hold NaN and infinity."""
    try:
        if not np.iscomplexobj(value):
            return np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r:.60}. Give a number or an array of numbers.") from None
    raise InputError(f"{name} is complex. Give real numbers: the power of a gain is abs(gain) ** 2.")


def finite(name: str, value: ArrayLike) -> np.ndarray:
    array = real(name, value)
    return require(name, array, np.isfinite(array), "finite numbers")


def positive(name: str, value: ArrayLike) -> np.ndarray:
    array = finite(name, value)
    return require(name, array, array > 0, "numbers above zero")


def non_negative(name: str, value: ArrayLike) -> np.ndarray:
    array = finite(name, value)
    return require(name, array, array >= 0, "numbers of zero or more")


def linear_power(name: str, value: ArrayLike) -> np.ndarray:
    array = finite(name, value)
    return require(name, array, array >= 0, "linear power, which is 10 ** (dB / 10)")


def whole(name: str, value: ArrayLike, least: int = 0) -> np.ndarray:
    array = finite(name, value)
    fits = (array >= least) & (array == np.rint(array)) & (array < 2**53)
    return require(name, array, fits, f"whole numbers of {least} or more").astype(np.int64)


def share(name: str, value: ArrayLike) -> np.ndarray:
    array = finite(name, value)
    return require(name, array, (array > 0) & (array < 1), "a fraction between 0 and 1, such as 0.9 for 90%")


def require(name: str, array: np.ndarray, good: np.ndarray, wanted: str) -> np.ndarray:
    """The array, if it is good throughout; else an error that names the first bad entry."""
    if not good.all():
        place = tuple(int(index) for index in np.argwhere(~good)[0])
        raise InputError(f"{name}{list(place) if place else ''} is {array[place]:g}. Give {wanted}.")
    return array


def choose(what: str, text: str, known: Iterable[str]) -> str:
    """The known name that `text` spells, whatever its case, spaces and punctuation."""
    names = {letters(name): name for name in known}
    if letters(text) not in names:
        raise InputError(f"There is no {what} {text!r}. Choose from: {'; '.join(names.values())}.")
    return names[letters(text)]


def letters(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(text)).casefold())
