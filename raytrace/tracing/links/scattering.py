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
from raytrace.tracing.links.rays import fields_of, joined, ranges
from raytrace.tracing.links.search import Depth
from raytrace.tracing.links.specular import as_receivers, find_matches, specular_rays
from raytrace.tracing.links.tiles import make_tiles, solid_angles
from raytrace.tracing.links.trees import Beams, GrowingTree, Source, storey_of
from raytrace.tracing.medium import Medium

_TILES_A_LINK, _ROUTES_A_LINK, _PATHS_A_LINK, _LIGHTS_A_TILE = 400, 450, 600, 4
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


class _Candidates(NamedTuple):
    """The beams that hold some tiles, in order of tile, with the least power that counts and the likely power."""

    tree: Beams
    matches: Array
    tile: Array
    least: Array
    power: Array


class _Bright(NamedTuple):
    """The tiles that the transmitter lights, with their middles as (3, n) and the power that lands on each."""

    numbers: Array
    points: Array
    power: Array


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
        self.phases = np.random.default_rng([seed, 3]).uniform(0, math.tau, len(self.tiles))
        self.areas = self.tiles["size"].prod(axis=1)
        self._lit: dict[int, tuple[_Halves, _Bright]] = {}
        self._lock = threading.Lock()

    def _candidates(self, source: Source, storey: int, numbers: Array, floor: float) -> _Candidates:
        medium, points = self.medium, self.tiles["point"][numbers]
        growing = GrowingTree(medium, source, storey, self.limits, 10 ** (-_BEAMS_DB / 10), anywhere=True)
        tree = growing.down_to(max(floor, 1e-21))
        matches, strongest = find_matches(medium, tree, self.limits, as_receivers(points, 0.0)), np.zeros(len(points))
        which = matches["receiver"]
        ends, (x, y, power) = points[which], (tree.beams[name][matches["beam"]] for name in ("x", "y", "power"))
        square = (ends[:, 0] - x) ** 2 + (ends[:, 1] - y) ** 2 + (ends[:, 2] - source.point[2]) ** 2
        np.maximum.at(strongest, which, power / (square + 4))
        # Beams give the power of their best storey, so tiles on another are followed down by the floors between.
        floors = np.abs(storey_of(medium, points[:, 2]) - storey_of(medium, source.point[2]))
        least = np.maximum(strongest * 10 ** (-_PATHS_DB / 10 - 1.5 * floors), 1e-21)[which]
        rows = np.flatnonzero(power >= least * square)
        rows = rows[np.argsort(which[rows], kind="stable")]
        return _Candidates(tree, matches.take(rows), numbers[which[rows]], least[rows], (power / (square + 1))[rows])

    def _halves(self, source: Source, found: _Candidates, kept: Array, chances: Array) -> _Halves:
        """Solve some candidates, each of which stands for those that its chance left out."""
        medium, matches, points = self.medium, found.matches.take(kept), self.tiles["point"][found.tile[kept]]
        matches["receiver"] = np.arange(len(kept))
        rays = specular_rays(medium, source, found.tree, self.limits, as_receivers(points, found.least[kept]), matches)

        jones, towards = fields_of(medium, source.point, points, rays)
        tile = found.tile[kept][rays.paths["receiver"]]
        facing = np.einsum("ij,ij->i", towards, self.tiles["normal"][tile])
        rows = np.flatnonzero(facing > 1e-9)
        length = rays.paths["length"][rows]
        angle = solid_angles(self.tiles.take(tile[rows]), towards[rows], length) / chances[rays.paths["receiver"][rows]]
        shares = np.tile(np.repeat([source.vertical, 1 - source.vertical], 2), 2)
        passed = np.einsum("ij,j->i", jones.view(float).reshape(-1, 8) ** 2, shares)[rows]
        passed *= (4 * math.pi * length / medium.wavelength) ** 2
        crossed = np.r_[
            0, np.cumsum((rays.events["kind"] == WALL_TRANSMISSION) | (rays.events["kind"] == SLAB_TRANSMISSION))
        ]
        first, count = rays.paths["event"][rows], rays.paths["events"][rows]
        boost = angle * length**2 / (facing[rows] * self.areas[tile[rows]])
        return _Halves(
            rays, rows, tile[rows], towards[rows], passed * angle, boost, crossed[first + count] - crossed[first]
        )

    def _illumination(self, storey: int) -> tuple[_Halves, _Bright]:
        """The transmitter's halves, thinned to a few a tile."""
        with self._lock:
            if storey not in self._lit:
                found = self._candidates(self.source, storey, np.arange(len(self.tiles)), 0.0)
                lit = self._halves(self.source, found, np.arange(len(found.tile)), np.ones(len(found.tile)))
                share = lit.power / np.maximum(np.bincount(lit.tile, lit.power), 1e-300)[lit.tile]
                chance = np.minimum(_LIGHTS_A_TILE * share, 1)
                kept = np.random.default_rng([self.seed, 1]).random(len(chance)) < chance
                rows, tile, towards, power, boost, crossed = (array[kept] for array in lit[1:])
                lit = _Halves(lit.rays, rows, tile, towards, power / chance[kept], boost / chance[kept], crossed)
                brightness = np.bincount(lit.tile, lit.power)
                numbers = np.flatnonzero(brightness)
                self._lit[storey] = lit, _Bright(numbers, self.tiles["point"][numbers].T.copy(), brightness[numbers])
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
        turns["area"] = self.areas[lit.tile[a]] * lit.boost[a] * seen.boost[b] * weights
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

    def __call__(self, receivers: Array, depth: Depth | None) -> list[Rays]:
        if not len(self.tiles):
            return []
        point, generator = np.array(receivers[["x", "y", "z"]][0].tolist()), np.random.default_rng([self.seed, 2])
        own, storey = storey_of(self.medium, np.array([self.source.point[2], point[2]])).tolist()
        lit, bright = self._illumination(storey)
        if not len(bright.numbers):
            return []

        # Try bright tiles and near ones alike: what lies between a tile and the receiver is not known yet.
        nearness = 1 / (((bright.points - point[:, None]) ** 2).sum(axis=0) + 1)
        worth, nearest = bright.power * nearness, nearness * np.sqrt(nearness)
        chosen, chances = _thinned(worth / worth.sum() + nearest / nearest.sum(), _TILES_A_LINK, generator)
        numbers = bright.numbers[chosen]
        listener = self.source._replace(point=point)
        found = self._candidates(listener, own, numbers, float(receivers["floor"][0]))
        likely = found.power * (bright.power[chosen] / chances)[np.searchsorted(numbers, found.tile)]
        seen = self._halves(listener, found, *_thinned(np.sqrt(likely), _ROUTES_A_LINK, generator))

        among = np.searchsorted(numbers, seen.tile)
        first, last = (np.searchsorted(lit.tile, numbers, side)[among] for side in ("left", "right"))
        count = last - first
        a, b = ranges(first, count), np.repeat(np.arange(len(count)), count)
        events = lit.rays.paths["events"][lit.rows[a]] + seen.rays.paths["events"][seen.rows[b]]
        crossed, weights = (
            lit.transmissions[a] + seen.transmissions[b],
            1 / chances[among[b]],
        )
        limits = self.limits
        allowed = (
            (events <= limits.interactions)
            & (crossed <= limits.transmissions)
            & (events - crossed <= limits.reflections)
        )
        area = self.areas[seen.tile[b]]
        # The square root keeps late, weak paths in the sample, where they make the profile's tail.
        kept, chances = _thinned(
            np.sqrt(allowed * lit.power[a] * seen.power[b] * weights / area), _PATHS_A_LINK, generator
        )
        phases = self.phases[seen.tile[b[kept]]]
        return [self._joined(lit, seen, a[kept], b[kept], weights[kept] / chances, phases)]
