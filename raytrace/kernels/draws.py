"""Random draws that belong to what they decide, so that no batch, order or thread can change them."""

import numpy as np

from raytrace.kernels.jit import Array, inlined, routine

GOLDEN = 0.6180339887498949
"""Steps of this size round a circle are spread more evenly than any other."""
_THRESHOLD_STEPS, _THRESHOLD_SETTLED = 40, 0.999
"""The threshold falls to its value within a few steps unless the values span hundreds of decibels."""


@inlined
def scramble(state: np.uint64) -> np.uint64:
    """The SplitMix64 step: each state gives an unrelated next one."""
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def extended(key: np.uint64, surface: int) -> np.uint64:
    """The key of a sequence with one more member."""
    return scramble(key + np.uint64(surface + 1) * np.uint64(0xD1342543DE82EF95))


@inlined
def uniform(key: np.uint64, seed: np.uint64) -> float:
    """The number from 0 to 1 that a seed gives to a key."""
    return np.int64(scramble(key ^ seed) >> np.uint64(11)) * 2.0**-53


@routine
def threshold(values: Array, first: int, last: int, count: float) -> float:
    """The level τ at which chances of min(1, value/τ) keep `count` of values[first:last]. Zero keeps them all."""
    candidates = 0
    for i in range(first, last):
        candidates += values[i] > 0.0
    if candidates <= count:
        return 0.0
    level = np.inf
    for _ in range(_THRESHOLD_STEPS):
        rest, sure = 0.0, 0
        for i in range(first, last):
            sure += values[i] >= level
            rest += values[i] if values[i] < level else 0.0
        before, level = level, rest / (count - sure)
        if level >= _THRESHOLD_SETTLED * before or level == 0.0:
            break
    return level


@inlined
def chance_of(value: float, level: float) -> float:
    """Of keeping a value at a `threshold`."""
    return 1.0 if value >= level else value / level
