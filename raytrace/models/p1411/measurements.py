"""P.1411-3's tables of measurements: road height, building entry, components, polarisation and angular spread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models.validity import Seed, frequencies, ghz, nearest_band, warn_outside
from raytrace.units import format_frequency


class Normal(NamedTuple):
    """A quantity that the Recommendation gives as a mean (or median) and a standard deviation."""

    mean: np.ndarray | float
    sigma: np.ndarray | float

    def sample(self, size: int | tuple[int, ...] | None = None, *, seed: Seed = 0) -> np.ndarray:
        """Normal draws. The tail is not cut, so a spread can come out below zero."""
        return np.asarray(np.random.default_rng(seed).normal(self.mean, self.sigma, size))[()]


_FAR, _NONE, _UNMEASURED = "the breakpoint is beyond 1 km", "no breakpoint exists", "no measurements were taken"
# Tables 4 and 5: (GHz, base height) -> the road's effective height for a mobile at 2.7 m and at 1.6 m.
_ROAD_HEIGHTS: dict[str, dict[tuple[float, float], tuple[float | str, float | str]]] = {
    "heavy": {
        (3.35, 4): (1.3, _NONE),
        (3.35, 8): (1.6, _NONE),
        (8.45, 4): (1.6, _NONE),
        (8.45, 8): (1.6, _NONE),
        (15.75, 4): (1.4, _NONE),
        (15.75, 8): (_FAR, _NONE),
    },
    "light": {
        (3.35, 4): (0.59, 0.23),
        (3.35, 8): (_UNMEASURED, _UNMEASURED),
        (8.45, 4): (_FAR, 0.43),
        (8.45, 8): (_FAR, _UNMEASURED),
        (15.75, 4): (_FAR, 0.74),
        (15.75, 8): (_FAR, _UNMEASURED),
    },
}
# Tables 10 to 13: scenario -> GHz -> greatest range -> counts at (80%, 95%) of places for 3, 5 and 10 dB.
_COMPONENTS = {
    "urban low base": {
        3.35: {200: (2, 3, 2, 4, 5, 6), 1000: (2, 3, 2, 4, 5, 9)},
        8.45: {200: (1, 3, 2, 3, 4, 6), 1000: (1, 2, 2, 4, 4, 8)},
        15.75: {200: (1, 3, 2, 3, 4, 5), 1000: (2, 3, 2, 4, 6, 10)},
    },
    "urban high base": {3.35: {590: (2, 2, 2, 3, 3, 13)}, 8.45: {590: (2, 2, 2, 3, 3, 12)}},
    "residential low base": {3.35: {480: (2, 2, 2, 2, 2, 3)}},
    "suburban high base": {3.67: {5000: (1, 2, 1, 3, 3, 5)}},
}


def road_height(frequency: float, base_height: float, mobile_height: float, traffic: str = "light") -> float:
    """The effective road height of Tables 4 and 5, for `canyon_db`.

    Where the tables find no breakpoint this is the mobile's height, which selects equations (7) to (9).
    """
    traffic = checks.choose("traffic", traffic, _ROAD_HEIGHTS)
    name = f"P.1411-3 Table {4 if traffic == 'heavy' else 5} ({traffic} traffic)"
    row = _row(name, frequency, (3.35, 8.45, 15.75)), listed(name, "base height", base_height, (4, 8), "m")
    entry = _ROAD_HEIGHTS[traffic][row][(2.7, 1.6).index(listed(name, "mobile height", mobile_height, (2.7, 1.6), "m"))]
    if entry == _NONE:
        return float(mobile_height)
    if isinstance(entry, str):
        known = "; ".join(
            f"{gigahertz} GHz with antennas at {base} and {mobile} m"
            for (gigahertz, base), pair in _ROAD_HEIGHTS[traffic].items()
            for mobile, height in zip((2.7, 1.6), pair, strict=True)
            if not isinstance(height, str)
        )
        remedy = "A road height of 0 gives the loss before the breakpoint." if entry == _FAR else "Give your own."
        raise InputError(f"{name} has no road height here: {entry}. It has one for {known}. {remedy}")
    return entry


def building_entry_loss_db(frequency: float = 5.2e9, building: str = "office") -> Normal:
    """Table 6: a 60 cm wall of brick and concrete, two thirds of it windows."""
    _row("P.1411-3 Table 6 (building entry)", frequency, (5.2,))
    checks.choose("entry in P.1411-3 Table 6 for", building, ("office",))
    return Normal(12.0, 5.0)


def stone_wall_loss_db(incidence_deg: ArrayLike) -> Normal:
    """Table 7: a 400 mm wall of stone blocks at 5.2 GHz, interpolated in the angle from its normal."""
    angle, angles = np.abs(checks.finite("incidence_deg", incidence_deg)), (0, 15, 30, 45, 60, 75)
    warn_outside("P.1411-3 Table 7", "angles", angle, 0, 75, "degrees")
    return Normal(np.interp(angle, angles, (28, 32, 32, 38, 45, 50)), np.interp(angle, angles, (4, 3, 3, 5, 6, 5)))


def components(
    frequency: float, scenario: str, threshold_db: float = 10, percent: float = 95, max_range: float | None = None
) -> int:
    """Tables 10 to 13: the most signal components within the threshold at this share of places.

    The resolution was 20 ns, or 50 ns in the suburb. `max_range` picks the 200 m rows of Table 10.
    """
    scenario = checks.choose("scenario", scenario, _COMPONENTS)
    name = f"P.1411-3's table of components ({scenario})"
    rows = _COMPONENTS[scenario][_row(name, frequency, tuple(_COMPONENTS[scenario]))]
    reach = max(rows) if max_range is None else int(listed(name, "range", max_range, tuple(rows), "m"))
    column = 2 * (3, 5, 10).index(listed(name, "threshold", threshold_db, (3, 5, 10), "dB"))
    return rows[reach][column + (listed(name, "share", percent, (80, 95), "%") == 95)]


def cross_polar_discrimination_db(line_of_sight: ArrayLike) -> Normal:
    """Section 8: the median and standard deviation in SHF micro-cells."""
    clear = np.asarray(line_of_sight, bool)
    return Normal(np.where(clear, 13.0, 8.0)[()], np.where(clear, 3.0, 2.0)[()])


def angular_spread_deg(line_of_sight: ArrayLike) -> Normal:
    """Section 9: the r.m.s. azimuth spread at an urban base station 4.4 m high, at 8.45 GHz."""
    clear = np.asarray(line_of_sight, bool)
    return Normal(np.where(clear, 30.0, 41.0)[()], np.where(clear, 11.0, 18.0)[()])


def listed(table: str, what: str, value: float, known: Sequence[float], unit: str) -> float:
    """The table's heading that equals this value."""
    for heading in known:
        if abs(checks.finite(what, value) - heading) < 1e-6:
            return heading
    raise InputError(f"{table} has no {what} of {value} {unit}. Choose from {', '.join(map(str, known))} {unit}.")


def _row(table: str, frequency: float, gigahertz: Sequence[float]) -> float:
    frequency, bands = float(frequencies(frequency)), {ghz(value): value for value in gigahertz}
    band = nearest_band(table, frequency, bands)
    if band is None:
        known = ", ".join(map(str, gigahertz))
        raise InputError(f"{table} has no entry at {format_frequency(frequency)}. Choose from {known} GHz.")
    return bands[band]
