"""How quickly the live view follows a drag, and what a report costs beside its map.

python benchmarks/live_view.py [--quick]
"""

import http.client
import json
import sys
import tempfile
import threading
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from timing import duration, heading, row, warm

import raytrace as rt
from raytrace.report import write_report
from raytrace.studies import Maps, Study
from raytrace.viewer.edits import unedited
from raytrace.viewer.server import Server
from raytrace.viewer.workbench import Workbench


def measure(name: str, folder: Path, repeats: int) -> None:
    plan = rt.load_plan(f"example:{name}")
    scene = rt.Scene(plan, 5.2e9)
    bare, coverage = warm(lambda: scene.coverage(plan.access_points[0]), repeats)
    page, _ = warm(lambda: write_report(folder / "report.html", coverage, scene=scene), repeats)

    study = Study(plan, [scene.frequency], maps=Maps(height=[coverage.height]))
    server = Server(Workbench(study, folder / "study.toml"))
    thread = threading.Thread(target=server.run_until_stopped)
    thread.start()
    try:
        with closing(http.client.HTTPConnection(urlsplit(server.address).netloc)) as connection:

            def ask(draft: bool) -> dict:
                body = {"layer": 0, "radio": unedited(study).radios[0].model_dump(), "draft": draft}
                connection.request("POST", "/map", json.dumps(body), {"Origin": server.address.rstrip("/")})
                return json.load(connection.getresponse())["map"]

            (frame, draft), (settled, _) = warm(lambda: ask(True), repeats), warm(lambda: ask(False), repeats)
    finally:
        server.should_exit = True
        thread.join()
    beside = [f"{duration(time)} ({time / bare:.2f}x)" for time in (frame, settled, page)]
    size = (folder / "report.html").stat().st_size
    row(name, duration(bare), beside[0], f"{draft['error_db']:.1f} dB", *beside[1:], f"{size / 1e6:.2f} MB")


if __name__ == "__main__":
    quick = "--quick" in sys.argv
    heading("Building", "Scene.coverage", "Draft, by HTTP", "Its error", "Full map, by HTTP", "Report", "Its size")
    with tempfile.TemporaryDirectory() as temporary:
        for building in ("flat",) if quick else ("flat", "office", "storeys", "store"):
            measure(building, Path(temporary), 1 if quick else 5)
