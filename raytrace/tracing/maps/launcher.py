"""One transmitter's map: rounds of launched rays, until the map's own estimate of its error is small enough.

A round is cut into pieces that depend on its size alone, and their sums are added in a fixed order, so the number of
threads never changes a result. Even and odd fans make two half maps, whose difference gives the error.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels import launch
from raytrace.kernels.beams import BOX
from raytrace.kernels.deposit import CELL, Grid
from raytrace.kernels.fans import SECTORS, emit
from raytrace.kernels.jit import Array
from raytrace.kernels.launch import GAP, SCORE, Roulette, World
from raytrace.kernels.tolerances import FAR
from raytrace.tracing.maps.aiming import aim_of, aimed_at, mirror_images
from raytrace.tracing.maps.cuts import shown_shares
from raytrace.tracing.maps.focus import Focus
from raytrace.tracing.maps.workspaces import BLOCK, NO_EDGES, first_fans, workspace
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import Progress, in_parallel, stop_if_cancelled

DEFAULT_ACCURACY_DB = 0.7
RANGE_DB = 70.0
"""The accuracy holds for cells within this of free space at 1 m, or within half of it of the best cell."""
MAX_STEPS = 1_000_000_000
"""Of a fan from one wall to the next, for one transmitter."""
MAX_FANS = 50_000_000

_PILOT_FANS, _FIRST_FANS, _MIN_STEPS = 32, 512, 60_000
_FANS_A_STRETCH = 0.2
"""Roulette aims to let this share of the launched fans leave each stretch of wall."""
_MIN_BOOST, _MAX_BOOST = 0.25, 32.0
_SECONDARY_WORK = 2.5
"""Steps of diffracted fans to aim for, for each step of the others."""
_STRETCH_AREA = 4.5
_THROUGH_FLOOR_BAND = 0.07
_FANS_A_PIECE, _SLICE = 200, 200_000
_CLOSED_SHARE, _MIN_THROUGH, _MIN_AROUND = 0.9, 0.003, 0.02
_FOR_THE_PLAN, _FOR_THE_AREA = 8.0, 1.0
"""Rays aimed at each from afar, for one that is not. From outside, only those that meet one or the other count."""
_FEW_CELLS = 16
"""Two half maps of no more cells than this may agree by chance."""
_SPREAD_GOAL = 0.085
"""For an error of 10% in a delay spread that is asked for, since two halves both miss the rarest late rays."""
_MIN_SPREAD = 0.1
"""Metres, under which a spread of lengths is not worth resolving."""
_BLIND_STEPS = 3_000_000
"""How long a map goes on when no ray has reached any cell."""
_NO_PATTERN = np.zeros((0, 0, 2), np.complex64)


class Map(NamedTuple):
    gain: Array
    length_spread: Array
    error_db: float
    lost_share: float
    """Of the radiated power, in rays that were still strong at the limit on their number of walls."""
    steps: int


class _Sums(NamedTuple):
    cells: Array
    roulette: Roulette
    steps: int
    primary_steps: int
    abandoned: float


@dataclass(frozen=True)
class Launcher:
    """What all the transmitters of a map share."""

    medium: Medium
    grid: Grid
    antenna: Antenna | None
    diffractions: int
    scattering: bool
    accuracy_db: float
    seed: int
    spread_wanted: bool

    @cached_property
    def areas(self) -> Array:
        """Of the part of each cell that it shows."""
        return self.grid.cell**2 * shown_shares(self.grid.cuts)

    def targets(self, source: Array) -> list[tuple[Array, float]]:
        """The boxes [low or high, axis] of the map's band, its images and the plan, with the rays for each."""
        grid, building = self.grid, self.medium.building
        low = grid.x0, grid.y0, grid.height - grid.room_below
        high = grid.x0 + grid.columns * grid.cell, grid.y0 + grid.rows * grid.cell, grid.height + grid.room_above
        heights, boxes = building.storey_bounds[0][1:-1], [(np.array([low, high]), _FOR_THE_AREA)]
        images = mirror_images(boxes[0][0], source, building.geometry.faces)
        boxes += [(image, _FOR_THE_AREA / len(images)) for image in images]
        if len(heights):
            boxes.append((np.c_[building.bounds.reshape(2, 2), heights[[0, -1]]], _FOR_THE_PLAN))
        return boxes

    @cached_property
    def gaps(self) -> Array:
        building, target = self.medium.building, self.grid.gap
        heights = np.concatenate([[-FAR], building.heights, [FAR]])
        gaps = np.zeros(len(heights) - 1, GAP)
        gaps["bottom"], gaps["top"] = heights[:-1], heights[1:]
        # The rays that go far cross a floor at a slant, and lose more than its least. Where the floor leaves part of
        # the plan open, as between buildings, others go round it and lose nothing.
        through = self.medium.level_transmittance
        closed = building.areas >= _CLOSED_SHARE * np.prod(building.bounds[2:] - building.bounds[:2])
        passes = np.where(closed, np.maximum(through**1.6, _MIN_THROUGH), np.maximum(through, _MIN_AROUND))
        passes = np.where(building.divides_storeys, passes, 1.0)
        depth = np.concatenate([[0], np.cumsum(np.log(passes))])
        gaps["importance"] = np.maximum(np.exp(-np.abs(depth - depth[target])), 1e-12)
        return gaps

    @cached_property
    def has_edge(self) -> Array:
        return np.diff(self.medium.building.edges.starts) > 0

    def band(self, source_gap: int) -> Grid:
        """The grid with its band thinned, so that its blur stays well below the accuracy asked for.

        Through a floor, which wall a ray meets turns on its height, so the field changes much faster with height.
        """
        grid, between = self.grid, slice(*sorted((source_gap, self.grid.gap)))
        scale = math.sqrt(min(self.accuracy_db / DEFAULT_ACCURACY_DB, 1.0))
        most = _THROUGH_FLOOR_BAND if self.medium.building.divides_storeys[between].any() else math.inf
        thinnest, below, above = (min(room, most) * scale for room in (grid.thinnest, grid.room_below, grid.room_above))
        return grid._replace(thinnest=thinnest, room_below=below, room_above=above)

    def world(self, source: Array) -> World:
        medium, grid = self.medium, self.grid
        area = grid.x0, grid.y0, grid.x0 + grid.columns * grid.cell, grid.y0 + grid.rows * grid.cell
        corners = np.r_[medium.building.bounds, area, source[:2]].reshape(-1, 2)
        low, high = corners.min(axis=0) - 1, corners.max(axis=0) + 1
        pattern = _NO_PATTERN if self.antenna is None else aim_of(self.antenna).pattern
        extent = np.array([(*low, *high)], BOX)
        return World(medium.table, self.gaps, *medium.zones, medium.air_nepers, extent, pattern)


class _Piece:
    """Some fans of a round, with buffers of their own."""

    def __init__(self, launcher: Launcher, world: World, roulette: Roulette, boost: float) -> None:
        self.launcher, self.world, self.boost = launcher, world, boost
        self.roulette = roulette._replace(tally=np.zeros_like(roulette.expected), scores=np.zeros_like(roulette.scores))
        self.cells = np.zeros(launcher.grid.rows * launcher.grid.columns, CELL)
        self.steps, self.primary_steps, self.abandoned = 0, 0, 0.0

    def follow(self, fans: Array, generation: int, diffractions: int, scattering: bool) -> None:
        """Trace fans, and then whatever edges and rough surfaces send on from them."""
        launcher = self.launcher
        work = workspace(generation, scattering, launcher.has_edge if diffractions else NO_EDGES)
        geometry, done = launcher.medium.building.geometry, False
        while not done:
            stop_if_cancelled()
            done = launch.march(geometry, self.world, launcher.grid, self.roulette, fans, self.cells, work, _SLICE)
            if count := int(work.progress["impacts"][0]):
                from raytrace.tracing.maps.secondary import diffracted_fans, scattered_fans

                impacts, work.progress["impacts"] = work.impacts[:count], 0
                for more in (
                    diffracted_fans(launcher.medium, launcher.gaps, self.boost, impacts) if diffractions else ()
                ):
                    self.follow(more, generation + 1, diffractions - 1, False)
                for more in scattered_fans(launcher.medium, launcher.gaps, impacts) if scattering else ():
                    self.follow(more, generation + 1, 0, False)
        self.steps += int(work.progress["steps"][0])
        self.primary_steps += 0 if generation else int(work.progress["steps"][0])
        self.abandoned += float(work.progress["abandoned"][0])


class _Rounds:
    def __init__(self, launcher: Launcher, source: Array, antenna: Antenna) -> None:
        self.gap = int(np.searchsorted(launcher.medium.building.heights, source[2]))
        self.areas = launcher.areas
        self.launcher = launcher = replace(launcher, grid=launcher.band(self.gap))
        self.source, self.world = source, launcher.world(source)
        self.aim = aimed_at(aim_of(antenna), source, launcher.targets(source))
        grid = launcher.grid
        self.halves = np.zeros((2, grid.rows * grid.columns, 3))
        self.tally = np.zeros(launcher.medium.building.stretches)
        self.focus, self.steps, self.rounds = Focus(), 0, 0
        self.fans = 0.0
        """Earlier rounds, less well focused, count for fewer fans than they had."""
        self.steps_a_fan = 0.0
        self.abandoned, self.boost = 0.0, 1.0
        self.aperture = launcher.medium.wavelength**2 / (4 * math.pi)
        self.usual_least = self.aperture / (4 * math.pi) * 10 ** (-RANGE_DB / 10)
        self.least_gain = self.usual_least * float(launcher.gaps["importance"][self.gap])

    def _roulette(self, fans: int) -> Roulette:
        """Beyond the range where the accuracy holds, rays thin out gradually, so that the picture still fills in."""
        faint = self.least_gain / self.aperture * _STRETCH_AREA
        expected = self.tally / max(self.fans, 1)
        expected = np.maximum(expected, np.sqrt(expected * faint))
        gain = np.maximum(self.gain(), self.least_gain) if self.fans else np.ones(self.halves.shape[1])
        likely = gain * self.areas * (fans / self.aperture)
        floor = max(faint * 1e-4, 1e-28)
        return Roulette(
            expected * fans, expected, 1 / (_FANS_A_STRETCH * fans), floor, likely, np.zeros(SECTORS, SCORE)
        )

    def run(self, fans: int, progress: Progress | None = None, goal: float = 1.0) -> None:
        """Add a round. Progress is the share of `goal` that all the fans so far make."""
        launcher, roulette = self.launcher, self._roulette(fans)
        focus = self.focus.quantiles
        seed = np.random.SeedSequence([launcher.seed, self.rounds]).generate_state(1, np.uint64)[0]
        sectors = max(1, min(fans // (2 * _FANS_A_PIECE), 32, max(4, 2_000_000 // self.halves.shape[1])))

        def job(number: int) -> _Sums:
            sector, half = divmod(number, 2)
            piece = _Piece(launcher, self.world, roulette, self.boost)
            end = fans // 2 * (sector + 1) // sectors
            for start in range(fans // 2 * sector // sectors, end, BLOCK):
                block = first_fans(end - start)
                emit(self.source, self.gap, *self.aim, focus, seed, fans, 2 * start + half, 2, block)
                piece.follow(block, 0, launcher.diffractions, launcher.scattering)
            return _Sums(piece.cells, piece.roulette, piece.steps, piece.primary_steps, piece.abandoned)

        steps_before, primary, scores = self.steps, 0, roulette.scores.view(float).copy()
        for number, sums in enumerate(in_parallel(job, range(2 * sectors))):
            self.halves[number % 2] += sums.cells.view(float).reshape(-1, 3)
            self.tally += sums.roulette.tally
            primary += sums.primary_steps
            scores += sums.roulette.scores.view(float)
            self.steps, self.abandoned = self.steps + sums.steps, self.abandoned + sums.abandoned
            if progress:
                progress(min((self.fans + fans * (number + 1) / (2 * sectors)) / goal, 1.0))
        self.fans, self.rounds = self.fans + fans, self.rounds + 1
        # Where few rays find an edge, each may spawn more at little cost.
        secondary = self.steps - steps_before - primary
        wanted = self.boost * min(_SECONDARY_WORK * primary / (secondary + 1), 4)
        self.boost = min(max(wanted, _MIN_BOOST), _MAX_BOOST)
        best = self.gain().max()
        self.least_gain = min(self.usual_least, best * 10 ** (-RANGE_DB / 20)) if best > 0 else self.least_gain / 100
        self.steps_a_fan, self.latest = (self.steps - steps_before) / fans, (scores.view(SCORE), fans)

    def refocus(self) -> None:
        """Aim later rounds by the scores of the last, and mark down the rounds so far."""
        worth = self.focus.learn(*self.latest)
        self.halves *= worth
        self.tally *= worth
        self.fans, self.abandoned = self.fans * worth, self.abandoned * worth

    def gain(self) -> Array:
        return (self.halves[0, :, 0] + self.halves[1, :, 0]) * (self.aperture / self.fans) / self.areas

    def error_db(self) -> float:
        """Infinite until a ray has reached some cell."""
        even, odd = self.halves[:, self.gain() > self.least_gain, 0]
        if not len(even):
            return math.inf
        variance = float(np.mean(((even - odd) / (even + odd)) ** 2))
        if self.halves.shape[1] <= _FEW_CELLS:
            scores, fans = self.latest
            variance = max(variance, float(scores["variance"].sum()) * min(fans / self.fans, 1.0) / len(even))
        return 10 / math.log(10) * math.sqrt(variance)

    def spread_error(self) -> float:
        """The relative error of the cells' delay spreads."""
        even, odd = (_length_spread(half) for half in self.halves[:, self.gain() > self.least_gain])
        differences = np.nan_to_num((even - odd) / (even + odd + 2 * _MIN_SPREAD), nan=1.0)
        return math.sqrt(np.mean(differences**2)) if len(even) else 0.0


def _length_spread(sums: Array) -> Array:
    power, length, square = sums.T
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.maximum(square / power - (length / power) ** 2, 0))


def _hold_near_field(gain: Array, launcher: Launcher, source: Array, antenna: Antenna) -> None:
    """As for links, no cell within λ/2π of the transmitter gains more than that distance does."""
    grid, reach = launcher.grid, launcher.medium.wavelength / (2 * math.pi)
    if abs(grid.height - source[2]) < reach:
        x, y = (
            start + (np.arange(count) + 0.5) * grid.cell
            for start, count in ((grid.x0, grid.columns), (grid.y0, grid.rows))
        )
        near = np.hypot(x - source[0], y[:, None] - source[1]) < reach
        ends = [aim_of(end).pattern for end in (antenna, launcher.antenna) if end is not None]
        most = math.prod(float((np.abs(pattern) ** 2).sum(axis=2).max()) for pattern in ends) / 4
        gain[near] = np.minimum(gain[near], most)


def trace_map(launcher: Launcher, source: Array, antenna: Antenna, progress: Progress | None) -> Map:
    rounds = _Rounds(launcher, source, antenna)
    rounds.run(_PILOT_FANS)
    # A draft, as while a transmitter is dragged, skips most of the least work.
    draft = min(DEFAULT_ACCURACY_DB / launcher.accuracy_db, 1.0)
    rounds.run(2 * math.ceil(_FIRST_FANS * draft / 2))
    while True:
        error, steps_a_fan = rounds.error_db(), rounds.steps_a_fan
        # A small plan costs little, so it gets more than was asked.
        least = (_MIN_STEPS * draft**2 - rounds.steps) / steps_a_fan
        affordable = (MAX_STEPS - rounds.steps) / steps_a_fan
        affordable = min(affordable, MAX_FANS - rounds.fans)
        shortfall = error / launcher.accuracy_db
        if launcher.spread_wanted:
            shortfall = max(
                shortfall, rounds.spread_error() / _SPREAD_GOAL * DEFAULT_ACCURACY_DB / launcher.accuracy_db
            )
        if error == math.inf:
            shortfall, affordable = 3.0, min(affordable, (_BLIND_STEPS * draft**2 - rounds.steps) / steps_a_fan)
        if (shortfall <= 1 and least <= 0) or affordable < rounds.fans / 8:
            break
        rounds.refocus()
        # The lattice makes the error fall somewhat faster than with random rays.
        wanted = 1.1 * rounds.fans * shortfall**1.8
        goal = rounds.fans + min(max(wanted - rounds.fans, 1.1 * least, rounds.fans / 8, 256), affordable)
        fans = min(goal - rounds.fans, 8 * rounds.fans)
        rounds.run(2 * math.ceil(fans / 2), progress, goal)

    spread = _length_spread(rounds.halves.sum(axis=0))
    shape = launcher.grid.rows, launcher.grid.columns
    gain = rounds.gain().reshape(shape)
    _hold_near_field(gain, launcher, source, antenna)
    return Map(gain, spread.reshape(shape), error, rounds.abandoned / rounds.fans, rounds.steps)
