import math
import pickle
import runpy

import numpy as np
import pytest
import shapely

from raytrace import InputError, Opening, Plan, Slab, Wall
from raytrace._io.files import data_folder
from raytrace.importers.loading import example_plan
from raytrace.materials import Material
from raytrace.plan import Storey, check

TWO_ROOMS = Plan.from_rooms([(0, 0, 4, 3), [(4, 0), (7, 0), (7, 5), (4, 5)]], outer_material="brick")


def length_of(plan, material):
    return sum(wall.length for wall in plan.walls if wall.material == material)


def test_a_wall_that_two_rooms_share_is_made_once():
    assert (length_of(TWO_ROOMS, "stud wall"), length_of(TWO_ROOMS, "brick")) == (3, 24)
    assert [(slab.z, shapely.Polygon(slab.outline).area) for slab in TWO_ROOMS.slabs] == [(0, 27), (3, 27)]
    assert [room.area for room in TWO_ROOMS.rooms()] == pytest.approx([12, 15], rel=1e-4)


def test_the_left_of_an_outer_wall_is_outdoors():
    south = next(wall for wall in TWO_ROOMS.walls if wall.start[1] == wall.end[1] == 0)
    assert (south.start, south.end) == ((7, 0), (0, 0))


@pytest.mark.parametrize("angle", [10, 30, 45, 77.7])
def test_turned_rooms_share_their_walls_too(angle):
    rooms = [shapely.affinity.rotate(shapely.box(*box), angle, (0, 0)) for box in [(0, 0, 4, 3), (4, 1, 7, 5)]]
    plan = Plan.from_rooms(rooms, outer_material="brick")
    assert (length_of(plan, "stud wall"), length_of(plan, "brick")) == pytest.approx((2, 24))
    assert not check(plan).warnings


def test_a_door_and_a_window_are_centred_where_asked():
    plan = TWO_ROOMS.with_door((4, 1)).with_window((5.5, 5.1), 2)
    found = {
        o.material: (*wall.point_at(o.offset + o.width / 2), o.bottom, o.top)
        for wall in plan.walls
        for o in wall.openings
    }
    assert found == {"wood": pytest.approx((4, 1, 0, 2.1)), "glass": pytest.approx((5.5, 5, 0.9, 2.2))}
    assert not any(wall.openings for wall in TWO_ROOMS.walls)


def test_furniture_is_closed_by_the_floor_and_makes_no_room_or_storey():
    plan = TWO_ROOMS.with_box((1, 1, 3, 2), 2.2).with_box((5, 1, 6, 3), 0.05, lift=0.7)
    assert [slab.z for slab in plan.slabs[2:]] == [2.2, 0.7, 0.75]
    assert len(plan.rooms()) == 2
    assert plan.storeys == (Storey(0, 3),)


def test_a_large_cabinet_does_not_lower_the_ceiling():
    assert TWO_ROOMS.with_box((4.1, 0.1, 6.9, 4.9), 2.0).storeys == (Storey(0, 3),)


def test_stacked_storeys_share_one_slab_and_keep_their_doors():
    floor = TWO_ROOMS.with_door((4, 1)).with_clutter((1, 1, 2, 2), 3.0)
    plan = floor.stacked(floor, floor).with_hole((5, 1, 6, 3), z=3).with_window((2, 0), storey=2)
    assert sorted((slab.z, len(slab.holes)) for slab in plan.slabs) == [(0, 0), (3, 1), (6, 0), (9, 0)]
    assert sorted(o.bottom for wall in plan.walls for o in wall.openings) == [0, 3, 6, 6.9]
    assert [zone.bottom for zone in plan.clutter] == [0, 3, 6]
    assert plan.storeys == (Storey(0, 3), Storey(3, 6), Storey(6, 9))


def test_a_plan_takes_lists_and_arrays_and_can_be_hashed_and_pickled():
    plan = Plan([Wall(np.array([0, 0]), [4, 0], material="x")], materials={"x": Material(permittivity=3.0)})
    assert plan.walls[0].start == (0.0, 0.0)
    assert {plan: 1}[pickle.loads(pickle.dumps(plan))] == 1


SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Wall((0, math.nan), (1, 0)), "start.*finite"),
        (lambda: Wall((0, 0, 0), (1, 0, 0)), r"\[x, y\]"),
        (lambda: Plan([((0, 0), (1, 0))]), r"walls\[0\].*Wall objects"),
        (lambda: Plan([Wall((1, 1), (1, 1))]), "starts and ends"),
        (lambda: Plan([Wall((0, 0), (1, 0), 3, 3)]), "not above"),
        (lambda: Plan([Wall((0, 0), (1, 0), thickness=-1)]), "thickness"),
        (lambda: Plan([Wall((0, 0), (1, 0), material="concreet")]), r"walls\[0\].*concrete"),
        (lambda: Plan([Wall((0, 0), (1, 0), openings=[Opening(0.5, 0.9, 0, 2)])]), "fit the wall"),
        (lambda: Plan([Wall((0, 0), (2, 0), 3, 6, openings=[Opening(0.5, 0.9, 0, 2)])]), "absolute"),
        (lambda: Plan(slabs=[Slab([(0, 0), (4, 4), (4, 0), (0, 4)], 0)]), "crosses itself"),
        (lambda: Plan(slabs=[Slab(SQUARE, 0, holes=[[(3, 3), (5, 3), (5, 5)]])]), "outside"),
        (lambda: Plan.from_rooms([(0, 0, 6000, 4000)]), r"probably millimetres \(6 x 4 m\)"),
        (lambda: Plan.from_rooms([(0, 0, 600, 400)]), "probably centimetres"),
        (lambda: Plan.from_rooms([(0, 0, 0, 4)]), r"rooms\[0\]"),
        (lambda: TWO_ROOMS.with_door((2, 1.5)), "No wall within"),
        (lambda: TWO_ROOMS.with_door((0.2, 0)), "past the end"),
        (lambda: TWO_ROOMS.with_door((2, 0)).with_window((2.3, 0)), "overlap"),
        (lambda: TWO_ROOMS.with_door((2, 0), storey=1), "no storey 1"),
        (lambda: TWO_ROOMS.with_hole((1, 1, 2, 2), z=2), "heights: 0, 3"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("room", [(0, 0, 250, 180), (0, 0, 3000, 8), (0, 0, 0.2, 0.3)])
def test_a_hall_a_tunnel_and_a_cavity_are_not_taken_for_a_wrong_unit(room):
    assert Plan.from_rooms([room]).bounds == room


def test_the_check_finds_slits_doubles_and_a_missing_ceiling():
    walls = [Wall((0, 0), (4, 0)), Wall((4.02, 0), (8, 0), thickness=200), Wall((0, 5), (8, 5)), Wall((8, 5), (0, 5))]
    report = check(Plan(walls))
    assert [gap.width for gap in report.gaps] == pytest.approx([0.02])
    assert report.wall_length == pytest.approx(23.98)
    for word in ("millimetres", "no floor or ceiling", "under 5 cm: 1", "another wall"):
        assert word in str(report)
    assert "free space" in str(check(Plan()))


@pytest.mark.parametrize(("name", "storeys", "rooms"), [("flat", 1, 7), ("office", 1, 21), ("storeys", 3, 13)])
def test_bundled_buildings_are_sound_and_match_their_script(name, storeys, rooms):
    plan = example_plan(name)
    assert plan == runpy.run_path(str(data_folder("floorplans") / "build.py"))[name]()
    report = check(plan)
    assert (report.warnings, report.gaps) == ((), ())
    assert [storey.rooms for storey in report.storeys] == [rooms] * storeys
    x, y, z = plan.access_points[0].position
    assert any(room.contains(shapely.Point(x, y)) for room in plan.rooms(z))


@pytest.mark.parametrize("plan", [Plan(), Plan.from_rooms([(0, 0, 6, 4)])])
def test_a_notebook_shows_a_plan_as_a_picture(plan):
    assert plan._repr_png_().startswith(b"\x89PNG")
