"""Recommendation ITU-R P.1238: site-general indoor path loss, shadowing and delay spread.

Table and equation numbers are those of P.1238-1. Figures from later editions come from public transcriptions.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel import Taps
from raytrace.channel.response import MAX_BINS
from raytrace.errors import InputError
from raytrace.models import validity
from raytrace.models.delay_line import TappedDelayLine
from raytrace.models.validity import Band, Seed, at_each, band_name, frequencies, ghz, warn_outside
from raytrace.units import format_frequency

__all__ = [
    "ALPHA_BETA_GAMMA",
    "BEAMWIDTH_DELAY_SPREAD",
    "TYPICAL_COEFFICIENTS",
    "TappedDelayLine",
    "alpha_beta_gamma_db",
    "delay_spread",
    "distance_coefficient",
    "exponential_profile",
    "floor_loss_db",
    "path_loss_db",
    "shadowed_path_loss_db",
    "shadowing_sigma_db",
]

Entry = TypeVar("Entry")
ENVIRONMENTS = ("residential", "office", "commercial")


class _Floors(NamedTuple):
    listed: tuple[float, ...]  # dB through 1, 2, ... floors
    each_further: float | None = None


class DelaySpreads(NamedTuple):
    """Columns A, B and C of Table 5, in seconds."""

    low: float
    median: float
    extreme: float


class Coefficients(NamedTuple):
    alpha: float
    beta: float
    gamma: float
    sigma_db: float
    frequency_range: Band
    distance_range: tuple[float, float]


_TABLE_2: dict[Band, dict[str, float]] = {
    ghz(0.9): {"office": 33, "commercial": 20},
    ghz(1.2, 1.3): {"office": 32, "commercial": 22},
    ghz(1.8, 2): {"residential": 28, "office": 30, "commercial": 22},
    ghz(4): {"office": 28, "commercial": 22},
    ghz(5.2): {"office": 31},
    ghz(60): {"office": 22, "commercial": 17},
}
_TABLE_3 = {
    ghz(0.9): {"office": _Floors((9, 19, 24))},
    ghz(1.8, 2): {"residential": _Floors((4,), 4), "office": _Floors((15,), 4), "commercial": _Floors((6,), 3)},
    ghz(5.2): {"office": _Floors((16,))},
}
_TABLE_4: dict[Band, dict[str, float]] = {
    ghz(1.8, 2): {"residential": 8, "office": 10, "commercial": 10},
    ghz(5.2): {"office": 12},
}
_TABLE_5 = {
    ghz(1.8, 2): {"residential": (20, 70, 150), "office": (35, 100, 460), "commercial": (55, 150, 500)},
    ghz(5.2): {"office": (45, 75, 150)},
}
# Bands that later editions add. Their residential floor losses are those of apartments.
_LATER_TABLE_2: dict[Band, dict[str, float]] = {
    ghz(2.4, 2.5): {"residential": 28, "office": 30},
    ghz(5.8): {"office": 24},
}
_LATER_TABLE_3 = {
    ghz(2.4, 2.5): {"residential": _Floors((10,)), "office": _Floors((14,))},
    ghz(5.2): {"residential": _Floors((13,)), **_TABLE_3[ghz(5.2)]},
    ghz(5.8): {"office": _Floors((22, 28))},
}

#: N by kind of path, from the guidance in §3.1 (900 to 2000 MHz).
TYPICAL_COEFFICIENTS = {"line of sight": 20, "open room": 20, "corridor": 18, "room to room": 40}
#: Table 6: receiver beamwidth in degrees -> 90th-percentile delay spread, in an empty 13.5 x 7.8 m office at 60 GHz.
BEAMWIDTH_DELAY_SPREAD = {360: 17e-9, 60: 16e-9, 10: 5e-9, 5: 1e-9}
#: P.1238-13 Table 2, by (environment, line of sight).
ALPHA_BETA_GAMMA = {
    ("office", True): Coefficients(1.47, 34.17, 2.08, 3.68, ghz(0.3, 294), (2, 27)),
    ("office", False): Coefficients(2.39, 30.13, 2.40, 5.01, ghz(0.3, 255), (4, 30)),
    ("corridor", True): Coefficients(1.57, 29.46, 2.24, 3.77, ghz(0.3, 300), (2, 160)),
    ("corridor", False): Coefficients(2.78, 28.62, 2.54, 7.58, ghz(0.625, 159), (3, 94)),
    ("industrial", True): Coefficients(2.27, 24.79, 2.10, 2.62, ghz(0.625, 294), (2, 102)),
    ("industrial", False): Coefficients(2.80, 23.55, 2.16, 5.70, ghz(0.625, 255), (3, 110)),
    ("conference", True): Coefficients(1.56, 30.47, 2.23, 2.92, ghz(0.45, 300), (2, 21)),
    ("conference", False): Coefficients(1.40, 39.53, 2.37, 3.33, ghz(0.45, 159), (4, 25)),
}


def path_loss_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    environment: str = "office",
    floors: ArrayLike = 0,
    *,
    coefficient: float | None = None,
    loss_per_floor_db: float | None = None,
    later_editions: bool = False,
) -> np.ndarray:
    """Equation (1) with Tables 2 and 3: the mean loss between isotropic antennas in one building.

    `coefficient` (N) and `loss_per_floor_db` replace the tables. `later_editions` adds rows at 2.4 and 5.8 GHz.
    """
    frequency, distance = frequencies(frequency), checks.positive("distance", distance)
    environment = checks.choose("environment", environment, ENVIRONMENTS)
    if coefficient is None:
        slope = distance_coefficient(frequency, environment, later_editions=later_editions)
    else:
        slope = checks.positive("coefficient", coefficient)
        warn_outside("P.1238-1", "frequencies", frequency / 1e9, 0.9, 100, "GHz")
    if loss_per_floor_db is None:
        through_floors = floor_loss_db(frequency, environment, floors, later_editions=later_editions)
    else:
        through_floors = checks.non_negative("loss_per_floor_db", loss_per_floor_db) * checks.whole("floors", floors)
    warn_outside("P.1238-1 equation (1)", "distances", distance, 1, np.inf)
    return 20 * np.log10(frequency / 1e6) + slope * np.log10(distance) + through_floors - 28


def distance_coefficient(
    frequency: ArrayLike, environment: str = "office", *, later_editions: bool = False
) -> np.ndarray:
    """N of Table 2. Where it has no residential value the office value stands in, as the Recommendation allows."""
    environment = checks.choose("environment", environment, ENVIRONMENTS)
    table = _TABLE_2 | _LATER_TABLE_2 if later_editions else _TABLE_2
    filled = {band: {"residential": row["office"], **row} for band, row in table.items()}
    remedy = "Give your own N as coefficient, or use the alpha-beta-gamma model, which covers any frequency."
    if not later_editions:
        remedy += " later_editions=True adds 2.4 and 5.8 GHz."

    def look_up(at: float) -> float:
        band, value = _entry("Table 2 (distance coefficient)", filled, at, environment, remedy)
        if environment not in table[band]:
            validity.note(f"P.1238 has no residential N at {band_name(band)}; it allows the office value instead.")
        if band in _LATER_TABLE_2:
            validity.note(f"N at {band_name(band)} is from later editions of P.1238.")
        if band == ghz(60):
            validity.note("P.1238's N at 60 GHz holds within one room: it allows for no walls and no gas absorption.")
        validity.note(f"N is {value:g} ({environment}, {band_name(band)}).")
        return value

    return at_each(frequencies(frequency), look_up)


def floor_loss_db(
    frequency: ArrayLike, environment: str = "office", floors: ArrayLike = 1, *, later_editions: bool = False
) -> np.ndarray:
    """L_f(n) of Table 3; zero on the same floor."""
    environment = checks.choose("environment", environment, ENVIRONMENTS)
    table = _TABLE_3 | _LATER_TABLE_3 if later_editions else _TABLE_3
    frequency, floors = np.broadcast_arrays(frequencies(frequency), checks.whole("floors", floors))
    loss, remedy = np.zeros(floors.shape), "Give your own loss_per_floor_db."
    for at in np.unique(frequency[floors > 0]):
        band, (listed, each_further) = _entry("Table 3 (floor loss)", table, at, environment, remedy)
        if environment not in _TABLE_3.get(band, {}):
            validity.note(f"The floor loss at {band_name(band)} is from later editions of P.1238.")
        here = frequency == at
        further = np.maximum(floors[here] - len(listed), 0)
        if each_further is None and further.any():
            raise InputError(
                f"P.1238 Table 3 has no loss for {floors[here].max()} floors ({environment}, {band_name(band)}). "
                f"It has {', '.join(f'{n}: {value} dB' for n, value in enumerate(listed, 1))}. {remedy}"
            )
        loss[here] = np.array((0, *listed))[floors[here] - further] + further * (each_further or 0)
    return loss[()]


def shadowing_sigma_db(frequency: ArrayLike, environment: str = "office") -> np.ndarray:
    """The standard deviation of log-normal shadowing, from Table 4."""
    remedy = "For a sigma of your own, use lecture_notes.shadowed_db."
    return at_each(
        frequencies(frequency), lambda at: _entry("Table 4 (shadowing)", _TABLE_4, at, environment, remedy)[1]
    )


def shadowed_path_loss_db(
    frequency: ArrayLike, distance: ArrayLike, environment: str = "office", floors: ArrayLike = 0, *, seed: Seed = 0
) -> np.ndarray:
    """Equation (1) plus an independent draw of Table 4's shadowing for each link."""
    mean = path_loss_db(frequency, distance, environment, floors)
    return np.random.default_rng(seed).normal(mean, shadowing_sigma_db(frequency, environment))


def delay_spread(frequency: float, environment: str = "office") -> DelaySpreads:
    """Table 5: r.m.s. delay spreads with omnidirectional antennas in the largest likely rooms."""
    remedy = "The Recommendation finds little dependence on frequency, so ask at a listed one."
    _, row = _entry("Table 5 (delay spread)", _TABLE_5, float(frequencies(frequency)), environment, remedy)
    return DelaySpreads(*(value / 1e9 for value in row))


def exponential_profile(spread: float, resolution: float | None = None, max_delay: float | None = None) -> Taps:
    """Equation (2): the power profile exp(-t / spread), scaled to unit power.

    By default it is sampled every spread / 20 up to 15 spreads.
    """
    spread = float(checks.positive("spread", spread))
    step = spread / 20 if resolution is None else float(checks.positive("resolution", resolution))
    end = 15 * spread if max_delay is None else float(checks.positive("max_delay", max_delay))
    if end / step > MAX_BINS:
        raise InputError(f"The profile would have over {MAX_BINS:,} samples. Give a coarser resolution, in seconds.")
    warn_outside("P.1238-1 equation (2)", "a maximum delay", end / spread, 5, np.inf, "spreads")
    delay = step * np.arange(int(end / step + 1e-9) + 1)
    power = np.exp(-delay / spread)
    return Taps.from_power(delay, power / power.sum(), sampled=True)


def alpha_beta_gamma_db(
    frequency: ArrayLike, distance: ArrayLike, environment: str = "office", line_of_sight: ArrayLike = False
) -> np.ndarray:
    """P.1238-13's median loss on one floor: 10 alpha lg d + beta + 10 gamma lg(f / GHz)."""
    environment = checks.choose("environment", environment, (name for name, _ in ALPHA_BETA_GAMMA))
    gigahertz, distance, clear = np.broadcast_arrays(
        frequencies(frequency) / 1e9, checks.positive("distance", distance), np.asarray(line_of_sight, bool)
    )
    loss = np.empty(distance.shape)
    for sight in (True, False):
        row, here = ALPHA_BETA_GAMMA[environment, sight], clear == sight
        model = f"P.1238-13 ({environment}, {'with' if sight else 'no'} line of sight)"
        warn_outside(
            model, "frequencies", gigahertz[here], row.frequency_range[0] / 1e9, row.frequency_range[1] / 1e9, "GHz"
        )
        warn_outside(model, "distances", distance[here], *row.distance_range)
        loss[here] = 10 * row.alpha * np.log10(distance[here]) + row.beta + 10 * row.gamma * np.log10(gigahertz[here])
    return loss[()]


def _entry(
    name: str, table: Mapping[Band, Mapping[str, Entry]], frequency: float, environment: str, remedy: str
) -> tuple[Band, Entry]:
    environment = checks.choose("environment", environment, ENVIRONMENTS)
    band = validity.nearest_band(f"P.1238 {name}", frequency, [band for band in table if environment in table[band]])
    if band is None:
        listed = "; ".join(f"{band_name(band)} ({', '.join(table[band])})" for band in sorted(table))
        raise InputError(
            f"P.1238 {name} has no entry for {environment} at {format_frequency(frequency)}. It has {listed}. {remedy}"
        )
    return band, table[band][environment]
