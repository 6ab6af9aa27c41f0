"""The paths of a series: each through time, all at one instant, and summed into wideband responses."""

from dataclasses import dataclass

import numpy as np

from raytrace._memory import require_memory
from raytrace.channel import Taps, taps
from raytrace.errors import InputError
from raytrace.kernels.jit import Array
from raytrace.people.motion import Motion, Piece
from raytrace.people.snapshots import Snapshot

MAX_VALUES = 100_000_000
"""In one array over time."""
_INSTANT = 1e-5
"""Seconds over which a Doppler shift is measured."""


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Paths that keep their identity, the strongest first. Arrays are (paths, times).

    Where a path does not exist, its gain is 0 and its delay and Doppler shift are NaN.
    """

    time: Array
    delay: Array
    gain: Array
    """Without the factor exp(−jωτ), as in `Paths`."""
    doppler: Array
    interactions: tuple[str, ...]
    """When each path is at its strongest. B is a body."""
    person: Array
    """(paths,): the index of that body, or −1."""

    def __len__(self) -> int:
        return len(self.delay)

    def __repr__(self) -> str:
        return f"Tracks({len(self):,} paths at {len(self.time):,} times)"


@dataclass(frozen=True, eq=False, repr=False)
class Moment:
    """The paths at one instant, the strongest first."""

    time: float
    delay: Array
    gain: Array
    """Without the factor exp(−jωτ), as in `Paths`."""
    doppler: Array
    interactions: tuple[str, ...]
    person: Array
    vertices: tuple[Array, ...]
    """From the transmitter to the receiver. A body's point is on its axis."""

    def __len__(self) -> int:
        return len(self.delay)

    def __repr__(self) -> str:
        return f"Moment({len(self):,} paths at {self.time:g} s)"

    def taps(self) -> Taps:
        """The ideal impulse response, with all the statistics of `raytrace.channel`."""
        order = np.argsort(self.delay, kind="stable")
        return Taps(self.delay[order], self.gain[order])


def _require_room(rows: int, times: Array, remedy: str) -> None:
    if rows * len(times) > MAX_VALUES:
        raise InputError(
            f"The result would hold {rows * len(times):,} values; the limit is {MAX_VALUES:,}. {remedy}, "
            "or give `every` to take only some of the samples."
        )
    require_memory(16 * rows * len(times), "The result", f"{remedy}, or give `every`.")


def _with_doppler(motion: Motion, snapshot: Snapshot, times: Array) -> tuple[Array, Array, Array]:
    """Delays, gains without the phase of those delays, and Doppler shifts."""
    delay, gain = snapshot.follow(motion.places(times))
    later, frequency = snapshot.follow(motion.places(times + _INSTANT))[0], motion.scene.frequency
    return delay, gain * np.exp(2j * np.pi * frequency * delay), frequency * (delay - later) / _INSTANT


def moments(motion: Motion, times: Array, strongest: int | None) -> list[Moment]:
    def job(index: int, snapshot: Snapshot) -> Moment:
        delay, gain, doppler = (part[:, 0] for part in _with_doppler(motion, snapshot, times[index : index + 1]))
        rows = np.argsort(-np.abs(gain), kind="stable")[: np.count_nonzero(gain)][:strongest]
        described = [snapshot.describe(row) for row in rows]
        return Moment(
            float(times[index]), delay[rows], gain[rows], doppler[rows], tuple(path[0] for path in described),
            np.array([path[1] for path in described], int), tuple(path[2] + motion.origin for path in described),
        )  # fmt: skip

    return list(motion.at(times, job))


def _strongest_keys(motion: Motion, times: Array, count: int) -> Array:
    def job(piece: Piece) -> tuple[Array, Array]:
        gain = piece.snapshot.follow(motion.places(times[piece.samples]))[1]
        return piece.snapshot.keys(), np.abs(gain) ** 2 @ piece.weights

    energies: dict[int, float] = {}
    for _, (keys, parts) in motion.over(times, job):
        for key, part in zip(keys[parts > 0].tolist(), parts[parts > 0].tolist(), strict=True):
            energies[key] = energies.get(key, 0.0) + part
    return np.array(sorted(energies, key=energies.__getitem__, reverse=True)[:count], np.uint64)


def tracks_of(motion: Motion, times: Array, strongest: int) -> Tracks:
    keys = _strongest_keys(motion, times, strongest)
    _require_room(len(keys), times, "Ask for fewer paths")
    order, shape = np.argsort(keys), (len(keys), len(times))

    def job(piece: Piece) -> tuple[Piece, Array, Array, list[Array]]:
        own = piece.snapshot.keys()
        paths = np.flatnonzero(np.isin(own, keys))
        values = _with_doppler(motion, piece.snapshot, times[piece.samples])
        return piece, paths, order[np.searchsorted(keys, own[paths], sorter=order)], [part[paths] for part in values]

    delay, gain, doppler, weight = np.zeros(shape), np.zeros(shape, complex), np.zeros(shape), np.zeros(shape)
    peaks, names = np.zeros(len(keys)), [("", -1)] * len(keys)
    frequency = motion.scene.frequency
    for samples, (piece, paths, rows, (delays, gains, shifts)) in motion.over(times, job):
        gains *= np.exp(-2j * np.pi * frequency * delays)
        for total, part in ((delay, delays), (gain, gains), (doppler, shifts), (weight, np.ones_like(delays))):
            np.add.at(total[:, samples], rows, piece.weights * part)
        for path, row, peak in zip(paths, rows, np.abs(gains).max(axis=1), strict=True):
            if peak > peaks[row]:
                peaks[row], names[row] = peak, piece.snapshot.describe(path)[:2]
    # An echo has no gain while its body is so near the ray that it counts as a shadow.
    weight[gain == 0] = np.nan
    delay, doppler = delay / weight, doppler / weight
    gain *= np.exp(2j * np.pi * frequency * np.nan_to_num(delay))
    return Tracks(times, delay, gain, doppler, tuple(name for name, _ in names), np.array([i for _, i in names], int))


def _by_sample(motion: Motion, times: Array, piece: Piece) -> tuple[Array, Array]:
    """Delays and weighted gains as [time, path], without the phase of the delays."""
    delay, gain = piece.snapshot.follow(motion.places(times[piece.samples]))
    return delay.T, (gain * piece.weights * np.exp(2j * np.pi * motion.scene.frequency * delay)).T


def frequency_response(motion: Motion, times: Array, frequencies: Array) -> Array:
    _require_room(len(frequencies), times, "Ask for fewer frequencies")

    def job(piece: Piece) -> Array:
        delay, gain = _by_sample(motion, times, piece)
        sample = np.repeat(np.arange(len(delay)), delay.shape[1])
        return taps.frequency_response(sample, delay.ravel(), gain.ravel(), len(delay), frequencies)

    response = np.zeros((len(times), len(frequencies)), complex)
    for samples, part in motion.over(times, job):
        response[samples] += part
    return response


def impulse_response(
    motion: Motion, times: Array, bandwidth: float, oversampling: int, window: str
) -> tuple[Array, Array]:
    def span(piece: Piece) -> Array:
        delay = piece.snapshot.follow(motion.places(times[piece.samples]))[0]
        return np.array([delay.min(), delay.max()] if delay.size else [])

    def respond(delay: Array, gain: Array) -> tuple[Array, Array]:
        # Two taps of no gain give every piece the same axis of delay.
        delay = np.concatenate([delay, np.tile(limits, (len(delay), 1))], axis=1)
        sample, gain = np.repeat(np.arange(len(delay)), delay.shape[1]), np.pad(gain, ((0, 0), (0, 2)))
        carrier = motion.scene.frequency
        return taps.impulse_response(
            sample, delay.ravel(), gain.ravel(), len(delay), carrier, bandwidth, oversampling, window
        )

    extremes = np.concatenate([part for _, part in motion.over(times, span)])
    limits = (extremes.min(), extremes.max()) if len(extremes) else (0.0, 0.0)
    axis = respond(np.zeros((1, 0)), np.zeros((1, 0), complex))[0]
    _require_room(len(axis), times, "Lower the bandwidth or the oversampling")
    response = np.zeros((len(times), len(axis)), complex)
    for samples, part in motion.over(times, lambda piece: respond(*_by_sample(motion, times, piece))[1]):
        response[samples] += part
    return axis, response
