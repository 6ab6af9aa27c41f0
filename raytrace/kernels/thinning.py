"""Thinning a link's candidates to a quota, with chances that serve both its power and its delay spread."""

from typing import NamedTuple

from raytrace.kernels.draws import threshold
from raytrace.kernels.jit import Array, routine
from raytrace.kernels.roulette import emphasis

_MIN_VARIANCE = 0.25
"""Square metres: a spread of under 2 ns is not worth resolving."""


class Candidates(NamedTuple):
    values: Array
    """The power that each stands for, as far as is known yet."""
    lengths: Array
    draws: Array


@routine
def level_for(candidates: Candidates, count: int, quota: float, trust: float) -> float:
    """Raise the values of the first `count` by their emphasis, and return the `threshold` that keeps `quota`.

    Rough values are then raised to the power `trust`, below 1, so that none which is far too low is overlooked.
    """
    values, lengths = candidates.values, candidates.lengths
    total = mean = variance = 0.0
    for i in range(count):
        total, mean = total + values[i], mean + values[i] * lengths[i]
    if not total > 0.0:
        return 0.0
    mean /= total
    for i in range(count):
        variance += values[i] * (lengths[i] - mean) * (lengths[i] - mean)
    for i in range(count):
        values[i] *= emphasis(lengths[i], mean, variance / total + _MIN_VARIANCE)
        values[i] = values[i] if trust == 1.0 else values[i] ** trust
    return threshold(values, 0 * count, count, quota)
