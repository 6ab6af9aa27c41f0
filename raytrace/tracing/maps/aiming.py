"""Where a map's rays are aimed, and antennas as the tables that the launcher reads."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from raytrace.antennas import Antenna, sphere
from raytrace.kernels.jit import Array

_COLUMNS, _ROWS = 720, 360
_QUANTILES = 256
_HORIZON = 0.2
"""The density of rays at the poles is a thirteenth of that at the horizon, where the power that goes far travels."""
_SMALL_AZIMUTH, _SMALL_ELEVATION = 0.8, 0.1
"""Radians, and the same in the sine of elevation. The usual rays serve anything that looks larger well enough."""
_MAX_IMAGES, _AS_COMPLEX = 16, np.array([1, 1j])
_MARGIN = 0.1
"""Of a window's width, so that its sparse edges lie off the target."""


class Aim(NamedTuple):
    """An antenna's table, and quantiles of the azimuth and of the sine of elevation at which rays leave it."""

    pattern: Array
    azimuths: Array
    elevations: Array


def _horizon_quantiles() -> Array:
    even = np.linspace(-1, 1, _QUANTILES + 1)
    return _HORIZON * even + (1 - _HORIZON) * even**3


def _blended(plain: Array, strength: Array) -> Array:
    """Quantiles that give half the rays the plain distribution, and half one that follows an antenna's strength."""
    if not strength.any():
        return plain
    bounds, even = np.linspace(plain[0], plain[-1], len(strength) + 1), np.linspace(0, 1, len(plain))
    usual = np.interp(bounds, plain, even)
    aimed = np.concatenate([[0], np.cumsum(strength * np.diff(usual))])
    return np.interp(even, (usual + aimed / aimed[-1]) / 2, bounds)


@lru_cache(maxsize=16)
def aim_of(antenna: Antenna) -> Aim:
    azimuths, elevations = np.linspace(-math.pi, math.pi, _QUANTILES + 1), _horizon_quantiles()
    if (uniform := antenna.uniform) is not None:
        return Aim(np.array(uniform, np.complex64).reshape(1, 1, 2), azimuths, elevations)
    pattern = antenna.field(sphere.even_grid(_COLUMNS, _ROWS)).reshape(_COLUMNS, _ROWS, 2).astype(np.complex64)
    gain = (np.abs(pattern) ** 2).sum(axis=2, dtype=float)
    return Aim(pattern, _blended(azimuths, gain.mean(axis=1)), _blended(elevations, gain.mean(axis=0)))


def _mixed(quantiles: Array, windows: list[tuple[float, float, float]], low: float, high: float) -> Array:
    """Quantiles from `low` to `high` that add to the usual rays so many more in each window (start, end, share)."""
    if not windows:
        return quantiles
    low, high, even = max(low, quantiles[0]), min(high, quantiles[-1]), np.linspace(0, 1, len(quantiles))
    knots = np.unique(np.clip(np.r_[quantiles, [end for window in windows for end in window[:2]]], low, high))
    so_far = np.interp(knots, quantiles, even)
    for start, end, share in windows:
        so_far += share * np.clip((knots - start) / (end - start), 0, 1)
    so_far -= so_far[0]
    return np.interp(even, so_far / so_far[-1], knots)


def _window(angles: Array, share: float) -> tuple[float, float, float]:
    pad = _MARGIN * float(np.ptp(angles)) + 1e-9
    return float(angles.min()) - pad, float(angles.max()) + pad, share


def mirror_images(box: Array, source: Array, faces: Array) -> list[Array]:
    """Of a small box [low or high, axis], in the nearest faces that reflect a ray from the source to its middle."""
    middle, size = box[:, :2].mean(axis=0) @ _AS_COMPLEX, math.dist(*box[:, :2])
    if size > _SMALL_AZIMUTH / 8 * abs(middle - source[:2] @ _AS_COMPLEX):
        return []
    starts, along = faces["x"] + 1j * faces["y"], faces["ux"] + 1j * faces["uy"]
    here, there = ((point - starts) / along for point in (source[:2] @ _AS_COMPLEX, middle))
    offsets = here.real + (there.real - here.real) * np.abs(here.imag) / (
        np.abs(here.imag) + np.abs(there.imag) + 1e-12
    )
    rows = np.flatnonzero((here.imag * there.imag > 0) & (offsets > 0) & (offsets < faces["length"]))
    rows = rows[np.argsort(np.abs(here[rows] - offsets[rows]), kind="stable")[:_MAX_IMAGES]]
    corners = np.array([[-size], [size]]) / 2
    return [
        np.c_[np.add(corners, (image.real, image.imag)), box[:, 2]]
        for image in starts[rows] + along[rows] * there[rows].conj()
    ]


def aimed_at(aim: Aim, source: Array, boxes: Sequence[tuple[Array, float]]) -> Aim:
    """With more rays towards each box [low or high, axis] that looks small, by its share beside the usual ones."""
    turns, rises, lowest, highest = [], [], 1.0, -1.0
    for box, share in boxes:
        low, high = box - source
        x, y = np.meshgrid(*np.array([low[:2], high[:2]]).T)
        near, far = math.hypot(*np.maximum(np.maximum(low, -high), 0)[:2]), float(np.hypot(x, y).max())
        if near == 0:
            lowest, highest = -1.0, 1.0
            continue
        towards = complex(x.mean(), y.mean())
        azimuths = np.angle((x + 1j * y) / towards) + np.angle(towards)
        if np.ptp(azimuths) < _SMALL_AZIMUTH:
            first, last, _ = _window(azimuths, share)
            # A window may lie across the seam at half a turn.
            turns += [(first + turn, last + turn, share) for turn in (-math.tau, 0, math.tau)]
        sines = np.sin(np.arctan2([[low[2]], [high[2]]], [near, far]))
        window = _window(sines, share)
        lowest, highest = min(lowest, window[0]), max(highest, window[1])
        if np.ptp(sines) < _SMALL_ELEVATION:
            rises.append(window)
    # A lane that misses everything would outweigh the others of its fan, and decide its roulette.
    elevations = _mixed(aim.elevations, rises, lowest, highest)
    return aim._replace(azimuths=_mixed(aim.azimuths, turns, -math.pi, math.pi), elevations=elevations)
