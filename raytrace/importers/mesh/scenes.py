"""The two XML formats: AMF, and the Mitsuba scenes that Sionna RT reads."""

import math
import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from raytrace._io.archive import open_archive
from raytrace._io.safe_xml import MAX_XML_BYTES, number, parse_xml, sibling
from raytrace._io.text import read_bytes
from raytrace.errors import InputError
from raytrace.importers.mesh.files import damage_reported, read_obj, read_plain
from raytrace.importers.mesh.surfaces import Label, Surfaces, check_count
from raytrace.importers.picking import counted
from raytrace.materials import Material

MAX_INCLUDES = 100
_AMF_UNITS = {"millimeter": 1e-3, "meter": 1.0, "inch": 0.0254, "feet": 0.3048, "micron": 1e-6}
_SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], dtype=float)


def read_xml(path: Path) -> Surfaces:
    data = read_bytes(path, MAX_XML_BYTES)
    if data.startswith(b"PK"):
        archive = open_archive(path)
        data = archive.read(next((name for name in archive.names if name.lower().endswith(".amf")), path.name))
    root = _without_namespaces(parse_xml(data, str(path)))
    if root.tag not in ("amf", "scene"):
        raise InputError(
            f"{path}: this XML starts with <{root.tag:.40}>, so it is not AMF, a Sionna scene or OpenStreetMap data. "
            "Export the building in one of those, or as IFC, DXF or glTF."
        )
    with damage_reported(path):
        return _amf(path, root) if root.tag == "amf" else _Mitsuba(path, root).surfaces


def _without_namespaces(root: Element) -> Element:
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _rotation(axis: np.ndarray, degrees: float) -> np.ndarray:
    x, y, z = axis / np.linalg.norm(axis)
    turn, angle, matrix = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]), math.radians(degrees), np.eye(4)
    matrix[:3, :3] += math.sin(angle) * turn + (1 - math.cos(angle)) * turn @ turn
    return matrix


def _amf(path: Path, root: Element) -> Surfaces:
    def name(element: Element, otherwise: str) -> str:
        names = [each.text for each in element.findall("metadata") if each.get("type", "").lower() == "name"]
        return (names[0] or otherwise).strip() if names else otherwise

    def table(rows: list[Element], columns: tuple[str, ...], kind: type) -> np.ndarray:
        return np.array([[kind(row.findtext(column)) for column in columns] for row in rows]).reshape(-1, 3)

    surfaces = Surfaces(path, _AMF_UNITS.get(root.get("unit", "millimeter").lower().replace("metre", "meter")), "z")
    materials = {each.get("id"): name(each, "") for each in root.findall("material")}
    objects = {}
    for each in root.findall("object"):
        vertices = table(each.findall("mesh/vertices/vertex/coordinates"), ("x", "y", "z"), float)
        layer = name(each, f"object {each.get('id')}")
        objects[each.get("id")] = [
            (
                Label(layer, materials.get(volume.get("materialid") or each.get("materialid"), "")),
                vertices,
                table(volume.findall("triangle"), ("v1", "v2", "v3"), int),
            )
            for volume in each.findall("mesh/volume")
        ]
    groups = {each.get("id"): each.findall("instance") for each in root.findall("constellation")}
    placed = {instance.get("objectid") for instances in groups.values() for instance in instances}
    # Some writers give a constellation the id of an object, so an instance means the object first.
    waiting = [(i, np.eye(4)) for key, group in groups.items() if key not in placed or key in objects for i in group]
    for key in [key for key in objects if key not in placed]:
        for volume in objects[key]:
            surfaces.add(*volume)
    for placements, (instance, outer) in enumerate(waiting):
        check_count(path, 0, max(placements, len(waiting)))
        own = np.eye(4)
        for axis, direction in zip("xyz", np.eye(3), strict=True):
            own = _rotation(direction, float(instance.findtext(f"r{axis}", "0"))) @ own
        own[:3, 3] = [float(instance.findtext(f"delta{axis}", "0")) for axis in "xyz"]
        key = instance.get("objectid")
        for volume in objects.get(key, []):
            surfaces.add(*volume, outer @ own)
        if key not in objects:
            waiting += [(inner, outer @ own) for inner in groups[key]]
    return surfaces


class _Mitsuba:
    def __init__(self, path: Path, root: Element) -> None:
        self.path, self.surfaces = path, Surfaces(path, 1.0, "z")
        self.skipped: Counter[str] = Counter()
        self.meshes: dict[Path, np.ndarray] = {}
        self.placements = 0
        self._include(root)
        defaults = {each.get("name"): each.get("value", "") for each in root.findall("default")}
        for element in root.iter():
            for key, value in element.attrib.items():
                if "$" in value and len(value) < 1000:
                    element.set(key, re.sub(r"\$(\w+)", lambda match: defaults.get(match[1], match[0])[:1000], value))
        self.named = {each.get("id"): each for each in root.iter() if each.tag in ("bsdf", "shape")}
        for shape in root.findall("shape"):
            if shape.get("type") != "shapegroup":
                self._place(shape, np.eye(4))
        if self.skipped:
            self.surfaces.notes.append(f"Left out: shapes of the types {counted(self.skipped)}.")

    def _include(self, root: Element) -> None:
        for _ in range(MAX_INCLUDES):
            if (include := root.find("include")) is None:
                return
            file = sibling(self.path, include.get("filename", ""))
            root.remove(include)
            root.extend(parse_xml(read_bytes(file, MAX_XML_BYTES // MAX_INCLUDES), str(file)))
        raise InputError(f"{self.path}: it includes itself, or over {MAX_INCLUDES} files. Join them into one.")

    def _place(self, shape: Element, outer: np.ndarray) -> None:
        self.placements += 1
        check_count(self.path, 0, self.placements)
        kind, transform = shape.get("type", ""), outer @ self._transform(shape)
        referred = [self.named[ref.get("id")] for ref in shape.findall("ref") if ref.get("id") in self.named]
        if kind in ("instance", "shapegroup", "merge"):
            for inner in [*shape.findall("shape"), *(each for each in referred if each.tag == "shape")]:
                self._place(inner, transform)
        elif (triangles := self._triangles(shape, kind)) is None:
            self.skipped[kind] += 1
        else:
            material = next(iter([*shape.findall("bsdf"), *referred]), Element("bsdf"))
            label = self._label(shape.get("id") or shape.get("name") or kind, material)
            self.surfaces.add(label, triangles.reshape(-1, 3), np.arange(len(triangles) * 3).reshape(-1, 3), transform)

    def _triangles(self, shape: Element, kind: str) -> np.ndarray | None:
        square = _SQUARE[[[0, 1, 2], [0, 2, 3]]]
        if kind == "rectangle":
            return square
        if kind == "cube":
            lid = square + np.array([0, 0, 1])
            return np.vstack([np.roll(side, k, axis=2) for side in (lid, -lid[:, ::-1]) for k in range(3)])
        if kind not in ("obj", "ply"):
            return None
        file = sibling(self.path, _property(shape, "filename") or "")
        if file not in self.meshes:
            groups = (read_obj if kind == "obj" else read_plain)(file).groups
            self.meshes[file] = np.vstack([np.empty((0, 3, 3)), *(part for parts in groups.values() for part in parts)])
        return self.meshes[file]

    def _label(self, layer: str, bsdf: Element) -> Label:
        name = re.sub(r"^(mat-)?(itu[_-])?|\.\d{3}$", "", bsdf.get("id", ""))
        if bsdf.get("type") == "itu-radio-material":
            name = _property(bsdf, "type") or name
        elif bsdf.get("type") == "radio-material":
            self.surfaces.materials[name] = Material(
                permittivity=float(_property(bsdf, "relative_permittivity") or 1.0),
                conductivity=float(_property(bsdf, "conductivity") or 0.0),
            )
        thickness = _property(bsdf, "thickness")
        return Label(layer, name, float(thickness) if thickness else None)

    def _transform(self, shape: Element) -> np.ndarray:
        """Each step acts on the result of those before it."""
        matrix = np.eye(4)
        for step in shape.findall("transform/*"):
            values = [float(value) for value in re.split(r"[\s,]+", step.get("value", "").strip()) if value]
            absent = float(step.tag == "scale")
            vector = np.resize(values or [number(step, axis, self.path, absent) for axis in "xyz"], 3)
            own = np.eye(4)
            if step.tag == "translate":
                own[:3, 3] = vector
            elif step.tag == "scale":
                own[:3, :3] = np.diag(vector)
            elif step.tag == "rotate":
                own = _rotation(vector, number(step, "angle", self.path))
            elif step.tag == "matrix":
                size = 3 if len(values) == 9 else 4
                own[:size, :size] = np.reshape(values, (size, size))
            else:
                raise InputError(f"{self.path}: a shape is placed by <{step.tag}>. Write it as a <matrix>.")
            matrix = own @ matrix
        return matrix


def _property(element: Element, name: str) -> str | None:
    return next((each.get("value") for each in element if each.get("name") == name), None)
