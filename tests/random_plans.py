"""Seeded buildings of several kinds, for tests that must hold on plans that nobody tuned for."""

import numpy as np
from small_plans import rectangle, sides

import raytrace as rt

# The partitions to choose from, the outer wall, and the number of storeys.
KINDS = {
    "light": (["stud wall", "plasterboard", "wood"], "brick", 1),
    "heavy": (["brick", "concrete"], "concrete", 1),
    "glass": (["glass"], "glass", 1),
    "metal": (["metal", "stud wall", "brick"], "brick", 1),
    "storeys": (["stud wall", "brick"], "brick", 3),
}
HEIGHT = 3.0


def _partitions(generator, box, materials):
    """Split a box again and again, with a doorway in most walls and a slight skew in all."""
    x0, y0, x1, y1 = box
    if max(x1 - x0, y1 - y0) < generator.uniform(5, 8):
        return []
    share, skew = generator.uniform(0.35, 0.65), generator.uniform(-0.1, 0.1)
    if x1 - x0 > y1 - y0:
        x = x0 + share * (x1 - x0)
        start, end, halves = (x - skew, y0), (x + skew, y1), [(x0, y0, x, y1), (x, y0, x1, y1)]
    else:
        y = y0 + share * (y1 - y0)
        start, end, halves = (x0, y - skew), (x1, y + skew), [(x0, y0, x1, y), (x0, y, x1, y1)]
    offset = generator.uniform(0.1, np.hypot(*np.subtract(end, start)) - 1.0)
    doors = [rt.Opening(offset, 0.85, 0, 2.1)] if generator.random() < 0.7 else []
    wall = rt.Wall(start, end, 0, HEIGHT, str(generator.choice(materials)), openings=doors)
    return [wall, *(other for half in halves for other in _partitions(generator, half, materials))]


def random_building(kind, seed):
    """A scene, a transmitter's position, and a function that gives so many random points."""
    generator, (materials, outside, storeys) = np.random.default_rng(seed), KINDS[kind]
    width, depth = generator.uniform((16, 10), (28, 16))
    outline = rectangle(0, 0, width, depth)

    def storey():
        walls = [rt.Wall(*side, 0, HEIGHT, outside) for side in sides(outline)]
        walls += _partitions(generator, (0, 0, width, depth), materials)
        return rt.Plan(walls, [rt.Slab(outline, z, "concrete", 0.15) for z in (0, HEIGHT)])

    def points(count):
        levels = HEIGHT * generator.integers(storeys, size=count)
        return (
            generator.uniform((0.3, 0.3, 0.8), (width - 0.3, depth - 0.3, 2.5), (count, 3))
            + np.c_[[0, 0, 1]].T * levels[:, None]
        )

    plan = storey().stacked(*(storey() for _ in range(storeys - 1)))
    return rt.Scene(plan, generator.choice([2.4e9, 5.2e9])), tuple(points(1)[0]), points
