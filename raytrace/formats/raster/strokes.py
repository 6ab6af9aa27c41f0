"""Bands of pixels become straight centre lines. Positions are (column, row) in pixels."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage
from skimage.morphology import skeletonize

from raytrace.formats.faces import axes, cross, lines

_STEPS = [(-1, 0), (0, -1), (0, 1), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)]
_SQUARE = np.radians(1.0)

Pixel = tuple[int, int]


def centre_lines(mask: np.ndarray, tolerance: float = 1.5) -> tuple[np.ndarray, np.ndarray]:
    """Segments (n, 4) along the middles of the bands, and the bands' widths."""
    if not mask.any():
        return np.empty((0, 4)), np.empty(0)
    padded = np.pad(mask, 1)
    depth = ndimage.distance_transform_edt(padded)
    runs = []
    for chain, free_ends in _chains(skeletonize(padded)):
        radius = depth[chain[:, 0], chain[:, 1]]
        # Thinning leaves a short spur into each corner of a band.
        if free_ends == 1 and len(chain) < 1.5 * radius.max() + 1:
            continue
        points = chain[:, ::-1] - 0.5
        slack = max(tolerance, 0.5 * float(np.median(radius)))
        numbered = shapely.LineString(np.column_stack([points, np.arange(len(points))]))
        corners = shapely.get_coordinates(numbered.simplify(slack, preserve_topology=False), include_z=True)[:, 2]
        runs += [(points[a : b + 1], radius[a : b + 1]) for a, b in pairwise(corners.astype(int))]
    if not runs:
        return np.empty((0, 4)), np.empty(0)
    runs = _merged(runs, tolerance)
    segments = np.array([_fitted(points, radius) for points, radius in runs])
    return _across(mask, segments, np.array([np.median(radius) for _, radius in runs]))


def _chains(skeleton: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """The runs of pixels between junctions and ends, each with its number of free ends."""
    pixels = {(row, column) for row, column in np.argwhere(skeleton).tolist()}
    links = {
        (r, c): [
            (r + dr, c + dc)
            for dr, dc in _STEPS
            # A diagonal step counts only where no square corner makes it.
            if (r + dr, c + dc) in pixels and not (dr and dc and ((r + dr, c) in pixels or (r, c + dc) in pixels))
        ]
        for r, c in sorted(pixels)
    }
    walked: set[tuple[Pixel, Pixel]] = set()
    for start in sorted(links, key=lambda pixel: len(links[pixel]) == 2):
        for step in links[start]:
            if (start, step) in walked:
                continue
            chain = [start, step]
            while len(links[chain[-1]]) == 2 and chain[-1] != start:
                chain.append(next(pixel for pixel in links[chain[-1]] if pixel != chain[-2]))
            walked.update(pairwise(chain), pairwise(reversed(chain)))
            yield np.array(chain), (len(links[start]) == 1) + (len(links[chain[-1]]) == 1)


def _fitted(points: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The best line through a run, without its ends, which junctions pull aside."""
    trim = min(int(np.median(radius)) + 1, len(points) // 4)
    core = points[trim : len(points) - trim]
    centre = core.mean(axis=0)
    x, y = (core - centre).T
    angle = np.arctan2(2 * x @ y, x @ x - y @ y) / 2
    square = np.round(angle / (np.pi / 2)) * np.pi / 2
    if abs(angle - square) < min(4 * _SQUARE, 1.0 / max(np.ptp(core, axis=0).max(), 1.0)):
        angle = square
    along = np.array([np.cos(angle), np.sin(angle)]).round(12)
    reach = (points - centre) @ along
    return np.concatenate([centre + reach.min() * along, centre + reach.max() * along])


def _merged(runs: list[tuple[np.ndarray, np.ndarray]], tolerance: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """Join the runs that carry on in one line at one width, the longest first."""
    runs = sorted(runs, key=lambda run: -len(run[0]))
    shapes = lines(np.array([np.concatenate([points[0], points[-1]]) for points, _ in runs]))
    tree, used, joined = shapely.STRtree(shapes), set(), []
    for first, (points, radius) in enumerate(runs):
        if first in used:
            continue
        used.add(first)
        half, frontier = float(np.median(radius)), [first]
        while frontier:
            for other in sorted(set(tree.query(shapes[frontier.pop()], "dwithin", 2 * half + 2).tolist()) - used):
                line = _fitted(points, radius)
                more, more_radius = runs[other]
                aside = np.abs(cross(axes(line[None])[0][0], more - line[:2]))
                alike = abs(np.median(more_radius) - half) < max(1.0, 0.3 * half) or len(more) < 3 * half
                if alike and np.median(aside) < tolerance and aside.max() < tolerance + 0.6 * half:
                    points, radius = np.vstack([points, more]), np.concatenate([radius, more_radius])
                    order = np.argsort((points - line[:2]) @ (line[2:] - line[:2]))
                    points, radius = points[order], radius[order]
                    used.add(other)
                    frontier.append(other)
        joined.append((points, radius))
    return joined


def _across(mask: np.ndarray, segments: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Measure each band from side to side, which gives its middle and its width to a fraction of a pixel."""
    direction, _ = axes(segments)
    moved, widths = segments.copy(), np.empty(len(segments))
    for index, (segment, along) in enumerate(zip(segments, direction, strict=True)):
        normal, reach = np.array([-along[1], along[0]]), np.arange(0.125, 1.5 * radius[index] + 2, 0.25)
        stations = np.linspace(segment[:2], segment[2:], 17)[1:-1]
        sides = []
        for sign in (1, -1):
            probes = stations[:, None] + sign * reach[:, None] * normal
            inked = ndimage.map_coordinates(mask, [probes[..., 1] - 0.5, probes[..., 0] - 0.5], order=0)
            sides.append(np.median(np.cumprod(inked, axis=1).sum(axis=1)) * 0.25)
        widths[index] = max(sides[0] + sides[1], 1.0)
        moved[index] += np.tile(normal * (sides[0] - sides[1]) / 2, 2)
        # Thinning stops half a width short of a band's end. A stub has no direction to go on in.
        if np.hypot(*(segment[2:] - segment[:2])) < 8 * radius[index]:
            continue
        for tip, outward in ((moved[index, :2], -along), (moved[index, 2:], along)):
            x, y = (tip + reach[:, None] * outward).T
            inked = ndimage.map_coordinates(mask, [y - 0.5, x - 0.5], order=0)
            tip += outward * 0.25 * inked.argmin()
    return moved, widths
