"""P.1411-3 sections 6 and 10: delay spread, delay profile and fading depth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks, channel
from raytrace.channel import Taps
from raytrace.channel.response import MAX_BINS
from raytrace.errors import InputError
from raytrace.models.p1411.measurements import Normal
from raytrace.models.validity import Seed, band_name, frequencies, ghz, nearest_band, warn_outside
from raytrace.units import SPEED_OF_LIGHT, format_frequency

#: Table 9: percentile -> r.m.s. delay spread in a suburb at 5.2 GHz; antennas at 20 and 2.8 m, 100 to 1000 m apart.
SUBURBAN_DELAY_SPREAD = {50: 189e-9, 95: 577e-9}
#: Section 6.1: the range of Rice K in dB, by when energy arrives, in a canyon with line of sight at 2.5 GHz.
CANYON_K_FACTOR_DB = {"first 40 ns": (6.0, 9.0), "later": (-math.inf, 3.0)}
# Table 8: (area, band, mobile height) -> C_a, gamma_a, C_sigma, gamma_sigma. The base is 6 m high at 2.5 GHz, else 4 m.
_TABLE_8 = {
    ("urban", ghz(2.5), 3.0): (55, 0.27, 12, 0.32),
    ("urban", ghz(3.35, 15.75), 2.7): (23, 0.26, 5.5, 0.35),
    ("urban", ghz(3.35, 15.75), 1.6): (10, 0.51, 6.1, 0.39),
    ("urban", ghz(3.35, 8.45), 0.5): (10, 0.51, 6.1, 0.39),
    ("residential", ghz(3.35), 2.7): (2.1, 0.53, 0.54, 0.77),
    ("residential", ghz(3.35, 15.75), 1.6): (5.9, 0.32, 2.0, 0.48),
}
_WIDEST = 1e11  # bandwidth times path-length difference, Hz m
_DRAWS = 100_000


def canyon_delay_spread(frequency: float, distance: ArrayLike, area: str, mobile_height: float) -> Normal:
    """Equations (31) and (32) with Table 8: the r.m.s. delay spread with line of sight, in seconds. Form unchecked."""
    frequency, distance = float(frequencies(frequency)), checks.positive("distance", distance)
    area, height = (
        checks.choose("area", area, ("urban", "residential")),
        checks.positive("mobile_height", mobile_height),
    )
    rows = {band: row for (kind, band, at), row in _TABLE_8.items() if kind == area and abs(at - height) < 1e-6}
    band = nearest_band("P.1411-3 Table 8", frequency, rows)
    if band is None:
        known = "; ".join(f"{kind}, {band_name(band)}, mobile at {at} m" for kind, band, at in _TABLE_8)
        raise InputError(
            f"P.1411-3 Table 8 has no row for {area}, {format_frequency(frequency)}, mobile at {mobile_height} m. "
            f"Choose from: {known}."
        )
    warn_outside("P.1411-3 Table 8", "distances", distance, 50, 400)
    c_mean, mean_power, c_sigma, sigma_power = rows[band]
    return Normal(c_mean * distance**mean_power / 1e9, c_sigma * distance**sigma_power / 1e9)


def canyon_delay_profile(spread: float, resolution: float = 10e-9, threshold_db: float = 30) -> Taps:
    """Equations (33) and (34): the mean line-of-sight profile at 2.5 GHz, relative to its peak. Unchecked.

    The curve levels off at -50 dB, so it is cut at `threshold_db`. Its own delay spread is less than `spread`.
    """
    decay = 4 * float(checks.positive("spread", spread)) + 266e-9
    depth, step = checks.positive("threshold_db", threshold_db), float(checks.positive("resolution", resolution))
    checks.require("threshold_db", depth, depth < 50, "less than 50 dB, at which the profile levels off")
    samples = int(-decay * math.log1p(-depth / 50) / step) + 1
    if samples > MAX_BINS:
        raise InputError(f"The profile would have {samples:,} samples. Give the spread and the resolution in seconds.")
    delay = step * np.arange(samples)
    return Taps.from_power(delay, 10 ** (5 * np.expm1(-delay / decay)), sampled=True)


def rooftop_delay_spread(path_loss_db: ArrayLike) -> np.ndarray:
    """Equation (35): the median r.m.s. delay spread in high-rise macro-cells near 2 GHz, in seconds. Form unchecked."""
    return np.exp(0.038 * checks.positive("path_loss_db", path_loss_db) + 2.3) / 1e9


def path_length_difference(taps: Taps, line_of_sight: bool) -> float:
    """Section 10's greatest difference in path length, over paths within 20 dB of the strongest indirect one."""
    paths = taps.above()
    indirect = Taps(paths.delay[int(line_of_sight) :], paths.gain[int(line_of_sight) :]).above(20)
    if not len(indirect):
        return 0.0 if len(paths) else math.nan
    return SPEED_OF_LIGHT * float(indirect.delay[-1] - (paths if line_of_sight else indirect).delay[0])


def fading_depth_db(
    bandwidth: ArrayLike, length_difference: ArrayLike, direct_ratio_db: ArrayLike = -math.inf, *, seed: Seed = 0
) -> np.ndarray:
    """Section 10: the median less the 1% level of the power in a band, simulated to about 0.15 dB.

    Rayleigh-fading indirect paths fill `length_difference` evenly, after a direct path whose power is
    `direct_ratio_db` above their sum. This stands in for Figure 5, with which it could not be compared.
    """
    product = checks.non_negative("bandwidth", bandwidth) * checks.non_negative("length_difference", length_difference)
    checks.require("bandwidth * length_difference", product, product <= _WIDEST, f"at most {_WIDEST:g} Hz m")
    ratio = checks.real("direct_ratio_db", direct_ratio_db)
    checks.require("direct_ratio_db", ratio, ratio < 300, "decibels, or -inf for no direct path")
    stream = int(np.random.default_rng(seed).integers(2**63))  # shared by all points, so that curves are smooth
    return np.vectorize(_simulated_depth_db, otypes=[float])(product / SPEED_OF_LIGHT, 10 ** (ratio / 10), stream)[()]


def _simulated_depth_db(cycles: float, ratio: float, stream: int) -> float:
    """`cycles` is bandwidth times delay span. The band's power is a sum over independent eigenmodes."""
    nodes, weights = np.polynomial.legendre.leggauss(int(2 * cycles) + 16)
    tone, root = nodes * cycles / 2, np.sqrt(weights / 2)
    variances, modes = np.linalg.eigh(root[:, None] * np.sinc(tone[:, None] - tone) * root)
    # Delay is counted from the middle of the span, so the direct path is half a span early.
    steady = np.abs(math.sqrt(ratio) * (root * np.exp(1j * np.pi * tone)) @ modes)
    rng, fades = np.random.default_rng(stream), variances > 1e-9
    power = np.full(_DRAWS, np.sum(steady[~fades] ** 2))
    for variance, mean in zip(variances[fades][::-1], steady[fades][::-1], strict=True):
        in_phase, quadrature = rng.normal(0, math.sqrt(variance / 2), (2, _DRAWS))
        power += (mean + in_phase) ** 2 + quadrature**2
    return float(channel.fading_depth_db(power))
