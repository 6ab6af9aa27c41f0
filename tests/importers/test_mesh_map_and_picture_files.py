"""Other people's maps, meshes, drawings and pictures import at their true size, or get the right message."""

import json

import numpy as np
import pytest

from raytrace.errors import InputError
from raytrace.importers.loading import load_plan

FILES = [
    "geojson/imdf_spbstu/unit.geojson",
    "geojson/osm_caserne.geojson",
    "geojson/ilc20_site1_F1/geojson_map.json",
    "svg/cubicasa_model.svg",
    "svg/hacdc_floorplan.svg",
    "mesh/nist_L-Room.xml",
    "mesh/nist_EnterpriseCubicle.amf",
    "mesh/sionna_2_rooms_with_door/2_rooms_with_door.xml",
    "sh3d/default.sh3d",
    "raster/rmf_hotel_L2.png",
    "raster/rmf_office.png",
    "raster/willow-2010-02-18-0.10.pgm",
]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_size_and_wall_length(shared, name):
    expected = json.loads((shared / "files" / "expected.json").read_text(encoding="utf-8"))[name]
    plan = load_plan(shared / "files" / name, unit=expected["m_per_px"] if name.endswith(".png") else None)
    corners = [point for wall in plan.walls for point in (wall.start, wall.end)]
    if expected.get("note") == "size is the image":
        corners = np.reshape(plan.bounds, (2, 2))
    assert np.ptp(corners, axis=0) == pytest.approx(expected["size_m"], rel=0.05)
    if expected["wall_length_m"]:
        length = sum(wall.length for wall in plan.walls)
        assert length == pytest.approx(expected["wall_length_m"], rel=expected.get("length_tolerance", 0.01))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("svg/ha_home.svg", "--layers.*no scale.*--unit"),
        ("mesh/saniflo_office.glb", "Draco.*without compression"),
        ("sh3d/home1_no_xml.sh3d", "old format.*save it again"),
        ("raster/rmf_office.png", "no scale.*--unit"),
        ("raster/rmf_office.building.yaml", "not a ROS map"),
    ],
)
def test_what_cannot_be_known_is_asked(shared, name, message):
    with pytest.raises(InputError, match=message):
        load_plan(shared / "files" / name)
