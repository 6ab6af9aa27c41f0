"""Checked arrays and named choices for the arguments of statistics and models."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from raytrace.errors import InputError

__all__: list[str] = []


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
    names = {_letters(name): name for name in known}
    if _letters(text) not in names:
        raise InputError(f"There is no {what} {text!r}. Choose from: {'; '.join(names.values())}.")
    return names[_letters(text)]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", str(text)).lower()
