"""Floors and roofs, with their voids."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.importers.ifc.model import Body, shadow
from raytrace.plan.elements import Slab, Wall
from raytrace.plan.geometry.segments import polygons_in, rings_of
from raytrace.plan.storeys import add_floors, find_storeys

_LEVEL = np.cos(np.radians(6.0))
_TOUCH = 0.06
_FLOOR_DEPTH = 0.8


class Deck(NamedTuple):
    area: shapely.Geometry
    bottom: float
    top: float
    material: str
    thickness: float | None
    pitched: bool


def deck(body: Body, voids: list[Body], material: str, thickness: float | None) -> Deck:
    normals = np.cross(body.triangles[:, 1] - body.triangles[:, 0], body.triangles[:, 2] - body.triangles[:, 0])
    flat = np.abs(normals[:, 2])
    pitched = bool(flat[flat > _LEVEL * np.linalg.norm(normals, axis=1)].sum() < 0.5 * flat.sum())
    bottom, top = body.heights
    area = shadow(body.triangles[:, :, :2])
    if not pitched:
        # The height of the largest upper face, so that an upstand does not lift the floor.
        levels, level = np.unique(body.triangles[:, :, 2].mean(axis=1).round(4), return_inverse=True)
        weight = np.bincount(level, flat)
        top = float(levels[weight > 0.5 * weight.max()].max()) + 0.0
    for void in voids:
        low, high = void.heights
        if pitched or min(high, top) - max(low, bottom) >= 0.75 * (top - bottom):
            area = area.difference(void.footprint())
    if thickness is None and not pitched and 0.001 < top - bottom < 2:
        thickness = round(top - bottom, 4)
    return Deck(area, bottom, top, material, thickness, pitched)


def spread(decks: list[Deck], walls: list[Wall]) -> list[Deck]:
    """A slab that stops at a wall's face is carried into the wall, or a slot would open beside the centre line."""
    lines = shapely.linestrings([(wall.start, wall.end) for wall in walls])
    half = np.array([(wall.thickness or 0.01) / 2 for wall in walls])
    bodies = shapely.buffer(lines, half, cap_style="flat")
    tree, grown = shapely.STRtree(bodies), []
    for deck in decks:
        touching = tree.query(deck.area, "dwithin", distance=0.01)
        beside = [k for k in touching if walls[k].bottom < deck.top + _TOUCH and walls[k].top > deck.bottom - _TOUCH]
        beside = [k for k in beside if not deck.pitched and not deck.area.covers(lines[k])]
        if beside:
            reach = deck.area.buffer(half[beside].max() + 0.02, join_style="mitre")
            area = deck.area.union(shapely.union_all(bodies[beside]).intersection(reach))
            # Growing and shrinking by a hair takes out the cracks between the pieces.
            deck = deck._replace(area=area.buffer(0.006, join_style="mitre").buffer(-0.006, join_style="mitre"))
        grown.append(deck)
    return grown


def without_finishes(decks: list[Deck]) -> list[Deck]:
    """Drop each slab that lies directly on or under a thicker one: two surfaces so close would be one floor twice."""
    flat = [deck for deck in decks if not deck.pitched]
    kept: list[Deck] = []
    for one in sorted(flat, key=lambda deck: deck.bottom - deck.top):
        touching = [other.area for other in kept if other.bottom - _TOUCH < one.top and one.bottom < other.top + _TOUCH]
        rest = one.area.difference(shapely.union_all(touching)) if touching else one.area
        if rest.area > 0.1 * one.area.area:
            kept.append(one._replace(area=rest))
    return kept + [deck for deck in decks if deck.pitched]


def trimmed(decks: list[Deck], walls: list[Wall]) -> list[Deck]:
    """Eaves, terraces and paving are cut off at the box round the walls, so that maps frame the building."""
    lines = shapely.linestrings([(wall.start, wall.end) for wall in walls])
    half = [(wall.thickness or 0.01) / 2 for wall in walls]
    box = shapely.box(*shapely.total_bounds(shapely.buffer(lines, half, cap_style="flat")))
    return [deck._replace(area=deck.area.intersection(box)) for deck in decks]


def as_slabs(decks: list[Deck]) -> list[Slab]:
    return [
        Slab(outline, deck.top, deck.material, deck.thickness, holes)
        for deck in decks
        for outline, holes in (rings_of(part) for part in polygons_in(deck.area) if part.area > 0.01)
    ]


def reaching(walls: list[Wall], decks: list[Deck]) -> list[Wall]:
    """A slab becomes its top surface, so walls that end in or under its body are carried to that."""
    flat = [deck for deck in decks if not deck.pitched]
    tree, reached = shapely.STRtree([deck.area for deck in flat]), []
    for wall in walls:
        near = [flat[k] for k in tree.query(shapely.LineString([wall.start, wall.end]), "dwithin", distance=0.3)]
        top = max((deck.top for deck in near if deck.bottom - _TOUCH <= wall.top < deck.top), default=wall.top)
        bottom = min((deck.top for deck in near if 0 < wall.bottom - deck.top <= 0.2), default=wall.bottom)
        reached.append(replace(wall, bottom=bottom, top=top))
    return reached


def missing_floors(walls: list[Wall], slabs: list[Slab]) -> list[Slab]:
    """Floors and a ceiling for the levels at which a model with some slabs has none."""
    storeys = find_storeys(walls, slabs)
    levels = [storey.floor for storey in storeys]
    if storeys and max(slab.z for slab in slabs) < levels[-1] + _FLOOR_DEPTH:
        levels.append(storeys[-1].ceiling)
    bare = [z for z in levels if all(abs(slab.z - z) > _FLOOR_DEPTH for slab in slabs)]
    return [slab for slab in add_floors(walls, "")[1] if any(abs(slab.z - z) < 0.1 for z in bare)] if bare else []
