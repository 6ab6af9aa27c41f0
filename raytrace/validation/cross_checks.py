"""Whether the differences from the tables could be faults: the same effects, where the answer is known."""

from dataclasses import replace

import numpy as np

from raytrace import materials
from raytrace.kernels.jit import Array
from raytrace.plan import Plan, Slab, Wall
from raytrace.tracing import Scene, Transmitter
from raytrace.tracing.workers import Progress
from raytrace.units import SPEED_OF_LIGHT
from raytrace.validation import buildings
from raytrace.validation.cells import indoor_cells, survey
from raytrace.validation.judging import about, judged
from raytrace.validation.results import Section
from raytrace.validation.rows import Row

_FREQUENCY, _TOLERANCE_DB, _REACH = 1.9e9, 0.5, 200.0
_SQUARE = ((-_REACH, -_REACH), (_REACH, -_REACH), (_REACH, _REACH), (-_REACH, _REACH))
_SETTINGS = {"accuracy_db": 0.2}


def _spreading(length: Array) -> Array:
    return (SPEED_OF_LIGHT / _FREQUENCY / (4 * np.pi * length)) ** 2


def _between_planes_db(material: str, gap: float, start: float, end: float, along: Array, vertical: bool) -> Array:
    """The summed power of the images in two parallel planes. A vertical antenna is TE to walls and TM to slabs."""
    order = np.arange(-200, 201)[:, None]
    across = order * gap + np.where(order % 2, gap - start, start) - end
    angle = np.degrees(np.arctan2(along, np.abs(across)))
    found = materials.resolve(material, None, _FREQUENCY).coefficients(angle)
    bounce = np.abs(found.reflection_te if vertical else found.reflection_tm) ** 2
    return -10 * np.log10(np.sum(bounce ** np.abs(order) * _spreading(np.hypot(along, across)), axis=0))


def _row(case: str, source: str, traced: Array, expected: Array) -> Row:
    excess = traced - expected
    ours = f"{excess.mean():+.2f} dB, s.d. {excess.std():.2f}"
    return judged(case, "Traced minus the known loss", excess.mean(), ours, about(0, _TOLERANCE_DB, "dB", source))


def _strip(plan: Plan, tx: tuple[float, float, float], height: float) -> tuple[Array, Array]:
    """The distances and losses of a row of cells from 5 to 45 m along y = 0."""
    coverage = survey(Scene(plan, _FREQUENCY), tx, height, 0.5, (5, -0.25, 45, 0.25), **_SETTINGS)
    return coverage.x, coverage.path_loss_db[0, 0]


def _floor_and_ceiling() -> Row:
    x, loss = _strip(Plan(slabs=tuple(Slab(_SQUARE, z, "concrete") for z in (0, 3))), (0, 0, 2.5), 1.2)
    return _row(
        "Between floor and ceiling", "image series", loss, _between_planes_db("concrete", 3, 2.5, 1.2, x, False)
    )


def _corridor() -> Row:
    walls = tuple(Wall((-50, y), (100, y), -20, 20, "plastered brick") for y in (-1, 1))
    x, loss = _strip(Plan(walls, check_size=False), (0, 0.3, 0), 0)
    return _row(
        "Between corridor walls", "image series", loss, _between_planes_db("plastered brick", 2, 1.3, 1, x, True)
    )


def _through_slab() -> Row:
    x, loss = _strip(Plan(slabs=(Slab(_SQUARE, 3, "concrete"),)), (0, 0, 0), 6)
    passed = materials.resolve("concrete", None, _FREQUENCY).coefficients(np.degrees(np.arctan2(x, 6))).transmission_tm
    return _row(
        "Through a floor", "slab formula", loss, -10 * np.log10(np.abs(passed) ** 2 * _spreading(np.hypot(x, 6)))
    )


def _street() -> Row:
    """Fields summed far down a street. There rays are nearly level: TE to the fronts and TM to the ground."""
    fronts = tuple(Wall((-50, y), (1000, y), 0, 15, "brick", 0.35) for y in (-10, 10))
    scene = Scene(replace(buildings.road(), walls=fronts, check_size=False), _FREQUENCY)
    x, order = np.linspace(300, 900, 100), np.arange(-8, 9)[:, None]
    across, field = 20 * order + np.where(order % 2, 7, 13) - 8, np.zeros(len(x), complex)
    for rise, bounces in ((4 - 1.6, 0), (4 + 1.6, 1)):
        length = np.sqrt(x**2 + across**2 + rise**2)
        front = materials.resolve("brick", 0.35, _FREQUENCY).coefficients(np.degrees(np.arccos(abs(across) / length)))
        ground = materials.resolve("medium dry ground", None, _FREQUENCY).coefficients(
            np.degrees(np.arccos(rise / length))
        )
        gain = front.reflection_te ** abs(order) * ground.reflection_tm**bounces * np.sqrt(_spreading(length))
        field += np.sum(gain * np.exp(-2j * np.pi * _FREQUENCY * length / SPEED_OF_LIGHT), axis=0)
    paths = scene.paths(Transmitter((0, 3, 4)), [(at, -2, 1.6) for at in x], max_interactions=9)
    return _row("Down a street, fields summed", "image series", paths.path_loss_db(True), -20 * np.log10(abs(field)))


def _office() -> Row:
    plan = buildings.bundled("office")
    scene, tx = Scene(plan, _FREQUENCY), Transmitter(plan.access_points[0].position)
    cells = indoor_cells(scene, [survey(scene, tx, None, 0.5, accuracy_db=0.5)])
    cells = cells.where(np.random.default_rng(0).permutation(len(cells))[:40])
    return _row("Office, 40 places", "image method", cells.loss_db, scene.paths(tx, cells.links.rx).path_loss_db())


def section(progress: Progress) -> Section:
    rows, checks = [], (_floor_and_ceiling, _corridor, _through_slab, _street, _office)
    for step, check in enumerate(checks, 1):
        rows.append(check())
        progress(step / len(checks))
    method = (
        "A difference from a table could be a fault. These cases have the effects behind the differences, guiding and "
        "the loss of a slab, where the answer is known at 1.9 GHz. The first three are maps. The last sets the maps' "
        "ray launcher against the links' image method in a whole building."
    )
    return Section("checks", "Checks on the tracer", method, tuple(rows))
