"""Measured delay spreads and profiles of a furnished flat, against the tracer's with nothing fitted.

A part of accuracy.py.
"""

import csv
from pathlib import Path

import numpy as np

import raytrace as rt
from raytrace.calibration.links import traced
from raytrace.calibration.validation import assign_folds
from raytrace.channel import taps

BANDWIDTH, RANGE_DB, ABOVE_NOISE_DB, EARLIEST = 500e6, 20.0, 3.0, -3e-9
PEAK_LAG = 1.5e-9
"""The chip marks a path on its leading edge, half a pulse before its peak."""
DETECTED_DB = 25.0
"""Delays count from the first path that is within this of the strongest."""
BIN_TAPS = 4
# Each row's label, whether it has the furniture, and its options.
VARIANTS = (
    ("Tracer, defaults", False, {}),
    ("With scattering", False, {"scattering": True}),
    ("With one diffraction", False, {"max_diffractions": 1}),
    ("With the drawn furniture", True, {}),
)


def column(path, name):
    with open(path, newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def furnished(plan, path):
    """Each drawn piece as a hollow box of 18 mm chipboard, or of metal if it has mirrors."""
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    for piece in dict.fromkeys(row["object_id"] for row in rows):
        sides = [row for row in rows if row["object_id"] == piece]
        outline = [(float(side["x1"]), float(side["y1"])) for side in sides]
        plan = plan.with_box(
            outline, float(sides[0]["z_top"]), "metal" if "mirror" in sides[0]["material"] else "chipboard"
        )
    return plan


def profiles(plan, survey, delays, **options):
    """(links, delays): each path's power, spread by the pulse of a Hann-windowed band."""
    lag = 50e-9
    time, response = taps.impulse_response(
        np.zeros(1, int), np.array([lag]), np.ones(1, complex), 1, 4e9, BANDWIDTH, 16, "hann"
    )
    pulse, found = np.abs(response[0]) ** 2, np.zeros((len(survey), len(delays)))
    for rows, receivers, paths in traced(plan, survey, **options):
        for row, receiver in zip(rows, receivers, strict=True):
            own = paths.receiver == receiver
            power, delay = np.abs(paths.gain[own]) ** 2, paths.delay[own]
            peaks = delay - delay[power >= power.max() * 10 ** (-DETECTED_DB / 10)].min() + PEAK_LAG
            found[row] = np.interp(delays[:, None] - peaks, time - lag, pulse, 0, 0) @ power
    return found / found.max(axis=1, keepdims=True)


def spreads(power, delays, range_db):
    kept = power * (power >= 10 ** (-range_db[:, None] / 10)) * (delays > EARLIEST)
    mean = kept @ delays / kept.sum(axis=1)
    return np.sqrt(kept @ delays**2 / kept.sum(axis=1) - mean**2)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def profile_error_db(simulated, measured, range_db):
    """Between profiles of equal energy, in bins of a few taps, wherever either is within the measured one's range."""
    shape = len(measured), -1, BIN_TAPS
    ours, theirs = (
        power.reshape(shape).sum(axis=2) / power.sum(axis=1, keepdims=True) for power in (simulated, measured)
    )
    least = theirs.max(axis=1, keepdims=True) * 10 ** (-range_db[:, None] / 10)
    return rms(10 * np.log10(np.maximum(ours, least) / np.maximum(theirs, least))[(theirs > least) | (ours > least)])


def held_out_line(x, y, fold):
    line = np.empty(len(y))
    for number in np.unique(fold):
        line[fold == number] = np.polyval(np.polyfit(x[fold != number], y[fold != number], 1), x[fold == number])
    return line


def rows(folder: Path):
    """A table of errors in delay spread, and in the profile."""
    links = folder / "links.csv"
    plan, survey = rt.load_plan(folder / "walls.csv"), rt.load_survey(links)
    measured = np.array(column(links, "rms_delay_spread_ns"), float)
    range_db = np.minimum(RANGE_DB, np.array(column(links, "peak_to_noise_db"), float) - ABOVE_NOISE_DB)
    table = np.genfromtxt(folder / "pdp_db.csv", delimiter=",", names=True)
    delays = table["excess_delay_ns"] * 1e-9
    power = 10 ** (np.array([table[f"link{number}"] for number in column(links, "link_id")]) / 10)
    power = np.maximum(power - power[:, delays < 2 * EARLIEST].mean(axis=1, keepdims=True), 0)

    fold, distance = assign_folds(survey), np.linalg.norm(survey.rx - survey.tx, axis=1)
    line = held_out_line(distance, measured, fold)
    yield (
        "A line in distance, held out",
        rms(line - measured),
        np.mean(line - measured),
        np.corrcoef(line, measured)[0, 1],
        None,
    )
    for label, with_furniture, options in VARIANTS:
        simulated = profiles(
            furnished(plan, folder / "furniture.csv") if with_furniture else plan, survey, delays, **options
        )
        spread = 1e9 * spreads(simulated, delays, range_db)
        yield (
            label,
            rms(spread - measured),
            np.mean(spread - measured),
            np.corrcoef(spread, measured)[0, 1],
            profile_error_db(simulated, power, range_db),
        )
