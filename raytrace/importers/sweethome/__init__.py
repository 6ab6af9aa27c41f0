"""Sweet Home 3D files: a zip archive whose Home.xml is in centimetres, with y running down."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from raytrace._io.archive import open_archive
from raytrace._io.safe_xml import number, parse_xml
from raytrace.errors import InputError
from raytrace.importers.drawing import Drawing, ImportOptions
from raytrace.importers.picking import pick_storey
from raytrace.plan.elements import Slab, Wall
from raytrace.plan.geometry.segments import polygons_in
from raytrace.plan.geometry.wall_edits import Cut, cut_openings, ends, grown, slabs_over
from raytrace.plan.validation import check_count

_ARC_STEP = math.radians(10.0)
_SLOPE_STEP = 0.5
_HOLE = re.compile(r"(?i)door ?frame|opening|passage|hatch|encadrement|ouverture")


class _Level(NamedTuple):
    key: str | None
    name: str
    elevation: float
    height: float
    floor_thickness: float


def read(path: Path, options: ImportOptions) -> Drawing:
    archive = open_archive(path)
    if "Home.xml" not in archive.names:
        cause = "is in the old format, without Home.xml" if "Home" in archive.names else "holds no home"
        raise InputError(f"{path}: the file {cause}. Open it in Sweet Home 3D 5.3 or later, and save it again.")
    if options.layers:
        raise InputError(f"{path}: Sweet Home 3D files have levels, not layers. Use --storey in place of --layers.")
    home = _Home(parse_xml(archive.read("Home.xml"), f"{path}, Home.xml"), path, options)
    if options.storey is None and options.crop is None:
        try:
            check_count(len(home.root.findall("wall")))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    every = home.levels()
    levels = [every[k] for k in pick_storey(path, options.storey, [(k, lv.name) for k, lv in enumerate(every)])]
    walls = [wall for level in levels for wall in home.walls(level)]
    if not walls:
        raise InputError(f"{path}: no wall is drawn here. Draw the walls, or choose another level with --storey.")
    cuts = [cut for level in every for cut in home.cuts(level)]
    walls, missed = cut_openings(walls, cuts)
    # A single level takes the usual floor and ceiling, since its own ceiling is the floor of the next.
    slabs = home.slabs(levels, walls) if options.slabs and len(levels) > 1 else []

    listed = ", ".join(f'{every.index(level)} "{level.name}" at {level.elevation:g} m' for level in levels)
    notes = [
        f"Walls are the home's wall elements, on the levels {listed}; --storey keeps one.",
        f"The unit is {options.unit:g} m, as given." if options.unit else "The unit is cm, as in every .sh3d file.",
        f"{len(cuts) - missed} doors and windows are cut into walls. The file names no materials: those that reach "
        "the floor are taken as wood, the others as glass.",
    ]
    if missed and options.storey is None:
        notes.append(f"Left out: {missed} doors or windows that are in no wall.")
    if slabs:
        notes.append("Floors cover each level's rooms and walls, with no stairwell cut out.")
    if any(wall.get("heightAtEnd") for wall in home.root.findall("wall")):
        notes.append(f"Walls with a sloping top are stepped, {_SLOPE_STEP:g} m at a time.")
    if furniture := len(home.root.findall(".//pieceOfFurniture")):
        notes.append(f"Left out: {furniture} pieces of furniture, among which are any stairs and roofs.")
    return Drawing(walls=walls, slabs=slabs, notes=notes)


class _Home:
    def __init__(self, root: Element, path: Path, options: ImportOptions) -> None:
        self.root, self.path, self.unit = root, path, options.unit or 0.01
        self.wall_height = options.wall_height or number(root, "wallHeight", path, 250.0) * self.unit

    def metres(self, element: Element, name: str, default: float | None = None) -> float:
        if default is not None and name not in element.attrib:
            return default
        value = number(element, name, self.path) * self.unit
        if abs(value) > 1e5:
            raise InputError(f"{self.path}: a {element.tag} has a {name} of {value:g} m. Check --unit and the file.")
        return value

    def point(self, element: Element, suffix: str = "") -> np.ndarray:
        return np.array([self.metres(element, f"x{suffix}"), -self.metres(element, f"y{suffix}")])

    def levels(self) -> list[_Level]:
        levels = [
            _Level(
                level.get("id"),
                level.get("name", ""),
                round(self.metres(level, "elevation"), 4),
                self.metres(level, "height", self.wall_height),
                self.metres(level, "floorThickness", 0.12),
            )
            for level in self.root.findall("level")
        ]
        if not levels or any(wall.get("level") is None for wall in self.root.findall("wall")):
            levels.append(_Level(None, "Home", 0.0, self.wall_height, 0.12))
        return sorted(levels, key=lambda level: level.elevation)

    def on(self, level: _Level, tag: str) -> list[Element]:
        """A level's elements. A piece inside a group is on the group's level."""
        tops = [element for element in self.root if element.get("level") == level.key]
        return [element for top in tops for element in top.iter(tag) if element.get("visible") != "false"]

    def walls(self, level: _Level) -> Iterator[Wall]:
        for element in self.on(level, "wall"):
            start, end = self.point(element, "Start"), self.point(element, "End")
            first = self.metres(element, "height", self.wall_height)
            last = self.metres(element, "heightAtEnd", first)
            length = math.dist(start, end)
            if length < 1e-3:
                continue
            steps = min(math.ceil(length / _SLOPE_STEP), 200) if abs(last - first) > 0.01 else 1
            corners = _course(start, end, number(element, "arcExtent", self.path, 0.0), steps)
            thickness = round(self.metres(element, "thickness"), 4) or None
            for index, pair in enumerate(pairwise(corners)):
                top = round(level.elevation + first + (last - first) * (index + 0.5) / (len(corners) - 1), 4)
                if top > level.elevation:
                    yield Wall(*ends(np.concatenate(pair)), level.elevation, top, "", thickness, layer="wall")

    def cuts(self, level: _Level) -> Iterator[Cut]:
        older = [piece for piece in self.on(level, "pieceOfFurniture") if piece.get("doorOrWindow") == "true"]
        for piece in [*self.on(level, "doorOrWindow"), *older]:
            angle = -number(piece, "angle", self.path, 0.0)
            along = (math.cos(angle), math.sin(angle))
            width, height, sill = (self.metres(piece, name, 0.0) for name in ("width", "height", "elevation"))
            # These four fractions give the part of the piece's box that makes the hole.
            left, wide, drop, high = (
                number(piece, name, self.path, default)
                for name, default in (("wallLeft", 0.0), ("wallWidth", 1.0), ("wallTop", 0.0), ("wallHeight", 1.0))
            )
            if piece.get("modelMirrored") == "true":
                left = 1 - left - wide
            line = self.point(piece) + np.outer([left - 0.5, left + wide - 0.5], along) * width
            area = shapely.LineString(line).buffer(self.metres(piece, "depth") / 2 + 0.15, cap_style="flat")
            top = level.elevation + sill + height * (1 - drop)
            name = f"{piece.get('name', '')} {piece.get('catalogId', '')}"
            glazed = sill > 0.3 or re.search(r"(?i)window|glass|fen[eê]tre|fenster|vitr", name)
            material = None if _HOLE.search(name) else "glass" if glazed else "wood"
            yield Cut(area, round(top - height * high, 4), round(top, 4), material, along)

    def slabs(self, levels: list[_Level], walls: list[Wall]) -> list[Slab]:
        """A floor under each level's rooms and walls, and a ceiling over whatever no higher floor covers."""
        floors: list[tuple[_Level, shapely.Geometry]] = []
        slabs = []
        for level in levels:
            own = [wall for wall in walls if wall.bottom == level.elevation and wall.top - wall.bottom > 1.5]
            bodies = [shapely.LineString([w.start, w.end]).buffer((w.thickness or 0.1) / 2 + 0.02) for w in own]
            rooms = [
                shapely.make_valid(shapely.Polygon([self.point(point) for point in room.findall("point")]))
                for room in self.on(level, "room")
                if len(room.findall("point")) > 2 and room.get("floorVisible") != "false"
            ]
            area = shapely.union_all([*bodies, *rooms])
            closed = polygons_in(grown(grown(area, 0.1), -0.1) if rooms else area.convex_hull)
            area = shapely.union_all([shapely.Polygon(part.exterior) for part in closed]).simplify(0.02)
            level_with = shapely.union_all([done for other, done in floors if other.elevation == level.elevation])
            floors.append((level, area))
            slabs += slabs_over(area.difference(level_with), level.elevation, "", level.floor_thickness or None)
        for level, area in floors:
            above = shapely.union_all([cover for other, cover in floors if other.elevation > level.elevation])
            tops = [wall.top for wall in walls if wall.bottom == level.elevation]
            if tops and max(tops) - level.elevation > 1.5:
                bare = grown(grown(area.difference(above), -0.2), 0.2)
                slabs += slabs_over(bare, max(tops), "")
        return slabs


def _course(start: np.ndarray, end: np.ndarray, extent: float, steps: int) -> np.ndarray:
    """Points along a wall. A positive arc extent turns clockwise in plan."""
    if not 1e-3 < abs(extent) < 2 * math.pi:
        return np.linspace(start, end, steps + 1)
    first, chord = complex(*start), complex(*(end - start))
    centre = first + chord / 2 - 1j * chord / 2 / math.tan(extent / 2)
    turns = np.linspace(0.0, -extent, max(steps, math.ceil(abs(extent) / _ARC_STEP)) + 1)
    points = centre + (first - centre) * np.exp(1j * turns)
    return np.column_stack([points.real, points.imag])
