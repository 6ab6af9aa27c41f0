"""Seams, corners, openings and antennas on surfaces: the places where a tracer loses a path or counts it twice."""

import itertools

import numpy as np
import pytest
from small_plans import (
    BOX_RX,
    BOX_SIZE,
    BOX_TX,
    FREQUENCY,
    WAVELENGTH,
    C,
    box,
    field,
    free_space,
    rectangle,
    room,
    rows_of,
    sides,
    trace,
    unmatched,
)

import raytrace as rt

both_methods = pytest.mark.parametrize("method", ["image", "launch"])
WHOLE = rt.Plan([rt.Wall((0, 0), (4, 0), material="brick")])
PIECES = rt.Plan([rt.Wall((0, 0), (2, 0), material="brick"), rt.Wall((2, 0), (4, 0), material="brick")])


def head_on(material, thickness=None):
    return rt.materials.resolve(material, thickness, FREQUENCY, own={}).coefficients(0).transmission_te


@both_methods
def test_a_seam_reflects_once(method):
    paths = trace(PIECES, (1, 1, 1), (3, 1, 1), method=method)
    assert list(paths.interactions) == ["", "R"]
    assert paths.delay[1] * C == pytest.approx(8**0.5, abs=1e-12)
    np.testing.assert_allclose(paths.gain, trace(WHOLE, (1, 1, 1), (3, 1, 1)).gain)


@both_methods
def test_a_ray_through_a_seam_loses_one_wall(method):
    paths = trace(PIECES, (2, 1, 1), (2, -1, 1), method=method)
    assert list(paths.interactions) == ["T"]
    assert paths.gain[0] == pytest.approx(free_space(2) * head_on("brick"))


def test_a_seam_does_not_diffract():
    whole, pieces = (
        trace(plan, (1, 1, 1), [(3, 1, 1), (3, -1, 1)], max_interactions=2, max_diffractions=2)
        for plan in (WHOLE, PIECES)
    )
    assert "D" in whole.interactions
    assert unmatched(rows_of(whole), rows_of(pieces)) == ([], [])


@both_methods
def test_a_ray_into_the_very_corner_bounces_twice_and_is_counted_once(method):
    plan = rt.Plan([rt.Wall((0, 0), (5, 0), material="metal"), rt.Wall((0, 0), (0, 5), material="metal")])
    moves = 1e-9 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    paths = trace(plan, (1, 1, 1), np.array([2, 2, 1]) + moves, method=method)
    assert list(paths.interactions) == ["", "R", "R", "RR"] * len(moves)
    np.testing.assert_allclose(paths.delay[3::4] * C, 18**0.5, atol=1e-8)
    np.testing.assert_allclose(field(paths), field(paths)[0], rtol=1e-6)


def sealed_room(degrees):
    """A metal room, a transmitter inside, and points outside in line with each corner and joint."""
    turn = np.radians(degrees)
    rotation = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    corners = np.array(rectangle(-2, -2, 2, 2)) @ rotation[:2, :2]
    joints = [aim for aim in itertools.product((-1, 0, 1), repeat=3) if any(aim)]
    tx = np.array([0, 0, 1.5])
    return room(corners.tolist(), "metal"), tx, tx + 1.5 * (np.array(joints) * (2, 2, 1.5)) @ rotation


@both_methods
@pytest.mark.parametrize("degrees", [0, 30, 45])
def test_no_path_leaves_a_sealed_metal_room(degrees, method):
    plan, tx, outside = sealed_room(degrees)
    assert len(trace(plan, tx, outside, method=method, max_interactions=3, max_diffractions=2)) == 0
    assert len(trace(plan, outside[0], tx, method=method, max_interactions=3, max_diffractions=2)) == 0


@pytest.mark.filterwarnings("ignore::raytrace.LimitWarning")
@pytest.mark.parametrize("degrees", [0, 30, 45])
def test_a_map_is_empty_outside_a_sealed_metal_room(degrees):
    plan, tx, _ = sealed_room(degrees)
    scene, options = rt.Scene(plan, FREQUENCY), {"max_diffractions": 1, "accuracy_db": 3}
    level = scene.coverage(tx, 1.5, 0.5, (-5, -5, 5, 5), **options)
    reach = np.hypot(*np.meshgrid(level.x, level.y))
    assert np.isinf(level.path_loss_db[0, reach > 3.2]).all()
    assert np.isfinite(level.path_loss_db[0, reach < 1.5]).all()
    assert np.isinf(scene.coverage(tx, 3.5, 0.5, (-5, -5, 5, 5), **options).path_loss_db).all()


PILLAR = [(0.0, 0.0), (0.6, 0.2), (0.4, 0.8), (-0.2, 0.6)]
SPLINTERS = [pair for a, b in sides(PILLAR) for pair in itertools.pairwise(np.linspace(a, b, 11))]
DRAWINGS = {
    "in 40 pieces": SPLINTERS,
    "reversed": [(b, a) for a, b in sides(PILLAR)],
    "shuffled": [SPLINTERS[i][:: (-1) ** int(i)] for i in np.random.default_rng(0).permutation(40)],
    "twice": sides(PILLAR) * 2,
}


@pytest.mark.parametrize("drawing", DRAWINGS)
def test_how_a_pillar_is_drawn_does_not_change_the_channel(drawing):
    def channel(segments):
        plan = rt.Plan([rt.Wall(a, b, material="concrete") for a, b in segments])
        points = [(3, 0.5, 1), (-1, 3, 1.4), (-2, -1, 2), (0.2, 0.4, 1)]
        return rows_of(trace(plan, (-3, 0.2, 1.5), points, max_interactions=4, max_diffractions=1))

    plain = channel(sides(PILLAR))
    assert {"R", "TT", "D"} <= {row[1] for row in plain}
    assert unmatched(plain, channel(DRAWINGS[drawing])) == ([], [])


@both_methods
@pytest.mark.parametrize("materials", ["metal", ["concrete", "glass", "wood", "metal", "brick", "ceiling board"]])
@pytest.mark.parametrize(("order", "count"), [(1, 7), (2, 25), (3, 63), (4, 129)])
def test_paths_in_a_box_lie_on_the_image_lattice(order, count, materials, method):
    cells = np.array([n for n in itertools.product(range(-order, order + 1), repeat=3) if np.abs(n).sum() <= order])
    images = cells * BOX_SIZE + np.where(cells % 2, np.subtract(BOX_SIZE, BOX_TX), BOX_TX)
    paths = trace(box(materials), BOX_TX, BOX_RX, max_interactions=order, method=method)
    assert len(paths) == count
    np.testing.assert_allclose(paths.delay * C, np.sort(np.linalg.norm(images - BOX_RX, axis=1)), atol=1e-10)


@pytest.mark.parametrize("rays", [1_000, 100_000, 10_000_000])
def test_free_space_has_one_path_however_many_rays_are_launched(rays):
    paths = trace(rt.Plan(), (0, 0, 1), [(1, 0, 1), (0, 0, 2), (0, -100, 1)], method="launch", rays=rays)
    assert list(paths.receiver) == [0, 1, 2]
    np.testing.assert_allclose(paths.path_loss_db(), [40.05, 40.05, 80.05], atol=0.005)


@both_methods
def test_a_low_screen_attenuates_only_rays_below_its_top(method):
    plan = rt.Plan([rt.Wall((0, -5), (0, 5), 0, 1.2, "brick")])
    low, high = (trace(plan, (-2, 0, z), (2, 0, z), method=method).gain for z in (1.0, 1.5))
    np.testing.assert_allclose([*low, *high], free_space(4) * np.array([head_on("brick"), 1]), rtol=1e-6)


@both_methods
@pytest.mark.parametrize(
    ("x", "z", "material"),
    [(0.5, 1, "brick"), (1.5, 1, "wood"), (1.5, 2.5, "brick"), (4, 1.5, "glass"), (4, 0.5, "brick"), (4, 2.7, "brick")],
)
def test_a_ray_loses_only_the_part_of_a_wall_that_it_passes(x, z, material, method):
    openings = [rt.Opening(1, 0.9, 0, 2.1, "wood"), rt.Opening(3, 2, 0.9, 2.4, "glass")]
    plan = rt.Plan([rt.Wall((0, 0), (6, 0), material="brick", openings=openings)])
    paths = trace(plan, (x, -1, z), (x, 1, z), method=method)
    np.testing.assert_allclose(paths.gain, [free_space(2) * head_on(material)], rtol=1e-6)
    assert [part.material for part in paths.coefficients(0)] == [material]


@both_methods
@pytest.mark.parametrize("gap", [1e-9, 1e-3, 0.02])
@pytest.mark.parametrize("surface", ["wall", "ceiling"])
def test_an_antenna_close_to_a_surface_keeps_its_reflection(surface, gap, method):
    near, image = ((gap, 1.3, 1.7), (-gap, 1.3, 1.7)) if surface == "wall" else ((1, 1, 3 - gap), (1, 1, 3 + gap))
    for ends in ((near, BOX_RX), (BOX_RX, near)):
        paths = trace(box(), *ends, max_interactions=1, method=method)
        assert sorted(paths.interactions) == ["", *"RRRRRR"]
        expected = np.linalg.norm(np.subtract([near, image], BOX_RX), axis=1)
        np.testing.assert_allclose(paths.delay[:2] * C, expected, atol=1e-6)
        assert not any("exactly on" in note for note in paths.notes)


@pytest.mark.parametrize(
    ("on", "inward"),
    [((0, 1, 1), (1, 0, 0)), ((6, 1, 1), (-1, 0, 0)), ((1, 1, 3), (0, 0, -1)), ((1, 1, 0), (0, 0, 1)),
     ((0, 0, 1), (1, 1, 0)), ((6, 4, 1), (-1, -1, 0)), ((0, 1, 3), (1, 0, -1)), ((6, 0, 3), (-1, 1, -1))],
)  # fmt: skip
def test_an_antenna_exactly_on_a_surface_is_indoors_and_the_user_is_told(on, inward):
    inside = np.add(on, 1e-6 * np.array(inward))
    for ends, moved in (((on, BOX_RX), (inside, BOX_RX)), ((BOX_RX, on), (BOX_RX, inside))):
        paths, expected = (trace(box(), *pair, max_interactions=2) for pair in (ends, moved))
        assert sorted(paths.interactions) == sorted(expected.interactions)
        assert paths.path_loss_db() == pytest.approx(expected.path_loss_db(), abs=1e-3)
        assert any("exactly on" in note for note in paths.notes)


@pytest.mark.parametrize("distance", [0, 1e-9, 1e-3, 0.9 * WAVELENGTH / (2 * np.pi)])
def test_a_link_in_the_near_field_has_the_gain_of_its_edge(distance):
    paths = trace(rt.Plan(), (1, 1, 1), (1 + distance, 1, 1))
    assert np.abs(paths.gain) == pytest.approx([0.5])
    assert any("λ/2π" in note for note in paths.notes)


@pytest.mark.parametrize("point", [BOX_TX, (0, 1, 1), (0, 0, 3)])
def test_both_ends_at_one_point_never_gain_power(point):
    paths = trace(box(), point, point, max_interactions=3)
    assert np.isfinite(paths.rms_delay_spread()).all()
    assert 0 <= paths.path_loss_db()[0] < 10
    assert paths.path_loss_db(coherent=True)[0] >= 0


@pytest.mark.parametrize("cell", [0.5, 0.05, 0.005])
def test_a_cell_on_the_transmitter_is_finite_and_never_gains_power(cell):
    bounds = np.array([-2.5, -2.5, 2.5, 2.5]) * cell
    loss = rt.Scene(rt.Plan(), FREQUENCY).coverage((0, 0, 1), 1, cell, bounds).path_loss_db
    assert np.isfinite(loss).all()
    assert loss.min() >= 0


@pytest.mark.parametrize("aside", [0, 1e-9, 1e-4])
@pytest.mark.slow
def test_an_antenna_or_a_cell_on_an_edge_is_finite_and_never_gains_power(aside):
    scene, edge = rt.Scene(WHOLE, FREQUENCY), (4 + aside, 0, 1)
    options = {"max_diffractions": 2, "max_interactions": 2}
    losses = [scene.paths(*ends, **options).path_loss_db()[0] for ends in (((1, 2, 1), edge), (edge, (1, 2, 1)))]
    losses.append(scene.coverage((1, 2, 1), 1, 0.5, (3.75, -0.25, 4.25, 0.25), max_diffractions=1).path_loss_db.item())
    np.testing.assert_allclose(losses, -20 * np.log10(free_space(13**0.5)), atol=6)


def test_a_narrow_slit_far_away_passes_a_ray_and_diffracts_at_both_jambs():
    slit = rt.Opening(49.95, 0.1, -50, 50)
    plan = rt.Plan([rt.Wall((30, -50), (30, 50), -50, 50, "metal", openings=[slit])])
    paths = trace(plan, (0, 0, 1), (35, 0.01, 1), max_interactions=1, max_diffractions=1)
    assert list(paths.interactions[:3]) == ["", "D", "D"]
    jambs = [corners[1] for corners in paths.vertices[1:3]]
    np.testing.assert_allclose(jambs, [(30, 0.05, 1), (30, -0.05, 1)], atol=1e-6)


def test_a_plan_far_from_the_origin_has_the_same_paths():
    shift = np.array([512_345.0, 5_412_345.0, 0])
    far = room((np.array(rectangle(0, 0, 6, 4)) + shift[:2]).tolist())
    here, there = trace(box(), BOX_TX, BOX_RX), trace(far, BOX_TX + shift, BOX_RX + shift)
    assert unmatched(rows_of(here), rows_of(there)) == ([], [])
