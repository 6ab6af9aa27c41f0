"""Channel impulse responses in the layout of Sionna's link-level simulator, as a NumPy .npz file."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from raytrace._io.files import atomic_path
from raytrace._memory import require_memory
from raytrace.channel.mimo import mimo_taps
from raytrace.errors import InputError
from raytrace.exports.link_parts import Layout, array_of, check_alike, reduction_notes, rows_of
from raytrace.tracing import Paths

FORMAT, VERSION = "raytrace-cir", 1
MAX_COEFFICIENTS = 250_000_000


def write(
    several: Sequence[Paths],
    path: Path,
    *,
    tx_array: Layout = None,
    rx_array: Layout = None,
    strongest: int | None = None,
    normalize_delays: bool = False,
) -> None:
    """`a` is (rx, rx element, tx, tx element, path, 1 time step), with the carrier's phase; `tau` is (rx, tx, path).

    As in Sionna RT's `Paths.cir`, links with fewer paths are filled up with a = 0 and tau = −1.
    """
    check_alike(several)
    carrier, points = several[0].scene.frequency, several[0].points
    txs = [array_of(tx_array, paths.transmitter.antenna, carrier) for paths in several]
    rxs = [array_of(rx_array, paths.antenna, carrier) for paths in several]
    single = tx_array is None and rx_array is None
    chosen = [
        # Other elements may well take a path that the traced antennas miss.
        rows_of(paths, np.abs(paths.gain) ** 2 if single else np.sum(np.abs(paths.jones) ** 2, (1, 2)), strongest)
        for paths in several
    ]
    most = max((len(rows) for links in chosen for rows, _ in links), default=0)
    shape = (len(points), len(rxs[0]), len(several), len(txs[0]), max(most, 1), 1)
    if math.prod(shape) > MAX_COEFFICIENTS:
        raise InputError(
            f"{path}: an array of shape {shape} is over the limit of {MAX_COEFFICIENTS:,} coefficients. "
            "Keep only each link's `strongest` paths, or save fewer receivers at a time."
        )
    require_memory(8 * math.prod(shape), f"{path}: its array", "Keep only each link's `strongest` paths.")
    a, tau = np.zeros(shape, np.complex64), np.full((len(points), len(several), shape[4]), -1, np.float32)
    for transmitter, (paths, tx, rx, links) in enumerate(zip(several, txs, rxs, chosen, strict=True)):
        for receiver, (rows, factors) in enumerate(links):
            delay = paths.delay[rows] - (paths.delay[rows[:1]] if normalize_delays else 0)
            if single or not len(rows):
                taps = paths.gain[rows, None, None]
            else:
                taps = mimo_taps(paths.jones[rows], paths.departure[rows], paths.arrival[rows], tx, rx, carrier)
            phasors = factors * np.exp(-2j * np.pi * carrier * delay)
            a[receiver, :, transmitter, :, : len(rows), 0] = taps.transpose(1, 2, 0) * phasors
            tau[receiver, transmitter, : len(rows)] = delay
    notes = [*dict.fromkeys(note for paths in several for note in paths.notes), *reduction_notes(several, strongest)]
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez_compressed(
            file,
            format=FORMAT,
            version=VERSION,
            a=a,
            tau=tau,
            frequency=carrier,
            tx_position=np.array([paths.transmitter.position for paths in several]),
            rx_position=points,
            tx_offsets=np.array([array.offsets for array in txs]),
            rx_offsets=rxs[0].offsets,
            notes=np.array(notes, str),
        )
