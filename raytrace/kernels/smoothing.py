"""Taking noise out of a map, as far as its two halves show that this takes out no detail.

Each stage offers a smoother map. Where both halves differ from it in the same way, that is detail, and a cell keeps its
own value. Where they differ in unrelated ways, that is noise, and the cell moves towards the offer (a Wiener filter).
The detail that is still lost counts in the stated error. Nothing is averaged through a wall.
"""

import math
from typing import NamedTuple

from raytrace.kernels.bvh import greater, lesser
from raytrace.kernels.fans import f32
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import record
from raytrace.kernels.simd import load, store

PIXEL = record(four=("f4", 4))
# A cell of the two half maps. `bias` is the relative error that smoothing has brought, if its stages all err one way.
ESTIMATE = record(even="f4", odd="f4", even_offer="f4", odd_offer="f4", bias="f4", move="f4")

_WIDE, _POOL, _NEAR = 0.7, 0.7, 0.6
"""The weight of each cell beside the one before: for the ratio to the guide, for telling detail from noise, and for a
cell's own eight neighbours."""
_OUTLIER = 9.0
"""In variances: a cell that is further than this from the offer, in both halves, has detail of its own."""
_LEAST_MOVE = 0.03
"""A cell that would move less stays, so that a full shadow stays full."""
_TINY = f32(1e-30)


class Neighbours(NamedTuple):
    """Flat maps. `east` and `north` are 1 where a cell sees the next one; `shown` is the share of it that counts."""

    columns: int
    east: Array
    north: Array
    shown: Array


class Canvas(NamedTuple):
    estimates: Array
    pixels: Array
    scratch: Array


@routine
def _blur(neighbours: Neighbours, canvas: Canvas, fall: float, reach: float) -> None:
    """Along rows and then columns, add to each pixel `fall` of its neighbours, and `reach` of what they were given."""
    pixels, scratch, count, stride = canvas.pixels, canvas.scratch, len(canvas.pixels), neighbours.columns
    passed = load(pixels[0].four) * 0.0
    for i in range(count):
        store(scratch[i].four, passed)
        passed = load(pixels[i].four) * (fall * neighbours.east[i]) + passed * (reach * neighbours.east[i])
    for i in range(count - 1, -1, -1):
        own, given = load(pixels[i].four), passed * neighbours.east[i]
        store(pixels[i].four, own + load(scratch[i].four) + given)
        passed = own * fall + given * reach
    for i in range(stride):
        store(scratch[i].four, 0.0)
    for i in range(count - stride):
        passed = load(pixels[i].four) * fall + load(scratch[i].four) * reach
        store(scratch[i + stride].four, passed * neighbours.north[i])
    # On the way back, `scratch` takes what a pixel hands on.
    for i in range(count - 1, -1, -1):
        own, given = load(pixels[i].four), load(scratch[lesser(i + stride, count - 1)].four) * neighbours.north[i]
        store(pixels[i].four, own + load(scratch[i].four) + given)
        store(scratch[i].four, own * fall + given * reach)


@inlined
def _put(pixel: Record, a: float, b: float, c: float, d: float) -> None:
    pixel.four[0], pixel.four[1], pixel.four[2], pixel.four[3] = a, b, c, d


@routine
def _accept_offers(neighbours: Neighbours, canvas: Canvas) -> None:
    for i in range(len(canvas.pixels)):
        cell = canvas.estimates[i]
        scale = f32(4.0) / (cell.even + cell.odd + cell.even_offer + cell.odd_offer + _TINY)
        even, odd = (cell.even - cell.even_offer) * scale, (cell.odd - cell.odd_offer) * scale
        cell.move = even * odd
        # A dim cell's noise says little of a bright neighbour's.
        weight = f32(1.0) / math.sqrt(scale)
        _put(canvas.pixels[i], even * odd * weight, (even - odd) * (even - odd) * f32(0.25) * weight, weight, f32(0.0))
    _blur(neighbours, canvas, _POOL, _POOL)
    for i in range(len(canvas.pixels)):
        cell, around = canvas.estimates[i], canvas.pixels[i].four
        share = 1.0 / around[2]
        noise, own, offered = around[1] * share, cell.even + cell.odd * 1.0, cell.even_offer + cell.odd_offer * 1.0
        # Beside a far brighter cell, even a small move would be a large error.
        stretch = greater((own + offered) / (2.0 * greater(own, lesser(noise, 1.0) * offered) + 1e-60), 1.0)
        detail = greater(greater(around[0] * share, 0.0), cell.move * stretch * stretch - _OUTLIER * noise)
        move = noise / (noise + detail + 1e-60)
        move = move if move > _LEAST_MOVE else 0.0
        cell.move, cell.bias = move, cell.bias + move * math.sqrt(detail)
        cell.even += move * (cell.even_offer - cell.even)
        cell.odd += move * (cell.odd_offer - cell.odd)


@kernel
def smooth_power(neighbours: Neighbours, even: Array, odd: Array, scale: Array, canvas: Canvas) -> None:
    """Fill the canvas's estimates from the CELL sums of two half maps, each times `scale`.

    The guide has all the detail in plan and little of the noise that comes from height, so the first offer is the guide
    times the usual ratio to it. The second is the mean of a cell's neighbours.
    """
    estimates, pixels, zero = canvas.estimates, canvas.pixels, f32(0.0)
    for i in range(len(pixels)):
        cell = estimates[i]
        cell.even, cell.odd, cell.bias = even[i].power * scale[i], odd[i].power * scale[i], 0.0
        cell.even_offer, cell.odd_offer = even[i].guide * scale[i], odd[i].guide * scale[i]
        _put(pixels[i], cell.even_offer + cell.odd_offer, zero, zero, zero)
    _blur(neighbours, canvas, _NEAR, 0.0)
    for i in range(len(pixels)):
        cell, weight = estimates[i], neighbours.shown[i] / (pixels[i].four[0] + _TINY)
        _put(pixels[i], cell.even * weight, cell.odd * weight, cell.even_offer * weight, cell.odd_offer * weight)
    _blur(neighbours, canvas, _WIDE, _WIDE)
    for i in range(len(pixels)):
        cell, around = estimates[i], pixels[i].four
        cell.even_offer *= around[0] / (around[2] + _TINY)
        cell.odd_offer *= around[1] / (around[3] + _TINY)
    _accept_offers(neighbours, canvas)

    for i in range(len(pixels)):
        shown = neighbours.shown[i]
        _put(pixels[i], estimates[i].even * shown, estimates[i].odd * shown, shown, zero)
    _blur(neighbours, canvas, _NEAR, 0.0)
    for i in range(len(pixels)):
        around = pixels[i].four
        estimates[i].even_offer, estimates[i].odd_offer = around[0] / around[2], around[1] / around[2]
    _accept_offers(neighbours, canvas)


@inlined
def _excess(sums: Record, line: float, weight: float) -> tuple[float, float, float]:
    """A cell's power, alone and times the length beyond the straight `line` and its square."""
    beyond = sums.length - line * sums.power
    return sums.power * weight, beyond * weight, (sums.square - line * (sums.length + beyond)) * weight


@kernel
def smooth_spread(
    neighbours: Neighbours, even: Array, odd: Array, weights: Array, lines: Array, canvas: Canvas, spreads: Array,
) -> None:  # fmt: skip
    """The spread of path lengths in each cell. `weights` make its power about 1, and `lines` are direct lengths.

    Neighbours share the moments of the length beyond the straight line, since those agree in free space.
    """
    estimates, pixels = canvas.estimates, canvas.pixels
    for half in range(2):
        sums = odd if half else even
        for i in range(len(pixels)):
            power, length, square = _excess(sums[i], lines[i], weights[i] * neighbours.shown[i])
            _put(pixels[i], f32(power), f32(length), f32(square), f32(0.0))
        _blur(neighbours, canvas, _WIDE, _WIDE)
        for i in range(len(pixels)):
            cell, around = estimates[i], pixels[i].four
            mean, mean_square = around[1] / (around[0] + 1e-30), around[2] / (around[0] + 1e-30)
            power, _, square = _excess(sums[i], lines[i], weights[i])
            own = greater(mean_square + square - mean_square * power, 0.0)
            if half:
                cell.odd, cell.odd_offer = own, mean_square
                spreads[i] = (spreads[i] + mean) / 2
            else:
                cell.even, cell.even_offer, cell.bias = own, mean_square, 0.0
                spreads[i] = mean
    _accept_offers(neighbours, canvas)
    for i in range(len(pixels)):
        cell, a, b = estimates[i], _excess(even[i], lines[i], weights[i]), _excess(odd[i], lines[i], weights[i])
        kept = (1.0 - cell.move) / 2
        power = kept * (a[0] + b[0]) + cell.move + 1e-30
        mean = (kept * (a[1] + b[1]) + cell.move * spreads[i]) / power
        mean_square = (kept * (a[2] + b[2]) + cell.move * (cell.even_offer + cell.odd_offer) / 2) / power
        spreads[i] = math.sqrt(greater(mean_square - mean * mean, 0.0))
