"""Faces and outlines give back the centre lines that they were drawn from."""

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st
from shapely import affinity

from raytrace.plan.geometry.centrelines import edges, from_faces, from_outlines


def network(walls):
    return shapely.MultiLineString([(wall.start, wall.end) for wall in walls])


def by_faces(solid):
    return from_faces(edges(shapely.get_rings(shapely.get_parts(solid))))


def by_outlines(solid):
    return from_outlines([solid])


both = pytest.mark.parametrize("convert", [by_faces, by_outlines])


@both
@given(angle=st.floats(0, 360), thickness=st.floats(0.05, 0.5), shift=st.floats(-1e5, 1e5))
def test_corners_tees_and_crossings_close_every_room(convert, angle, thickness, shift):
    truth = shapely.MultiLineString([[(0, 0), (8, 0), (8, 6), (0, 6), (0, 0)], [(3, 0), (3, 6)], [(0, 2), (8, 2)]])
    solid = truth.buffer(thickness / 2, join_style="mitre", cap_style="flat")
    truth, solid = (affinity.translate(affinity.rotate(g, angle, (0, 0)), shift, -shift) for g in (truth, solid))
    walls = convert(solid)
    assert len(walls) == 6
    assert network(walls).hausdorff_distance(truth) < 1e-3
    assert [wall.thickness for wall in walls] == pytest.approx([thickness] * 6, abs=1e-3)


@both
def test_end_caps_are_dropped_and_doorways_stay_open(convert):
    walls = convert(shapely.box(0, -0.1, 3, 0.1) | shapely.box(3.6, -0.1, 6, 0.1))
    assert network(walls).length == pytest.approx(5.4, abs=1e-3)
    assert len(walls) == 2


@both
def test_a_door_jamb_beside_a_corner_is_kept(convert):
    truth = shapely.LineString([(0, 3), (0, 0), (0.25, 0)])
    walls = convert(truth.buffer(0.1, join_style="mitre", cap_style="flat"))
    assert network(walls).hausdorff_distance(truth) < 0.01


@both
def test_a_change_of_thickness_leaves_no_gap(convert):
    walls = convert(shapely.box(0, 0, 3, 0.1) | shapely.box(3, 0, 6, 0.3))
    assert network(walls).buffer(1e-4).geom_type == "Polygon"
    assert {wall.thickness for wall in walls} == {0.1, 0.3}


@both
def test_a_round_wall_keeps_its_length(convert):
    walls = convert(shapely.Point(0, 0).buffer(3.1) - shapely.Point(0, 0).buffer(2.9))
    assert network(walls).length == pytest.approx(6 * np.pi, rel=0.01)
    assert len(shapely.polygonize(shapely.get_parts(network(walls))).geoms) == 1


def test_plaster_lines_and_duplicates_belong_to_one_wall():
    (wall,) = from_faces([[0, y, 5, y] for y in (0, 0, 0.015, 0.14, 0.19, 0.315, 0.33)])
    assert wall.thickness == pytest.approx(0.33)
    assert wall.start[1] == pytest.approx(0.165)


def test_two_walls_around_a_duct_stay_two():
    assert [wall.thickness for wall in from_faces([[0, y, 5, y] for y in (0, 0.1, 0.5, 0.6)])] == [0.1, 0.1]


def test_a_single_line_is_kept_and_reaches_the_wall_that_it_touches():
    walls = from_faces([[0, 0, 5, 0], [0, 0.2, 5, 0.2], [2, 0.2, 2, 4]])
    (single,) = [wall for wall in walls if wall.thickness is None]
    assert [*single.start, *single.end] == pytest.approx([2, 0.1, 2, 4])


def test_nothing_gives_nothing():
    assert from_faces(np.empty((0, 4))) == from_faces([[1, 1, 1, 1]]) == from_outlines([]) == []
