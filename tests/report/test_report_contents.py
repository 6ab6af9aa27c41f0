"""What a report holds and refuses, without a browser."""

import base64
import json
import re
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import raytrace as rt
from raytrace.output import save
from raytrace.report import notebook_html, write_report
from raytrace.report.cells import map_record, merge_factor, merged
from raytrace.report.document import antenna_label, make_document
from raytrace.report.page import as_json
from raytrace.tracing.model_map import model_map


def uneven(shape, seed=0):
    loss = np.random.default_rng(seed).uniform(-20, 300, shape)
    senders = tuple(rt.Transmitter((k, -1, 2), name=f"AP{k}") for k in range(shape[0]))
    x, y = (0.5 + np.arange(count) for count in shape[:0:-1])
    return rt.Coverage(rt.Plan(), 1e9, senders, 1.2, 1.0, x, y, loss, np.full(shape, 2e-8), np.zeros(shape[0]))


def written(tmp_path, *results, **options):
    write_report(tmp_path / "report.html", *results, **options)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


shapes = st.tuples(st.integers(1, 3), st.integers(1, 9), st.integers(1, 9))


@given(shapes, st.integers(0, 99))
def test_packing_keeps_losses_to_half_a_step(shape, seed):
    coverage = uneven(shape, seed)
    high, low = np.frombuffer(zlib.decompress(base64.b64decode(map_record(coverage, 0)["loss"])), "u1").reshape(2, -1)
    assert (256.0 * high + low) / 100 - 100 == pytest.approx(coverage.path_loss_db[0].ravel(), abs=0.00501)


@given(shapes, st.integers(1, 4))
def test_merging_cells_keeps_their_power_and_their_corner(shape, factor):
    fine = uneven((shape[0], shape[1] * factor, shape[2] * factor))
    coarse = merged(fine, factor)
    assert coarse.path_loss_db.shape == shape
    assert np.mean(10 ** (-coarse.path_loss_db / 10)) == pytest.approx(np.mean(10 ** (-fine.path_loss_db / 10)))
    assert coarse.rms_delay_spread * 1e9 == pytest.approx(20)
    assert (coarse.x[0], coarse.y[0]) == (coarse.cell / 2, coarse.cell / 2)


@given(shapes, st.integers(3, 200))
def test_merged_maps_fit_their_limit(shape, most):
    assert merged(uneven(shape), merge_factor([uneven(shape)], most)).path_loss_db.size <= most


@given(st.text(st.sampled_from("<>/!-script\\\"' \u2028\ud800é")))
def test_no_text_can_leave_the_data(text):
    assert "<" not in as_json({text: text})
    assert json.loads(as_json([text]).encode("ascii")) == [text]


def test_what_is_left_out_is_said():
    paths = rt.Scene(rt.Plan(), 1e9).paths((0, 0, 2), [(x, 1, 1.2) for x in range(30)])
    document = make_document([uneven((2, 10, 10))], [paths], most_values=60, most_links=8)
    assert (document["layers"][0]["grid"]["cell"], len(document["layers"][0]["links"])) == (2, 8)
    assert "2 x 2 cells" in " ".join(document["notes"])
    assert "8 of the 30 links" in " ".join(document["notes"])


@pytest.mark.parametrize("channels", [[6, 11], np.array([6, 11]), {"AP1": 11, "AP0": 6}, [[6, 11], None]])
def test_channels_in_any_form(tmp_path, channels):
    document = written(tmp_path, [uneven((2, 2, 2))] * 2, channels=channels)
    assert [sender["channel"] for sender in document["layers"][0]["transmitters"]] == ["6", "11"]
    assert [layer["band"] for layer in document["layers"]] == ["1 GHz", "1 GHz (2)"]


@pytest.mark.parametrize(
    ("results", "options", "words"),
    [
        ([[]], {}, "nothing to report"),
        (["map.nc"], {}, "Give one Coverage"),
        ([uneven((2, 2, 2)), [3]], {}, "Give one Paths"),
        ([uneven((2, 2, 2))], {"channels": [1]}, "each of the 2 transmitters"),
        ([uneven((2, 2, 2))], {"channels": 6}, "each of the 2 transmitters"),
        ([uneven((2, 2, 2))], {"channels": {"AP0": 1}}, "each of the 2 transmitters"),
        ([uneven((2, 2, 2))], {"channels": [[1, 6], [1, 6]]}, "2 lists for 1 maps"),
    ],
)
def test_bad_input_leaves_the_old_report(tmp_path, results, options, words):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(rt.InputError, match=words):
        write_report(tmp_path / "report.html", *results, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_antennas_are_named_in_words():
    assert antenna_label(rt.antennas.ceiling_access_point()) == "Ceiling access point, V"
    assert antenna_label(rt.antennas.tr38901(45).oriented(90, 10)) == "TR 38.901, slant 45°, azimuth 90°, tilt 10°"


def test_a_notebook_refuses_what_is_no_result():
    with pytest.raises(rt.InputError, match="cannot be displayed"):
        notebook_html(rt.Plan())


def test_links_go_to_the_map_of_their_storey_and_band(tmp_path, two_rooms):
    scene = rt.Scene(two_rooms.stacked(two_rooms), 1e9)
    paths = scene.paths((1, 1, 2), [(3, 3, 1), (3, 3, 4)], max_interactions=1)
    document = written(tmp_path, replace(uneven((1, 2, 2)), plan=scene.plan), [paths, paths.changed(frequency=2e9)])
    found = [
        (layer["band"], bool(layer["grid"]), [link["position"][2] for link in layer["links"]])
        for layer in document["layers"]
    ]
    assert found == [("1 GHz", True, [1]), ("1 GHz", False, [4]), ("2 GHz", False, [1]), ("2 GHz", False, [4])]


def test_saved_paths_give_the_same_links(tmp_path, two_rooms):
    paths = rt.Scene(two_rooms, 2.4e9).paths((1, 1, 2), [(3, 3, 1), (9, 2, 1)], max_interactions=2)
    save(paths, tmp_path / "paths.nc")
    fresh, saved = (
        written(tmp_path, [], one)["layers"][0]["links"] for one in (paths, rt.load_result(tmp_path / "paths.nc"))
    )
    assert saved == fresh
    assert ["stud wall"] in [ray["via"] for ray in saved[1]["rays"]]


def test_sample_links_take_the_air_of_the_scene(tmp_path):
    far = replace(uneven((1, 1, 1)), frequency=60e9, x=np.array([1000.0]))
    dry, humid = (
        written(tmp_path, far, scene=rt.Scene(rt.Plan(), 1e9, air=air))["layers"][0]["links"][0]["loss_db"]
        for air in (False, True)
    )
    assert humid - dry == pytest.approx(15, abs=1)  # oxygen absorbs about 15 dB/km at 60 GHz


def test_a_models_map_has_no_rays(tmp_path, two_rooms):
    (layer,) = written(tmp_path, model_map(rt.Scene(two_rooms, 2.4e9), (1, 1, 2), "free-space"))["layers"]
    assert layer["model"] in layer["band"]
    assert layer["links"] == []


def test_sample_links_have_the_delay_spread_of_a_deep_search(tmp_path):
    scene, tx = rt.Scene(rt.Plan.from_rooms([(0, 0, 6, 4)], material="concrete"), 2.4e9), (1, 1, 2)
    links = written(tmp_path, scene.coverage(tx))["layers"][0]["links"]
    deep = scene.paths(tx, [link["position"] for link in links], max_interactions=14)
    ratios = [link["spread_ns"] for link in links] / (1e9 * deep.rms_delay_spread())
    assert ratios.mean() == pytest.approx(1, abs=0.1)
    assert not any(link["caveat"] for link in links)
