"""Where transmitters may go, and the candidate positions that follow."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import affinity

from raytrace._checks import real_number
from raytrace.errors import InputError
from raytrace.plan import Plan, Storey
from raytrace.plan.geometry.segments import polygons_in, wall_ends
from raytrace.siting.areas import ByStorey, floor_area, on_storeys, storeys_of
from raytrace.tracing.placement import checked_points

MAX_CANDIDATES = 4000
BELOW_CEILING = 0.2
_OFF_WALLS, _OFF_SLABS = 0.1, 0.01
_CANDIDATES_A_STOREY, _MIN_SPACING = 60, 2.0
_MIN_PIECE = 2.0
"""Square metres. Smaller rooms get a candidate only if nothing else covers them."""

Position = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Mounting:
    """Where transmitters may go. By default: anywhere over the floor, 0.2 m under the ceiling.

    An area holds for every storey, unless it is given as {storey number: area}.
    """

    area: ByStorey | None = None
    avoid: ByStorey | None = None
    heights: float | Sequence[float] | None = None
    """Above each storey's floor."""
    spacing: float | None = None
    """Between the first candidates. The search then looks closer around the best ones."""
    positions: ArrayLike | None = None
    """(n, 3) absolute positions, which are then the only ones allowed."""


class Sites:
    """Hands out allowed positions, never two close together."""

    def __init__(self, plan: Plan, mounting: Mounting, served: Mapping[int, Any]) -> None:
        if not isinstance(mounting, Mounting):
            raise InputError(f"`mounting` is {mounting!r:.60}. Give raytrace.siting.Mounting(area=..., heights=...).")
        self.positions: list[Position] = []
        self._plan, self._storeys, self._listed = plan, storeys_of(plan), None
        self._allowed: dict[int, Any] = {}
        self._heights: dict[int, list[float]] = {}
        if mounting.positions is not None:
            if any(value is not None for value in (mounting.area, mounting.avoid, mounting.heights, mounting.spacing)):
                raise InputError("Listed positions are the only ones tried. Give no area, heights or spacing as well.")
            self._listed, self.spacing = checked_points(mounting.positions, "`positions`"), 0.0
            return
        areas, avoided = (on_storeys(getattr(mounting, key), plan, served, key) for key in ("area", "avoid"))
        for number in areas or served:
            storey = self._storeys[number]
            shape = areas[number] if areas else _under_ceiling(plan, storey, served[number])
            self._allowed[number] = shape - avoided.get(number, shapely.Polygon()) - _beside_walls(plan, storey)
            self._heights[number] = _heights(
                mounting.heights, storey, roofed=any(s.z > storey.floor + 1 for s in plan.slabs)
            )
        usual = math.sqrt(max(shape.area for shape in self._allowed.values()) / _CANDIDATES_A_STOREY)
        given = max(usual, _MIN_SPACING) if mounting.spacing is None else mounting.spacing
        self.spacing = real_number(given, "spacing", "metres", 0.1, 1e4)

    def first(self) -> list[Position]:
        """Each room's part of the allowed area gets its own grid, so that corridors and small rooms are not missed."""
        if self._listed is not None:
            _check_count(len(self._listed))
            self.positions = list(dict.fromkeys(map(tuple, self._listed.tolist())))
        _check_count(sum(a.area * len(self._heights[n]) / self.spacing**2 for n, a in self._allowed.items()))
        for number, allowed in self._allowed.items():
            rooms = self._plan.rooms(self._storeys[number].floor)
            pieces = [piece for room in rooms for piece in polygons_in(allowed & room)]
            pieces += polygons_in(allowed - shapely.union_all(rooms)) if rooms else polygons_in(allowed)
            least = min(_MIN_PIECE, allowed.area / 100, max((piece.area for piece in pieces), default=0))
            points = [point for piece in pieces if piece.area >= least for point in _spread(piece, self.spacing)]
            _check_count(len(self.positions) + len(points) * len(self._heights[number]))
            self._take(number, [(*point, z) for point in points for z in self._heights[number]], 0.0)
        if not self.positions:
            raise InputError(
                f"There is nowhere to mount a transmitter, {_OFF_WALLS:g} m clear of the walls. "
                "Widen the mounting area, avoid less, or list positions."
            )
        return list(self.positions)

    def around(self, centres: Iterable[Position], step: float, turn: float) -> list[Position]:
        """New positions in four directions from each centre."""
        angles = turn + np.arange(4) * math.pi / 2
        offsets = step * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(4)])
        return [
            position
            for centre in centres
            for number, heights in self._heights.items()
            if centre[2] in heights
            for position in self._take(number, (centre + offsets).tolist(), step / 2)
        ]

    def over(self, number: int, points: np.ndarray, apart: float) -> list[Position]:
        """New positions over (n, 2) points of a storey."""
        return self._take(number, [(x, y, z) for x, y in points.tolist() for z in self._heights.get(number, ())], apart)

    def _take(self, number: int, wanted: Sequence[Sequence[float]], apart: float) -> list[Position]:
        known = len(self.positions)
        for x, y, z in wanted:
            position = (round(x, 2), round(y, 2), z)
            shapely.prepare(self._allowed[number])
            if len(self.positions) < MAX_CANDIDATES and shapely.intersects_xy(self._allowed[number], *position[:2]):
                others = (other for other in reversed(self.positions) if other[2] == z)
                if all(math.dist(position, other) > apart for other in others):
                    self.positions.append(position)
        return self.positions[known:]


def _check_count(count: float) -> None:
    if count > MAX_CANDIDATES:
        raise InputError(
            f"There would be {count:,.0f} candidate positions or more, over the limit of {MAX_CANDIDATES:,}. "
            "Give a wider spacing, fewer heights, a smaller mounting area or fewer storeys."
        )


def _heights(given: Any, storey: Storey, roofed: bool) -> list[float]:
    if given is None:
        return [round(storey.ceiling - min(BELOW_CEILING, storey.height / 4), 3)]
    heights = [real_number(h, "A mounting height", "metres above the floor", 0, 1000) for h in np.ravel(given).tolist()]
    if roofed and max(heights, default=0) > storey.height + 1e-9:
        raise InputError(
            f"A mounting height of {max(heights):g} m is above the ceiling of a storey {storey.height:g} m high. "
            "Give heights above each storey's floor."
        )
    # A height on the floor or the ceiling itself must stay in this storey.
    top = storey.height - _OFF_SLABS if roofed else math.inf
    heights = [min(max(height, _OFF_SLABS), top) for height in heights]
    return sorted({round(storey.floor + height, 3) for height in heights})


def _under_ceiling(plan: Plan, storey: Storey, served: Any) -> Any:
    floor = floor_area(plan, storey)
    floor = served if floor.is_empty else floor
    voids = [hole for slab in plan.slabs if abs(slab.z - storey.ceiling) < BELOW_CEILING for hole in slab.holes]
    solid = floor - shapely.union_all(shapely.make_valid([shapely.Polygon(hole) for hole in voids])) if voids else floor
    return floor if solid.is_empty else solid


def _beside_walls(plan: Plan, storey: Storey) -> Any:
    walls = [wall for wall in plan.walls if storey.holds(wall.bottom, wall.top)]
    if not walls:
        return shapely.Polygon()
    reach = [max(_OFF_WALLS, (wall.thickness or 0) / 2) for wall in walls]
    return shapely.union_all(shapely.buffer(shapely.linestrings(wall_ends(walls)), reach, cap_style="square"))


def _spread(piece: shapely.Polygon, spacing: float) -> Iterator[tuple[float, float]]:
    """The middles of the parts that a shape falls into when it is cut along and across its own longer axis."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(piece))
    side = max(np.diff(corners[:3], axis=0), key=np.linalg.norm)
    angle, pivot = math.degrees(math.atan2(side[1], side[0])), tuple(corners[0])
    upright = shapely.make_valid(affinity.rotate(piece, -angle, pivot))
    for strip in _cut(upright, 0, spacing):
        for part in _cut(strip, 1, spacing):
            if part.area >= min(0.1 * spacing**2, 0.1 * strip.area):
                middle = part.centroid if part.contains(part.centroid) else part.point_on_surface()
                yield affinity.rotate(middle, angle, pivot).coords[0]


def _cut(shape: Any, axis: int, spacing: float) -> Iterator[shapely.Polygon]:
    bounds = np.array(shape.bounds)
    count = max(1, round((bounds[axis + 2] - bounds[axis]) / spacing))
    for edges in pairwise(np.linspace(bounds[axis], bounds[axis + 2], count + 1)):
        bounds[[axis, axis + 2]] = edges
        yield from polygons_in(shape & shapely.box(*bounds))
