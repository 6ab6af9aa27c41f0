"""Sheets become walls with openings, and slabs."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import shapely

from raytrace.importers.mesh.sheets import FLUSH, Sheet
from raytrace.plan.elements import Opening, Slab, Wall
from raytrace.plan.geometry.centrelines import THICKEST
from raytrace.plan.geometry.junctions import join_ends
from raytrace.plan.geometry.segments import cross, polygons_in
from raytrace.plan.geometry.wall_edits import ends, grown, segments_of, slabs_over
from raytrace.plan.geometry.wall_faces import lines

SLOPE_STEP = 0.5
_SLIVER = 0.02
_MARGIN = 2.5 * FLUSH

Span = tuple[float, float]
Strip = tuple[float, float, list[Span]]


def flatten(upright: list[Sheet], flat: list[Sheet]) -> tuple[list[Wall], list[Slab]]:
    bodies = _Bodies(upright, flat)
    walls = [wall for sheet in upright for wall in _walls(sheet, bodies.outside(sheet))]
    areas: dict[tuple[float, str, float | None], list[shapely.Geometry]] = {}
    for sheet in flat:
        parts = [part for part in polygons_in(bodies.outside(sheet)) if 2 * part.area > _SLIVER * part.length]
        kind = (round(sheet.offset + sheet.depth / 2, 5), sheet.label.material, _thickness(sheet))
        areas.setdefault(kind, []).extend(bodies.reaching_under(part, sheet) for part in parts)
    slabs = [slab for kind, parts in areas.items() for slab in slabs_over(shapely.union_all(parts), *kind)]
    solid = {wall for sheet in upright if sheet.depth for wall in _walls(sheet, sheet.region)}
    return _filled(_joined(walls, solid, [sheet for sheet in flat if sheet.depth])), slabs


def _thickness(sheet: Sheet) -> float | None:
    return sheet.label.thickness or round(sheet.depth, 4) or None


class _Bodies:
    """The space that solids fill. Their tops, ends and jambs lie on it, and are not surfaces of their own."""

    def __init__(self, upright: list[Sheet], flat: list[Sheet]) -> None:
        self.prisms: list[tuple[shapely.Geometry, float, float]] = []
        for sheet in (sheet for sheet in upright if sheet.depth):
            for u0, u1, spans in (strip for part in polygons_in(sheet.region) for strip in _strips(part)):
                line = shapely.LineString([sheet.in_plan(u0 - _MARGIN), sheet.in_plan(u1 + _MARGIN)])
                footprint = line.buffer(sheet.depth / 2 + _MARGIN, cap_style="flat")
                self.prisms += [(footprint, low, high) for low, high in spans]
        self.wall_count = len(self.prisms)
        for sheet in (sheet for sheet in flat if sheet.depth):
            half = sheet.depth / 2
            self.prisms.append((grown(sheet.region, _MARGIN), sheet.offset - half, sheet.offset + half))
        self.tree = shapely.STRtree([footprint for footprint, _, _ in self.prisms])

    def reaching_under(self, part: shapely.Polygon, sheet: Sheet) -> shapely.Geometry:
        """A floor drawn up to the faces of solid walls would leave a slot beside their middles."""
        near = [self.prisms[k] for k in self.tree.query(part, predicate="intersects") if k < self.wall_count]
        reach = sheet.depth / 2 + _MARGIN
        feet = [area for area, low, high in near if low - reach <= sheet.offset <= high + reach]
        if not feet or grown(part, -1.0).is_empty:
            return part
        under = shapely.union_all(feet).intersection(grown(part, THICKEST / 2))
        return shapely.union_all([part, *polygons_in(under)]).simplify(1.5 * _MARGIN)

    def outside(self, sheet: Sheet) -> shapely.Geometry:
        if sheet.depth or sheet.region.is_empty:
            return sheet.region
        if sheet.along is None:
            near = [self.prisms[k] for k in self.tree.query(sheet.region)]
            covers = [area for area, low, high in near if low - _MARGIN <= sheet.offset <= high + _MARGIN]
        else:
            line = shapely.LineString([sheet.in_plan(u) for u in sheet.region.bounds[::2]])
            covers = []
            for area, low, high in (self.prisms[k] for k in self.tree.query(line, predicate="intersects")):
                for piece in shapely.get_parts(line.intersection(area)):
                    u = shapely.get_coordinates(piece) @ sheet.along
                    if len(u) and np.ptp(u) > 3 * _MARGIN:
                        covers.append(shapely.box(u.min(), low - _MARGIN, u.max(), high + _MARGIN))
        if not covers:
            return sheet.region
        rest = sheet.region.difference(shapely.union_all(covers))
        # A floor stays whole under the walls that stand on it.
        whole = sheet.along is None and not grown(rest, -0.25).is_empty
        return sheet.region if whole else rest


def _strips(part: shapely.Polygon) -> list[Strip]:
    """A region as upright strips, each with its solid spans of height. Sloping edges become steps."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]
    a, b = np.vstack([ring[:-1] for ring in rings]), np.vstack([ring[1:] for ring in rings])
    stations = [a[:, 0]]
    for k in np.flatnonzero(np.abs(b - a).min(axis=1) > _SLIVER):
        steps = min(math.ceil(abs(b[k, 0] - a[k, 0]) / SLOPE_STEP), 200)
        stations.append(np.linspace(a[k, 0], b[k, 0], steps + 1))
    u = np.unique(np.concatenate(stations))
    strips: list[Strip] = []
    for u0, u1 in pairwise(u[np.diff(u, prepend=-np.inf) > FLUSH].tolist()):
        middle = (u0 + u1) / 2
        over = (a[:, 0] <= middle) != (b[:, 0] <= middle)
        share = (middle - a[over, 0]) / (b[over, 0] - a[over, 0])
        z = np.sort(a[over, 1] + share * (b[over, 1] - a[over, 1])).round(4).tolist()
        spans = [(low, high) for low, high in zip(z[::2], z[1::2], strict=True) if high - low > FLUSH]
        if strips and strips[-1][1:] == (u0, spans):
            strips[-1] = (strips[-1][0], u1, spans)
        elif spans:
            strips.append((u0, u1, spans))
    return strips


def _walls(sheet: Sheet, region: shapely.Geometry) -> list[Wall]:
    walls = []
    for part in polygons_in(region):
        if 2 * part.area < _SLIVER * part.length:
            continue
        for top, group in groupby(_strips(part), key=lambda strip: strip[2][-1][1]):
            strips = list(group)
            first, bottom = strips[0][0], min(spans[0][0] for _, _, spans in strips)
            holes: list[Opening] = []
            for u0, u1, spans in strips:
                for (_, low), (high, _) in pairwise([(bottom, bottom), *spans]):
                    if high - low > FLUSH:
                        _extend(holes, Opening(u0 - first, u1 - u0, low, high))
            start, end = ends(np.concatenate([sheet.in_plan(first), sheet.in_plan(strips[-1][1])]))
            layer = sheet.label.layer
            walls.append(Wall(start, end, bottom, top, sheet.label.material, _thickness(sheet), tuple(holes), layer))
    return walls


def _extend(holes: list[Opening], hole: Opening) -> None:
    for index, other in enumerate(holes):
        if (other.bottom, other.top) == (hole.bottom, hole.top) and hole.offset - other.offset - other.width < FLUSH:
            holes[index] = replace(other, width=hole.offset + hole.width - other.offset)
            return
    holes.append(hole)


def _joined(walls: list[Wall], solid: set[Wall], slabs: list[Sheet]) -> list[Wall]:
    """Solids touch at their faces, so their middles are carried on to meet each other and the slabs."""
    segments = segments_of(walls)
    moved = segments.copy()
    width = np.array([wall.thickness if wall in solid else 0.0 for wall in walls], dtype=float)
    if width.any():
        # Storey by storey, so that a wall never joins one on another floor.
        low, high = np.array([(wall.bottom, wall.top) for wall in walls]).T
        waiting = np.ones(len(walls), dtype=bool)
        while waiting.any():
            z = high[waiting].min() - FLUSH
            crossing = (low <= z) & (z < high)
            joined = join_ends(segments[crossing], width[crossing])[0][: crossing.sum()]
            moved[crossing & waiting] = joined[waiting[crossing]]
            waiting &= high > z + 2 * FLUSH
            waiting &= ~crossing

    undersides = np.array([slab.offset - slab.depth / 2 for slab in slabs])
    result = []
    for wall, segment, line in zip(walls, moved, lines(moved), strict=True):
        start, end = ends(segment)
        shift = float(np.subtract(start, wall.start) @ np.subtract(wall.end, wall.start))
        shift /= math.dist(wall.start, wall.end)
        length, holes = math.dist(start, end), []
        for hole in wall.openings:
            a, b = max(hole.offset - shift, 0.0), min(hole.offset + hole.width - shift, length)
            if b - a > FLUSH:
                holes.append(replace(hole, offset=a, width=b - a))
        above = [slabs[k] for k in np.flatnonzero(np.abs(undersides - wall.top) < _SLIVER)]
        tops = [round(s.offset + s.depth / 2, 5) for s in above if s.region.dwithin(line, (wall.thickness or 0) + 0.01)]
        if length > FLUSH:
            result.append(replace(wall, start=start, end=end, top=min(tops, default=wall.top), openings=tuple(holes)))
    return result


def _filled(walls: list[Wall]) -> list[Wall]:
    """A pane or a leaf that stands in a hole becomes that opening's material."""
    segments = segments_of(walls)
    tree = shapely.STRtree(lines(segments))
    result, used = list(walls), set[int]()
    for index, wall in enumerate(walls):
        if not wall.openings:
            continue
        along = np.subtract(wall.end, wall.start) / math.dist(wall.start, wall.end)
        reach = (wall.thickness or 0.0) / 2 + 0.02
        near = tree.query(shapely.LineString([wall.start, wall.end]), predicate="dwithin", distance=reach)
        holes = list(wall.openings)
        for other in sorted(set(near.tolist()) - used - {index}):
            pane, offsets = walls[other], segments[other].reshape(2, 2) - wall.start
            u0, u1 = sorted(offsets @ along)
            if pane.openings or np.abs(cross(along, offsets)).max() > reach:
                continue
            for k, hole in enumerate(holes):
                misfit = np.subtract((u0, u1, pane.bottom, pane.top), (hole.offset, hole.offset + hole.width, 0, 0))
                misfit[2:] -= (hole.bottom, hole.top)
                if hole.material is None and np.abs(misfit).max() < 0.12 + reach:
                    holes[k] = replace(hole, material=pane.material or pane.layer or "", thickness=pane.thickness)
                    used.add(other)
                    break
        result[index] = replace(wall, openings=tuple(holes))
    return [wall for index, wall in enumerate(result) if index not in used]
