"""Textbook indoor models, from lecture notes that follow Rappaport's Wireless Communications (2002).

Levels are in dB relative to the mean power, and K is linear.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel import rice
from raytrace.errors import InputError
from raytrace.models.free_space import free_space_db
from raytrace.models.validity import Seed, frequencies, nearest_band, warn_outside
from raytrace.units import format_frequency

__all__ = [
    "BUILDINGS",
    "FLOOR_FACTORS",
    "PARTITIONS",
    "average_fade_duration",
    "building",
    "ericsson_db",
    "fade_margin_db",
    "fading_gains",
    "floor_factor",
    "level_crossing_rate",
    "log_distance_db",
    "outage_probability",
    "partition",
    "shadow_margin_db",
    "shadow_outage_probability",
    "shadowed_db",
]

Row = TypeVar("Row")


class Building(NamedTuple):
    exponent: float
    sigma_db: float


class FloorFactor(NamedTuple):
    loss_db: float
    sigma_db: float


class Partition(NamedTuple):
    least_db: float
    most_db: float
    frequency: float


class Limits(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray


#: Tables 4.6 and 4.7: building -> frequency -> (exponent, sigma). Stores are in both; these are the finer figures.
BUILDINGS = {
    "all buildings": {914e6: Building(3.14, 16.3)},
    "same floor": {914e6: Building(2.76, 12.9)},
    "through one floor": {914e6: Building(4.19, 5.1)},
    "through two floors": {914e6: Building(5.04, 6.5)},
    "through three floors": {914e6: Building(5.22, 6.7)},
    "grocery store": {914e6: Building(1.81, 5.2)},
    "retail store": {914e6: Building(2.18, 8.7)},
    "office 1": {914e6: Building(3.54, 12.8)},
    "office 1, same floor": {914e6: Building(3.27, 11.2)},
    "office 1, west wing 5th floor": {914e6: Building(2.68, 8.1)},
    "office 1, central wing 5th floor": {914e6: Building(4.01, 4.3)},
    "office 1, west wing 4th floor": {914e6: Building(3.18, 4.4)},
    "office 2": {914e6: Building(4.33, 13.3)},
    "office 2, same floor": {914e6: Building(3.25, 5.2)},
    "office, hard partition": {1500e6: Building(3.0, 7.0)},
    "office, soft partition": {900e6: Building(2.4, 9.6), 1900e6: Building(2.6, 14.1)},
    "textile factory, line of sight": {1300e6: Building(2.0, 3.0), 4000e6: Building(2.1, 7.0)},
    "paper factory, line of sight": {1300e6: Building(1.8, 6.0)},
    "metalworking factory, line of sight": {1300e6: Building(1.6, 5.8)},
    "textile factory, obstructed": {4000e6: Building(2.1, 9.7)},
    "metalworking factory, obstructed": {1300e6: Building(3.3, 6.8)},
    "suburban home, to the street": {900e6: Building(3.0, 7.0)},
}
#: Table 4.4: building -> frequency -> (total loss, sigma) in dB through 1, 2, ... floors.
FLOOR_FACTORS: dict[str, dict[float, tuple[tuple[float, float], ...]]] = {
    "Walnut Creek": {915e6: ((33.6, 3.2), (44.0, 4.8)), 1900e6: ((31.3, 4.6), (38.5, 4.0))},
    "SF PacBell": {
        915e6: ((13.2, 9.2), (18.1, 8.0), (24.0, 5.6), (27.0, 6.8), (27.1, 6.3)),
        1900e6: ((26.2, 10.5), (33.4, 9.9), (35.2, 5.9), (38.4, 3.4), (46.4, 3.9)),
    },
    "San Ramon": {915e6: ((29.1, 5.8), (36.6, 6.0), (39.6, 6.0)), 1900e6: ((35.4, 6.4), (35.6, 5.9), (35.2, 3.9))},
}
#: Table 4.3: measured losses of obstacles.
PARTITIONS = {
    "all metal": Partition(26, 26, 815e6),
    "aluminium siding": Partition(20.4, 20.4, 815e6),
    "foil insulation": Partition(3.9, 3.9, 815e6),
    "concrete block wall": Partition(13, 13, 1300e6),
    "one floor": Partition(20, 30, 1300e6),
    "one floor and one wall": Partition(40, 50, 1300e6),
    "corridor corner": Partition(10, 15, 1300e6),
    "storage rack, loose paper": Partition(2, 4, 1300e6),
    "storage rack, tight paper": Partition(6, 6, 1300e6),
    "storage rack, metal parts": Partition(20, 20, 1300e6),
    "numerically controlled machine": Partition(8, 10, 1300e6),
    "assembly line": Partition(5, 7, 1300e6),
    "reinforced concrete pillar": Partition(12, 14, 1300e6),
    "stainless steel piping": Partition(15, 15, 1300e6),
    "concrete wall": Partition(8, 15, 1300e6),
    "concrete floor": Partition(10, 10, 1300e6),
}


def building(name: str, frequency: float) -> Building:
    """The measured exponent and shadowing of Tables 4.6 and 4.7."""
    return _measured(BUILDINGS, name, frequency)


def floor_factor(name: str, frequency: float, floors: int) -> FloorFactor:
    """The total floor attenuation factor of Table 4.4."""
    rows, floors = _measured(FLOOR_FACTORS, name, frequency), int(checks.whole("floors", floors))
    if floors > len(rows):
        raise InputError(f"{name} has no floor factor for {floors} floors. It has 1 to {len(rows)}.")
    return FloorFactor(*rows[floors - 1]) if floors else FloorFactor(0.0, 0.0)


def partition(name: str) -> Partition:
    """The measured loss of an obstacle, from Table 4.3."""
    return PARTITIONS[checks.choose("partition", name, PARTITIONS)]


def log_distance_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    exponent: ArrayLike,
    *,
    reference_distance: float = 1.0,
    reference_loss_db: ArrayLike | None = None,
) -> np.ndarray:
    """Equation (4.1): L_0 + 10 exponent lg(d / d_0). L_0 defaults to the free-space loss at d_0."""
    distance, start = checks.positive("distance", distance), checks.positive("reference_distance", reference_distance)
    warn_outside("The log-distance law", "distances", distance, float(start), np.inf)
    at_start = free_space_db(frequency, start) if reference_loss_db is None else reference_loss_db
    spreading = 10 * checks.positive("exponent", exponent) * np.log10(distance / start)
    return checks.finite("reference_loss_db", at_start) + spreading


def shadowed_db(mean_loss_db: ArrayLike, sigma_db: ArrayLike = 8.0, *, seed: Seed = 0) -> np.ndarray:
    """Equation (4.2): any mean loss plus an independent log-normal draw for each entry."""
    mean = checks.real("mean_loss_db", mean_loss_db)
    return np.random.default_rng(seed).normal(mean, checks.non_negative("sigma_db", sigma_db))


def ericsson_db(frequency: ArrayLike, distance: ArrayLike) -> Limits:
    """The limits of the Ericsson multiple-breakpoint model, between which the loss is taken as uniform.

    They hold at 900 MHz. At other frequencies they are moved as free-space loss moves, with a warning.
    """
    frequency, distance = frequencies(frequency), checks.positive("distance", distance)
    warn_outside("The Ericsson model", "frequencies", frequency / 1e6, 850, 950, "MHz")
    warn_outside("The Ericsson model", "distances", distance, 1, np.inf)
    piece, decades = np.searchsorted((10, 20, 40), distance, side="right"), np.log10(distance)
    lower = np.array((30, 20, -19, -115))[piece] + np.array((20, 30, 60, 120))[piece] * decades
    lower = lower + 20 * np.log10(frequency / 900e6)
    return Limits(lower, lower + 20 * np.clip(decades, 0, 1))


def shadow_outage_probability(margin_db: ArrayLike, sigma_db: ArrayLike = 8.0) -> np.ndarray:
    """The share of places at which shadowing exceeds the margin."""
    return scipy.special.ndtr(-checks.finite("margin_db", margin_db) / checks.positive("sigma_db", sigma_db))


def shadow_margin_db(outage: ArrayLike, sigma_db: ArrayLike = 8.0) -> np.ndarray:
    """The margin that shadowing exceeds at this share of places."""
    return -scipy.special.ndtri(checks.share("outage", outage)) * checks.non_negative("sigma_db", sigma_db)


def fading_gains(size: int | tuple[int, ...], k_factor: ArrayLike = 0.0, *, seed: Seed = 0) -> np.ndarray:
    """Independent complex gains of unit mean power: Rayleigh for K = 0, else Rice. Equations (4.17) and (4.18)."""
    k, rng = checks.non_negative("k_factor", k_factor), np.random.default_rng(seed)
    return (np.sqrt(2 * k) + rng.standard_normal(size) + 1j * rng.standard_normal(size)) / np.sqrt(2 * (k + 1))


def outage_probability(margin_db: ArrayLike, k_factor: ArrayLike = 0.0) -> np.ndarray:
    """The chance that Rayleigh (K = 0) or Rice fading takes the power more than the margin below its mean."""
    k = checks.non_negative("k_factor", k_factor)
    return rice.cdf(10 ** (-checks.finite("margin_db", margin_db) / 10), k)


def fade_margin_db(outage: ArrayLike, k_factor: ArrayLike = 0.0) -> np.ndarray:
    """The mean power over the receiver's threshold that leaves this outage probability."""
    k = checks.non_negative("k_factor", k_factor)
    return -10 * np.log10(rice.quantile(checks.share("outage", outage), k))


def level_crossing_rate(level_db: ArrayLike, max_doppler: ArrayLike, k_factor: ArrayLike = 0.0) -> np.ndarray:
    """Fades a second below the level, for scattering from all azimuths and a steady part with no Doppler shift."""
    k = checks.non_negative("k_factor", k_factor)
    power = 10 ** (checks.finite("level_db", level_db) / 10)
    return rice.crossing_rate(power, k, checks.positive("max_doppler", max_doppler))


def average_fade_duration(level_db: ArrayLike, max_doppler: ArrayLike, k_factor: ArrayLike = 0.0) -> np.ndarray:
    """The time spent below the level over the number of fades, in seconds."""
    rate = level_crossing_rate(level_db, max_doppler, k_factor)
    with np.errstate(divide="ignore", invalid="ignore"):
        return outage_probability(-checks.finite("level_db", level_db), k_factor) / rate


def _measured(table: Mapping[str, Mapping[float, Row]], name: str, frequency: float) -> Row:
    name, frequency = checks.choose("building", name, table), float(frequencies(frequency))
    band = nearest_band(f"The table for {name!r}", frequency, [(at, at) for at in table[name]])
    if band is None:
        known = " and ".join(format_frequency(at) for at in table[name])
        raise InputError(f"{name!r} was not measured at {format_frequency(frequency)}. It has figures at {known}.")
    return table[name][band[0]]
