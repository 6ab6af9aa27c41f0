"""Links with no limits given are within 0.5 dB of the converged value."""

import json

import numpy as np
import pytest
from small_plans import BOX_RX, BOX_TX, FREQUENCY, REFERENCE, box, cell_centres, reference_plan, trace, two_rooms

import raytrace as rt
from raytrace import antennas


@pytest.mark.parametrize("polarization", ["V", "H", "RHCP"])
@pytest.mark.parametrize("material", ["concrete", "glass"])
def test_a_default_link_in_a_room_has_converged(material, polarization):
    default, deep = (trace(box(material), BOX_TX, BOX_RX, polarization, max_interactions=n) for n in (None, 20))
    assert default.complete
    assert default.path_loss_db() == pytest.approx(deep.path_loss_db(), abs=0.5)
    # A threshold judges samples by their profile and listed paths one by one, so compare without.
    assert default.rms_delay_spread(None) == pytest.approx(deep.rms_delay_spread(None), rel=0.05)


@pytest.mark.parametrize("method", ["image", "launch"])
@pytest.mark.parametrize("material", ["stud wall", "brick", "concrete"])
@pytest.mark.slow
def test_a_default_link_six_walls_deep_has_converged(material, method):
    row = rt.Plan.from_rooms([(4 * i, 0, 4 * i + 4, 5) for i in range(7)], material=material)
    tx, rx = (1.3, 1.9, 2.2), (26.1, 3.2, 1.1)
    deep, deeper = (trace(row, tx, rx, max_reflections=n, max_transmissions=12) for n in (6, 7))
    assert deeper.complete
    assert deep.path_loss_db() - deeper.path_loss_db() < 0.1
    default = trace(row, tx, rx, method=method)
    assert default.interactions[0] == "TTTTTT"
    assert default.path_loss_db() == pytest.approx(deeper.path_loss_db(), abs=0.5)


@pytest.mark.slow
def test_default_links_far_across_an_office_agree_with_a_converged_map():
    scene, tx = rt.Scene(reference_plan("office"), 5.2e9), (21.3, 6.1, 2.5)
    coverage = scene.coverage(tx, 1.2, 0.5, (51, 3, 52.5, 4.5), antenna=antennas.isotropic(), accuracy_db=0.3)
    # The door's shadows are sharp, so each cell's mean needs many points.
    within = np.random.default_rng(0).uniform(-0.25, 0.25, (100, 9, 3)) * (1, 1, 0.75)
    paths = scene.paths(tx, (cell_centres(coverage) + within).reshape(-1, 3))
    link, mapped = (np.mean(10 ** (-loss / 10)) for loss in (paths.path_loss_db(), coverage.path_loss_db))
    assert 10 * np.log10(link / mapped) == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("name", ["office", "storeys"])
def test_default_links_in_the_reference_buildings_are_never_weaker_than_a_subset_of_their_paths(name):
    case = json.loads((REFERENCE / f"{name}.case.json").read_text())
    scene, points = rt.Scene(reference_plan(name), case["frequency"]), case["rx"][:6]
    default, subset = (scene.paths(case["tx"], points, max_interactions=most) for most in (None, 5))
    assert (default.path_loss_db() < subset.path_loss_db() + 0.5).all()


@pytest.mark.parametrize(
    ("sender", "listener"),
    [
        (antennas.beam(10).oriented(azimuth_deg=200), antennas.isotropic()),
        (antennas.beam(15).oriented(100, 30), antennas.beam(15).oriented(-30, -20)),
        (antennas.isotropic("V"), antennas.isotropic("H")),
    ],
    ids=["a beam turned away", "two beams turned away", "crossed"],
)
def test_a_default_link_between_mismatched_antennas_has_converged(sender, listener):
    scene, tx = rt.Scene(two_rooms(), FREQUENCY), rt.Transmitter(BOX_TX, antenna=sender)
    default, deep = (scene.paths(tx, [(6.5, 4.2, 1), (3, 3, 1)], listener, max_interactions=n) for n in (None, 10))
    np.testing.assert_allclose(default.path_loss_db(), deep.path_loss_db(), atol=0.5)


@pytest.mark.slow
def test_a_default_link_in_a_metal_shadow_has_converged_with_diffraction():
    plan = rt.Plan([rt.Wall((0, -4), (0, 3), 0, 2.5, "metal")], [rt.Slab([(-9, -9), (9, -9), (9, 9), (-9, 9)], 0)])
    default, deep = (trace(plan, (-3, 0, 1), (2, 1, 1.2), max_diffractions=1, max_interactions=n) for n in (None, 5))
    assert np.isfinite(deep.path_loss_db()).all()
    assert default.path_loss_db() == pytest.approx(deep.path_loss_db(), abs=0.5)
