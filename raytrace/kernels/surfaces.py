"""What lies at a point of a face or a level, and how much power it passes on."""

from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import BIN_LENGTH, COSINE_BINS, MIXED, NOTHING, Geometry


@inlined
def left_of(face: Record, x: float, y: float) -> float:
    """A point's distance from a face's line, positive on its left."""
    return (y - face.y) * face.ux - (x - face.x) * face.uy


@inlined
def mirror_point(face: Record, x: float, y: float) -> tuple[float, float]:
    twice = 2.0 * left_of(face, x, y)
    return x + twice * face.uy, y - twice * face.ux


@inlined
def mirror_direction(face: Record, dx: float, dy: float) -> tuple[float, float]:
    twice = 2.0 * (dy * face.ux - dx * face.uy)
    return dx + twice * face.uy, dy - twice * face.ux


@inlined
def column_at(columns: Array, face: Record, offset: float) -> int:
    """The column at an offset along a face. Columns are half-open, so a seam has one owner."""
    low, count = face.first + 0, face.last - face.first
    while count > 1:
        half = count >> 1
        low += half if offset >= columns[low + half - 1].end else 0
        count -= half
    return low


@inlined
def panel_at(geometry: Geometry, face: int, offset: float) -> int:
    low, count = geometry.first_panels[face] + 0, geometry.first_panels[face + 1] - geometry.first_panels[face]
    while count > 1:
        half = count >> 1
        low += half if offset >= geometry.panels[low + half - 1].end else 0
        count -= half
    return low


@inlined
def finish_at(patches: Array, column: Record, z: float) -> int:
    """The finish at a height in a column, seen from the left, or NOTHING."""
    for i in range(column.first, column.last):
        if patches[i].bottom <= z < patches[i].top:
            return patches[i].finish + 0
    return NOTHING


@inlined
def bin_at(face: Record, offset: float) -> int:
    """The first of two entries, left and right, for a stretch of a face."""
    return 2 * (face.bin + int(min(max(offset, 0.0), face.length) / BIN_LENGTH))


@inlined
def encloses(outlines: Array, shape: Record, x: float, y: float) -> bool:
    """Whether a point is in a slab or a zone, by counting the sides to its right."""
    inside = False
    if shape.x0 <= x <= shape.x1 and shape.y0 <= y <= shape.y1:
        for i in range(shape.first, shape.last):
            x0, y0, x1, y1 = outlines[i, 0], outlines[i, 1], outlines[i, 2], outlines[i, 3]
            if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
                inside = not inside
    return inside


@routine
def _search_level(slabs: Array, outlines: Array, level: Record, x: float, y: float) -> int:
    for i in range(level.first, level.last):
        if encloses(outlines, slabs[i], x, y):
            return i
    return NOTHING


@inlined
def slab_at(geometry: Geometry, level: Record, x: float, y: float) -> int:
    """The slab of a level at a point, or NOTHING."""
    u, v = (x - level.x0) * level.scale_x, (y - level.y0) * level.scale_y
    if not ((u >= 0.0) & (u < level.side) & (v >= 0.0) & (v < level.side)):
        return NOTHING
    slab = geometry.tiles[level.tile + int(v) * level.side + int(u)] + 0
    return _search_level(geometry.slabs, geometry.outlines, level, x, y) if slab == MIXED else slab


@inlined
def cosine_bin(cosine: float) -> int:
    return min(int(cosine * COSINE_BINS), COSINE_BINS - 1)


@inlined
def power(amplitude: complex) -> float:
    return amplitude.real * amplitude.real + amplitude.imag * amplitude.imag


@kernel
def find_slabs(geometry: Geometry, levels: Array, points: Array, slabs: Array) -> None:
    """The slab, or NOTHING, at each plan point of the level given for it."""
    for i in range(len(points)):
        slabs[i] = slab_at(geometry, geometry.levels[levels[i]], points[i, 0], points[i, 1])
