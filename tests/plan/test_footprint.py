import pytest
import shapely
from hypothesis import given, strategies as st

from raytrace import Plan, Wall
from raytrace.plan import Storey
from raytrace.plan.geometry.footprint import footprint
from raytrace.plan.storeys import add_floors

L_SHAPE = [(0, 0), (30, 0), (30, 10), (10, 10), (10, 30), (0, 30)]
U_SHAPE = [(0, 0), (26, 0), (26, 25), (16, 25), (16, 10), (10, 10), (10, 25), (0, 25)]


def outline(corners, gap=0.0, **fields):
    """Outer walls, each with a gap in its middle."""
    whole = [Wall(a, b, **fields) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)]
    if not gap:
        return whole
    halves = [(w.start, w.point_at((w.length - gap) / 2), w.point_at((w.length + gap) / 2), w.end) for w in whole]
    return [Wall(*ends, **fields) for half in halves for ends in (half[:2], half[2:])]


@given(st.sampled_from([L_SHAPE, U_SHAPE]), st.sampled_from([0, 0.9, 2, 5]), st.floats(0, 360))
def test_an_l_or_a_u_with_gaps_keeps_its_shape(corners, gap, angle):
    shape = shapely.affinity.translate(shapely.affinity.rotate(shapely.Polygon(corners), angle), 900, -800)
    found = footprint(outline(shape.exterior.coords[:-1], gap))
    assert found.symmetric_difference(shape).area < 0.001 * shape.area
    assert found.buffer(1e-6).covers(shape)


def test_a_missing_corner_and_a_free_standing_fence_change_little():
    walls = [*outline(L_SHAPE)[2:], Wall((0, 0), (28.5, 0)), Wall((30, 1.5), (30, 10)), Wall((20, 25), (23, 25))]
    assert footprint(walls).area == pytest.approx(500, rel=0.01)


def test_two_buildings_get_two_floors():
    walls = outline([(0, 0), (9, 0), (9, 9), (0, 9)], 1) + outline([(30, 0), (39, 0), (39, 9), (30, 9)], 1)
    assert [part.area for part in footprint(walls).geoms] == pytest.approx([81, 81], rel=1e-3)


def test_a_corridor_with_open_ends_is_covered_and_a_lone_wall_is_not():
    assert footprint([Wall((0, 0), (40, 0)), Wall((0, 6), (40, 6))]).area == pytest.approx(240, rel=1e-3)
    assert add_floors([Wall((0, 0), (4, 0))], "concrete")[1] == []


def test_each_storey_gets_its_own_footprint_and_walls_reach_the_floor_above():
    lower = outline(L_SHAPE, bottom=0, top=2.8)
    upper = outline([(0, 0), (10, 0), (10, 10), (0, 10)], bottom=3, top=5.8)
    walls, slabs, notes = add_floors([*lower, *upper, Wall((2, 2), (4, 2), 0, 1.2)], "concrete")
    assert {slab.z: round(shapely.Polygon(slab.outline).area) for slab in slabs} == {0: 500, 3: 500, 5.8: 100}
    assert {wall.top for wall in walls} == {1.2, 3, 5.8}
    assert "raised" in notes[-1]
    assert Plan(walls, slabs).storeys == (Storey(0, 3), Storey(3, 5.8))


def test_rooms_are_closed_at_doorways_drawn_as_gaps():
    walls = [*outline([(0, 0), (10, 0), (10, 4), (0, 4)], 0.9), Wall((3, 0), (3, 3.1)), Wall((7, 1), (7, 3), 0, 1.2)]
    assert [room.area for room in Plan(walls).rooms()] == pytest.approx([12, 28], rel=1e-4)
