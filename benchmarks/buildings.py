"""The plans, transmitters and receivers that the speed benchmarks share."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

import numpy as np

import raytrace as rt

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"


class Case(NamedTuple):
    name: str
    plan: rt.Plan
    frequency: float
    tx: tuple[float, float, float]
    height: float
    reach: float
    """Receivers lie within this of the transmitter along each axis, where four interactions can still get."""

    def receivers(self, count: int, everywhere: bool = False) -> np.ndarray:
        low, high = np.array(self.plan.bounds[:2]), np.array(self.plan.bounds[2:])
        if not everywhere:
            low, high = (
                np.maximum(low, np.subtract(self.tx[:2], self.reach)),
                np.minimum(high, np.add(self.tx[:2], self.reach)),
            )
        points = np.random.default_rng(1).uniform(low + 0.2, high - 0.2, (count, 2))
        return np.c_[points, np.full(count, self.height)]


def office() -> Case:
    return Case("office", rt.load_plan(REFERENCE / "office.plan.json"), 5.2e9, (21.3, 6.1, 2.5), 1.2, 11.0)


def storeys() -> Case:
    return Case("storeys", rt.load_plan(REFERENCE / "storeys.plan.json"), 5.2e9, (6.4, 6.3, 2.4), 4.2, 11.0)


def hospital(data: Path) -> Case:
    """A hospital's ground floor from an Ekahau project, with one of its 48 access points."""
    plan = rt.load_plan(data / "files/esx/SVPH-GND.esx")
    return Case("hospital", plan, 5.18e9, plan.access_points[10].position, 1.2, 11.0)


def university(data: Path) -> Case:
    plan = rt.load_plan(data / "files/dxf/university_sist_f1.dxf")
    return Case("university", plan, 5.2e9, (1400.0, 75.0, 2.5), 1.2, 11.0)


def hcxy(data: Path) -> Case:
    """The HCXY building of the SODIndoorLoc data set (Bi and others, 2022), with walls of one brick layer."""
    plan = rt.load_plan(data / "measured/sod_hcxy/walls.csv", materials={"unknown": "brick"})
    return Case("hcxy", plan, 2.437e9, (969.3, 886.6, 2.5), 1.2, 11.0)


def real(data: Path) -> list[Case]:
    return [hospital(data), university(data), hcxy(data)]


def large() -> Case:
    """The office, two by five, under one floor and one ceiling."""
    base, walls = office(), []
    for dx, dy in ((60.0 * column, 24.0 * row) for column in range(2) for row in range(5)):
        for wall in base.plan.walls:
            start, end = ((x + dx, y + dy) for x, y in (wall.start, wall.end))
            if not ((dx and start[0] == end[0] == dx) or (dy and start[1] == end[1] == dy)):
                walls.append(dataclasses.replace(wall, start=start, end=end))
    slabs = [dataclasses.replace(slab, outline=((0, 0), (120, 0), (120, 120), (0, 120))) for slab in base.plan.slabs]
    plan = rt.Plan(walls, slabs, base.plan.materials)
    return base._replace(name="large", plan=plan, tx=(81.3, 54.1, 2.5))
