"""How hard a sampled search tries for each receiver.

A receiver has four efforts: how many beams it takes and how many paths it keeps, specular and turning. They rise until
its own estimate of its error is small enough, and by no more than that needs, so the sample changes little as an end
moves.
"""

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.tracing.links.error import BEAMS, DB, TURNING_BEAMS, Variances

DEFAULT_ACCURACY_DB = 0.5
MAX_EFFORT = 400.0
MIN_SPREAD = 0.6
"""Metres: a delay spread under 2 ns is found only as closely as one of 2 ns."""

_MARGIN = 0.8
"""The estimated error is brought down to this share of the accuracy, since the estimate is uncertain too."""
_SPREAD_A_DB, _EFFORT_FOR_SPREAD = 0.24, 4.0
"""The delay spread is found to 12% at the default accuracy, as far as so much more effort does it."""
_ROUGH_DB = 1.0
"""A search that is asked for less than this is after power alone."""
_MIN_SAMPLES, _EFFORT_FOR_DARK = 10.0, 16.0
"""A receiver that is far darker than its walls may have missed its main path. It takes up to so many times more beams,
until one of them is a small part of its power: a tenth at the default accuracy."""
_COSTS = np.array([2.0, 0.5, 2.0, 1.0])
"""Of a unit of each effort, roughly."""
_SHARED = np.array([2.0, 1.0, 1.0, 1.0])
"""Neighbouring receivers share the error of the transmitter's beams, so it does not average out, and counts more."""
_USUAL_ROUTES = 200.0
"""Where more beams than this pass a receiver at unit effort, they cost more in proportion."""
_OVERSHOOT, _LARGEST_STEP = 1.3, 4.0
"""A step is a little larger than seems needed, so that few are taken. One heavy sample can overstate the need."""


def first_effort(accuracy_db: float) -> float:
    return min((DEFAULT_ACCURACY_DB / accuracy_db) ** 2, 1.0)


def _factors(variances: Array, costs: Array, goal: float) -> Array:
    """(links, 4): the cheapest factors on the efforts for which the variances add up to `goal`."""
    worth, rising = np.sqrt(variances / costs), variances > 0
    for _ in _COSTS:
        left = np.maximum(goal - (variances * ~rising).sum(axis=1), 1e-3 * goal)
        factors = worth * ((worth * costs * rising).sum(axis=1) / left)[:, None]
        rising &= factors > 1
    return np.where(rising & (variances.sum(axis=1) > goal)[:, None], factors, 1.0)


def raised(
    efforts: Array, variances: Variances, beam_share: Array, routes: Array, accuracy_db: float, most_beams: float
) -> Array:
    """The next efforts (links, 4): the same ones where a link is done.

    `beam_share` is what one beam is expected to bring, as a share of the power that was found, and `routes` is the
    number of beams that came.
    """
    goal, usual = _MARGIN * accuracy_db, (DEFAULT_ACCURACY_DB / accuracy_db) ** 2
    darkness, wanted, costs = np.ones_like(efforts), efforts.copy(), _COSTS * efforts
    costs[:, BEAMS] = _COSTS[BEAMS] * np.maximum(efforts[:, BEAMS], routes / _USUAL_ROUTES)
    darkness[:, BEAMS] = np.maximum(_MIN_SAMPLES * first_effort(accuracy_db) * beam_share, 1)
    for factors, most in (
        (_factors(variances.power * _SHARED, costs, (goal / DB) ** 2), MAX_EFFORT),
        (
            _factors(variances.spread, costs, (_SPREAD_A_DB * goal) ** 2),
            _EFFORT_FOR_SPREAD * usual * (accuracy_db <= _ROUGH_DB),
        ),
        (darkness, _EFFORT_FOR_DARK * first_effort(accuracy_db)),
    ):
        steps = np.minimum(factors**_OVERSHOOT, _LARGEST_STEP)
        wanted = np.maximum(wanted, np.minimum(efforts * steps, min(most, MAX_EFFORT)))
    wanted[:, [BEAMS, TURNING_BEAMS]] = np.minimum(wanted[:, [BEAMS, TURNING_BEAMS]], most_beams)
    return wanted
