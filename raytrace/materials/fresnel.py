"""Reflection and transmission of plane waves, at one surface and through layers."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError
from raytrace.materials.substances import checked_frequencies
from raytrace.units import SPEED_OF_LIGHT

Complexes = NDArray[np.complex128]
_GRAZING_COSINE = 1e-9  # keeps 0/0 out of air at exactly grazing incidence


class Coefficients(NamedTuple):
    """Amplitude ratios. TE has its electric field normal to the plane of incidence, and TM in it."""

    reflection_te: Complexes
    reflection_tm: Complexes
    transmission_te: Complexes
    transmission_tm: Complexes


def _radians(angle_deg: ArrayLike, what: str) -> NDArray[np.float64]:
    angle = np.asarray(angle_deg, float)
    if not np.all((angle >= 0) & (angle <= 90)):
        raise InputError(f"{what} must be from 0 to 90 degrees.")
    return np.radians(angle)


def _normal_index(permittivity: ArrayLike, cosine: Any) -> Complexes:
    """√(η − sin²θ), with θ from the normal, on the branch that decays into the medium."""
    eta = np.asarray(permittivity, complex)
    if not np.all(np.isfinite(eta) & (eta.imag <= 0) & (eta != 0)):
        raise InputError("A permittivity must be finite and not zero, with its loss negative, as in 6.5-0.43j.")
    root = np.sqrt(eta - 1 + cosine**2)
    return np.where(root.imag > 0, -root, root)


def reflection_normal(permittivity: ArrayLike, grazing_deg: ArrayLike) -> Complexes:
    """P.1238 equation (5a): R_N, for a field normal to the reflection plane. The angle is from the surface."""
    sine = np.maximum(np.sin(_radians(grazing_deg, "grazing_deg")), _GRAZING_COSINE)
    root = _normal_index(permittivity, sine)
    return (sine - root) / (sine + root)


def reflection_parallel(permittivity: ArrayLike, grazing_deg: ArrayLike) -> Complexes:
    """P.1238 equation (5b): R_P, for a field in the reflection plane. The angle is from the surface."""
    sine = np.maximum(np.sin(_radians(grazing_deg, "grazing_deg")), _GRAZING_COSINE)
    root = _normal_index(permittivity, sine) / np.asarray(permittivity, complex)
    return (sine - root) / (sine + root)


def reflection_circular(permittivity: ArrayLike, grazing_deg: ArrayLike) -> Complexes:
    """P.1238 equation (5c): R_C, the part of a circular wave that keeps its hand. The angle is from the surface."""
    return (reflection_normal(permittivity, grazing_deg) + reflection_parallel(permittivity, grazing_deg)) / 2


def slab_coefficients(
    permittivity: ArrayLike, thickness: ArrayLike, frequency: ArrayLike, incidence_deg: ArrayLike = 0.0
) -> Coefficients:
    """R and T of layers in air, met in the order given, with every internal reflection (P.2040 section 2.2).

    `permittivity` and `thickness` have one entry a layer. `frequency` and `incidence_deg` (from the normal)
    broadcast. R refers to the front face. T is the insertion coefficient, so a slab of air gives 1.
    """
    etas, depths = np.atleast_1d(np.asarray(permittivity, complex)), np.atleast_1d(np.asarray(thickness, float))
    if len(etas) != len(depths) or not np.all(np.isfinite(depths) & (depths >= 0)):
        raise InputError(f"Give one thickness of 0 m or more for each of the {len(etas)} permittivities.")
    wavenumber = 2 * np.pi * checked_frequencies(frequency) / SPEED_OF_LIGHT
    cosine = np.maximum(np.cos(_radians(incidence_deg, "incidence_deg")), _GRAZING_COSINE)
    indices = [_normal_index(eta, cosine) for eta in etas]
    crossings = [np.exp(-1j * wavenumber * depth * index) for depth, index in zip(depths, indices, strict=True)]
    r_te, t_te = _cascade([cosine, *indices, cosine], crossings)
    r_tm, t_tm = _cascade([cosine, *(index / eta for index, eta in zip(indices, etas, strict=True)), cosine], crossings)
    displaced_air = np.exp(1j * wavenumber * depths.sum(axis=0) * cosine)
    return Coefficients(r_te, r_tm, t_te * displaced_air, t_tm * displaced_air)


def _cascade(admittances: list[Any], crossings: list[Any]) -> tuple[Complexes, Complexes]:
    """Work from the back face to the front, so that no term grows and metal cannot overflow."""
    *faces, reflection = [(a - b) / (a + b) for a, b in pairwise(admittances)]
    transmission = 1 + reflection
    for face, crossing in zip(reversed(faces), reversed(crossings), strict=True):
        echo = reflection * crossing**2
        transmission = transmission * (1 + face) * crossing / (1 + face * echo)
        reflection = (face + echo) / (1 + face * echo)
    return reflection, transmission
