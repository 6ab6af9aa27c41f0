import numpy as np
import pytest
from numpy.testing import assert_allclose

from raytrace import InputError, channel

pytestmark = pytest.mark.filterwarnings("error")


def test_k_from_moments():
    swing = (15 / 64) ** 0.5
    assert_allclose(channel.k_factor([[1 - swing, 1 + swing], [0, 2], [3, 3], [0, 0]]), [7, 0, np.inf, np.nan])


@pytest.mark.parametrize("start", [0, 0.25])
def test_two_equal_paths_fade_once_a_beat(start):
    time = start + np.linspace(0, 10, 20_001)
    gain = 1 + np.exp(2j * np.pi * 2 * time)  # power over its mean is 1 + cos(4 pi t)
    assert_allclose(channel.level_crossing_rate(time, gain, [-10, 0, 6]), [2, 2, 0])
    durations = channel.fade_durations(time, np.abs(gain) ** 2, -10)
    assert len(durations) == (19 if start else 20)
    assert_allclose(durations, np.arccos(0.9) / (2 * np.pi), rtol=1e-3)
    assert_allclose(channel.average_fade_duration(time, gain, [0, 6]), [0.25, np.nan], rtol=1e-3)


def test_rayleigh_fading_depth():
    power = -np.log1p(-np.linspace(0, 1, 100_000, endpoint=False))
    assert_allclose(channel.fading_depth_db(power), 10 * np.log10(np.log(0.5) / np.log(0.99)), rtol=1e-3)


def test_local_mean_follows_a_steep_trend():
    assert_allclose(channel.local_mean([3, 6, 0, 3], 3), [4.5, 3, 3, 1.5])
    assert_allclose(channel.local_mean([1, 3], 99), [2, 2])
    assert_allclose(channel.local_mean([1, 1, 1e-20, 1e-20, 1e-20], 3)[-1], 1e-20)


def test_decibels_and_disordered_times_are_refused():
    with pytest.raises(InputError, match="linear power"):
        channel.k_factor([-60, -62])
    with pytest.raises(InputError, match=r"time\[2\].*increase"):
        channel.level_crossing_rate([0, 1, 1], [1, 2, 3], 0)
