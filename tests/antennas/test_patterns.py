import math

import numpy as np
import pytest

from raytrace import antennas
from raytrace.errors import InputError

BUILT_IN = [
    antennas.isotropic("RHCP"),
    antennas.short_dipole(),
    antennas.half_wave_dipole(),
    antennas.tr38901(45),
    antennas.ceiling_access_point(),
    antennas.ceiling_access_point(downtilt_deg=90),
    *(antennas.beam(width) for width in (5, 10, 60, 180)),
    antennas.beam(120, vertical_width_deg=6),
    antennas.beam(30, floor_dbi=-5),
]


@pytest.mark.parametrize("antenna", BUILT_IN, ids=repr)
def test_built_in_patterns_integrate_to_their_stated_efficiency(antenna):
    sines, weights = np.polynomial.legendre.leggauss(200)
    gain = antenna.oriented(20, 35, 10).gain_dbi(np.arange(0, 360, 1.0)[:, None], np.degrees(np.arcsin(sines)))
    assert np.mean(10 ** (gain / 10) @ weights) / 2 == pytest.approx(antenna.efficiency, rel=1e-3)


def test_dipoles_match_their_closed_forms():
    assert antennas.short_dipole().gain_dbi(70, [0, 45]) == pytest.approx([1.761, -1.249], abs=1e-3)
    assert antennas.half_wave_dipole().gain_dbi(70, [0, 39.04]) == pytest.approx([2.151, -0.859], abs=2e-3)
    assert not antennas.half_wave_dipole().field([(0, 0, 1), (0, 0, -1)]).any()


def test_the_tr38901_element():
    assert antennas.tr38901().gain_dbi([0, 30, 180], [0, -10, 0]) == pytest.approx([8, 5.16, -22], abs=0.005)


def test_a_beam_has_its_widths_and_its_floor():
    beam = antennas.beam(60, vertical_width_deg=10)
    assert beam.gain_dbi([30, -30, 0], [0, 0, 5]) - beam.gain_dbi() == pytest.approx([-3.0103] * 3, abs=1e-3)
    assert beam.gain_dbi(180, 0) == pytest.approx(-20)


def test_a_narrow_beam_has_the_gain_of_a_gaussian():
    expected = 16 * math.log(2) / math.radians(0.5) ** 2
    assert antennas.beam(0.5, floor_dbi=-100).gain_dbi() == pytest.approx(10 * math.log10(expected), abs=1e-3)


def test_a_ceiling_access_point_favours_the_floor():
    elevation = np.arange(-90, 91)
    assert elevation[antennas.ceiling_access_point().gain_dbi(123, elevation).argmax()] == -30


@pytest.mark.parametrize(
    "function",
    [
        lambda azimuth, elevation: np.where(azimuth > 0, elevation / 10, -7),
        lambda azimuth, elevation: math.copysign(elevation / 10, elevation) if azimuth > 0 else -7,
    ],
)
def test_a_function_may_take_arrays_or_single_angles(function):
    assert antennas.from_function(function).gain_dbi([10, -10], 30) == pytest.approx([3, -7])


def test_a_field_function_sets_the_polarisation():
    antenna = antennas.from_field(lambda azimuth, elevation: (1, 1j * np.sin(np.radians(azimuth))))
    assert np.allclose(antenna.field([(1, 0, 0), (0, 1, 0)]), [[1, 0], [1, 1j]])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: antennas.beam(0), "width_deg"),
        (lambda: antennas.isotropic("dual"), "antennas.dual"),
        (lambda: antennas.isotropic().oriented(math.nan), "azimuth_deg"),
        (lambda: antennas.beam(10).pointed_at((1, 2, 3), (1, 2, 3)), "points nowhere"),
        (lambda: antennas.from_function(3), "not a function"),
        (lambda: antennas.from_function(lambda a, e: math.nan).gain_dbi(20, 0), "azimuth 20°"),
        (lambda: antennas.from_field(lambda a, e: (1, 0, 0)).gain_dbi(), "two finite components"),
        (lambda: antennas.from_field(lambda a, e: a + 1).gain_dbi([1, 2], 0), "two finite components"),
    ],
)
def test_mistakes_are_explained(make, words):
    with pytest.raises(InputError, match=words):
        make()
