"""The path lists, maps and exact diffraction field of tests/reference."""

import csv
import json
from functools import cache

import numpy as np
import pytest
import shapely
from small_plans import REFERENCE, decibels, field, free_space, reference_plan, rows_of, trace, unmatched

import raytrace as rt

CASES = ["room", "office", "storeys"]
MAPS = {"office": ((21.3, 6.1, 2.5), 1.2, (0, 0, 60, 24)), "storeys": ((6.4, 6.3, 2.4), 4.2, (0, 0, 25, 12))}
REFERENCE_ERROR_DB = 0.2


def compare_paths(name, method):
    case = json.loads((REFERENCE / f"{name}.case.json").read_text())
    with (REFERENCE / f"{name}.paths.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    listed = [(int(rx), kinds, float(ns) * 1e-9, complex(float(re), float(im))) for rx, ns, re, im, kinds in rows]
    paths = trace(
        reference_plan(name), case["tx"], case["rx"], case["polarization"], case["frequency"],
        method=method, max_interactions=case["max_interactions"],
    )  # fmt: skip
    assert paths.complete
    missing, extra = unmatched(listed, rows_of(paths), seconds=1e-12, relative=0.01, absolute=1e-8)
    return listed, [row for row in missing if abs(row[3]) >= 1e-9], extra


@pytest.mark.parametrize("name", CASES)
def test_the_image_method_finds_every_listed_path_and_no_other(name):
    _, missing, extra = compare_paths(name, "image")
    assert (missing, extra) == ([], [])


@pytest.mark.parametrize("name", CASES)
def test_launched_rays_find_nearly_every_listed_path_and_no_other(name):
    listed, missing, extra = compare_paths(name, "launch")
    assert extra == []
    assert len(missing) < 0.02 * len(listed)


@cache
def map_of(name, seed=0, accuracy_db=None):
    """The map's loss at the listed cells that no wall passes through, the reference's, and its stated error."""
    tx, height, bounds = MAPS[name]
    scene = rt.Scene(reference_plan(name), 5.2e9)
    coverage = scene.coverage(rt.Transmitter(tx), height, 0.5, bounds, seed=seed, accuracy_db=accuracy_db)
    x, y, listed = np.loadtxt(REFERENCE / f"{name}.map.csv", delimiter=",", skiprows=1).T
    # The reference averages both sides of such a wall.
    (storey,) = (each for each in scene.plan.storeys if each.floor < height < each.ceiling)
    walls = shapely.MultiLineString([(w.start, w.end) for w in scene.plan.walls if storey.holds(w.bottom, w.top)])
    whole = ~shapely.intersects(walls, shapely.box(x - 0.2499, y - 0.2499, x + 0.2499, y + 0.2499))
    x, y, listed = x[whole], y[whole], listed[whole]
    return coverage.path_loss_db[0, (y / 0.5).astype(int), (x / 0.5).astype(int)], listed, coverage.error_db[0]


def rms(differences):
    return np.sqrt(np.mean(np.clip(differences, -20, 20) ** 2))


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("name", MAPS)
def test_a_default_map_is_within_1_db_of_the_converged_one(name, seed):
    found, listed, _ = map_of(name, seed)
    assert rms(found - listed) < 1.0


@pytest.mark.parametrize("name", MAPS)
def test_a_maps_estimated_error_is_its_spread_over_seeds(name):
    losses, _, estimates = zip(*(map_of(name, seed) for seed in range(3)), strict=True)
    spread = np.sqrt(np.var(losses, axis=0, ddof=1).mean())
    assert 0.5 < spread / np.mean(estimates) < 1.3


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.slow
def test_a_finer_accuracy_is_met_and_has_no_bias(name):
    found, listed, estimate = map_of(name, accuracy_db=0.3)
    assert estimate <= 0.3
    assert rms(found - listed) < 1.3 * np.hypot(0.3, REFERENCE_ERROR_DB)
    assert abs(np.median(found - listed)) < 0.15


@pytest.mark.parametrize("polarization", ["V", "H"])
def test_the_field_around_a_metal_corner_is_the_exact_series(polarization):
    table = np.genfromtxt(REFERENCE / "corner.field.csv", delimiter=",", names=True)
    tx = (table["tx_x"][0], table["tx_y"][0], 0)
    points = np.column_stack([table["rx_x"], table["rx_y"], np.zeros(len(table))])
    paths = trace(
        reference_plan("corner"), tx, points, polarization, table["frequency_hz"][0],
        max_interactions=1, max_diffractions=1,
    )  # fmt: skip
    relative = decibels(field(paths) / free_space(np.linalg.norm(points - tx, axis=1)))
    np.testing.assert_allclose(relative, table[f"{polarization.lower()}_db"], atol=0.3)
