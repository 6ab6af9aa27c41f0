"""Everyday work at default settings, in CPU time, beside an earlier release.

    python benchmarks/workloads.py --data FOLDER [--release FOLDER] [--error] NAME ...

`--data` holds the real buildings; see docs/performance.md. `--release` is where another version is installed, as by
`pip install --no-deps --target FOLDER CHECKOUT`. The two take turns, each in a process of its own. A NAME may be
`links` or `maps`, for all of those. `--error` sets each map against a fine trace with other rays. `first_run` is in
elapsed time, with nothing compiled.
"""

import argparse
import inspect
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from buildings import REFERENCE
from timing import duration, heading, row

import raytrace as rt

OFFICE_TX, UNIVERSITY_TX = (21.3, 6.1, 2.5), (1400.0, 75.0, 2.5)
FAR_POINTS = [(24.2, 3.3, 1.2), (40.7, 9.4, 1.2), (6.1, 20.8, 1.2), (55.3, 21.2, 1.2)]


def _office():
    return rt.Scene(rt.load_plan(REFERENCE / "office.plan.json"), 5.2e9)


def _hospital(data):
    return rt.Scene(rt.load_plan(data / "files/esx/SVPH-GND.esx"), 5.18e9)


def _links(count, **options):
    scene, points = _office(), np.random.default_rng(3).uniform((0, 0, 1), (60, 24, 1.5), (count, 3))
    return lambda: scene.paths(OFFICE_TX, points, **options).rms_delay_spread()


def _single_links(_):
    scene = rt.Scene(rt.load_plan(REFERENCE / "boards.plan.json"), 2.4e9)
    return lambda: [scene.paths(OFFICE_TX, point).rms_delay_spread() for point in FAR_POINTS]


def _hospital_link(data):
    scene = _hospital(data)
    tx, rx = (point.position for point in scene.plan.access_points[:21:20])
    return lambda: scene.paths(tx, (*rx[:2], 1.2)).rms_delay_spread()


def _calibration(data):
    folder = data / "measured/sod_hcxy"
    plan, survey = rt.load_plan(folder / "walls.csv"), rt.load_survey(folder / "links.csv")
    return lambda: rt.calibrate(plan, survey)


def _map(scene, tx, **options):
    return lambda **more: scene.coverage(tx, 1.2, 0.5, **options | more)


def _hospital_maps(data):
    scene = _hospital(data)
    focus = {"focus": "service"} if "focus" in inspect.signature(scene.coverage).parameters else {}
    return _map(scene, list(scene.plan.access_points), **focus)


def _hospital_place(data):
    scene = _hospital(data)
    return lambda: rt.siting.place(scene)


LINKS = {
    "single_links": _single_links,
    "thousand_links": lambda _: _links(1000),
    "ten_thousand_links": lambda _: _links(10_000),
    "diffracted_links": lambda _: _links(100, max_diffractions=1),
    "scattered_links": lambda _: _links(100, scattering=True),
    "listed_links": lambda _: _links(1000, max_interactions=5),
    "hospital_link": _hospital_link,
    "calibration": _calibration,
}
MAPS = {
    "office_map": lambda _: _map(_office(), OFFICE_TX),
    "diffracted_map": lambda _: _map(_office(), OFFICE_TX, max_diffractions=1),
    "university_map": lambda data: _map(
        rt.Scene(rt.load_plan(data / "files/dxf/university_sist_f1.dxf"), 5.2e9), UNIVERSITY_TX
    ),
    "hospital_maps": _hospital_maps,
}
WORK = LINKS | MAPS | {"hospital_place": _hospital_place}
_FIRST_RUN = """
import raytrace as rt
scene = rt.Scene(rt.load_plan("example:office"), 5.2e9)
scene.coverage(scene.plan.access_points[0])
scene.paths(scene.plan.access_points[0], (30, 5, 1.2)).rms_delay_spread()
"""


def _warm_up(name):
    flat = rt.Scene(rt.load_plan("example:flat").with_clutter((1, 1, 2, 2), 0.5), 2.4e9)
    for options in ({}, {"max_diffractions": 1}, {"scattering": True}, {"max_interactions": 2}) * (name in LINKS):
        flat.paths((3, 3, 2.2), (4, 3.5, 1.2), **options)
    for options in {}, {"max_diffractions": 1}:
        flat.coverage((3, 3, 2.2), cell=0.25, accuracy_db=2, **options)


def _measure(name, data):
    """The least CPU time of a few runs, and the process's peak memory in bytes."""
    warnings.simplefilter("ignore")
    _warm_up(name)
    work, times = WORK[name](data), []
    while sum(times) < 2 and len(times) < 20:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times), 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _error(name, data):
    """R.m.s. over cells under 110 dB. With several transmitters, the worse of the best and second server's."""
    work = MAPS[name](data)
    ours, fine = (
        np.sort(each.path_loss_db, axis=0)[:2] for each in (work(), work(accuracy_db=0.25, seed=99, focus=None))
    )
    return max(
        np.sqrt(np.mean(np.clip(a[b < 110] - b[b < 110], -20, 20) ** 2)) for a, b in zip(ours, fine, strict=True)
    )


def _apart(name, data, release=None):
    environment = os.environ | ({"PYTHONPATH": str(release)} if release else {})
    if name == "first_run":
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            start, environment["NUMBA_CACHE_DIR"] = time.perf_counter(), cache
            subprocess.run([sys.executable, "-P", "-c", _FIRST_RUN], env=environment, check=True)
            return time.perf_counter() - start, 0
    command = [sys.executable, __file__, "--data", str(data), "--here", name]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def _in_turns(name, data, release):
    """Short work gets several turns, since a shared machine's speed drifts."""
    ours, theirs, start = [], [], time.perf_counter()
    while len(ours) < 3 and time.perf_counter() - start < 100:
        ours.append(_apart(name, data))
        theirs += [_apart(name, data, release)[0]] if release else []
    return *np.min(ours, axis=0), min(theirs, default=None)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--release", type=Path)
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--error", action="store_true")
    parser.add_argument("names", nargs="+", metavar="NAME", choices=["links", "maps", *WORK, "first_run"])
    options = parser.parse_args()
    if options.here:
        print(json.dumps(_measure(options.names[0], options.data)))
        return
    heading("Work", "Time", "Peak memory", *["Release", "Ratio"] * bool(options.release), *["Error"] * options.error)
    for name in (name for word in options.names for name in {"links": LINKS, "maps": MAPS}.get(word, [word])):
        seconds, size, before = _in_turns(name, options.data, options.release)
        cells = [duration(before), f"{before / seconds:.3g}×"] if before else []
        cells += [f"{_error(name, options.data):.2f} dB" if name in MAPS else ""] * options.error
        row(name, duration(seconds), f"{size / 1e9:.2f} GB" if size else "", *cells)


if __name__ == "__main__":
    main()
