"""Triangles become flat sheets, and two sheets back to back become the middle of a solid wall or slab."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from raytrace.importers.mesh.surfaces import Label, normals_and_areas
from raytrace.plan.geometry.centrelines import THICKEST
from raytrace.plan.geometry.segments import polygons_in
from raytrace.plan.geometry.wall_edits import grown

TILT = math.radians(2.0)
FLUSH = 0.002
_SAME_ANGLE = math.radians(0.3)
_SMALLEST_SHEET = 0.01
_THICKEST_UNWOUND = 0.4


@dataclass
class Sheet:
    """A region of a plane: in (along, z) at `offset` to the left of the `along` axis, or in (x, y) at z = `offset`.

    `side` is +1 if its front looks towards greater offsets. A solid has a `depth`, and `offset` is then its middle.
    """

    region: shapely.Geometry
    offset: float
    label: Label
    side: int
    along: np.ndarray | None = None
    depth: float = 0.0

    def in_plan(self, u: float) -> np.ndarray:
        assert self.along is not None
        return u * self.along + self.offset * np.array([-self.along[1], self.along[0]])


def find_sheets(triangles: np.ndarray, labels: list[Label], owner: np.ndarray) -> tuple[list[Sheet], list[Sheet]]:
    """The vertical and the horizontal sheets, with solids paired up. Sloping and tiny faces are in neither."""
    normals, areas = normals_and_areas(triangles)
    level = np.flatnonzero((np.abs(normals[:, 2]) > math.cos(TILT)) & (areas > 1e-10))
    flat = _paired(_planes(triangles[level], normals[level, 2], areas[level], owner[level], labels, None))

    steep = np.flatnonzero((np.abs(normals[:, 2]) < math.sin(TILT)) & (areas > 1e-10))
    # The seam in angle lies away from the directions that buildings favour.
    heading = (np.arctan2(-normals[steep, 0], normals[steep, 1]) + 0.3217) % math.pi - 0.3217
    upright = []
    for members in _runs(heading, _SAME_ANGLE):
        chosen = steep[members]
        if areas[chosen].sum() < _SMALLEST_SHEET:
            continue
        for part, angle in _exact_headings(triangles[chosen], heading[members], areas[chosen]):
            along = np.array([math.cos(angle), math.sin(angle)])
            left, own = np.array([-along[1], along[0]]), triangles[chosen[part]]
            local = np.stack([own[..., :2] @ along, own[..., 2], own[..., :2] @ left], axis=2)
            facing = normals[chosen[part], :2] @ left
            upright += _paired(_planes(local, facing, areas[chosen[part]], owner[chosen[part]], labels, along))
    return upright, flat


def _exact_headings(triangles: np.ndarray, heading: np.ndarray, areas: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """Split nearly parallel faces until one direction moves no face's end by more than a few millimetres."""
    width = np.linalg.norm(np.ptp(triangles[..., :2], axis=1), axis=1)
    left, groups = np.argsort(-areas * width), []
    while len(left):
        fits = np.abs(heading[left] - heading[left[0]]) * width[left] <= FLUSH
        groups.append((left[fits], float(heading[left[0]])))
        left = left[~fits]
    return groups


def _runs(values: np.ndarray, spread: float) -> list[np.ndarray]:
    """Indices in groups whose values lie within `spread` of the group's least."""
    order = np.argsort(values, kind="stable")
    ordered, groups, first = values[order], [], 0
    while first < len(order):
        last = int(np.searchsorted(ordered, ordered[first] + spread, side="right"))
        groups.append(order[first:last])
        first = last
    return groups


def _planes(
    local: np.ndarray,
    facing: np.ndarray,
    areas: np.ndarray,
    owner: np.ndarray,
    labels: list[Label],
    along: np.ndarray | None,
) -> list[Sheet]:
    offsets, sheets = local[..., 2].mean(axis=1), []
    for plane in _runs(offsets, FLUSH):
        if areas[plane].sum() < _SMALLEST_SHEET:
            continue
        offset = float(np.average(offsets[plane], weights=areas[plane]))
        kinds = 2 * owner[plane] + (facing[plane] > 0)
        for kind in np.unique(kinds):
            faces = shapely.polygons(local[plane[kinds == kind], :, :2])
            region = shapely.union_all(faces[shapely.area(faces) > 1e-10], grid_size=1e-5)
            sheets += [
                Sheet(
                    shapely.set_precision(part, 0).simplify(1e-4), offset, labels[kind // 2], 2 * (kind % 2) - 1, along
                )
                for part in polygons_in(region, _SMALLEST_SHEET)
            ]
    return sheets


def _paired(sheets: list[Sheet]) -> list[Sheet]:
    """Solids from parallel sheets, the closest first, followed by what is left of the sheets."""
    if len(sheets) < 2:
        return sheets
    offset = np.array([sheet.offset for sheet in sheets])
    bounds = shapely.bounds([sheet.region for sheet in sheets])
    # Seen edge on, each sheet reaches up to the thickest wall.
    reach = shapely.box(bounds[:, 0], offset, bounds[:, 2], offset + THICKEST)
    low, high = shapely.STRtree(reach).query(reach)
    gap = offset[high] - offset[low]
    near = (gap >= 0) & (low != high) & (bounds[low, 1] < bounds[high, 3]) & (bounds[high, 1] < bounds[low, 3])
    pairs = [(sheets[low[k]], sheets[high[k]]) for k in np.flatnonzero(near)[np.argsort(gap[near], kind="stable")]]
    flush = [(a, b) for a, b in pairs if b.offset - a.offset <= FLUSH]
    # A sheet with a stated thickness stands for a whole wall already.
    apart = [(a, b) for a, b in pairs if b.offset - a.offset > FLUSH and not (a.label.thickness or b.label.thickness)]

    solids: list[tuple[Sheet, Sheet, Sheet]] = []
    for a, b in apart:
        if a.side < 0 < b.side:
            solids += _take(a, b)
    # Exporters write both sides of each face, and solids touch: a face is only needed once.
    touching: dict[int, list[Sheet]] = {}
    for a, b in flush:
        touching.setdefault(id(a), []).append(b)
    for solid, *faces in solids:
        for other in (other for face in faces for other in touching.get(id(face), [])):
            other.region = other.region.difference(solid.region)
    for a, b in flush:
        smaller, larger = sorted((a, b), key=lambda sheet: sheet.region.area)
        if not smaller.region.is_empty:
            larger.region = larger.region.difference(smaller.region)
    for a, b in apart:
        if a.label == b.label and b.offset - a.offset <= _THICKEST_UNWOUND:
            solids += _take(a, b)

    # One face of a wall outruns the other at corners and tees. Those strips belong to the wall.
    for solid, *faces in solids:
        # Above and below a wall are the edges of slabs, which do not.
        beside = shapely.bounds(polygons_in(solid.region)) + np.array([-1, 0, 1, 0]) * 2 * THICKEST
        level = shapely.union_all(shapely.box(*beside.T))
        for face in faces:
            rest = face.region if solid.along is None else face.region.intersection(level)
            strips = [part for part in polygons_in(rest) if part.dwithin(solid.region, FLUSH)]
            strips = [part for part in strips if grown(part, -THICKEST / 2).is_empty]
            if strips:
                solid.region = shapely.union_all([solid.region, *strips], grid_size=1e-5)
                face.region = face.region.difference(shapely.union_all(strips))
    return [solid for solid, _, _ in solids] + [sheet for sheet in sheets if sheet.region.area > 1e-6]


def _take(a: Sheet, b: Sheet) -> list[tuple[Sheet, Sheet, Sheet]]:
    """Where two sheets overlap by more than they are apart; the two ends of a short wall do not."""
    depth = b.offset - a.offset
    parts = [part for part in polygons_in(a.region.intersection(b.region)) if 2 * part.area / part.length > depth]
    if not parts:
        return []
    shared = shapely.union_all(parts)
    a.region, b.region = (shapely.MultiPolygon(polygons_in(each.region.difference(shared))) for each in (a, b))
    # A floor is named by its upper face.
    label = b.label if b.label.material else a.label
    return [(replace(a, region=shared, offset=a.offset + depth / 2, label=label, depth=depth), a, b)]
