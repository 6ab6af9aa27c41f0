import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from raytrace import InputError, channel
from raytrace.models import lecture_notes as notes
from raytrace.models.p1238 import TappedDelayLine

pytestmark = pytest.mark.filterwarnings("error")


def test_log_distance():
    assert_allclose(notes.log_distance_db(914e6, [1, 100], 3), [31.67, 91.67], atol=0.005)
    assert notes.log_distance_db(1e9, 20, 4, reference_distance=2, reference_loss_db=50) == 90


def test_look_ups():
    assert notes.building("Office, soft partition", 1.9e9) == (2.6, 14.1)
    assert notes.floor_factor("sf pacbell", 915e6, 3) == (24.0, 5.6)
    assert notes.partition("concrete_wall") == (8, 15, 1.3e9)
    with pytest.raises(InputError, match=r"900 MHz and 1\.9 GHz"):
        notes.building("office, soft partition", 5e9)
    with pytest.raises(InputError, match="1 to 2"):
        notes.floor_factor("Walnut Creek", 915e6, 3)


def test_tables_against_the_notes_text(shared):
    text = (shared / "papers/lecture-notes-indoor-models.txt").read_text(encoding="utf-8")
    floors = re.findall(r"^\w+ Floors?\t([\d.]+)\t([\d.]+)\t\d+\t([\d.]+)\t([\d.]+)", text, re.M)
    ours = [(*a, *b) for rows in notes.FLOOR_FACTORS.values() for a, b in zip(*rows.values(), strict=True)]
    assert_allclose(ours, np.array(floors, float))
    losses = re.findall(r"\t([\d.]+)(?:-(\d+))?\t(\d+) MHz\t\[", text)
    assert list(notes.PARTITIONS.values()) == [(float(a), float(b or a), int(f) * 1e6) for a, b, f in losses]
    printed = {(914e6, float(n), float(s)) for n, s in re.findall(r"\t(\d\.\d\d)\t([\d.]+)\t\d+$", text, re.M)}
    rows = re.findall(r"\t(\d{3,4})\t(\d\.\d)\t([\d.]+)$", text, re.M)
    printed |= {(int(f) * 1e6, float(n), float(s)) for f, n, s in rows if f != "914"}
    assert {(f, *row) for rows in notes.BUILDINGS.values() for f, row in rows.items()} == printed


def test_ericsson_limits():
    limits = notes.ericsson_db(900e6, [1, 5, 10, 30, 100])
    assert_allclose(limits, [[30, 43.98, 50, 69.63, 125], [30, 57.96, 70, 89.63, 145]], atol=0.005)


def test_outage_and_margins():
    assert_allclose(notes.outage_probability([0, 30]), 1 - np.exp([-1, -1e-3]))
    assert_allclose(notes.fade_margin_db(1e-3), 30, atol=0.005)
    assert_allclose([notes.shadow_outage_probability(16, 8), notes.shadow_margin_db(0.05, 10)], [0.02275, 16.449], 1e-4)


@given(st.floats(1e-6, 0.99), st.floats(0, 100))
def test_margin_inverts_outage(outage, k):
    assert_allclose(notes.outage_probability(notes.fade_margin_db(outage, k), k), outage, rtol=1e-5)


def test_crossing_worked_values():
    assert_allclose(notes.level_crossing_rate([-10, -10, 0], 8.67, [0, 7, 7]), [6.218, 0.1710, 6.184], rtol=5e-4)
    assert_allclose(notes.average_fade_duration([-10, -10, 0], 8.67, [0, 7, 7]), [0.0153, 0.01994, 0.08907], rtol=5e-4)


@pytest.mark.parametrize("k", [0, 7])
def test_generated_fading_follows_the_theory(k):
    power = np.abs(notes.fading_gains(100_000, k)) ** 2
    assert_allclose([power.mean(), np.mean(power < 10**-0.5)], [1, notes.outage_probability(5, k)], rtol=0.05)
    time = np.arange(200_000) * 0.002
    gain = TappedDelayLine(0, 1, 8.67, k_factor=k).gains(time)[:, 0]
    assert channel.k_factor(gain) == pytest.approx(k, abs=0.4)
    assert_allclose(channel.level_crossing_rate(time, gain, -3), notes.level_crossing_rate(-3, 8.67, k), rtol=0.05)
    assert_allclose(channel.average_fade_duration(time, gain, -3), notes.average_fade_duration(-3, 8.67, k), rtol=0.05)


def test_shadowing():
    draws = notes.shadowed_db(np.full(20_000, 70), 6, seed=1)
    assert_allclose([draws.mean(), draws.std()], [70, 6], atol=0.15)
