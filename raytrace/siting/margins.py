"""Noise, and the chance that fading takes a level below its threshold."""

import math

import numpy as np
from numpy.typing import ArrayLike

from raytrace._checks import real_number
from raytrace.channel import rice
from raytrace.errors import InputError

DEFAULT_NOISE_DBM = -94.0
"""Thermal noise in 20 MHz with a noise figure of 7 dB."""
_KT_MILLIWATTS = 1.380649e-23 * 290 * 1e3
_STEP_DB, _REACH_DB = 0.02, 200.0


def thermal_noise_dbm(bandwidth: float, noise_figure_db: float = 7.0) -> float:
    """kTB at 290 K, raised by the receiver's noise figure."""
    bandwidth = real_number(bandwidth, "bandwidth", "hertz", 1, 1e12)
    return 10 * math.log10(_KT_MILLIWATTS * bandwidth) + real_number(noise_figure_db, "noise_figure_db", "dB", 0, 100)


def outage_probability(margin_db: ArrayLike, *, sigma_db: float = 0.0, k_factor: float | None = None) -> np.ndarray:
    """The chance of falling below a threshold that lies `margin_db` under the predicted level.

    The local mean is log-normal about the prediction, with the deviation `sigma_db`. About that mean the signal fades
    with the linear Rice `k_factor`: 0 is Rayleigh fading, and None is no fast fading.
    """
    from scipy import ndimage, special

    margin, sigma = np.asarray(margin_db, float), real_number(sigma_db, "sigma_db", "dB", 0, 30)
    if k_factor is None:
        return special.ndtr(-margin / sigma) if sigma else np.heaviside(-margin, 0.0)
    k = real_number(k_factor, "k_factor", "linear units", 0, 1e4)

    def fast_outage(margins: np.ndarray) -> np.ndarray:
        # The distribution function is 1 to the last digit long before this bound, and is slow beyond it.
        return rice.cdf(10 ** (-np.maximum(margins, -20) / 10), k)

    if not sigma:
        return fast_outage(margin)
    table = np.arange(-_REACH_DB, _REACH_DB, _STEP_DB)
    smoothed = ndimage.gaussian_filter1d(fast_outage(table), sigma / _STEP_DB, mode="nearest", truncate=7)
    return np.interp(margin, table, np.minimum(smoothed, 1), left=1.0, right=0.0)


def fade_margin_db(outage: float, *, sigma_db: float = 0.0, k_factor: float | None = None) -> float:
    """The margin at which `outage_probability` is `outage`."""
    outage = real_number(outage, "outage", "parts of one", 1e-9, 0.999)
    if not sigma_db and k_factor is None:
        raise InputError("Nothing fades, so no margin follows. Give sigma_db, k_factor or both.")
    margins = np.arange(_REACH_DB, -_REACH_DB, -_STEP_DB)
    chances = outage_probability(margins, sigma_db=sigma_db, k_factor=k_factor)
    return float(np.interp(outage, np.maximum.accumulate(chances), margins))
