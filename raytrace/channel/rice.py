"""Rice's distribution, for power `x` over its mean and a linear K-factor. Callers check their own arguments."""

import numpy as np
import scipy
from numpy.typing import ArrayLike


def cdf(x: np.ndarray, k: np.ndarray | float) -> np.ndarray:
    return scipy.special.chndtr(2 * (k + 1) * x, 2, 2 * k)


def quantile(probability: ArrayLike, k: np.ndarray) -> np.ndarray:
    return scipy.special.chndtrix(probability, 2, 2 * k) / (2 * (k + 1))


def log_density(x: np.ndarray, k: np.ndarray | float) -> np.ndarray:
    level, steady = np.sqrt((k + 1) * x), np.sqrt(k)
    return np.log((k + 1) * scipy.special.i0e(2 * level * steady)) - (level - steady) ** 2


def crossing_rate(x: np.ndarray, k: np.ndarray, max_doppler: np.ndarray) -> np.ndarray:
    """For scattering from all round, and a steady part with no Doppler shift."""
    return max_doppler * np.sqrt(2 * np.pi * x / (k + 1)) * np.exp(log_density(x, k))
