"""Hashemi's four path-loss models (section V-B). Each starts from the free-space loss at 1 m."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models.free_space import free_space_db
from raytrace.models.lecture_notes import log_distance_db
from raytrace.models.validity import frequencies, warn_outside

#: Losses that the survey reports, each from one campaign in its own band.
OBSTACLE_LOSS_DB = {
    "concrete block wall": 7.0,
    "wood and brick siding": 3.0,
    "aluminium siding": 2.0,
    "metal wall": 12.0,
    "metre of office furniture": 1.0,
    "cloth partition": 1.4,
    "concrete wall": 2.4,
    "double plasterboard wall": 3.8,
    "corrugated steel floor": 30.0,
    "wooden door at 60 GHz": 7.0,
    "concrete wall at 60 GHz": 27.0,
}
#: The total loss through 1, 2, ... floors of two office buildings.
FLOOR_LOSS_DB = {"building 1": (12.9, 18.7, 24.4, 27.0), "building 2": (16.2, 27.5, 31.6)}


def power_law_db(frequency: ArrayLike, distance: ArrayLike, exponent: ArrayLike) -> np.ndarray:
    """Model 1: power falls as distance ** -exponent. Reported exponents run from 1 to 6.5."""
    return log_distance_db(frequency, distance, exponent)


def multi_slope_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    exponents: Sequence[float] = (2, 3, 6, 12),
    breakpoints: Sequence[float] = (10, 20, 40),
) -> np.ndarray:
    """Model 2: the exponent changes at each breakpoint, and the loss is continuous."""
    distance, slopes = checks.positive("distance", distance), checks.positive("exponents", exponents)
    knees = checks.positive("breakpoints", breakpoints)
    if slopes.shape != (knees.size + 1,) or (np.diff(knees) <= 0).any():
        raise InputError("Give breakpoints that increase, and one more exponent than breakpoints.")
    beyond = np.maximum(np.log10(distance[..., None] / knees), 0)
    return log_distance_db(frequency, distance, slopes[0]) + 10 * beyond @ np.diff(slopes)


def obstacle_sum_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    obstacles: Mapping[str | float, ArrayLike] | None = None,
    floors: ArrayLike = 0,
    building: str = "building 1",
) -> np.ndarray:
    """Model 3: free space plus a loss for each obstacle and for the floors.

    `obstacles` maps a name in OBSTACLE_LOSS_DB, or a loss in dB, to how many the direct line meets.
    """
    building, floors = checks.choose("building", building, FLOOR_LOSS_DB), checks.whole("floors", floors)
    through = np.array((0, *FLOOR_LOSS_DB[building]))
    checks.require("floors", floors, floors < len(through), f"0 to {len(through) - 1}, as measured in {building}")
    loss = free_space_db(frequency, distance) + through[floors]
    for kind, count in (obstacles or {}).items():
        each = OBSTACLE_LOSS_DB[checks.choose("obstacle", kind, OBSTACLE_LOSS_DB)] if isinstance(kind, str) else kind
        loss = loss + checks.non_negative("An obstacle's loss", each) * checks.non_negative(
            f"The count of {kind}", count
        )
    return loss


def linear_attenuation_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    db_per_m: ArrayLike | None = None,
    *,
    beyond: tuple[float, float] | None = None,
) -> np.ndarray:
    """Model 4: free space plus a loss a metre, by default 0.45 dB: the middle of the 0.3 to 0.6 found in offices.

    `beyond` is (distance, dB a metre) for a second rate from that distance on.
    """
    if db_per_m is None:
        warn_outside("Hashemi's loss a metre", "frequencies", frequencies(frequency) / 1e9, 0.85, 5.8, "GHz")
    rate = checks.non_negative("db_per_m", 0.45 if db_per_m is None else db_per_m)
    distance = checks.positive("distance", distance)
    knee, later_rate = (np.inf, 0) if beyond is None else checks.non_negative("beyond", beyond)
    near = np.minimum(distance, knee)
    return free_space_db(frequency, distance) + rate * near + later_rate * (distance - near)
