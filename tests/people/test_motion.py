"""Channels over time: closed forms, and what must hold whoever walks where."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special

import raytrace as rt
from raytrace.people import Person, Terminal, crowd, hand_held, simulate

C = 299_792_458
FREE = rt.Scene(rt.Plan(), 2.4e9)
PLAN = rt.Plan.from_rooms([(0, 0, 6, 5), (6, 0, 9, 5)], outer_material="concrete").with_door((6, 2), material=None)
ROOM = rt.Scene(PLAN, 2.4e9)
TX, RX = (1.1, 1.3, 2.1), (5.2, 3.4, 1.0)
WALKER = Person([(3, 0.5), (3.5, 4.5)])
places = st.tuples(st.floats(0.3, 8.7), st.floats(0.3, 4.7))


def error_db(ours, theirs):
    return 10 * np.log10(np.mean(np.abs(ours - theirs) ** 2) / np.mean(np.abs(theirs) ** 2) + 1e-30)


@pytest.mark.parametrize("options", [{}, {"max_interactions": 2, "max_diffractions": 1}])
def test_with_nobody_present_the_series_is_the_static_channel(options):
    series = simulate(ROOM, TX, RX, [], duration=4.0, step=0.005, **options)
    assert series.time == pytest.approx(np.arange(800) * 0.005)
    assert (series.gain == ROOM.paths(TX, RX, **options).frequency_response(2.4e9)[0, 0]).all()


def test_people_behind_metal_change_nothing():
    plan = rt.Plan([rt.Wall((-50, 0), (50, 0), -50, 50, "metal")])
    series = simulate(rt.Scene(plan, 9e8), (0, 0.1, 1), (6, 0.15, 1), Person([(-1, -0.2), (7, -0.2)]), step=0.05)
    assert np.abs(series.gain / series.static_gain - 1).max() < 1e-9


def test_people_stand_on_the_receivers_storey_and_shade_no_other():
    scene, tx, rx = rt.Scene(PLAN.stacked(PLAN), 5.2e9), (1, 2.4, 4.2), (5, 2.6, 4.1)
    upstairs, below = (
        simulate(scene, tx, rx, replace(WALKER, floor=z), step=0.02, max_interactions=1) for z in (None, 0)
    )
    lowest = [np.abs(series.tracks(1).gain[0]).min() * 4 * np.pi * 4.006 * 5.2e9 / C for series in (upstairs, below)]
    assert lowest[0] < 0.25
    assert lowest[1] == pytest.approx(1, abs=1e-3)


def test_an_echo_has_the_doppler_shift_of_its_two_halves():
    series = simulate(FREE, (0, 0, 1), (0, 1, 1), Person([(9, 0.5), (5, 0.5)], 2.0), step=0.002)
    tracks, x = series.tracks(), 9 - 2 * series.time
    assert (tracks.interactions, tracks.person.tolist()) == (("", "B"), [-1, 0])
    assert tracks.doppler[1] == pytest.approx(2 * 2.0 * x / np.hypot(x, 0.5) * 2.4e9 / C, rel=2e-3)
    assert tracks.delay[1] * C == pytest.approx(2 * np.hypot(x - 0.15, 0.5), abs=1e-3)
    shift, density = series.doppler_spectrum(1.0)
    assert shift[np.argmax(density * (abs(shift) > 5))] == pytest.approx(32, abs=1)
    assert density.sum() * (shift[1] - shift[0]) == pytest.approx(np.mean(series.envelope**2), rel=0.01)


def test_an_echo_gives_way_to_the_shadow_on_the_line_of_sight():
    tracks = simulate(FREE, (0, 0, 1), (4, 0, 1), Person([(2, -2), (2, 2)]), step=0.5).tracks()
    assert tracks.gain[1, 4] == 0
    assert np.isnan([tracks.delay[1, 4], tracks.doppler[1, 4]]).all()
    assert tracks.doppler[1, 1] == pytest.approx(-tracks.doppler[1, 7], rel=1e-3)


def test_a_terminal_in_free_space_has_friis_gain_and_continuous_phase():
    terminal = Terminal([(2, 0, 1), (2, 3, 1.5), (7, 3, 1.5)], 1.5)
    series = simulate(FREE, (0, 0, 2), terminal)
    distance = np.linalg.norm(terminal.position(series.time) - (0, 0, 2), axis=1)
    assert series.gain == pytest.approx(
        C / 2.4e9 / (4 * np.pi * distance) * np.exp(-2j * np.pi * 2.4e9 * distance / C), rel=1e-5
    )
    tracks = series.tracks()
    assert len(tracks) == 1
    assert tracks.doppler[0, -1] == pytest.approx(-1.5 * 7 / distance[-1] * 2.4e9 / C, rel=2e-3)


@pytest.mark.parametrize(("options", "allowed_db"), [({}, -28), ({"max_diffractions": 1}, -25)])
def test_a_route_agrees_with_tracing_each_of_its_points(options, allowed_db):
    terminal, options = Terminal([(4, 3.5, 1.0), (5.5, 2.2, 1.3), (7, 1.8, 1.3)]), {"max_interactions": 3, **options}
    series = simulate(ROOM, TX, terminal, step=0.037, **options)
    traced = ROOM.paths(TX, terminal.position(series.time), **options).frequency_response(2.4e9)[:, 0]
    assert error_db(series.gain, traced) < allowed_db


def test_paths_in_a_box_keep_their_identity_along_a_route():
    scene, terminal = rt.Scene(rt.Plan.from_rooms([(0, 0, 6, 5)]), 2.4e9), Terminal([(2, 4, 1), (5, 1, 1)])
    series = simulate(scene, TX, terminal, step=0.02, max_interactions=1)
    tracks, (x, y, z) = series.tracks(), TX
    images = [TX, (-x, y, z), (12 - x, y, z), (x, -y, z), (x, 10 - y, z), (x, y, -z), (x, y, 6 - z)]
    lengths = np.linalg.norm(terminal.position(series.time) - np.array(images)[:, None], axis=2)
    assert (tracks.delay * C)[np.argsort(tracks.delay[:, 0])] == pytest.approx(lengths[np.argsort(lengths[:, 0])])


def test_a_terminal_among_people_agrees_with_standing_still_at_each_step():
    terminal, people = Terminal([(4, 4, 1.0), (5, 1, 1.2)]), [WALKER, Person([(5.5, 4), (2, 2.5)], 1.3)]
    series = simulate(ROOM, TX, terminal, people, step=0.113, max_interactions=3)
    frozen = [
        simulate(
            ROOM, TX, terminal.position(t), [Person(p.position(t)) for p in people], 1, 1, max_interactions=3
        ).gain[0]
        for t in series.time
    ]
    assert error_db(series.gain, np.array(frozen)) < -25


def test_a_held_terminal_turns_with_its_user():
    terminal = Terminal([(20, 0, 1), (18, 0, 1), (20, 0, 1)], held="waist")
    series = simulate(FREE, (0, 0, 1), terminal, step=1.0)
    gains_db = 20 * np.log10(series.envelope[[1, 3]] * 4 * np.pi * 19 * 2.4e9 / C)
    assert gains_db == pytest.approx(hand_held(2.4e9).gain_dbi([0, 180]), abs=0.01)
    assert gains_db[0] > gains_db[1] + 20


@pytest.mark.parametrize("polarization", ["V", "RHCP", 30])
def test_the_link_is_reciprocal(polarization):
    one, other = rt.antennas.half_wave_dipole(polarization), rt.antennas.tr38901(polarization).oriented(200)
    there, back = (
        simulate(ROOM, rt.Transmitter(a, antenna=sender), b, WALKER, step=0.02, antenna=listener, max_interactions=3)
        for a, sender, b, listener in ((TX, one, RX, other), (RX, other, TX, one))
    )
    assert error_db(there.gain, back.gain) < -60


@settings(max_examples=12)
@given(places, places)
def test_the_gain_never_jumps_wherever_a_person_walks(start, end):
    """Through walls and antennas too. At 1 m/s, a millisecond turns an echo by a tenth of a radian at most."""
    series = simulate(ROOM, TX, RX, Person([start, end, RX[:2], start]), 8.0, 0.001, max_interactions=2)
    total = np.abs(ROOM.paths(TX, RX, max_interactions=2).gain).sum()
    assert np.abs(np.diff(series.gain)).max() < 0.04 * total
    assert series.envelope.max() < 2.5 * total


def test_results_depend_on_neither_the_step_the_duration_the_threads_nor_the_origin(monkeypatch):
    fine = simulate(ROOM, TX, RX, WALKER, 3.0, 0.005)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert simulate(ROOM, TX, RX, WALKER, 2.0, 0.2).gain == pytest.approx(fine.gain[:400:40], rel=1e-9)
    shift = np.array([5e5, 4e6, 0])
    plans = [rt.Plan.from_rooms([(x, y, x + 6, y + 5)]) for x, y, _ in (0 * shift, shift)]
    here, far = (
        simulate(rt.Scene(plan, 2.4e9), TX + by, RX + by, Person(WALKER.route + by[:2]), step=0.05, max_interactions=2)
        for plan, by in zip(plans, (0 * shift, shift), strict=True)
    )
    assert error_db(far.gain, here.gain) < -80


@pytest.mark.parametrize("point", [RX, Terminal([RX, (4.5, 1, 1)])])
def test_paths_and_wideband_responses_sum_to_the_gain(point):
    series = simulate(ROOM, TX, point, WALKER, 2.5, 0.07, max_interactions=2)
    tracks = series.tracks(10_000)
    phases = np.exp(-2j * np.pi * 2.4e9 * np.nan_to_num(tracks.delay))
    assert error_db((tracks.gain * phases).sum(axis=0), series.gain) < -100
    assert error_db(series.frequency_response([2.39e9, 2.4e9])[:, 1], series.gain) < -100
    delay, response = series.impulse_response(2e8, every=3)
    # A Hann pulse of peak 1 has an area of two resolution cells.
    assert error_db(response.sum(axis=1) * (delay[1] - delay[0]) * 2e8 / 2, series.gain[::3]) < -40
    moment = series.at(series.time[2])
    assert error_db(np.sum(moment.gain * np.exp(-2j * np.pi * 2.4e9 * moment.delay)), series.gain[2]) < -25
    echo = moment.vertices[moment.interactions.index("B")]
    assert echo[:, :2] == pytest.approx(
        np.array([TX[:2], WALKER.position(moment.time), series.terminal.position(moment.time)[:2]])
    )
    assert len(moment.taps().delay) == len(moment)


def test_a_route_through_a_reverberant_room_fades_as_rayleigh_says():
    """Level rays from all round a metal polygon: K near 0 about the local mean, and Clarke's correlation."""
    corners = [(0, 0), (9, -1), (12, 5), (7, 10), (-1, 7)]
    scene = rt.Scene(rt.Plan.from_rooms([corners], material="metal", slab_material=None), 5.2e9)
    series = simulate(scene, (2, 2, 1), Terminal([(5, 3, 1), (9, 4, 1), (6, 7, 1), (3, 6, 1)]), max_interactions=5)
    assert series.k_factor() < 0.6
    assert series.level_crossing_rate(-3) == pytest.approx(np.sqrt(np.pi) * 17.35 * np.exp(-0.5), rel=0.15)
    gain = series.relative_gain
    assert np.mean(gain[3:] * gain[:-3].conj()).real == pytest.approx(special.j0(2 * np.pi * 17.35 * 0.015), abs=0.1)


def test_a_link_with_no_path_has_no_gain_and_nothing_fails():
    box = rt.Plan.from_rooms([(0, 0, 4, 4)], material="metal", slab_material="metal")
    for point in ((2, 2, 1), Terminal([(2, 2, 1), (3, 2, 1)])):
        series = simulate(rt.Scene(box, 2.4e9), (9, 2, 1), point, Person([(1, 1), (1, 3)]), 1, 0.1, max_interactions=2)
        assert not series.gain.any()
        assert np.isposinf(series.path_loss_db).all()
        assert (len(series.tracks()), len(series.at(0.5)), len(series.fade_durations(-3))) == (0, 0, 0)
        assert not series.impulse_response(1e8)[1].any()


def test_what_is_assumed_or_odd_is_noted():
    notes = simulate(ROOM, TX, RX, [WALKER, Person([(5.2, 3.4), (8, 4)])], step=0.1, max_interactions=1).notes
    for words in (
        "through a wall, a shut door or furniture, as their routes say: 1.",
        "through the receiver",
        "0.031 s",
    ):
        assert any(words in note for note in notes)
    quiet = simulate(ROOM, TX, RX, crowd(PLAN, 3, 2, avoid=[RX]), 2, max_interactions=1)
    assert quiet.notes == ROOM.notes


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: simulate(PLAN, TX, RX, [], 1), "raytrace.Scene"),
        (lambda: simulate(FREE, TX, [RX, RX], [], 1), "Terminal"),
        (lambda: simulate(FREE, TX, RX, [(1, 2)], 1), r"people\[0\]"),
        (lambda: simulate(FREE, TX, RX, [Person((1, 2))]), "Give a duration"),
        (lambda: simulate(FREE, TX, RX, [], 1, 0), "step is 0"),
        (lambda: simulate(FREE, TX, RX, [], float("nan")), "duration is nan"),
        (lambda: simulate(FREE, TX, RX, [], 1e9), "20,000,000 samples"),
        (lambda: simulate(FREE, TX, RX, Person((1, 2), material="skn"), 1), "skin"),
        (lambda: simulate(FREE, TX, RX, [], 1).save("series.txt"), r"\.csv"),
        (lambda: simulate(FREE, TX, RX, [], 1).impulse_response(-1), "bandwidth"),
        (lambda: Person([(1, 2, 0)]), "floor"),
        (lambda: Person([]), "route"),
        (lambda: Person([(0, 0), (1, np.nan)]), "finite"),
        (lambda: Person((1, 2), -1), "speed"),
        (lambda: Person((1, 2), radius=15), "radius"),
        (lambda: Terminal([(1, 2)]), r"\(x, y, z\)"),
        (lambda: Terminal((1, 2, 1), held="foot"), "waist; head"),
        (lambda: crowd(rt.Plan(), 2), "no room to walk"),
    ],
)
def test_bad_input_names_its_remedy(call, words):
    with pytest.raises(rt.InputError, match=words):
        call()
