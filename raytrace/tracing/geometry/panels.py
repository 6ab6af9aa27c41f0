"""Faces into panels: short stretches that each have one room on either side."""

import numpy as np
import shapely

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import PANEL
from raytrace.tracing.geometry.lines import ends_of
from raytrace.tracing.indexing import ranges

_LONGEST, _MAX_PANELS = 3.0, 20_000
"""Metres over which the field along a wall is taken as even. In a vast plan, panels are longer."""
_NEAR = 0.1
"""Metres: a wall that ends this close to a face meets it, and a junction this close to a cut shares that cut."""


def column_spans(faces: Array, columns: Array) -> tuple[Array, Array]:
    """The face of each column, and where along it the column starts."""
    by_column = np.argsort(faces["first"])
    starts = np.r_[0.0, columns["end"]][: len(columns)]
    starts[faces["first"]] = 0.0
    return np.repeat(by_column, (faces["last"] - faces["first"])[by_column]), starts


def patch_columns(columns: Array) -> Array:
    """The column of each patch."""
    return np.repeat(np.arange(len(columns)), columns["last"] - columns["first"])


def _junctions(faces: Array) -> tuple[Array, Array]:
    """Faces, and the offsets along them at which others meet or cross them."""
    lines = shapely.linestrings(ends_of(faces).reshape(-1, 2, 2))
    met, others = shapely.STRtree(lines).query(lines, "dwithin", _NEAR)
    a, b = faces[met], faces[others]
    sine = a["ux"] * b["uy"] - a["uy"] * b["ux"]
    across = np.abs(sine) > _NEAR
    offsets = ((b["x"] - a["x"]) * b["uy"] - (b["y"] - a["y"]) * b["ux"])[across] / sine[across]
    return met[across], offsets


def build_panels(faces: Array, columns: Array) -> tuple[Array, Array]:
    """The panels in order of face and offset, and the first panel of each face followed by their number."""
    if not len(faces):
        return np.zeros(0, PANEL), np.zeros(1, np.int64)
    owners, starts = column_spans(faces, columns)
    # With the faces laid end to end, one sorted list holds every cut.
    origins = np.cumsum(faces["length"] + 1) - faces["length"] - 1
    order = np.argsort(origins[owners] + starts, kind="stable")
    met, offsets = _junctions(faces)
    inside = (offsets > 0) & (offsets < faces["length"][met])
    places = np.sort(origins[met[inside]] + offsets[inside])
    places = places[np.diff(places, prepend=-1) > _NEAR]
    column = order[np.searchsorted((origins[owners] + starts)[order], places, "right") - 1]
    offsets = places - origins[owners[column]]
    clear = (offsets > starts[column] + _NEAR) & (offsets < columns["end"][column] - _NEAR)

    column, low = np.r_[order, column[clear]], np.r_[starts[order], offsets[clear]]
    order = np.lexsort((low, owners[column]))
    column, low = column[order], low[order]
    high = np.where(np.r_[column[1:] == column[:-1], False], np.roll(low, -1), columns["end"][column])
    parts = np.ceil((high - low) / max(_LONGEST, faces["length"].sum() / _MAX_PANELS)).astype(int).clip(1)
    piece, part = np.repeat(np.arange(len(parts)), parts), ranges(np.zeros_like(parts), parts)
    panels, step = np.empty(len(piece), PANEL), ((high - low) / parts)[piece]
    panels["start"], panels["end"] = low[piece] + part * step, high[piece] - (parts[piece] - 1 - part) * step
    panels["column"], panels["face"] = column[piece], owners[column[piece]]
    return panels, np.searchsorted(panels["face"], np.arange(len(faces) + 1))
