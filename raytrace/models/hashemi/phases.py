"""How the phases of paths change along a route (section IV-C). Results are (places, paths), in 0 to 2 pi.

Every chain starts from a uniform random phase.
"""

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models.free_space import wavelength
from raytrace.models.validity import Seed


def random_increment_phases(
    frequency: float, travelled: ArrayLike, paths: int, *, spread: float = np.pi, seed: Seed = 0
) -> np.ndarray:
    """Equation (18) with Gaussian steps whose standard deviation is spread * sqrt(step / wavelength) radians.

    The survey leaves that law open. The square root makes the result independent of how finely the route is sampled,
    and the default leaves a correlation of 0.08 after half a wavelength.
    """
    rng, travelled = np.random.default_rng(seed), route(travelled)
    start = rng.uniform(0, 2 * np.pi, int(checks.whole("paths", paths)))
    steps = np.diff(travelled, prepend=travelled[0]) / wavelength(frequency)
    sigma = checks.non_negative("spread", spread) * np.sqrt(steps)
    return (start + np.cumsum(sigma[:, None] * rng.normal(size=(len(steps), len(start))), axis=0)) % (2 * np.pi)


def plane_wave_phases(frequency: float, travelled: ArrayLike, angle_deg: ArrayLike, *, seed: Seed = 0) -> np.ndarray:
    """Equation (19): each path keeps its angle of arrival, measured from the direction of motion."""
    angle = np.radians(checks.finite("angle_deg", angle_deg)).ravel()
    return _from_lengths(frequency, -np.outer(route(travelled), np.cos(angle)), seed)


def scatterer_phases(frequency: float, points: ArrayLike, scatterers: ArrayLike, *, seed: Seed = 0) -> np.ndarray:
    """The one-hop model: each path comes from its own fixed scatterer. Both are rows of 2D or of 3D points."""
    points, scatterers = checks.finite("points", points), np.atleast_2d(checks.finite("scatterers", scatterers))
    if points.ndim != 2 or not len(points) or points.shape[1:] != scatterers.shape[1:]:
        raise InputError(
            f"points has shape {points.shape} and scatterers {scatterers.shape}. Give rows of equal length."
        )
    return _from_lengths(frequency, np.linalg.norm(points[:, None] - scatterers, axis=-1), seed)


def route(travelled: ArrayLike) -> np.ndarray:
    """Checked distances along a route."""
    travelled = np.atleast_1d(checks.finite("travelled", travelled))
    if travelled.ndim != 1 or not len(travelled) or (np.diff(travelled) < 0).any():
        raise InputError("travelled is not a route. Give the metres covered at each place, in order, as one list.")
    return travelled


def _from_lengths(frequency: float, length: np.ndarray, seed: Seed) -> np.ndarray:
    start = np.random.default_rng(seed).uniform(0, 2 * np.pi, length.shape[1])
    return (start - 2 * np.pi * (length - length[0]) / wavelength(frequency)) % (2 * np.pi)
