"""OBJ, STL, PLY and glTF files. Textures and material libraries are never opened."""

import base64
import io
import json
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import shapely

from raytrace._io.safe_xml import sibling
from raytrace._io.text import decode, parse_json, read_bytes, read_text
from raytrace.errors import InputError
from raytrace.importers.mesh.surfaces import Label, Surfaces, check_count
from raytrace.materials import Material

_COMPRESSION = {"KHR_draco_mesh_compression": "Draco", "EXT_meshopt_compression": "meshopt"}
_COMPRESSION |= {"KHR_meshopt_compression": "meshopt", "KHR_mesh_quantization": "quantisation"}


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """Parsers meet a damaged file with whatever error comes first."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: this is not a whole {path.suffix[1:].upper()} file ({type(error).__name__}: {error!s:.80}). "
            "Copy or export it again."
        ) from None


def read_obj(path: Path) -> Surfaces:
    """Read here because trimesh fans concave faces, which would close a doorway cut into a wall."""
    vertices: list[tuple[float, float, float]] = []
    polygons: dict[Label, list[list[int]]] = {}
    label = Label(path.stem)
    for number, line in enumerate(read_text(path).replace("\\\n", " ").split("\n"), 1):
        key, *values = line.partition("#")[0].split() or [""]
        try:
            if key == "v":
                x, y, z = (float(value.replace(",", ".")) for value in values[:3])
                vertices.append((x, y, z))
            elif key == "f":
                indices = [int(value.partition("/")[0]) for value in values]
                if len(indices) < 3 or 0 in indices:
                    raise ValueError
                polygons.setdefault(label, []).append([k - 1 if k > 0 else len(vertices) + k for k in indices])
        except ValueError:
            raise InputError(f"{path}, line {number}: {line!r:.60} is incomplete. Export the file again.") from None
        if key in ("o", "g") and values:
            label = label._replace(layer=" ".join(values))
        elif key == "usemtl":
            label = label._replace(material=" ".join(values))
    surfaces, points = Surfaces(path), np.array(vertices).reshape(-1, 3)
    with damage_reported(path):
        for label, faces in polygons.items():
            surfaces.add(label, points, _triangulated(points, faces))
    return surfaces


def _triangulated(points: np.ndarray, faces: Any) -> np.ndarray:
    by_size: dict[int, list[Any]] = {}
    for face in faces:
        by_size.setdefault(len(face), []).append(face)
    triangles = [np.array(by_size.pop(3, []), dtype=int).reshape(-1, 3)]
    for size, group in by_size.items():
        rings = np.array(group, dtype=int)
        fans = np.stack([np.broadcast_to(rings[:, :1], (len(rings), size - 2)), rings[:, 1:-1], rings[:, 2:]], axis=2)
        corners = points[fans]
        turns = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
        normals = turns.sum(axis=1)
        folded = (np.einsum("ftk,fk->ft", turns, normals) < 0).any(axis=1)
        triangles.append(fans[~folded].reshape(-1, 3))
        triangles += [_concave(points, ring, n) for ring, n in zip(rings[folded], normals[folded], strict=True)]
    return np.vstack(triangles)


def _concave(points: np.ndarray, ring: np.ndarray, normal: np.ndarray) -> np.ndarray:
    flat = np.delete(points[ring], np.abs(normal).argmax(), axis=1)
    area = shapely.make_valid(shapely.Polygon(flat), method="structure", keep_collapsed=False)
    pieces = shapely.get_coordinates(shapely.constrained_delaunay_triangles(area)).reshape(-1, 4, 2)[:, :3]
    index = {tuple(point): vertex for point, vertex in zip(flat.tolist(), ring, strict=True)}
    faces = np.array([index[tuple(point)] for point in pieces.reshape(-1, 2).tolist()], dtype=int).reshape(-1, 3)
    turned = np.cross(points[faces[:, 1]] - points[faces[:, 0]], points[faces[:, 2]] - points[faces[:, 0]]) @ normal < 0
    return np.where(turned[:, None], faces[:, ::-1], faces)


def read_plain(path: Path) -> Surfaces:
    """STL and PLY, which name no materials."""
    from trimesh.exchange import ply, stl

    data, surfaces = read_bytes(path), Surfaces(path)
    with damage_reported(path):
        if path.suffix.lower() == ".ply":
            loaded = ply.load_ply(io.BytesIO(data), fix_texture=False, skip_materials=True)
            table = loaded.get("metadata", {}).get("_ply_raw", {}).get("face")
            if table and table["length"]:
                loaded["faces"] = _ply_faces(table, np.asarray(loaded["vertices"], dtype=float))
        else:
            whole = len(data) >= 84 and len(data) == 84 + 50 * struct.unpack_from("<I", data, 80)[0]
            if not whole and b"endsolid" not in data[-1000:].lower():
                raise ValueError("it is cut short")
            loaded = stl.load_stl(io.BytesIO(data))
        for name, solid in loaded.get("geometry", {path.stem: loaded}).items():
            if solid.get("faces") is not None:
                surfaces.add(Label(name), np.asarray(solid["vertices"]), np.asarray(solid["faces"], dtype=int))
    return surfaces


def _ply_faces(table: dict[str, Any], points: np.ndarray) -> np.ndarray:
    """The faces as the file lists them, before trimesh has fanned them."""
    data = table["data"]
    names = data.dtype.names if isinstance(data, np.ndarray) else data
    faces = data[next(name for name in names if name.startswith("vertex_ind"))]
    faces = faces["f1"] if getattr(faces, "dtype", np.dtype(int)).names else faces
    if len(faces) != table["length"]:
        raise ValueError("it is cut short")
    return faces if np.shape(faces[0]) == (3,) and np.ndim(faces) == 2 else _triangulated(points, faces)


def read_gltf(path: Path) -> Surfaces:
    import trimesh

    surfaces = Surfaces(path, 1.0, "y")
    with damage_reported(path):
        header, binary = _gltf_header(path)
        _check_gltf(path, header)
        buffers = {}
        for index, buffer in enumerate(header.get("buffers", [])):
            uri = buffer.get("uri")
            if uri is not None and uri.startswith("data:"):
                content = base64.b64decode(uri.partition(",")[2])
            else:
                content = binary if uri is None else read_bytes(sibling(path, unquote(uri)))
            buffer["uri"] = f"{index}.bin"
            buffers[buffer["uri"]] = content
        # trimesh gets only the geometry and buffers in memory, with each material named by its index.
        materials = header.get("materials", [])
        header["materials"] = [{"name": str(index), "pbrMetallicRoughness": {}} for index in range(len(materials))]
        for key in ("images", "textures", "animations", "skins", "cameras"):
            header.pop(key, None)
        for node in header.get("nodes", []):
            node.pop("camera", None)
        resolver = trimesh.resolvers.ZipResolver({name: io.BytesIO(content) for name, content in buffers.items()})
        scene = trimesh.load_scene(io.BytesIO(json.dumps(header).encode()), "gltf", resolver, process=False)
        for node in scene.graph.nodes_geometry:
            transform, name = scene.graph[node]
            mesh = scene.geometry[name]
            if isinstance(mesh, trimesh.Trimesh):
                used = getattr(getattr(mesh.visual, "material", None), "name", None)
                label = _gltf_label(surfaces, str(node), materials[int(str(used))] if str(used).isdigit() else {})
                surfaces.add(label, mesh.vertices, mesh.faces, transform)
    return surfaces


def _gltf_label(surfaces: Surfaces, node: str, material: dict[str, Any]) -> Label:
    name, extras = str(material.get("name", "")), material.get("extras")
    own = extras.get("raytrace") if isinstance(extras, dict) else None
    # trimesh tells the primitives of one node apart by a random suffix.
    layer = re.sub(r"_[0-9a-f]{6}([0-9a-f]{6})?$", "", node)
    if not own:
        return Label(layer, name)
    if own["version"] != 1:
        raise InputError(f"{surfaces.path}: its materials come from a newer raytrace. Upgrade the package.")
    if "definition" in own:
        surfaces.materials[own["material"]] = Material.from_dict(own["definition"], f"{surfaces.path}, {name}")
    return Label(layer, own["material"], float(own["thickness"]))


def _gltf_header(path: Path) -> tuple[dict[str, Any], bytes]:
    data = read_bytes(path)
    if not data.startswith(b"glTF"):
        return parse_json(decode(data, str(path)), str(path)), b""
    _, total, size = struct.unpack_from("<III", data, 4)
    if total > len(data):
        raise ValueError("it is cut short")
    return json.loads(data[20 : 20 + size]), data[28 + size :]


def _check_gltf(path: Path, header: dict[str, Any]) -> None:
    primitives = [primitive for mesh in header.get("meshes", []) for primitive in mesh["primitives"]]
    used = {*header.get("extensionsRequired", []), *(key for each in primitives for key in each.get("extensions", {}))}
    for extension in sorted(used & _COMPRESSION.keys()):
        raise InputError(
            f"{path}: the meshes are compressed with {_COMPRESSION[extension]}, which is not read. Export the file "
            "again without compression (in Blender: import it, then export glTF with Compression off)."
        )
    accessors, nodes = header.get("accessors", []), header.get("nodes", [])
    positions = [accessors[each["attributes"]["POSITION"]] for each in primitives if "POSITION" in each["attributes"]]
    instanced = any("EXT_mesh_gpu_instancing" in node.get("extensions", {}) for node in nodes)
    fans = any(each.get("mode") == 6 for each in primitives)
    if instanced or fans or any("sparse" in accessor or "bufferView" not in accessor for accessor in positions):
        raise InputError(f"{path}: it uses GPU instances, fans or sparse vertices. Export it with plain triangles.")
    check_count(path, sum(int(accessor["count"]) for accessor in accessors) // 12, len(nodes))
    children = [child for node in nodes for child in node.get("children", [])]
    if len(set(children)) < len(children):
        raise ValueError("a node has two parents")
