"""A link through time: traced at knots a short walk apart, and followed exactly in between.

Each knot's paths are images, so their lengths, phases and shadows are right at any time near it. Two neighbouring
knots are blended, which interpolates the walls' coefficients and lets a path fade in or out without a jump.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from raytrace.antennas import Antenna
from raytrace.kernels.body import Bodies
from raytrace.kernels.jit import Array
from raytrace.people.bundles import NO_TOUCHES, Bundle, Leg, bundle_of, leg_of, power_of
from raytrace.people.movers import Person, Terminal
from raytrace.people.snapshots import Echoes, Places, Snapshot, all_echoes
from raytrace.tracing import Paths, Scene, Transmitter
from raytrace.tracing.workers import Progress, in_parallel

Result = TypeVar("Result")

_WALK, _WALK_IN_BEAM = 0.25, 0.08
"""The most metres that a person covers between knots."""
_SHORT_BLEND = 0.3
_BODY_REFLECTIONS, _BODY_PATHS = 2, 12
"""On each side of a body: the most reflections, and how many of the strongest paths are kept."""
_POINTS_AT_ONCE, _TERMINALS_AT_ONCE = 1024, 64
_BLOCK = 2**16
"""Paths times samples in one piece of work."""


def _is_narrow(antenna: Antenna) -> bool:
    """Whether its field changes by over a tenth of its peak within 3° of azimuth, as in a beam under 35° wide."""
    field = 10 ** (antenna.gain_dbi(np.arange(0, 361, 3), np.arange(-60, 61, 5)[:, None]) / 20)
    return bool(np.abs(np.diff(field)).max() > 0.1 * field.max())


class Piece(NamedTuple):
    """A run of samples near one knot, and that knot's weight in each."""

    snapshot: Snapshot
    samples: slice
    weights: Array


@dataclass(frozen=True, eq=False)
class Motion:
    """Checked arguments of `simulate`. `antenna` includes a user's body; `search` are options of `Scene.paths`."""

    scene: Scene
    transmitter: Transmitter
    terminal: Terminal
    antenna: Antenna
    bare_antenna: Antenna
    people: tuple[Person, ...]
    crowd: Bodies
    search: Mapping[str, Any]
    notes: dict[str, None] = field(default_factory=dict)
    """Of the searches so far."""

    @property
    def origin(self) -> Array:
        return self.scene._building.origin

    @cached_property
    def _speeds(self) -> tuple[float, float]:
        walking = max((person.speed for person in self.people if person.moves), default=0.0)
        return walking, self.terminal.speed * self.terminal.moves

    @property
    def largest_doppler(self) -> float:
        """Hertz. A walker can shorten both halves of an echo at once."""
        return (2 * self._speeds[0] + self._speeds[1]) / self.crowd.wavelength

    @property
    def nominal_doppler(self) -> float:
        """Hertz: the greatest speed over the wavelength."""
        return max(self._speeds) / self.crowd.wavelength

    @cached_property
    def interval(self) -> float:
        """Seconds between knots. A terminal covers about the width over which a wall's end blurs a reflection."""
        stride = min(math.sqrt(0.25 * self.crowd.wavelength), _WALK)
        if self.search["max_diffractions"] or self.search["scattering"]:
            stride /= 2  # Edges and tiles are not images, so their paths drift.
        return 1 / max(self._speeds[0] / (_WALK_IN_BEAM if self._has_beam else _WALK), self._speeds[1] / stride, 1e-9)

    @cached_property
    def _has_beam(self) -> bool:
        return _is_narrow(self.transmitter.antenna) or _is_narrow(self.bare_antenna)

    @property
    def _blend(self) -> float:
        """The share of an interval in which both of its knots count. Echoes alone change too slowly to need it all."""
        return 1.0 if self.terminal.moves or self._has_beam else _SHORT_BLEND

    @property
    def _reach(self) -> float:
        """How far a knot counts on each side, in intervals."""
        return (1 + self._blend) / 2

    def places(self, times: Array) -> Places:
        people = np.array([person.position(times) for person in self.people]).reshape(-1, len(times), 2)
        return Places(self.terminal.position(times) - self.origin, people - self.origin[:2])

    @property
    def _turns(self) -> bool:
        return bool(self.terminal.held) and self.terminal.moves

    def _heard(self, directions: Array, times: Array) -> Array:
        """The receiving antenna's field in each direction at its own time."""
        if self._turns:
            flat = (directions[:, 0] + 1j * directions[:, 1]) * np.exp(
                -1j * np.radians(self.terminal.heading_deg(times))
            )
            directions = np.stack([flat.real, flat.imag, directions[:, 2]], axis=1)
        return self.antenna.field(directions)

    def _trace_link(self, times: Array) -> tuple[Paths, Bundle]:
        # The search judges paths through the antenna, which it cannot turn with a user.
        rx_antenna = self.bare_antenna if self._turns else self.antenna
        paths = self.scene.paths(self.transmitter, self.terminal.position(times), rx_antenna, **self.search)
        self.notes.update(dict.fromkeys((*paths.notes, *self.antenna.notes)))
        sent, heard = self.transmitter.antenna.field(paths.departure), self._heard(paths.arrival, times[paths.receiver])
        terms = heard[:, :, None] * paths.jones * sent[:, None, :]
        # A path that changes its polarisation on the way is shaded as half of each.
        return paths, bundle_of(paths, (terms.sum(axis=1) + terms.sum(axis=2)) / 2)

    @cached_property
    def still(self) -> tuple[Paths, Bundle]:
        """The link at the start, with nobody present."""
        return self._trace_link(np.zeros(1))

    @cached_property
    def static_gain(self) -> complex:
        if self._turns:
            return complex(self._unshaded.sum())
        return complex(self.still[0].frequency_response(self.scene.frequency)[0, 0])

    @cached_property
    def _unshaded(self) -> Array:
        paths, link = self.still
        return link.gains.sum(axis=1) * np.exp(-2j * np.pi * self.scene.frequency * paths.delay)

    def _trace_bodies(self, points: Array, time: float | None) -> Bundle:
        """Paths to points on the people: from the transmitter, or from the terminal as it is at `time`."""
        tx = self.transmitter if time is None else Transmitter(self.terminal.position(time), antenna=self.antenna)  # type: ignore[arg-type]
        paths = self.scene.paths(
            tx, points, max_reflections=_BODY_REFLECTIONS, max_interactions=self.search["max_interactions"]
        )
        if time is None:
            sent = tx.antenna.field(paths.departure)
        else:
            sent = self._heard(paths.departure, np.full(len(paths), time))
        return bundle_of(paths, (paths.jones @ sent[:, :, None])[..., 0], len(self.people), _BODY_PATHS)

    def _heights(self, places: Places) -> Array:
        """(people, times): where each body would reflect the direct rays, kept within the body."""
        source, bodies = np.array(self.transmitter.position) - self.origin, self.crowd.bodies
        before = np.linalg.norm(places.people - source[:2], axis=2)
        after = np.linalg.norm(places.people - places.terminal[:, :2], axis=2)
        heights = source[2] + (places.terminal[:, 2] - source[2]) * before / (before + after + 1e-12)
        inset = np.minimum(0.1 * (bodies["top"] - bodies["bottom"]), 0.2)
        return np.clip(heights, (bodies["bottom"] + inset)[:, None], (bodies["top"] - inset)[:, None])

    def _snapshots(self, times: Array) -> Callable[[int], Snapshot]:
        """Trace some instants together. Returns what makes the snapshot of each, which threads may call."""
        places, count, moves = self.places(times), len(self.people), self.terminal.moves
        link, heights = (self._trace_link(times) if moves else self.still)[1], self._heights(places)
        points = np.concatenate([places.people, heights[..., None]], axis=2).transpose(1, 0, 2) + self.origin
        sent = self._trace_bodies(points.reshape(-1, 3), None) if count else link
        heard = self._trace_bodies(points.reshape(-1, 3), 0.0) if count and not moves else link
        geometry, margin = self.scene._building.geometry, sum(self._speeds) * self.interval * self._reach

        def snapshot(index: int) -> Snapshot:
            traced, rows = places.at(slice(index, index + 1)), link.rows(index * moves)

            def shaded(bundle: Bundle, rows: Array, on_bodies: bool) -> Leg:
                return leg_of(bundle, rows, geometry, self.crowd, traced.people[:, 0], margin, on_bodies)

            echoes = None
            if count:
                back = self._trace_bodies(points[index], times[index]) if moves else heard
                echoes = all_echoes(
                    Leg(sent, sent.rows(index * count, count), NO_TOUCHES),
                    Leg(back, back.rows(0 if moves else index * count, count), NO_TOUCHES),
                    heights[:, index].copy(),
                ).strongest(self.crowd, traced, float(power_of(link.gains[rows]).sum()))
                echoes = Echoes(
                    shaded(sent, echoes.sent.rows, True), shaded(back, echoes.heard.rows, True), *echoes[2:]
                )
            return Snapshot(self.crowd, traced, shaded(link, rows, False), echoes)

        return snapshot

    def at(
        self, times: Array, job: Callable[[int, Snapshot], Result], progress: Progress | None = None
    ) -> Iterator[Result]:
        """The results of a job on the snapshot at each of some times, in order. Few are held at once."""
        size = max(1, _POINTS_AT_ONCE // max(len(self.people), 1))
        size = min(size, _TERMINALS_AT_ONCE) if self.terminal.moves else size
        for first in range(0, len(times), size):
            snapshot = self._snapshots(times[first : first + size])
            indices = range(first, min(first + size, len(times)))
            results = in_parallel(lambda index: job(index, snapshot(index - first)), indices)  # noqa: B023 (used up here)
            for index, result in zip(indices, results, strict=True):
                yield result
                if progress:
                    progress((index + 1) / len(times))

    def over(
        self, times: Array, job: Callable[[Piece], Result], progress: Progress | None = None, touched_only: bool = False
    ) -> Iterator[tuple[slice, Result]]:
        """The results of a job on pieces that cover rising `times`. The weights of each sample sum to 1.

        With `touched_only`, the pieces lack those of the link's paths that nobody is near.
        """
        position = times / self.interval
        knots = np.union1d(np.floor(position), np.ceil(position))
        firsts = np.searchsorted(position, knots - self._reach, "right")
        lasts = np.searchsorted(position, knots + self._reach)
        knots, firsts, lasts = (part[lasts > firsts] for part in (knots, firsts, lasts))

        def pieces(index: int, snapshot: Snapshot) -> list[tuple[slice, Result]]:
            if touched_only:
                snapshot = dataclasses.replace(snapshot, link=snapshot.link.touched())
            size = 32 * max(1, _BLOCK // (32 * max(len(snapshot), 16)))  # whole vectors
            spans = [slice(i, min(i + size, lasts[index])) for i in range(firsts[index], lasts[index], size)]
            weights = [
                np.minimum((self._reach - np.abs(position[span] - knots[index])) / self._blend, 1) for span in spans
            ]
            return [(span, job(Piece(snapshot, span, weight))) for span, weight in zip(spans, weights, strict=True)]

        # With nothing moving there is no second place to trace, however late the second knot is.
        for results in self.at(knots * self.interval if any(self._speeds) else 0 * knots, pieces, progress):
            yield from results

    def gain(self, times: Array, progress: Progress | None = None) -> Array:
        """The narrowband gain. For a fixed terminal it is the static channel, plus what people change."""
        fixed = not self.terminal.moves
        static, unshaded = (self.static_gain, self._unshaded) if fixed else (0j, np.zeros(0))
        if fixed and not self.people:
            return np.full(len(times), static)
        if not any(self._speeds) and len(times) > 1:
            return np.full(len(times), self.gain(times[:1])[0])

        def change(piece: Piece) -> Array:
            total = piece.snapshot.follow(self.places(times[piece.samples]))[1].sum(axis=0)
            return piece.weights * (total - unshaded[piece.snapshot.link.rows].sum() if fixed else total)

        gain = np.zeros(len(times), complex)
        for samples, part in self.over(times, change, progress, touched_only=fixed):
            gain[samples] += part
        gain += static
        return gain
