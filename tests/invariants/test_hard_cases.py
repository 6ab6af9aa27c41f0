"""Plans and requests on which a search that drops weak paths, or a map that aims at nothing, goes wrong."""

import math

import numpy as np
import pytest
from small_plans import BOX_TX, FREQUENCY, box, rectangle, reference_plan

import raytrace as rt
from raytrace import antennas

UPRIGHT = antennas.isotropic()


def rooms(columns, rows, **options):
    return rt.Plan.from_rooms(
        [(4 * i, 4 * j, 4 * i + 4, 4 * j + 4) for i in range(columns) for j in range(rows)], **options
    )


def loss(scene, tx, rx, **options):
    return scene.paths(tx, rx, **options).path_loss_db()[0]


@pytest.mark.slow
def test_a_link_across_many_light_walls_holds_the_power_of_the_map():
    scene, tx = rt.Scene(rooms(9, 6, material="stud wall"), 2.4e9, library="p1238"), (1.3, 1.7, 2.4)
    coverage = scene.coverage(tx, 1.2, 1.0, (0, 0, 36, 24), accuracy_db=0.3, antenna=UPRIGHT)
    assert loss(scene, tx, (34.5, 22.5, 1.2)) == pytest.approx(coverage.path_loss_db[0, 22, 34], abs=1.5)


@pytest.mark.parametrize("spot", [(60, 4, 1.5), (30, 8, 1.5), (20, 4, 3)], ids=["end", "side", "ceiling"])
def test_two_narrow_beams_aimed_at_one_spot_keep_their_main_path(spot):
    scene, a, b = rt.Scene(rt.Plan.from_rooms([(0, 0, 60, 8)], material="concrete"), 28e9), (2, 3.5, 1.5), (2, 4.5, 1.5)
    tx, rx = rt.Transmitter(a, antenna=antennas.beam(10).pointed_at(spot, a)), antennas.beam(10).pointed_at(spot, b)
    assert loss(scene, tx, b, antenna=rx) <= loss(scene, tx, b, antenna=rx, max_interactions=3) + 0.3


@pytest.mark.slow
def test_links_and_a_map_agree_on_late_echoes():
    scene, tx = rt.Scene(rt.load_plan("example:office"), 5.2e9), (21.3, 6.1, 2.5)
    coverage = scene.coverage(tx, 1.2, 1.0, accuracy_db=0.2, antenna=UPRIGHT)
    rows, columns = np.array([(2, 8), (3, 38), (9, 28), (15, 12), (18, 39), (17, 30)]).T
    paths = scene.paths(tx, np.c_[coverage.x[columns], coverage.y[rows], np.full(6, 1.2)])
    assert np.mean(paths.rms_delay_spread(None) / coverage.rms_delay_spread[0, rows, columns]) == pytest.approx(
        1, abs=0.15
    )


@pytest.mark.parametrize("mast", [(3000, 2000, 30), (-9000, 4, 200), (150, -40, 8)])
def test_a_map_from_a_distant_mast_agrees_with_links(mast):
    scene = rt.Scene(rooms(2, 2, material="brick"), 800e6)
    coverage = scene.coverage(mast, 1.2, 1.0, (0, 0, 8, 8), antenna=UPRIGHT)
    points = np.random.default_rng(0).uniform((5, 5, 1.1), (7, 7, 1.3), (60, 3))
    linked, mapped = (
        np.mean(10 ** (-losses / 10))
        for losses in (scene.paths(mast, points).path_loss_db(), coverage.path_loss_db[0, 5:7, 5:7])
    )
    assert 10 * np.log10(linked / mapped) == pytest.approx(0, abs=1)


@pytest.mark.parametrize("corner", [(200, 2), (-900, -0.5), (3, 400)])
def test_a_map_of_one_far_cell_is_within_its_stated_error(corner):
    scene, (x, y) = rt.Scene(rt.Plan([rt.Wall((5, -20), (5, 20), 0, 3, "brick")]), 2.4e9), corner
    exact = loss(scene, (0, 0, 2.5), (x + 0.5, y + 0.5, 1.2), max_interactions=2)
    for seed in range(4):
        coverage = scene.coverage((0, 0, 2.5), 1.2, 1.0, (x, y, x + 1, y + 1), seed=seed)
        assert abs(coverage.path_loss_db.item() - exact) < 3 * coverage.error_db[0] + 0.2
        assert coverage.error_db[0] <= 0.7


@pytest.mark.slow
def test_a_map_that_no_ray_reaches_has_no_known_error():
    coverage = rt.Scene(rt.Plan([rt.Wall((5, -99), (5, 99), -99, 99, "metal")]), FREQUENCY).coverage(
        BOX_TX, 1.2, 1, (7, 0, 9, 2)
    )
    assert np.isinf(coverage.path_loss_db).all()
    assert coverage.error_db[0] == math.inf
    assert "No ray" in coverage.notes[-1]


@pytest.mark.parametrize(
    "ends", [((4.1, 0), (4.1, 4)), ((4.4, 0), (4.4, 4)), ((4.25, 0), (4.25, 4)), ((3.3, 0), (5.2, 4))]
)
def test_every_cell_shows_the_side_of_the_wall_that_its_centre_is_on(ends):
    shell = rt.Plan.from_rooms([(0, 0, 8, 4)], material="concrete")
    scene = rt.Scene(rt.Plan([*shell.walls, rt.Wall(*ends, 0, 3, "concrete")], shell.slabs), 5.2e9)
    coverage = scene.coverage((2, 2, 2), 1.2, 0.5, (3, 0, 5.5, 4), antenna=UPRIGHT, accuracy_db=0.2)
    x, y = np.meshgrid(coverage.x, coverage.y)
    linked = scene.paths((2, 2, 2), np.c_[x.ravel(), y.ravel(), np.full(x.size, 1.2)]).path_loss_db()
    assert np.ptp(linked) > 15
    # A centre that is on the wall, or in a corner, is not typical of its part of the cell.
    assert np.abs(coverage.path_loss_db.ravel() - linked).max() < 2
    assert np.abs(coverage.path_loss_db.ravel() - linked).mean() < 0.25


@pytest.mark.slow
def test_a_maps_delay_spread_is_within_a_tenth_when_it_is_asked_for():
    scene = rt.Scene(reference_plan("office"), 5.2e9)
    one, other = (scene.coverage((21.3, 6.1, 2.5), quantity="delay_spread", seed=seed) for seed in range(2))
    cells = one.path_loss_db < 110
    ratios = np.log(one.rms_delay_spread[cells] / other.rms_delay_spread[cells])
    assert np.sqrt(np.mean(ratios**2) / 2) < 0.1


@pytest.mark.parametrize("inlay", [rectangle(3, 3, 7, 7), rectangle(0, 0, 10, 10)], ids=["smaller", "as large"])
def test_a_plate_in_a_floor_is_traced_whichever_is_listed_first(inlay):
    parts = [rt.Slab(rectangle(0, 0, 10, 10), 3, "timber floor"), rt.Slab(inlay, 3, "metal")]
    for slabs in (parts, parts[::-1]):
        scene = rt.Scene(rt.Plan(slabs=slabs), 2.4e9)
        assert loss(scene, (5, 5, 1), (5.2, 5.1, 5)) == math.inf
        assert any(note.startswith("Slabs that overlap") for note in scene.notes)


def test_a_panel_in_a_wall_is_traced_whichever_is_listed_first():
    parts = [rt.Wall((0, -5), (0, 5), 0, 3, "metal"), rt.Wall((0, -1), (0, 1), 0, 2, "glass")]
    alone = loss(rt.Scene(rt.Plan(parts[1:]), 2.4e9), (-2, 0, 1), (2, 0.1, 1))
    for walls in (parts, parts[::-1]):
        assert loss(rt.Scene(rt.Plan(walls), 2.4e9), (-2, 0, 1), (2, 0.1, 1)) == pytest.approx(alone)


@pytest.mark.parametrize(("frequency", "width", "distance"), [(900e6, 3, 300), (433e6, 4, 100), (1.8e9, 2, 500)])
@pytest.mark.slow
def test_links_and_maps_far_down_a_tunnel_say_that_their_mean_is_too_high(frequency, width, distance):
    scene, tx = (
        rt.Scene(rt.Plan.from_rooms([(0, 0, 600, width)], material="concrete", thickness=2.0), frequency),
        (10, 1.4, 1.6),
    )
    points = np.random.default_rng(0).uniform((distance - 10, 0.3, 0.3), (distance + 10, width - 0.3, 2.7), (20, 3))
    every = scene.paths(tx, points, max_interactions=40)
    summed, fields = (np.mean(10 ** (-every.path_loss_db(coherent) / 10)) for coherent in (False, True))
    assert summed > 2 * fields
    for result in (every, scene.paths(tx, points), scene.coverage(tx, cell=2, accuracy_db=3)):
        assert any("waveguide" in note for note in result.notes)


def test_an_ordinary_room_is_no_waveguide():
    scene = rt.Scene(box(), FREQUENCY)
    for result in (scene.paths(BOX_TX, [(4, 3, 1), (5, 1, 2)]), scene.coverage(BOX_TX)):
        assert not any("waveguide" in note for note in result.notes)
