"""Where people are, and where a crowd may go."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings, strategies as st

import raytrace as rt
from raytrace.people import Person, Terminal, crowd

ROOMS = rt.Plan.from_rooms([(0, 0, 4, 4), (4, 0, 8, 4)])


def test_a_person_waits_walks_and_stays():
    person = Person([(0, 0), (3, 0), (3, 0), (3, 4)], 2.0, start=1.0)
    assert person.position([0, 2, 3.5, 99]).tolist() == [[0, 0], [2, 0], [3, 2], [3, 4]]
    assert person.arrival == 4.5
    assert Person((1, 2)).position(7.0).tolist() == Person([(1, 2), (5, 5)], 0).position(7.0).tolist() == [1, 2]


def test_an_open_route_repeats_by_turning_back_and_a_closed_one_by_going_round():
    assert Person([(0, 0), (4, 0)], repeat=True).position([5, 9])[:, 0].tolist() == [3, 1]
    square = Terminal([(0, 0, 1), (2, 0, 1), (2, 2, 1), (0, 2, 1), (0, 0, 1)], repeat=True)
    assert square.position(9.0).tolist() == [1, 0, 1]
    assert square.heading_deg([1, 3, 7, 9]).tolist() == [0, 90, -90, 0]


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from(["flat", "office"]))
def test_a_crowd_keeps_out_of_walls_furniture_and_antennas(seed, name):
    plan = rt.load_plan(f"example:{name}")
    people = crowd(plan, 6, 40, avoid=[(3, 2.5, 1)], seed=seed)
    solid = [shapely.Polygon(thing.outline) for thing in (*plan.clutter, *(s for s in plan.slabs if 0 < s.z < 1.5))]
    for wall in plan.walls:
        line = shapely.LineString([wall.start, wall.end])
        for gap in (opening for opening in wall.openings if opening.material is None):
            doorway = shapely.LineString([wall.point_at(gap.offset), wall.point_at(gap.offset + gap.width)])
            line -= doorway.buffer(0.01, cap_style="flat")
        solid.append(line)
    for person in people:
        route = shapely.LineString(person.route)
        assert route.length >= 40
        assert shapely.distance(route, [*solid, shapely.Point(3, 2.5)]).min() > person.radius
        assert shapely.box(*plan.bounds).contains(route)


@pytest.mark.parametrize(("material", "passes"), [(None, True), ("wood", False)])
def test_only_an_open_doorway_lets_a_crowd_through(material, passes):
    people = crowd(ROOMS.with_door((4, 2), 1.4, material=material), 4, 300)
    assert any(np.ptp(np.sign(np.array(person.route)[:, 0] - 4)) for person in people) == passes


def test_a_crowd_is_seeded_and_grows_without_changing():
    assert crowd(ROOMS, 3, seed=5)[:2] == crowd(ROOMS, 2, seed=5) != crowd(ROOMS, 2, seed=6)


def test_a_crowd_keeps_to_its_area_and_its_floor():
    people = crowd(ROOMS.stacked(ROOMS), 5, area=(5, 1, 7, 3), floor=3) + crowd(
        rt.Plan(), 1, area=(5, 1, 7, 3), floor=3
    )
    assert all(shapely.box(5, 1, 7, 3).covers(shapely.LineString(p.route)) and p.floor == 3 for p in people)
