"""What the exports for link simulators share: the arrays at the two ends, and the choice of paths."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from raytrace import antennas
from raytrace._checks import whole_number
from raytrace.antennas import Antenna, Array
from raytrace.channel.reduction import reduced
from raytrace.errors import InputError
from raytrace.tracing import Paths

_ENOUGH = 6
Layout = Array | Antenna | str | int | None


def array_of(layout: Layout, antenna: Antenna, frequency: float) -> Array:
    """The array at an end whose own antenna is `antenna`.

    "4" is a row and "2x4" a grid of that antenna, half a wavelength apart and facing as it does. "2x4dual" has a V and
    an H element at each place.
    """
    if isinstance(layout, Array):
        return layout
    if layout is None or isinstance(layout, Antenna):
        return Array(layout or antenna, (0, 0, 0))
    match = re.fullmatch(r"(?:(\d{1,6})[x×])?(\d{1,6})?(dual)?", re.sub(r"[\s,-]", "", str(layout).lower()))
    if not match or not (match[2] or (match[3] and not match[1])) or str(layout).startswith("-"):
        raise InputError(f"{layout!r} is not an array. Give a count such as 4, or ROWSxCOLUMNS such as 2x2 or 2x2dual.")
    element = antennas.dual(antenna.oriented()) if match[3] else antenna.oriented()
    array = antennas.planar_array(int(match[1] or 1), int(match[2] or 1), element, frequency=frequency)
    return array.oriented(antenna.azimuth_deg, antenna.tilt_deg, antenna.roll_deg)


def check_alike(several: Sequence[Paths]) -> None:
    first = several[0]
    if any(
        each.scene.frequency != first.scene.frequency or not np.array_equal(each.points, first.points)
        for each in several
    ):
        raise InputError("The paths differ in their frequency or receivers. Save each such set in a file of its own.")


def rows_of(paths: Paths, power: np.ndarray, strongest: int | None) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each receiver: at most `strongest` of its paths with any power, and a factor on each amplitude."""
    count = len(paths) if strongest is None else whole_number(strongest, "strongest", 1, 10**9)
    ends, links = np.searchsorted(paths.receiver, np.arange(len(paths.points) + 1)), []
    for first, last in pairwise(ends):
        rows = first + np.flatnonzero(power[first:last])
        kept, factors = reduced(paths.delay[rows], power[rows], count)
        links.append((rows[kept], factors))
    return links


def reduction_notes(several: Sequence[Paths], strongest: int | None) -> list[str]:
    """What `rows_of` did, if it did anything."""
    if strongest is None or all(np.bincount(paths.receiver).max(initial=0) <= strongest for paths in several):
        return []
    spread = " and its delay spread" if strongest >= _ENOUGH else ", though so few may not keep its delay spread"
    return [f"Each link is reduced to at most {strongest} of its paths, which are scaled to keep its power{spread}."]
