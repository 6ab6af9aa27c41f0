"""One transmitter's rounds of launched rays, and the map that they make so far.

A round is cut into pieces that depend on its size alone, and their sums are added in a fixed order, so the number of
threads never changes a result. Even and odd fans make two half maps, whose difference gives the error.
"""

import math

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.deposit import CELL
from raytrace.kernels.fans import LANES, emit
from raytrace.kernels.jit import Array
from raytrace.kernels.launch import Roulette
from raytrace.kernels.smoothing import ESTIMATE, PIXEL, Canvas, smooth_power, smooth_spread
from raytrace.tracing.indexing import joined
from raytrace.tracing.maps.aiming import aim_of, aimed_at
from raytrace.tracing.maps.allocation import Allocation
from raytrace.tracing.maps.launcher import Launcher
from raytrace.tracing.maps.pieces import Piece, Room
from raytrace.tracing.maps.workspaces import BLOCK, first_fans
from raytrace.tracing.workers import Progress, in_parallel

RANGE_DB = 70.0
"""The accuracy holds for cells within this of free space at 1 m, or within half of it of the best cell."""

_STRETCH_AREA = 4.5
"""Square metres of a usual stretch of wall."""
_STRETCH_SHARE, _PILOT_RAYS = 0.08, 3.0
"""Until more is known, each stretch of wall sends on about this share of a round's fans; in the pilot, this many."""
_FAINTEST, _FAINTEST_PILOT = 1e-3, 0.03
"""Rays die out below this share of the power that gives a stretch the least gain; in the pilot, for each fan."""
_BOLDNESS = 10.0
"""How far a learned window may pass the usual one. More saves rays, but leaves stray bright ones."""
_PILOT_WORTH, _MIN_WORTH = 0.2, 0.5
"""What a fan counts for: of the coarse pilot, and at least in any later round."""
_MARGIN = 4.0
"""A transmitter matters where it is within 6 dB of the gain to reach, which may be known only roughly."""
_LEGS_A_ROUND = 20_000
_STEPS_A_PIECE = 20_000
_STEPS_FOR_THREADS = 30_000
"""A smaller round is over before handing it out would pay."""
_MIN_SPREAD = 0.1
"""Metres, under which a spread of lengths is not worth resolving."""
_DB = 10 / math.log(10)


def _length_spread(sums: Array) -> Array:
    power, length, square = sums.T[:3]
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.maximum(square / power - (length / power) ** 2, 0))


class Rounds:
    """`to_reach` is the gain, in each cell, below which this transmitter matters little there."""

    def __init__(self, launcher: Launcher, source: Array, antenna: Antenna, to_reach: Array | float = 0.0) -> None:
        self.launcher, self.source, self.to_reach = launcher, source, to_reach
        self.gap = int(np.searchsorted(launcher.medium.building.heights, source[2]))
        self.grid, self.world = launcher.band(self.gap), launcher.world(source)
        self.aim = aimed_at(aim_of(antenna), source, launcher.targets(source))
        cells, stretches = self.grid.rows * self.grid.columns, launcher.medium.building.stretches
        self.allocation = Allocation(stretches, launcher.edges, self.aim.elevations)
        self.halves, self.variances = np.zeros((2, cells, 4)), np.zeros(cells * launcher.has_few_cells)
        self.tally, self.by_lane = np.zeros(stretches), np.zeros(LANES)
        self.legs: list[Array] = []
        self._canvas = Canvas(*(np.empty(cells * launcher.smooths, kind) for kind in (ESTIMATE, PIXEL, PIXEL)))
        self._per_area = 1 / (self.grid.cell**2 * launcher.neighbours.shown.astype(float))
        self.steps, self.rounds, self.steps_a_fan, self.abandoned = 0, 0, 0.0, 0.0
        self._rooms: list[Room] = []
        self.fans = 0.0
        """Earlier rounds, less well aimed, count for fewer fans than they had."""
        self.aperture = launcher.medium.wavelength**2 / (4 * math.pi)
        self.usual_least = self.aperture / (4 * math.pi) * 10 ** (-RANGE_DB / 10)
        self.usual_least = max(self.usual_least, float(np.min(to_reach)) / _MARGIN)
        self.least_gain = self.usual_least * float(launcher.gaps["importance"][self.gap])
        self.gain, self.error_db = np.zeros(cells), math.inf
        """The error is infinite until a ray has reached some cell."""

    def _roulette(self, fans: int) -> Roulette:
        """Beyond the range where the accuracy holds, rays thin out gradually, so that the picture still fills in."""
        faint = self.least_gain / self.aperture * _STRETCH_AREA
        expected = self.tally / max(self.fans, 1)
        expected = np.maximum(expected, np.sqrt(expected * faint))
        floor = max(faint * (_FAINTEST if self.rounds else _FAINTEST_PILOT * fans), 1e-28)
        # Late rays, and the few that reach one dark cell, are too rare to learn from.
        cautious = self.launcher.spread_wanted or self.launcher.is_small
        share = 1 / (_STRETCH_SHARE * fans if self.rounds else _PILOT_RAYS)
        return Roulette(
            expected * fans, expected, share, floor, self.allocation.windows, 1.0 if cautious else _BOLDNESS
        )

    def _room(self) -> Room:
        try:
            return self._rooms.pop()
        except IndexError:
            return Room(len(self.gain))

    def run(self, fans: int, progress: Progress | None = None, goal: float = 1.0) -> None:
        """Add a round. Progress is the share of `goal` that all the fans so far make."""
        launcher, roulette, aim = self.launcher, self._roulette(fans), self.aim
        directions = aim.azimuths, self.allocation.elevations, self.allocation.azimuths
        seed = np.random.SeedSequence([launcher.seed, self.rounds]).generate_state(1, np.uint64)[0]
        steps = fans * self.steps_a_fan
        sectors = int(min(max(steps / (2 * (_STEPS_A_PIECE + len(self.gain) / 2)), 1), 32, fans // 2))
        spacing = 1 + int(steps / _LEGS_A_ROUND)

        def job(number: int) -> Piece:
            sector, half = divmod(number, 2)
            piece = Piece(launcher, self.world, self.grid, roulette, spacing, self._room())
            end = fans // 2 * (sector + 1) // sectors
            for start in range(fans // 2 * sector // sectors, end, BLOCK):
                block = first_fans(end - start)
                emit(self.source, self.gap, aim.pattern, *directions, seed, fans, 2 * start + half, block)
                piece.follow(block, 0, launcher.diffractions, launcher.scattering)
            return piece

        steps_before, self.by_lane = self.steps, np.zeros(LANES)
        self.legs = self.legs[-1:]
        legs = []
        spread = in_parallel if steps > _STEPS_FOR_THREADS else map
        for number, piece in enumerate(spread(job, range(2 * sectors))):
            self.halves[number % 2] += piece.sums.cells.view(float).reshape(-1, 4)
            self.variances += piece.sums.variances
            self.tally += piece.roulette.tally
            self.by_lane += piece.by_lane
            legs.append(joined([piece.legs]))
            self._rooms.append(piece.room)
            self.steps, self.abandoned = self.steps + piece.steps, self.abandoned + piece.abandoned
            if progress:
                progress(min((self.fans + fans * (number + 1) / (2 * sectors)) / goal, 1.0))
        self.legs.append(joined(legs))
        self.fans, self.rounds = self.fans + fans, self.rounds + 1
        self.steps_a_fan = (self.steps - steps_before) / fans
        self._estimate()

    def _scale(self) -> Array:
        """From the sums of one half to gain."""
        return (2 * self.aperture / self.fans) * self._per_area

    def _estimate(self) -> None:
        """Bring the gain and its error up to date."""
        launcher, scale = self.launcher, self._scale()
        halves, bias, unit = self.halves[..., 0] * scale, np.zeros(len(scale), np.float32), 1.0
        best = float((halves[0] + halves[1]).max()) / 2
        self.least_gain = min(self.usual_least, best * 10 ** (-RANGE_DB / 20)) if best > 0 else self.least_gain / 100
        if launcher.smooths and best > 0:
            # In units of the least gain, all that matters is well within the range of float32.
            unit, cells = self.least_gain, self._canvas.estimates
            smooth_power(launcher.neighbours, *self.halves.view(CELL)[..., 0], scale / unit, self._canvas)
            halves, bias = (cells["even"], cells["odd"]), cells["bias"]
        self.gain = np.add(halves[0], halves[1], dtype=float) * (unit / 2)
        self.counted = self.gain > np.maximum(self.least_gain, self.to_reach / _MARGIN)
        if not self.counted.any():
            self.error_db = 0.0 if best > 0 else math.inf
            return
        even, odd = halves[0][self.counted], halves[1][self.counted]
        # The error of a level in decibels grows faster than this ratio, which cannot pass 1.
        apart = ((even - odd) / (even + odd)) ** 2
        variance = float(np.mean(apart * (1 + apart) + bias[self.counted] ** 2))
        if launcher.has_few_cells:
            power = self.halves[:, self.counted, 0].sum(axis=0)
            variance = max(variance, float(np.mean(self.variances[self.counted] / power**2)))
        self.error_db = _DB * math.sqrt(variance)

    def refocus(self) -> None:
        """Aim later rounds by the latest ones, and mark down the rounds so far."""
        grid, depth = self.grid, self.grid.guide_high - self.grid.guide_low
        # Legs are known by what they give the guide, which is brighter than the map over low furniture.
        guide = self.halves[..., 3].sum(axis=0) * self._scale() * (0.5 / depth)
        gain = np.maximum(np.maximum(self.gain, guide) / self.least_gain, 1e-3)
        whole = self.least_gain * self.fans * depth * grid.cell / self.aperture
        weights = np.maximum(gain, np.sqrt(gain))
        if np.ndim(self.to_reach):
            to_reach = self.to_reach / (self.least_gain * _MARGIN)
            weights = np.maximum(weights, np.sqrt(gain * to_reach))
        worth = self.allocation.learn(joined(self.legs), grid, 1 / (weights * weights), whole)
        self.allocation.tilt(self.by_lane)
        worth = worth * _PILOT_WORTH if self.rounds == 1 else max(worth, _MIN_WORTH)
        self.halves *= worth
        self.variances *= worth**2
        self.tally *= worth
        self.fans, self.abandoned = self.fans * worth, self.abandoned * worth

    def spread_error(self) -> float:
        """The relative error of the cells' delay spreads, before any smoothing."""
        even, odd = (_length_spread(half) for half in self.halves[:, self.counted])
        differences = np.nan_to_num((even - odd) / (even + odd + 2 * _MIN_SPREAD), nan=1.0)
        return math.sqrt(np.mean(differences**2)) if len(even) else 0.0

    def length_spread(self) -> Array:
        """Of the paths to each cell; NaN where there is none."""
        launcher = self.launcher
        if launcher.spread_wanted or not launcher.smooths:
            return np.where(self.gain > 0, np.nan_to_num(_length_spread(self.halves.sum(axis=0))), np.nan)
        lit, spreads = self.gain > 0, np.empty(len(self.gain))
        weights = np.divide(self._scale(), self.gain, where=lit, out=np.zeros(len(lit)))
        lines = launcher.distances(self.source) - self.grid.cell
        smooth_spread(launcher.neighbours, *self.halves.view(CELL)[..., 0], weights, lines, self._canvas, spreads)
        return np.where(lit, spreads, np.nan)
