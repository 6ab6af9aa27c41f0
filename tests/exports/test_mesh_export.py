"""Plans written as glTF and as Sionna scenes hold the same surfaces and materials."""

from xml.etree import ElementTree

import pytest
import trimesh

from raytrace import materials
from raytrace.errors import InputError
from raytrace.exports.meshes import write_gltf, write_sionna
from raytrace.importers.loading import load_plan
from raytrace.materials import Layer, Material
from raytrace.plan import Opening, Plan, Slab, Wall

OPENINGS = (Opening(1, 1, 0, 2), Opening(3, 2, 1, 2.5, "glass", 0.006))
PLAN = Plan(
    walls=(
        Wall((0, 0), (8, 0), 0, 3, "light", 0.1, OPENINGS),
        Wall((8, 0), (8, 7), 0, 3, "light", 0.2),
    ),
    slabs=(Slab(((0, 0), (8, 0), (8, 7), (0, 7)), 0, "concrete", 0.3, (((1, 1), (2, 1), (2, 3), (1, 3)),)),),
    materials={"light": Material(permittivity=2.73, conductivity=0.04)},
)


def values(scene):
    root = ElementTree.parse(scene).getroot()
    return {bsdf.get("id"): {each.get("name"): float(each.get("value")) for each in bsdf} for bsdf in root.iter("bsdf")}


def test_sionna_gets_one_mesh_for_each_material_and_thickness(tmp_path):
    assert write_sionna(PLAN, tmp_path / "a.xml", "5.2GHz") == ()
    areas = {file.stem: trimesh.load_mesh(file).area for file in (tmp_path / "a_meshes").iterdir()}
    assert areas == pytest.approx({"light_100mm": 24 - 2 - 3, "light_200mm": 21, "glass_6mm": 3, "concrete_300mm": 54})
    # Sionna RT drops these prefixes, and refuses a name that is then used twice.
    ids = [element.get("id") for element in ElementTree.parse(tmp_path / "a.xml").getroot()]
    assert len({name.removeprefix("mat-").removeprefix("mesh-") for name in ids}) == 8
    expected = {"relative_permittivity": 2.73, "conductivity": 0.04, "thickness": 0.2}
    assert values(tmp_path / "a.xml")["mat-light_200mm"] == pytest.approx(expected)


def test_a_layered_wall_becomes_the_one_layer_that_acts_like_it(tmp_path):
    own = {"a": Material(permittivity=4.0, conductivity=0.1), "b": Material(permittivity=4.2, conductivity=0.1)}
    own["both"] = Material(layers=(Layer("a", 0.05), Layer("b", 0.05)))
    notes = write_sionna(Plan(walls=(Wall((0, 0), (5, 0), material="both"),), materials=own), tmp_path / "a.xml", 2.4e9)
    (found,) = values(tmp_path / "a.xml").values()
    one = {"one": Material(permittivity=found["relative_permittivity"], conductivity=found["conductivity"])}
    fitted = materials.resolve("one", found["thickness"], 2.4e9, own=one).coefficients(20.0)
    layered = materials.resolve("both", None, 2.4e9, own=own).coefficients(20.0)
    assert abs(fitted.transmission_te) == pytest.approx(abs(layered.transmission_te), rel=0.03)
    assert "both is layered" in notes[0]


@pytest.mark.parametrize("name", ["a.glb", "a.gltf", "a.xml"])
def test_an_export_reads_back_as_it_was(tmp_path, name):
    path = tmp_path / name
    write_sionna(PLAN, path, 5.2e9) if name == "a.xml" else write_gltf(PLAN, path)
    plan = load_plan(path)
    walls = sorted(plan.walls, key=lambda wall: wall.thickness)
    assert [(w.start, w.end, w.top, w.thickness) for w in walls] == [
        (w.start, w.end, 3, w.thickness) for w in PLAN.walls
    ]
    assert [(o.offset, o.width, o.top, o.thickness) for o in walls[0].openings] == [(1, 1, 2, None), (3, 2, 2.5, 0.006)]
    assert plan.materials[walls[0].material].permittivity == pytest.approx(2.73)
    assert [(slab.z, slab.thickness, len(slab.holes)) for slab in plan.slabs] == [(0, 0.3, 1)]


def test_gltf_has_y_up(tmp_path):
    write_gltf(PLAN, tmp_path / "a.glb")
    assert trimesh.load_scene(tmp_path / "a.glb").bounds.tolist() == [[0, 0, -7], [8, 3, 0]]


def test_bad_requests_write_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.glb or \.gltf"):
        write_gltf(PLAN, tmp_path / "a.obj")
    with pytest.raises(InputError, match="nothing to export"):
        write_sionna(Plan(), tmp_path / "a.xml", 5e9)
    assert not list(tmp_path.iterdir())
