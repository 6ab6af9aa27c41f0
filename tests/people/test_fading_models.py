"""The formulas that stand beside a series, against worked values from their sources."""

import numpy as np
import pytest

from raytrace import InputError
from raytrace.channel import fading
from raytrace.models import RangeWarning, body_fades, pedestrians


@pytest.mark.parametrize(
    ("k", "level_db", "rate", "ms"), [(0, -10, 6.218, 15.30), (7, -10, 0.1710, 19.94), (7, 0, 6.184, 89.07)]
)
def test_rice_rates_and_durations(k, level_db, rate, ms):
    assert fading.rice_crossing_rate(level_db, 8.67, k) == pytest.approx(rate, rel=1e-3)
    assert 1e3 * fading.rice_fade_duration(level_db, 8.67, k) == pytest.approx(ms, rel=1e-3)


def test_rayleighs_distribution_and_a_very_steady_link():
    assert fading.rice_cdf([-10, 0]) == pytest.approx(1 - np.exp([-0.1, -1]))
    assert fading.rice_crossing_rate(0, 10, 1e6) == pytest.approx(10 / np.sqrt(2), rel=1e-3)


def test_fade_depths_belong_to_whole_fades():
    power = np.array([0.1, 2, 0.2, 0.01, 2, 3.24, 0.1, 2.3, 0.3, 0.05])
    power /= power.mean()
    time = np.arange(10)
    assert fading.fade_depths_db(time, power, -3) == pytest.approx(-10 * np.log10(power[[3, 6]]))
    assert len(fading.fade_depths_db(time[1:-2], power[1:-2], -3)) == len(fading.fade_durations(time, power, -3)) == 2
    assert len(fading.fade_depths_db(time, power, -40)) == len(fading.fade_depths_db(time, power, 40)) == 0
    assert fading.level_cdf(power, [-40, -3, 40]).tolist() == [0, 0.6, 1]


def test_a_spectrum_needs_even_steps():
    with pytest.raises(InputError, match="evenly spaced"):
        fading.doppler_spectrum([0, 1, 3], [1, 1j, -1])


def test_the_pedestrian_cdf():
    table = [[0.0281, 0.0546, 0.5388, 0.9863], [0.0495, 0.1420, 0.5688, 0.9249], [0.0709, 0.2294, 0.5988, 0.8635]]
    assert pedestrians.cdf([-10, -5, 0, 2], [[1], [3], [5]]) == pytest.approx(np.array(table), abs=1e-4)
    curves = pedestrians.cdf(np.linspace(-40, 20, 601), np.arange(1, 6)[:, None])
    assert (np.diff(curves) >= 0).all()
    assert (curves[:, 0].max(), curves[:, -1].min()) == (0, 1)
    with pytest.warns(RangeWarning, match="1 to 5 pedestrians"):
        pedestrians.cdf(0, 8)


def test_the_papers_second_order_results():
    assert pedestrians.k_factor([1, 4, 5]).tolist() == [7, 0, 0]
    assert pedestrians.level_crossing_rate(-10, [1, 4]) == pytest.approx([0.1710, 6.218], rel=1e-3)
    assert pedestrians.shortest_fade_duration(-10, [1, 4]) == pytest.approx([0.01994, 0.01530], rel=1e-3)


@pytest.mark.parametrize(("depth_db", "mean", "deviation"), [(10, 0.11, 0.47), (15, 0.05, 0.15)])
def test_generated_fades_have_the_stated_moments(depth_db, mean, deviation):
    drawn = body_fades.durations(depth_db, 400_000)
    assert drawn.mean() == pytest.approx(mean, rel=0.03)
    # The tail is too heavy for a sample's deviation to settle, so it is found from that of the logarithm.
    assert drawn.mean() * np.sqrt(np.expm1(np.log(drawn).var())) == pytest.approx(deviation, rel=0.04)
    assert body_fades.duration_cdf(0.05, depth_db) == pytest.approx(np.mean(drawn < 0.05), abs=0.005)


def test_a_generated_series_fades_for_its_share_of_the_time():
    time, loss_db = body_fades.series(15, rate=2, duration=5000, step=0.01, seed=1)
    assert (len(time), set(loss_db)) == (500_000, {0, 15})
    assert np.mean(loss_db > 0) == pytest.approx(2 * 0.05, rel=0.1)
    with pytest.raises(InputError, match="rate below 20"):
        body_fades.series(15, rate=30, duration=1)
