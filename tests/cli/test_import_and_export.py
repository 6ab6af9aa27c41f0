"""Files that are more than one file, exports, and pattern files' options, through the command line."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from raytrace import load_plan


@pytest.fixture
def run(run, tmp_path):
    (tmp_path / "walls.csv").write_text("x1,y1,x2,y2,material\n0,0,6,0,brick\n6,0,6,4,brick\n6,4,0,4,\n0,4,0,0,\n")
    return run


@pytest.mark.parametrize("output", ["a.glb", "a.xml --frequency 5.2GHz"])
def test_import_exports_models_that_read_back(run, output):
    run(f"import walls.csv --no-preview -o {output}")
    assert sum(wall.length for wall in load_plan(output.split()[0]).walls) == pytest.approx(20, abs=0.01)


def test_only_a_sionna_scene_takes_a_frequency(run):
    assert "--frequency 5.2GHz" in run("import walls.csv -o a.xml", 2).err
    assert "Leave out --frequency" in run("import walls.csv -o a.glb -f 2GHz", 2).err


def test_a_ros_map(run, tmp_path):
    grid = np.full((100, 140), 205, np.uint8)
    grid[9:92, 9:132] = 0
    grid[12:89, 12:129] = 254
    Image.fromarray(grid).save("map.pgm")
    (tmp_path / "map.yaml").write_text("image: map.pgm\nresolution: 0.05\norigin: [0, 0, 0]\n")
    run("import map.yaml -o a.plan.json --no-preview")
    middles = [wall.point_at(wall.length / 2) for wall in load_plan("a.plan.json").walls]
    assert np.ptp(middles, axis=0) == pytest.approx([6, 4], abs=0.05)


@pytest.mark.parametrize("entry", ["venue", "venue/", "venue.zip"])
def test_imdf_as_a_folder_or_an_archive(run, tmp_path, entry):
    (folder := tmp_path / "venue").mkdir()
    (folder / "manifest.json").write_text('{"version": "1.0.0"}')
    # At the equator, 0.0001 degrees are 11.13 m eastward and 11.06 m northward.
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1e-4, 0], [1e-4, 1e-4], [0, 1e-4], [0, 0]]]}
    for kind, properties in (("level", {"ordinal": 0}), ("unit", {"category": "room", "level_id": "level"})):
        feature = {"type": "Feature", "id": kind, "feature_type": kind, "geometry": square, "properties": properties}
        (folder / f"{kind}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    shutil.make_archive(folder, "zip", folder)
    report = json.loads(run(f"import {entry} -o a.plan.json --no-preview --json").out)
    assert report["size"] == pytest.approx([11.13, 11.06], abs=0.02)


def test_a_pattern_files_gain_and_sense_follow_its_name(run, tmp_path):
    horizontal = "".join(f"{a} {min(abs(a - 90), 450 - a, 20)}\n" for a in range(360))
    vertical = "".join(f"{a} 0\n" for a in range(360))
    (tmp_path / "a#1.msi").write_text(f"NAME a\nGAIN 10\nHORIZONTAL 360\n{horizontal}VERTICAL 360\n{vertical}")
    (tmp_path / "free.json").write_text('{"format": "raytrace-plan", "version": 1}')

    def link(options):
        return run(f"link free.json -f 2GHz --tx 0,0,1 --rx 0,9,1 --json --antenna a#1.msi{options}")

    def loss(options):
        return json.loads(link(options).out)["path_loss_db"]

    assert "pass --antenna FILE#gain_dbi=10." in link("").err
    assert loss("#gain_dbi=10") - loss("") == pytest.approx(2.15, abs=0.01)
    assert loss("#1#clockwise#gain_dbi=10") - loss("#gain_dbi=10") == pytest.approx(20, abs=0.01)
