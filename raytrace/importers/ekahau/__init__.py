"""Ekahau projects (.esx): a zip of JSON tables, with positions in pixels of each floor's picture and y downward."""

import io
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from raytrace._io.archive import open_archive
from raytrace._io.text import decode, parse_json
from raytrace.errors import InputError
from raytrace.importers.drawing import Drawing, ImportOptions
from raytrace.importers.picking import counted, pick_layers, pick_storey
from raytrace.materials import Material
from raytrace.plan.elements import AccessPoint, Backdrop, Clutter, Point, Wall

MAX_PIXELS = 100_000_000
_CEILING, _ANTENNA = 3.0, 2.4
Row = dict[str, Any]


class _Project:
    def __init__(self, path: Path) -> None:
        self.path, self.archive = path, open_archive(path)
        self.members = {name.rpartition("/")[2]: name for name in self.archive.names if "__MACOSX" not in name}
        self._tables: dict[str, list[Row]] = {}

    def rows(self, table: str) -> list[Row]:
        """A project leaves out the tables that it does not use."""
        if table not in self._tables:
            rows = []
            if member := self.members.get(f"{table}.json"):
                where = f"{self.path}: {member}"
                rows = parse_json(decode(self.archive.read(member), where), where)[table]
            self._tables[table] = [row for row in rows if row.get("status") != "DELETED"]
        return self._tables[table]

    def by_id(self, table: str) -> dict[str, Row]:
        return {row["id"]: row for row in self.rows(table)}


@dataclass(frozen=True)
class _Floor:
    plan: Row
    storey: Row
    """Its row among a building's floors; empty if it is in no building."""
    scale: float
    z: float = 0.0
    height: float = _CEILING
    turn: complex = 1
    shift: complex = 0

    def point(self, coord: Row) -> Point:
        place = complex(coord["x"], self.plan["height"] - coord["y"]) * self.scale * self.turn + self.shift
        return place.real, place.imag


def read(path: Path, options: ImportOptions) -> Drawing:
    project = _Project(path)
    if "floorPlans.json" not in project.members:
        old = "project.xml" in project.members
        cause = "is in the XML form of old Ekahau versions" if old else "is not an Ekahau project with a floor plan"
        raise InputError(f"{path}: the archive {cause}. Open and save it in Ekahau 10 or later.")
    try:
        return _read(project, options)
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: a table of the project has a missing or wrong entry ({error}). Open and save it in Ekahau."
        ) from error


def _read(project: _Project, options: ImportOptions) -> Drawing:
    drawing = Drawing()
    floors = _floors(project, options, drawing.notes)
    _walls(project, floors, options, drawing)
    _areas(project, floors, drawing)
    _access_points(project, floors, drawing)
    if len(floors) > 1 and drawing.walls and options.slabs:
        _slabs(project, list(floors.values()), drawing)
    if not (drawing.walls or drawing.clutter or drawing.access_points):
        raise InputError(
            f"{project.path}: no walls or access points are drawn in the project. Draw them in Ekahau, "
            "or import the floor's picture with its scale."
        )
    drawing.backdrop = _backdrop(project, next(iter(floors.values())), drawing.notes)
    drawing.notes.append("Left out: antenna patterns, survey data, requirement areas and notes.")
    return drawing


def _floors(project: _Project, options: ImportOptions, notes: list[str]) -> dict[str, _Floor]:
    """The chosen floors by id, from the lowest up, each placed on the one below."""
    storeys = {row["floorPlanId"]: row for row in project.rows("buildingFloors")}
    plans = sorted(project.rows("floorPlans"), key=lambda plan: storeys.get(plan["id"], {}).get("floorNumber", 0))
    numbers = [storeys.get(plan["id"], {}).get("floorNumber") for plan in plans]
    buildings = {storeys.get(plan["id"], {}).get("buildingId") for plan in plans}
    one_building = len(buildings) == 1 and None not in numbers and len(set(numbers)) == len(numbers)
    choices = [((numbers[k] or 0) if one_building else k, plan.get("name", "")) for k, plan in enumerate(plans)]
    chosen = [plans[k] for k in pick_storey(project.path, options.storey, choices)]
    listed = ", ".join(f"--storey {number} ({name!r})" for number, name in choices)
    if not chosen:
        raise InputError(f"{project.path}: the project has no floor plan. Add one in Ekahau.")
    if len(chosen) > 1 and not one_building:
        raise InputError(f"{project.path}: the floors are not stacked in one building. Choose one: {listed}.")

    floors: list[_Floor] = []
    for plan in chosen:
        name, storey = plan.get("name", ""), storeys.get(plan["id"], {})
        scale = options.unit or plan.get("metersPerUnit")
        if not isinstance(scale, int | float) or not 0 < scale < math.inf:
            raise InputError(f"{project.path}: floor {name!r} has no scale. Pass --unit with the metres in one pixel.")
        height, source = _ceiling(project, plan, storey, options)
        floor = _Floor(plan, storey, scale, height=height)
        if floors:
            # A slab is a thin surface, so the walls below take up its depth.
            below = floors[-1] = replace(floors[-1], height=floors[-1].height + storey.get("thickness", 0.0))
            aligned = _aligned(project, replace(floor, z=below.z + below.height), below, notes)
            if aligned is None:
                raise InputError(
                    f"{project.path}: floor {name!r} has no alignment points shared with the floor below. "
                    f"Add them in Ekahau, or choose one floor: {listed}."
                )
            floor = aligned
        floors.append(floor)
        notes.append(
            f"Floor {name!r} stands at z = {floor.z:g} m and is {height:g} m high ({source}). "
            f"Unit: {scale:.5g} m a pixel, as {'given' if options.unit else 'the project states'}."
        )
    return {floor.plan["id"]: floor for floor in floors}


def _ceiling(project: _Project, plan: Row, storey: Row, options: ImportOptions) -> tuple[float, str]:
    if options.wall_height:
        return options.wall_height, "as given"
    height = storey.get("height") or _CEILING
    here = {row["id"] for row in project.rows("accessPoints") if _floor_id(row) == plan["id"]}
    radios = [radio for radio in project.rows("simulatedRadios") if radio.get("accessPointId") in here]
    highest = max((radio.get("antennaHeight", 0.0) for radio in radios), default=0.0)
    if highest >= height:
        return highest + 0.1, "raised to clear its highest antenna; see --wall-height"
    return height, "from the project" if storey.get("height") else "assumed; see --wall-height"


def _aligned(project: _Project, floor: _Floor, below: _Floor, notes: list[str]) -> _Floor | None:
    """Turn and shift a floor so that its alignment points lie over those of the floor below."""
    pairs = []
    for point in project.rows("referencePoints"):
        coords = {projection["floorPlanId"]: projection["coord"] for projection in point.get("projections", ())}
        if floor.plan["id"] in coords and below.plan["id"] in coords:
            pairs.append([complex(*each.point(coords[each.plan["id"]])) for each in (floor, below)])
    if len(pairs) >= 2:
        here, there = np.array(pairs).T
        turn = np.exp(1j * np.angle(np.vdot(here - here.mean(), there - there.mean())))
        return replace(floor, turn=complex(turn), shift=complex(there.mean() - turn * here.mean()))
    sizes = [[each.plan[side] * each.scale for side in ("width", "height")] for each in (floor, below)]
    if not np.allclose(sizes[0], sizes[1], rtol=0.02):
        return None
    notes.append(f"Floor {floor.plan.get('name')!r} has no alignment points; its picture was laid on the one below.")
    return replace(floor, turn=below.turn, shift=below.shift)


def _floor_id(row: Row) -> str | None:
    return (row.get("location") or {}).get("floorPlanId")


def _per_metre(kind: Row, notes: list[str]) -> float:
    """dB/m. Newer projects give it by band; a plan holds one figure, that for 5 GHz."""
    bands = {entry["band"]: float(entry["attenuationFactor"]) for entry in kind.get("propagationProperties", ())}
    if not bands:
        older = [key for key in ("attenuationPerMeter", "attenuation") if key in kind]
        return float(kind[older[0] if older else "attenuationFactor"])
    band = "FIVE" if "FIVE" in bands else next(iter(bands))
    if len(set(bands.values())) > 1:
        notes.append(f"The loss of {kind['name']!r} differs by band; that of band {band} is used at all frequencies.")
    return bands[band]


def _heights(kind: Row, floor: _Floor) -> tuple[float, float]:
    """A type with no upper edge reaches the ceiling."""
    upper = kind.get("upperEdge")
    return floor.z + (kind.get("lowerEdge") or 0.0), floor.z + min(upper or math.inf, floor.height)


def _define(drawing: Drawing, name: str, material: Material) -> str:
    """Two types may share a name."""
    unique, copies = name, 1
    while drawing.materials.setdefault(unique, material) != material:
        copies += 1
        unique = f"{name} ({copies})"
    return unique


def _walls(project: _Project, floors: dict[str, _Floor], options: ImportOptions, drawing: Drawing) -> None:
    points, kinds = project.by_id("wallPoints"), project.by_id("wallTypes")
    names: dict[str, str] = {}
    dropped = 0
    for segment in project.rows("wallSegments"):
        ends = [points.get(key) for key in segment.get("wallPoints") or (segment["point1Id"], segment["point2Id"])]
        kind = kinds.get(segment["wallTypeId"])
        if ends[0] is None or ends[1] is None or kind is None:
            dropped += 1
        elif floor := floors.get(_floor_id(ends[0]) or ""):
            if kind["id"] not in names:
                loss = kind.get("totalAttenuation")
                if loss is None or kind.get("propagationProperties"):
                    loss = _per_metre(kind, drawing.notes) * kind["thickness"]
                names[kind["id"]] = _define(drawing, kind["name"], Material(loss_db=round(loss, 2)))
            start, end = floor.point(ends[0]["location"]["coord"]), floor.point(ends[1]["location"]["coord"])
            bottom, top = _heights(kind, floor)
            if start == end or top <= bottom:
                dropped += 1
                continue
            name = names[kind["id"]]
            drawing.walls.append(Wall(start, end, bottom, top, name, kind.get("thickness") or None, layer=name))
    if options.layers:
        picked = pick_layers(project.path, options.layers, Counter(wall.material for wall in drawing.walls))
        drawing.walls = [wall for wall in drawing.walls if wall.material in picked]
    counts = Counter(wall.material for wall in drawing.walls)
    listed = ", ".join(f"{name!r} ({n}, {drawing.materials[name].loss_db:g} dB)" for name, n in counts.most_common())
    drawing.notes.append(
        f"Each wall type became a material with the project's loss: {listed}."
        if counts
        else "No walls are drawn in the project, so the plan is free space with its access points."
    )
    if dropped:
        drawing.notes.append(f"{dropped} wall segments with no length, height, end point or type were left out.")


def _areas(project: _Project, floors: dict[str, _Floor], drawing: Drawing) -> None:
    kinds = project.by_id("attenuationAreaTypes")
    for area in project.rows("attenuationAreas"):
        if (floor := floors.get(area["floorPlanId"])) and len(area["area"]) >= 3:
            kind = kinds[area["attenuationAreaTypeId"]]
            bottom, top = _heights(kind, floor)
            if top > bottom:
                outline = tuple(floor.point(corner) for corner in area["area"])
                drawing.clutter.append(Clutter(outline, bottom, top, _per_metre(kind, drawing.notes), kind["name"]))
    if drawing.clutter:
        drawing.notes.append(f"Attenuation areas became clutter: {counted(Counter(c.name for c in drawing.clutter))}.")


def _frequency(radio: Row) -> float | None:
    if centres := radio.get("channelByCenterFrequencyDefinedNarrowChannels"):
        return 1e6 * sum(centres) / len(centres)
    if channels := radio.get("channel"):
        number = sum(channels) / len(channels)
        return 1e6 * (2484 if number == 14 else (2407 if number < 14 else 5000) + 5 * number)
    return None


def _access_points(project: _Project, floors: dict[str, _Floor], drawing: Drawing) -> None:
    radios = defaultdict(list)
    for radio in project.rows("simulatedRadios"):
        if radio.get("radioTechnology") != "BLUETOOTH":
            radios[radio["accessPointId"]].append(radio)
    skipped: Counter[str] = Counter()
    bare = 0
    for row in project.rows("accessPoints"):
        floor = floors.get(_floor_id(row) or "")
        active = [radio for radio in radios[row["id"]] if radio.get("enabled", True)]
        if _floor_id(row) is None:
            skipped["on no floor"] += 1
        elif floor and row.get("mine") is False:
            skipped["not marked as yours"] += 1
        elif floor and radios[row["id"]] and not active:
            skipped["with every Wi-Fi radio switched off"] += 1
        elif floor:
            radio = min(active, key=lambda radio: abs((_frequency(radio) or 0) - 5.5e9), default={})
            bare += not radio
            position = (*floor.point(row["location"]["coord"]), floor.z + radio.get("antennaHeight", _ANTENNA))
            name = row.get("name") or f"AP {len(drawing.access_points) + 1}"
            drawing.access_points.append(AccessPoint(name, position, radio.get("transmitPower"), _frequency(radio)))
    if drawing.access_points:
        drawing.notes.append(
            f"{len(drawing.access_points)} access points became transmitters, each with the power and height of its "
            "Wi-Fi radio nearest to 5 GHz." + f" {bare} have no simulated radio and hang at {_ANTENNA} m." * bool(bare)
        )
    drawing.notes += [f"Left out: {count} access points {cause}." for cause, count in skipped.items()]


def _slabs(project: _Project, floors: list[_Floor], drawing: Drawing) -> None:
    """Floors between storeys take the project's loss; the lowest and the roof are left to the shared mapping."""
    from raytrace.plan.storeys import add_floors

    kinds = project.by_id("floorTypes")
    drawing.walls, drawing.slabs, _ = add_floors(drawing.walls, "")
    for floor in floors[1:]:
        if (kind := kinds.get(floor.storey.get("floorTypeId", ""))) and (depth := floor.storey.get("thickness")):
            loss = round(_per_metre(kind, drawing.notes) * depth, 2)
            name = _define(drawing, f"Floor, {kind['name']}", Material(loss_db=loss))
            drawing.slabs = [
                replace(slab, material=name, thickness=depth) if abs(slab.z - floor.z) < 0.01 else slab
                for slab in drawing.slabs
            ]
    drawing.notes.append(
        "Slabs were laid over the walls' footprint; those between floors have their floor type's loss."
    )


def _backdrop(project: _Project, floor: _Floor, notes: list[str]) -> Backdrop | None:
    from PIL import Image

    member = project.members.get(f"image-{floor.plan.get('bitmapImageId') or floor.plan.get('imageId')}")
    if member is None:
        return None
    image = project.archive.read(member)
    try:
        with Image.open(io.BytesIO(image), formats=("PNG", "JPEG")) as picture:
            usable = picture.width * picture.height <= MAX_PIXELS
    except (OSError, ValueError, Image.DecompressionBombError):
        usable = False
    if not usable:
        notes.append(
            f"The floor's picture is not a PNG or JPEG of up to {MAX_PIXELS // 10**6} megapixels: no backdrop."
        )
        return None
    return Backdrop(image, (0.0, 0.0, floor.plan["width"] * floor.scale, floor.plan["height"] * floor.scale))
