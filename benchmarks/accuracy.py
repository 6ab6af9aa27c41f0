"""Error against measurements in four real buildings: the tables of docs/accuracy.md.

    python benchmarks/accuracy.py FOLDER [--only calibrated,uncalibrated,floors,delay] [--sites ...] [--refit] [--write]

FOLDER holds one folder a site, each with walls.csv and links.csv. `--refit` calibrates and traces each fold from
nothing, in place of sharing one trace. `--write` puts the tables into the page. The exit status is 1 if a target is
missed.
"""

import argparse
import re
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import accuracy_delay
import accuracy_floors
import numpy as np

import raytrace as rt
from raytrace._io.files import atomic_path
from raytrace.calibration import baselines, links
from raytrace.calibration.validation import MODELS, Validation, assign_folds, train_and_test

PAGE = Path(__file__).parents[1] / "docs" / "accuracy.md"
# Each site's name, and the most error allowed on held-out positions.
SITES = {"auckland_tower_l8": ("Auckland", 5.6), "warsaw_flat_ble": ("Warsaw BLE", 3.25), "sod_hcxy": ("HCXY", 6.5)}
IMPROVEMENT_BY_BLOCKS, DELAY_TARGET_NS = 0.1, 2.71
SPLITS = {"Positions": ("position", None), "Blocks": ("blocks", None), "20 points": ("position", 20)}
WALLS = ("default", "brick", "concrete", "lightweight concrete", "stud wall")
MAPPED_TRANSMITTERS, CLUTTER_DB_PER_M = 6, 0.2


def table(headings, rows):
    def cell(value):
        return "" if value is None else value if isinstance(value, str) else f"{value:.2f}"

    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def opened(folder, **options):
    return rt.load_plan(folder / "walls.csv", **options), rt.load_survey(folder / "links.csv")


def refitted(plan, survey, split, points):
    """What `cross_validate` does, with nothing shared between folds."""
    fold, obstacles = assign_folds(survey, split), links.obstacles(plan, survey)
    predicted = {model: np.empty(len(survey)) for model in MODELS}
    for train, test in train_and_test(survey, fold, points):
        fit, unread = rt.calibrate(plan, survey[train]), replace(survey[test], rssi_dbm=np.nan)
        predicted["traced"][test], predicted["corrected"][test] = (
            fit.predict(unread, spatial=False),
            fit.predict(unread),
        )
        predicted["log_distance"][test] = baselines.log_distance(survey, train)[test]
        predicted["multi_wall"][test] = baselines.multi_wall(survey, obstacles, train)[test]
    return Validation(survey, split, fold, predicted)


def calibrated(folders, missed, refit):
    rows = []
    for folder in folders:
        (plan, survey), (name, most) = opened(folder), SITES[folder.name]
        start = time.process_time()
        fit = rt.calibrate(plan, survey)
        fitted = time.process_time()
        fit.predict(survey, spatial=False)
        ratio = (fitted - start) / (time.process_time() - fitted)
        print(f"{name}: a fit takes {fitted - start:.1f} s of CPU, {ratio:.1f} traces of the survey", file=sys.stderr)
        for label, (split, points) in SPLITS.items():
            errors = (
                refitted(plan, survey, split, points) if refit else fit.cross_validate(split, points=points)
            ).rms_db
            improvement = 1 - errors["corrected"] / errors["multi_wall"]
            rows.append([name, label, *errors.values(), f"{improvement:.0%}"])
            if (label == "Positions" and errors["corrected"] > most) or (
                label == "Blocks" and improvement < IMPROVEMENT_BY_BLOCKS
            ):
                missed.append(f"{name}, {label}")
    return table(["Site", "Split", "Log-distance", "Multi-wall", "Fitted plan", "With correction", "Improvement"], rows)


def scatter_db(survey, gain_db):
    """The r.m.s. error after each transmitter's mean error is removed."""
    errors = survey.rssi_dbm - gain_db
    return float(np.sqrt(sum(np.var(errors[rows]) * len(rows) for rows in links.members(survey.tx_id)) / len(survey)))


def mapped_db(plan, survey, library="p1238", **options):
    """From the cell of a map that holds each receiver."""
    gain = np.empty(len(survey))
    for rows in links.members(survey.tx_id):
        scene, rx = rt.Scene(plan, survey.frequency[rows[0]], library=library), survey.rx[rows]
        bounds = (*(rx.min(axis=0)[:2] - 0.5), *(rx.max(axis=0)[:2] + 0.5))
        found = scene.coverage(rt.Transmitter(survey.tx[rows[0]]), rx[0, 2], 0.5, bounds, **options)
        gain[rows] = -found.path_loss_db[
            0, np.abs(rx[:, 1:2] - found.y).argmin(1), np.abs(rx[:, :1] - found.x).argmin(1)
        ]
    return gain


def uncalibrated_errors(folder):
    plan, survey = opened(folder)
    names = np.unique(survey.tx_id)
    survey = survey[np.isin(survey.tx_id, names[:: max(1, len(names) // MAPPED_TRANSMITTERS)][:MAPPED_TRANSMITTERS])]
    everything = np.ones(len(survey), bool)
    yield "Log-distance, fitted to these links", scatter_db(survey, baselines.log_distance(survey, everything))
    yield "Default map", scatter_db(survey, mapped_db(plan, survey))
    yield "With scattering", scatter_db(survey, mapped_db(plan, survey, scattering=True))
    yield "With one diffraction", scatter_db(survey, mapped_db(plan, survey, max_diffractions=1))
    yield "With the P.2040 library", scatter_db(survey, mapped_db(plan, survey, "p2040"))
    cluttered = plan.with_clutter(plan.slabs[0].outline, CLUTTER_DB_PER_M, height=plan.storeys[0].height)
    yield f"With clutter of {CLUTTER_DB_PER_M} dB/m", scatter_db(survey, mapped_db(cluttered, survey))
    for material in WALLS:
        alike = replace(plan, walls=tuple(replace(wall, material=material) for wall in plan.walls))
        yield f"Every wall as `{material}`", scatter_db(survey, mapped_db(alike, survey))


def uncalibrated(folders):
    columns = [dict(uncalibrated_errors(folder)) for folder in folders]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return table(["Map", *(SITES[folder.name][0] for folder in folders)], rows)


def delay(folder, missed):
    rows = list(accuracy_delay.rows(folder))
    if rows[1][1] >= DELAY_TARGET_NS:
        missed.append("delay spread")
    return table(["Model", "Error (ns r.m.s.)", "Bias (ns)", "Correlation", "Profile error (dB r.m.s.)"], rows)


def write(section, text):
    pattern = re.compile(rf"(<!-- table: {section} -->\n)(\|.*\n)*")
    page = pattern.sub(lambda match: f"{match[1]}{text}\n", PAGE.read_text(encoding="utf-8"))
    with atomic_path(PAGE) as partial:
        partial.write_text(page, encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="calibrated,uncalibrated,floors,delay")
    parser.add_argument("--sites", nargs="+", choices=SITES, default=list(SITES))
    parser.add_argument("--refit", action="store_true")
    parser.add_argument("--write", action="store_true")
    given, missed = parser.parse_args(), []
    folders = [given.folder / site for site in given.sites]
    sections = {
        "calibrated": lambda: calibrated(folders, missed, given.refit),
        "uncalibrated": lambda: uncalibrated(folders),
        "floors": lambda: table(accuracy_floors.HEADINGS, accuracy_floors.rows(given.folder / "auckland_tower_l8")),
        "delay": lambda: delay(given.folder / "warsaw_flat_uwb", missed),
    }
    if unknown := set(given.only.split(",")) - sections.keys():
        parser.error(f"there is no section {unknown.pop()!r}; choose among {', '.join(sections)}")
    warnings.simplefilter("once", rt.LimitWarning)
    for section in given.only.split(","):
        text = sections[section]()
        print(f"{text}\n", flush=True)
        if given.write:
            write(section, text)
    if missed:
        sys.exit(f"Targets missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
