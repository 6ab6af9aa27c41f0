"""The coarse picture of one transmitter's field, and the guides for sampled trees that follow from it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from raytrace.kernels import radiance
from raytrace.kernels.beams import PLACE, Guide
from raytrace.kernels.gains import Gains
from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NOTHING, Limits
from raytrace.kernels.passage import DIRECTIONS, RESPONSE, Passage
from raytrace.kernels.radiance import MOMENTS, SIGHTLINE, Transport
from raytrace.tracing.links.gains import vertical_share
from raytrace.tracing.links.trees import Walk
from raytrace.tracing.medium import Medium
from raytrace.tracing.workers import stop_if_cancelled

_LINES, _MANY_STATES = 3, 1_500_000
"""Sightlines from each state: enough to find a doorway. A vast plan gets one."""
_SETTLED, _SETTLED_AHEAD, _MAX_SWEEPS = 0.05, 0.005, 60
"""The picture need only be right to a decibel or so."""
DARKEST = 1e-32
_MAX_SHARE = 10.0
"""All that leaves by one state is at most the whole of any field. With this allowance for the picture's errors, that
bounds its importance, and so the number of its beams."""
_OTHER_STOREYS = 0.02
"""The share of the receivers' density of beams that every other storey gets, whatever the picture says."""
_MIN_VARIANCE = 4.0
"""Square metres, since the picture does not see floor and ceiling bounces."""
_PROBES = 64
_WIDER = 0.5
"""A receiver's gain is averaged over this many bins of direction to each side."""


def _transport(medium: Medium, passage: Passage) -> Transport:
    geometry, storeys = medium.building.geometry, len(passage.storeys)
    states = 2 * len(geometry.panels), DIRECTIONS
    lines = (*states, _LINES if math.prod(states) * storeys < _MANY_STATES else 1)
    absorbs, none = len(passage.zones) or passage.air_nepers, (0, 0, 0, 0)
    transport = Transport(
        np.empty(lines, SIGHTLINE),
        np.empty((*lines, storeys) if absorbs else none, np.float32),
        np.empty((*lines, storeys) if storeys > 1 else none, np.float32),
        np.empty((*states, storeys), RESPONSE),
    )
    radiance.look_around(geometry, passage, transport)
    return transport


def _state_gains(medium: Medium, heard: Gains | None) -> Array:
    """[row, direction, arriving or leaving]: a receiver's gain for the rays of each state."""
    geometry = medium.building.geometry
    if heard is None or len(heard.sectors) == 1:
        return np.full((2 * len(geometry.panels), DIRECTIONS, 2), 1.0 if heard is None else float(heard.sectors[0]))
    count = len(heard.sectors)
    reach = math.ceil(count * _WIDER / (2 * DIRECTIONS))
    sectors = np.mean([np.roll(heard.sectors, shift) for shift in range(-reach, reach + 1)], axis=0, dtype=float)
    faces = geometry.faces[geometry.panels["face"]]
    along = 2 * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS - 1
    turn = np.arctan2(1 - np.abs(along), along)[:, None] * [-1, 1]
    heading = np.arctan2(faces["uy"], faces["ux"])[:, None, None, None] + np.array([turn, -turn])
    # A receiver looks against a ray's heading, and the table starts half a turn from +x.
    return sectors[np.floor(heading / math.tau * count).astype(int) % count].reshape(-1, DIRECTIONS, 2)


class Picture:
    """The field of a walk's source as an antenna with the gains `heard` takes it."""

    def __init__(self, walk: Walk, heard: Gains, seed: np.uint64) -> None:
        medium, geometry = walk.medium, walk.medium.building.geometry
        self.walk, self.heard, self.seed, self.target = walk, heard, seed, walk.target
        key = "transport", walk.storeys.in_use.tobytes(), vertical_share(walk.source.gains)
        self.transport = medium.cached(key, lambda: _transport(medium, walk.passage))
        faces = geometry.faces[geometry.panels["face"]]
        middles = (geometry.panels["start"] + geometry.panels["end"]) / 2
        x, y = faces["x"] + middles * faces["ux"], faces["y"] + middles * faces["uy"]
        # Power mostly flows outward, so a sweep in that order carries it all the way.
        outward = np.argsort(np.hypot(x - walk.source.point[0], y - walk.source.point[1]), kind="stable")
        self.orders = outward, outward[::-1].copy()

        self.direct, self.leaving = np.zeros(
            (2, 2 * len(geometry.panels), DIRECTIONS, len(walk.passage.storeys), MOMENTS)
        )
        straight = replace(walk, limits=Limits(walk.limits.interactions, 0, walk.limits.transmissions))
        straight.run(walk.roots(True), lambda chunk: radiance.illuminate(geometry, walk.passage, chunk, self.direct))
        self.gains = _state_gains(medium, heard)
        self.fields = self._spread(self.gains, _MAX_SWEEPS)

    def _spread(self, gains: Array, sweeps: int) -> Array:
        """[row, storey, moment]"""
        fields, scratch = np.zeros_like(self.direct[:, 0]), np.empty((3, MOMENTS, self.direct.shape[2]))
        for sweep in range(sweeps if len(fields) else 0):
            stop_if_cancelled()
            order = self.orders[sweep % 2]
            if radiance.spread(self.transport, order, self.direct, gains, self.leaving, fields, scratch) < _SETTLED:
                break
        return fields

    def _in_front(self, fields: Array) -> Array:
        """[row, storey]: the field a little way from each panel, where some has come from the other storeys."""
        fields, storeys = fields + DARKEST, fields.shape[1]
        shares = self.transport.exchanges[..., :-1].mean(axis=(1, 2)) if storeys > 1 and len(fields) else fields
        for below in range(storeys - 1):
            fields[:, below + 1] = np.maximum(fields[:, below + 1], shares[:, below] * fields[:, below])
        for below in reversed(range(storeys - 1)):
            fields[:, below] = np.maximum(fields[:, below], shares[:, below] * fields[:, below + 1])
        return fields

    def _importance(self, local: Array, gains: Array, most: Array, first: int) -> Array:
        """Sweeps go outward and inward in turn, from the `first` of these."""
        importance, scratch = np.zeros_like(self.direct[..., 0]), np.empty((2, local.shape[1]))
        for sweep in range(first, _MAX_SWEEPS if len(local) else 0):
            stop_if_cancelled()
            if (
                radiance.look_ahead(self.transport, self.orders[sweep % 2], local, gains, most, importance, scratch)
                < _SETTLED_AHEAD
            ):
                break
        return importance if len(importance) else np.zeros((1, *importance.shape[1:]))

    @cached_property
    def guide(self) -> Guide:
        """For the transmitter's tree: a beam is worth its share of the field at the darkest place that it leads to."""
        power, length, square = self.fields[:, self.target].T
        power, places = power + DARKEST, np.empty(len(power), PLACE)
        places["mean"] = length / power
        places["importance"] = self.heard.sectors.min() / self._in_front(self.fields[..., 0])[:, self.target]
        places["variance"] = np.maximum(square / power - places["mean"] ** 2, 0) + _MIN_VARIANCE
        weights = np.where(np.arange(self.fields.shape[1]) == self.target, 1.0, _OTHER_STOREYS)
        most = _MAX_SHARE / (self.leaving[..., 0] * (math.pi / DIRECTIONS) + DARKEST)
        importance = self._importance(weights / self._in_front(self.fields[..., 0]), self.gains, most, 1)
        return Guide(importance, places, self.seed, 1.0, 1.0, 1.0, True, 1.0)

    @cached_property
    def _brightness(self) -> Array:
        """[row, storey]: the field that an edge or a tile meets, which has no antenna."""
        even = _state_gains(self.walk.medium, None)
        return self._in_front(self._spread(even, 1)[..., 0])

    @cached_property
    def _return_importance(self) -> Array:
        return self._importance(
            self._brightness, _state_gains(self.walk.medium, None), np.full(self.leaving.shape[:3], math.inf), 0
        )

    @cached_property
    def return_guide(self) -> Guide:
        """For a receiver's tree: a beam is worth the brightest light that it leads to. Its `scale` is yet to be set."""
        places = np.zeros(len(self.fields), PLACE)
        places["variance"], places["importance"] = math.inf, self._brightness[:, self.target]
        return Guide(self._return_importance, places, ~self.seed, 1.0, math.inf, 1.0, False, 1.0)

    @property
    def echo_length(self) -> float:
        """Metres: the spread of the paths' lengths at a usual place."""
        return float(np.sqrt(np.median(self.guide.places["variance"]))) if len(self.fields) else 0.0

    def around(self, points: Array) -> Array:
        """[point, probe]: the rows that each point sees, or NOTHING."""
        rows, storeys = np.empty((len(points), _PROBES), np.int64), self.walk.passage.storeys
        radiance.look_out(self.walk.medium.building.geometry, storeys["bottom"][0], storeys["top"][-1], points, rows)
        return rows

    def field_at(self, rows: Array) -> Array:
        """The geometric mean of the field on what some points see: zero where they see nothing."""
        logs, seen = np.r_[np.log(self.fields[:, self.target, 0] + DARKEST), 0.0], (rows != NOTHING).sum(axis=1)
        return np.exp(logs[rows].sum(axis=1) / np.maximum(seen, 1)) * (seen > 0)

    def prospects_at(self, rows: Array) -> Array:
        """The mean worth, to a receiver's tree, of what some points see."""
        if not len(self.fields):
            return np.ones(len(rows))
        means = self._return_importance[:, :, self.target].mean(axis=1)
        return np.r_[np.maximum(means, self._brightness[:, self.target]), DARKEST][rows].mean(axis=1)
