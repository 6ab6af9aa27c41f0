"""Random plans, beside a tracer that tries every sequence of surfaces."""

import brute_force
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from small_plans import FREQUENCY, rectangle, rows_of, trace, unmatched

import raytrace as rt
from raytrace.materials import Layer, Material

SUBSTANCES = {"dense": 5.2 - 0.6j, "light": 2.7 - 0.1j, "clear": 6.3 - 0.05j}
LAYERS = {
    "solid": [("dense", 0.15)],
    "board": [("light", 0.03)],
    "faced": [("clear", 0.01), ("light", 0.05), ("dense", 0.04)],
}
MATERIALS = {name: Material(permittivity=eta) for name, eta in SUBSTANCES.items()} | {
    name: Material(layers=tuple(Layer(*layer) for layer in layers)) for name, layers in LAYERS.items()
}
BUILD_UPS = {name: [(SUBSTANCES[part], depth) for part, depth in layers] for name, layers in LAYERS.items()}


def random_wall(random):
    middle, angle, length = random.uniform(1, 7, 2), random.uniform(0, 2 * np.pi), random.uniform(3, 10)
    half = length / 2 * np.array([np.cos(angle), np.sin(angle)])
    bottom, top = [(0, 3), (0, 6), (3, 6), (0, random.uniform(1, 2.5)), (random.uniform(0.5, 2), 3)][random.integers(5)]
    openings = []
    for start in (0.05, 0.55)[: random.integers(3)]:
        low, high = bottom + (top - bottom) * np.array([random.choice([0, 0.3]), random.uniform(0.5, 1)])
        filling = [None, *LAYERS][random.integers(4)]
        openings.append(rt.Opening(start * length, random.uniform(0.1, 0.4) * length, low, high, filling))
    return rt.Wall(middle - half, middle + half, bottom, top, random.choice(list(LAYERS)), openings=openings)


def random_slab(random, z):
    def star(nearest, farthest):
        angles = (np.arange(6) + random.uniform(0, 0.8, 6)) * np.pi / 3
        return 4 + random.uniform(nearest, farthest, (6, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])

    outline = star(3, 7) if random.random() < 0.6 else rectangle(-1, -1, 9, 9)
    holes = [star(0.7, 1.7)] if random.random() < 0.5 else []
    if z % 3:
        outline, holes = star(0.8, 2) + random.uniform(-2, 2, 2), []
    return rt.Slab(outline, z, random.choice(list(LAYERS)), holes=holes)


def random_case(seed, walls, heights):
    random = np.random.default_rng(seed)
    plan = rt.Plan([random_wall(random) for _ in range(walls)], [random_slab(random, z) for z in heights], MATERIALS)
    ends = random.uniform((0, 0, 0.1), (8, 8, random.choice([2.9, 6.5])), (4, 3))
    return plan, ends[0], ends[1:]


SEEDS = st.integers(0, 2**32)
HEIGHTS = st.sampled_from([(0, 3), (0, 3, 6), (0, 0.8, 3), (0, 0.8, 3, 6), (3,), ()])


@settings(max_examples=60)
@given(SEEDS, st.sampled_from([(6, 3), (4, 3), (3, 4), (2, 4), (8, 2)]), HEIGHTS)
@pytest.mark.slow
def test_the_image_method_finds_exactly_the_paths_of_brute_force(seed, size, heights):
    walls, most = size
    plan, tx, points = random_case(seed, walls, heights)
    paths = trace(plan, tx, points, max_interactions=most)
    for index, point in enumerate(points):
        expected = list(brute_force.all_paths(plan, BUILD_UPS, FREQUENCY, tx, point, most))
        rows = np.flatnonzero(paths.receiver == index).tolist()
        assert sorted(paths.interactions[rows]) == sorted(path[0] for path in expected)
        for kinds, delay, jones, corners in expected:
            # Evenly spaced floors give paths of equal delay, so pair them by their vertices.
            alike = [row for row in rows if paths.interactions[row] == kinds]
            row = min(alike, key=lambda row: np.abs(paths.vertices[row] - corners).max())
            rows.remove(row)
            assert abs(paths.delay[row] - delay) < 1e-17
            np.testing.assert_allclose(paths.jones[row], jones, atol=1e-4 * np.abs(jones).max())
            np.testing.assert_allclose(paths.gain[row], jones[0, 0], atol=1e-4 * np.abs(jones).max())
            np.testing.assert_allclose(paths.vertices[row], corners, atol=1e-4)


@given(SEEDS, st.integers(1, 8), HEIGHTS, st.integers(0, 4))
@pytest.mark.slow
def test_a_higher_limit_only_adds_paths(seed, walls, heights, most):
    plan, tx, points = random_case(seed, walls, heights)
    fewer, more = (trace(plan, tx, points, max_interactions=limit) for limit in (most, most + 1))
    missing, added = unmatched(rows_of(fewer), rows_of(more), relative=1e-12, absolute=0)
    assert not missing
    assert all(len(row[1]) == most + 1 for row in added)


@given(SEEDS, HEIGHTS, st.integers(0, 3), st.integers(0, 3))
@pytest.mark.slow
def test_limits_on_each_kind_of_interaction_filter_the_full_list(seed, heights, reflections, transmissions):
    plan, tx, points = random_case(seed, 6, heights)
    everything = rows_of(trace(plan, tx, points, max_interactions=reflections + transmissions))
    expected = [row for row in everything if row[1].count("R") <= reflections and row[1].count("T") <= transmissions]
    found = trace(plan, tx, points, max_reflections=reflections, max_transmissions=transmissions)
    assert unmatched(expected, rows_of(found)) == ([], [])


@settings(max_examples=20)
@given(SEEDS, HEIGHTS)
@pytest.mark.slow
def test_launched_rays_find_no_path_that_does_not_exist(seed, heights):
    plan, tx, points = random_case(seed, 6, heights)
    exact, launched = (trace(plan, tx, points, max_interactions=4, method=method) for method in ("image", "launch"))
    missed, invented = unmatched(rows_of(exact), rows_of(launched))
    assert not invented
    assert len(missed) <= 0.05 * len(exact) + 1


@settings(max_examples=15)
@given(SEEDS, HEIGHTS)
@pytest.mark.slow
def test_default_links_converge_on_random_plans(seed, heights):
    plan, tx, points = random_case(seed, 5, heights)
    converged = trace(plan, tx, points, max_interactions=9).path_loss_db()
    np.testing.assert_allclose(trace(plan, tx, points).path_loss_db(), converged, atol=0.5)
