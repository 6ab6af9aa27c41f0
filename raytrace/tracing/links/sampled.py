"""The search without limits: the strong paths exactly, and weighted samples that stand for all the others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raytrace.kernels.halves import End
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import SLAB_REFLECTION, WALL_REFLECTION, Rays
from raytrace.kernels.specular import QUOTA
from raytrace.tracing.links import trees
from raytrace.tracing.links.buffers import MAX_INTERACTIONS
from raytrace.tracing.links.effort import MIN_SPREAD, first_effort, raised
from raytrace.tracing.links.error import BEAMS, PATHS, TURNING_BEAMS, sampling_variances
from raytrace.tracing.links.gains import gain_tables
from raytrace.tracing.links.guide import DARKEST, Picture
from raytrace.tracing.links.rays import join
from raytrace.tracing.links.search import Found, Links, Piece, batches, blocks, evaluated, finished
from raytrace.tracing.links.specular import sampled_specular_rays
from raytrace.tracing.links.trees import Walk
from raytrace.tracing.links.viewers import PointViewer, merged
from raytrace.tracing.workers import in_parallel

if TYPE_CHECKING:
    from raytrace.tracing.links.turning import Turning

_DENSITY = 75.0
"""At unit effort, a beam is sure to be in the tree if it has this reciprocal share of the field that it leads to."""
_SMALL_PLAN, _MAX_BONUS, _SHORT_ECHO = 200, 8.0, 12.0
"""A plan with fewer panels than this costs little, so its tree is denser, unless its echoes spread over more metres."""
_AMONG_FURNITURE = 6.0
"""Among screens and racks, few routes in plan have a ray at the right heights, so it takes this many times more."""
_ROUTES, _PATHS = 150.0, 170.0
"""A receiver's quotas at unit effort, which alone would leave 0.45 dB where no path stands out."""
_DARKER = 0.05
"""Beams are thinned further where they carry under this share of what one does at the receiver."""
_BEAMS_A_PANEL = 4.0
"""For each unit of density, in an ordinary plan: the guess at a tree's size before there is one to go by."""
_MAX_ROUNDS = 16
_HEADROOM = 1.15
"""A tree that is grown again is grown this much further than is asked, to spare a third growth."""
_BLOCK, _VIEWS_A_BLOCK, _BATCH, _BATCH_THAT_TURNS, _VIEWS_A_BATCH = 2048, 1_500_000, 64, 4, 30_000
_NEAR_THE_LIMIT, _UNSETTLED_SHARE = 0.75, 0.005
"""A link has not died away if paths with this share of the most reflections hold that share of its power."""
_SCATTERING_EFFORTS = np.array([1.0, 1.0, 4.0, 8.0])
"""Within stated limits, where the other paths are exact."""


def _affordable(beams_at_unit_effort: float) -> float:
    """Leaves room for a tree that is several times larger than foreseen."""
    return trees.MAX_SAMPLED_BEAMS / 4 / beams_at_unit_effort


def _seed_of(links: Links) -> np.uint64:
    return np.random.SeedSequence(links.seed).generate_state(1, np.uint64)[0]


_Seen = dict[int, tuple[float, list[End]]]
"""By receiver: the effort of its own last tree, and that tree's views."""


class _Grown(NamedTuple):
    """One growth of the tree, to an `effort`, for some receivers. They are in the order of `points`."""

    walk: Walk
    effort: float
    points: Array
    rows: Array
    mirrors: Array
    views: Array

    def only(self, rows: Array) -> "_Grown":
        kept = np.isin(self.rows, rows)
        views = self.views.take(np.flatnonzero(kept[self.views["target"]]))
        views["target"] = (np.cumsum(kept) - 1)[views["target"]]
        return self._replace(points=self.points[kept], rows=self.rows[kept], views=views)


class _Storey:
    """The transmitter as the receivers of one storey see it."""

    def __init__(self, links: Links, z: float, diffractions: int) -> None:
        self.links = links
        walk = Walk.towards(links.medium, links.source._replace(rays=0), z, links.limits, sampled=True)
        self.picture = Picture(walk, gain_tables(links.rx_antenna), _seed_of(links))
        panels = max(len(links.medium.building.geometry.panels), 1)
        ringing = max(self.picture.echo_length / _SHORT_ECHO, 1.0) ** 2
        self.density = _DENSITY * min(max(_SMALL_PLAN / panels / ringing, 1.0), _MAX_BONUS)
        self.density *= _AMONG_FURNITURE if walk.storeys.furnished else 1.0
        self.affordable = _affordable(_BEAMS_A_PANEL * self.density * panels)
        """The most effort for beams."""
        self.grown: _Grown | None = None
        """The last tree, which still serves receivers that need only more light on edges and tiles."""
        self.turning: Turning | None = None
        if diffractions or links.scattering:
            from raytrace.tracing.links import turning

            self.turning = turning.Turning(self.picture, self.density, diffractions, links.scattering, links.tile)

    def games(self, efforts: Array | float, fields: Array) -> tuple[Array, Array]:
        """The efforts in the two games of `kernels.roulette`, where the picture has some `fields`."""
        relative = self.density * efforts * np.ones(len(fields))
        return relative, relative * float(self.picture.heard.sectors.max()) / (_DARKER * fields + 1e-60)

    def walk(self, relative: float, absolute: float) -> Walk:
        guide = self.picture.guide._replace(relative=relative, absolute=absolute, plain=self.density)
        return replace(self.picture.walk, guide=guide)


class Sampled:
    """Yields finished links. Afterwards `endless` marks those whose echoes outlast the limit on reflections."""

    def __init__(self, links: Links, accuracy_db: float) -> None:
        self.links, self.accuracy_db, count = links, accuracy_db, len(links.ends)
        self.efforts, self.endless = np.full((count, 4), first_effort(accuracy_db)), np.zeros(count, bool)
        self.fields, self.prospects = np.zeros((2, count))
        """What the picture has around each receiver."""
        self.rounds = np.zeros(count, int)

    def _rays(self, storey: _Storey, grown: _Grown, rows: Array, points: Array, views: Array, seen: _Seen) -> Rays:
        quotas, efforts = np.zeros(len(rows), QUOTA), self.efforts[rows]
        quotas["routes"], quotas["paths"] = _ROUTES * efforts[:, PATHS], _PATHS * efforts[:, PATHS]
        parts = [sampled_specular_rays(grown.walk, points, views, grown.mirrors, storey.picture.heard, quotas)]
        if not storey.turning:
            return parts[0]
        for number, row in enumerate(rows):
            if row not in seen or seen[row][0] != efforts[number, TURNING_BEAMS]:
                effort = efforts[number, TURNING_BEAMS]
                seen[row] = effort, storey.turning.look(self.links.ends[row], self.prospects[row], effort)
            for part in storey.turning.rays(seen[row][1], efforts[number]):
                part.paths["receiver"] = number
                parts.append(part)
        return join(parts)

    def _beam_share(self, storey: _Storey, rows: Array, points: Array, views: Array) -> Array:
        """What the picture expects one beam to bring, over what all of them did."""
        ends, heard = points[views["target"]], storey.picture.heard.sectors
        chance = np.minimum(views["grade"] * np.c_[ends["relative"], ends["absolute"]], 1).prod(axis=1)
        bearing = np.arctan2(views["y"] - ends["y"], views["x"] - ends["x"]) if len(heard) > 1 else 0.0
        gain = heard[(np.asarray(bearing / math.tau + 0.5) * len(heard)).astype(int) % len(heard)]
        found = np.bincount(views["target"], gain * views["power"] / ((views["reach"] + 1) * chance), len(rows))
        share = self.fields[rows] / (points["relative"] * found + 1e-60)
        # Where the picture finds no way in either, one harder look is enough.
        return np.where((self.fields[rows] < 2 * DARKEST) & (self.rounds[rows] > 0), 0.0, share)

    def _mark_endless(self, found: Found, power: Array, rows: Array) -> None:
        assert found.rays is not None
        paths, events, most = found.rays.paths, found.rays.events, _NEAR_THE_LIMIT * MAX_INTERACTIONS
        if self.links.limits.reflections == MAX_INTERACTIONS and paths["events"].max(initial=0) > most:
            so_far = np.r_[0, np.cumsum(np.isin(events["kind"], (WALL_REFLECTION, SLAB_REFLECTION)))]
            late = so_far[paths["event"] + paths["events"]] - so_far[paths["event"]] > most
            total, tail = (np.bincount(found.receiver, part, len(rows)) for part in (power, power * late))
            self.endless[rows] = tail > _UNSETTLED_SHARE * total

    def _attempt(
        self, storey: _Storey, grown: _Grown, numbers: Array, views: Array, seen: _Seen
    ) -> tuple[Piece, Array]:
        """Trace some of a growth's receivers at their own efforts. Raises the efforts of those that are not done.

        Returns the links that are done, and the numbers of the others.
        """
        rows, points = grown.rows[numbers], grown.points[numbers]
        points["relative"], points["absolute"] = storey.games(self.efforts[rows, BEAMS], self.fields[rows])
        target = np.searchsorted(numbers, views["target"]).clip(max=len(numbers) - 1)
        entry, efforts = views["entry"], self.efforts[rows]
        taken = (entry[:, 0] <= points["relative"][target]) & (entry[:, 1] <= points["absolute"][target])
        views = merged(views.take(np.flatnonzero(taken & (numbers[target] == views["target"]))))
        views["target"] = np.searchsorted(numbers, views["target"])

        rays = self._rays(storey, grown, rows, points, views, seen)
        found = evaluated(self.links, rays, rows)
        power = found.gain.real**2 + found.gain.imag**2
        variances = sampling_variances(found.receiver, rays.paths, power, len(rows), MIN_SPREAD)
        self._mark_endless(found, power, rows)
        share = self._beam_share(storey, rows, points, views)
        routes = np.bincount(views["target"], minlength=len(rows))
        wanted = raised(efforts, variances, share, routes, self.accuracy_db, storey.affordable)
        self.rounds[rows] += 1
        done = (wanted <= efforts).all(axis=1) | (self.rounds[rows] == _MAX_ROUNDS) | self.endless[rows]
        self.efforts[rows[~done]] = wanted[~done]
        return finished(self.links, found, rows, variances.error_db, done), numbers[~done]

    def _batch(self, storey: _Storey, grown: _Grown, batch: tuple[Array, Array]) -> tuple[list[Piece], Array]:
        """The links that this growth is enough for, and the rows of the others."""
        numbers, views, pieces, left = batch[0], grown.views.take(batch[1]), [], []
        seen: _Seen = {}
        while len(numbers):
            piece, numbers = self._attempt(storey, grown, numbers, views, seen)
            efforts = self.efforts[grown.rows[numbers]]
            served = efforts[:, BEAMS] <= grown.effort
            served &= efforts[:, TURNING_BEAMS] <= (storey.turning.effort if storey.turning else math.inf)
            pieces.append(piece)
            left.append(grown.rows[numbers[~served]])
            numbers = numbers[served]
        return pieces, np.concatenate(left)

    def _grow(self, storey: _Storey, rows: Array, headroom: float) -> _Grown:
        self.efforts[rows, BEAMS] = np.minimum(self.efforts[rows, BEAMS], storey.affordable)
        needed, last, storey.grown = self.efforts[rows, BEAMS].max(), storey.grown, None
        if last and needed <= last.effort and np.isin(rows, last.rows).all():
            return last.only(rows)
        effort = min(headroom * needed, storey.affordable)
        games = storey.games(effort, self.fields[rows])
        walk = storey.walk(*(float(game.max()) for game in games))
        viewer = PointViewer(walk, self.links.ends[rows], self.links.limits, games)
        mirrors, (views,), beams = walk.views([viewer], share_out=True)
        storey.affordable = max(min(storey.affordable, _affordable(beams / effort)), effort)
        return _Grown(walk, effort, viewer.points, rows[viewer.order], mirrors, views)

    def _round(self, storey: _Storey, rows: Array, headroom: float) -> Iterator[tuple[list[Piece], Array]]:
        grown, turning = self._grow(storey, rows, headroom), storey.turning
        if turning:
            storey.grown = grown
            turning.light(headroom * self.efforts[rows, TURNING_BEAMS].max(), first_effort(self.accuracy_db))
        tasks = batches(grown.views, len(rows), _VIEWS_A_BATCH, _BATCH_THAT_TURNS if turning else _BATCH)
        return in_parallel(partial(self._batch, storey, grown), tasks)

    def __iter__(self) -> Iterator[Piece]:
        links = self.links
        for waiting in links.by_storey(banded=True):
            storey, headroom = _Storey(links, links.ends[waiting[0], 2], links.diffractions), 1.0
            for rows in blocks(links.ends, waiting, _BLOCK):
                around = storey.picture.around(links.ends[rows])
                self.fields[rows] = storey.picture.field_at(around)
                self.prospects[rows] = storey.picture.prospects_at(around) if storey.turning else 0.0
            while len(waiting):
                size, left = _VIEWS_A_BLOCK / (4 * storey.density * self.efforts[waiting, BEAMS].max()), []
                for rows in blocks(links.ends, waiting, int(np.clip(size, 1, _BLOCK))):
                    for pieces, unfinished in self._round(storey, rows, headroom):
                        left.append(unfinished)
                        yield from pieces
                waiting, headroom = np.concatenate(left), _HEADROOM


def scattered_rays(links: Links, z: float) -> Callable[[Array], list[Rays]]:
    """What samples the scattered paths, within the links' limits, to a point of the storey at the height `z`."""
    storey, effort = _Storey(links, z, 0), _SCATTERING_EFFORTS[TURNING_BEAMS]
    turning, picture = storey.turning, storey.picture
    assert turning is not None
    turning.light(effort, effort)

    def rays(point: Array) -> list[Rays]:
        prospect = picture.prospects_at(picture.around(point[None]))[0]
        return turning.rays(turning.look(point, prospect, effort), _SCATTERING_EFFORTS)

    return rays
