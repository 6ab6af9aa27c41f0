import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from raytrace import InputError
from raytrace.channel import taps

pytestmark = pytest.mark.filterwarnings("error")


def random_links(counts, seed=0):
    rng, link = np.random.default_rng(seed), np.repeat(np.arange(len(counts)), counts)
    delay = np.concatenate([np.sort(rng.uniform(0, 4e-7, count)) for count in counts])
    return link, delay, rng.normal(size=len(link)) + 1j * rng.normal(size=len(link)), len(counts)


def test_moments_of_two_taps_and_of_none():
    arguments = [0, 0, 2, 3], [0, 1e-7, 3e-8, 1e-8], [3, 1, 2, 0], 4
    assert_allclose(taps.mean_delay(*arguments), [25e-9, np.nan, 3e-8, np.nan])
    assert_allclose(taps.rms_delay_spread(*arguments), [1e-7 * 3**0.5 / 4, np.nan, 0, np.nan])
    assert np.isnan(taps.rms_delay_spread([], [], [], 2)).all()


def test_threshold_is_from_each_links_own_peak_and_inclusive():
    spread = taps.rms_delay_spread([0, 0, 1, 1], [0, 1, 0, 1], [1, 0.99e-3, 1e-20, 1e-23], 2, 30)
    assert_allclose(spread, [0, 1000**0.5 / 1001])


def test_small_spread_at_a_long_delay_keeps_its_digits():
    assert_allclose(taps.rms_delay_spread([0, 0], [1e-3, 1e-3 + 2e-12], [1, 1], 1), 1e-12, rtol=1e-6)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=8), st.integers(0, 70), st.sampled_from([0, 1e-3, 1e5]))
def test_frequency_response_is_the_plain_sum(counts, tones, jitter):
    link, delay, gain, n = random_links(counts)
    frequencies = 5.2e9 - 312.5e3 * np.arange(tones) + jitter * np.sin(np.arange(tones))
    expected = [gain[link == i] @ np.exp(-2j * np.pi * np.outer(delay[link == i], frequencies)) for i in range(n)]
    assert_allclose(taps.frequency_response(link, delay, gain, n, frequencies), expected, atol=1e-9)


def test_a_very_long_link_is_summed_in_bounded_memory():
    link, delay, gain, n = random_links([3, 50_000, 0, 2500])
    frequencies = np.linspace(5.1e9, 5.3e9, 1024)
    tracemalloc.start()
    response = taps.frequency_response(link, delay, gain, n, frequencies)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6
    for i in range(n):
        expected = gain[link == i] @ np.exp(-2j * np.pi * np.outer(delay[link == i], frequencies[[0, 517, -1]]))
        assert_allclose(response[i, [0, 517, -1]], expected, atol=1e-7)


@pytest.mark.parametrize(("window", "side", "error"), [("rectangular", 0, 0.01), ("Hann", 0.5, 1e-4)])
def test_pulses_are_sums_of_sincs(window, side, error):
    delay, gain = np.array([33e-9, 158.4e-9]), np.array([1j, 0.5])
    time, pulses = taps.impulse_response([1, 1], delay, gain, 3, 5.2e9, 1e8, window=window)
    x = (time[:, None] - delay) * 1e8
    shape = np.sinc(x) + side * (np.sinc(x - 1) + np.sinc(x + 1))
    assert_allclose(pulses[1], shape @ (gain * np.exp(-2j * np.pi * 5.2e9 * delay)), atol=error)
    assert not pulses[[0, 2]].any()


def test_a_links_pulse_does_not_depend_on_its_place_among_many():
    count = 3000
    _, pulses = taps.impulse_response(np.arange(count), np.full(count, 1e-7), 1 + np.arange(count), count, 1e9, 1e8, 16)
    assert_allclose(np.abs(pulses).max(axis=1), 1 + np.arange(count))


def test_profile_bins_are_centred_and_keep_the_power():
    time, profile = taps.power_delay_profile([0, 0, 0, 2], [6e-9, 14e-9, 31e-9, 0], [1, 2, 4, 8], 3, 1e8)
    assert_allclose(time, [0, 1e-8, 2e-8, 3e-8])
    assert profile.tolist() == [[0, 3, 0, 4], [0, 0, 0, 0], [8, 0, 0, 0]]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"bandwidth": 0}, "bandwidth"), ({"bandwidth": 1e18}, "limit"), ({"bandwidth": 1e8, "window": "x"}, "hann")],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        taps.impulse_response([0, 0], [0, 1e-6], [1, 1], 1, 1e9, **options)


def test_import_is_light():
    code = "import sys, raytrace.channel, raytrace.models.p1238; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
