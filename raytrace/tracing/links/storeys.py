"""The layers of a building that a search in plan keeps apart."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import NOTHING
from raytrace.kernels.passage import STOREY
from raytrace.tracing.geometry.panels import column_spans
from raytrace.tracing.medium import Medium

_MIN_RETURN = 1e-4
"""Storeys beyond the ends are followed until the round trip through the floors between leaves less than this."""
_FLOOR_RUN, _BAND_RUN = 4.0, 40.0
"""Metres in which a ray that matters meets a floor, and in which one that skims the furniture sinks into it."""
_CLEARANCE, _FURNISHED = 0.3, 0.2
"""A storey is split at the top of its screens and racks if they make up this share of its walls, and leave that many
metres. A ray that clears one of them clears the next, which one mean for the whole storey would not know."""
_DENSE_NEPERS = 1.0
"""Clutter that takes this much across its width counts as a screen does."""


class Storeys(NamedTuple):
    """All of a building's, with the open air below and above. The search follows the `followed` ones."""

    records: Array
    voids: Array
    """The share of the top of each that is open."""
    followed: range

    @property
    def in_use(self) -> Array:
        return self.records[self.followed.start : self.followed.stop]

    @property
    def furnished(self) -> bool:
        """Whether one of those that are followed is split at the top of its furniture."""
        return bool((self.in_use["mixing_run"] == _BAND_RUN).any())

    def number_of(self, z: Array | float) -> Array:
        """Counted from the first that is followed."""
        return np.searchsorted(self.records["top"], z) - self.followed.start

    def between(self, z_start: float, z_end: float, every: bool) -> "Storeys":
        """Follow those from one height to the other, and `every` one beyond or only those that count."""
        first, last = sorted(np.searchsorted(self.records["top"], [z_start, z_end]).tolist())
        returns, below, above = np.minimum(self.records["through"] + self.voids, 1.0) ** 2, 1.0, 1.0
        # Nothing comes back from the open air below and above, so it counts only if an end is there.
        while first > 1 and (every or (below := below * returns[first - 1]) > _MIN_RETURN):
            first -= 1
        while last < len(returns) - 2 and (every or (above := above * returns[last]) > _MIN_RETURN):
            last += 1
        return self._replace(followed=range(first, last + 1))


def _furniture_tops(medium: Medium, heights: Array) -> list[float]:
    """The usual height of the screens and racks in each storey that has many."""
    geometry, zones = medium.building.geometry, medium.zones[0]
    columns, patches = geometry.columns, geometry.patches
    lengths = columns["end"] - column_spans(geometry.faces, columns)[1]
    bottoms, tops = patches["bottom"][columns["first"]], patches["top"][columns["last"] - 1]
    width, depth = zones["x1"] - zones["x0"], zones["y1"] - zones["y0"]
    screening = (width + depth) * np.minimum(zones["nepers"] * np.minimum(width, depth) / _DENSE_NEPERS, 1)
    all_tops, weights, found = np.r_[tops, zones["top"]], np.r_[lengths, screening], []
    for low, high in pairwise(heights[1:-1]):
        rows = np.flatnonzero((all_tops > low + _CLEARANCE) & (all_tops < high - _CLEARANCE))
        rows = rows[np.argsort(all_tops[rows], kind="stable")]
        so_far = np.cumsum(weights[rows])
        if len(rows) and so_far[-1] > _FURNISHED * lengths[(bottoms < high) & (tops > low)].sum():
            found.append(float(all_tops[rows[np.searchsorted(so_far, so_far[-1] / 2)]]))
    return found


def _storeys(medium: Medium, banded: bool) -> Storeys:
    building = medium.building
    heights, levels = building.storey_bounds
    bands = _furniture_tops(medium, heights) if banded else []
    order = np.argsort(np.r_[heights[1:], bands], kind="stable")
    records = np.empty(len(order), STOREY)
    records["top"] = np.r_[heights[1:], bands][order]
    records["level"] = np.r_[levels[1:], [NOTHING] * len(bands)][order]
    records["bottom"] = np.r_[heights[0], records["top"][:-1]]
    records["mixing_run"] = np.where(order < len(heights) - 1, _FLOOR_RUN, _BAND_RUN)
    records["through"] = np.r_[medium.level_transmittance, 1.0][records["level"]]
    voids = 1 - np.r_[building.areas / building.areas.max(initial=1e-9), 0.0][records["level"]]
    return Storeys(records, voids, range(len(records)))


def storeys_of(medium: Medium, banded: bool) -> Storeys:
    """If `banded`, as for a sampled search, a furnished storey is two: among the furniture, and above it."""
    return medium.cached(("storeys", banded), lambda: _storeys(medium, banded))
