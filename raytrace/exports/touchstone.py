"""One link as the S-parameters that a network analyser would measure, in a Touchstone 1.1 file."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from raytrace._checks import whole_number
from raytrace._io.files import atomic_path
from raytrace.antennas import Antenna
from raytrace.errors import InputError
from raytrace.exports.contents import storable, versions
from raytrace.exports.link_parts import Layout, array_of
from raytrace.tracing import Paths
from raytrace.units import format_frequency

MAX_PARAMETERS = 50_000_000
_POINTS, _BANDWIDTH = 401, 100e6
_PAIRS_A_LINE = 4
_HERTZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def bandwidth_of(value: float | str) -> float:
    """Hertz, from a number or from text such as "20MHz". It may be far narrower than any carrier."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*([kmg]?)(?:hz)?", str(value).strip().lower().replace(",", "."))
    if not match or (width := float(match[1]) * _HERTZ[match[2]]) < 1e3:
        raise InputError(f"{value!r} is not a bandwidth of 1 kHz or more. Give hertz, or text such as 80MHz.")
    return width


def check_suffix(path: Path, tx_array: Layout, rx_array: Layout) -> None:
    """The suffix is the only place where the format states its number of ports."""
    txs, rxs = (len(array_of(layout, Antenna(), 1e9)) for layout in (tx_array, rx_array))
    if path.suffix.lower() != (suffix := f".s{txs + rxs}p"):
        raise InputError(
            f"{path}: {txs} transmitting and {rxs} receiving elements make {txs + rxs} ports. "
            f"End the name with {suffix}, or change the arrays."
        )


def _sweep(carrier: float, bandwidth: float | str | None, points: int | None, given: ArrayLike | None) -> np.ndarray:
    if given is None:
        width = min(_BANDWIDTH, carrier / 10) if bandwidth is None else bandwidth_of(bandwidth)
        count = whole_number(_POINTS if points is None else points, "points", 2, 1_000_000)
        given = carrier + np.linspace(-width / 2, width / 2, count)
    elif bandwidth is not None or points is not None:
        raise InputError("Give either the frequencies, or a bandwidth and a number of points.")
    try:
        sweep = np.asarray(given, float).ravel()
    except (TypeError, ValueError):
        sweep = np.zeros(0)
    if not (len(sweep) and np.isfinite(sweep).all() and (np.diff(sweep, prepend=0) > 0).all()):
        raise InputError("The frequencies must be hertz above 0, in rising order. Correct them, or narrow the band.")
    return sweep


def write(
    paths: Paths,
    path: Path,
    *,
    receiver: int | None = None,
    tx_array: Layout = None,
    rx_array: Layout = None,
    bandwidth: float | str | None = None,
    points: int | None = None,
    frequencies: ArrayLike | None = None,
) -> None:
    """The transmitter's elements are the first ports. All ports are matched, and those of one end do not couple."""
    if receiver is None and len(paths.points) > 1:
        raise InputError(f"{path}: this format holds one link. Give receiver=, from 0 to {len(paths.points) - 1}.")
    carrier = paths.scene.frequency
    tx, rx = array_of(tx_array, paths.transmitter.antenna, carrier), array_of(rx_array, paths.antenna, carrier)
    check_suffix(path, tx, rx)
    sweep, ports = _sweep(carrier, bandwidth, points, frequencies), len(tx) + len(rx)
    if len(sweep) * ports**2 > MAX_PARAMETERS:
        raise InputError(f"{path}: that is over {MAX_PARAMETERS:,} S-parameters. Give fewer points or elements.")
    channel = paths.mimo(tx, rx, sweep, receiver or 0)
    comments = [
        f"raytrace {versions()['raytrace']}: a radio channel, with the path gains of {format_frequency(carrier)}.",
        f"Transmitter at {paths.transmitter.position} m, receiver at {tuple(paths.points[receiver or 0].tolist())} m.",
        *(f"Note: {storable(note)}" for note in paths.notes),
    ]
    names = [f"{end}{number + 1}" for end, array in (("TX", tx), ("RX", rx)) for number in range(len(array))]
    with atomic_path(path) as partial, partial.open("w", encoding="ascii", errors="replace") as file:
        file.writelines(f"! {comment}\n" for comment in comments)
        file.write("# Hz S RI R 50\n")
        file.writelines(f"! Port[{number}] = {name}\n" for number, name in enumerate(names, 1))
        matrix = np.zeros((ports, ports), complex)
        for frequency, forward in zip(sweep.tolist(), channel, strict=True):
            matrix[len(tx) :, : len(tx)], matrix[: len(tx), len(tx) :] = forward, forward.T
            file.write(f"{frequency!r} " + "\n ".join(_lines(matrix)) + "\n")


def _lines(matrix: np.ndarray) -> Iterator[str]:
    """Two ports go on one line, column by column. More go row by row, and each row starts a line."""
    for row in [matrix.T.ravel()] if len(matrix) == 2 else matrix:
        pairs = [f"{value.real:.10g} {value.imag:.10g}" for value in row.tolist()]
        for start in range(0, len(pairs), _PAIRS_A_LINE):
            yield " ".join(pairs[start : start + _PAIRS_A_LINE])
