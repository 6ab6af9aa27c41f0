"""Walls on one line: pieces are joined, duplicates dropped, and each overlap is given to one wall."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from raytrace.plan.elements import Opening, Point, Wall
from raytrace.plan.geometry.segments import cross, wall_ends, wall_heights

NEAR_MISS = 0.049
"""A gap up to this wide is a drawing error. A wider one is meant."""
_OFF_LINE = 0.02
_MAX_SINE = 0.035
_SLIVER = 1e-4


@dataclass(frozen=True)
class _Patch:
    """A rectangle in the upright plane of a line: from `low` to `high` along it, and from `bottom` to `top`."""

    low: float
    high: float
    bottom: float
    top: float
    material: str | None
    thickness: float | None

    def within(self, other: "_Patch") -> "_Patch | None":
        low, high = max(self.low, other.low), min(self.high, other.high)
        bottom, top = max(self.bottom, other.bottom), min(self.top, other.top)
        if min(high - low, top - bottom) <= _SLIVER:
            return None
        return _Patch(low, high, bottom, top, self.material, self.thickness)

    def without(self, other: "_Patch") -> "list[_Patch]":
        shared = self.within(other)
        if shared is None:
            return [self]
        around = (
            replace(self, high=shared.low),
            replace(self, low=shared.high),
            replace(shared, bottom=self.bottom, top=shared.bottom),
            replace(shared, bottom=shared.top, top=self.top),
        )
        return [part for part in around if not part.is_sliver]

    def clear_of(self, other: "_Patch") -> "list[_Patch]":
        """Like `without`, but an overlap too thin to cut out moves an edge, so that none is left."""
        across = min(self.high, other.high) - max(self.low, other.low)
        upward = min(self.top, other.top) - max(self.bottom, other.bottom)
        if not 0 < min(across, upward) <= _SLIVER:
            return self.without(other)
        if across <= upward:
            moved = replace(self, high=other.low) if self.low < other.low else replace(self, low=other.high)
        else:
            moved = replace(self, top=other.bottom) if self.bottom < other.bottom else replace(self, bottom=other.top)
        return [] if moved.is_sliver else [moved]

    @property
    def is_sliver(self) -> bool:
        return min(self.high - self.low, self.top - self.bottom) <= _SLIVER

    @property
    def area(self) -> float:
        return (self.high - self.low) * (self.top - self.bottom)


@dataclass
class _Run:
    """Joined pieces of one kind of wall, with the first of them and the way that it points."""

    patch: _Patch
    source: Wall
    forward: bool


def fit_openings(wall: Wall) -> Wall:
    """The wall with its openings cut to fit it and one another."""
    if not wall.openings:
        return wall
    whole = _Patch(0.0, wall.length, wall.bottom, wall.top, None, None)
    given = [_opening_patch(opening, opening.offset) for opening in wall.openings]
    fitted = _openings_in(whole, _apart(given), forward=True)
    return replace(wall, openings=fitted)


def merge_collinear(walls: Sequence[Wall], sided: Collection[str] = ()) -> tuple[list[Wall], Counter[str]]:
    """The merged walls, and counts of what was done. `sided` materials differ between their two faces."""
    done: Counter[str] = Counter()
    merged: list[Wall] = []
    for group in sorted(_lines(walls), key=min):
        merged += _merge_line([walls[index] for index in group], sided, done) if group[1:] else [walls[group[0]]]
    return merged, done


def _lines(walls: Sequence[Wall]) -> Iterator[list[int]]:
    """Chains of touching walls on the line of their longest, which comes first, so that curves stay curved."""
    ends, (bottom, top) = wall_ends(walls), wall_heights(walls)
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    along = (ends[:, 1] - ends[:, 0]) / lengths[:, None]
    lines = shapely.linestrings(ends)
    a, b = shapely.STRtree(lines).query(lines, "dwithin", NEAR_MISS)
    close = (a != b) & (np.abs(cross(along[a], along[b])) < _MAX_SINE)
    close &= np.minimum(top[a], top[b]) > np.maximum(bottom[a], bottom[b])
    neighbours = defaultdict(list)
    for one, other in zip(a[close].tolist(), b[close].tolist(), strict=True):
        neighbours[one].append(other)
    taken: set[int] = set()
    for seed in np.argsort(-lengths, kind="stable").tolist():
        if seed in taken:
            continue
        taken.add(seed)
        group, (x0, y0), (dx, dy) = [seed], walls[seed].start, along[seed].tolist()
        for member in group:
            for other in neighbours[member]:
                if other not in taken and all(
                    abs((x - x0) * dy - (y - y0) * dx) <= _OFF_LINE for x, y in (walls[other].start, walls[other].end)
                ):
                    taken.add(other)
                    group.append(other)
        yield group


def _merge_line(walls: list[Wall], sided: Collection[str], done: Counter[str]) -> list[Wall]:
    (x0, y0), (x1, y1), length = walls[0].start, walls[0].end, walls[0].length
    points: dict[float, Point] = {}
    kinds: dict[object, list[_Run]] = defaultdict(list)
    openings: list[_Patch] = []
    for wall in walls:
        start, end = (((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / length for x, y in (wall.start, wall.end))
        points.setdefault(start, wall.start)
        points.setdefault(end, wall.end)
        forward = start < end
        patch = _Patch(min(start, end), max(start, end), wall.bottom, wall.top, wall.material, wall.thickness)
        kind = (wall.bottom, wall.top, wall.material, wall.thickness, wall.layer, forward and wall.material in sided)
        kinds[kind].append(_Run(patch, wall, forward))
        openings += [
            _opening_patch(opening, start + opening.offset if forward else start - opening.offset - opening.width)
            for opening in wall.openings
        ]
    runs = [run for pieces in kinds.values() for run in _join(pieces, done)]

    # A named material beats an unknown one; then the smaller wins, as a door drawn over its wall does.
    runs.sort(key=lambda run: (run.patch.material == "default", run.patch.area, -(run.patch.thickness or 0)))
    kept: list[_Run] = []
    for run in runs:
        rivals = [other for other in kept if other.patch.within(run.patch)]
        done["overlaps resolved"] += len(rivals)
        parts = [run.patch]
        for rival in rivals:
            if _is_inset(rival.patch, run.patch):
                kept.remove(rival)
                openings.append(rival.patch)
            else:
                parts = [rest for part in parts for rest in part.without(rival.patch)]
        kept += [replace(run, patch=part) for part in parts]

    openings = _apart(openings)
    merged = []
    for run in sorted(kept, key=lambda run: run.patch.low):
        patch = run.patch
        first, last = (points[patch.low], points[patch.high])[:: 1 if run.forward else -1]
        inside = _openings_in(patch, openings, run.forward)
        wall = replace(run.source, start=first, end=last, bottom=patch.bottom, top=patch.top, openings=inside)
        merged.append(wall if math.dist(first, last) >= patch.high - patch.low - 1e-9 else fit_openings(wall))
    return merged


def _join(pieces: list[_Run], done: Counter[str]) -> list[_Run]:
    runs: list[_Run] = []
    for piece in sorted(pieces, key=lambda piece: (piece.patch.low, -piece.patch.high)):
        if not runs or piece.patch.low > runs[-1].patch.high + NEAR_MISS:
            runs.append(piece)
        elif piece.patch.high <= runs[-1].patch.high + _SLIVER:
            done["duplicates dropped"] += 1
        else:
            done["pieces joined"] += 1
            runs[-1].patch = replace(runs[-1].patch, high=piece.patch.high)
    return runs


def _is_inset(inner: _Patch, outer: _Patch) -> bool:
    """Whether a wall is a door or window in another: inside it, and both shorter and lower."""
    shorter = inner.high - inner.low < outer.high - outer.low - _SLIVER
    lower = inner.top - inner.bottom < outer.top - outer.bottom - _SLIVER
    return shorter and lower and not inner.without(outer)


def _opening_patch(opening: Opening, low: float) -> _Patch:
    thickness = opening.thickness if (opening.thickness or 0) > 0 else None
    return _Patch(low, low + opening.width, opening.bottom, opening.top, opening.material, thickness)


def _apart(openings: list[_Patch]) -> list[_Patch]:
    """Openings that no longer overlap. A door or pane keeps its place in a hole that was cut for it."""
    kept: list[_Patch] = []
    for opening in sorted(openings, key=lambda patch: patch.material is None):
        parts = [] if opening.is_sliver else [opening]
        for other in kept:
            if other.low < opening.high and opening.low < other.high:
                parts = [rest for part in parts for rest in part.clear_of(other)]
        kept += parts
    return sorted(kept, key=lambda patch: (patch.low, patch.bottom))


def _openings_in(wall: _Patch, openings: list[_Patch], forward: bool) -> tuple[Opening, ...]:
    parts = [part for opening in openings if (part := opening.within(wall))]
    return tuple(
        Opening(
            round(part.low - wall.low if forward else wall.high - part.high, 9),
            round(part.high - part.low, 9),
            part.bottom,
            part.top,
            part.material,
            part.thickness,
        )
        for part in (parts if forward else reversed(parts))
    )
