"""P.1411-3 section 4: path loss along streets, over roofs and round corners."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models.free_space import free_space_db, wavelength
from raytrace.models.validity import frequencies, warn_outside

_NEAR_REGION = 20.0  # R_s, metres
_LEVEL_WITH_ROOFS = 1.0  # metres either way; the Recommendation says only "about equal"


class Bounds(NamedTuple):
    """The approximate lower and upper bounds of the loss, in dB."""

    lower: np.ndarray
    upper: np.ndarray

    @property
    def median(self) -> np.ndarray:
        """6 dB over the lower bound, as in later editions."""
        return self.lower + 6


def breakpoint_distance(
    frequency: ArrayLike, base_height: ArrayLike, mobile_height: ArrayLike, road_height: ArrayLike = 0.0
) -> np.ndarray:
    """Equations (2) and (5). NaN where an antenna is not above the effective road height: there is no breakpoint."""
    road = checks.non_negative("road_height", road_height)
    base = checks.positive("base_height", base_height) - road
    mobile = checks.positive("mobile_height", mobile_height) - road
    return np.where((base > 0) & (mobile > 0), 4 * base * mobile / wavelength(frequency), np.nan)[()]


def canyon_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    base_height: ArrayLike,
    mobile_height: ArrayLike,
    road_height: ArrayLike = 0.0,
) -> Bounds:
    """Line of sight in a street canyon at UHF and SHF, equations (1) to (9).

    `road_height` is the effective height that traffic gives the road at SHF; leave it at zero for UHF.
    """
    frequency, distance = frequencies(frequency), checks.positive("distance", distance)
    raised = breakpoint_distance(frequency, base_height, mobile_height, road_height)
    model = "P.1411-3's street canyon"
    warn_outside(model, "frequencies", frequency / 1e9, 0.3, 15.75, "GHz")
    warn_outside(model, "distances", distance, 0, 1000)
    knee = np.where(np.isnan(raised), breakpoint_distance(frequency, base_height, mobile_height), raised)
    at_knee, decades = np.abs(20 * np.log10(wavelength(frequency) / (2 * np.pi * knee))), np.log10(distance / knee)
    lower = at_knee + np.where(decades > 0, 40, 20) * decades
    upper = at_knee + 20 + np.where(decades > 0, 40, 25) * decades
    # Equations (7) to (9): below the traffic there is no breakpoint, and power falls as the cube of distance.
    cubic = np.isnan(raised) & (distance >= _NEAR_REGION)
    far = np.abs(20 * np.log10(wavelength(frequency) / (2 * np.pi * _NEAR_REGION))) + 30 * np.log10(
        distance / _NEAR_REGION
    )
    return Bounds(np.where(cubic, far, lower)[()], np.where(cubic, far + 20, upper)[()])


def millimetre_wave_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    *,
    exponent: float = 2.2,
    gas_db_per_km: ArrayLike | None = None,
    rain_db_per_km: ArrayLike = 0.0,
) -> np.ndarray:
    """Line of sight above 10 GHz: a power law from 1 m, with gases (by default a standard atmosphere) and rain."""
    frequency, distance = frequencies(frequency), checks.positive("distance", distance)
    model = "P.1411-3's millimetre-wave model"
    warn_outside(model, "frequencies", frequency / 1e9, 10, 100, "GHz")
    warn_outside(model, "distances", distance, 1, 1000)
    if gas_db_per_km is None:
        from raytrace.materials import gas_attenuation_db_per_m

        gas_db_per_km = 1000 * gas_attenuation_db_per_m(frequency)
    per_km = checks.non_negative("gas_db_per_km", gas_db_per_km) + checks.non_negative("rain_db_per_km", rain_db_per_km)
    spreading = 10 * checks.positive("exponent", exponent) * np.log10(distance)
    return 20 * np.log10(frequency / 1e6) - 28 + spreading + per_km * distance / 1000


def default_roof_height(floors: ArrayLike, pitched: bool = True) -> np.ndarray:
    """Section 4.3: 3 m a floor, and 3 m more for a pitched roof."""
    return 3.0 * checks.whole("floors", floors, 1) + (3 if pitched else 0)


def over_rooftop_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    base_height: ArrayLike,
    mobile_height: ArrayLike,
    roof_height: ArrayLike,
    *,
    building_separation: ArrayLike = 35.0,
    street_width: ArrayLike | None = None,
    street_angle_deg: ArrayLike = 90.0,
    built_length: ArrayLike | None = None,
    metropolitan: bool = False,
) -> np.ndarray:
    """No line of sight, over roofs of about equal height: equations (10) to (25).

    The defaults follow section 4.3: buildings 35 m apart (the middle of 20 to 50 m), a street half that wide and
    across the path. `built_length`, the part of the path that buildings cover, defaults to all of it.
    """
    frequency, distance = frequencies(frequency), checks.positive("distance", distance)
    base, mobile = checks.positive("base_height", base_height), checks.positive("mobile_height", mobile_height)
    roof, spacing = (
        checks.positive("roof_height", roof_height),
        checks.positive("building_separation", building_separation),
    )
    width = spacing / 2 if street_width is None else checks.positive("street_width", street_width)
    built = distance if built_length is None else checks.positive("built_length", built_length)
    angle = 90 - np.abs(90 - checks.finite("street_angle_deg", street_angle_deg) % 180)
    if (mobile >= roof).any():
        raise InputError("The mobile is not below the roofs, as the over-rooftop model needs. Raise roof_height.")
    megahertz, above = frequency / 1e6, base > roof
    model = "P.1411-3's over-rooftop model"
    warn_outside(model, "base heights", base, 4, 50)
    warn_outside(model, "mobile heights", mobile, 1, 3)
    warn_outside(model, "distances", distance, 20, 5000)
    each_megahertz, each_above = np.broadcast_arrays(megahertz, above)
    warn_outside(
        f"{model}, with the base above the roofs,", "frequencies", each_megahertz[each_above], 800, 5000, "MHz"
    )
    warn_outside(
        f"{model}, with the base below the roofs,", "frequencies", each_megahertz[~each_above], 800, 2000, "MHz"
    )

    free_space = 32.4 + 20 * np.log10(distance / 1000 * megahertz)
    orientation = np.select(
        [angle < 35, angle < 55], [-10 + 0.354 * angle, 2.5 + 0.075 * (angle - 35)], 4.0 - 0.114 * (angle - 55)
    )
    into_street = -8.2 + 10 * np.log10(megahertz / width) + 20 * np.log10(roof - mobile) + orientation
    rise, wave = base - roof, wavelength(frequency)
    screens = np.where(
        built * rise**2 > wave * distance**2,  # the buildings run beyond the settled-field distance, equation (15)
        _settled_screens_db(megahertz, distance, rise, roof, spacing, metropolitan),
        _unsettled_screens_db(wave, distance, rise, spacing),
    )
    return free_space + np.maximum(0, into_street + screens)


def _settled_screens_db(
    megahertz: np.ndarray, distance: np.ndarray, rise: np.ndarray, roof: np.ndarray, spacing: np.ndarray, metro: bool
) -> np.ndarray:
    """Equations (17) to (21)."""
    high, depth = megahertz > 2000, np.minimum(rise, 0)
    base_gain = -18 * np.log10(1 + np.maximum(rise, 0))
    k_a = np.where((rise > 0) & high, 71.4, 54) - 0.8 * depth * np.minimum(distance / 500, 1)
    k_d = 18 - 15 * depth / roof
    k_f = np.where(high, -8, -4 + (1.5 if metro else 0.7) * (megahertz / 925 - 1))
    return base_gain + k_a + k_d * np.log10(distance / 1000) + k_f * np.log10(megahertz) - 9 * np.log10(spacing)


def _unsettled_screens_db(wave: np.ndarray, distance: np.ndarray, rise: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """Equations (22) to (25)."""
    clear = np.maximum(np.abs(rise), _LEVEL_WITH_ROOFS)
    theta, rho = -np.arctan(clear / spacing), np.hypot(clear, spacing)
    over = 2.35 * (clear / distance * np.sqrt(spacing / wave)) ** 0.9
    under = spacing / (2 * np.pi * distance) * np.sqrt(wave / rho) * (1 / theta - 1 / (2 * np.pi + theta))
    field = np.where(np.abs(rise) < _LEVEL_WITH_ROOFS, spacing / distance, np.where(rise > 0, over, under))
    return -20 * np.log10(np.abs(field))


def street_corner_db(
    frequency: ArrayLike,
    base_to_corner: ArrayLike,
    corner_to_mobile: ArrayLike,
    base_street_width: ArrayLike,
    mobile_street_width: ArrayLike,
    corner_angle_deg: ArrayLike = 90.0,
) -> np.ndarray:
    """No line of sight, round one corner with both antennas below the roofs: equations (26) to (30)."""
    x1, x2 = checks.positive("base_to_corner", base_to_corner), checks.positive("corner_to_mobile", corner_to_mobile)
    w1 = checks.positive("base_street_width", base_street_width)
    w2 = checks.positive("mobile_street_width", mobile_street_width)
    angle, model = checks.positive("corner_angle_deg", corner_angle_deg), "P.1411-3's street corner"
    warn_outside(model, "frequencies", frequencies(frequency) / 1e6, 800, 2000, "MHz")
    warn_outside(model, "distances", x1 + x2, 20, 5000)
    warn_outside(model, "corner angles", angle, 34.4, 180, "degrees")
    direct = free_space_db(frequency, x1 + x2)
    reflected = direct + x1 * x2 / (w1 * w2) * 3.86 / np.radians(angle) ** 3.5
    bend = 40 / (2 * np.pi) * (np.arctan(x2 / w2) + np.arctan(x1 / w1) - np.pi / 2)
    diffracted = direct + 10 * np.log10(x1 * x2 / (x1 + x2)) + 2 * bend - 0.1 * (90 - angle)
    return -10 * np.log10(10 ** (-reflected / 10) + 10 ** (-diffracted / 10))
