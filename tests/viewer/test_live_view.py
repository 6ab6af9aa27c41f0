"""The live view: its server on loopback, its page in Chromium, and its command."""

import http.client
import json
import math
import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

import raytrace as rt
from raytrace.cli import main
from raytrace.studies import Band, Maps, Study, load_study
from raytrace.viewer.cancellation import Abandoned, Waiter
from raytrace.viewer.edits import LinkRequest, MapRequest, edited_study, unedited
from raytrace.viewer.server import Server
from raytrace.viewer.workbench import Workbench

pytestmark = pytest.mark.slow


@pytest.fixture
def study(two_rooms):
    return Study(two_rooms, [2.4e9], [rt.Transmitter((2, 3, 2.5), name="<b>AP</b>")], maps=Maps(cell=0.5))


@pytest.fixture
def serve(tmp_path):
    running = []

    def serve(study):
        server = Server(Workbench(study, tmp_path / "site.toml"))
        running.append((server, threading.Thread(target=server.run_until_stopped)))
        running[-1][1].start()
        return server.address

    yield serve
    for server, thread in running:
        server.should_exit = True
        thread.join()


def fetch(address, path="/", body=None, **headers):
    """A POST, if there is a body, comes from the page's own origin unless told otherwise."""
    headers = ({"Origin": address.rstrip("/")} if body is not None else {}) | headers
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)) as connection:
        given = {name: value for name, value in headers.items() if value is not None}
        connection.request("GET" if body is None else "POST", path, body, given)
        response = connection.getresponse()
        return response.status, response.read().decode()


def settle(page):
    page.wait_for_selector("#busy", state="hidden")


def loss_at(scene, position, x, y):
    coverage = scene.coverage(position, cell=0.5)
    return coverage.path_loss_db[0, int(y / 0.5), int(x / 0.5)]


def test_only_the_servers_own_page_is_answered(serve, study, tmp_path):
    address, edits = serve(study), unedited(study).model_dump_json()
    port = urlsplit(address).port
    assert urlsplit(address).hostname == "127.0.0.1"
    assert fetch(address)[0] == fetch(address, Host=f"localhost:{port}")[0] == 200
    for host in ("example.test", f"example.test:{port}", f"127.0.0.1.example.test:{port}", ""):
        assert fetch(address, Host=host)[0] == 403
        assert fetch(address, "/save", edits, Host=host, Origin=f"http://{host}")[0] == 403
    for origin in (None, "null", "http://example.test", "http://127.0.0.1", f"https://127.0.0.1:{port}"):
        assert fetch(address, "/save", edits, Origin=origin)[0] == 403
    assert fetch(address, Origin="http://example.test")[0] == 403
    assert not list(tmp_path.iterdir())
    assert fetch(address, "/save", edits)[0] == 200


def test_no_file_is_served(serve, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("private")
    address = serve(study)
    for path in ("/notes.txt", f"/../{tmp_path.name}/notes.txt", str(tmp_path / "notes.txt"), "/assets/page.css"):
        assert fetch(address, path)[0] == 404


def test_a_bad_request_is_explained(serve, study):
    address, radio = serve(study), unedited(study).radios[0].model_dump()
    for path, body, words in [
        ("/map", {"layer": 5, "radio": radio}, "no layer 5"),
        ("/map", {"layer": 0, "radio": radio | {"position": [math.nan, 0, 0]}}, "finite"),
        ("/floor", {"layer": 0, "walls": [{"index": 0, "material": "concret"}]}, "Did you mean 'concrete'"),
        ("/floor", {"layer": 0, "walls": [{"index": 99, "material": "glass"}]}, "no wall 99"),
        ("/save", {"radios": [radio], "path": "other.toml"}, "not permitted"),
        ("/save", {"radios": []}, "at least 1"),
    ]:
        status, text = fetch(address, path, json.dumps(body))
        assert (status, words in text) == (400, True), text
    assert fetch(address, "/map", "{")[0] == 400


def test_saving_replaces_only_its_own_file(serve, study, tmp_path):
    (tmp_path / "site.toml").write_text("# mine")
    address = serve(study)
    for _ in range(2):
        assert json.loads(fetch(address, "/save", unedited(study).model_dump_json())[1])["path"].endswith("site-2.toml")
    assert (tmp_path / "site.toml").read_text() == "# mine"


def test_no_edit_changes_nothing(two_rooms):
    senders = [rt.Transmitter((k + 1, 1, 2), k, rt.antennas.half_wave_dipole(), name) for k, name in enumerate("ABC")]
    bands = [Band(2.4e9, ["A", "C"], {"A": 1, "C": 11}), Band(5.2e9)]
    study = Study(two_rooms, bands, senders, receivers=[(3, 3, 1)], maps=None, outputs=["links.csv"], seed=3)
    assert edited_study(study, unedited(study)) == study


def test_abandoned_work_stops(study, tmp_path):
    workbench, waiter = Workbench(replace(study, maps=Maps(accuracy_db=0.01)), tmp_path / "a.toml"), Waiter()
    request = {"layer": 0, "radio": unedited(study).radios[0]}
    waiter.leave()
    with pytest.raises(Abandoned):
        workbench.map(MapRequest(**request), waiter)
    with pytest.raises(Abandoned):
        workbench.link(LinkRequest(**request, point=(9, 2, 1)), waiter)


def test_the_map_follows_a_dragged_transmitter_and_a_click_gives_its_link(tab, serve, study):
    page, scene = tab.open(serve(study)), rt.Scene(study.plan, 2.4e9)
    settle(page)
    before = loss_at(scene, (2, 3, 2.5), 10.25, 1.25)
    assert tab.number(tab.readout(10.25, 1.25)["Path loss"]) == pytest.approx(before, abs=0.06)
    near, far = tab.colour(1.25, 1.25), tab.colour(10.25, 1.25)

    page.mouse.move(*tab.pixel(2, 3))
    page.mouse.down()
    page.mouse.move(*tab.pixel(10, 2), steps=5)
    settle(page)
    assert sum(tab.colour(10.25, 1.25)[:2]) > sum(far[:2]) and sum(tab.colour(1.25, 1.25)[:2]) < sum(near[:2])
    page.mouse.up()
    settle(page)
    position = [float(page.input_value(f"[aria-label='{axis} of <b>AP</b>']")) for axis in "xyz"]
    assert position == pytest.approx([10, 2, 2.5], abs=0.03)
    after = loss_at(scene, position, 10.25, 1.25)
    assert tab.number(tab.readout(10.25, 1.25)["Path loss"]) == pytest.approx(after, abs=0.06)

    tab.click(3, 4)
    settle(page)
    assert tab.link()["Path loss"] == pytest.approx(scene.paths(position, (3, 4, 1.2)).path_loss_db()[0], abs=0.15)
    assert page.inner_text("#link-ends").startswith("<b>AP</b> → (3.0, 4.0, 1.2)")

    page.click("#undo")
    settle(page)
    assert tab.number(tab.readout(10.25, 1.25)["Path loss"]) == pytest.approx(before, abs=0.06)
    assert all(request.startswith(page.url) for request in tab.requests)


def test_a_changed_wall_and_a_new_transmitter_are_traced_saved_and_reported(tab, serve, study, tmp_path):
    page = tab.open(serve(study))
    settle(page)
    before = tab.number(tab.readout(9.25, 3.25)["Path loss"])
    page.click("#tools >> text=Walls")
    tab.click(6, 3)
    page.select_option("#wall-material", "concrete")
    settle(page)
    crossing = tab.number(page.inner_text("#wall-loss"))
    assert tab.number(tab.readout(9.25, 3.25)["Path loss"]) - before == pytest.approx(crossing, rel=0.4)

    page.click("#tools >> text=Add transmitter")
    tab.click(10, 4)
    page.fill("[aria-label='Channel of TX2']", "6")
    page.keyboard.press("Enter")
    page.wait_for_selector("[aria-label='Channel of TX2']:focus")
    settle(page)
    shown = tab.readout(9.25, 3.25)
    assert shown["Best server"] == "TX2"

    page.click("#save")
    page.wait_for_selector("#message:has-text('Saved')")
    saved = load_study(tmp_path / "site.toml")
    assert {wall.material for wall in saved.plan.walls} == {"concrete"}
    assert saved.transmitters[1].position == pytest.approx((10, 4, 2.5), abs=0.03)
    assert saved.bands[0].channels == {"<b>AP</b>": 1, "TX2": 6}

    settle(tab.open(page.url))
    assert tab.readout(9.25, 3.25) == shown
    with page.expect_download() as saving:
        page.click("#snapshot")
    saving.value.save_as(tmp_path / "sent.html")
    tab.open((tmp_path / "sent.html").as_uri())
    assert tab.readout(9.25, 3.25) == shown


def test_a_study_opens_with_its_storeys_bands_and_receivers(tab, serve, two_rooms):
    plan, senders = two_rooms.stacked(two_rooms), [(2, 3, 2.5), (9, 3, 5.5)]
    bands = [Band(2.4e9), Band(5.2e9, ["TX1"])]
    page = tab.open(serve(Study(plan, bands, senders, receivers=[(7, 1, 4)], maps=Maps(cell=1, reach=0))))
    page.select_option("#level", index=1)
    page.select_option("#receiver", label="(7.0, 1.0, 4.0)")
    settle(page)
    assert [row[0].strip() for row in tab.rows("transmitters")] == ["TX2"]
    assert page.inner_text("#link-ends").startswith("TX2 → (7.0, 1.0, 4.0)")
    page.select_option("#band", index=1)
    page.wait_for_selector("#coverage-card", state="hidden")
    assert tab.rows("transmitters") == []


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_the_command_serves_a_bare_plan_until_ctrl_c(two_rooms, tmp_path):
    two_rooms.save(tmp_path / "site.plan.json")
    command = [sys.executable, "-m", "raytrace", "view", "site.plan.json", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as view:
        try:
            status, page = fetch(view.stdout.readline().strip())
        finally:
            view.send_signal(signal.SIGINT)
        said = view.communicate(timeout=60)[1]
    assert (status, view.returncode) == (200, 0)
    assert "<h1>Two rooms</h1>" in page
    assert "No frequency was given" in said and "no access points" in said and "Traceback" not in said


def test_the_command_refuses_what_it_cannot_do(study, tmp_path, capsys):
    study.save(tmp_path / "site.toml")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, words in [
            (["--port", str(taken.getsockname()[1])], "cannot be used"),
            (["--frequency", "1GHz"], "has its own settings"),
            (["-o", str(tmp_path / "site.json")], "End the name with .toml"),
        ]:
            with pytest.raises(SystemExit, match="2"):
                main(["view", str(tmp_path / "site.toml"), "--no-browser", *flags])
            assert words in capsys.readouterr().err
