"""The MIMO matrix, capacity, cross-polar discrimination and angular spread of one link, from its paths.

`jones` is (paths, 2, 2): a path's gain is rx_field @ jones @ tx_field, in θ̂ and φ̂ components. `departure` and `arrival`
are (paths, 3) unit vectors looking out from each end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace._checks import real_number
from raytrace._memory import require_memory
from raytrace.antennas import Antenna, Array
from raytrace.antennas.polarization import checked_polarization, polarization_vector
from raytrace.antennas.sphere import angles_deg, unit_vectors
from raytrace.errors import InputError
from raytrace.units import hertz

__all__ = ["AngularSpread", "angular_spread", "capacity", "cross_polar_discrimination_db", "mimo_matrix", "mimo_taps"]

MAX_ENTRIES = 2**29  # in one result: 8 GiB of complex numbers
_BLOCK = 2**20  # complex numbers in one work array


class AngularSpread(NamedTuple):
    """R.m.s. spreads, and the mean direction about which they are taken."""

    azimuth_deg: float
    elevation_deg: float
    mean_azimuth_deg: float
    mean_elevation_deg: float


def _as_array(antennas: Array | Antenna) -> Array:
    if not isinstance(antennas, Array | Antenna):
        raise InputError(f"{antennas!r} is neither an antenna nor an array. Make one with antennas.linear_array.")
    return antennas if isinstance(antennas, Array) else Array(antennas, (0, 0, 0))


def _checked_jones(jones: ArrayLike, *others: np.ndarray) -> np.ndarray:
    matrices = np.asarray(jones, complex)
    if matrices.shape[1:] != (2, 2) or any(len(other) != len(matrices) for other in others):
        raise InputError(f"jones has the shape {matrices.shape}. Give (paths, 2, 2), and every array one entry a path.")
    return matrices


def _require_room(*shape: int) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise InputError(f"A result of shape {shape} is over {MAX_ENTRIES:,} entries. Ask for a part at a time.")


def mimo_taps(
    jones: ArrayLike,
    departure: ArrayLike,
    arrival: ArrayLike,
    tx: Array | Antenna,
    rx: Array | Antenna,
    carrier: float | str,
) -> np.ndarray:
    """(paths, rx elements, tx elements): each path's gain between each pair, as a plane wave across each array."""
    departure, arrival = unit_vectors(departure, "departure"), unit_vectors(arrival, "arrival")
    jones, tx, rx = _checked_jones(jones, departure, arrival), _as_array(tx), _as_array(rx)
    _require_room(len(jones), len(rx), len(tx))
    return rx.response(arrival, carrier) @ jones @ tx.response(departure, carrier).transpose(0, 2, 1)


def mimo_matrix(
    delay: ArrayLike,
    jones: ArrayLike,
    departure: ArrayLike,
    arrival: ArrayLike,
    tx: Array | Antenna,
    rx: Array | Antenna,
    carrier: float | str,
    frequencies: ArrayLike | None = None,
) -> np.ndarray:
    """(frequencies, rx elements, tx elements): H(f) = Σ gain · exp(−j2πf·delay), at absolute frequencies.

    The gains and the elements' phases are those at the carrier, which is also the default frequency.
    """
    delay, carrier = np.asarray(delay, float).ravel(), hertz(carrier)
    departure, arrival = unit_vectors(departure, "departure"), unit_vectors(arrival, "arrival")
    jones, tx, rx = _checked_jones(jones, delay, departure, arrival), _as_array(tx), _as_array(rx)
    band = np.asarray(carrier if frequencies is None else frequencies, float).ravel()
    if not np.isfinite(band).all():
        raise InputError("The frequencies include NaN or infinity. Give finite numbers of hertz.")
    _require_room(len(band), len(rx), len(tx))
    pairs = len(rx) * len(tx)
    # The matrix, and the product that is added to it.
    require_memory(2 * 16 * len(band) * pairs, "The matrix", "Ask for fewer frequencies at a time.")
    matrix = np.zeros((len(band), pairs), complex)
    step = max(_BLOCK // max(pairs, len(band)), 1)
    for start in range(0, len(delay), step):
        part = slice(start, start + step)
        taps = mimo_taps(jones[part], departure[part], arrival[part], tx, rx, carrier)
        matrix += np.exp(-2j * np.pi * np.outer(band, delay[part])) @ taps.reshape(-1, pairs)
    return matrix.reshape(len(band), len(rx), len(tx))


def capacity(matrix: ArrayLike, snr_db: float, *, water_filling: bool = False, normalize: bool = False) -> np.ndarray:
    """Shannon capacity in bit/s/Hz of each (rx, tx) matrix on the last two axes.

    `snr_db` is the total transmitted power over one receiver's noise power. With `normalize`, path loss is taken out
    first, so that it is the mean received SNR. Power is shared equally, or by `water_filling` over each matrix's modes.
    """
    channel = np.asarray(matrix, complex)
    if channel.ndim < 2 or 0 in channel.shape[-2:] or not np.isfinite(channel).all():
        raise InputError(
            f"The channel has the shape {channel.shape} or is not finite. Give (..., rx, tx) finite gains."
        )
    snr = 10 ** (real_number(snr_db, "snr_db", "", -300, 300) / 10)
    if normalize and channel.any():
        channel = channel / np.sqrt(np.mean(np.abs(channel) ** 2))
    modes = snr * np.linalg.svd(channel, compute_uv=False) ** 2  # strongest first
    if not water_filling:
        return np.log1p(modes / channel.shape[-1]).sum(axis=-1) / math.log(2)
    floors = 1 / np.maximum(modes, 1e-300)
    # Filling only the k strongest modes gives a level that is never below the true one, and equals it for the right k.
    depths = floors - floors[..., :1]
    level = np.min((1 + np.cumsum(depths, axis=-1)) / np.arange(1, modes.shape[-1] + 1), axis=-1, keepdims=True)
    return np.log1p(modes * np.maximum(level - depths, 0)).sum(axis=-1) / math.log(2)


def cross_polar_discrimination_db(jones: ArrayLike, polarization: str | float = "V") -> float:
    """Mean power that arrives as it would in free space, over that in the orthogonal polarisation.

    Both ends are isotropic. It is infinite if nothing changes polarisation, and NaN with no path.
    """
    sent = polarization_vector(checked_polarization(polarization))
    direct = sent * (1, -1)  # looking back along the ray reverses φ̂
    arriving = _checked_jones(jones) @ sent
    co_polar = np.sum(np.abs(arriving @ direct.conj()) ** 2)
    cross_polar = np.sum(np.abs(arriving @ np.array([-direct[1], direct[0]])) ** 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(co_polar / cross_polar))


def angular_spread(directions: ArrayLike, power: ArrayLike) -> AngularSpread:
    """Power-weighted r.m.s. spread of (paths, 3) directions; NaN with no power.

    Azimuth is cut open wherever that makes its spread least, so turning the building does not change it.
    """
    azimuth, elevation = angles_deg(unit_vectors(directions, "directions"))
    weight = np.asarray(power, float).ravel()
    if len(weight) != len(azimuth) or not np.all(np.isfinite(weight) & (weight >= 0)):
        raise InputError(f"Give one linear power of 0 or more for each of the {len(azimuth)} directions.")
    if not weight.any():
        return AngularSpread(math.nan, math.nan, math.nan, math.nan)
    order = np.argsort(azimuth)
    azimuth, elevation, weight = azimuth[order], elevation[order], weight[order] / weight.sum()
    # The change in variance when the first k azimuths move on by a whole turn.
    moved, moment = np.cumsum(weight), np.cumsum(weight * (azimuth - weight @ azimuth))
    azimuth[: np.argmin(720 * moment + 360**2 * moved * (1 - moved)) + 1] += 360
    means = [float(weight @ angle) for angle in (azimuth, elevation)]
    spreads = [math.sqrt(weight @ (angle - mean) ** 2) for angle, mean in zip((azimuth, elevation), means, strict=True)]
    return AngularSpread(spreads[0], spreads[1], (means[0] + 180) % 360 - 180, means[1])
