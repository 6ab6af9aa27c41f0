"""Sweet Home 3D walls, levels, doors and windows."""

import math
import zipfile

import pytest

from raytrace.errors import InputError
from raytrace.importers.loading import load_plan

LEVELS = (
    "<level id='up' name='Upstairs' elevation='262' height='250' floorThickness='12' visible='false'/>"
    "<level id='down' name='Ground' elevation='0' height='250' floorThickness='12'/>"
)


def home(folder, body, member="Home.xml"):
    with zipfile.ZipFile(folder / "a.sh3d", "w") as file:
        file.writestr(member, f"<home wallHeight='250'>{body}</home>")
    return folder / "a.sh3d"


def wall(x0, y0, x1, y1, more=""):
    return f"<wall xStart='{x0}' yStart='{y0}' xEnd='{x1}' yEnd='{y1}' thickness='10' {more}/>"


def test_centimetres_with_y_down_and_a_window_in_a_group(tmp_path):
    window = f"<doorOrWindow x='100' y='150' angle='{math.pi / 2}' width='80' depth='20' height='100' elevation='90'/>"
    body = wall(100, 0, 100, 400) + f"<furnitureGroup>{window}</furnitureGroup>"
    (found,) = load_plan(home(tmp_path, body)).walls
    assert (found.start, found.end, found.top, found.thickness) == ((1, 0), (1, -4), 2.5, 0.1)
    (opening,) = found.openings
    assert (opening.offset, opening.width, opening.bottom, opening.top) == pytest.approx((1.1, 0.8, 0.9, 1.9))
    assert opening.material == "glass"


@pytest.mark.parametrize("extent", [math.pi / 2, -math.pi / 2, 1.5 * math.pi])
def test_a_round_wall_bulges_as_the_editor_draws_it(tmp_path, extent):
    walls = load_plan(home(tmp_path, wall(0, 0, 400, 0, f"arcExtent='{extent}'"))).walls
    assert sum(each.length for each in walls) == pytest.approx(2 * extent / math.sin(extent / 2), rel=0.005)
    assert max((each.end[1] for each in walls), key=abs) == pytest.approx(2 * math.tan(extent / 4), rel=0.02)


def test_a_gable_keeps_its_area(tmp_path):
    walls = load_plan(home(tmp_path, wall(0, 0, 400, 0, "height='100' heightAtEnd='300'")), slabs=False).walls
    assert sum(each.length * (each.top - each.bottom) for each in walls) == pytest.approx(8)


def test_hidden_levels_are_read_and_can_be_chosen(tmp_path):
    sides = [(0, 0, 500, 0), (500, 0, 500, 400), (500, 400, 0, 400), (0, 400, 0, 0)]
    path = home(tmp_path, LEVELS + "".join(wall(*side, f"level='{k}'") for side in sides for k in ("up", "down")))
    assert sorted(slab.z for slab in load_plan(path).slabs) == pytest.approx([0, 2.62, 5.12])
    assert {each.bottom for each in load_plan(path, storey="upstairs").walls} == {2.62}
    with pytest.raises(InputError, match=r'0 \("Ground"\), 1 \("Upstairs"\)'):
        load_plan(path, storey="attic")


def test_the_old_format_and_bad_numbers_are_explained(tmp_path):
    with pytest.raises(InputError, match="save it again"):
        load_plan(home(tmp_path, "", member="Home"))
    with pytest.raises(InputError, match="xEnd"):
        load_plan(home(tmp_path, wall(0, 0, "NaN", 0)))
