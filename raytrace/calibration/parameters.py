"""A solution in the terms that an engineer uses, each with its uncertainty."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from raytrace.calibration.groups import is_solid
from raytrace.calibration.solver import Solution
from raytrace.calibration.unknowns import Unknowns
from raytrace.kernels.jit import Array
from raytrace.materials.substances import conduction

_STEP = 1e-4
_OF_THE_BULK = ("loss_db", "permittivity", "conductivity")
_LEARNED = 0.8
"""The survey has told something of a value if it has narrowed the prior's deviation to this share."""


@dataclass(frozen=True)
class Parameter:
    """A fitted value and its standard deviation. If it is not `measured`, both come mostly from the prior."""

    name: str
    """A group of surfaces, a kind of clutter, a transmitter, or "receiver"."""
    quantity: str
    """loss_db, permittivity, conductivity, roughness, scattering, loss_db_per_m, offset_db or noise_floor_dbm."""
    value: float
    sigma: float
    measured: bool = True


def _physical(unknowns: Unknowns, values: Array) -> dict[tuple[str, str], float]:
    """For each group: one crossing of its typical build-up, and that build-up's thickest solid layer."""
    found = {}
    for group, part in unknowns.typical.items():
        stack = unknowns.stack(part, values, unknowns.frequency)
        layers = [pair for pair in zip(stack.thickness, stack.permittivity, strict=True) if is_solid(pair[1])]
        eta = max(layers or [(0.0, stack.permittivity[0])], key=lambda pair: pair[0])[1]
        surface = "scattering" if unknowns.scattering else "roughness"
        found[group, "loss_db"] = -20 * math.log10(abs(stack.coefficients(0.0).transmission_te) + 1e-50)
        found[group, "permittivity"] = eta.real
        found[group, "conductivity"] = eta.imag / conduction(1.0, unknowns.frequency).imag
        found[group, surface] = getattr(stack, surface)
    for zone in reversed(unknowns.grouping.clutter):
        if zone.name in unknowns.zones:
            found[zone.name, "loss_db_per_m"] = unknowns.clutter_loss(zone, values)
    return found


def parameters_of(
    unknowns: Unknowns, solution: Solution, untouched: Collection[str], crossed: Collection[str]
) -> tuple[Parameter, ...]:
    count, covariance = unknowns.count, solution.covariance
    fitted = _physical(unknowns, solution.values)
    moved = [list(_physical(unknowns, solution.values + step).values()) for step in _STEP * np.eye(count)]
    slopes = (np.reshape(moved, (count, len(fitted))) - list(fitted.values())) / _STEP
    after, before = (
        np.sqrt(((matrix @ slopes) * slopes).sum(axis=0))
        for matrix in (covariance[:count, :count], unknowns.prior_covariance())
    )
    # Reflections swing with a wall's resonances, so they fit many substances, each with a misleadingly narrow peak.
    guessed = [quantity in _OF_THE_BULK and name not in crossed for name, quantity in fitted]
    after = np.where(guessed, np.maximum(after, before), after)
    parameters = [
        Parameter(name, quantity, float(value), float(sigma), bool(sigma < _LEARNED * prior))
        for ((name, quantity), value), sigma, prior in zip(fitted.items(), after, before, strict=True)
        if name not in untouched
    ]
    for row, (name, offset) in enumerate(solution.offsets_db.items(), count + 2):
        both = np.ix_([count + 1, row], [count + 1, row])
        parameters.append(Parameter(name, "offset_db", offset, math.sqrt(max(covariance[both].sum(), 0))))
    if solution.has_floor:
        sigma = math.sqrt(covariance[count, count])
        parameters.append(Parameter("receiver", "noise_floor_dbm", solution.floor_dbm, sigma))
    return tuple(parameters)
