"""Where rays stay in step over a whole area, so that the sum of their powers is not the local mean."""

import numpy as np

from raytrace.kernels.jit import Array

_MOST_POWER = 0.5
"""The share of a link's power that must arrive within one wavelength of its first path."""
_MANY_PATHS = 4.0
"""So many paths of like power in that group make modes. Fewer only fade, unless they cancel as a pair."""
_PAIR_WAVELENGTHS, _CANCELLED = 0.25, 0.5
"""Beyond the breakpoint, a grazing reflection lags by under this much, and leaves under this share of the power."""
_MODAL_DISTANCE = 4.0
"""Times height² over the wavelength: four times the breakpoint of antennas that are halfway up a storey."""

_CAUSE = (
    "rays graze the surfaces and stay in step, as in a tunnel or another waveguide. The sum of their powers is then "
    "not the local mean, which may be many decibels lower."
)


def link_notes(receiver: Array, delay: Array, gain: Array, count: int, frequency: float) -> list[str]:
    """For `count` links, whose paths are in order of receiver and delay."""
    if not len(delay):
        return []
    first = delay[np.searchsorted(receiver, np.arange(count)).clip(max=len(delay) - 1)]
    early, power = np.flatnonzero(delay < (first + 1 / frequency)[receiver]), np.abs(gain) ** 2
    total, owner = np.bincount(receiver, power, count), receiver[early]
    excess, share = (delay[early] - first[owner]) * frequency, power[early] / (total[owner] + 1e-300)
    grouped = np.bincount(owner, share, count)
    modal = (grouped > _MOST_POWER) & (grouped**2 > _MANY_PATHS * np.bincount(owner, share**2, count))

    near = excess < _PAIR_WAVELENGTHS
    paired, fields = np.bincount(owner, share * near, count), np.zeros(count, complex)
    np.add.at(fields, owner, near * gain[early] * np.exp(-2j * np.pi * excess))
    cancelled = (paired > 1 - _CANCELLED / 2) & (np.abs(fields) ** 2 < _CANCELLED * paired * total)
    if not (guided := np.count_nonzero(modal | cancelled)):
        return []
    return [
        f"On {guided} of {count} links, {_CAUSE} Average path_loss_db(coherent=True) over nearby points, with "
        "max_interactions set so that every path is listed."
    ]


def map_notes(farthest: float, storey_height: float, wavelength: float) -> list[str]:
    """For a map whose `farthest` reached cell is so many metres from a transmitter."""
    distance = _MODAL_DISTANCE * storey_height**2 / wavelength
    if not farthest > distance:
        return []
    return [f"Beyond about {distance:.0f} m from a transmitter, {_CAUSE} Check it with the coherent loss of links."]
