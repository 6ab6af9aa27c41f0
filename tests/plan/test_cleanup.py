import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, strategies as st

from raytrace import Opening, Plan, Wall
from raytrace.plan.geometry.cleanup import clean_walls
from raytrace.plan.geometry.gaps import find_gaps


def ring(corners, **fields):
    return [Wall(a, b, **fields) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)]


def cleaned(*walls, sided=()):
    return Plan(clean_walls(walls, sided)[0]).walls


def materials_at(walls, x, z):
    """What a ray along y meets, for walls on the x axis."""
    found = []
    for wall in walls:
        if min(wall.start[0], wall.end[0]) < x < max(wall.start[0], wall.end[0]) and wall.bottom < z < wall.top:
            along = abs(x - wall.start[0])
            inside = [o for o in wall.openings if o.offset < along < o.offset + o.width and o.bottom < z < o.top]
            found += [o.material for o in inside] or [wall.material]
    return found


def test_a_clean_room_is_left_exactly_as_it_is():
    walls = ring([(0.1, 0.2), (6.3, 0.7), (5.9, 4.4), (-0.3, 3.9)])
    assert clean_walls(walls) == (walls, [])


@given(st.floats(0, 90), st.integers(0, 1000))
def test_a_pillar_in_shuffled_reversed_and_doubled_pieces_is_four_walls(angle, seed):
    turn = complex(math.cos(math.radians(angle)), math.sin(math.radians(angle)))
    corners = [900 + 800j + turn * corner for corner in (0, 1, 1 + 1j, 1j)]
    chance, pieces = random.Random(seed), []
    for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
        points = [(p.real, p.imag) for p in np.linspace(a, b, 11)]
        pieces += [Wall(*chance.sample(points[i : i + 2], 2)) for i in range(10) for _ in range(2)]
    chance.shuffle(pieces)
    walls = cleaned(*pieces)
    assert [wall.length for wall in walls] == pytest.approx([1, 1, 1, 1])
    assert len(find_gaps(walls)) == 0


@given(st.lists(st.floats(-0.015, 0.015), min_size=16, max_size=16))
def test_corners_that_nearly_meet_are_closed(errors):
    exact = np.array([(w.start, w.end) for w in ring([(0, 0), (6, 0), (6, 4), (0, 4)])])
    walls = cleaned(*(Wall(a, b) for a, b in exact + np.reshape(errors, (4, 2, 2))))
    for wall, following in zip(walls, walls[1:] + walls[:1], strict=True):
        assert math.dist(wall.end, following.start) < 1e-6


@pytest.mark.parametrize("end", [3.97, 4.03])
def test_a_t_junction_is_made_exact_and_its_door_stays_in_place(end):
    stem = Wall((2, end), (2, 0), openings=[Opening(end - 2, 0.9, 0, 2.1, "wood")])
    snapped = cleaned(Wall((0, 4), (5, 4)), stem)[1]
    assert snapped.start == pytest.approx((2, 4))
    assert snapped.point_at(snapped.openings[0].offset) == pytest.approx((2, 2))


def test_a_wall_that_stops_on_the_face_of_a_thick_one_reaches_its_centre_line():
    assert cleaned(Wall((0, 4), (5, 4), thickness=0.3), Wall((2, 0), (2, 3.85)))[1].end == pytest.approx((2, 4))


@pytest.mark.parametrize("thickness", [None, 0.002, 0.3])
@pytest.mark.parametrize("slit", [0.06, 0.1, 0.9])
def test_a_deliberate_slit_is_never_closed(slit, thickness):
    halves = (Wall((0, 0), (5, 0), thickness=thickness), Wall((5 + slit, 0), (9, 0), thickness=thickness))
    assert cleaned(*halves) == halves


def test_a_slit_beside_a_thin_wall_and_two_close_leaves_stay():
    walls = (Wall((0, 0), (5, 0)), Wall((2, 0.1), (2, 3)), Wall((0, -0.04), (5, -0.04)))
    assert cleaned(*walls) == walls


def test_walls_of_different_storeys_are_not_snapped_or_merged():
    walls = (Wall((0, 0), (5, 0), 0, 3), Wall((0, 0), (5, 0), 3, 6), Wall((2, 0.02), (2, 3), 6, 9))
    assert cleaned(*walls) == walls


def test_openings_survive_joining_reversal_and_a_blank_duplicate():
    left = Wall((0, 0), (4, 0), material="brick", openings=[Opening(1, 1, 0, 2, "wood")])
    right = Wall((9, 0), (4, 0), material="brick", openings=[Opening(1, 2, 1, 2, None)])
    (wall,) = cleaned(left, right, replace(left, openings=()))
    expected = {(1.5, 1): "wood", (1.5, 2.5): "brick", (7, 1.5): None, (5, 1.5): "brick", (8.5, 1.5): "brick"}
    assert {place: materials_at([wall], *place)[0] for place in expected} == expected


def test_a_door_drawn_over_its_wall_becomes_an_opening():
    (wall,) = cleaned(Wall((0, 0), (6, 0), material="brick"), Wall((2, 0), (3, 0), 0, 2.1, "wood", 0.04))
    assert wall.openings == (Opening(2, 1, 0, 2.1, "wood", 0.04),)


def test_a_named_material_wins_an_overlap_with_an_unknown_one():
    walls = cleaned(Wall((2, 0), (7, 0)), Wall((0, 0), (6, 0), material="brick"))
    assert [materials_at(walls, x, 1) for x in (1, 4, 6.5)] == [["brick"], ["brick"], ["default"]]


def test_walls_with_two_different_faces_are_not_turned_round():
    walls = (Wall((0, 0), (2, 0), material="brick"), Wall((5, 0), (2, 0), material="brick"))
    assert set(cleaned(*walls, sided={"brick"})) == set(walls)


def test_a_curve_of_short_pieces_stays_curved():
    points = [(20 * math.cos(a), 20 * math.sin(a)) for a in np.linspace(0, 1.5, 300)]
    walls = cleaned(*(Wall(a, b) for a, b in pairwise(points)))
    assert all(abs(math.hypot(*wall.point_at(wall.length / 2)) - 20) < 0.03 for wall in walls)
    assert len(find_gaps(walls)) == 0


spans = st.lists(st.integers(0, 8), min_size=2, max_size=2, unique=True)


@given(st.lists(st.tuples(spans, spans, st.sampled_from(["brick", "glass", "default"])), min_size=1, max_size=7))
def test_every_point_that_was_covered_is_covered_once_by_a_material_that_was_there(pieces):
    drawn = [Wall((a, 0), (b, 0), min(zs), max(zs), material) for (a, b), zs, material in pieces]
    walls = cleaned(*drawn)
    for x, z in np.ndindex(8, 8):
        before, after = (materials_at(some, x + 0.5, z + 0.5) for some in (drawn, walls))
        assert len(after) == min(len(before), 1)
        assert set(after) <= set(before)


@given(st.lists(st.tuples(*[st.integers(0, 2), st.sampled_from([0, 3e-6, -2e-5, 6e-5, 1e-4])] * 2), max_size=6))
def test_openings_that_overlap_by_a_hair_are_parted(cells):
    openings = [Opening(1 + i + dx, 1, 1 + j + dz, 2 + j + dz, "glass") for i, dx, j, dz in cells]
    walls, _ = clean_walls([Wall((0, 0), (5, 0), 0, 5, "brick", openings=tuple(openings))], ())
    area = sum(o.width * (o.top - o.bottom) for wall in Plan(walls).walls for o in wall.openings)
    assert area == pytest.approx(len({(i, j) for i, _, j, _ in cells}), abs=0.01)
