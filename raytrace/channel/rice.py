"""Rice's distribution, for power `x` over its mean and a linear K-factor. Callers check their own arguments."""

import numpy as np
from numpy.typing import ArrayLike


def cdf(x: np.ndarray, k: np.ndarray | float) -> np.ndarray:
    from scipy.special import chndtr

    return chndtr(2 * (k + 1) * x, 2, 2 * k)


def quantile(probability: ArrayLike, k: np.ndarray) -> np.ndarray:
    from scipy.special import chndtrix

    return chndtrix(probability, 2, 2 * k) / (2 * (k + 1))


def log_density(x: np.ndarray, k: np.ndarray | float) -> np.ndarray:
    from scipy.special import i0e

    level, steady = np.sqrt((k + 1) * x), np.sqrt(k)
    return np.log((k + 1) * i0e(2 * level * steady)) - (level - steady) ** 2


def crossing_rate(x: np.ndarray, k: np.ndarray, max_doppler: np.ndarray) -> np.ndarray:
    """For scattering from all round, and a steady part with no Doppler shift."""
    return max_doppler * np.sqrt(2 * np.pi * x / (k + 1)) * np.exp(log_density(x, k))
