import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas
import pytest
import xarray

import raytrace as rt
from raytrace.cli import main
from raytrace.studies import Band, Links, Maps, Output, Receiver, Study, assembly
from raytrace.studies.tasks import Tracer

FLOOR = rt.Plan.from_rooms([(0, 0, 4, 3), (4, 0, 6, 3)])
SENDERS = [rt.Transmitter((1, 1, 2), 10, name="Low"), rt.Transmitter((5, 2, 5), 15, rt.antennas.tr38901(), "Up/1")]


@pytest.fixture
def study(tmp_path):
    return Study(
        FLOOR.stacked(FLOOR),
        [Band("2.4GHz", ["Low"]), Band("5.2GHz", channels={"Low": 36, "Up/1": 40})],
        SENDERS,
        receivers=[Receiver((3, 2, 1), "Desk"), (2, 2, 4)],
        maps=Maps(cell=1, accuracy_db=3, reach=0),
        links=Links(max_interactions=2),
        library="p2040",
        seed=3,
        file=tmp_path / "a.toml",
    )


@pytest.fixture
def traced(monkeypatch):
    """The tasks that get traced."""
    tasks, trace = [], Tracer.trace
    monkeypatch.setattr(Tracer, "trace", lambda self, task, *more: tasks.append(task) or trace(self, task, *more))
    return tasks


def test_a_study_gives_what_the_scene_gives(study, tmp_path):
    study.run()
    result, scene = rt.load_result(tmp_path / "a.nc"), rt.Scene(study.plan, 5.2e9, library="p2040")
    found, wanted = result.coverage("5.2GHz", storey=1), scene.coverage(SENDERS[1], 4.2, 1, accuracy_db=3, seed=3)
    assert (found.transmitters, found.plan, found.height) == (wanted.transmitters, wanted.plan, 4.2)
    for name in ("x", "y", "received_power_dbm", "rms_delay_spread", "error_db"):
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name))
    paths, direct = result.paths(5.2e9, "Up/1"), scene.paths(SENDERS[1], [(3, 2, 1), (2, 2, 4)], max_interactions=2)
    for name in ("receiver", "delay", "gain", "interactions", "jones"):
        np.testing.assert_array_equal(getattr(paths, name), getattr(direct, name))
    np.testing.assert_array_equal(np.concatenate(paths.vertices), np.concatenate(direct.vertices))

    with result.to_xarray() as dataset:
        up = dataset.sel(transmitter="Up/1")
        assert up.link_path_loss_db.sel(band=5.2e9, receiver="Desk") == direct.path_loss_db()[0]
        assert up.path_loss_db.sel(band=2.4e9).isnull().all() and up.channel.values.tolist() == [-1, 40]
    assert (result.versions["numpy"], result.settings["seed"]) == (np.__version__, 3)
    assert result.settings["maps"]["bounds"] == [0, 0, 6, 3]
    assert "At 2.4 GHz, no transmitter is within reach of storey 1, so it has no map." in result.notes
    for ask, words in [
        (lambda: result.coverage(storey=0), "more than one band. Give one of: 2.4 GHz, 5.2 GHz"),
        (lambda: result.coverage(2.4e9, 1), "within reach"),
        (lambda: result.paths(2.4e9, 1), "not in that band"),
    ]:
        with pytest.raises(rt.InputError, match=words):
            ask()


@pytest.mark.slow
def test_outputs_gain_what_varies_in_their_names(study, tmp_path):
    outputs = ["o/m.csv", Output("o/l.csv", of="links"), Output("o/p.mat", of="paths"), "o/c.npz", "o/q.qd"]
    outputs += ["o/t.s2p", "o/r.html", Output("o/s.svg", quantity="sinr")]
    replace(study, bands=study.bands[1:], receivers=study.receivers[:1], outputs=outputs).run()
    assert {path.name for path in (tmp_path / "o").iterdir()} == {
        *("m-storey0.csv", "m-storey1.csv", "s-storey0.svg", "s-storey1.svg", "l.csv", "c.npz", "q.qd", "r.html"),
        *("p-Low.mat", "p-Up_1.mat", "t-Low.s2p", "t-Up_1.s2p"),
    }
    table = pandas.read_csv(tmp_path / "o/l.csv")
    assert table[["transmitter", "receiver"]].values.tolist() == [["Low", "Desk"], ["Up/1", "Desk"]]
    assert (table.received_power_dbm + table.path_loss_db).tolist() == pytest.approx([10, 15], abs=0.01)


@pytest.mark.slow
def test_only_what_an_edit_changes_is_traced_again(study, traced):
    study = replace(study, bands=[5.2e9], maps=replace(study.maps, storeys=0))
    louder = [replace(SENDERS[0], power_dbm=30, name="New"), SENDERS[1]]
    turned = [SENDERS[0], replace(SENDERS[1], antenna=SENDERS[1].antenna.oriented(90))]
    for changes, count in [
        ({}, 3),
        ({"transmitters": louder, "title": "Other"}, 0),
        ({"transmitters": turned}, 1),
        ({"receivers": [(1, 2, 1)]}, 2),
        ({"maps": replace(study.maps, cell=2)}, 1),
        ({"plan": study.plan.with_door((4, 1.5))}, 3),
        ({"library": "p1238"}, 3),
    ]:
        traced.clear()
        replace(study, **changes).run()
        assert len(traced) == count, changes
    assert replace(study, transmitters=louder).run().coverage().transmitters == (louder[0],)


def test_an_antenna_that_is_code_is_known_by_its_gains(tmp_path):
    def loss(gain_dbi):
        links = Links(antenna=rt.antennas.from_function(lambda azimuth, elevation: gain_dbi))
        study = Study(rt.Plan(), 1e9, [(0, 0, 0)], receivers=[(9, 0, 0)], maps=None, links=links)
        return study.run(tmp_path / "a.nc").paths().path_loss_db()[0]

    assert loss(0) - loss(6) == pytest.approx(6)


def test_an_interrupted_study_resumes_to_the_same_result(study, traced, tmp_path):
    study = replace(study, transmitters=[(x / 3, 1, 2) for x in range(1, 9)], bands=5e9, maps=None)
    whole = xarray.load_dataset(study.run(tmp_path / "whole.nc").file)

    def interrupt(done):
        if done >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(progress=interrupt)
    assert not (tmp_path / "a.nc").exists()
    kept = [path for path in (tmp_path / "a.pieces").iterdir() if path.name[0] != "."]
    kept[0].write_bytes(kept[0].read_bytes()[:100])
    stamps = [path.stat().st_mtime_ns for path in kept[1:]]
    xarray.testing.assert_identical(xarray.load_dataset(study.run().file), whole)
    assert len(stamps) >= 3 and stamps == [path.stat().st_mtime_ns for path in kept[1:]]


def test_ctrl_c_while_the_tasks_are_joined_spares_the_earlier_result(study, tmp_path, monkeypatch):
    study = replace(study, maps=None)
    before, write = study.run().file.read_bytes(), assembly._Guarded.write
    monkeypatch.setattr(assembly._Guarded, "write", lambda *given: signal.raise_signal(signal.SIGINT) or write(*given))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            replace(study, title="Another").run()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (tmp_path / "a.nc").read_bytes() == before and not list(tmp_path.glob(".*"))


def test_a_study_in_which_no_path_arrives(tmp_path):
    plan = rt.Plan([rt.Wall((1, -5), (1, 5), -5, 5)])
    study = Study(plan, 1e9, [(0, 0, 1)], receivers=[(2, 0, 1)], maps=None, links=Links(max_interactions=0))
    assert study.run(tmp_path / "a.nc").paths().path_loss_db().tolist() == [np.inf]


def test_the_result_replaces_no_file_that_was_not_named(study, tmp_path):
    (tmp_path / "a.nc").write_text("a map from last week")
    with pytest.raises(rt.InputError, match="in the way"):
        study.run()


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="needs a limit on the size of files")
@pytest.mark.slow
def test_a_full_disk_spares_the_earlier_result(study, tmp_path):
    replace(study, maps=None).save(tmp_path / "a.toml")
    rt.studies.load_study(tmp_path / "a.toml").run()
    before = (tmp_path / "a.nc").read_bytes()
    script = f"""
import resource
from raytrace.cli import main
for size in (12_000, {len(before) // 2}, {len(before) - 2000}):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    try:
        main(["run", "a.toml"])
    except SystemExit as stop:
        print(stop.code)
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (ran.returncode, ran.stdout.split(), ran.stderr.count("a.nc: cannot be written")) == (0, ["2"] * 3, 3)
    assert "Traceback" not in ran.stderr
    assert (tmp_path / "a.nc").read_bytes() == before and not list(tmp_path.glob(".*"))


def test_an_example_is_copied_and_run(tmp_path, monkeypatch, capsys):
    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        said = capsys.readouterr()
        assert (stop.value.code or 0) == status, said.err
        return said.out + said.err

    monkeypatch.chdir(tmp_path)
    assert "office" in run("example") and "office" in run("example castle", 2)
    assert "raytrace run work/flat.toml" in run("example flat work").replace("\\", "/")
    assert "flat-5.2GHz.png" in run("run work/flat.toml --dry-run")
    assert len(list((tmp_path / "work").iterdir())) == 2
    text = (tmp_path / "work/flat.toml").read_text().replace("outputs = ", "# ")
    (tmp_path / "work/flat.toml").write_text(text)
    assert "exists already" in run("example flat work", 2)
    assert "2 traced" in run("run work/flat.toml")
    assert "2 kept from before, 0 traced" in run("run work/flat.toml -o other.nc -o map.mat")
    assert xarray.load_dataset("other.nc").study == text and (tmp_path / "map-2.4GHz.mat").exists()
