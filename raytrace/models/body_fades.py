"""Fades by body shadowing in an office lobby at 37 GHz: ITU-R P.1238-1, section 8.

Their durations are log-normal. The stated mean and standard deviation are read as those of the duration itself.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models.validity import Seed, warn_outside

__all__ = ["duration_cdf", "duration_moments", "durations", "series"]

_MOMENTS = {10.0: (0.11, 0.47), 15.0: (0.05, 0.15)}
_MAX_VALUES = 100_000_000


def duration_moments(depth_db: float) -> tuple[float, float]:
    """The mean and the standard deviation in seconds. Their logarithms are taken as linear in the depth."""
    depth = float(checks.positive("depth_db", depth_db))
    (shallow, first), (deep, second) = _MOMENTS.items()
    warn_outside("P.1238's fade duration", "a depth", depth, shallow, deep, "dB")
    share = (depth - shallow) / (deep - shallow)
    mean, deviation = (a ** (1 - share) * b**share for a, b in zip(first, second, strict=True))
    return mean, deviation


def _log_moments(depth_db: float) -> tuple[float, float]:
    mean, deviation = duration_moments(depth_db)
    variance = math.log1p((deviation / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


def duration_cdf(duration: ArrayLike, depth_db: float) -> np.ndarray:
    """The share of the fades of this depth that are shorter than each duration."""
    from scipy.special import ndtr

    middle, spread = _log_moments(depth_db)
    with np.errstate(divide="ignore"):
        return ndtr((np.log(checks.non_negative("duration", duration)) - middle) / spread)


def durations(depth_db: float, count: int, *, seed: Seed = 0) -> np.ndarray:
    """Random durations in seconds of fades of at least this depth."""
    count = int(checks.whole("count", count))
    _require_room(count, "fades")
    return np.random.default_rng(seed).lognormal(*_log_moments(depth_db), count)


def series(
    depth_db: float, rate: float, duration: float, step: float = 0.005, *, seed: Seed = 0
) -> tuple[np.ndarray, np.ndarray]:
    """(time, loss in dB): the loss is `depth_db` in a fade and 0 between.

    P.1238 does not say how often fades come, so give their `rate` a second. The gaps are exponential.
    """
    rate, duration, step = (
        float(checks.positive(name, value)) for name, value in (("rate", rate), ("duration", duration), ("step", step))
    )
    mean = duration_moments(depth_db)[0]
    if rate * mean >= 1:
        raise InputError(
            f"Fades of {mean:.2g} s cannot come {rate:g} times a second. Give a rate below {1 / mean:.3g}."
        )
    _require_room(duration / step, "samples")
    _require_room(duration * rate, "fades")
    random, batch, log_moments = np.random.default_rng(seed), int(duration * rate) + 16, _log_moments(depth_db)
    changes: Any = np.zeros(1)
    while changes[-1] < duration:
        spells = np.stack([random.exponential(1 / rate - mean, batch), random.lognormal(*log_moments, batch)], axis=1)
        changes = np.append(changes, changes[-1] + np.cumsum(spells))
    time = np.arange(math.ceil(duration / step * (1 - 1e-12))) * step
    return time, np.where(np.searchsorted(changes, time, "right") % 2, 0.0, float(depth_db))


def _require_room(count: float, what: str) -> None:
    if count > _MAX_VALUES:
        raise InputError(f"{count:,.0f} {what} are over the limit of {_MAX_VALUES:,}. Ask for fewer at a time.")
