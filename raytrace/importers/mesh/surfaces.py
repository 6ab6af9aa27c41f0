"""What every mesh format is read into."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.errors import InputError
from raytrace.materials import Material

MAX_TRIANGLES = 2_000_000
MAX_PLACEMENTS = 100_000


class Label(NamedTuple):
    """The object that a face belongs to, its material, and a thickness if the file states one."""

    layer: str
    material: str = ""
    thickness: float | None = None


@dataclass
class Surfaces:
    """Triangles (n, 3, 3) by label, with the unit and the up axis if the format has them."""

    path: Path
    unit: float | None = None
    up_axis: str | None = None
    groups: dict[Label, list[np.ndarray]] = field(default_factory=dict)
    materials: dict[str, Material] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    count: int = 0

    def add(self, label: Label, vertices: np.ndarray, faces: np.ndarray, transform: np.ndarray | None = None) -> None:
        if not len(faces):
            return
        self.count += len(faces)
        check_count(self.path, self.count)
        if faces.min() < 0 or faces.max() >= len(vertices):
            raise InputError(f"{self.path}: a face of {label.layer!r} names a missing vertex. Export the file again.")
        triangles = np.asarray(vertices, dtype=float)[faces]
        if transform is not None:
            triangles = triangles @ transform[:3, :3].T + transform[:3, 3]
            if np.linalg.det(transform[:3, :3]) < 0:
                triangles = triangles[:, ::-1]
        if not (np.abs(triangles) < 1e12).all():
            raise InputError(f"{self.path}: a vertex of {label.layer!r} is not a usable number. Export the file again.")
        self.groups.setdefault(label, []).append(triangles)


def check_count(path: Path, triangles: int, placements: int = 0) -> None:
    if triangles > MAX_TRIANGLES or placements > MAX_PLACEMENTS:
        raise InputError(
            f"{path}: the scene has over {MAX_TRIANGLES:,} triangles or {MAX_PLACEMENTS:,} placed objects, or holds "
            "itself. Export the walls and floors without the furniture."
        )


def normals_and_areas(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    normal = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    size = np.linalg.norm(normal, axis=1)
    return normal / np.maximum(size, 1e-300)[:, None], size / 2
