"""Meshes become walls and slabs, whichever way up and in whichever unit they are written."""

import json
import math

import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import given, settings, strategies as st

from raytrace.errors import InputError
from raytrace.importers.loading import load_plan

Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]], dtype=float)


def block(x0, y0, z0, x1, y1, z1):
    return trimesh.creation.box(bounds=[(x0, y0, z0), (x1, y1, z1)])


def house():
    """Solid 0.2 m walls on the lines of an 8 x 5 m box, a partition with a doorway, a floor and a roof."""
    outer = [(-0.1, -0.1, 8.1, 0.1), (-0.1, 4.9, 8.1, 5.1), (-0.1, 0.1, 0.1, 4.9), (7.9, 0.1, 8.1, 4.9)]
    parts = [block(x0, y0, 0, x1, y1, 2.8) for x0, y0, x1, y1 in [*outer, (2.95, 0.1, 3.05, 1), (2.95, 2, 3.05, 4.9)]]
    parts += [block(2.95, 1, 2.1, 3.05, 2, 2.8), *(block(-0.1, -0.1, z, 8.1, 5.1, z + 0.2) for z in (-0.2, 2.8))]
    return trimesh.util.concatenate(parts)


def check_house(plan):
    assert sum(wall.length for wall in plan.walls) == pytest.approx(31, abs=0.02)
    assert sorted(wall.thickness for wall in plan.walls) == pytest.approx([0.1, 0.2, 0.2, 0.2, 0.2], abs=1e-3)
    assert {(round(wall.bottom, 3), round(wall.top, 3)) for wall in plan.walls} == {(0, 3)}
    assert sorted((round(slab.z, 3), round(slab.thickness, 3)) for slab in plan.slabs) == [(0, 0.2), (3, 0.2)]
    (door,) = [opening for wall in plan.walls for opening in wall.openings]
    assert (door.width, door.top, door.material) == (pytest.approx(1, abs=1e-3), pytest.approx(2.1, abs=1e-3), None)


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply"])
@pytest.mark.parametrize(("frame", "scale"), [(np.eye(4), 1), (Y_UP, 1000), (Y_UP, 100)], ids=["z m", "y mm", "y cm"])
def test_up_and_unit_are_found(tmp_path, suffix, frame, scale):
    house().apply_transform(frame).apply_scale(scale).export(tmp_path / f"a.{suffix}")
    plan = load_plan(tmp_path / f"a.{suffix}")
    check_house(plan)
    assert plan.bounds == pytest.approx((0, 0, 8, 5), abs=0.11)


@settings(max_examples=12)
@given(st.floats(0, 2 * math.pi), st.sampled_from(["outward", "inward", "both"]))
def test_direction_and_winding_do_not_matter(tmp_path_factory, angle, winding):
    mesh = house().apply_transform(trimesh.transformations.rotation_matrix(angle, (0, 0, 1), (40, 70, 0)))
    faces = {"outward": [mesh.faces], "inward": [mesh.faces[:, ::-1]], "both": [mesh.faces, mesh.faces[:, ::-1]]}
    path = tmp_path_factory.mktemp("mesh") / "a.stl"
    trimesh.Trimesh(mesh.vertices, np.vstack(faces[winding]), process=False).export(path)
    check_house(load_plan(path))


def test_what_is_unclear_is_asked(tmp_path):
    path = tmp_path / "a.stl"
    block(0, 0, 0, 20, 2.4, 3).export(path)
    with pytest.raises(InputError, match="--up-axis z or --up-axis y"):
        load_plan(path)
    house().apply_scale(1 / 0.3048).export(path)
    with pytest.raises(InputError, match=r"--unit ft \(3\.2 m high\)"):
        load_plan(path, up_axis="z")
    check_house(load_plan(path, unit="ft"))
    house().export(tmp_path / "z.glb")
    with pytest.raises(InputError, match="which way is up"):
        load_plan(tmp_path / "z.glb")


@pytest.mark.parametrize("suffix", ["obj", "ply"])
def test_a_concave_face_keeps_its_doorway_and_a_slope_is_reported(tmp_path, suffix):
    corners = [(0, 0), (2, 0), (2, 2), (3, 2), (3, 0), (6, 0), (6, 3), (0, 3)]
    points = [f"{x} 0 {z}" for x, z in corners] + ["0 0 3", "1 0 3", "1 4 6", "0 4 6"]
    obj = ["mtllib ../a.mtl", *(f"v {point}" for point in points), "f 1 2 3 4 5 6 7 8", "f -4 -3 -2 -1"]
    ply = ["ply", "format ascii 1.0", "element vertex 12", *(f"property float {axis}" for axis in "xyz")]
    ply += ["element face 2", "property list uchar int vertex_indices", "end_header", *points]
    ply += ["8 0 1 2 3 4 5 6 7", "4 8 9 10 11"]
    (tmp_path / f"a.{suffix}").write_text("\n".join(obj if suffix == "obj" else ply) + "\n")
    plan = load_plan(tmp_path / f"a.{suffix}", unit="m", up_axis="z")
    assert [(opening.width, opening.top) for opening in plan.walls[0].openings] == [(1, 2)]
    assert f"{5 / 21:.1%} of the area" in " ".join(plan.notes)


def test_one_storey_of_a_tower(tmp_path):
    trimesh.util.concatenate([house().apply_translation((0, 0, 3 * k)) for k in range(4)]).export(tmp_path / "a.obj")
    plan = load_plan(tmp_path / "a.obj", up_axis="z", storey=1)
    assert {(wall.bottom, wall.top) for wall in plan.walls} == {(3, 6)}
    assert sum(wall.length for wall in plan.walls) == pytest.approx(31, abs=0.02)


def test_amf_units_materials_and_constellations(tmp_path):
    corners = "".join(
        f"<vertex><coordinates><x>{x}</x><y>0</y><z>{z}</z></coordinates></vertex>"
        for x, z in [(0, 0), (10, 0), (10, 10), (0, 10)]
    )
    faces = "".join(f"<triangle><v1>0</v1><v2>{k}</v2><v3>{k + 1}</v3></triangle>" for k in (1, 2))
    (tmp_path / "a.amf").write_text(
        f'<amf unit="feet"><object id="1"><mesh><vertices>{corners}</vertices><volume materialid="2">{faces}</volume>'
        '</mesh></object><material id="2"><metadata type="Name">Brick</metadata></material><constellation id="3">'
        '<instance objectid="1"><deltax>5</deltax><rz>90</rz></instance></constellation></amf>'
    )
    (wall,) = load_plan(tmp_path / "a.amf").walls
    assert shapely.LineString([wall.start, wall.end]).bounds == pytest.approx((1.524, 0, 1.524, 3.048))
    assert wall.material == "brick"


def test_sionna_transforms_and_materials(tmp_path):
    (tmp_path / "a.xml").write_text(
        '<scene><default name="far" value="7"/><bsdf type="itu-radio-material" id="pane"><string name="type" '
        'value="glass"/><float name="thickness" value="0.01"/></bsdf><shape type="rectangle"><ref id="pane"/>'
        '<transform name="to_world"><scale x="2" y="1.5"/><rotate x="1" angle="90"/><translate value="2, $far, 1.5"/>'
        '</transform></shape><shape type="sphere"/></scene>'
    )
    plan = load_plan(tmp_path / "a.xml")
    (wall,) = plan.walls
    assert (sorted([wall.start, wall.end]), wall.top) == ([(0, 7), (4, 7)], 3)
    assert (wall.material, wall.thickness) == ("glass", 0.01)
    assert "sphere" in " ".join(plan.notes)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xml", '<scene><shape type="obj"><string name="filename" value="../b.obj"/></shape></scene>', "outside"),
        ("a.xml", '<scene><include filename="a.xml"/></scene>', "includes itself"),
        ("a.xml", "<html/>", "not AMF"),
        ("a.gltf", json.dumps({"buffers": [{"uri": "..%2Fb.obj"}]}), "outside"),
        ("a.gltf", json.dumps({"extensionsRequired": ["KHR_draco_mesh_compression"]}), "Draco"),
        ("a.obj", "v 0 0 0\nv 1 0", "line 2"),
        ("a.obj", "v 0 0 0\nf 1 2 3", "missing vertex"),
        ("a.obj", "v 0 0 0", "no faces"),
    ],
    ids=lambda value: value[:12],
)
def test_what_cannot_be_read_is_refused(tmp_path, name, content, cause):
    (tmp_path / "inner").mkdir()
    house().export(tmp_path / "b.obj")
    (tmp_path / "inner" / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        load_plan(tmp_path / "inner" / name)


@pytest.mark.parametrize("suffix", ["stl", "ply", "glb"])
def test_a_truncated_file_is_refused(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_bytes(house().export(file_type=suffix)[:-130])
    with pytest.raises(InputError, match="not a whole"):
        load_plan(tmp_path / f"a.{suffix}")


def test_furniture_of_unknown_material_is_not_built_like_the_building(tmp_path):
    scene = trimesh.Scene({"house": house(), "Chair.001": block(5, 1, 0, 5.5, 1.5, 0.9)})
    scene.add_geometry(block(5, 2, 0.7, 7, 3, 0.74), "Desk", "Desk")
    scene.apply_transform(Y_UP).export(tmp_path / "a.glb")
    plan = load_plan(tmp_path / "a.glb")
    assert {wall.layer for wall in plan.walls} == {"house"}
    assert [slab.material for slab in plan.slabs if slab.z == pytest.approx(0.74)] == ["wood"]
    assert "Chair.001" in {wall.layer for wall in load_plan(tmp_path / "a.glb", layers=["*"]).walls}
