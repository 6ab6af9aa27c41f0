"""Opening an IFC file, and meshing its elements in world coordinates and metres."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from raytrace._io.archive import open_archive
from raytrace.errors import InputError

MAX_ELEMENTS = 200_000
_DEPTH = 4


class Body(NamedTuple):
    triangles: np.ndarray
    """(n, 3, 3)"""
    frame: np.ndarray
    """The element's own x, y and z axes, as rows."""

    @property
    def points(self) -> np.ndarray:
        return self.triangles.reshape(-1, 3)

    @property
    def heights(self) -> tuple[float, float]:
        return round(float(self.points[:, 2].min()), 4), round(float(self.points[:, 2].max()), 4)

    def footprint(self) -> shapely.Geometry:
        return shadow(self.triangles[:, :, :2])


def twice_area(triangles: np.ndarray) -> np.ndarray:
    """Of (n, 3, 2) triangles."""
    a, b = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    return np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])


def shadow(triangles: np.ndarray) -> shapely.Geometry:
    """The area that (n, 3, 2) triangles cover."""
    shapes = shapely.polygons(triangles[twice_area(triangles) > 1e-8])
    return shapely.union_all(shapes, grid_size=1e-5).simplify(1e-4)


def open_model(path: Path) -> tuple[Any, list[str]]:
    """The model, and a note if parts of it could not be parsed."""
    try:
        import ifcopenshell
    except ImportError:
        raise InputError(f"{path}: IFC needs ifcopenshell. Install it with: pip install 'raytrace[ifc]'") from None
    content = path.read_bytes()
    if content.startswith(b"PK"):
        archive = open_archive(path)
        names = [name for name in archive.names if name.lower().endswith(".ifc") and "__MACOSX" not in name]
        if len(names) != 1:
            raise InputError(f"{path}: the archive holds {len(names)} .ifc files. Unpack it, and give one of them.")
        content = archive.read(names[0])
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        content = content.decode("utf-16", errors="replace").encode()
    start = content.find(b"ISO-10303-21", 0, 4096)
    if start < 0:
        raise InputError(f"{path}: this is not IFC in its usual text form (ISO-10303-21). Export it as .ifc.")
    if b"END-ISO-10303-21" not in content[-4096:]:
        raise InputError(f"{path}: the file is cut short: it has no END-ISO-10303-21. Copy or export it again.")
    try:
        text = content[start:].decode()
    except UnicodeDecodeError:
        text = content[start:].decode("cp1252", errors="replace")
    if not text.isascii():
        # The standard allows only ASCII with escapes, but some programs write names as they are.
        text = re.sub(r"[^\x00-\x7f]+", lambda run: f"\\X2\\{run[0].encode('utf-16-be').hex().upper()}\\X0\\", text)
    try:
        ifcopenshell.get_log()  # reading the log empties it
        model = ifcopenshell.file.from_string(text)
        errors = [line for line in ifcopenshell.get_log().splitlines() if line.lower().startswith("[error]")]
        projects = model.by_type("IfcProject")
    except (ifcopenshell.Error, RuntimeError, OSError) as error:
        raise InputError(f"{path}: the IFC cannot be read ({error}). Export it again as IFC2x3 or IFC4.") from error
    if not projects:
        raise InputError(f"{path}: the IFC is damaged or holds no project. Export it again as IFC2x3 or IFC4.")
    if errors:
        first = errors[0].rpartition("] ")[2]
        return model, [
            f"The file has {len(errors)} errors, so parts may be missing or misplaced. The first: {first:.120}."
        ]
    return model, []


def parts(element: Any, depth: int = _DEPTH) -> list[Any]:
    """All that an element is assembled from."""
    children = [child for relation in element.IsDecomposedBy for child in relation.RelatedObjects] if depth else []
    return children + [part for child in children for part in parts(child, depth - 1)]


def mesh(model: Any, elements: Iterable[Any], scale: float) -> dict[int, Body]:
    """Bodies by element id, without their openings cut. Those that cannot be built are missing."""
    from ifcopenshell import geom

    wanted = list({element.id(): element for element in elements if element.Representation}.values())
    if len(wanted) > MAX_ELEMENTS:
        raise InputError(f"the model has over {MAX_ELEMENTS:,} walls, slabs and openings. Export a part of it.")
    settings = geom.settings()
    settings.set("disable-opening-subtractions", True)
    bodies: dict[int, Body] = {}
    shapes = geom.iterator(settings, model, 1, include=wanted) if wanted else None
    more = shapes is not None and shapes.initialize()
    while shapes is not None and more:
        shape = shapes.get()
        matrix = np.array(shape.transformation.matrix).reshape(4, 4)  # column by column, so rows are the axes
        points = (np.reshape(shape.geometry.verts, (-1, 3)) @ matrix[:3, :3] + matrix[3, :3]) * scale
        if len(corners := np.array(shape.geometry.faces, dtype=int).reshape(-1, 3)) and np.isfinite(points).all():
            bodies[shape.id] = Body(points[corners], matrix[:3, :3])
        more = bool(shapes.next())
    return bodies


def body_of(element: Any, bodies: dict[int, Body]) -> Body | None:
    """An element's own body, or that of its parts together."""
    if element.id() in bodies:
        return bodies[element.id()]
    found = [bodies[part.id()] for part in parts(element) if part.id() in bodies]
    return Body(np.concatenate([body.triangles for body in found]), found[0].frame) if found else None
