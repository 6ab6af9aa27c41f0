"""The link and its people at one instant, as paths that hold for a short time either side of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raytrace.kernels import body_motion
from raytrace.kernels.body import Bodies
from raytrace.kernels.jit import Array
from raytrace.people.bundles import NO_TOUCHES, Leg, power_of
from raytrace.units import SPEED_OF_LIGHT

_MAX_ECHOES, _MIN_ECHOES = 40, 3
"""For each person."""
_FAINTEST_ECHO = 1e-5
"""Of the link's power."""
_KEY_FACTORS = np.array([0xD6E8FEB86659FD93, 0xA0761D6478BD642F, 0xE7037ED1A0B428DB], np.uint64)


class Places(NamedTuple):
    """Where everything is at some times, in the building's coordinates."""

    terminal: Array
    """(times, 3)"""
    people: Array
    """(people, times, 2)"""

    def at(self, times: slice) -> "Places":
        return Places(self.terminal[times], np.ascontiguousarray(self.people[:, times]))


class Echoes(NamedTuple):
    """Paths by way of a body. A pair is a person, a path in `sent` and a path in `heard`, numbered on from `sent`."""

    sent: Leg
    heard: Leg
    pairs: Array
    heights: Array
    """At which the legs end on each person's axis."""

    def follow(self, crowd: Bodies, traced: Places, places: Places, whole: bool = False) -> tuple[Array, Array]:
        moves = np.zeros((*places.people.shape[:2], 3))
        moves[..., :2] = places.people - traced.people
        starts = np.zeros_like(places.terminal), places.terminal - traced.terminal
        legs = [leg.follow(crowd, places.people, start, moves) for leg, start in zip(self[:2], starts, strict=True)]
        sights = np.concatenate([sight.view(float) for sight, _ in legs]).view(body_motion.SIGHT)
        fields = np.concatenate([field for _, field in legs])
        lengths = np.empty((len(self.pairs), len(places.terminal)))
        gains, lookups = np.empty(lengths.shape, complex), np.empty(lengths.shape[1], body_motion.LOOKUP)
        body_motion.echo(crowd, self.pairs, self.heights, sights, fields, whole, lookups, lengths, gains)
        return lengths, gains

    def strongest(self, crowd: Bodies, traced: Places, link_power: float) -> "Echoes":
        """With only the pairs that matter, and only the paths that they use."""
        power = power_of(self.follow(crowd, traced, traced, whole=True)[1])
        order, people = np.lexsort((-power, self.pairs[:, 0])), self.pairs[:, 0]
        rank = np.arange(len(order)) - np.searchsorted(people, people)
        wanted = (rank < _MIN_ECHOES) | ((rank < _MAX_ECHOES) & (power[order] > _FAINTEST_ECHO * link_power))
        pairs = self.pairs[order[wanted]]
        used, renumbered = np.unique(pairs[:, 1:], return_inverse=True)
        pairs[:, 1:], count = renumbered.reshape(-1, 2), len(self.sent.rows)
        sent = Leg(self.sent.bundle, self.sent.rows[used[used < count]], NO_TOUCHES)
        heard = Leg(self.heard.bundle, self.heard.rows[used[used >= count] - count], NO_TOUCHES)
        return Echoes(sent, heard, pairs, self.heights)

    def rows(self, pairs: Array) -> tuple[Array, Array]:
        """The paths of some pairs in their two bundles."""
        return self.sent.rows[pairs[..., 1]], self.heard.rows[pairs[..., 2] - len(self.sent.rows)]


def all_echoes(sent: Leg, heard: Leg, heights: Array) -> Echoes:
    """Every path to a person, with every path from them."""
    to, back = (leg.bundle.paths.courses["owner"][leg.rows] for leg in (sent, heard))
    counts = np.bincount(back, minlength=len(heights))[to]
    first = np.repeat(np.arange(len(to)), counts)
    second = np.repeat(np.searchsorted(back, to) - np.cumsum(counts) + counts, counts) + np.arange(len(first))
    return Echoes(sent, heard, np.stack([to[first], first, len(to) + second], axis=1).astype(np.int64), heights)


@dataclass(frozen=True)
class Snapshot:
    """Its paths are those of `link`, and then the echoes."""

    crowd: Bodies
    traced: Places
    link: Leg
    echoes: Echoes | None

    def __len__(self) -> int:
        return len(self.link.rows) + (len(self.echoes.pairs) if self.echoes else 0)

    def follow(self, places: Places) -> tuple[Array, Array]:
        """Delays, and gains with the phase of those delays, as [path, time]."""
        moves = (places.terminal - self.traced.terminal)[None]
        sights, fields = self.link.follow(self.crowd, places.people, np.zeros_like(places.terminal), moves)
        lengths, gains = np.empty(sights.shape), np.empty(sights.shape, complex)
        body_motion.arrive(self.crowd.wavelength, sights, fields, lengths, gains)
        if self.echoes:
            more = self.echoes.follow(self.crowd, self.traced, places)
            lengths, gains = np.concatenate([lengths, more[0]]), np.concatenate([gains, more[1]])
        return np.divide(lengths, SPEED_OF_LIGHT, out=lengths), gains

    def keys(self) -> Array:
        """A number for each path, which is the same in every snapshot that has it."""
        keys = self.link.bundle.paths.courses["key"][self.link.rows]
        if not self.echoes:
            return keys
        sent, heard, pairs, _ = self.echoes
        to, back = self.echoes.rows(pairs)
        parts = [pairs[:, 0].astype(np.uint64) + np.uint64(1), sent.bundle.paths.courses["key"][to]]
        return np.concatenate([keys, _KEY_FACTORS @ np.stack([*parts, heard.bundle.paths.courses["key"][back]])])

    def describe(self, path: int) -> tuple[str, int, Array]:
        """A path's interactions, the person whom it meets or −1, and its points."""
        if self.echoes is None or path < len(self.link.rows):
            bundle, row = self.link.bundle, self.link.rows[path]
            return bundle.letters(row), -1, np.concatenate([bundle.vertices(row), self.traced.terminal])
        pair, sent, heard = self.echoes.pairs[path - len(self.link.rows)], self.echoes.sent, self.echoes.heard
        (to, back), person = map(int, self.echoes.rows(pair)), int(pair[0])
        middle = [[*self.traced.people[person, 0], self.echoes.heights[person]]]
        points = np.concatenate([sent.bundle.vertices(to), middle, heard.bundle.vertices(back)[::-1]])
        return f"{sent.bundle.letters(to)}B{heard.bundle.letters(back)[::-1]}", person, points
