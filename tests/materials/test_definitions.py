import json
import math
import subprocess
import sys

import pytest
from hypothesis import given, strategies as st

from raytrace.errors import InputError
from raytrace.materials import Layer, Material, names, permittivity, recognise, require, resolve, usual_thickness
from raytrace.materials.tables import table


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("DryWall", "plasterboard"),
        (" GIB ", "plasterboard"),
        ("Precast_Concrete", "concrete"),
        ("beton arme", "concrete"),
        ("Staenderwand", "stud wall"),
        ("КИРПИЧ", "brick"),
        ("玻璃", "glass"),
        ("Brick wall", "brick"),
        ("itu_wood", "wood"),
        ("curtain wall", "glass"),
        ("metal stud", "stud wall"),
        ("ground floor", None),
        ("wall", None),
        ("", None),
    ],
)
def test_common_names_are_recognised(text, name):
    assert recognise(text) == name


def test_no_synonym_hides_another_name():
    assert [recognise(name) for name in names()] == list(names())
    for name, synonyms in table("synonyms")["names"].items():
        assert name in names()
        assert {recognise(synonym) for synonym in synonyms} == {name}


def test_unknown_names_get_suggestions():
    with pytest.raises(InputError, match="Did you mean 'concrete'"):
        require("concreet", {})
    with pytest.raises(InputError, match="'lab partition'"):
        require("lab partiton", {"lab partition": Material(loss_db=3)})
    with pytest.raises(InputError, match=r"layers of 'mine'.*'brick'"):
        require("mine", {"mine": Material(layers=[("brik", 0.1)])})


def test_own_materials_come_first_and_unused_ones_are_silent():
    own = {"Concrete": Material(permittivity=3, conductivity=0.1), "unused": Material(layers=[("nothing", 0.1)])}
    stack = resolve("concrete", None, 1e9, own=own)
    assert stack.permittivity[0] == pytest.approx(3 - 1.798j, abs=1e-3)
    assert stack.notes == ()


def test_an_own_material_can_refine_the_library_one_of_its_name():
    own = {"glass": Material(layers=[("glass", 0.01)], roughness=0.002)}
    stack = resolve("glass", None, 1e9, own=own)
    assert (stack.permittivity, stack.thickness, stack.roughness) == ((7 - 0.1j,), (0.01,), 0.002)


def test_circular_and_explosive_definitions_are_refused():
    with pytest.raises(InputError, match="a > b > a"):
        require("a", {"a": Material(layers=[("b", 0.1)]), "b": Material(layers=[("a", 0.1)])})
    tower = {f"m{i}": Material(layers=[(f"m{i + 1}" if i < 15 else "air", 0.1)] * 10) for i in range(16)}
    with pytest.raises(InputError, match="more than 1000 layers"):
        require("m0", tower)


def test_thickness_stretches_the_core():
    assert usual_thickness("stud wall") == pytest.approx(0.1)
    assert resolve("stud wall", 0.15, 60e9).thickness == pytest.approx((0.0125, 0.125, 0.0125))
    assert resolve("cavity wall", 0.35, 2e9).thickness == pytest.approx((0.15, 0.05, 0.15))


def test_with_no_room_for_the_core_all_layers_shrink():
    stack = resolve("double glazing", 0.006, 2e9)
    assert stack.thickness == pytest.approx((0.001, 0.004, 0.001))
    assert "thinned" in stack.notes[0]


def test_nested_layers_keep_their_order():
    own = {"lined": Material(layers=(Layer("double glazing", 0.024), Layer("brick", 0.1)))}
    expected = tuple(permittivity(name, 2e9) for name in ("glass", "air", "glass", "brick"))
    assert resolve("lined", None, 2e9, own=own).permittivity == expected


@given(st.sampled_from(names()), st.floats(0.001, 2))
def test_layers_add_up_to_the_thickness(name, thickness):
    depths = resolve(name, thickness, 5e9).thickness
    assert sum(depths) == pytest.approx(thickness)
    assert min(depths) > 0


def test_surfaces_come_from_the_faces_unless_given():
    assert resolve("brick", None, 5e9).roughness == 0
    assert resolve("carpeted concrete", None, 5e9).roughness == resolve("carpet", None, 5e9).roughness > 0
    assert resolve("double glazing", None, 5e9).scattering < resolve("brick", None, 5e9).scattering == 0.3
    assert resolve("x", None, 5e9, own={"x": Material(layers=[("brick", 0.1)], scattering=0)}).scattering == 0


@pytest.mark.parametrize(
    ("material", "stored"),
    [
        (Material(permittivity=2.73, conductivity=0.04), {"permittivity": 2.73, "conductivity": 0.04}),
        (Material(permittivity=6.5 - 0.43j, roughness=0), {"permittivity": [6.5, 0.43], "roughness": 0}),
        (Material(loss_db=0, scattering_lobe=4), {"loss_db": 0, "scattering_lobe": 4}),
        (Material(layers=(Layer("brick", 0.1),)), {"layers": [{"material": "brick", "thickness": 0.1}]}),
    ],
)
def test_the_plan_file_form(material, stored):
    assert json.loads(json.dumps(material.to_dict())) == stored
    assert Material.from_dict(stored, "plan") == material


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({}, "exactly one"),
        ({"permittivity": 2, "loss_db": 3}, "permittivity and loss_db"),
        ({"permitivity": 2}, "Did you mean 'permittivity'"),
        ({"permittivity": 8.85e-12}, "relative to free space"),
        ({"permittivity": 4 + 1j}, "amplifies"),
        ({"permittivity": "4"}, "finite number"),
        ({"permittivity": math.nan}, "finite number"),
        ({"permittivity": 10**400}, "finite number"),
        ({"permittivity": 2, "conductivity": -1}, "S/m"),
        ({"loss_db": -3}, "positive"),
        ({"loss_db": 3, "conductivity": 1}, "goes with permittivity"),
        ({"loss_db": 3, "thickness": 120}, "metres"),
        ({"loss_db": 3, "scattering": 30}, "0 to 1"),
        ({"loss_db": 3, "scattering_lobe": 2.5}, "whole number"),
        ({"layers": [{"material": "brick"}]}, "Layer 1"),
        ({"layers": [["brick", 0]]}, "metres"),
        ("brick", "no material"),
    ],
)
def test_bad_definitions_name_the_place_and_the_remedy(entry, words):
    with pytest.raises(InputError, match=f"^office.json: .*{words}"):
        Material.from_dict(entry, "office.json")


def test_importing_materials_and_antennas_is_light():
    code = "import sys, raytrace.materials, raytrace.antennas; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "numba", "shapely", "matplotlib", "raytrace.importers"} & set(loaded)
