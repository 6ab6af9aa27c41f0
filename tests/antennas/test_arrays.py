import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from raytrace import antennas
from raytrace.channel.mimo import angular_spread, capacity, cross_polar_discrimination_db, mimo_matrix, mimo_taps
from raytrace.errors import InputError

CARRIER = 5e9
WAVELENGTH = 299_792_458.0 / CARRIER
FREE_SPACE = np.diag([1.0, -1.0])[None]


def test_elements_are_numbered_along_y_and_then_upward():
    array = antennas.planar_array(2, 2, antennas.dual(), spacing=(0.2, 0.1))
    assert array.offsets[::2].tolist() == [[0, -0.05, -0.1], [0, 0.05, -0.1], [0, -0.05, 0.1], [0, 0.05, 0.1]]
    assert [element.polarization for element in array.elements] == ["V", "H"] * 4


def test_a_steered_row_has_the_textbook_array_factor():
    azimuth = np.arange(-89.5, 90)
    phase = np.pi * (np.sin(np.radians(azimuth)) - 0.5)
    steered = antennas.linear_array(8, frequency=CARRIER).steered(30, 0, CARRIER)
    assert 10 ** (steered.gain_dbi(azimuth, 0) / 10) == pytest.approx(
        np.sin(4 * phase) ** 2 / np.sin(phase / 2) ** 2 / 8
    )


def test_two_polarisations_in_quadrature_are_circular():
    field = antennas.dual().combined([1, -1j], CARRIER).field((1, 2, 3))
    assert np.allclose(field, antennas.isotropic("RHCP").field((1, 2, 3)))


@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(-180, 180))
def test_an_array_turns_as_one_body(azimuth, tilt, roll):
    array = antennas.planar_array(2, 2, antennas.tr38901(30).oriented(10, 20, 5), frequency=CARRIER)
    weights, directions = [1, 1j, -1, 2], np.random.default_rng(0).normal(size=(20, 3))
    turned_first = array.oriented(50, 60, 70).oriented(azimuth, tilt, roll).combined(weights, CARRIER)
    turned_last = array.combined(weights, CARRIER).oriented(azimuth, tilt, roll)
    assert np.allclose(turned_first.field(directions), turned_last.field(directions))


def test_the_matrix_matches_exact_distances_between_far_arrays():
    tx = antennas.planar_array(2, 2, frequency=CARRIER)
    rx = antennas.Array(antennas.isotropic(), [(0, 0, 0), (0.03, 0.01, 0), (0, 0.02, 0.05)])
    line = np.array([3000.0, 4000.0, 1200.0])
    exact = np.linalg.norm(line + rx.offsets[:, None] - tx.offsets, axis=-1)
    matrix = mimo_matrix([np.linalg.norm(line) / 299_792_458], FREE_SPACE, [line], [-line], tx, rx, CARRIER)
    assert np.allclose(matrix[0], np.exp(-2j * np.pi * exact / WAVELENGTH), atol=1e-3)


@given(st.integers(0, 1000))
def test_swapping_the_ends_transposes_the_matrix(seed):
    random = np.random.default_rng(seed)
    delay, (out, back) = random.uniform(0, 1e-7, 9), random.normal(size=(2, 9, 3))
    jones = random.normal(size=(9, 2, 2)) + 1j * random.normal(size=(9, 2, 2))
    a = antennas.linear_array(3, antennas.tr38901("LHCP"), spacing=0.04)
    b, band = antennas.dual(antennas.half_wave_dipole()), [4.9e9, 5.1e9]
    forward = mimo_matrix(delay, jones, out, back, a, b, CARRIER, band)
    backward = mimo_matrix(delay, jones.transpose(0, 2, 1), back, out, b, a, CARRIER, band)
    assert forward.shape == (2, 2, 3)
    assert np.allclose(forward, backward.transpose(0, 2, 1))


def test_two_equal_paths_cancel_at_half_a_cycle():
    line, one = np.array([[1, 0, 0]] * 2), antennas.isotropic()
    matrix = mimo_matrix([0, 1e-8], FREE_SPACE.repeat(2, 0), line, -line, one, one, CARRIER, [5e9, 5.05e9])
    assert matrix.ravel() == pytest.approx([2, 0], abs=1e-9)


def test_dual_polarisation_gives_two_streams_in_free_space():
    taps = mimo_taps(FREE_SPACE, [(1, 0, 0)], [(-1, 0, 0)], antennas.dual(), antennas.dual(), CARRIER)
    assert capacity(taps, 20) == pytest.approx([2 * math.log2(51)])


def test_water_filling_matches_worked_cases():
    assert capacity(np.diag([1, 0.5]), 0, water_filling=True) == pytest.approx(1)  # all power to one mode
    assert capacity(np.diag([1, 0.5]), 10, water_filling=True) == pytest.approx(math.log2(7.5 * 7.5 / 4))
    assert capacity(1e-5 * np.ones((4, 4)), 10, water_filling=True, normalize=True) == pytest.approx(math.log2(161))


@given(st.integers(0, 1000), st.floats(-30, 40))
def test_equal_power_is_the_log_determinant_and_never_beats_water_filling(seed, snr_db):
    matrix = np.random.default_rng(seed).normal(size=(5, 3, 4, 2)) @ [1, 1j]
    covariance = np.eye(3) + 10 ** (snr_db / 10) / 4 * matrix @ matrix.conj().transpose(0, 2, 1)
    assert capacity(matrix, snr_db) == pytest.approx(np.log2(np.linalg.det(covariance).real))
    assert np.all(capacity(matrix, snr_db, water_filling=True) >= capacity(matrix, snr_db))


def test_cross_polar_discrimination():
    assert cross_polar_discrimination_db([[[1, 0.01], [0.1, -1]]]) == pytest.approx(20)
    assert cross_polar_discrimination_db([[[1, 0.01], [0.1, -1]]], "H") == pytest.approx(40)
    mirror = 0.1 * np.eye(2)  # reverses the hand
    assert cross_polar_discrimination_db([FREE_SPACE[0], mirror], "RHCP") == pytest.approx(20)
    assert cross_polar_discrimination_db(FREE_SPACE, 30) > 200


@given(st.floats(-360, 360))
def test_angular_spread_does_not_depend_on_where_azimuth_starts(turn):
    azimuth = np.radians([turn - 30, turn + 10])
    spread = angular_spread(np.c_[np.cos(azimuth), np.sin(azimuth), [1, 0]], [1, 3])
    assert spread[:2] == pytest.approx((40 * math.sqrt(3) / 4, 45 * math.sqrt(3) / 4))
    assert math.cos(math.radians(spread.mean_azimuth_deg - turn)) == pytest.approx(1)


def test_a_link_with_no_path_has_no_capacity_and_no_spread():
    nothing, jones = np.empty((0, 3)), np.empty((0, 2, 2))
    matrix = mimo_matrix([], jones, nothing, nothing, antennas.dual(), antennas.dual(), CARRIER)
    assert capacity(matrix, 100, water_filling=True, normalize=True).tolist() == [0]
    assert np.isnan([cross_polar_discrimination_db(jones), *angular_spread(nothing, [])]).all()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: antennas.linear_array(4), "either frequency"),
        (lambda: antennas.linear_array(0, spacing=0.1), "whole numbers"),
        (lambda: antennas.planar_array(10**4, 10**4, spacing=0.1), "at most"),
        (lambda: antennas.Array([antennas.isotropic()], np.zeros((2, 3))), "1 elements and 2 offsets"),
        (lambda: antennas.dual().combined([1], CARRIER), "2 finite weights"),
        (lambda: capacity([1, 2], 10), "shape"),
    ],
)
def test_mistakes_are_explained(make, words):
    with pytest.raises(InputError, match=words):
        make()
