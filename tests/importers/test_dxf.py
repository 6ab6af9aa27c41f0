"""A two-room building, drawn in the many ways that CAD users draw it."""

import math
import re

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.math import Matrix44
from hypothesis import given, settings, strategies as st

from raytrace import InputError, load_plan
from raytrace.importers.layer_names import Role, role

AXES = [[(0, 0), (10, 0), (10, 6), (0, 6), (0, 0)], [(4, 0), (4, 2)], [(4, 2.9), (4, 6)]]
SOLID = shapely.MultiLineString(AXES).buffer(0.1, join_style="mitre", cap_style="flat")
FACES = [list(ring.coords)[:-1] for ring in shapely.get_rings(SOLID)]
OPEN, SHUT = 37.1, 38.0


def length(plan):
    return sum(math.dist(wall.start, wall.end) for wall in plan.walls)


def openings(plan):
    return [opening for wall in plan.walls for opening in wall.openings]


def draw(layout, walls="A-WALL", doors="A-DOOR", unit=1.0, shift=(0, 0, 0)):
    made = [layout.add_lwpolyline(face, close=True, dxfattribs={"layer": walls}) for face in FACES]
    if doors:
        made.append(layout.add_arc((4.1, 2), 0.9, 0, 90, dxfattribs={"layer": doors}))
        made.append(layout.add_line((4.1, 2), (5, 2), dxfattribs={"layer": doors}))
    for entity in made:
        entity.transform(Matrix44.translate(*shift) @ Matrix44.scale(1 / unit))


@pytest.fixture
def doc():
    return ezdxf.new(units=6)


@pytest.fixture
def load(doc, tmp_path):
    def load(fmt="asc", **options):
        doc.saveas(tmp_path / "plan.dxf", fmt=fmt)
        return load_plan(tmp_path / "plan.dxf", **options)

    return load


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_faces_become_walls_and_a_swing_becomes_a_door(doc, load, fmt):
    draw(doc.modelspace())
    plan = load(fmt)
    assert length(plan) == pytest.approx(SHUT)
    assert {(wall.thickness, wall.layer) for wall in plan.walls} == {(0.2, "A-WALL")}
    assert [(door.material, round(door.width, 3)) for door in openings(plan)] == [("wood", 0.9)]


@pytest.mark.parametrize("header", [0, 1, 4, 6])
@pytest.mark.parametrize("unit", [0.001, 0.01, 0.0254, 0.3048, 1.0])
def test_doors_overrule_the_header(doc, load, header, unit):
    doc.units = header
    draw(doc.modelspace(), unit=unit)
    assert load().bounds == pytest.approx((0, 0, 10, 6), abs=0.11)


def test_wall_thickness_overrules_the_header(doc, load):
    draw(doc.modelspace(), doors=None, unit=0.001)
    plan = load()
    assert length(plan) == pytest.approx(OPEN)
    assert any("Unit: mm" in note and "header says m" in note for note in plan.notes)


def test_an_unknown_unit_stops_with_the_choices(doc, load):
    doc.units = 0
    doc.modelspace().add_lwpolyline([(0, 0), (900, 0), (900, 700), (0, 700)], close=True)
    with pytest.raises(InputError, match=r"(?s)plan\.dxf.*--unit cm: .*9 x 7 m.*--unit in"):
        load()
    assert length(load(unit="cm")) == pytest.approx(32)


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        (Role.WALL, "A-WALL-FULL,x$0$I-WALL,ref|Walls,Außenwände,01_MURS,Cloisons,TABIQUERÍA,Стены,A—墙体,외벽,ŚCIANY"),
        (Role.WALL, "OuterWall,Architektur_Wand,Outdoor walls,A-EF_25_10-M_,A-21--E,A-G25,Yttervägg,壁"),
        (Role.DOOR, "A-DOOR,Türen,Puertas,Двери"),
        (Role.GLAZING, "A-GLAZ,Fenêtres,Curtain Wall,幕墙,A-WALL-GLASS"),
        (Role.OPENING, "门窗,A-OPENING,Doors and windows,CARPINTERIA"),
        (Role.WALL_FILL, "A-WALL-PATT,Wand Schraffur"),
        (Role.OTHER, "S-STEM-WALL,A-WALL-IDEN,WALL-DEMO,wall$0$FURNITURE,Texte_Pièces,Wall cabinets"),
        (Role.UNKNOWN, "0,Layer1,Wallace,Murphy"),
    ],
)
def test_layer_names(expected, names):
    assert {name: role(name) for name in names.split(",")} == dict.fromkeys(names.split(","), expected)


def as_hatch(layout):
    hatch = layout.add_hatch(dxfattribs={"layer": "A-WALL-PATT"})
    for face in FACES:
        hatch.paths.add_polyline_path(face)


def as_wide_polylines(layout):
    for line in AXES:
        layout.add_lwpolyline(line, dxfattribs={"layer": "Walls", "const_width": 0.2})


def as_multilines(layout):
    for line in AXES:
        closed = line[0] == line[-1]
        attributes = {"layer": "Walls", "scale_factor": 0.2, "justification": 1}
        layout.add_mline(line[: -1 if closed else None], close=closed, dxfattribs=attributes)


def as_old_polylines(layout):
    for face in FACES:
        layout.add_polyline2d(face, close=True, dxfattribs={"layer": "Walls"})


def with_exploded_hatching(layout):
    draw(layout, doors=None)
    for k in np.arange(-7, 11, 0.07):
        for part in shapely.get_parts(SOLID & shapely.LineString([(k - 1, -1), (k + 7, 7)])):
            if part.length:
                layout.add_line(*part.coords, dxfattribs={"layer": "A-WALL"})


def among_nameless_layers(layout):
    draw(layout, walls="L7", doors=None)
    for k in range(21):
        layout.add_line((k / 2, 0), (k / 2, 6), dxfattribs={"layer": "L8"})
    layout.add_lwpolyline([(1, 1), (3, 1), (3, 2), (1, 2)], close=True, dxfattribs={"layer": "L9"})


@pytest.mark.parametrize(
    "style",
    [as_hatch, as_wide_polylines, as_multilines, as_old_polylines, with_exploded_hatching, among_nameless_layers],
)
def test_other_ways_to_draw_a_wall(doc, load, style):
    style(doc.modelspace())
    plan = load()
    assert length(plan) == pytest.approx(OPEN, abs=0.01)
    assert {wall.thickness for wall in plan.walls} == {0.2}


def test_everything_on_one_layer(doc, load):
    draw(doc.modelspace(), walls="0", doors="0")
    doc.modelspace().add_lwpolyline([(6, 2), (8, 2), (8, 3), (6, 3)], close=True)
    plan = load()
    assert length(plan) == pytest.approx(SHUT, abs=0.01)
    assert len(openings(plan)) == 1


@settings(max_examples=12)
@given(angle=st.floats(0, 360), mirror=st.sampled_from([1, -1]), flip=st.sampled_from([1, -1]))
def test_nested_turned_and_mirrored_blocks(tmp_path_factory, angle, mirror, flip):
    doc = ezdxf.new(units=6)
    draw(doc.blocks.new("inner", base_point=(1, 0)), walls="0")
    doc.blocks.new("outer").add_blockref("inner", (1, 0), dxfattribs={"xscale": mirror})
    attributes = {"layer": "Walls", "rotation": angle, "extrusion": (0, 0, flip)}
    doc.modelspace().add_blockref("outer", (50, 20), dxfattribs=attributes)
    doc.saveas(path := tmp_path_factory.mktemp("blocks") / "plan.dxf")
    plan = load_plan(path)
    # A downward extrusion turns the x axis round.
    corner = (1 + mirror * 9 + 6j) * np.exp(1j * math.radians(angle)) + (50 + 20j)
    assert min(math.dist(end, (flip * corner.real, corner.imag)) for w in plan.walls for end in (w.start, w.end)) < 1e-3
    assert length(plan) == pytest.approx(SHUT, abs=0.01)
    assert len(openings(plan)) == 1


def test_a_curved_wall(doc, load):
    for radius in (4.9, 5.1):
        doc.modelspace().add_arc((0, 0), radius, 10, 190, dxfattribs={"layer": "Walls"})
    assert length(load()) == pytest.approx(5 * math.pi, rel=0.005)


def test_windows_and_glass_walls(doc, load):
    draw(doc.modelspace())
    for y in (-0.02, 0.02):
        doc.modelspace().add_line((6, y), (8, y), dxfattribs={"layer": "Fenster"})
        doc.modelspace().add_line((0.1, 4 + y), (3.9, 4 + y), dxfattribs={"layer": "Fenster"})
    plan = load()
    assert [window.width for window in openings(plan) if window.material == "glass"] == pytest.approx([2])
    assert [wall.length for wall in plan.walls if wall.material == "glass"] == pytest.approx([4], abs=0.21)


@pytest.mark.parametrize("layer", ["Rooms", "L1"])
def test_gaps_between_rooms_are_walls(doc, load, layer):
    for x in (0, 4.2, 8.4):
        doc.modelspace().add_lwpolyline(
            [(x, 0), (x + 4, 0), (x + 4, 5), (x, 5)], close=True, dxfattribs={"layer": layer}
        )
    plan = load()
    assert [wall.start[0] for wall in plan.walls if wall.thickness == 0.2] == pytest.approx([4.1, 8.3])
    assert length(plan) == pytest.approx(2 * 12.4 + 4 * 5, abs=0.01)


def test_floors_side_by_side_stop_with_options_that_work(doc, load):
    draw(doc.modelspace())
    draw(doc.modelspace(), shift=(-20, 0, 0))
    with pytest.raises(InputError, match="2 floors side by side") as stop:
        load()
    first, second, both = (
        [float(x) for x in box.split(",")] for box in re.findall(r"--crop=([-\d,]+)", str(stop.value))
    )
    assert [length(load(crop=box)) for box in (first, second, both)] == pytest.approx([SHUT, SHUT, 2 * SHUT])
    assert load(storey=1).bounds == load(crop=first).bounds


def test_floors_on_top_of_each_other_stop(doc, load):
    draw(doc.modelspace(), walls="EG_Wand")
    draw(doc.modelspace(), walls="OG_Wand")
    with pytest.raises(InputError, match="--layers EG_Wand"):
        load()
    assert length(load(layers=["eg_wand"])) == pytest.approx(SHUT)


def test_floors_at_different_heights_stop(doc, load):
    draw(doc.modelspace(), doors=None)
    draw(doc.modelspace(), doors=None, shift=(1, 0, 3))
    with pytest.raises(InputError, match=r"--storey 2 \(z = 3 m\)"):
        load()
    assert load(storey=2).bounds == pytest.approx((1, 0, 11, 6), abs=0.11)


def test_two_nameless_candidates_stop_with_the_layers(doc, load):
    draw(doc.modelspace(), walls="P", doors=None)
    draw(doc.modelspace(), walls="Q", doors=None, shift=(1, 1, 0))
    with pytest.raises(InputError, match=r"--layers P.*Q \(\d+ lines\)"):
        load()
    with pytest.raises(InputError, match="no layer named 'R'"):
        load(layers=["R"])


def test_hidden_layers_and_references_are_reported_not_read(doc, load, tmp_path):
    other = ezdxf.new()
    draw(other.modelspace(), shift=(0, 30, 0))
    other.saveas(tmp_path / "annex.dxf")
    doc.add_xref_def("annex.dxf", "annex")
    doc.modelspace().add_blockref("annex", (0, 0))
    doc.layers.add("Old walls").freeze()
    draw(doc.modelspace(), walls="Old walls", doors=None, shift=(1, 1, 0))
    draw(doc.modelspace())
    plan = load()
    assert length(plan) == pytest.approx(SHUT)
    assert re.search(r"Old walls \(\d+ lines, hidden.*never opened: annex", " ".join(plan.notes))


def test_a_material_in_the_layer_name(doc, load):
    draw(doc.modelspace(), walls="WALL-BRICK")
    assert {wall.material for wall in load().walls} == {"brick"}
    assert {wall.material for wall in load(materials={"wall-brick": "concrete"}).walls} == {"concrete"}


@pytest.mark.parametrize(("depth", "copies", "message"), [(40, 1, "32 blocks deep"), (9, 10, "2,000,000 entities")])
def test_nested_blocks_have_limits(doc, load, depth, copies, message):
    draw(doc.blocks.new("b0"))
    for level in range(1, depth):
        block = doc.blocks.new(f"b{level}")
        for _ in range(copies):
            block.add_blockref(f"b{level - 1}", (0, 0))
    doc.modelspace().add_blockref(f"b{depth - 1}", (0, 0))
    with pytest.raises(InputError, match=message):
        load()


def test_foreign_empty_and_truncated_files(doc, load, tmp_path):
    with pytest.raises(InputError, match="holds no lines"):
        load()
    whole = (tmp_path / "plan.dxf").read_bytes()
    for content, message in [(whole[:5000], "cut short"), (b"AC1032\0\0\0", "DWG.*ODA"), (b"hello\nEOF", "not DXF")]:
        (tmp_path / "bad.dxf").write_bytes(content)
        with pytest.raises(InputError, match=rf"bad\.dxf.*{message}"):
            load_plan(tmp_path / "bad.dxf")


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\n"), ("utf-8-sig", "\r\n"), ("utf-8", " \n")])
def test_a_file_that_went_through_a_text_editor(doc, load, tmp_path, encoding, line_end):
    draw(doc.modelspace())
    plan = load()
    text = (tmp_path / "plan.dxf").read_text(encoding="utf-8").replace("\n", line_end)
    (tmp_path / "edited.dxf").write_bytes(text.encode(encoding))
    assert load_plan(tmp_path / "edited.dxf").walls == plan.walls
