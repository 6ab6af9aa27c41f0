"""Directions, their polarisation bases, and rotations."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
_POLE = 1e-12


def vectors(values: ArrayLike, what: str) -> Floats:
    """One (x, y, z) or several, as an (n, 3) array."""
    try:
        array = np.atleast_2d(np.asarray(values, float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 3 or not np.isfinite(array).all():
        raise InputError(f"{what} must be finite (x, y, z) values, with the shape (3,) or (n, 3).")
    return array


def unit_vectors(values: ArrayLike, what: str) -> Floats:
    array = vectors(values, what)
    length = np.sqrt(np.einsum("ij,ij->i", array, array))
    if not length.all():
        raise InputError(f"{what} is (0, 0, 0), which points nowhere. Give a vector with a length.")
    return array / length[:, None]


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Unit vectors on a last axis of 3. Azimuth runs from +x towards +y, and elevation upward."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def angles_deg(directions: Floats) -> tuple[Floats, Floats]:
    """Azimuth (−180 to 180, and 0 at the poles) and elevation."""
    x, y, z = directions.T
    level = np.hypot(x, y)
    return np.degrees(np.where(level > _POLE, np.arctan2(y, x), 0.0)), np.degrees(np.arctan2(z, level))


def basis(directions: Floats) -> tuple[Floats, Floats]:
    """θ̂ and φ̂. Straight up and down, they are those of azimuth 0."""
    x, y, z = directions.T
    level = np.hypot(x, y)
    safe = np.maximum(level, _POLE)
    cos, sin = np.where(level > _POLE, x / safe, 1.0), np.where(level > _POLE, y / safe, 0.0)
    return np.stack([z * cos, z * sin, -level], axis=1), np.stack([-sin, cos, np.zeros_like(x)], axis=1)


def rotation(azimuth_deg: float, tilt_deg: float, roll_deg: float) -> Floats:
    """From an antenna's axes to the world's: roll about x, then tilt x downward, then turn about z."""
    (ca, sa), (ct, st), (cr, sr) = (
        (math.cos(angle), math.sin(angle)) for angle in map(math.radians, (azimuth_deg, tilt_deg, roll_deg))
    )
    turn = np.array([[ca, -sa, 0], [sa, ca, 0], [0, 0, 1]])
    tilt = np.array([[ct, 0, st], [0, 1, 0], [-st, 0, ct]])
    roll = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    return turn @ tilt @ roll


def orientation_deg(matrix: Floats) -> tuple[float, float, float]:
    """The azimuth, tilt and roll of a rotation."""
    azimuth, elevation = (float(angle[0]) for angle in angles_deg(matrix[None, :, 0]))
    rest = rotation(azimuth, -elevation, 0).T @ matrix
    roll = math.degrees(math.atan2(rest[2, 1], rest[1, 1]))
    return round(azimuth, 10) + 0.0, round(-elevation, 10) + 0.0, round(roll, 10) + 0.0


def aim_deg(target: ArrayLike, position: ArrayLike) -> tuple[float, float]:
    """The azimuth and tilt that look from `position` at `target`."""
    line = unit_vectors(vectors(target, "target") - vectors(position, "position"), "The line from position to target")
    if len(line) != 1:
        raise InputError(f"An antenna points one way, and {len(line)} targets were given. Give one (x, y, z).")
    azimuth, elevation = angles_deg(line)
    return float(azimuth[0]), 0.0 - float(elevation[0])


def even_grid(columns: int, rows: int) -> Floats:
    """(columns · rows, 3): directions at the middles of equal steps in azimuth from −π, and in sine of elevation."""
    azimuth = ((np.arange(columns) + 0.5) / columns * 2 * np.pi - np.pi)[:, None]
    steep = (np.arange(rows) + 0.5) / rows * 2 - 1
    flat = np.sqrt(1 - steep**2)
    return np.stack(np.broadcast_arrays(flat * np.cos(azimuth), flat * np.sin(azimuth), steep), axis=-1).reshape(-1, 3)
