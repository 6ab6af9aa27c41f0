"""The parts that a plan is made of. Lengths are metres and heights are absolute."""

from dataclasses import dataclass

Point = tuple[float, float]
Ring = tuple[Point, ...]


@dataclass(frozen=True)
class Opening:
    """A door, a window or (with no material) a hole. `offset` runs from the wall's start."""

    offset: float
    width: float
    bottom: float
    top: float
    material: str | None = None
    thickness: float | None = None


@dataclass(frozen=True)
class Wall:
    """A thin vertical surface on its centre line. Layers run from its left to its right, seen from `start`."""

    start: Point
    end: Point
    bottom: float = 0.0
    top: float = 3.0
    material: str = "default"
    thickness: float | None = None
    openings: tuple[Opening, ...] = ()
    layer: str | None = None
    """The source drawing's layer or wall type."""


@dataclass(frozen=True)
class Slab:
    """A thin horizontal surface: a floor, a ceiling or a desk top. Layers run from top to bottom."""

    outline: Ring
    z: float
    material: str = "concrete"
    thickness: float | None = None
    holes: tuple[Ring, ...] = ()


@dataclass(frozen=True)
class Clutter:
    """A zone of shelving, people or plants that weakens a ray by the length that it travels inside."""

    outline: Ring
    bottom: float
    top: float
    loss_db_per_m: float
    name: str = "clutter"


@dataclass(frozen=True)
class AccessPoint:
    """A transmitter that the source drawing places."""

    name: str
    position: tuple[float, float, float]
    power_dbm: float | None = None
    frequency: float | None = None


@dataclass(frozen=True)
class Backdrop:
    """A PNG or JPEG picture to draw under maps, stretched over `bounds` (x0, y0, x1, y1)."""

    image: bytes
    bounds: tuple[float, float, float, float]
