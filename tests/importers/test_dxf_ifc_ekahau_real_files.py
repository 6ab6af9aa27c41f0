"""Real drawings import, with no options, to the sizes and wall lengths that were measured on them."""

import json
import re

import ezdxf
import pytest
import shapely

from raytrace import InputError, load_plan

DRAWINGS = [
    "house_bishop_overland",
    "barcelona_pavilion",
    "university_sist_f1",
    "rooms_only_french",
    "flat_layer0_inch",
]
MODELS = ["AC20-FZK-Haus", "duplex", "Office_A_20110811", "bsi_Building-Architecture"]


def size(plan):
    return [plan.bounds[2] - plan.bounds[0], plan.bounds[3] - plan.bounds[1]]


def imported(shared, name, **options):
    expected = json.loads((shared / "files/expected.json").read_text(encoding="utf-8"))[name]
    plan = load_plan(shared / "files" / name, **options)
    if expected["size_m"]:
        assert size(plan) == pytest.approx(expected["size_m"], rel=0.05)
    return plan, expected


@pytest.mark.parametrize("name", DRAWINGS)
@pytest.mark.slow
def test_drawings(shared, name):
    plan, expected = imported(shared, f"dxf/{name}.dxf")
    walls = [wall for wall in plan.walls if wall.material != "glass"]
    assert {wall.layer for wall in walls} <= set(expected["wall_layers"])
    if expected["wall_length_m"]:
        # The measured length is that of the wall layers' lines: no glazing, and no bridged gaps.
        bridged = re.search(r"bridging ([\d.]+) m", " ".join(plan.notes))
        solid = sum(wall.length for wall in walls) - (float(bridged[1]) if bridged else 0)
        assert solid == pytest.approx(expected["wall_length_m"], rel=expected["length_tolerance"])


def test_every_room_of_a_space_plan_stays_closed(shared):
    path = shared / "files/dxf/rooms_only_french.dxf"
    walls = shapely.MultiLineString([(wall.start, wall.end) for wall in load_plan(path).walls])
    cells = shapely.get_parts(walls.envelope.buffer(5) - walls.buffer(0.005))
    outlines = ezdxf.readfile(path).modelspace().query("LWPOLYLINE[layer=='ABY_Zone_ZIND']")
    rooms = [shapely.Polygon([(x / 100, y / 100) for x, y in line.get_points("xy")]) for line in outlines]
    assert len(rooms) == 60
    for room in (room for room in rooms if room.area > 2):
        (cell,) = [cell for cell in cells if cell.contains(room.representative_point())]
        assert cell.area < 1.5 * room.area + 3, room.bounds


@pytest.mark.slow
def test_five_floors_on_one_sheet(shared):
    name = "dxf/school_escaldes_5floors.dxf"
    with pytest.raises(InputError, match="5 floors side by side"):
        load_plan(shared / "files" / name)
    plan, expected = imported(shared, name, storey=2)
    assert sum(wall.length for wall in plan.walls) == pytest.approx(439, rel=expected["length_tolerance"])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_models(shared, name):
    pytest.importorskip("ifcopenshell")
    plan, expected = imported(shared, f"ifc/{name}.ifc")
    total = sum(wall.length for wall in plan.walls)
    assert total == pytest.approx(expected["wall_length_m"], rel=expected["length_tolerance"])
    assert "metal" not in {layer.material for material in plan.materials.values() for layer in material.layers}
    assert sum(opening.material == "wood" for wall in plan.walls for opening in wall.openings) >= 0.7 * expected.get(
        "doors", 0
    )


@pytest.mark.parametrize(("name", "switched_off"), [("SVPH-GND", 17), ("thewlan_test", 0)])
def test_ekahau_projects(shared, name, switched_off):
    plan, expected = imported(shared, f"esx/{name}.esx")
    assert sum(wall.length for wall in plan.walls) == pytest.approx(expected["wall_length_m"], rel=0.01)
    assert len(plan.access_points) + switched_off == expected["access_points"]
