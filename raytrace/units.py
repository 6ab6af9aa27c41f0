"""Physical constants, and quantities as people type them."""

import math
import re

from raytrace._checks import as_float
from raytrace.errors import InputError

SPEED_OF_LIGHT = 299_792_458.0
LOWEST_FREQUENCY, HIGHEST_FREQUENCY = 1e7, 1e12
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}


def hertz(frequency: float | str) -> float:
    """A checked radio frequency from a number of hertz or from text such as "5.2GHz"."""
    if isinstance(frequency, str):
        match = re.fullmatch(r"\s*([0-9.]+(?:e[+-]?\d+)?)\s*([a-z]*)\s*", frequency.lower().replace(",", "."))
        number, scale = (match[1], _HERTZ.get(match[2], math.nan)) if match else ("nan", 1.0)
    else:
        number, scale = frequency, 1.0  # type: ignore[assignment]
    if not 0 < (value := as_float(number, text=True) * scale) < math.inf:
        raise InputError(f"{frequency!r} is not a frequency. Give a positive number of hertz, or text such as 5.2GHz.")
    if value < LOWEST_FREQUENCY and scale == 1.0:
        unit, power = ("GHz", 9) if value < 300 else ("MHz", 6) if value < 3e5 else ("kHz", 3)
        raise InputError(
            f"A frequency of {value:g} Hz is too low for ray tracing. If you meant {unit}, "
            f"write {value:g}{unit} (or the number {value:g}e{power})."
        )
    if not LOWEST_FREQUENCY <= value <= HIGHEST_FREQUENCY:
        raise InputError(f"A frequency of {value:g} Hz is outside 10 MHz to 1 THz. Check its unit.")
    return value


def format_frequency(frequency: float) -> str:
    """A frequency as an engineer writes it: "900 MHz", "5.2 GHz"."""
    return f"{frequency / 1e9:g} GHz" if frequency >= 1e9 else f"{frequency / 1e6:g} MHz"
