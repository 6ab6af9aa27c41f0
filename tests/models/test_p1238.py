import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy.special import j0

import raytrace as rt
from raytrace.channel import Taps
from raytrace.models import RangeWarning, p1238
from raytrace.models.p1238 import TappedDelayLine

pytestmark = pytest.mark.filterwarnings("error")
ENVIRONMENTS = ("residential", "office", "commercial")


def test_equation_1():
    assert rt.models.p1238.path_loss_db(1.9e9, 20.0, "office", floors=1) == pytest.approx(
        65.575 + 39.031 + 15 - 28, 1e-5
    )
    assert p1238.path_loss_db("2.4GHz", 20, "Office", 1, later_editions=True) == pytest.approx(92.64, abs=0.005)
    assert p1238.path_loss_db(1e10, 10, floors=2, coefficient=25, loss_per_floor_db=7) == pytest.approx(91)


def test_arguments_broadcast():
    loss = p1238.path_loss_db([[0.9e9], [2e9]], [1, 10, 100], "office", [0, 1, 3])
    assert_allclose(loss, [[31.085, 73.085, 121.085], [38.021, 83.021, 121.021]], atol=1e-3)


def test_tables():
    bands = np.array([0.9, 1.25, 1.9, 4, 5.2, 60]) * 1e9
    assert p1238.distance_coefficient(bands, "office").tolist() == [33, 32, 30, 28, 31, 22]
    assert p1238.distance_coefficient(bands, "residential").tolist() == [33, 32, 28, 28, 31, 22]
    assert p1238.distance_coefficient(np.delete(bands, 4), "commercial").tolist() == [20, 22, 22, 22, 17]
    floors = [p1238.floor_loss_db(1.9e9, place, [0, 1, 2, 5]).tolist() for place in ENVIRONMENTS]
    assert floors == [[0, 4, 8, 20], [0, 15, 19, 31], [0, 6, 9, 18]]
    assert p1238.floor_loss_db([9e8, 9e8, 9e8, 5.2e9, 60e9], "office", [1, 2, 3, 1, 0]).tolist() == [9, 19, 24, 16, 0]
    assert [p1238.shadowing_sigma_db(1.9e9, place) for place in ENVIRONMENTS] == [8, 10, 10]
    assert p1238.shadowing_sigma_db(5.2e9) == 12
    assert p1238.delay_spread(5.2e9) == (45e-9, 75e-9, 150e-9)


def test_table_5_against_the_recommendations_text(shared):
    text = (shared / "papers/itu-r-p1238-1.txt").read_text(encoding="utf-8")
    rows = re.findall(r"^([\d. ]+[MG]Hz)\tIndoor (\w+)\t(\d+)\t(\d+)\t(\d+)", text, re.M)
    assert len(rows) == 4
    for frequency, place, *spreads in rows:
        assert_allclose(p1238.delay_spread(frequency.replace(" ", ""), place), np.array(spreads, float) * 1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((5.2e9, 10, "commercial"), r"no entry for commercial at 5.2 GHz.*900 MHz.*60 GHz"),
        ((2.4e9, 10), "later_editions=True"),
        ((9e8, 10, "office", 4), "3: 24 dB"),
        ((9e8, 10, "residential", 1), "Table 3"),
        ((9e8, 10, "barn"), "residential; office; commercial"),
        ((1900, 10), "If you meant MHz"),
        ((9e8, [1, 0]), r"distance\[1\] is 0"),
        ((9e8, 10, "office", 1.5), "whole numbers"),
    ],
)
def test_gaps_and_bad_input_are_explained(arguments, words):
    with pytest.raises(rt.InputError, match=words):
        p1238.path_loss_db(*arguments)


def test_stretching_the_model_warns_at_the_callers_line():
    with pytest.warns(RangeWarning, match="1 m or more; 0.5 m is outside") as caught:
        p1238.path_loss_db(1.9e9, 0.5)
    assert caught[0].filename == __file__
    with pytest.warns(RangeWarning, match="row for 5.2 GHz"):
        assert p1238.distance_coefficient(5.5e9) == 31
    with pytest.warns(RangeWarning, match="4 to 30 m; 2 of 3 values"):
        p1238.alpha_beta_gamma_db(5e9, [2, 10, 50])


def test_shadowing_is_seeded_and_has_table_4s_sigma():
    draws = p1238.shadowed_path_loss_db(2e9, np.full(20_000, 10), "residential", seed=3)
    assert_allclose([draws.mean(), draws.std()], [66.02, 8], atol=0.2)
    assert draws[0] == p1238.shadowed_path_loss_db(2e9, 10, "residential", seed=3)


def test_alpha_beta_gamma():
    assert_allclose(p1238.alpha_beta_gamma_db(5.2e9, [10, 20], "office", [True, False]), [63.76, 78.41], atol=0.005)
    assert_allclose(p1238.alpha_beta_gamma_db(28e9, 50, "corridor", True), 88.55, atol=0.005)


def test_exponential_profile_has_the_spread_asked_for():
    profile = p1238.exponential_profile(75e-9)
    assert_allclose([profile.rms_delay_spread(None), profile.power.sum()], [75e-9, 1], rtol=1e-3)


@pytest.mark.parametrize(
    ("spectrum", "law"), [("classical", lambda x: j0(2 * np.pi * x)), ("flat", lambda x: np.sinc(2 * x))]
)
def test_taps_fade_independently_with_their_spectrum(spectrum, law):
    gains = TappedDelayLine([0, 1e-8], [1, 0.25], 10, spectrum).gains(np.arange(100_000) * 0.01)
    assert_allclose(np.mean(np.abs(gains) ** 2, axis=0), [1, 0.25], rtol=0.03)
    lags = np.arange(1, 20)
    assert_allclose([np.mean(gains[lag:, 0] * gains[:-lag, 0].conj()) for lag in lags], law(lags / 10), atol=0.03)
    assert abs(np.mean(gains[:, 0] * gains[:, 1].conj())) < 0.02
    assert np.mean(np.abs(gains[:, 0]) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.01)


def test_a_run_can_be_made_in_pieces():
    line, time = TappedDelayLine([0, 1e-8], [1, 1], 5, k_factor=[3, 0]), np.linspace(0, 1, 50)
    assert_allclose(line.gains(time[20:], seed=4), line.gains(time, seed=4)[20:], atol=1e-9)


@given(st.integers(0, 1000), st.integers(2, 30))
def test_reduction_keeps_power_and_delay_spread(seed, count):
    rng = np.random.default_rng(seed)
    paths = Taps(rng.integers(10, 300, 200) * 1e-9, rng.normal(size=200))
    line = TappedDelayLine.from_taps(paths, count)
    assert len(line.delay) == count and line.delay[0] == 0 and (np.diff(line.delay) > 0).all()
    assert_allclose(line.power.sum(), paths.above(30).power.sum())
    assert_allclose(line.profile.rms_delay_spread(None), paths.rms_delay_spread(30))


def test_reduction_takes_doppler_and_k_from_the_paths():
    paths = Taps.from_power([0, 1e-9, 1e-7, 1.01e-7], [6, 2, 1, 1])
    line = TappedDelayLine.from_taps(paths, 2, path_doppler=[7, -1, 2, 6], line_of_sight=True)
    assert_allclose([line.k_factor, line.doppler_centre, line.max_doppler], [[3, 0], [-1, 4], [0, 8**0.5]])
    direct = TappedDelayLine.from_taps(Taps(1e-8, 2), path_doppler=[7], line_of_sight=True).gains([0, 0.01])[:, 0]
    assert_allclose([abs(direct[0]), np.angle(direct[1] / direct[0])], [2, 2 * np.pi * 0.07])
    assert TappedDelayLine.from_taps(Taps([], [])).gains([0, 1]).shape == (2, 0)
