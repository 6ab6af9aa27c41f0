import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
import shapely
from hypothesis import given, strategies as st

from raytrace import InputError, Opening, Slab, Wall, load_plan
from raytrace.importers.drawing import Drawing
from raytrace.importers.finishing import finish
from raytrace.importers.loading import _reader_for
from raytrace.importers.options import make_options, read_options, write_options
from raytrace.materials import Material
from raytrace.plan import AccessPoint, check, validation

SAVED = Path(__file__).parents[1] / "samples" / "import-options-v1.json"
CORNERS = [(0, 0), (8, 0), (8, 5), (0, 5)]


def room(*names):
    return [Wall(CORNERS[i], CORNERS[(i + 1) % 4], material=name, layer=f"L{i}") for i, name in enumerate(names)]


def imported(drawing, **options):
    return finish(drawing, make_options(options), "test")


def test_materials_come_from_the_user_then_the_drawing_then_the_library_then_the_default():
    own = {"Brick": Material(loss_db=9.0), "GIB": Material(loss_db=2.0)}
    plan = imported(Drawing(room("GIB", "Brick", "Drywall", "Type 7"), materials=own), materials={"gib": "wood"})
    assert [wall.material for wall in plan.walls] == ["wood", "Brick", "plasterboard", "default"]
    assert any("--material 'Type 7=NAME'" in note for note in plan.notes)


def test_a_mapping_can_name_layers_patterns_the_rest_and_the_added_slabs():
    mapping = {"l0": "glass", "W-*": "metal", "default": "brick", "slabs": "wood", "typo": "glass"}
    plan = imported(Drawing(room("", "W-12", "", "zzz")), materials=mapping)
    assert [wall.material for wall in plan.walls] == ["glass", "metal", "brick", "brick"]
    assert [slab.material for slab in plan.slabs] == ["wood", "wood"]
    assert [note for note in plan.notes if "matched no" in note] == [
        "--material 'typo' matched no material or layer in the source."
    ]
    with pytest.raises(InputError, match=r"--material a=glas5.*glass"):
        imported(Drawing(room("a")), materials={"a": "glas5"})


def test_floors_are_added_only_where_there_are_none_and_can_be_refused():
    walls = room("", "", "", "")
    assert [slab.z for slab in imported(Drawing(walls)).slabs] == [0, 3]
    assert imported(Drawing(walls)).bounds == (0, 0, 8, 5)
    assert imported(Drawing(walls), slabs=False).slabs == ()
    assert [(s.z, s.material) for s in imported(Drawing(walls, [Slab(CORNERS, 0, "")])).slabs] == [(0, "concrete")]


def test_a_readers_rough_geometry_is_mended():
    door, window = Opening(-0.2, 1, -1, 2, ""), Opening(0.5, 1, 1, 4, "")
    walls = [Wall((0, 0), (8, 0), openings=[door, window], thickness=0), Wall((1, 1), (1, 1))]
    plan = imported(Drawing(walls, [Slab([(0, 0), (4, 4), (4, 0), (0, 4)], 0), Slab([(0, 0), (1, 1)], 3)]))
    areas = {"wood": 0.0, "glass": 0.0}
    for opening in plan.walls[0].openings:
        areas[opening.material] += opening.width * (opening.top - opening.bottom)
    assert areas == pytest.approx({"wood": 1.6, "glass": 1.7})
    assert (len(plan.walls), len(plan.slabs)) == (1, 2)


def test_a_crop_cuts_walls_openings_and_slabs_and_drops_access_points():
    walls = [Wall((0, 0), (8, 0), openings=[Opening(1, 2, 0, 2), Opening(7, 1, 0, 2)]), Wall((0, 5), (8, 5))]
    points = [AccessPoint("in", (3, 1, 2)), AccessPoint("out", (7, 1, 2))]
    drawing = Drawing(walls, [Slab(CORNERS, 0)], access_points=points)
    plan = imported(drawing, crop=(2, -1, 6, 3))
    assert plan.walls == (Wall((2, 0), (6, 0), openings=[Opening(0, 1, 0, 2)]),)
    assert (plan.bounds, plan.access_points) == ((2, 0, 6, 3), (points[0],))
    with pytest.raises(InputError, match=r"within 0\.0,0\.0,8\.0,5\.0"):
        imported(drawing, crop=(20, 20, 30, 30))


def test_too_many_walls_are_refused(monkeypatch):
    monkeypatch.setattr(validation, "MAX_WALLS", 3)
    with pytest.raises(InputError, match=r"limit is 3.*--crop"):
        imported(Drawing(room("", "", "", "")))


def test_saved_options_are_used_and_keywords_override_them(tmp_path):
    (tmp_path / "a.csv").write_text("x1,y1,x2,y2,material\n0,0,4000,0,W1\n4000,0,4000,3000,W2\n")
    plan = load_plan(tmp_path / "a.csv", options=SAVED, materials={"W2": "wood"})
    assert [(w.length, w.top, w.material) for w in plan.walls] == [(4, 2.5, "brick"), (3, 2.5, "wood")]
    options = make_options({"layers": "A", "storey": 0, "crop": [0, 0, 1, 1], "up_axis": "Y", "slabs": False}, SAVED)
    write_options(options, tmp_path / "options.json")
    assert read_options(tmp_path / "options.json") == options


@pytest.mark.parametrize(
    "option",
    [{"unit": "cubit"}, {"unit": 0}, {"crop": (0, 0, 1)}, {"up_axis": "w"}, {"materials": ["a"]}, {"wall_height": -3}],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=f"option {next(iter(option))}"):
        load_plan("example:flat", **option)


@pytest.mark.parametrize(
    ("name", "content", "reader"),
    [
        ("A.DXF", "0", "dxf"),
        ("a.json", '{"type": "FeatureCollection"}', "geojson"),
        ("manifest.json", "{}", "geojson"),
        ("a.txt", '{"format": "raytrace-plan"}', "plan_file"),
        ("a.xml", '<?xml version="1.0"?><osm version="0.6">', "geojson"),
        ("a.xml", "<scene>", "mesh"),
    ],
)
def test_the_reader_follows_the_suffix_and_the_content(tmp_path, name, content, reader):
    (tmp_path / name).write_text(content)
    assert _reader_for(tmp_path / name) == reader


def test_foreign_files_get_a_remedy(tmp_path):
    (tmp_path / "a.rvt").write_text("x")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("notes.txt", "x")
    for name, message in {"a.rvt": "Export IFC", "a.zip": "Unpack", "b.csv": "no such file", "": "folder"}.items():
        with pytest.raises(InputError, match=message):
            load_plan(tmp_path / name)


def test_a_floor_that_stops_on_the_walls_faces_is_continued_and_a_desk_and_a_stairwell_are_not():
    walls = [replace(wall, thickness=0.4) for wall in room("", "", "", "")]
    inside = [(0.2, 0.2), (7.8, 0.2), (7.8, 4.8), (0.2, 4.8)]
    desk = Slab([(0.2, 1), (1, 1), (1, 2), (0.2, 2)], 0.75, "wood")
    slabs = [Slab(inside, 0), Slab(inside, 3, holes=[[(3, 2), (4, 2), (4, 3), (3, 3)]]), desk]
    plan = imported(Drawing(walls, slabs))
    assert [shapely.Polygon(slab.outline, slab.holes).area for slab in plan.slabs] == pytest.approx([40, 39, 0.8])


places = st.tuples(
    *[st.builds(lambda step, miss: 2.0 * step + miss, st.integers(0, 3), st.sampled_from([0, 0.01, -0.03, 0.1]))] * 2
)
heights = st.sampled_from([(0, 3), (0, 2.8), (0, 1), (1, 2), (3, 6)])
openings = st.lists(st.builds(Opening, *[st.integers(-1, 3)] * 4, st.sampled_from([None, "", "wood"])), max_size=2)
any_wall = st.builds(
    lambda a, b, z, *rest: Wall(a, b, *z, *rest),
    places,
    places,
    heights,
    st.sampled_from(["", "brick"]),
    st.sampled_from([None, 0.4]),
    openings,
)


@given(st.lists(any_wall, max_size=10), st.lists(st.builds(Slab, st.lists(places, max_size=5), st.just(0)), max_size=2))
def test_any_scribble_becomes_a_valid_plan_with_no_wall_twice_or_astray(drawn, slabs):
    drawn = [Wall((-1, -1), (9, -1)), *drawn]
    plan = imported(Drawing(drawn, slabs))
    as_drawn = shapely.MultiLineString([(wall.start, wall.end) for wall in drawn]).buffer(1.1)
    assert as_drawn.covers(shapely.MultiLineString([(wall.start, wall.end) for wall in plan.walls]))
    assert not any("drawn twice" in warning for warning in check(plan).warnings)
