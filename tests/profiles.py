"""Comparing links with reference power delay profiles, each a mean over a small box in bins of 5 ns."""

import numpy as np

import raytrace as rt

BIN, BOX = 5e-9, (0.5, 0.5, 0.6)
# Eight points that take each eighth of each side once.
OFFSETS = ((np.arange(8)[:, None] * [1, 3, 5] + [0, 1, 3]) % 8 + 0.5) / 8 * BOX - np.divide(BOX, 2)


def load_profiles(folder, name, every=1):
    """The plan, the frequency, the transmitter, (places, 8, 3) points, and (places, bins) gains."""
    table = np.loadtxt(folder / f"{name}.profiles.csv", delimiter=",", skiprows=1)[::every]
    plan = rt.load_plan(folder / f"{name}.plan.json")
    return plan, table[0, 0], tuple(table[0, 1:4]), table[:, None, 4:7] + OFFSETS, table[:, 7:]


def binned(receiver, delay, power, shape):
    """The mean profile of each place, from the paths to its points."""
    profiles, bins = np.zeros(shape), (delay / BIN).astype(int)
    inside = bins < shape[1]
    np.add.at(profiles, (receiver[inside] // len(OFFSETS), bins[inside]), power[inside] / len(OFFSETS))
    return profiles


def _spread(profiles):
    weights = profiles * (profiles >= profiles.max(axis=1, keepdims=True) / 1000) + 1e-300
    weights, bins = weights / weights.sum(axis=1, keepdims=True), np.arange(profiles.shape[1])
    return np.sqrt((weights * (bins - (weights @ bins)[:, None]) ** 2).sum(axis=1))


def errors(found, expected):
    """For each place: the excess power in dB, and the relative excess in delay spread within 30 dB of the peak."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(found.sum(axis=1) / expected.sum(axis=1)), _spread(found) / _spread(expected) - 1


def compare_profiles(folder, name, every=1):
    plan, frequency, tx, points, expected = load_profiles(folder, name, every)
    paths = rt.Scene(plan, frequency).paths(tx, points.reshape(-1, 3))
    return errors(binned(paths.receiver, paths.delay, np.abs(paths.gain) ** 2, expected.shape), expected)
