"""Which beams a search by power follows, and in what order.

A beam is dropped when others, much stronger, leave the same stretch of wall in much the same direction: wherever it
could go, they go too. That holds for any receiver, so one tree serves them all. Beams wait in a queue by power, so that
the strong are counted before the weak are judged, and a tree grown further only gains beams.
"""

import math

from raytrace.kernels.bvh import greater, lesser
from raytrace.kernels.jit import Array, Record, inlined, routine
from raytrace.kernels.layout import BIN_LENGTH, NOTHING, record

DIRECTIONS = 12
BUCKETS = 256
_SPILL = 0.003
# A list of waiting branches, 2·beam + branch, for each decibel of priority. All before `bucket` are empty.
QUEUE = record(heads=("i4", BUCKETS), bucket="i4", roots="i4", beams="i8", work="i8")


@inlined
def bucket_of(priority: float) -> int:
    return int(lesser(greater(-10.0 * math.log10(priority), 0.0), BUCKETS - 1.0))


@inlined
def push(queue: Record, beams: Array, index: int, branch: int, bucket: int) -> None:
    beams[index].after[branch], queue.heads[bucket] = queue.heads[bucket], 2 * index + branch


@inlined
def pop(queue: Record, beams: Array, last_bucket: int) -> int:
    """The next branch, or NOTHING when none waits in the buckets up to the last."""
    while queue.bucket < last_bucket and queue.heads[queue.bucket] == NOTHING:
        queue.bucket += 1
    entry = queue.heads[queue.bucket] + 0
    if entry != NOTHING:
        queue.heads[queue.bucket] = beams[entry >> 1].after[entry & 1]
    return entry


@inlined
def _slant(face: Record, dx: float, dy: float) -> float:
    """From 0 to 1 as a ray turns through its half turn of directions. Reflection leaves it as it was."""
    along, across = dx * face.ux + dy * face.uy, dy * face.ux - dx * face.uy
    return 0.5 + 0.5 * along / (abs(along) + abs(across))


@routine
def field_beside(field: Array, face: Record, beam: Record, branch: int, least_width: float, added: float) -> float:
    """Add an intensity to the cells that a branch leaves from, and return the weakest field among them.

    `field` is [stretch and side, direction]; its last column is for all directions, of which a little counts in each.
    """
    side = (1 if beam.dy0 * face.ux - beam.dx0 * face.uy > 0.0 else 0) ^ branch
    low, high = lesser(beam.offset0, beam.offset1) * 1.0, greater(beam.offset0, beam.offset1) * 1.0
    slant0, slant1 = _slant(face, beam.dx0, beam.dy0), _slant(face, beam.dx1, beam.dy1)
    per_metre = (slant1 - slant0) / (beam.offset1 - beam.offset0) if high > low else 0.0
    weakest = math.inf
    for stretch in range(int(low / BIN_LENGTH), int(lesser(high, face.length) / BIN_LENGTH) + 1):
        start, end = stretch * BIN_LENGTH, lesser((stretch + 1) * BIN_LENGTH, face.length)
        first, last = greater(start, low), lesser(end, high)
        slant = slant0 + per_metre * ((first + last) / 2 - beam.offset0)
        row, column = 2 * (face.bin + stretch) + side, min(max(int(slant * DIRECTIONS), 0), DIRECTIONS - 1)
        mean = added * lesser((last - first + least_width) / (end - start + 1e-9), 1.0)
        field[row, column] += mean
        field[row, DIRECTIONS] += mean
        weakest = lesser(weakest, greater(field[row, column], _SPILL * field[row, DIRECTIONS]))
    return weakest
