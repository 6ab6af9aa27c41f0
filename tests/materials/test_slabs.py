import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from raytrace.errors import InputError
from raytrace.materials import (
    Material,
    reflection_circular,
    reflection_normal,
    reflection_parallel,
    resolve,
    slab_coefficients,
)

C = 299_792_458.0
ANGLES = np.linspace(0, 89.9, 30)
layers = st.lists(st.tuples(st.floats(1, 10), st.floats(0, 1), st.floats(0.001, 0.1)), min_size=1, max_size=6)


def test_equations_5_at_normal_brewster_and_grazing_incidence():
    assert reflection_normal(4, [90, 0]) == pytest.approx([-1 / 3, -1])
    assert reflection_parallel(4, [90, math.degrees(math.atan(1 / 2)), 0]) == pytest.approx([1 / 3, 0, -1], abs=1e-8)
    assert reflection_circular(4, [90, 0]) == pytest.approx([0, -1], abs=1e-8)


def test_equations_5_as_printed():
    eta, sine, cosine = 6.5 - 0.43j, 0.5, math.sqrt(0.75)
    normal, parallel = np.sqrt(eta - cosine**2), np.sqrt((eta - cosine**2) / eta**2)
    assert reflection_normal(eta, 30) == pytest.approx((sine - normal) / (sine + normal))
    assert reflection_parallel(eta, 30) == pytest.approx((sine - parallel) / (sine + parallel))


def test_worked_values_for_concrete():
    slab = resolve("concrete", 0.2, 2.4e9, library="p2040").coefficients([0, 45])
    to_faces = np.exp(-2j * np.pi * 2.4e9 / C * 0.2 * np.cos(np.radians([0, 45])))
    assert slab.reflection_te == pytest.approx([-0.4040 + 0.0145j, -0.4959 + 0.0273j], abs=2e-4)
    assert slab.reflection_tm[1] == pytest.approx(0.2511 - 0.0269j, abs=2e-4)
    assert slab.transmission_te * to_faces == pytest.approx([-0.0903 + 0.1636j, -0.1533 - 0.0105j], abs=2e-4)
    assert (slab.transmission_tm * to_faces)[1] == pytest.approx(-0.1921 - 0.0090j, abs=2e-4)


def test_worked_values_for_a_stud_wall():
    wall = resolve("stud wall", None, 5.2e9, library="p2040").coefficients()
    assert wall.reflection_te == pytest.approx(-0.0811 + 0.4109j, abs=2e-4)
    assert wall.transmission_te * np.exp(-2j * np.pi * 5.2e9 / C * 0.1) == pytest.approx(0.7956 + 0.1092j, abs=2e-4)


def test_air_changes_nothing_even_at_grazing():
    assert np.allclose(slab_coefficients(1, 0.3, 5e9, [0, 40, 90]), [[0], [0], [1], [1]])


def test_half_a_wave_reflects_nothing():
    assert abs(slab_coefficients(4, C / 2.4e9 / 4, 2.4e9).reflection_te) < 1e-12


def test_thick_metal_is_a_mirror():
    assert np.allclose(resolve("metal", 1.0, 60e9).coefficients(30), [-1, 1, 0, 0], atol=2e-3)


@given(layers)
def test_lossless_layers_conserve_power(stack):
    real, _, depth = np.array(stack).T
    r_te, r_tm, t_te, t_tm = np.abs(slab_coefficients(real, depth, 5e9, ANGLES)) ** 2
    assert np.allclose([r_te + t_te, r_tm + t_tm], 1)


@given(layers)
def test_lossy_layers_are_passive_and_transmit_alike_both_ways(stack):
    real, loss, depth = np.array(stack).T
    forward = np.array(slab_coefficients(real - 1j * loss, depth, 5e9, ANGLES))
    backward = np.array(slab_coefficients((real - 1j * loss)[::-1], depth[::-1], 5e9, ANGLES))
    assert np.all(np.abs(forward[:2]) ** 2 + np.abs(forward[2:]) ** 2 <= 1 + 1e-9)
    assert np.allclose(forward[2:], backward[2:])


def test_frequencies_and_angles_broadcast():
    grid = slab_coefficients([4, 2], [0.1, 0.02], [[1e9], [2e9]], [0, 20, 40]).transmission_tm
    assert grid[1, 2] == pytest.approx(slab_coefficients([4, 2], [0.1, 0.02], 2e9, 40).transmission_tm)


@given(st.floats(0, 300), st.floats(0.001, 1), st.floats(8, 11.5))
def test_a_wall_known_by_its_loss_has_exactly_that_loss(loss_db, thickness, exponent):
    wall = resolve("wall", thickness, 10**exponent, own={"wall": Material(loss_db=loss_db)})
    assert -20 * np.log10(abs(wall.coefficients().transmission_te)) == pytest.approx(loss_db, abs=1e-6)


def test_heavier_walls_reflect_more_and_a_lossless_one_not_at_all():
    walls = [resolve("wall", None, 5.2e9, own={"wall": Material(loss_db=loss)}) for loss in (0, 1, 12)]
    none, light, heavy = (np.abs(wall.coefficients(ANGLES[:20]).reflection_te).mean() for wall in walls)
    assert none == pytest.approx(0, abs=1e-12)
    assert 0.05 < light < heavy < 0.6


@pytest.mark.parametrize("arguments", [(4 + 1j, 0.1, 1e9), ([4, 2], [0.1], 1e9), (4, -0.1, 1e9), (4, 0.1, 1e9, 91)])
def test_impossible_slabs_are_refused(arguments):
    with pytest.raises(InputError):
        slab_coefficients(*arguments)
