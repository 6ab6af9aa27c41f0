import json
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from raytrace import InputError, Opening, Plan, Wall, load_plan
from raytrace.importers.loading import example_plan
from raytrace.materials import Layer, Material
from raytrace.plan import AccessPoint

SAMPLE = Path(__file__).parents[1] / "samples" / "plan-v1.plan.json"
HEADER = {"format": "raytrace-plan", "version": 1}
WALL = {"start": [0, 0], "end": [6, 0]}


def written(folder, **content):
    path = folder / "a.plan.json"
    path.write_text(json.dumps(HEADER | content))
    return path


def test_version_1_is_read_as_written_and_survives_saving(tmp_path):
    plan = load_plan(SAMPLE)
    assert plan.walls[0].openings == (Opening(1, 0.9, 0, 2.1), Opening(3, 2, 0.9, 2.4, "glass", 0.006))
    assert plan.walls[1] == Wall((6.02, 0), (6.02, 4), 0, 3, "brick")
    assert plan.access_points == (AccessPoint("AP1", (3, 2, 2.5), 17, 5.2e9),)
    assert (plan.name, plan.notes, len(plan.slabs), plan.clutter[0].name) == (
        "Büro",
        ("Drawn for the tests.",),
        1,
        "shelves",
    )
    assert plan.backdrop.image.startswith(b"\x89PNG")
    plan.save(tmp_path / "copy.plan.json")
    assert load_plan(tmp_path / "copy.plan.json") == plan


@given(st.floats(-1e6, 1e6), st.floats(0.01, 50), st.text(max_size=12))
def test_any_numbers_and_names_survive_saving(tmp_path_factory, x, length, name):
    own = {"mine": Material(layers=(Layer("glass", 0.004), Layer("air", 0.01))), "unused": Material(loss_db=3.0)}
    plan = Plan([Wall((x, 0), (x, length), material="mine", layer=name)], materials=own, name=name, notes=[name])
    path = tmp_path_factory.getbasetemp() / "any.plan.json"
    plan.save(path)
    assert load_plan(path) == plan


def test_a_file_with_no_surfaces_is_free_space(tmp_path):
    assert load_plan(written(tmp_path)) == Plan()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "A.JSON").write_bytes(SAMPLE.read_text("utf-8").encode(encoding))
    assert load_plan(tmp_path / "A.JSON") == load_plan(SAMPLE)


def test_later_additions_are_ignored_with_a_note(tmp_path):
    plan = load_plan(written(tmp_path, walls=[WALL | {"fire_rating": 60}], author="x"))
    assert plan.walls == (Wall((0, 0), (6, 0)),)
    assert "author, fire_rating" in plan.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"version": 2}, "version 2.*Upgrade"),
        ({"version": None}, "version"),
        ({"format": "other"}, "not a raytrace-plan file"),
        ({"units": "mm"}, "in metres"),
        ({"wall": [WALL]}, "mean 'walls'"),
        ({"walls": WALL}, "Give a list"),
        ({"walls": [WALL, WALL | {"thicknes": 0.1}]}, r"walls\[1\].*mean 'thickness'"),
        ({"walls": [WALL | {"height": 2}]}, "mean 'top'"),
        ({"walls": [{"start": [0, 0]}]}, "has no 'end'"),
        ({"walls": [WALL | {"top": float("nan")}]}, r"walls\[0\].*top"),
        ({"walls": [WALL | {"material": "bricks and mrtar zz"}], "materials": 3}, "materials"),
        ({"walls": [WALL | {"material": "glas5"}]}, r"walls\[0\].*glass"),
        ({"walls": [WALL | {"openings": [{"offset": 1}]}]}, r"walls\[0\].openings\[0\]"),
        ({"backdrop": {"image": "?", "bounds": [0, 0, 1, 1]}}, "base64"),
    ],
)
def test_mistakes_name_the_file_and_the_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"a.plan.json.*{message}"):
        load_plan(written(tmp_path, **content))


@pytest.mark.parametrize("height", [3, 3000])
def test_millimetres_are_named_and_can_be_converted(tmp_path, height):
    corners = [[0, 0], [6000, 0], [6000, 4000], [0, 4000]]
    path = written(tmp_path, walls=[{"start": corners[i - 1], "end": corners[i], "top": height} for i in range(4)])
    with pytest.raises(InputError, match=r"millimetres.*--unit mm"):
        load_plan(path)
    plan = load_plan(path, unit="mm")
    assert (plan.bounds, plan.walls[0].top) == ((0, 0, 6, 4), 3)
    load_plan(path, unit="m").save(path)
    assert load_plan(path).bounds == (0, 0, 6000, 4000)


def test_options_apply_to_plan_files():
    plan = load_plan("example:storeys", storey=1, crop=(0, 0, 12, 6), materials={"Concrete Block": "drywall"})
    assert plan.bounds == (0, 0, 12, 6)
    assert {slab.z for slab in plan.slabs} == {3.2, 6.4}
    assert {wall.material for wall in plan.walls} == {"plasterboard", "cavity wall"}
    with pytest.raises(InputError, match=r"example:flat, .*example:office"):
        example_plan("castle")


def test_a_plan_is_not_saved_under_another_formats_name(tmp_path):
    with pytest.raises(InputError, match=r"plan\.json"):
        Plan().save(tmp_path / "walls.csv")
