"""The simple models that a calibration has to beat, fitted by least squares with an offset for each transmitter."""

import numpy as np

from raytrace.calibration.survey import Survey
from raytrace.kernels.jit import Array

_NEAREST = 0.1


def _fitted(survey: Survey, columns: Array, train: Array) -> Array:
    """A prediction for every row. A transmitter with no training row gets the mean offset."""
    rows = train & survey.heard
    tx = np.unique(survey.tx_id, return_inverse=True)[1]
    table = np.column_stack([survey.rssi_dbm, columns])
    counts = np.bincount(tx[rows], minlength=tx.max() + 1)
    sums = np.column_stack([np.bincount(tx[rows], column, len(counts)) for column in table[rows].T])
    means = sums / np.maximum(counts, 1)[:, None]
    means[counts == 0] = means[counts > 0].mean(axis=0)
    centred = table - means[tx]
    return means[tx, 0] + centred[:, 1:] @ np.linalg.lstsq(centred[rows, 1:], centred[rows, 0], rcond=1e-9)[0]


def _log_distances(survey: Survey) -> Array:
    return np.log10(np.maximum(np.linalg.norm(survey.rx - survey.tx, axis=1), _NEAREST))


def log_distance(survey: Survey, train: Array) -> Array:
    """One exponent."""
    return _fitted(survey, _log_distances(survey), train)


def multi_wall(survey: Survey, obstacles: Array, train: Array) -> Array:
    """One exponent, one loss for each wall on the straight line, and one for each floor."""
    return _fitted(survey, np.column_stack([_log_distances(survey), obstacles]), train)
