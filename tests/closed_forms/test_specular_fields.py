"""The fields of reflected and transmitted rays, and what clutter and air take from them."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from small_plans import (
    BOX_RX,
    BOX_TX,
    FREQUENCY,
    C,
    box,
    decibels,
    field,
    free_space,
    rectangle,
    room,
    tall_wall,
    trace,
)

import raytrace as rt
from raytrace.materials import Layer, Material, slab_coefficients


def at_a_wall(material, incidence_deg, frequency=FREQUENCY, side=1):
    """(R_TE, R_TM, T_TE, T_TM), from the gains of level rays that meet a wall from its left (1) or right (-1)."""
    plan = rt.Plan([tall_wall((-400, 0), (400, 0), "tested")], materials={"tested": material} | PARTS)
    x, y = np.sin(np.radians(incidence_deg)), side * np.cos(np.radians(incidence_deg))
    paths = trace(plan, (-x, y, 0), [(2 * x, 2 * y, 0), (2 * x, -2 * y, 0)], frequency=frequency, max_interactions=1)
    r, t = (paths.jones[paths.interactions == kind].sum(axis=0) / free_space(3, frequency) for kind in "RT")
    return np.array([r[0, 0], -r[1, 1], t[0, 0], -t[1, 1]])


PERMITTIVITIES = {"clear": 6.3 - 0.05j, "dense": 5.2 - 0.7j, "foamy": 1.1 + 0j, "wet": 40 - 15j, "gap": 1 + 0j}
PARTS = {name: Material(permittivity=eta) for name, eta in PERMITTIVITIES.items()}
LAYERS = st.lists(st.tuples(st.sampled_from(list(PARTS)), st.floats(0.001, 0.1)), min_size=1, max_size=5)


@given(LAYERS, st.floats(0, 89), st.floats(0.5e9, 10e9), st.sampled_from([1, -1]))
@pytest.mark.slow
def test_rays_meet_the_slab_coefficients_of_the_material_library(layers, angle, frequency, side):
    names, depths = zip(*layers[::side], strict=True)
    expected = slab_coefficients([PERMITTIVITIES[name] for name in names], depths, frequency, angle)
    found = at_a_wall(Material(layers=tuple(Layer(*layer) for layer in layers)), angle, frequency, side)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_concrete_wall_has_the_worked_coefficients():
    found = at_a_wall(Material(permittivity=5.24 - 0.6863j, thickness=0.2), 45)
    np.testing.assert_allclose(found[:2], [-0.4959 + 0.0273j, 0.2511 - 0.0269j], atol=1e-4)
    np.testing.assert_allclose(-decibels(found[2:]), [16.27, 14.32], atol=0.01)


@given(st.floats(1, 20), st.floats(0.001, 0.5), st.floats(0, 89))
def test_a_lossless_slab_conserves_power(permittivity, thickness, angle):
    power = np.abs(at_a_wall(Material(permittivity=permittivity, thickness=thickness), angle)) ** 2
    np.testing.assert_allclose(power[:2] + power[2:], 1, atol=1e-6)


def test_a_slab_half_a_wave_thick_reflects_nothing_head_on():
    found = at_a_wall(Material(permittivity=4.0, thickness=C / FREQUENCY / 4), 0)
    np.testing.assert_allclose(np.abs(found), [0, 0, 1, 1], atol=1e-7)


def test_a_wall_of_air_changes_nothing():
    np.testing.assert_allclose(at_a_wall(Material(permittivity=1.0, thickness=0.3), 50), [0, 0, 1, 1], atol=1e-7)


@pytest.mark.parametrize(("frequency", "factor"), [(5.2e9, 0.9765), (60e9, 0.0423)])
def test_roughness_weakens_the_reflection_by_aments_factor(frequency, factor):
    smooth, rough = (at_a_wall(Material(permittivity=4.0, roughness=height), 0, frequency) for height in (0, 0.001))
    np.testing.assert_allclose(rough / smooth, [factor, factor, 1, 1], atol=1e-4)


@pytest.mark.parametrize("method", ["image", "launch"])
@pytest.mark.parametrize("polarization", ["V", "H"])
def test_two_rays_over_a_floor_follow_the_closed_form(polarization, method):
    eta, distance = 15 - 2j, np.geomspace(0.5, 300, 40)
    ground = {"ground": Material(permittivity=eta, thickness=3)}
    plan = rt.Plan(slabs=[rt.Slab(rectangle(-400, -400, 400, 400), 0, "ground")], materials=ground)
    points = np.column_stack([0.6 * distance, 0.8 * distance, np.full(40, 1.5)])
    direct, bounced = np.hypot(distance, 2.5 - 1.5), np.hypot(distance, 2.5 + 1.5)
    sine = 4 / bounced
    root = np.sqrt(eta - 1 + sine**2) / (eta if polarization == "V" else 1)
    direct_wave, bounced_wave = (free_space(r) * np.exp(-2j * np.pi * FREQUENCY * r / C) for r in (direct, bounced))
    expected = (direct_wave + (sine - root) / (sine + root) * bounced_wave) * (1 if polarization == "V" else -1)
    np.testing.assert_allclose(field(trace(plan, (0, 0, 2.5), points, polarization, method=method)), expected, 1e-5)


@pytest.mark.parametrize(
    ("library", "gigahertz", "assumed"),
    [
        *(("p2040", gigahertz, gigahertz not in (1, 2.4, 100)) for gigahertz in (0.868, 0.9, 1, 2.4, 100, 105)),
        *(("p1238", gigahertz, gigahertz not in (1, 2.4, 95.9)) for gigahertz in (0.868, 0.9, 1, 2.4, 95.9, 100, 105)),
    ],
)
def test_results_say_when_a_material_is_beyond_its_table(library, gigahertz, assumed):
    scene = rt.Scene(box("concrete"), gigahertz * 1e9, library=library)
    paths, coverage = scene.paths(BOX_TX, BOX_RX, max_interactions=2), scene.coverage(BOX_TX, cell=2, accuracy_db=3)
    assert np.isfinite([*paths.path_loss_db(), *coverage.path_loss_db.ravel()]).all()
    for result in (paths, coverage):
        assert any("concrete" in note.lower() for note in result.notes) == assumed


@pytest.mark.filterwarnings("error")
def test_an_unused_material_never_complains():
    unused = {"spare": Material(layers=(Layer("floorboard", 0.02), Layer("wet ground", 1)))}
    assert trace(box("concrete", materials=unused), BOX_TX, BOX_RX, max_interactions=1).notes == ()


U_SHAPE = [(0, -1), (5, -1), (5, 1), (4, 1), (4, -0.5), (2, -0.5), (2, 1), (0, 1)]


@pytest.mark.parametrize("outline", [U_SHAPE, U_SHAPE[::-1]])
@pytest.mark.parametrize(
    ("tx", "rx", "inside"),
    [
        ((-1, 0, 1), (6, 0, 1), 3),
        ((1, 0, 1), (3, 0, 1), 1),
        ((0.5, 0, 1), (1.5, 0, 1), 1),
        ((-1, 0, 2.5), (6, 0, 2.5), 0),
        ((0, 0, 3), (2, 0, 1), 2**0.5),
        ((1, 0, 5), (1, 0, -1), 2),
    ],
)
def test_clutter_takes_its_loss_for_each_metre_inside(outline, tx, rx, inside):
    cluttered = trace(rt.Plan(clutter=[rt.Clutter(outline, 0, 2, 1.5)]), tx, rx)
    assert cluttered.path_loss_db() - trace(rt.Plan(), tx, rx).path_loss_db() == pytest.approx(1.5 * inside, abs=1e-5)


def test_clutter_weakens_every_leg_of_a_reflected_path():
    everywhere = rt.Clutter(rectangle(-1, -1, 7, 5), -1, 4, 0.4)
    clear, cluttered = (trace(box(clutter=zones), BOX_TX, BOX_RX, max_interactions=3) for zones in ([], [everywhere]))
    np.testing.assert_allclose(decibels(clear.gain / cluttered.gain), 0.4 * clear.delay * C, rtol=1e-6)


@pytest.mark.parametrize(("frequency", "db_per_km"), [(22.235e9, 0.192), (60e9, 14.8), (2.4e9, 0.0072)])
def test_air_absorbs_along_each_path_as_p676_says(frequency, db_per_km):
    scenes = (rt.Scene(box(), frequency, air=air) for air in (False, True))
    vacuum, air = (scene.paths(BOX_TX, BOX_RX, max_interactions=2) for scene in scenes)
    np.testing.assert_allclose(decibels(vacuum.gain / air.gain), db_per_km * vacuum.delay * C / 1000, rtol=0.01)


def test_air_that_would_matter_is_mentioned_when_it_is_left_out():
    hall = room(rectangle(0, 0, 80, 40))
    mentioned = [any("air=True" in note for note in rt.Scene(hall, 60e9, air=air).notes) for air in (False, True)]
    assert mentioned == [True, False]


@pytest.mark.parametrize("method", ["image", "launch"])
@pytest.mark.slow
def test_a_neighbouring_building_carries_a_signal_round_a_metal_floor(method):
    storey = room(rectangle(0, 0, 10, 8), ["glass", "metal", "metal", "metal", "metal", "metal"])
    alone, tx, rx = storey.stacked(storey), (4, 2, 1.5), (6, 2, 4.5)
    street = rt.Plan([*alone.walls, rt.Wall((-10, -12), (20, -12), 0, 12, "concrete")], alone.slabs)
    assert np.isinf(trace(alone, tx, rx, method=method, max_interactions=5).path_loss_db()).all()

    paths, length = trace(street, tx, rx, method=method, max_interactions=3), np.linalg.norm([2, 28, 3])
    assert list(paths.interactions) == ["TRT"]
    assert paths.delay[0] * C == pytest.approx(length)
    glass, concrete = (
        rt.materials.resolve(name, None, FREQUENCY, own={}).coefficients(np.degrees(np.arccos(28 / length)))
        for name in ("glass", "concrete")
    )
    expected = -decibels(free_space(length) * glass.transmission_te**2 * concrete.reflection_te)
    assert paths.path_loss_db()[0] == pytest.approx(expected, abs=0.2)
    assert trace(street, tx, rx, method=method).path_loss_db()[0] <= paths.path_loss_db()[0]
    assert rt.Scene(street, FREQUENCY).coverage(tx, 4.5, 2, (5, 1, 7, 3)).path_loss_db.item() < expected + 1
