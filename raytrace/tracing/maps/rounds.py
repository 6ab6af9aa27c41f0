"""One transmitter's rounds of launched rays, and the map that they make so far.

A round is cut into pieces that depend on its size alone, and their sums are added in a fixed order, so the number of
threads never changes a result. Even and odd fans make two half maps, whose difference gives the error.
"""

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.fans import LANES, emit
from raytrace.kernels.jit import Array
from raytrace.kernels.launch import Roulette
from raytrace.tracing.indexing import joined
from raytrace.tracing.maps.aiming import aim_of, aimed_at
from raytrace.tracing.maps.allocation import Allocation
from raytrace.tracing.maps.half_maps import HalfMaps
from raytrace.tracing.maps.launcher import Launcher
from raytrace.tracing.maps.pieces import Piece, Room
from raytrace.tracing.maps.workspaces import BLOCK, first_fans
from raytrace.tracing.workers import Progress, in_parallel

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
_TURNED_WORK, _MAX_BOOST, _MAX_BOOST_STEP = 0.7, 64.0, 6.0
"""Diffracted and scattered fans get at least this share of the others' steps, by a boost that rises so much a round.
Where few rays meet an edge or a rough surface, what they send on may be all that arrives."""
_LEGS_A_ROUND = 20_000
_STEPS_A_PIECE = 20_000
_WORK_FOR_THREADS = 30_000
"""In steps and cells. A smaller round is over before handing it out would pay."""


class Rounds:
    """`to_reach` is as for `HalfMaps`."""

    def __init__(self, launcher: Launcher, source: Array, antenna: Antenna, to_reach: Array | float = 0.0) -> None:
        self.launcher, self.source = launcher, source
        self.gap = int(np.searchsorted(launcher.medium.building.heights, source[2]))
        self.grid, self.world = launcher.band(self.gap), launcher.world(source)
        self.aim = aimed_at(aim_of(antenna), source, launcher.targets(source))
        stretches = launcher.medium.building.stretches
        self.allocation = Allocation(stretches, launcher.edges, self.aim.elevations)
        self.halves = HalfMaps(launcher, to_reach, float(launcher.gaps["importance"][self.gap]))
        self.tally, self.by_lane = np.zeros(stretches), np.zeros(LANES)
        self.legs: list[list[Array]] = []
        """Of the pieces of the last two rounds."""
        self.steps, self.rounds, self.steps_a_fan, self.abandoned = 0, 0, 0.0, 0.0
        self._boost = 1.0
        self._rooms: list[Room] = []

    def _roulette(self, fans: int) -> Roulette:
        faint = self.halves.least_gain / self.halves.aperture * _STRETCH_AREA
        expected = self.tally / max(self.halves.fans, 1)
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
            return Room(len(self.halves.gain))

    def run(self, fans: int, progress: Progress | None = None, goal: float = 1.0) -> None:
        """Add a round. Progress is the share of `goal` that all the fans so far make."""
        launcher, roulette, aim = self.launcher, self._roulette(fans), self.aim
        directions = aim.azimuths, self.allocation.elevations, self.allocation.azimuths
        seed = np.random.SeedSequence([launcher.seed, self.rounds]).generate_state(1, np.uint64)[0]
        steps = fans * self.steps_a_fan
        sectors = int(min(max(steps / (2 * (_STEPS_A_PIECE + len(self.halves.gain) / 2)), 1), 32, fans // 2))
        spacing = 1 + int(steps / _LEGS_A_ROUND)

        def job(number: int) -> Piece:
            sector, half = divmod(number, 2)
            piece = Piece(launcher, self.world, self.grid, roulette, self._boost, spacing, self._room())
            end = fans // 2 * (sector + 1) // sectors
            for start in range(fans // 2 * sector // sectors, end, BLOCK):
                block = first_fans(end - start)
                emit(self.source, self.gap, aim.pattern, *directions, seed, fans, 2 * start + half, block)
                piece.follow(block, 0, launcher.diffractions, launcher.scattering)
            return piece

        steps_before, self.by_lane = self.steps, np.zeros(LANES)
        self.legs = self.legs[-1:]
        legs, first_steps = [], 0
        spread = in_parallel if steps + len(self.halves.gain) / 2 > _WORK_FOR_THREADS else map
        for number, piece in enumerate(spread(job, range(2 * sectors))):
            self.halves.sums[number % 2] += piece.sums.cells.view(float).reshape(-1, 4)
            self.halves.variances += piece.sums.variances
            self.tally += piece.roulette.tally
            self.by_lane += piece.by_lane
            first_steps += piece.first_steps
            legs.append(joined([piece.legs]))
            self._rooms.append(piece.room)
            self.steps, self.abandoned = self.steps + piece.steps, self.abandoned + piece.abandoned
            if progress:
                progress(min((self.halves.fans + fans * (number + 1) / (2 * sectors)) / goal, 1.0))
        self.legs.append(legs)
        self.halves.fans += fans
        self.rounds += 1
        self.steps_a_fan = (self.steps - steps_before) / fans
        turned = max(self.steps - steps_before - first_steps, first_steps / _MAX_BOOST_STEP)
        self._boost = min(max(self._boost * _TURNED_WORK * first_steps / turned, 1.0), _MAX_BOOST)
        self.halves.update()

    def refocus(self) -> None:
        """Aim later rounds by the latest ones, and mark down the rounds so far."""
        grid, halves = self.grid, self.halves
        whole = halves.least_gain * halves.fans * (grid.guide_high - grid.guide_low) * grid.cell / halves.aperture
        legs = joined([piece for pieces in self.legs for piece in pieces])
        worth = self.allocation.learn(legs, grid, halves.variance_weights(), whole)
        self.allocation.tilt(self.by_lane)
        worth = worth * _PILOT_WORTH if self.rounds == 1 else max(worth, _MIN_WORTH)
        halves.mark_down(worth)
        self.tally *= worth
        self.abandoned *= worth
