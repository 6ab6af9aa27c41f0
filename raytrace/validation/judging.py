"""Rows made from numbers, so that the verdict always follows from the figures shown."""

import math
from typing import NamedTuple

from raytrace.validation.rows import Row

UNEXPLAINED = "No cause has been established."
COEFFICIENT_TOLERANCE = 3.0
"""P.1238 gives N no spread. Its office values for 0.9 to 5.2 GHz lie within this of their mean."""


class Reasons(NamedTuple):
    """Why a figure would lie under or over the source's spread."""

    under: str = UNEXPLAINED
    over: str = UNEXPLAINED


class Spread(NamedTuple):
    low: float
    high: float
    text: str


def about(target: float, tolerance: float, unit: str, source: str) -> Spread:
    text = f"{round(target, 1):g} ± {round(tolerance, 2):g} {unit}".rstrip()
    return Spread(target - tolerance, target + tolerance, f"{text} ({source})")


def between(low: float, high: float, unit: str, source: str) -> Spread:
    return Spread(low, high, f"{round(low, 2):g} to {round(high, 2):g} {unit}".rstrip() + f" ({source})")


def judged(case: str, quantity: str, value: float, ours: str, spread: Spread, reasons: Reasons | None = None) -> Row:
    """`ours` is `value` as it is shown."""
    if math.isnan(value):
        return Row(case, quantity, spread.text, "none", False, "Nothing was traced that gives this figure.")
    under, over = reasons or Reasons()
    explanation = under if value < spread.low else over if value > spread.high else ""
    return Row(case, quantity, spread.text, ours, bool(spread.low <= value <= spread.high), explanation)
