"""Storeys, found from the heights of walls and slabs, and the floors and ceilings that a drawing lacks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import shapely

from raytrace.plan.elements import Slab, Wall
from raytrace.plan.geometry.footprint import footprint
from raytrace.plan.geometry.segments import polygons_in, rings_of

FURNITURE = "furniture"
"""The layer of walls that are the sides of furniture, and so bound no room."""
_HEADROOM = 1.8
_FLOOR_DEPTH = 0.8


@dataclass(frozen=True)
class Storey:
    """The heights of one storey's floor and ceiling."""

    floor: float
    ceiling: float

    def holds(self, bottom: float, top: float) -> bool:
        """Whether something between these heights stands in the storey, and does not just graze it."""
        return min(top, self.ceiling) - max(bottom, self.floor) > min(0.5, (top - bottom) / 2, self.height / 2)

    @property
    def height(self) -> float:
        return self.ceiling - self.floor


def find_storeys(walls: Sequence[Wall], slabs: Sequence[Slab] = ()) -> tuple[Storey, ...]:
    """From the lowest up. A floor is where tall walls start, or a large slab with walls above it."""
    tall = [wall for wall in walls if wall.top - wall.bottom >= _HEADROOM and wall.layer != FURNITURE] or walls
    if not tall:
        return ()
    areas: dict[float, float] = defaultdict(float)
    lids = {(wall.start, z) for wall in walls if wall.layer == FURNITURE for z in (wall.bottom, wall.top)}
    for slab in slabs:
        if not all((corner, slab.z) in lids for corner in slab.outline):
            areas[slab.z] += shapely.Polygon(slab.outline).area
    decks = sorted(z for z, area in areas.items() if area >= 0.3 * max(areas.values()))
    weights: dict[float, float] = defaultdict(float)
    for wall in tall:
        weights[wall.bottom] += wall.length
    longest = max(weights.values())
    for z in decks:
        if any(wall.bottom <= z + _FLOOR_DEPTH and wall.top >= z + _HEADROOM for wall in tall):
            weights[z] += longest
    floors: list[float] = []
    for z in sorted(weights, key=lambda z: (-weights[z], z)):
        if weights[z] >= 0.02 * longest and all(abs(z - floor) >= _HEADROOM for floor in floors):
            floors.append(z)
    floors.sort()

    storeys = []
    for floor, above in zip(floors, [*floors[1:], float("inf")], strict=True):
        top = _usual_top([wall for wall in tall if wall.bottom < above - _FLOOR_DEPTH and wall.top > floor])
        ceiling = above if top >= above - _FLOOR_DEPTH else top
        storeys.append(Storey(floor, min([ceiling, *(z for z in decks if z >= floor + _HEADROOM)])))
    return tuple(storeys)


def _usual_top(walls: Sequence[Wall]) -> float:
    """The greatest height that a fair share of the walls reach, so that one chimney does not lift the ceiling."""
    needed = 0.15 * sum(wall.length for wall in walls)
    for wall in sorted(walls, key=lambda wall: -wall.top):
        needed -= wall.length
        if needed <= 0:
            return wall.top
    return float("inf")


def storey_at(storeys: Sequence[Storey], z: float | None) -> Storey | None:
    """The storey that a height is in or above; the lowest for no height."""
    below = [storey for storey in storeys if z is not None and storey.floor <= z]
    return below[-1] if below else next(iter(storeys), None)


def partitions(walls: Sequence[Wall], storey: Storey) -> list[Wall]:
    """The walls that divide a storey into rooms: those that reach above head height."""
    head = storey.floor + min(_HEADROOM, storey.height * 0.9)
    return [w for w in walls if w.layer != FURNITURE and w.top > head and storey.holds(w.bottom, w.top)]


def add_floors(walls: Sequence[Wall], material: str) -> tuple[list[Wall], list[Slab], list[str]]:
    """Walls, slabs and notes for a drawing with no slabs. Each storey gets a floor and a ceiling."""
    storeys = find_storeys(walls)
    shapes = defaultdict(list)
    for storey in storeys:
        shape = footprint([wall for wall in walls if storey.holds(wall.bottom, wall.top)])
        shapes[storey.floor].append(shape)
        shapes[storey.ceiling].append(shape)
    slabs = []
    for z, parts in shapes.items():
        for outline, holes in map(rings_of, polygons_in(shapely.union_all(parts))):
            slabs.append(Slab(outline, z, material, holes=holes))
    if not slabs:
        return list(walls), [], ["The walls enclose no area, so no floor or ceiling was added."]
    heights = ", ".join(f"{z:g}" for z in sorted({slab.z for slab in slabs}))
    area = max(shape.area for parts in shapes.values() for shape in parts)
    notes = [
        f"The source has no slabs, so {material} floors and ceilings were added at z = {heights} m over the "
        f"footprint ({area:.0f} m², any courtyard included). Pass --no-slabs to leave them out, or "
        "--material slabs=NAME for another material."
    ]

    # Walls drawn to the underside of a thick floor would leave a slot below its thin slab.
    lifts = {}
    for storey in storeys[:-1]:
        top = _usual_top([wall for wall in walls if storey.holds(wall.bottom, wall.top)])
        if storey.ceiling - _FLOOR_DEPTH <= top < storey.ceiling:
            lifts[top] = storey.ceiling
            notes.append(f"Walls that end at z = {top:g} m were raised to the floor above, at {storey.ceiling:g} m.")
    return [replace(wall, top=lifts[wall.top]) if wall.top in lifts else wall for wall in walls], slabs, notes
