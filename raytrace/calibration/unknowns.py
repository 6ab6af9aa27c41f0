"""The numbers that a fit adjusts, what is believed of them beforehand, and the plan that they describe.

Each group of surfaces has three: the logarithms of factors on ε′ − 1 and on absorption, and one for the power that a
reflection loses to scattering. Each kind of clutter has one. All are zero at the prior's centre.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from raytrace import materials
from raytrace.calibration.groups import FURNISHING, SUFFIX, Grouping, Part, is_solid, is_unknown
from raytrace.kernels.jit import Array
from raytrace.materials import Layer, Material, Stack
from raytrace.materials.substances import conduction
from raytrace.plan import Clutter, Plan
from raytrace.units import SPEED_OF_LIGHT

DB = 10 / math.log(10)
"""Decibels in a factor of e in power."""

# Standard deviations of permittivity, absorption and scattering: for a named material, for an unknown group alone,
# and for all unknown groups together.
NAMED, UNKNOWN, TOGETHER = (0.4, 1.2, 1.0), (0.3, 0.7, 0.5), (0.4, 0.9, 0.8)
FITTINGS_DB = 1.0
"""A real wall has studs, pipes and shelves, which absorb about this much more than its substance."""
ROUGHNESS_RADIANS = 0.15
FURNISHING_DB_PER_M, FURNISHING_SPREAD, ZONE_SPREAD = 0.1, 1.0, 0.7


def wavenumber(frequency: float) -> float:
    return 2 * math.pi * frequency / SPEED_OF_LIGHT


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


class Unknowns:
    """The layout of the vector of unknowns for one plan, with materials referred to the lowest of `frequencies`."""

    def __init__(self, plan: Plan, frequencies: Collection[float], scattering: bool) -> None:
        self.grouping, self.scattering, self.frequency = Grouping(plan), scattering, min(frequencies)
        stacks = {
            part: materials.resolve(part.material, part.thickness, self.frequency, own=plan.materials)
            for part in self.grouping.parts
        }
        self.stacks = {part: stack for part, stack in stacks.items() if any(map(is_solid, stack.permittivity))}
        self.members: dict[str, list[Part]] = defaultdict(list)
        for part in self.stacks:
            self.members[part.group].append(part)
        self.first = {group: 3 * index for index, group in enumerate(self.members)}
        kinds = dict.fromkeys(zone.name for zone in self.grouping.clutter if self._usual_loss(zone))
        self.zones = {name: 3 * len(self.members) + index for index, name in enumerate(kinds)}
        self.count = 3 * len(self.members) + len(self.zones)
        self.dispersion = self.count if len(frequencies) > 1 else None
        """With several bands, one more unknown says how absorption grows with frequency."""
        self.count += self.dispersion is not None

        self.typical = {
            group: sorted(parts, key=lambda part: sum(self.stacks[part].thickness))[len(parts) // 2]
            for group, parts in self.members.items()
        }
        self.unknown = [group for group, part in self.typical.items() if is_unknown(part.material, plan)]
        self._fittings = {group: self._fittings_of(part) for group, part in self.typical.items()}
        self.names = self._names()

    @staticmethod
    def _usual_loss(zone: Clutter) -> float:
        return zone.loss_db_per_m or FURNISHING_DB_PER_M * (zone.name == FURNISHING)

    def _fittings_of(self, part: Part) -> float:
        """The ε″/√ε′ that absorbs FITTINGS_DB in a part's solid layers. A stated or fitted loss has it already."""
        own, stack = self.grouping.plan.materials.get(part.material), self.stacks[part]
        stated = own is not None and (own.loss_db is not None or part.material.endswith(SUFFIX))
        depth = sum(d for eta, d in zip(stack.permittivity, stack.thickness, strict=True) if is_solid(eta))
        return (0.01 if stated else FITTINGS_DB) / (DB * wavenumber(self.frequency) * depth)

    def _names(self) -> dict[Part, str]:
        """Parts of a group share a material if they are one layer of the same substance."""
        names: dict[Part, str] = {}
        taken = {part.material for part in self.grouping.parts if part not in self.stacks}
        for group, parts in self.members.items():
            kinds: dict[object, str] = {}
            for part in parts:
                stack = self.stacks[part]
                key = stack.permittivity if len(stack.thickness) == 1 else part
                if key not in kinds:
                    options = (f"{group}{f' {n}' * (n > 1)}{SUFFIX}" for n in range(1, len(taken) + 2))
                    kinds[key] = next(name for name in options if name not in taken)
                    taken.add(kinds[key])
                names[part] = kinds[key]
        return names

    def prior_covariance(self) -> Array:
        covariance = np.eye(self.count)
        for group, first in self.first.items():
            rows = first + np.arange(3)
            covariance[rows, rows] = np.square(UNKNOWN if group in self.unknown else NAMED)
        for quality, spread in enumerate(TOGETHER):
            rows = np.array([self.first[group] + quality for group in self.unknown], int)
            covariance[np.ix_(rows, rows)] += spread**2
        for name, row in self.zones.items():
            covariance[row, row] = (FURNISHING_SPREAD if name == FURNISHING else ZONE_SPREAD) ** 2
        return covariance

    def _dielectric_share(self, values: Array) -> float:
        """Of absorption, the share that grows with frequency. The rest is conduction, which does not."""
        return 0.0 if self.dispersion is None else 1 / (1 + math.exp(-values[self.dispersion]))

    def stack(self, part: Part, values: Array, frequency: float) -> Stack:
        """A part as the unknowns have it."""
        stock, first, share = self.stacks[part], self.first[part.group], self._dielectric_share(values)
        denser, lossier, rougher = np.exp(values[first : first + 3]).tolist()
        lossier *= share + (1 - share) * self.frequency / frequency

        def adjusted(eta: complex) -> complex:
            real = 1 + (eta.real - 1) * denser
            return complex(real, (eta.imag / math.sqrt(eta.real) - self._fittings[part.group]) * lossier * real**0.5)

        layers = tuple(adjusted(eta) if is_solid(eta) else eta for eta in stock.permittivity)
        if self.scattering:
            usual = min(max(stock.scattering, 0.05), 0.95)
            surface = {"scattering": usual * rougher / (usual * rougher + 1 - usual)}
        else:
            usual = stock.roughness or ROUGHNESS_RADIANS / wavenumber(self.frequency)
            surface = {"roughness": min(usual * rougher, 0.5)}
        return replace(stock, permittivity=layers, frequency=frequency, **surface)  # type: ignore[arg-type]

    def clutter_loss(self, zone: Clutter, values: Array) -> float:
        """In dB a metre."""
        return self._usual_loss(zone) * math.exp(values[self.zones[zone.name]]) if zone.name in self.zones else 0.0

    def _substance(self, eta: complex, share: float) -> Material:
        lossy = _rounded(eta.imag * share)
        conductivity = _rounded(eta.imag * (1 - share) / conduction(1.0, self.frequency).imag)
        return Material(permittivity=complex(_rounded(eta.real), lossy), conductivity=abs(conductivity))

    def _materials(self, part: Part, values: Array) -> dict[str, Material]:
        """A part's material, after those of its layers."""
        name, stack, share = self.names[part], self.stack(part, values, self.frequency), self._dielectric_share(values)
        substances = [self._substance(eta, share * is_solid(eta)) for eta in stack.permittivity]
        own: dict[str, Material] = {}
        if len(substances) == 1:
            usual = materials.usual_thickness(part.material, self.grouping.plan.materials)
            whole = replace(substances[0], thickness=usual)
        else:
            labels = {material: f"{name} layer {n}" for n, material in enumerate(dict.fromkeys(substances), 1)}
            own = {label: material for material, label in labels.items()}
            whole = Material(layers=tuple(map(Layer, map(labels.__getitem__, substances), stack.thickness)))
        own[name] = replace(
            whole,
            roughness=_rounded(stack.roughness),
            scattering=_rounded(stack.scattering),
            scattering_lobe=stack.scattering_lobe,
            cross_polarization=stack.cross_polarization,
        )
        return own

    def plan(self, values: Array, untouched: Collection[str] = ()) -> Plan:
        """The plan that the unknowns describe. Groups that are `untouched` keep the materials that they had."""
        original = self.grouping.plan
        names = {part: name for part, name in self.names.items() if part.group not in untouched}
        own = dict(original.materials)
        for part in names:
            own |= self._materials(part, values)
        walls, slabs = self.grouping.renamed(names)
        zones = tuple(replace(z, loss_db_per_m=_rounded(self.clutter_loss(z, values))) for z in self.grouping.clutter)
        return replace(original, walls=walls, slabs=slabs, materials=own, clutter=zones)
