"""The plan: an unchanging list of surfaces, with short ways to make a changed copy."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from raytrace.errors import InputError
from raytrace.materials import Material
from raytrace.plan.elements import AccessPoint, Backdrop, Clutter, Slab, Wall
from raytrace.plan.validation import check_parts, wrong_unit

_PARTS = {"walls": Wall, "slabs": Slab, "clutter": Clutter, "access_points": AccessPoint, "notes": str}


@dataclass(frozen=True, repr=False)
class Plan:
    """A building, traced exactly as listed. With no surfaces it is free space."""

    walls: tuple[Wall, ...] = ()
    slabs: tuple[Slab, ...] = ()
    materials: Mapping[str, Material] = field(default_factory=dict, hash=False)
    """The plan's own materials, which are looked up before the library."""
    clutter: tuple[Clutter, ...] = ()
    access_points: tuple[AccessPoint, ...] = ()
    backdrop: Backdrop | None = None
    notes: tuple[str, ...] = ()
    """Every assumption that was made on import, one sentence each."""
    name: str = ""
    check_size: bool = True
    """False accepts walls so long that they look like millimetres read as metres."""

    def __post_init__(self) -> None:
        for name, kind in _PARTS.items():
            given = getattr(self, name)
            parts = tuple(given) if hasattr(given, "__iter__") and not isinstance(given, str) else (given,)
            for index, part in enumerate(parts):
                if not isinstance(part, kind):
                    raise InputError(f"{name}[{index}] is {part!r:.60}. Give a list of {kind.__name__} objects.")
            object.__setattr__(self, name, parts)
        if not isinstance(self.materials, Mapping):
            raise InputError("`materials` is not a mapping. Give {name: Material(...)}.")
        own = {
            name: material if isinstance(material, Material) else Material.from_dict(material, f"materials[{name!r}]")
            for name, material in self.materials.items()
        }
        object.__setattr__(self, "materials", own)
        # Fewer than four walls close no room: such a plan is a screen or a corner, made huge on purpose.
        if self.check_size and len(self.walls) >= 4 and (doubt := wrong_unit(self.walls)):
            raise InputError(
                f"{doubt[0]} Give lengths in metres, or load the file with --unit {doubt[1]}. "
                "If the size is right, pass --unit m, or check_size=False to Plan."
            )
        check_parts(self.walls, self.slabs, self.clutter, own)

    def __repr__(self) -> str:
        x0, y0, x1, y1 = self.bounds
        name = f"{self.name!r}, " if self.name else ""
        return f"Plan({name}{len(self.walls)} walls, {len(self.slabs)} slabs, {x1 - x0:.4g} x {y1 - y0:.4g} m)"

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """(x0, y0, x1, y1) of the walls, slabs and clutter; all zero for free space."""
        points = [point for wall in self.walls for point in (wall.start, wall.end)]
        points += [point for slab in self.slabs for point in slab.outline]
        points += [point for zone in self.clutter for point in zone.outline]
        xs, ys = zip(*(points or [(0.0, 0.0)]), strict=True)
        return (min(xs), min(ys), max(xs), max(ys))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan file, which holds everything in the plan."""
        from raytrace.formats import plan_file

        plan_file.write(self, path)
