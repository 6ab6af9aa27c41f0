"""One body against the exact series for a lossy cylinder, and against images and knife edges."""

import numpy as np
import pytest
from people.exact_cylinder import shadow
from scipy import special

import raytrace as rt
from raytrace.people import Person, hand_held, simulate

C = 299_792_458
ENDLESS = {"height": 1000, "floor": -500}


def relative(frequency, tx, rx, people, polarization="V", plan=None, step=0.01, **options):
    antenna = rt.antennas.isotropic(polarization)
    scene, sender = rt.Scene(plan or rt.Plan(), frequency), rt.Transmitter(tx, antenna=antenna)
    series = simulate(scene, sender, rx, people, step=step, antenna=antenna, **options)
    return series.time, series.gain / series.static_gain


def exact(frequency, source, observer, centres, polarization="V", radius=0.15):
    skin = rt.materials.permittivity("skin", frequency)
    return shadow(frequency, radius, skin, source, observer, centres, polarization)


@pytest.mark.parametrize("polarization", "VH")
@pytest.mark.parametrize(
    ("frequency", "errors_db", "errors_deg"),
    [
        (2.4e9, (0.05, 0.1, 0.6), (1, 2, 5)),
        (5.2e9, (0.05, 0.2, 0.9), (1, 3, 12)),
        (28e9, (0.15, 0.45, 1.6), (3, 15, 55)),
    ],
)
@pytest.mark.slow
def test_a_crossing_follows_the_exact_series(frequency, errors_db, errors_deg, polarization):
    """The bounds are those that docs/people.md states."""
    for x, allowed_db, allowed_deg in zip((2.0, 0.5, 0.25), errors_db, errors_deg, strict=True):
        person = Person([(x, -2), (x, 2)], **ENDLESS)
        time, ours = relative(frequency, (0, 0, 1), (4, 0, 1), person, polarization)
        theirs = exact(frequency, (0, 0), (4, 0), person.position(time), polarization)
        assert np.abs(20 * np.log10(np.abs(ours / theirs))).max() < allowed_db
        assert np.abs(np.angle(ours / theirs, deg=True)).max() < allowed_deg


@pytest.mark.parametrize("polarization", "VH")
def test_the_echo_from_behind_an_antenna_follows_the_exact_series(polarization):
    person = Person([(-3, 0.4), (-0.6, 0)], radius=0.2, **ENDLESS)
    time, ours = relative(5.2e9, (0, 0, 1), (4, 0, 1), person, polarization)
    theirs = exact(5.2e9, (0, 0), (4, 0), person.position(time), polarization, 0.2)
    assert np.abs((ours - 1) / (theirs - 1) - 1).max() < 0.03


def test_beside_a_metal_wall_the_field_is_that_of_four_images():
    plan = rt.Plan([rt.Wall((-50, -3), (50, -3), -500, 500, "metal")], check_size=False)
    person, k = Person([(1.5, -2), (2.5, 2)], **ENDLESS), 2 * np.pi * 2.4e9 / C
    time, ours = relative(2.4e9, (0, 0, 1), (5, 0.5, 1), person, plan=plan)
    total = static = 0
    for source, first in (((0, 0), 1), ((0, -6), -1)):
        for observer, second in (((5, 0.5), 1), ((5, -6.5), -1)):
            distance = np.hypot(*np.subtract(source, observer))
            free = first * second * np.exp(-1j * k * distance) / distance
            static += free * (second == 1)
            total += free * (exact(2.4e9, source, observer, person.position(time)) - 1)
    # Three parts in a hundred leave room for what the images omit: a ray that the body shades and then reflects.
    assert np.median(np.abs(ours - 1 - total / static)) < 0.01
    assert np.sqrt(np.mean(np.abs(ours - 1 - total / static) ** 2)) < 0.03


def test_a_sloping_ray_is_shaded_as_at_its_level_wavenumber():
    person = Person([(2, -1), (2, 1)], **ENDLESS)
    time, ours = relative(5.2e9, (0, 0, 2.5), (4, 0, 1), person)
    theirs = exact(5.2e9 * 4 / np.hypot(4, 1.5), (0, 0), (4, 0), person.position(time))
    assert np.abs(20 * np.log10(np.abs(ours / theirs))).max() < 0.3


@pytest.mark.parametrize("z", [1.5, 1.75, 1.85, 2.5])
@pytest.mark.slow
def test_the_top_of_a_wide_body_is_a_knife_edge(z):
    wall = Person((4, 0), radius=1.0, height=501.75, floor=-500)
    ours = relative(15e9, (0, 0, z), (8, 0, z), wall, duration=0.01)[1][0]
    sine, cosine = special.fresnel((1.75 - z) * np.sqrt(2 / (C / 15e9 * 2)))
    assert abs(ours - (1 + 1j) / 2 * (0.5 - cosine - 1j * (0.5 - sine))) < 0.03


@pytest.mark.parametrize("polarization", "VH")
def test_a_hand_held_pattern_is_the_field_beside_the_cylinder(polarization):
    bare, azimuths = rt.antennas.isotropic(polarization), np.arange(0, 360, 30)
    held = hand_held(9e8, "waist", bare, gap=0.04).oriented(40)
    centre = -0.19 * np.array([[np.cos(np.radians(40)), np.sin(np.radians(40))]])
    far = 1e4 * np.stack([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))], axis=1)
    theirs = [exact(9e8, source, (0, 0), centre, polarization)[0] for source in far]
    assert held.gain_dbi(azimuths) == pytest.approx(20 * np.log10(np.abs(theirs)), abs=0.05)


def test_two_bodies_in_line_shade_more_than_either():
    one, other = Person((2, 0)), Person((6, 0))
    levels = [
        abs(relative(5.2e9, (0, 0, 1), (8, 0, 1), who, duration=0.01)[1][0]) for who in (one, other, [one, other])
    ]
    assert levels[2] < 0.5 * min(levels[:2]) < 0.25


@pytest.mark.slow
def test_above_the_largest_table_the_shadow_stays_deep_and_is_noted():
    series = simulate(rt.Scene(rt.Plan(), 140e9), (0, 0, 1), (4, 0, 1), Person([(2, -1), (2, 1)]), step=0.02)
    assert series.envelope.min() < 0.05 * abs(series.static_gain)
    assert series.envelope[0] == pytest.approx(abs(series.static_gain), rel=0.2)
    assert any("105 GHz" in note for note in series.notes)
