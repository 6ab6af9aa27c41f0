"""The scale of an SVG plan. Its page is paper, so the evidence is in the dimensions written on it."""

import re
from pathlib import Path

import numpy as np
import shapely

from raytrace.errors import InputError
from raytrace.importers.options import METRES
from raytrace.importers.svg.document import Document, Shape, Text
from raytrace.plan.geometry.centrelines import edges
from raytrace.plan.geometry.segments import cross
from raytrace.plan.geometry.wall_faces import axes, lines

_AGREEMENT = 0.03
_MIN_LABELS = 3
_MAX_LABELS = 300


def find_scale(path: Path, document: Document, walls: list[Shape]) -> tuple[float, str]:
    """Metres per user unit, and the reason."""
    votes = [vote for vote in _votes(document) if len(vote)]
    best, agreeing = 0.0, list[float]()
    for candidate in (each for vote in votes for each in vote):
        close = [near[0] for vote in votes if len(near := vote[np.abs(vote / candidate - 1) < _AGREEMENT])]
        if len(close) > len(agreeing):
            best, agreeing = float(np.median(close)), close
    if len(agreeing) >= max(_MIN_LABELS, 0.6 * len(votes)):
        unit = float(f"{best:.4g}")
        return unit, f"{len(agreeing)} of the {len(votes)} written dimensions that fit a shape agree on it"

    width, height = np.ptp(np.vstack([curve for shape in walls for curve in shape.curves]), axis=0)
    page = document.page_unit
    if page and max(width, height) * page > 2.5:
        return page, "the page is larger than any paper, so it is drawn at full size"
    hints = [f"if they are 20 m across, that is --unit {20 / max(width, 1e-9):.4g}"]
    if page:
        hints += [f"at 1:{ratio} on its page, --unit {page * ratio:.4g}" for ratio in (50, 100, 200)]
    if len(agreeing) > 1:
        hints.append(f"{len(agreeing)} of its dimensions suggest --unit {best:.4g}")
    raise InputError(
        f"{path}: the drawing gives no scale. Give --unit with the metres in one of its units. "
        f"The shapes span {width:.5g} x {height:.5g} units: {'; '.join(hints)}."
    )


def _metres(text: str) -> float | None:
    """A length with its unit: 3.2 m, 320cm, 18.5', 10'-7"."""
    text = text.strip().lower().translate(str.maketrans("′’″”,", "''\"\"."))
    if imperial := re.fullmatch(r"(\d+)\s*'[\s-]*(\d+(?:\.\d+)?)\s*(?:\"|'')", text):
        return float(imperial[1]) * 0.3048 + float(imperial[2]) * 0.0254
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(\D+)", text)
    return float(match[1]) * METRES[match[2]] if match and match[2] in METRES else None


def _votes(document: Document) -> list[np.ndarray]:
    """For each dimension, the scales that it would give if it measured one of the shapes beside it."""
    labels = []
    for text in document.texts:
        sides = re.split(r"\s*[x×]\s*", text.content.lower()[:60])
        # In "3.2 x 4 m" the unit belongs to both.
        unit = re.sub(r".*\d", "", sides[-1])
        lengths = [_metres(side) or _metres(side + unit) for side in sides]
        if len(lengths) <= 2 and all(lengths):
            labels.append((text, np.array(lengths, dtype=float)))
    if not labels:
        return []
    curves = [shapely.LineString(curve) for shape in document.shapes for curve in shape.curves]
    segments = edges(curves)
    rooms = np.array([shapely.Polygon(c.coords) for c in curves if c.is_closed and len(c.coords) > 3], dtype=object)
    direction, length = axes(segments)
    drawn = lines(segments)

    def beside(text: Text, metres: float) -> np.ndarray:
        along = text.direction / np.linalg.norm(text.direction)
        reach = ((text.position - segments[:, :2]) * direction).sum(1)
        fits = np.flatnonzero((np.abs(cross(direction, along)) < 0.1) & (reach > 0) & (reach < length))
        nearest = fits[np.argsort(shapely.distance(drawn[fits], shapely.Point(text.position)))[:2]]
        return metres / length[nearest]

    def around(text: Text, metres: np.ndarray) -> np.ndarray:
        boxes = shapely.bounds(rooms[shapely.contains_xy(rooms, *text.position)]).reshape(-1, 4)
        scales = np.sort(metres) / np.sort(boxes[:, 2:] - boxes[:, :2], axis=1)
        return scales[np.abs(scales[:, 0] / scales[:, 1] - 1) < 2 * _AGREEMENT].mean(axis=1)

    return [beside(text, size[0]) if len(size) == 1 else around(text, size) for text, size in labels[:_MAX_LABELS]]
