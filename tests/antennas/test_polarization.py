import numpy as np
import pytest
from hypothesis import given, strategies as st

from raytrace import antennas

FREE_SPACE = np.diag([1, -1])
angles = st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.floats(-180, 180))


def coupling(tx, rx, line=(1, 2, 0), jones=FREE_SPACE):
    return abs(rx.field(-np.array(line))[0] @ jones @ tx.field(line)[0]) ** 2


def electric_field(antenna, theta, phi):
    outward = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    phi_hat = np.array([-np.sin(phi), np.cos(phi), 0])
    return outward, antenna.field(outward)[0] @ [np.cross(phi_hat, outward), phi_hat]


@pytest.mark.parametrize(
    ("tx", "rx", "share"),
    [
        ("V", "vertical", 1),
        ("h", "H", 1),
        ("V", "H", 0),
        ("V", 60, 0.25),
        ("RHCP", "right circular", 1),
        ("LHCP", "RHCP", 0),
        ("LHCP", "V", 0.5),
        ("+45", "slant -45°", 1),  # facing each other, they lean the same way
        (45, 45, 0),
    ],
)
def test_coupling_in_free_space(tx, rx, share):
    assert coupling(antennas.isotropic(tx), antennas.isotropic(rx)) == pytest.approx(share)


def test_right_circular_turns_right_handedly_about_its_travel():
    outward, field = electric_field(antennas.isotropic("RHCP"), 1.0, 2.0)
    now, a_quarter_period_later = field.real, (field * 1j).real
    assert np.cross(now, a_quarter_period_later) @ outward == pytest.approx(0.5)


@given(angles, st.floats(0.01, 3.13), st.floats(-3.14, 3.14))
def test_a_turned_short_dipole_radiates_the_transverse_part_of_its_axis(orientation, theta, phi):
    azimuth, tilt, roll = np.radians(orientation)
    leaning = np.array([np.cos(roll) * np.sin(tilt), -np.sin(roll), np.cos(roll) * np.cos(tilt)])
    level = (leaning[0] + 1j * leaning[1]) * np.exp(1j * azimuth)
    axis = np.array([level.real, level.imag, leaning[2]])
    outward, field = electric_field(antennas.short_dipole().oriented(*orientation), theta, phi)
    assert np.allclose(field, -np.sqrt(1.5) * (axis - outward * (axis @ outward)))


@given(angles, angles)
def test_circular_coupling_ignores_orientation(first, second):
    antenna = antennas.isotropic("LHCP")
    assert coupling(antenna.oriented(*first), antenna.oriented(*second)) == pytest.approx(1)


@pytest.mark.parametrize("target", [(4, 6, 0), (1, 1, 9), (1, 1, -9)])
def test_pointing_puts_the_peak_on_the_target(target):
    beam = antennas.beam(5)
    field = beam.pointed_at(target, (1, 1, 2)).field(np.subtract(target, (1, 1, 2)))
    assert 10 * np.log10(np.sum(np.abs(field) ** 2)) == pytest.approx(beam.gain_dbi(0, 0))


def test_tilt_is_positive_downward():
    assert antennas.tr38901().oriented(90, 20).gain_dbi(90, -20) == pytest.approx(8)


def test_only_an_upright_isotropic_antenna_is_uniform():
    assert antennas.isotropic("H").oriented(30).uniform.tolist() == [0, 1]
    assert antennas.isotropic().oriented(roll_deg=90).uniform is None
    assert antennas.short_dipole().uniform is None


def test_equal_antennas_hash_alike():
    assert len({antennas.beam(10, "v"), antennas.beam(10.0, "V"), antennas.beam(10, "H")}) == 2
