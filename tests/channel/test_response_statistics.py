import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from raytrace import InputError, channel
from raytrace.channel import Taps

pytestmark = pytest.mark.filterwarnings("error")
NS = 1e-9
TIME = np.arange(0, 1500, 0.1) * NS
EXPONENTIAL = Taps.from_power(TIME + 20 * NS, np.exp(-TIME / (50 * NS)), sampled=True)
paths = st.lists(st.tuples(st.integers(0, 500), st.floats(1e-3, 1)), min_size=1, max_size=20).map(np.array)


def test_exponential_profile_has_its_closed_forms():
    assert_allclose(EXPONENTIAL.mean_excess_delay(None), 50 * NS, rtol=2e-3)
    assert_allclose(EXPONENTIAL.rms_delay_spread(None), 50 * NS, rtol=1e-5)
    assert_allclose(EXPONENTIAL.delay_window(0.9, None), 50 * NS * math.log(19), rtol=2e-3)
    assert_allclose(EXPONENTIAL.coherence_bandwidth(0.5, None), 3**0.5 / (2 * np.pi * 50 * NS), rtol=1e-5)
    for threshold in (10, 15, 20, 25, 30):
        end = 50 * NS * math.log(10) * threshold / 10
        assert_allclose(EXPONENTIAL.delay_interval(threshold), end, rtol=1e-3)
        assert_allclose(
            EXPONENTIAL.delay_extent(threshold, mean_threshold_db=None), (50 * NS, end - 50 * NS), rtol=2e-3
        )


def test_excess_delay_starts_at_the_first_tap_within_the_threshold():
    taps = Taps.from_power(np.array([0, 10, 30]) * NS, [1e-5, 1, 1])
    assert_allclose(taps.mean_excess_delay(30), 10 * NS)


def test_coherence_bandwidth_of_two_paths():
    assert_allclose(Taps([0, 100 * NS], [1, 1j]).coherence_bandwidth(), 1 / (300 * NS))
    assert Taps.from_power([0, 100 * NS], [0.8, 0.2]).coherence_bandwidth() == math.inf
    assert Taps([5 * NS] * 3, [1, 1, 1]).coherence_bandwidth() == math.inf


def test_components_are_paths_or_peaks():
    power = [1, 0.9, 0, 0.5, 0.5, 0.01, 0.02, 0, 0.2]
    delay = np.arange(9) * 10 * NS
    assert Taps.from_power(delay, power).components(10) == 5
    assert Taps.from_power(delay, power).components(10, resolution=10 * NS) == 3
    sampled = Taps.from_power(delay, power, sampled=True)
    assert [sampled.components(depth) for depth in (3, 5, 10, 20)] == [1, 2, 3, 4]
    assert sampled.above(noise_floor_db=-5).components(20) == 2


def test_k_factor_is_dominant_over_the_rest():
    taps = Taps.from_power(np.array([0, 10, 11, 40]) * NS, [1, 6, 2, 1])
    assert_allclose([taps.k_factor(), taps.k_factor(5 * NS)], [1.5, 4])
    assert Taps(0, 1).k_factor() == math.inf


def test_binning_adds_powers_or_fields():
    taps = Taps([0, 0.5 * NS, 20 * NS], [1, 1, 2])
    assert_allclose(taps.binned(10 * NS).power, [2, 0, 4])
    assert_allclose(taps.binned(10 * NS, carrier=1e9).gain, [0, 0, 2], atol=1e-12)


def test_a_sweep_gives_back_its_paths():
    frequencies = 5e9 + 1e6 * np.arange(500)
    sweep = np.exp(-2j * np.pi * frequencies * 1 * NS) + 0.5 * np.exp(-2j * np.pi * frequencies * 101 * NS)
    measured = Taps.from_frequency_response(frequencies, sweep)
    assert measured.components(20) == 2
    assert_allclose([measured.power.sum(), measured.rms_delay_spread()], [1.25, 40 * NS], rtol=2e-3)
    plain = Taps.from_frequency_response(frequencies, sweep, window="rectangular")
    assert_allclose(plain.frequency_response(frequencies - frequencies.mean()), sweep, atol=1e-9)


@pytest.mark.parametrize("taps", [Taps([], []), Taps([0, NS], [0, 0])])
def test_no_signal_gives_nan_and_no_failure(taps):
    names = "mean_delay mean_excess_delay rms_delay_spread delay_interval delay_window coherence_bandwidth k_factor"
    assert all(math.isnan(getattr(taps, name)()) for name in names.split())
    assert (taps.path_loss_db(), taps.components(), taps.components(resolution=NS)) == (math.inf, 0, 0)
    assert "inf dB" in repr(taps)
    assert math.isnan(channel.average_profile([taps], NS).rms_delay_spread())


@given(paths, st.floats(1e-9, 1e3))
def test_statistics_ignore_order_shift_and_scale(rows, scale):
    one, other = Taps(rows[:, 0] * NS, rows[:, 1]), Taps((rows[::-1, 0] + 77) * NS, rows[::-1, 1] * scale * 1j)
    for name in ("mean_excess_delay", "rms_delay_spread", "delay_interval"):
        assert_allclose(getattr(one, name)(), getattr(other, name)(), atol=1e-18)
    assert one.rms_delay_spread() <= one.delay_interval() / 2 + 1e-18
    assert one.delay_window() <= one.delay_interval()
    assert_allclose(one.binned(7 * NS).power.sum(), one.power.sum())


@given(paths)
def test_coherence_bandwidth_obeys_fleurys_bound(rows):
    taps = Taps(rows[:, 0] * NS, rows[:, 1])
    width = taps.coherence_bandwidth(0.9)
    assert width == math.inf or width * taps.rms_delay_spread() >= math.acos(0.9) / (2 * np.pi) - 1e-6


def test_the_averaged_profile_is_not_the_average_of_spreads():
    places = [Taps([10 * NS], [1]), Taps([30 * NS], [3])]
    assert channel.average_profile(places, NS).power.tolist() == pytest.approx([5])
    assert_allclose(channel.average_profile(places, NS, align=False).rms_delay_spread(), 6 * NS)
    assert_allclose(channel.average_profile(places, NS, align=False, normalise=True).rms_delay_spread(), 10 * NS)


def test_extent_model_takes_the_median_over_places():
    places = [Taps([0, gap * NS], [1, 1]) for gap in (10, 20, 90)] + [Taps([], [])]
    model = channel.delay_extent_model(places)
    assert list(model) == [10, 15, 20, 25, 30]
    assert_allclose(model[20], (10 * NS, 10 * NS))


def test_percentiles_count_dead_places():
    assert channel.percentiles([60, 80, np.nan, np.inf], [0, 25, 50, 75, 100]).tolist() == [60, 70, 80, np.inf, np.inf]


def test_path_loss_fit_agrees_with_scipy():
    from scipy.stats import linregress

    rng = np.random.default_rng(0)
    distance = rng.uniform(1, 50, 2000)
    loss = 40 + 31 * np.log10(distance) + rng.normal(0, 6, 2000)
    fit = channel.fit_path_loss(np.r_[distance, 5], np.r_[loss, np.inf])
    line = linregress(10 * np.log10(distance), loss)
    assert_allclose([fit.exponent, fit.intercept_db, fit.exponent_error], [line.slope, line.intercept, line.stderr])
    assert (fit.sigma_db, fit.left_out) == (pytest.approx(6, abs=0.3), 1)
    assert channel.fit_path_loss([10, 10], [69, 71], intercept_db=40).path_loss_db(100) == pytest.approx(100)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Taps([0, 1], [1]), "one gain for each"),
        (lambda: Taps([0, np.nan], [1, 1]), r"delay\[1\] is nan"),
        (lambda: Taps.from_power([0], [-60]), "linear power"),
        (lambda: EXPONENTIAL.rms_delay_spread(-30), "below the peak"),
        (lambda: EXPONENTIAL.delay_window(90), "0.9 for 90%"),
        (lambda: EXPONENTIAL.binned(1e-20), "coarser"),
        (lambda: Taps.from_frequency_response([1, 2, 3, 5], [1, 1, 1, 1]), "evenly spaced"),
        (lambda: channel.fit_path_loss([5, 5, 5], [1, 2, 3]), "one distance"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_measured_profiles_give_the_surveys_delay_spreads(shared):
    folder = shared / "measured/warsaw_flat_uwb"
    profiles = np.genfromtxt(folder / "pdp_db.csv", delimiter=",", names=True)
    links = np.genfromtxt(folder / "links.csv", delimiter=",", names=True)
    delay, found = profiles["excess_delay_ns"] * NS, []
    for link in links["link_id"]:
        power = 10 ** (profiles[f"link{link:.0f}"] / 10)
        noise = power[delay < -8 * NS].mean()
        taps = Taps.from_power(delay, np.maximum(power - noise, 0) * (delay > -3 * NS), sampled=True)
        found.append(taps.above(noise_floor_db=10 * np.log10(noise)).rms_delay_spread(15) / NS)
    assert_allclose(found, links["rms_delay_spread_15db_ns"], atol=0.1)
