"""Changes that must leave a channel as it is: swapping its ends, reusing its geometry, and storing it."""

import dataclasses
import pickle

import numpy as np
import pytest
from small_plans import FREQUENCY, field, points_in, rectangle, rows_of, trace, two_rooms, unmatched

import raytrace as rt
from raytrace import antennas
from raytrace.materials import Material

INDOORS = ((0.2, 0.2, 0.2), (7.8, 4.8, 2.8))
TX, POINTS = (1.2, 1.1, 2.2), [(6.5, 4.2, 1.0), (2, 3.5, 0.4)]
CLUTTER = [rt.Clutter(rectangle(2, 1, 6, 2.5), 0, 1.8, 1.0)]
MECHANISMS = pytest.mark.parametrize(
    "options", [{"max_interactions": 4}, {"max_interactions": 2, "max_diffractions": 2}], ids=["specular", "diffracted"]
)


@pytest.mark.parametrize(
    ("links", "most", "diffractions"), [(100, 4, 0), (100, 2, 1), (15, 3, 1), (15, 3, 2)], ids=lambda value: str(value)
)
@pytest.mark.slow
def test_swapping_the_ends_gives_the_same_channel(links, most, diffractions):
    scene = rt.Scene(two_rooms(clutter=CLUTTER), FREQUENCY)
    one, other = antennas.half_wave_dipole().oriented(roll_deg=35), antennas.tr38901().polarized("RHCP")
    options = {"max_interactions": most, "max_diffractions": diffractions}
    for a, b in points_in(2 * links, *INDOORS).reshape(-1, 2, 3):
        there = scene.paths(rt.Transmitter(a, antenna=one), b, other, **options)
        back = scene.paths(rt.Transmitter(b, antenna=other), a, one, **options)
        reversed_rows = [(0, kinds[::-1], delay, gain) for _, kinds, delay, gain in rows_of(back)]
        assert unmatched(rows_of(there), reversed_rows, relative=1e-3, absolute=1e-10) == ([], [])


def test_swapping_the_ends_keeps_the_lambertian_diffuse_power():
    there, back = (
        trace(two_rooms(), *ends, scattering=True, max_interactions=3) for ends in ((TX, POINTS[0]), (POINTS[0], TX))
    )
    diffuse = [np.sum(np.abs(p.gain[["S" in kinds for kinds in p.interactions]]) ** 2) for p in (there, back)]
    assert 10 * np.log10(diffuse[0] / diffuse[1]) == pytest.approx(0, abs=1)


@MECHANISMS
def test_changed_paths_equal_a_fresh_trace(options):
    plan, lossy = two_rooms(clutter=CLUTTER), Material(permittivity=3.1, conductivity=0.08)
    sender, listener = antennas.beam(40, "H").oriented(azimuth_deg=20), antennas.short_dipole()
    traced = rt.Scene(plan, FREQUENCY, air=True).paths(TX, POINTS, **options)
    before = traced.gain.copy()
    changed = traced.changed(frequency=5.2e9, materials={"lopsided": lossy}, tx_antenna=sender, rx_antenna=listener)
    scene = rt.Scene(dataclasses.replace(plan, materials={"lopsided": lossy}), 5.2e9, air=True)
    fresh = scene.paths(rt.Transmitter(TX, antenna=sender), POINTS, listener, **options)
    assert unmatched(rows_of(fresh), rows_of(changed), relative=1e-9) == ([], [])
    np.testing.assert_allclose(field(changed), field(fresh), rtol=1e-9)
    np.testing.assert_array_equal(traced.gain, before)


def test_paths_changed_in_nothing_keep_their_scattered_gains():
    paths = trace(two_rooms(clutter=CLUTTER), TX, POINTS, max_interactions=2, scattering=True)
    np.testing.assert_allclose(paths.changed().gain, paths.gain, rtol=1e-9)


def test_a_material_changed_by_name_equals_a_plan_built_with_it():
    plan = dataclasses.replace(two_rooms(), materials={"lopsided": Material(permittivity=3.0)})
    walls = [dataclasses.replace(w, material="glass") if w.material == "brick" else w for w in plan.walls]
    slabs = [dataclasses.replace(s, material="glass") if s.material == "brick" else s for s in plan.slabs]
    changed = trace(plan, TX, POINTS, max_interactions=3).changed(materials={"brick": "glass"})
    fresh = trace(dataclasses.replace(plan, walls=walls, slabs=slabs), TX, POINTS, max_interactions=3)
    assert unmatched(rows_of(fresh), rows_of(changed)) == ([], [])


@MECHANISMS
def test_a_dispersive_response_equals_a_fresh_trace_at_each_frequency(options):
    plan, band = two_rooms(), [2.0e9, 2.4e9, 3.1e9]
    fresh = [field(trace(plan, TX, POINTS, frequency=frequency, **options)) for frequency in band]
    response = trace(plan, TX, POINTS, **options).frequency_response(band, dispersive=True)
    np.testing.assert_allclose(response, np.transpose(fresh), rtol=1e-8)


@pytest.mark.parametrize("options", [{}, {"max_interactions": 2, "max_diffractions": 1, "scattering": True}])
def test_scenes_and_paths_survive_pickling(options):
    scene, sender = rt.Scene(two_rooms(), FREQUENCY), rt.Transmitter(TX, antenna=antennas.half_wave_dipole())
    paths = scene.paths(sender, POINTS, **options)
    new_scene, new_sender, copy = pickle.loads(pickle.dumps((scene, sender, paths)))
    assert rows_of(copy) == rows_of(paths) == rows_of(new_scene.paths(new_sender, POINTS, **options))
    np.testing.assert_array_equal(copy.changed(frequency=3e9).gain, paths.changed(frequency=3e9).gain)


def test_a_map_survives_pickling():
    coverage = rt.Scene(two_rooms(), FREQUENCY).coverage([TX, POINTS[0]], cell=1)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(coverage)).received_power_dbm, coverage.received_power_dbm)
