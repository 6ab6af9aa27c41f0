"""Which drawn lines are the two faces of one wall. Segments are (n, 4) arrays of x1, y1, x2, y2 in metres."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.errors import InputError
from raytrace.plan.geometry.segments import cross

PARALLEL = math.sin(math.radians(4.0))
SAME_LINE = 0.003
MAX_PAIRS = 3_000_000
_BATCH = 200
_CURVE = math.sin(math.radians(25.0))
_LEAF, _CAVITY, _VOID = 0.05, 0.2, 0.4


class Strip(NamedTuple):
    """The stretch from `low` to `high` along `face`, with the partner face `near` and `far` to its left at the ends."""

    face: int
    partner: int
    low: float
    high: float
    near: float
    far: float


def axes(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit directions (n, 2) and lengths (n,)."""
    span = segments[:, 2:] - segments[:, :2]
    length = np.hypot(span[:, 0], span[:, 1])
    return span / np.maximum(length, 1e-300)[:, None], length


def lines(segments: np.ndarray) -> np.ndarray:
    return shapely.linestrings(segments.reshape(-1, 2, 2))


def neighbours(segments: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    """Index pairs, in both orders, of segments within `distance` of each other."""
    shapes = lines(segments)
    tree, found, count = shapely.STRtree(shapes), [np.empty((2, 0), dtype=int)], 0
    for first in range(0, len(shapes), _BATCH):
        found.append(tree.query(shapes[first : first + _BATCH], predicate="dwithin", distance=distance))
        found[-1][0] += first
        count += found[-1].shape[1]
        if count > MAX_PAIRS:
            raise InputError(
                f"the lines are too dense to be walls: over {MAX_PAIRS:,} pairs lie within {distance:g} m. "
                "Check --unit, or leave out hatching and furniture with --layers."
            )
    i, j = np.hstack(found)
    return i[i != j], j[i != j]


def components(count: int, first: np.ndarray, second: np.ndarray) -> list[list[int]]:
    """The groups that the links `first[k]`-`second[k]` make of `count` items."""
    parent = list(range(count))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for a, b in zip(first.tolist(), second.tolist(), strict=True):
        parent[root(a)] = root(b)
    groups = defaultdict(list)
    for item in range(count):
        groups[root(item)].append(item)
    return list(groups.values())


def merge_collinear(segments: np.ndarray, kind: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Join duplicates and pieces of one line that have the same `kind`. Returns them, and a source index for each."""
    direction, length = axes(segments)
    i, j = neighbours(segments, SAME_LINE)
    same = np.abs(cross(direction[i], direction[j])) < 2e-3
    if kind is not None:
        same &= np.abs(kind[i] - kind[j]) < SAME_LINE
    merged, source = [], []
    for group in components(len(segments), i[same], j[same]):
        longest = max(group, key=length.__getitem__)
        if len(group) > 1:
            origin, along = segments[longest, :2], direction[longest]
            points = segments[group].reshape(-1, 2) - origin
            # Gentle curves chain up too; they stay as they are.
            if np.abs(cross(along, points)).max() <= 3 * SAME_LINE:
                reach = points @ along
                merged.append(np.concatenate([origin + reach.min() * along, origin + reach.max() * along]))
                source.append(longest)
                continue
        merged.extend(segments[group])
        source.extend(group)
    return np.reshape(merged, (-1, 4)), np.array(source, dtype=int)


def overlaps(segments: np.ndarray, distance: float) -> list[Strip]:
    """Every stretch over which one segment runs beside another within `distance`, seen from each."""
    direction, length = axes(segments)
    i, j = neighbours(segments, distance)
    parallel = np.abs(cross(direction[i], direction[j])) < PARALLEL
    i, j = i[parallel], j[parallel]
    a, b = segments[j, :2] - segments[i, :2], segments[j, 2:] - segments[i, :2]
    ta, tb = (a * direction[i]).sum(1), (b * direction[i]).sum(1)
    da, db = cross(direction[i], a), cross(direction[i], b)
    low, high = np.maximum(np.minimum(ta, tb), 0), np.minimum(np.maximum(ta, tb), length[i])
    near, far = (da + (db - da) * (t - ta) / (tb - ta) for t in (low, high))
    keep = (high - low > SAME_LINE) & (np.abs(near - far) < 0.03 + 0.15 * np.abs(near + far))
    return [Strip(*row) for row in zip(*(x[keep].tolist() for x in (i, j, low, high, near, far)), strict=True)]


def pair_long_faces(segments: np.ndarray, thinnest: float, thickest: float, *, solid_left: bool) -> list[Strip]:
    """Strips between the outermost faces of each wall. With `solid_left`, the wall lies to the left of every face."""
    direction, length = axes(segments)
    i, j = neighbours(segments, SAME_LINE)
    bend = np.abs(cross(direction[i], direction[j]))
    curved = np.zeros(len(segments), dtype=bool)
    curved[i[(bend > 2e-3) & (bend < _CURVE)]] = True

    beside = defaultdict(list)
    for strip in overlaps(segments, thickest * (1 if solid_left else 2)):
        gap = abs(strip.near + strip.far) / 2
        # A line shorter than its distance from the other is an end cap, unless both are chords of a curve.
        long = min(length[strip.face], length[strip.partner]) > min(gap, thickest) + SAME_LINE
        if long or (curved[strip.face] and curved[strip.partner]):
            beside[strip.face].append(strip)

    strips: list[Strip] = []
    for face, others in beside.items():
        for low, high in pairwise(sorted({t for other in others for t in (other.low, other.high)})):
            middle = (low + high) / 2
            here = {_offset(other, middle): other for other in others if other.low < middle < other.high}
            if solid_left:
                across = min((offset for offset in here if offset > 0), default=0.0)
            else:
                first, last = _wall_around_zero(sorted([0.0, *here]), thickest)
                across = first + last if first == 0 or last == 0 else 0.0
            if not thinnest <= abs(across) <= thickest or (other := here[across]).partner < face:
                continue
            if strips and strips[-1][:2] == other[:2] and strips[-1].high == low:
                low = strips.pop().low
            strips.append(Strip(face, other.partner, low, high, _offset(other, low), _offset(other, high)))
    return [strip for strip in strips if strip.high - strip.low > SAME_LINE]


def pair_short_faces(segments: np.ndarray, thinnest: float, thickest: float, *, solid_left: bool) -> list[Strip]:
    """Stubs, piers and columns among leftover lines: the closest pairs that end level with each other."""
    direction, length = axes(segments)
    strips = []
    taken: set[int] = set()
    for strip in sorted(overlaps(segments, thickest), key=lambda s: round(abs(s.near + s.far), 3)):
        face, partner = strip.face, strip.partner
        if taken & {face, partner} or not thinnest <= (strip.near if solid_left else abs(strip.near)) <= thickest:
            continue
        ends = (segments[partner].reshape(2, 2) - segments[face, :2]) @ direction[face]
        level = min(abs(ends.min()), abs(ends.max() - length[face])) < 0.02
        if level and strip.high - strip.low > 0.04 and max(length[face], length[partner]) < 2 * thickest:
            taken |= {face, partner}
            strips.append(strip)
    return strips


def _offset(strip: Strip, along: float) -> float:
    return strip.near + (strip.far - strip.near) * (along - strip.low) / (strip.high - strip.low)


def _wall_around_zero(offsets: list[float], thickest: float) -> tuple[float, float]:
    """The outer faces of the wall that holds offset 0, among parallel lines: plaster, leaves and other walls."""
    while len(offsets) > 1:
        cut = max(range(1, len(offsets)), key=lambda k: round(offsets[k] - offsets[k - 1], 3))
        gap = offsets[cut] - offsets[cut - 1]
        leaves = int(offsets[cut - 1] - offsets[0] >= _LEAF) + int(offsets[-1] - offsets[cut] >= _LEAF)
        apart = (leaves == 2 and gap > _CAVITY) or (leaves == 1 and gap > _VOID)
        if offsets[-1] - offsets[0] <= thickest and not apart:
            break
        offsets = offsets[:cut] if offsets[cut] > 0 else offsets[cut:]
    return offsets[0], offsets[-1]
