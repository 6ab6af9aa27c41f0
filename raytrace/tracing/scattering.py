"""The scattered paths of links: specular paths from each end to the tiles of the plan, joined there.

Diffuse power is spread over far too many paths to list. A seeded sample of them stands for all, each with the area of
those that it replaces, so the expected power at every delay is exact. A path scatters once.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import EVENT, PATH, SLAB_TRANSMISSION, TURN, WALL_TRANSMISSION, Limits, Rays
from raytrace.tracing.links import Depth
from raytrace.tracing.medium import Medium
from raytrace.tracing.rays import empty_rays, fields_of, joined, ranges
from raytrace.tracing.specular import as_receivers, find_matches, specular_rays
from raytrace.tracing.tiles import make_tiles, solid_angles
from raytrace.tracing.trees import GrowingTree, Source, storey_of

_TILES_A_LINK, _PATHS_A_LINK, _LIGHTS_A_TILE = 800, 600, 4
_BEAMS_DB, _PATHS_DB = 12.0, 24.0
"""How far below the strongest at a tile the halves of a path are followed."""


class _Halves(NamedTuple):
    """Paths from an antenna to the fronts of tiles, in order of tile. `towards` looks out from the tile."""

    rays: Rays
    rows: Array
    tile: Array
    towards: Array
    power: Array
    """The share of the antenna's power that lands on the tile, times 4π."""
    boost: Array
    """What turns the inverse square law at the tile's middle into its mean over the tile."""
    transmissions: Array


def _thinned(weights: Array, count: int, generator: np.random.Generator) -> tuple[Array, Array]:
    """A systematic sample of about `count` entries, with each one's chance of being in it."""
    if np.count_nonzero(weights) <= count:
        return np.flatnonzero(weights), np.ones(np.count_nonzero(weights))
    chances = np.minimum(weights * (count / weights.sum()), 1)
    for _ in range(3):
        chances = np.minimum(chances * (count / chances.sum()), 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + generator.random()), prepend=0) > 0)
    return kept, chances[kept]


class ScatteredRays:
    """Finds them for one receiver at a time."""

    def __init__(self, medium: Medium, source: Source, limits: Limits, seed: int, tile: float | None) -> None:
        geometry, left = medium.building.geometry, limits.interactions - 1
        self.medium, self.source, self.seed = medium, source._replace(rays=0), seed
        self.limits = Limits(left, min(limits.reflections, left), min(limits.transmissions, left))
        finishes = medium.media.finishes
        self.tiles = make_tiles(geometry, (finishes["scattering"] > 0) | (finishes["roughness"] > 0), tile)
        self._lit: dict[int, _Halves] = {}
        self._lock = threading.Lock()

    def _halves(self, source: Source, storey: int, numbers: Array, floor: float = 0.0) -> _Halves:
        medium, points = self.medium, self.tiles["point"][numbers]
        tree = GrowingTree(medium, source, storey, self.limits, 10 ** (-_BEAMS_DB / 10), anywhere=True).down_to(
            max(floor, 1e-21)
        )
        matches, strongest = find_matches(medium, tree, self.limits, as_receivers(points, 0.0)), np.zeros(len(points))
        beams, ends = tree.beams.take(matches["beam"]), points[matches["receiver"]]
        square = (ends[:, 0] - beams["x"]) ** 2 + (ends[:, 1] - beams["y"]) ** 2 + (ends[:, 2] - source.point[2]) ** 2
        np.maximum.at(strongest, matches["receiver"], beams["power"] / (square + 4))
        # Beams give the power of their best storey, so tiles on another are followed down by the floors between.
        floors = np.abs(storey_of(medium, points[:, 2]) - storey_of(medium, source.point[2]))
        least = np.maximum(strongest * 10 ** (-_PATHS_DB / 10 - 1.5 * floors), 1e-21)
        rays = specular_rays(medium, source, tree, self.limits, as_receivers(points, least))

        jones, towards = fields_of(medium, source.point, points, rays)
        tile = numbers[rays.paths["receiver"]]
        facing = np.einsum("ij,ij->i", towards, self.tiles["normal"][tile])
        rows = np.flatnonzero(facing > 1e-9)
        tiles, length = self.tiles.take(tile[rows]), rays.paths["length"][rows]
        angle = solid_angles(tiles, towards[rows], length)
        passed = (np.abs(jones[rows]) ** 2 @ [source.vertical, 1 - source.vertical]).sum(axis=1)
        passed *= (4 * math.pi * length / medium.wavelength) ** 2
        crossed = np.r_[
            0, np.cumsum((rays.events["kind"] == WALL_TRANSMISSION) | (rays.events["kind"] == SLAB_TRANSMISSION))
        ]
        first, count = rays.paths["event"][rows], rays.paths["events"][rows]
        boost = angle * length**2 / (facing[rows] * tiles["size"].prod(axis=1))
        return _Halves(
            rays, rows, tile[rows], towards[rows], passed * angle, boost, crossed[first + count] - crossed[first]
        )

    def _illumination(self, storey: int) -> _Halves:
        """The transmitter's halves, thinned to a few a tile."""
        with self._lock:
            if storey not in self._lit:
                lit = self._halves(self.source, storey, np.arange(len(self.tiles)))
                share = lit.power / np.maximum(np.bincount(lit.tile, lit.power), 1e-300)[lit.tile]
                chance = np.minimum(_LIGHTS_A_TILE * share, 1)
                kept = np.random.default_rng([self.seed, 1]).random(len(chance)) < chance
                rows, tile, towards, power, boost, crossed = (array[kept] for array in lit[1:])
                self._lit[storey] = _Halves(
                    lit.rays, rows, tile, towards, power / chance[kept], boost / chance[kept], crossed
                )
        return self._lit[storey]

    def _joined(self, lit: _Halves, seen: _Halves, a: Array, b: Array, weights: Array, phases: Array) -> Rays:
        before, after, tiles = (
            lit.rays.paths.take(lit.rows[a]),
            seen.rays.paths.take(seen.rows[b]),
            self.tiles.take(lit.tile[a]),
        )
        paths, turns, middles = np.empty(len(a), PATH), np.empty(len(a), TURN), np.empty(len(a), EVENT)
        paths[...] = before
        paths["events"] += 1 + after["events"]
        paths["length"] += after["length"]
        paths["receiver"], paths["turn"], paths["event"] = (
            0,
            np.arange(len(a)),
            np.cumsum(paths["events"]) - paths["events"],
        )
        (turns["x"], turns["y"], turns["z"]), (turns["kx"], turns["ky"], turns["kz"]) = (
            tiles["point"].T,
            seen.towards[b].T,
        )
        turns["distance"], turns["phase"] = before["length"], phases
        turns["area"] = tiles["size"].prod(axis=1) * lit.boost[a] * seen.boost[b] * weights
        for name in ("surface", "finish", "kind"):
            middles[name] = tiles[name]
        # The receiver's half was traced from the receiver, so its events go in backward.
        backward = -ranges(1 - after["event"] - after["events"], after["events"])
        forward = ranges(before["event"], before["events"])
        pool = joined([lit.rays.events.take(forward), middles, seen.rays.events.take(backward)])
        middle = paths["event"] + before["events"]
        events = np.empty(len(pool), EVENT)
        events[np.r_[ranges(paths["event"], before["events"]), middle, ranges(middle + 1, after["events"])]] = pool
        return Rays(paths, events, turns)

    def __call__(self, receivers: Array, depth: Depth | None) -> Rays:
        if not len(self.tiles):
            return empty_rays()
        point, generator = np.array(receivers[["x", "y", "z"]][0].tolist()), np.random.default_rng([self.seed, 2])
        own, storey = storey_of(self.medium, np.array([self.source.point[2], point[2]])).tolist()
        lit = self._illumination(storey)

        # Try bright tiles and near ones alike: what lies between a tile and the receiver is not known yet.
        brightness = np.bincount(lit.tile, lit.power, len(self.tiles))
        nearness = (brightness > 0) / (((self.tiles["point"] - point) ** 2).sum(axis=1) + 1)
        if not nearness.any():
            return empty_rays()
        worth = brightness * nearness
        numbers, chances = _thinned(
            worth / worth.sum() + nearness**1.5 / (nearness**1.5).sum(), _TILES_A_LINK, generator
        )
        seen = self._halves(self.source._replace(point=point), own, numbers, float(receivers["floor"][0]))

        first = np.searchsorted(lit.tile, seen.tile)
        count = np.searchsorted(lit.tile, seen.tile, "right") - first
        a, b = ranges(first, count), np.repeat(np.arange(len(count)), count)
        events = lit.rays.paths["events"][lit.rows[a]] + seen.rays.paths["events"][seen.rows[b]]
        crossed, weights = (
            lit.transmissions[a] + seen.transmissions[b],
            1 / chances[np.searchsorted(numbers, seen.tile[b])],
        )
        limits = self.limits
        allowed = (
            (events <= limits.interactions)
            & (crossed <= limits.transmissions)
            & (events - crossed <= limits.reflections)
        )
        area = self.tiles["size"].prod(axis=1)[seen.tile[b]]
        # The square root keeps late, weak paths in the sample, where they make the profile's tail.
        kept, chances = _thinned(
            np.sqrt(allowed * lit.power[a] * seen.power[b] * weights / area), _PATHS_A_LINK, generator
        )
        phases = generator.uniform(0, math.tau, len(self.tiles))[seen.tile[b[kept]]]
        return self._joined(lit, seen, a[kept], b[kept], weights[kept] / chances, phases)
