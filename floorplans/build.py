"""Writes the bundled buildings: `python floorplans/build.py`."""

from dataclasses import replace
from pathlib import Path

from raytrace import Opening, Plan, Slab, Wall


def flat() -> Plan:
    """Two bedrooms, 80 m², in plastered brick with stud partitions."""
    living = [(0, 0), (6.4, 0), (6.4, 3.6), (4.4, 3.6), (4.4, 4.9), (0, 4.9)]
    hall = [(4.4, 3.6), (10.6, 3.6), (10.6, 4.9), (4.4, 4.9)]
    kitchen, bathroom, store = (0, 4.9, 3.4, 7.8), (3.4, 4.9, 5.8, 7.8), (5.8, 4.9, 7.0, 7.8)
    bedrooms = [(6.4, 0, 10.6, 3.6), (7.0, 4.9, 9.6, 7.8)]
    plan = Plan.from_rooms(
        [living, hall, kitchen, bathroom, store, *bedrooms],
        height=2.6,
        outer_material="plastered brick",
        outer_thickness=0.3,
        name="Flat",
    )
    plan = plan.with_door((10.6, 4.25), material="metal").with_door((1.9, 4.9), 1.4, material=None)
    for at in [(4.4, 4.25), (5.1, 4.9), (6.4, 4.9), (7.7, 4.9), (7.2, 3.6)]:
        plan = plan.with_door(at, 0.8, material="hollow door")
    for at, width in [((1.6, 0), 1.8), ((8.5, 0), 1.8), ((1.7, 7.8), 1.4), ((8.3, 7.8), 1.4), ((0, 2.4), 1.6)]:
        plan = plan.with_window(at, width, material="double glazing")
    plan = plan.with_window((4.6, 7.8), 0.6, sill=1.5, height=0.7, material="double glazing")
    plan = plan.with_door((4.6, 0), 1.8, height=2.2, material="double glazing")
    plan = plan.with_box((2.65, 7.0, 3.3, 7.6), 1.8, "metal")  # fridge
    plan = plan.with_box((0.2, 5.1, 0.8, 7.6), 0.9, "chipboard")  # worktop
    plan = plan.with_box((8.3, 2.9, 10.4, 3.5), 2.1, "chipboard")  # wardrobe
    return plan.with_access_point((5.6, 3.9, 2.0), "Router")


def office() -> Plan:
    """A 42 x 20 m floor: offices to the south, a concrete core, glass meeting rooms and an open area."""
    offices = [(x, 0, x + 3.5, 5) for x in (3.5 * index for index in range(12))]
    plan = Plan.from_rooms(
        [(0, 0, 42, 20), *offices, (0, 7, 7, 13), (0, 13, 7, 20)], outer_material="concrete", name="Office floor"
    )
    for x0, _, _, _ in offices:
        plan = plan.with_door((x0 + 0.8, 5)).with_window((x0 + 1.75, 0), 2.4, height=1.6, material="double glazing")
        plan = plan.with_window((x0 + 1.75, 20), 2.4, height=1.6, material="double glazing")
    for y in (10, 16.5):
        plan = plan.with_door((7, y - 2)).with_window((42, y), 4, height=1.6, material="double glazing")

    core = [((17, 7), (26, 7)), ((26, 7), (26, 13)), ((26, 13), (17, 13)), ((17, 13), (17, 7))]
    for start, end in [*core, ((20, 7), (20, 13)), ((23, 7), (23, 13)), ((20, 9.5), (23, 9.5))]:
        plan = plan.with_wall(start, end, "concrete", thickness=0.2)
    plan = plan.with_door((18.5, 7)).with_door((21.5, 7), 1.1, material="metal").with_door((24.5, 7))
    plan = plan.with_door((21.5, 13))

    for start, end in [((32, 7), (42, 7)), ((32, 7), (32, 13)), ((32, 13), (42, 13))]:
        plan = plan.with_wall(start, end, "glass", thickness=0.012)
    plan = plan.with_wall((37, 7), (37, 13)).with_door((33, 7)).with_door((38, 7))

    for x in (11, 16, 21, 26, 31, 36):
        plan = plan.with_wall((x, 15), (x, 19), "cubicle", height=1.4)
    for x in (11.5, 29):
        plan = plan.with_box((x - 0.25, 9.75, x + 0.25, 10.25), 3.0, "concrete", thickness=0.25)  # column
    plan = plan.with_box((8, 7, 12, 7.5), 1.3, "metal")  # filing cabinets
    plan = plan.with_clutter((0.6, 14, 4.6, 19), 1.5, height=2.2, name="archive shelves")
    return plan.with_access_point((13.2, 11.3, 2.8))


def storeys() -> Plan:
    """Three storeys of an L-shaped block, with an open stairwell at the corner."""
    stairs = (0, 0, 5, 5)
    corridor = [(5, 5), (24, 5), (24, 7), (7, 7), (7, 20), (5, 20)]
    south = [(x, 0, x + 4.75, 5) for x in (5, 9.75, 14.5, 19.25)]
    west = [(0, y, 5, y + 4) for y in (8, 12, 16)]
    north = [(7, 7, 15.5, 11), (15.5, 7, 24, 11)]
    floor = Plan.from_rooms(
        [stairs, (0, 5, 5, 8), corridor, *south, *west, *north, (7, 11, 11, 20)],
        height=3.2,
        material="concrete block",
        outer_material="cavity wall",
        name="Three storeys",
    )
    floor = floor.with_door((2.5, 5), 2.4, height=2.4, material=None).with_door((5, 6.2), 1.6, material="glass")
    for at in [*((room[0] + 1, 5) for room in south), *((5, room[1] + 1) for room in west), (9, 7), (17, 7), (7, 13)]:
        floor = floor.with_door(at)
    windows = [*((room[0] + 2.4, 0) for room in south), *((0, room[1] + 2) for room in west)]
    for at in [*windows, (13.3, 11), (19.7, 11), (11, 14), (11, 17.5), (2.5, 0)]:
        floor = floor.with_window(at, 2.2, height=1.5, material="double glazing")
    plan = floor.stacked(floor, floor).with_door((24, 6), 1.6, material="double glazing")
    for z in (3.2, 6.4):
        plan = plan.with_hole((0.4, 0.4, 4.6, 3.6), z)
    return plan.with_access_point((6.1, 6.2, 5.9))


def store() -> Plan:
    """A 60 x 40 m supermarket under a steel roof, with rows of steel shelving and a stockroom at the back."""
    plan = Plan.from_rooms(
        [(0, 0, 60, 33), (0, 33, 48, 40), (48, 33, 60, 40)],
        height=5.5,
        material="concrete block",
        outer_material="cavity wall",
        name="Supermarket",
    )
    plan = replace(plan, slabs=[replace(slab, material="metal") if slab.z else slab for slab in plan.slabs])
    for x in (8, 19, 41, 52):
        plan = plan.with_window((x, 0), 10, sill=0.3, height=2.9, material="double glazing")
    plan = plan.with_door((30, 0), 4, height=2.4, material="glass").with_door((54, 33))
    plan = plan.with_door((24, 33), 2.4, height=2.6, material=None).with_door((10, 40), 3, height=3.5, material="metal")
    for x in range(12, 57, 3):
        for y0, y1 in ((9, 18), (21, 30)):
            # A gondola is a steel back panel with 0.55 m of goods on each side.
            plan = plan.with_wall((x, y0), (x, y1), "metal", height=1.9)
            plan = plan.with_clutter((x - 0.55, y0, x + 0.55, y1), 5.0, height=1.9, name="goods")
    plan = plan.with_clutter((2, 37.5, 46, 39.5), 5.0, height=4.0, name="pallet racks")
    for x in range(34, 55, 4):
        plan = plan.with_box((x, 3, x + 1, 6), 0.9, "metal")  # checkout
    return plan.with_access_point((28.4, 19.6, 4.0))


def hallway() -> Plan:
    """The hallway of Ziri-Castro, Evans and Scanlon: 7.18 m wide, with no end walls. Their link crosses it at x = 0.

    The paper gives the width, the ceiling, its void and the finishes. The windows' heights and the slabs are assumed.
    """
    windows = (Opening(0, 80, 1.0, 2.5, "glass"),)
    outline = [(-40, 0), (40, 0), (40, 7.18), (-40, 7.18)]
    walls = [Wall(*ends, 0, 3.25, "concrete block", openings=windows) for ends in (outline[1::-1], outline[:1:-1])]
    decks = [(0, "carpeted concrete"), (2.75, "ceiling board"), (3.25, "concrete")]
    plan = Plan(tuple(walls), tuple(Slab(outline, z, material) for z, material in decks), name="University hallway")
    return plan.with_access_point((0, 0.9, 1.4), "TX", power_dbm=10)


if __name__ == "__main__":
    for build in (flat, office, storeys, store, hallway):
        build().save(Path(__file__).with_name(f"{build.__name__}.plan.json"))
