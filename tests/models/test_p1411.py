import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from raytrace import InputError
from raytrace.channel import Taps
from raytrace.models import RangeWarning, lecture_notes, p1411

pytestmark = pytest.mark.filterwarnings("error")
C = 299_792_458


def close(found, expected):
    assert_allclose(found, expected, atol=0.006, rtol=0)


def test_canyon_worked_values():
    close(p1411.breakpoint_distance(1.9e9, 4, 1.6), 162.25)
    close(p1411.canyon_db(1.9e9, [100, 400], 4, 1.6), [[72.00, 91.88], [90.95, 111.88]])
    close(p1411.canyon_db(3.35e9, 300, 4, 2.7, p1411.road_height(3.35e9, 4, 2.7, "heavy")), [91.46, 111.46])
    close(p1411.canyon_db(8.45e9, 100, 4, 1.6, p1411.road_height(8.45e9, 4, 1.6, "heavy")), [91.95, 111.95])
    close(p1411.canyon_db(8.45e9, 10, 4, 1.6, 2), p1411.canyon_db(8.45e9, 10, 4, 1.6))


def test_millimetre_waves():
    close(p1411.millimetre_wave_db(60e9, 100), 113.04)
    close(p1411.millimetre_wave_db(60e9, 100, gas_db_per_km=0, rain_db_per_km=10), 112.56)


def test_over_rooftop_worked_values():
    loss = p1411.over_rooftop_db(1.8e9, 500, [30, 20, 10], 1.5, 15, building_separation=40, built_length=450)
    close(loss, [127.07, 132.60, 168.90])
    assert (p1411.default_roof_height(4), p1411.default_roof_height(4, pitched=False)) == (15, 12)


def test_over_rooftop_branches_by_hand():
    def loss(frequency, distance, base, roof=15, **options):
        return p1411.over_rooftop_db(frequency, distance, base, 1.5, roof, building_separation=40, **options)

    close(loss(1.8e9, 500, 15), 91.485 + 33.959 - 20 * np.log10(40 / 500))
    close(loss(1.8e9, 500, 30, metropolitan=True) - loss(1.8e9, 500, 30), 0.8 * (1800 / 925 - 1) * np.log10(1800))
    close(loss(1.8e9, 500, 30, street_angle_deg=[0, 45, 135]) - loss(1.8e9, 500, 30), [-10.01, 3.24, 3.24])
    # Settled field with the base 10 m below the roofs, then above the roofs beyond 2 GHz.
    close(loss(1.8e9, 250, 5), 85.464 + 33.959 + 58 + 28 * np.log10(0.25) - 3.33784 * np.log10(1800) - 14.4185)
    close(loss(4e9, 500, 30), 98.421 + 37.427 - 21.674 + 71.4 - 5.4185 - 28.8165 - 14.4185)


def test_street_corner_worked_values():
    close(p1411.street_corner_db(1.9e9, [100, 300], [50, 200], 20, 20), [91.41, 130.68])


def test_multipath_worked_values():
    spread = p1411.canyon_delay_spread(2.5e9, 100, "urban", 3)
    assert_allclose(spread, [190.7e-9, 52.4e-9], rtol=1e-3)
    profile = p1411.canyon_delay_profile(spread.mean)
    close(10 * np.log10(profile.power[20]), -8.83)
    assert -30 < 10 * np.log10(profile.power[-1]) < -29.7
    assert_allclose(p1411.rooftop_delay_spread(120), 953e-9, rtol=1e-3)
    assert_allclose(p1411.canyon_delay_spread(8.45e9, 100, "residential", 1.6), [5.9e-9 * 100**0.32, 2e-9 * 100**0.48])


def test_measured_figures():
    assert p1411.building_entry_loss_db() == (12, 5)
    close(p1411.stone_wall_loss_db([0, 45, 52.5, 75]), [[28, 38, 41.5, 50], [4, 5, 5.5, 5]])
    close(p1411.cross_polar_discrimination_db([True, False]), [[13, 8], [3, 2]])
    close(p1411.angular_spread_deg([True, False]), [[30, 41], [11, 18]])
    assert [p1411.road_height(f, 4, 1.6) for f in (3.35e9, 8.45e9, 15.75e9)] == [0.23, 0.43, 0.74]
    assert p1411.components(15.75e9, "urban low base") == 10
    draws = p1411.building_entry_loss_db().sample(10_000, seed=1)
    assert_allclose([draws.mean(), draws.std()], [12, 5], atol=0.15)


def test_component_tables_against_the_recommendations_text(shared):
    text = " ".join((shared / "papers/itu-r-p1411-3.txt").read_text(encoding="utf-8").split())
    printed = re.findall(r"\d-(?:\d )?\d{3}((?: \d+){6})", text[text.index("TABLE 10") :])
    rows = [(f, "urban low base", reach) for f in (3.35e9, 8.45e9, 15.75e9) for reach in (200, 1000)]
    rows += [(3.35e9, "urban high base", None), (8.45e9, "urban high base", None)]
    rows += [(3.35e9, "residential low base", None), (3.67e9, "suburban high base", None)]
    for (frequency, scenario, reach), counts in zip(rows, printed, strict=True):
        found = [p1411.components(frequency, scenario, a, share, reach) for a in (3, 5, 10) for share in (80, 95)]
        assert found == [int(count) for count in counts.split()]


def test_narrowband_fading_depth_is_rayleigh_or_rice():
    rice = lecture_notes.fade_margin_db(0.01, 10**0.7) - lecture_notes.fade_margin_db(0.5, 10**0.7)
    assert_allclose(p1411.fading_depth_db(1e4, 10, [-np.inf, 7]), [18.39, rice], atol=0.4)


@pytest.mark.parametrize("ratio", [1e-9, 2])
def test_wideband_fading_depth_agrees_with_summed_paths(ratio):
    rng, delay, tones = np.random.default_rng(0), (np.arange(40) + 0.5) / 40 * 30 / C, np.linspace(-9.75e6, 9.75e6, 40)
    gains = (rng.normal(size=(40_000, 40)) + 1j * rng.normal(size=(40_000, 40))) / 80**0.5
    power = np.mean(np.abs(ratio**0.5 + gains @ np.exp(-2j * np.pi * np.outer(delay, tones))) ** 2, axis=1)
    expected = 10 * np.log10(np.median(power) / np.percentile(power, 1))
    assert p1411.fading_depth_db(20e6, 30, 10 * np.log10(ratio)) == pytest.approx(expected, abs=0.25)


def test_length_difference_is_set_by_the_strongest_indirect_path():
    taps = Taps.from_power(np.array([10, 20, 50, 90]) / C, [1, 0.05, 1e-3, 1e-4])
    close([p1411.path_length_difference(taps, sight) for sight in (True, False)], [40, 10])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: p1411.road_height(3.35e9, 8, 1.6), "no measurements.*3.35 GHz with antennas at 4 and 2.7"),
        (lambda: p1411.road_height(8.45e9, 4, 2.7), "beyond 1 km"),
        (lambda: p1411.road_height(8.45e9, 5, 2.7), "4, 8 m"),
        (lambda: p1411.building_entry_loss_db(2.4e9), "5.2 GHz"),
        (lambda: p1411.building_entry_loss_db(5.2e9, "residential"), "office"),
        (lambda: p1411.canyon_delay_spread(2.5e9, 100, "urban", 1.5), "urban, 2.5 GHz, mobile at 3.0 m"),
        (lambda: p1411.over_rooftop_db(1e9, 100, 10, 3, 2), "not below the roofs"),
    ],
)
def test_gaps_list_what_exists(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: p1411.canyon_db(1e9, 2000, 4, 1.6),
        lambda: p1411.over_rooftop_db(3e9, 500, 10, 1.5, 15),
        lambda: p1411.street_corner_db(1e9, 50, 50, 20, 20, np.pi / 2),
        lambda: p1411.stone_wall_loss_db(85),
    ],
)
def test_outside_the_stated_range_warns(call):
    with pytest.warns(RangeWarning):
        call()
