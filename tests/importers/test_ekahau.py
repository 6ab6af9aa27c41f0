"""Ekahau projects in the older and newer layouts of their tables."""

import io
import json
import zipfile

import pytest
from PIL import Image

from raytrace import InputError, load_plan

CORNERS = [(0, 100), (200, 100), (200, 0), (0, 0)]


def at(floor, x, y):
    return {"floorPlanId": floor, "coord": {"x": x, "y": y}}


def bands(two, five):
    return [{"band": "TWO", "attenuationFactor": two}, {"band": "FIVE", "attenuationFactor": five}]


def add_floor(tables, floor, width=200, shift=0):
    tables["floorPlans"].append({"id": floor, "name": floor, "width": width, "height": 100, "metersPerUnit": 0.05})
    for k, (x, y) in enumerate(CORNERS):
        tables["wallPoints"].append({"id": f"{floor}{k}", "location": at(floor, x + shift, y)})
        tables["wallSegments"].append({"wallPoints": [f"{floor}{k}", f"{floor}{(k + 1) % 4}"], "wallTypeId": "dry"})


@pytest.fixture
def tables():
    kind = {"id": "dry", "name": "Wall, Dry", "thickness": 0.1, "propagationProperties": bands(20, 30)}
    tables = {"floorPlans": [], "wallPoints": [], "wallSegments": [], "wallTypes": [kind]}
    add_floor(tables, "Ground")
    return tables


@pytest.fixture
def load(tables, tmp_path):
    def load(**options):
        picture = io.BytesIO()
        Image.new("L", (20, 10)).save(picture, "PNG")
        with zipfile.ZipFile(tmp_path / "site.esx", "w") as archive:
            archive.writestr("image-7", picture.getvalue())
            for name, rows in tables.items():
                archive.writestr(f"{name}.json", json.dumps({name: rows}))
        return load_plan(tmp_path / "site.esx", **options)

    return load


def test_loss_is_per_metre_times_thickness(load):
    plan = load()
    assert sum(wall.length for wall in plan.walls) == pytest.approx(30)
    assert plan.materials["Wall, Dry"].loss_db == pytest.approx(3)
    assert any("differs by band" in note for note in plan.notes)


def test_the_older_layout(tables, load):
    tables["wallTypes"] = [{"id": "dry", "name": "Low", "thickness": 0.3, "totalAttenuation": 10, "upperEdge": 1.4}]
    for segment in tables["wallSegments"]:
        segment["point1Id"], segment["point2Id"] = segment.pop("wallPoints")
    plan = load()
    assert {(wall.top, plan.materials[wall.material].loss_db) for wall in plan.walls} == {(1.4, 10)}


def test_access_points_areas_and_picture(tables, load):
    tables["floorPlans"][0]["imageId"] = "7"
    tables["accessPoints"] = [{"id": name, "name": name, "location": at("Ground", 40, 20)} for name in ("on", "off")]
    tables["simulatedRadios"] = [
        {"accessPointId": "on", "channel": [6], "transmitPower": 8, "antennaHeight": 2.2},
        {"accessPointId": "on", "channel": [36, 40], "transmitPower": 14, "antennaHeight": 2.2},
        {"accessPointId": "off", "channel": [36], "enabled": False},
    ]
    tables["attenuationAreaTypes"] = [
        {"id": "s", "name": "Shelf", "upperEdge": 2, "propagationProperties": bands(4, 4)}
    ]
    outline = [{"x": x / 2, "y": y / 2} for x, y in CORNERS]
    tables["attenuationAreas"] = [{"floorPlanId": "Ground", "attenuationAreaTypeId": "s", "area": outline}]
    plan = load()
    (point,), (zone,) = plan.access_points, plan.clutter
    assert (*point.position, point.power_dbm, point.frequency) == pytest.approx((2, 4, 2.2, 14, 5.19e9))
    assert (zone.top, zone.loss_db_per_m, min(y for _, y in zone.outline)) == pytest.approx((2, 4, 2.5))
    assert plan.backdrop.bounds == pytest.approx((0, 0, 10, 5))


def test_floors_stack_by_their_alignment_points_or_stop(tables, load):
    add_floor(tables, "First", width=400, shift=60)
    with pytest.raises(InputError, match=r"not stacked.*--storey 1 \('First'\)"):
        load()
    assert load(storey="first").bounds[0] == pytest.approx(3, abs=0.1)
    common = {"buildingId": "b", "height": 2.5, "thickness": 0.5, "floorTypeId": "t"}
    tables["buildingFloors"] = [
        {"floorPlanId": name, "floorNumber": k, **common} for k, name in enumerate(["Ground", "First"])
    ]
    tables["floorTypes"] = [{"id": "t", "name": "Office", "attenuationPerMeter": 30}]
    with pytest.raises(InputError, match="no alignment points"):
        load()
    tables["referencePoints"] = [{"projections": [at("Ground", x, y), at("First", x + 60, y)]} for x, y in CORNERS[:3]]
    plan = load()
    assert plan.bounds == pytest.approx((0, 0, 10, 5), abs=0.1)
    (between,) = [slab for slab in plan.slabs if slab.z == 3]
    assert plan.materials[between.material].loss_db == pytest.approx(15)


def test_a_floor_without_scale_asks_for_it(tables, load):
    del tables["floorPlans"][0]["metersPerUnit"]
    with pytest.raises(InputError, match=r"no scale.*--unit"):
        load()
    assert sum(wall.length for wall in load(unit=0.1).walls) == pytest.approx(60)


def test_damaged_and_foreign_projects(tables, load):
    tables["wallPoints"][0]["location"]["coord"]["x"] = "left"
    with pytest.raises(InputError, match=r"site\.esx.*wrong entry"):
        load()
    del tables["floorPlans"]
    with pytest.raises(InputError, match="not an Ekahau project"):
        load()
