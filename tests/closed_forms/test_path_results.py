"""What a list of paths gives: vertices, coefficients, responses, antennas, MIMO and polarisation."""

import numpy as np
import pytest
from small_plans import (
    BOX_RX,
    BOX_TX,
    FREQUENCY,
    WAVELENGTH,
    C,
    box,
    decibels,
    field,
    free_space,
    points_in,
    rectangle,
    room,
    tall_wall,
    trace,
    two_rooms,
)

import raytrace as rt
from raytrace import antennas

MIRROR = rt.Plan([tall_wall((-50, 0), (50, 0))])
OVER_THE_MIRROR = ((0, 3, 1), (8, 3, 1))
"""The direct path is 8 m long, and the reflected one 10 m."""


def test_vertices_agree_with_delays_and_directions_for_every_kind_of_path():
    tx, points = (1.2, 1.1, 2.2), [(6.5, 4.2, 1.0), (2, 3.5, 0.4)]
    paths = trace(two_rooms(), tx, points, max_interactions=3, max_diffractions=2, scattering=True)
    assert set("".join(paths.interactions)) == set("RTDS")
    assert [len(corners) for corners in paths.vertices] == [len(kinds) + 2 for kinds in paths.interactions]
    legs = [np.diff(corners, axis=0) for corners in paths.vertices]
    np.testing.assert_allclose([np.linalg.norm(leg, axis=1).sum() for leg in legs], paths.delay * C, atol=1e-4)
    for end, sign, directions in ((0, 1, paths.departure), (-1, -1, paths.arrival)):
        np.testing.assert_allclose([sign * leg[end] / np.linalg.norm(leg[end]) for leg in legs], directions, atol=1e-3)
    assert (np.lexsort((paths.delay, paths.receiver)) == np.arange(len(paths))).all()


def test_angles_look_out_from_each_antenna():
    paths = trace(rt.Plan(), (0, 0, 0), (0, 3, 3))
    np.testing.assert_allclose(paths.departure_deg, [(90, 45)], atol=1e-5)
    np.testing.assert_allclose(paths.arrival_deg % 360, [(270, 315)], atol=1e-5)


def test_a_level_paths_gain_is_the_product_of_its_coefficients():
    paths = trace(rt.Plan(two_rooms().walls, materials=two_rooms().materials), (1, 2, 1), (7, 4, 1), max_interactions=4)
    assert len(paths) > 10
    for index, kinds in enumerate(paths.interactions):
        parts = paths.coefficients(index)
        assert "".join(part.kind for part in parts) == kinds
        np.testing.assert_allclose([part.point for part in parts], paths.vertices[index][1:-1])
        expected = free_space(paths.delay[index] * C) * np.prod([part.te for part in parts])
        assert paths.gain[index] == pytest.approx(expected, rel=1e-5)


def test_an_interaction_names_its_place_material_and_angle():
    (bounce,) = trace(MIRROR, *OVER_THE_MIRROR).coefficients(1)
    assert bounce.material == "metal"
    np.testing.assert_allclose([*bounce.point, bounce.incidence_deg], [4, 0, 1, np.degrees(np.arccos(0.6))], atol=1e-5)
    np.testing.assert_allclose([bounce.te, bounce.tm], [-1, 1], atol=1e-3)


def test_the_statistics_of_two_paths_follow_their_definitions():
    paths, lengths = trace(MIRROR, *OVER_THE_MIRROR), np.array([8, 10])
    gains = free_space(lengths) * (1, -1)
    first, second = gains**2 / np.sum(gains**2)
    assert paths.path_loss_db() == pytest.approx(-10 * np.log10(np.sum(gains**2)), abs=0.01)
    assert paths.received_power_dbm() == pytest.approx(20 - paths.path_loss_db())
    assert paths.mean_delay() * C == pytest.approx(8 * first + 10 * second, rel=1e-3)
    assert paths.rms_delay_spread() * C == pytest.approx(2 * np.sqrt(first * second), rel=1e-3)
    assert paths.rms_delay_spread(threshold_db=1) * C == pytest.approx(0, abs=1e-6)
    spread = np.degrees(np.arctan(3 / 4)) * np.sqrt(first * second)
    for end in ("arrival", "departure"):
        np.testing.assert_allclose(paths.angular_spread_deg(end), [(spread, 0)], atol=0.01)

    band = FREQUENCY + np.linspace(-1e8, 1e8, 9)
    expected = np.exp(-2j * np.pi * np.outer(band, lengths) / C) @ gains
    np.testing.assert_allclose(paths.frequency_response(band)[0], expected, atol=1e-6)
    assert paths.path_loss_db(coherent=True) == pytest.approx(-decibels(expected[4]), abs=0.02)


def test_a_wide_band_resolves_each_path():
    paths = trace(MIRROR, *OVER_THE_MIRROR)
    time, response = paths.impulse_response(2e9, oversampling=16)
    peaks = np.interp(np.array([8, 10]) / C, time, np.abs(response[0]))
    np.testing.assert_allclose(peaks, free_space([8, 10]), rtol=0.01)
    _, profile = paths.power_delay_profile(2e9)
    np.testing.assert_allclose(profile[profile > 0], free_space([8, 10]) ** 2, rtol=1e-3)


def test_a_cutoff_drops_exactly_the_weak_paths():
    everything, strong = (trace(box(), BOX_TX, BOX_RX, max_interactions=4, cutoff_db=cut) for cut in (None, 20))
    levels = decibels(everything.gain)
    assert 1 < len(strong) < len(everything)
    np.testing.assert_array_equal(strong.gain, everything.gain[levels >= levels.max() - 20])


def test_antenna_gains_add_in_free_space_as_friis_says():
    tx, rx = (0, 0, 2), (6, 8, 2)
    sender = rt.Transmitter(tx, antenna=antennas.tr38901().pointed_at(rx, tx))
    paths = rt.Scene(rt.Plan(), FREQUENCY).paths(sender, rx, antennas.half_wave_dipole())
    assert paths.path_loss_db() == pytest.approx(60.05 - 8 - 2.15, abs=0.01)


@pytest.mark.parametrize(
    ("sent", "received", "share"),
    [("V", "H", 0), ("H", "H", 1), ("RHCP", "RHCP", 1), ("RHCP", "LHCP", 0), ("V", "LHCP", 0.5), (45, -45, 1)],
)
def test_polarisations_match_in_free_space(sent, received, share):
    sender = rt.Transmitter((0, 0, 0), antenna=antennas.isotropic(sent))
    paths = rt.Scene(rt.Plan(), FREQUENCY).paths(sender, (2, 3, 6), antennas.isotropic(received))
    assert np.sum(np.abs(paths.gain / free_space(7)) ** 2) == pytest.approx(share, abs=1e-7)


def test_the_mimo_matrix_is_that_of_links_between_the_elements():
    scene, tx, rx = rt.Scene(MIRROR, FREQUENCY), np.array([0, 9, 1]), np.array([30, 12, 3])
    senders = antennas.linear_array(3, antennas.isotropic(30), spacing=WAVELENGTH / 2)
    listeners = antennas.planar_array(2, 2, antennas.half_wave_dipole(), spacing=WAVELENGTH / 2)
    columns = [
        field(scene.paths(rt.Transmitter(tx + offset, antenna=element), rx + listeners.offsets, listeners.elements[0]))
        for element, offset in zip(senders.elements, senders.offsets, strict=True)
    ]
    matrix = scene.paths(tx, rx).mimo(senders, listeners, [FREQUENCY])
    np.testing.assert_allclose(matrix[0], np.transpose(columns), atol=0.02 * free_space(30))


def test_cross_polar_discrimination_is_the_ratio_of_two_traced_links():
    scene, points = rt.Scene(two_rooms(), FREQUENCY), [(6.5, 4.2, 1.0), (2, 3.5, 0.4)]
    co_polar, crossed = (scene.paths((1, 1, 2), points, antennas.isotropic(p), max_interactions=3) for p in "VH")
    expected = crossed.path_loss_db() - co_polar.path_loss_db()
    np.testing.assert_allclose(co_polar.cross_polar_discrimination_db("V"), expected)


@pytest.mark.parametrize("hand", ["RHCP", "LHCP"])
def test_circular_polarisation_suppresses_single_bounces(hand):
    linear, circular = (trace(box("metal"), BOX_TX, BOX_RX, p, max_interactions=2) for p in ("V", hand))
    odd = linear.interactions == "R"
    assert odd.sum() == 6
    assert decibels(circular.gain[odd] / linear.gain[odd]).max() < -60
    np.testing.assert_allclose(np.abs(circular.gain[~odd]), np.abs(linear.gain[~odd]), rtol=0.01)


def test_a_circular_bounce_off_concrete_is_equation_5c():
    plan = rt.Plan([tall_wall((-50, 0), (50, 0), "concrete", 2)])
    paths = trace(plan, (0, 4, 1), (6, 4, 1), "RHCP")
    eta = rt.materials.permittivity("concrete", FREQUENCY)
    expected = rt.materials.reflection_circular(eta, np.degrees(np.arctan(4 / 3)))
    assert abs(paths.gain[1]) == pytest.approx(free_space(10) * abs(expected), rel=1e-4)


def test_circular_polarisation_lowers_the_delay_spread_of_a_room():
    plan, points = room(rectangle(0, 0, 13.5, 7.8)), points_in(30, (0.5, 0.5, 1), (13, 7.3, 1.5))
    spreads = {p: trace(plan, (6, 3.5, 2.5), points, p, 5.2e9).rms_delay_spread() for p in ("V", "H", "RHCP")}
    assert np.median(spreads["RHCP"]) < 0.9 * min(np.median(spreads["V"]), np.median(spreads["H"]))
