"""The exact series for a plane wave on an endless lossy cylinder, and the tables that the kernels read it from."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from raytrace.errors import InputError
from raytrace.kernels.body import BODY, Bodies

LARGEST_SIZE = 330.0
"""Wavenumber times radius: 105 GHz for an adult. A table grows as its square."""
_MAX_TABLE_BYTES = 1_000_000_000


class Shape(NamedTuple):
    radius: float
    bottom: float
    top: float
    permittivity: complex


def _coefficients(size: float, permittivity: complex, level: float) -> np.ndarray:
    """(2, orders): the scattered amplitude of each order, for the electric and the magnetic field along the axis.

    `size` is wavenumber times radius, and `level` the cosine of the wave's elevation. Off the horizontal, the little
    that a dense cylinder turns from one polarisation into the other is left out.
    """
    orders, outer = np.arange(int(size * level + 4 * size ** (1 / 3)) + 6), size * level
    index = np.sqrt(permittivity - 1 + level**2 + 0j)
    below, at, above = (special.jve(orders + shift, index * size) for shift in (-1, 0, 1))
    admittance = (below - above) / (2 * at) * level / index * np.array([[permittivity], [1.0]])
    return -(special.jvp(orders, outer) - admittance * special.jv(orders, outer)) / (
        special.h2vp(orders, outer) - admittance * special.hankel2(orders, outer)
    )


def scattered_field(
    size: float, permittivity: complex, nearness: np.ndarray, deflection: np.ndarray, level: float = 1.0
) -> np.ndarray:
    """(2, nearness, deflection): the field at radius/distance = `nearness`, times exp(+jk·distance).

    The incident wave is 1 on the axis.
    """
    coefficients, phase = _coefficients(size, permittivity, level), size * level / nearness
    orders = np.arange(coefficients.shape[1])
    hankels = [special.hankel2e(0, phase), special.hankel2e(1, phase)]
    for order in orders[1:-1]:
        hankels.append(2 * order / phase * hankels[-1] - hankels[-2])
    terms = (coefficients * (-1j) ** (orders % 4) * np.where(orders, 2, 1))[:, None, :] * np.array(hankels).T
    around = np.cos(np.outer(orders, deflection))
    return terms.real @ around + 1j * (terms.imag @ around)


@lru_cache(maxsize=4)
def _table(size: float, permittivity: complex) -> np.ndarray:
    """(rows, columns, 2), in steps of at most a fifth of a radian of phase."""
    rows, columns = _table_shape(size)
    nearness = np.maximum(np.linspace(0, 1, rows), 1e-7)
    deflection = 2 * np.arcsin(np.linspace(0, 1, columns))
    table = np.empty((rows, columns, 2), np.complex64)
    for start in range(0, rows, 128):
        some = nearness[start : start + 128]
        field = scattered_field(size, permittivity, some, deflection) / np.sqrt(some)[:, None]
        table[start : start + 128] = np.moveaxis(field, 0, -1)
    return table


def _table_shape(size: float) -> tuple[int, int]:
    return 192 + int(2.5 * size), 384 + int(10 * size)


def compile_bodies(shapes: Sequence[Shape], wavelength: float) -> Bodies:
    """Bodies of one radius and material share a table."""
    keys = [(min(2 * math.pi * shape.radius / wavelength, LARGEST_SIZE), shape.permittivity) for shape in shapes]
    starts, entries = {}, 0
    for key in dict.fromkeys(keys):
        starts[key], entries = entries, entries + math.prod(_table_shape(key[0]))
    if 16 * entries > _MAX_TABLE_BYTES:
        raise InputError(
            f"The people have {len(starts)} different radii or materials, whose tables would take over "
            f"{_MAX_TABLE_BYTES / 1e9:g} GB at this frequency. Round the radii to a few values."
        )
    bodies = [
        (shape.radius, shape.bottom, shape.top, key[0] / shape.radius, starts[key], *_table_shape(key[0]))
        for shape, key in zip(shapes, keys, strict=True)
    ]
    tables = [_table(*key).reshape(-1, 2) for key in starts] or [np.zeros((0, 2), np.complex64)]
    whole = tables[0] if len(tables) == 1 else np.concatenate(tables)
    return Bodies(wavelength, np.array(bodies, BODY), whole)
