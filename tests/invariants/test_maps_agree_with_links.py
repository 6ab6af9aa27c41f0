"""The launcher's maps beside the image method's links, one mechanism at a time."""

import numpy as np
import pytest
from small_plans import (
    BOX_TX,
    CONDUCTOR,
    FREQUENCY,
    box,
    cell_centres,
    rectangle,
    room,
    tall_wall,
    total_loss_db,
    two_rooms,
)

import raytrace as rt
from raytrace import antennas
from raytrace.materials import Material


def differences(scene, tx, height, cell, bounds, antenna=None, most=None, accuracy_db=0.1, side=1, **mechanisms):
    """A map's loss less that of links to `side` x `side` points in each cell, in dB."""
    coverage = scene.coverage(tx, height, cell, bounds, antenna=antenna, accuracy_db=accuracy_db, **mechanisms)
    steps = cell * ((np.arange(side) + 0.5) / side - 0.5)
    points = cell_centres(coverage)[:, None] + [(x, y, 0) for x in steps for y in steps]
    paths = scene.paths(tx, points.reshape(-1, 3), antenna, max_interactions=most, **mechanisms)
    gains = 10 ** (-(total_loss_db(paths) if antenna is None else paths.path_loss_db()) / 10)
    return coverage.path_loss_db.ravel() + 10 * np.log10(gains.reshape(-1, side**2).mean(axis=1))


def assert_agree(excess, worst=0.5, bias=0.2):
    assert np.abs(excess).max() < worst, excess.round(2)
    assert abs(excess.mean()) < bias, excess.round(2)


@pytest.mark.parametrize("height", [0.05, 1.2, BOX_TX[2], 2.9])
@pytest.mark.slow
def test_a_map_is_the_power_sum_of_paths_at_100_cell_centres(height):
    assert_agree(differences(rt.Scene(box(), FREQUENCY), BOX_TX, height, 0.3, (2.5, 0.5, 5.5, 3.5), most=9))


@pytest.mark.parametrize("height", [1.0, 2.0])
def test_a_map_of_free_space_is_friis(height):
    coverage = rt.Scene(rt.Plan(), FREQUENCY).coverage((0, 0, 2), height, 0.5, (-10, -10, 10, 10), accuracy_db=0.1)
    distance = np.linalg.norm(cell_centres(coverage) - (0, 0, 2), axis=1)
    assert_agree((coverage.path_loss_db.ravel() - 40.05 - 20 * np.log10(distance))[distance > 1.2], bias=0.05)


def test_a_map_agrees_with_links_behind_a_layered_wall():
    plan = two_rooms()
    walls = [*plan.walls[:4], rt.Wall((4, 0), (4.4, 5), 0, 3, "lopsided")]
    scene = rt.Scene(rt.Plan(walls, plan.slabs[:2], plan.materials), FREQUENCY)
    assert_agree(differences(scene, BOX_TX, 1.2, 0.5, (5, 0.5, 7.5, 4.5), most=8))


def test_a_map_agrees_with_links_on_the_storey_above():
    storey = room(rectangle(0, 0, 6, 4))
    assert_agree(differences(rt.Scene(storey.stacked(storey), FREQUENCY), BOX_TX, 4.2, 0.5, (1, 1, 5, 3), most=8))


@pytest.mark.slow
def test_a_maps_delay_spread_is_that_of_links():
    scene = rt.Scene(box(), FREQUENCY)
    coverage = scene.coverage(BOX_TX, 1.2, 1.0, (3, 1, 5, 3), antenna=antennas.isotropic(), accuracy_db=0.01)
    paths = scene.paths(BOX_TX, cell_centres(coverage), max_interactions=12)
    ratios = coverage.rms_delay_spread.ravel() / paths.rms_delay_spread(None)
    assert np.abs(ratios - 1).max() < 0.08
    assert ratios.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("sender", "listener"),
    [
        (antennas.isotropic("H"), antennas.isotropic("H")),
        (antennas.isotropic("RHCP"), antennas.isotropic("RHCP")),
        (antennas.isotropic("RHCP"), antennas.isotropic("LHCP")),
        (antennas.isotropic(45), antennas.isotropic(45)),
        (antennas.tr38901().oriented(azimuth_deg=30, tilt_deg=10), antennas.half_wave_dipole()),
        (antennas.half_wave_dipole().oriented(roll_deg=60), antennas.beam(60, 20).oriented(170, -15)),
    ],
    ids=["H", "one hand", "opposite hands", "slanted", "sector to dipole", "tilted dipole to beam"],
)
def test_a_map_agrees_with_links_between_antennas(sender, listener):
    tx = rt.Transmitter(BOX_TX, antenna=sender)
    assert_agree(differences(rt.Scene(box(), FREQUENCY), tx, 1.2, 0.4, (3.5, 1, 5.5, 3), listener, most=9))


def test_a_map_agrees_with_links_in_and_behind_clutter():
    zone = rt.Clutter(rectangle(2, -1, 4, 5), 0, 2.2, 3.0)
    assert_agree(differences(rt.Scene(box(clutter=[zone]), FREQUENCY), BOX_TX, 1.2, 0.4, (3, 1, 5.8, 3), most=8))


@pytest.mark.slow
def test_a_map_agrees_with_links_through_clutter_that_lies_against_a_slab():
    layer = rt.Clutter(rectangle(-9, -9, 13, 13), 2.9, 3.0, 100.0)
    plan = rt.Plan(slabs=[rt.Slab(rectangle(-9, -9, 13, 13), z, "wood") for z in (0, 3, 6)], clutter=[layer])
    assert_agree(differences(rt.Scene(plan, FREQUENCY), (2, 2, 1.2), 4.2, 0.5, (2.5, 1.5, 8, 2), most=4), 0.7, 0.4)


def test_a_map_of_a_far_window_has_no_stray_bright_cells():
    pane = rt.Opening(11, 1.5, 0.9, 2.2, "glass")
    scene = rt.Scene(rt.Plan([rt.Wall((0, 0), (24, 0), 0, 3, "concrete", openings=[pane])]), 5.2e9)
    area = {"tx": (12, -30, 1.7), "height": 1.5, "cell": 1.0, "bounds": (6, 0, 18, 5), "max_diffractions": 1}
    maps = np.array([scene.coverage(**area, seed=seed).path_loss_db for seed in range(5)])
    assert (np.median(maps, axis=0) - maps).max() < 3


def test_a_map_agrees_with_links_through_absorbing_air():
    scene = rt.Scene(rt.Plan(), 60e9, air=True)
    assert_agree(differences(scene, (0, 0, 2), 1.0, 10, (150, -20, 200, 20)))


EDGES = {
    "wall end": ([tall_wall((0, -400), (0, 0))], [], (-4, 0, 1), 1.5, (2, -5, 5, -2)),
    "corner": ([tall_wall((0, -400), (0, 0)), tall_wall((0, 0), (400, 0))], [], (-2, -4, 1), 1.5, (3, 1, 6, 3)),
    "concrete end": ([tall_wall((0, -400), (0, 0), "concrete", 0.6)], [], (-4, 0, 1), 1.5, (2, -5, 5, -2)),
    "screen top": ([rt.Wall((0, -40), (0, 40), -400, 2, "metal")], [], (-3, 0, 1), 0.5, (2, -1, 5, 2)),
    "lintel": ([rt.Wall((-20, -40), (20, 40), 2, 400, "metal")], [], (-3, 0, 2.5), 3, (3, -1, 6, 2)),
    "slab rim": ([], [rt.Slab(rectangle(0, -40, 400, 40), 3, "metal")], (1, 0, 1), 4.5, (1, -1, 4, 2)),
}


@pytest.mark.parametrize("polarization", ["V", "H"])
@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.slow
def test_a_map_agrees_with_links_in_the_shadow_of_an_edge(edge, polarization):
    walls, slabs, position, height, bounds = EDGES[edge]
    scene, tx = (
        rt.Scene(rt.Plan(walls, slabs), FREQUENCY),
        rt.Transmitter(position, 20, antennas.isotropic(polarization)),
    )
    excess = differences(scene, tx, height, 1.0, bounds, most=2, accuracy_db=0.15, side=2, max_diffractions=1)
    assert_agree(excess, worst=1.2, bias=0.8)


@pytest.mark.slow
def test_a_map_agrees_with_links_behind_two_edges():
    plan = rt.Plan([tall_wall((0, -400), (0, 0)), tall_wall((3, -1), (3, 400))])
    options = {"most": 2, "accuracy_db": 0.4, "max_diffractions": 2}
    scene = rt.Scene(plan, FREQUENCY)
    # Walls that absorb, so that no ray gets round by bouncing between them.
    scene = scene.changed(materials={"metal": Material(permittivity=1.0, conductivity=0.02, thickness=3)})
    assert_agree(differences(scene, (-2, -2, 1), 1.0, 1.0, (4, 1, 6, 3), **options), worst=2.0, bias=1.0)


@pytest.mark.parametrize("lobe", [0, 4])
@pytest.mark.parametrize("surface", ["wall", "ceiling"])
@pytest.mark.slow
def test_a_map_agrees_with_links_that_only_scattering_reaches(surface, lobe):
    own = {"rough": Material(permittivity=5.0, conductivity=0.5, scattering=0.7, scattering_lobe=lobe)}
    own["screen"] = Material(permittivity=1.0, conductivity=CONDUCTOR.conductivity, scattering=0)
    if surface == "wall":
        plan = rt.Plan([rt.Wall((-2, 4), (2, 4), 0, 3, "rough"), tall_wall((0, -400), (0, 1), "screen")], materials=own)
    else:
        screen = rt.Wall((0, -400), (0, 400), -400, 2, "screen")
        plan = rt.Plan([screen], [rt.Slab(rectangle(-1, 3, 2, 6), 4, "rough")], own)
    excess = differences(
        rt.Scene(plan, FREQUENCY),
        (-1, 0, 1.5),
        1.0,
        1.0,
        (3, -5, 6, -2),
        most=3,
        accuracy_db=0.25,
        side=2,
        scattering=True,
    )
    assert_agree(excess, worst=0.8, bias=0.5)


def test_a_map_agrees_with_links_in_a_room_with_every_mechanism():
    options = {"max_diffractions": 1, "scattering": True, "accuracy_db": 0.2}
    assert_agree(differences(rt.Scene(two_rooms(), FREQUENCY), BOX_TX, 1.2, 0.5, (6, 4, 7.5, 4.5), **options), 1.0, 0.7)
