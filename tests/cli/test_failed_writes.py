"""A full disk, Ctrl-C and a missing folder leave an earlier output as it was, whichever command writes it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from raytrace import Plan

resource = pytest.importorskip("resource")

MAP = "map room.json -f 2.4GHz --tx 1,1,2 --cell 1 --accuracy 2"
LINK = "link room.json -f 2.4GHz --tx 1,1,2 --rx 4,3,1 --max-interactions 1"
WALK = "walk free.json -f 2.4GHz --tx 1,1,1 --rx 4,3,1 --person 2,1:2,3 --duration 0.1 --step 0.02"
LINES = [
    *(f"{MAP} -o out/a.{suffix}" for suffix in ("png", "svg", "pdf", "jpg", "csv", "nc", "mat", "html")),
    f"{MAP} --model p1238 --difference -o out/a.csv",
    *(f"{LINK} -o out/a.{suffix}" for suffix in ("csv", "nc", "mat", "npz", "s2p", "qd")),
    *(f"{WALK} -o out/a.{suffix}" for suffix in ("csv", "gif")),
    "check room.json -o out/a.png",
    *(f"import room.json --no-preview -o out/a.{ending}" for ending in ("json", "glb", "xml -f 2.4GHz")),
    "place room.json --count 1 --cell 2 --mount 1,1,3,2 -o out/a.csv",
    "calibrate room.json survey.csv -f 2.4GHz --tx 1,1,2 --folds 0 -o out/a.json",
    "validate room.json -f 2.4GHz --tx 1,1,2 --cell 1 -o out/a.md",
]


def contents():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


def interrupted(move):
    def instead(source, target):
        if ".partial" in source.name:
            raise KeyboardInterrupt
        return move(source, target)

    return instead


@pytest.mark.parametrize("line", LINES)
@pytest.mark.slow
def test_an_earlier_output_survives(run, monkeypatch, line):
    Plan().save("free.json")
    Plan.from_rooms([(0, 0, 6, 4)], material="brick").save("room.json")
    rows = [f"{x},{y},{-30 - 2 * x - y}\n" for x in (2, 3, 4, 5, 7) for y in (0.5, 1.5, 2.5, 3.5)]
    Path("survey.csv").write_text("".join(["x,y,rssi\n", *rows]))
    assert "does not exist" in run(line, 2).err
    Path("out").mkdir()
    run(line)
    for path, content in contents().items():
        path.write_bytes(content + b"earlier")
    before = contents()

    # Only the largest file fails, so that the other files of the same output are written in full.
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(0.9 * max(map(len, before.values()))) - 8, usual[1]))
    try:
        said = run(line, 2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert "cannot be written" in said.err
    assert contents() == before

    monkeypatch.setattr(Path, "replace", interrupted(Path.replace))
    monkeypatch.setattr(Path, "rename", interrupted(Path.rename))
    run(line, 130)
    assert contents() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_standard_output_on_a_full_disk_is_explained():
    with open("/dev/full", "w") as full:
        ran = subprocess.run([sys.executable, "-m", "raytrace", "example"], stdout=full, stderr=subprocess.PIPE)
    assert ran.returncode == 1
    assert ran.stderr.startswith(b"Error: nothing more can be written") and ran.stderr.count(b"\n") == 1
