"""Small plans, and ways to compare results, for the tests of the tracers."""

from pathlib import Path

import numpy as np

import raytrace as rt
from raytrace.materials import Layer, Material

C = 299_792_458.0
FREQUENCY = 2.4e9
WAVELENGTH = C / FREQUENCY
BOX_SIZE, BOX_TX, BOX_RX = (6.0, 4.0, 3.0), (1.1, 1.3, 1.7), (4.6, 2.9, 1.2)
REFERENCE = Path(__file__).parent / "reference"
LOPSIDED = Material(layers=(Layer("glass", 0.01), Layer("air", 0.03), Layer("brick", 0.06), Layer("wood", 0.02)))
CONDUCTOR = Material(permittivity=1.0, conductivity=1e7)


def rectangle(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def sides(corners):
    return list(zip(corners, [*corners[1:], corners[0]], strict=True))


def room(corners, material="concrete", height=3.0, **parts):
    """One closed room. `material` is one name, or one for each wall and then the floor and the ceiling."""
    names = [material] * (len(corners) + 2) if isinstance(material, str) else material
    walls = [rt.Wall(*side, 0, height, name) for side, name in zip(sides(corners), names, strict=False)]
    return rt.Plan(walls, [rt.Slab(corners, 0, names[-2]), rt.Slab(corners, height, names[-1])], **parts)


def box(material="concrete", **parts):
    return room(rectangle(0, 0, *BOX_SIZE[:2]), material, BOX_SIZE[2], **parts)


def two_rooms(**parts):
    """An 8 x 5 m flat whose partition has an open doorway, with a low screen and a desk top."""
    shell = room(rectangle(0, 0, 8, 5), "brick")
    partition = rt.Wall((4, 0), (4.4, 5), 0, 3, "lopsided", openings=[rt.Opening(1.0, 0.9, 0, 2.1)])
    screen = rt.Wall((5.5, 3), (7, 3.6), 0, 1.4, "wood")
    desk = rt.Slab(rectangle(1, 3, 2.5, 4), 0.75, "wood")
    return rt.Plan((*shell.walls, partition, screen), (*shell.slabs, desk), {"lopsided": LOPSIDED}, **parts)


def tall_wall(start, end, material="metal", thickness=None):
    """So tall that its top and bottom play no part."""
    return rt.Wall(start, end, -400, 400, material, thickness)


def reference_plan(name):
    return rt.load_plan(REFERENCE / f"{name}.plan.json")


def trace(plan, tx, points, polarization="V", frequency=FREQUENCY, **options):
    """Paths between isotropic antennas of one polarisation."""
    antenna = rt.antennas.isotropic(polarization)
    return rt.Scene(plan, frequency).paths(rt.Transmitter(tx, antenna=antenna), points, antenna=antenna, **options)


def points_in(count, low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (count, 3))


def field(paths):
    """The complex narrowband gain at each receiver."""
    return paths.frequency_response(paths.scene.frequency)[:, 0]


def free_space(distance, frequency=FREQUENCY):
    return C / frequency / (4 * np.pi * np.asarray(distance))


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def total_loss_db(paths, kept=slice(None)):
    """The mean path loss to receivers that take both polarisations, from an isotropic transmitter."""
    power = (np.abs(paths.jones @ paths.transmitter.antenna.uniform) ** 2).sum(axis=1)
    with np.errstate(divide="ignore"):
        return -10 * np.log10(np.bincount(paths.receiver[kept], power[kept], len(paths.points)))


def cell_centres(coverage):
    x, y = np.meshgrid(coverage.x, coverage.y)
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, coverage.height)])


def rows_of(paths):
    return list(zip(paths.receiver.tolist(), paths.interactions, paths.delay, paths.gain, strict=True))


def unmatched(expected, found, seconds=1e-15, relative=1e-5, absolute=1e-12):
    """Pair off rows of (receiver, interactions, delay, gain), and return those left of each list."""
    spare, missing = {}, []
    for row in found:
        spare.setdefault(row[:2], []).append(row)
    for row in expected:
        alike = spare.get(row[:2], [])
        close = [
            other
            for other in alike
            if abs(other[2] - row[2]) <= seconds and abs(other[3] - row[3]) <= relative * abs(row[3]) + absolute
        ]
        if close:
            alike.remove(min(close, key=lambda other: abs(other[3] - row[3])))
        else:
            missing.append(row)
    return missing, [row for rows in spare.values() for row in rows]
