"""Diffraction: worked values, the knife edge, and a field that does not jump at shadow boundaries."""

import numpy as np
import pytest
from scipy.special import fresnel
from small_plans import (
    CONDUCTOR,
    WAVELENGTH,
    C,
    decibels,
    field,
    free_space,
    rectangle,
    room,
    rows_of,
    tall_wall,
    trace,
    unmatched,
)

import raytrace as rt
from raytrace.materials import Material

both_polarizations = pytest.mark.parametrize("polarization", ["V", "H"])
SINGLE = {"max_interactions": 3, "max_diffractions": 1}


def around(azimuths, radius, z=0.0):
    """Points about the z axis, at azimuths in radians from +x."""
    azimuths = np.atleast_1d(azimuths)
    return np.column_stack([radius * np.cos(azimuths), radius * np.sin(azimuths), np.full(len(azimuths), z)])


def corner(material, thickness=None, **parts):
    """Walls along +x and -y, which leave 270 degrees of air."""
    return rt.Plan([tall_wall((0, 0), end, material, thickness) for end in ((400, 0), (0, -400))], **parts)


def wall_end(material, thickness=None):
    return rt.Plan([tall_wall((0, 0), (400, 0), material, thickness)])


@pytest.mark.parametrize(
    ("material", "soft", "hard", "losses"),
    [
        (CONDUCTOR, 0.0539 - 0.0469j, 0.1547 - 0.1466j, (86.95, 77.46)),
        (Material(permittivity=5.24 - 0.6863j, thickness=2), 0.0726 - 0.0633j, 0.1049 - 0.1000j, (84.36, 80.81)),
    ],
)
@pytest.mark.slow
def test_a_corner_has_the_worked_utd_coefficients(material, soft, hard, losses):
    plan, (tx, rx) = corner("tested", materials={"tested": material}), around(np.radians([45, 250]), 5)
    paths = trace(plan, tx, rx, max_interactions=1, max_diffractions=1)
    (edge,) = paths.coefficients(0)
    assert (edge.kind, edge.incidence_deg) == ("D", pytest.approx(90))
    np.testing.assert_allclose([edge.te, edge.tm], [soft, hard], atol=1.5e-4)
    np.testing.assert_allclose(-decibels(np.diag(paths.jones[0])), losses, atol=0.02)


def test_the_diffraction_point_lies_on_kellers_cone():
    paths = trace(corner("metal"), around(1.0, 2, z=3)[0], around(4.5, 6, z=-1), **SINGLE)
    np.testing.assert_allclose(paths.vertices[0][1], (0, 0, (3 * 6 - 1 * 2) / 8), atol=1e-6)
    assert paths.delay[0] * C == pytest.approx(np.hypot(8, 4))


@both_polarizations
@pytest.mark.parametrize("rise", [0, 2.0])
@pytest.mark.parametrize("source_deg", [40, 130, 215])
@pytest.mark.parametrize(
    "plan",
    [corner("metal"), corner("concrete"), wall_end("metal"), wall_end("plasterboard", 0.0125), wall_end("stud wall")],
    ids=["metal corner", "concrete corner", "metal end", "plasterboard end", "stud wall end"],
)
def test_the_field_is_continuous_at_every_shadow_boundary(plan, source_deg, rise, polarization):
    source, air = np.radians(source_deg), np.pi * (1.5 if len(plan.walls) == 2 else 2)
    boundaries = [a for a in (source + np.pi, source - np.pi, np.pi - source, 2 * air - np.pi - source) if 0 < a < air]
    assert len(boundaries) == 2
    points = around(np.add.outer(boundaries, [-1e-6, 0, 1e-6]).ravel(), 3, rise)
    paths = trace(plan, around(source, 5)[0], points, polarization, **SINGLE)
    assert np.ptp(decibels(field(paths)).reshape(-1, 3), axis=1).max() < 0.1


@both_polarizations
@pytest.mark.parametrize("material", ["metal", "wood"])
@pytest.mark.parametrize("kind", ["screen top", "slab rim", "window jamb"])
def test_the_field_is_continuous_past_other_kinds_of_edge(kind, material, polarization):
    pane = rt.Opening(400, 400, -400, 400, "glass")
    plan, across = {
        "screen top": (rt.Plan([rt.Wall((0, -400), (0, 400), -400, 0, material)]), (0, 0, 1)),
        "slab rim": (rt.Plan(slabs=[rt.Slab(rectangle(0, -400, 400, 400), 0, material)]), (0, 0, 1)),
        "window jamb": (rt.Plan([rt.Wall((0, -400), (0, 400), -400, 400, material, openings=[pane])]), (0, 1, 0)),
    }[kind]
    tx, mirror = np.array([-3, 1, 2]), (1, 1, -1) if kind == "slab rim" else (-1, 1, 1)
    points = [-tx * flip + step * np.array(across) for flip in (1, mirror) for step in (-3e-6, 0, 3e-6)]
    paths = trace(plan, tx, points, polarization, **SINGLE)
    assert np.ptp(decibels(field(paths)).reshape(-1, 3), axis=1).max() < 0.1


@both_polarizations
@pytest.mark.parametrize("thickness", [0.001, 0.1])
@pytest.mark.parametrize("edge", ["vertical", "horizontal"])
def test_a_metal_screen_follows_the_knife_edge_curve(edge, thickness, polarization):
    depth = np.linspace(-0.6, 1.2, 19)
    if edge == "vertical":
        screen, points = tall_wall((0, -400), (0, 0), "metal", thickness), [(20, -d, 0) for d in depth]
    else:
        screen, points = rt.Wall((0, -400), (0, 400), -400, 0, "metal", thickness), [(20, 0, -d) for d in depth]
    sine, cosine = fresnel(depth / 2 * np.sqrt(2 / WAVELENGTH * (1 / 20 + 1 / 20)))
    expected = decibels(np.hypot(0.5 - cosine, 0.5 - sine) / 2**0.5)
    assert expected[6] == pytest.approx(-6.02, abs=0.01)
    paths = trace(rt.Plan([screen]), (-20, 0, 0), points, polarization, **SINGLE)
    np.testing.assert_allclose(decibels(field(paths) / free_space(40)), expected, atol=0.4)


Z_CORRIDOR = [(0, 0), (10, 0), (10, 10), (18, 10), (18, 12), (8, 12), (8, 2), (0, 2)]


@both_polarizations
def test_a_z_shaped_metal_corridor_is_crossed_by_double_diffraction(polarization):
    plan, ends = room(Z_CORRIDOR, "metal"), ((2, 1, 1.5), (16, 11, 1.5))
    single, double = (trace(plan, *ends, polarization, max_reflections=0, max_diffractions=n) for n in (1, 2))
    assert np.isinf(single.path_loss_db()).all()
    assert list(double.interactions) == ["DD"]
    np.testing.assert_allclose(double.vertices[0][1:3], [(8, 2, 1.5), (10, 10, 1.5)], atol=1e-6)

    # Each edge alone gives its own coefficient; together they spread as 1/√(s₁s₂s₃(s₁ + s₂ + s₃)).
    legs = np.linalg.norm(np.diff(double.vertices[0], axis=0), axis=1)
    outside = corner("metal")
    first = trace(outside, (6, 1, 0), (-2, -8, 0), polarization, max_interactions=1, max_diffractions=1)
    coefficient = abs(first.gain[0]) / free_space(np.sqrt(legs[0] * legs[1] * (legs[0] + legs[1])))
    expected = coefficient**2 * free_space(np.sqrt(legs.prod() * legs.sum()))
    assert abs(double.gain[0]) == pytest.approx(expected, rel=1e-3)


def test_a_t_junction_does_not_diffract():
    plan = rt.Plan([tall_wall((-400, 0), (400, 0), "brick"), tall_wall((0, 0), (0, 400), "brick")])
    paths = trace(plan, (-2, 3, 0), [(2, -1, 0), (3, 1, 0), (-1, -4, 0)], **SINGLE)
    assert len(paths) > 3
    assert not any("D" in kinds for kinds in paths.interactions[paths.delay * C < 100])


def test_a_wall_of_air_does_not_diffract():
    paths = trace(wall_end("air"), (3, 4, 0), around([2.0, 4.0, 5.0], 3), **SINGLE)
    assert np.abs(paths.gain[["D" in kinds for kinds in paths.interactions]]).max(initial=0) < 1e-9


def test_a_floor_bounce_beside_an_edge_is_the_path_from_the_mirrored_transmitter():
    walls = [rt.Wall((0, 0), (400, 0), 0, 400, "metal")]
    floor = rt.Slab(rectangle(-400, -400, 400, 400), 0, "metal")
    for z, kinds in ((0.3, "RD"), (4.0, "DR")):
        paths = trace(rt.Plan(walls, [floor]), (3, 4, z), (2, -3, 1.5), **SINGLE)
        mirrored = trace(wall_end("metal"), (3, 4, -z), (2, -3, 1.5), **SINGLE)
        assert list(paths.interactions[:2]) == ["D", kinds]
        assert paths.delay[1] == pytest.approx(mirrored.delay[0], abs=1e-15)
        assert paths.gain[1] == pytest.approx(mirrored.gain[0], rel=2e-3)


def test_diffraction_leaves_the_specular_paths_as_they_are():
    plan, ends = room(Z_CORRIDOR, "brick"), ((2, 1, 1.5), (9, 7, 1.1))
    missing, added = unmatched(rows_of(trace(plan, *ends, max_interactions=3)), rows_of(trace(plan, *ends, **SINGLE)))
    assert not missing
    assert {"D", "RD", "DR", "RDR"} <= {row[1] for row in added}
    assert all(row[1].count("D") == 1 for row in added)
