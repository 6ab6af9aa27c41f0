"""Paths over a short time: their ends move, bodies shade them, and bodies join them into echoes.

Arrays run over [path, time]. Ends are given by how far they have moved since the paths were traced.
Work on a body takes two passes over time: geometry, which has no branches and so vectorises, and then the table.
"""

import math

from raytrace.kernels.algebra import times
from raytrace.kernels.body import Bend, Bodies, bend_at, detour, echo_share, lag, ramp, scattered, share_below
from raytrace.kernels.body_courses import Courses, image_shift
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import record

PLACE = record(x="f8", y="f8")
MOVE = record(x="f8", y="f8", z="f8")
# The way from the image of a path's start to its end: a direction and a distance in plan, and a change of height.
SIGHT = record(ux="f8", uy="f8", run="f8", rise="f8")
# An echo is `weight` times the table's entry at (nearness, turn). A shadow leaves `plain` plus that.
LOOKUP = record(nearness="f8", turn="f8", plain_real="f8", plain_imag="f8", weight_real="f8", weight_imag="f8")


@kernel
def follow(courses: Array, rows: Array, starts: Array, ends: Array, out: Array) -> None:
    """The sight of each course. `starts` has a MOVE for each time, and `ends` for each mover and time."""
    for row in range(len(rows)):
        course = courses[rows[row]]
        a, b = image_shift(course, (1.0, 0.0, 0.0)), image_shift(course, (0.0, 1.0, 0.0))
        c, end = image_shift(course, (0.0, 0.0, 1.0)), ends[course.owner]
        for t in range(len(starts)):
            x, y, z = starts[t].x, starts[t].y, starts[t].z
            dx = course.length * course.ex + end[t].x - (a[0] * x + b[0] * y + c[0] * z)
            dy = course.length * course.ey + end[t].y - (a[1] * x + b[1] * y + c[1] * z)
            sight, run = out[row, t], math.sqrt(dx * dx + dy * dy)
            sight.rise = course.length * course.ez + end[t].z - (a[2] * x + b[2] * y + c[2] * z)
            sight.ux, sight.uy, sight.run = dx / (run + 1e-30), dy / (run + 1e-30), run


@inlined
def _write(lookup: Record, bend: Bend, weight: complex) -> None:
    weight = times(weight, math.sqrt(bend.nearness))
    lookup.nearness, lookup.turn = bend.nearness, bend.turn
    lookup.weight_real, lookup.weight_imag = weight.real, weight.imag


@routine
def _aim_shadow(
    wavelength: float, paths: Courses, course: Record, touch: Record, body: Record, place: Array, starts: Array,
    end: Array, out: Array,
) -> None:  # fmt: skip
    # Fields of records are read before the loop, since the compiler cannot tell that `out` leaves them alone.
    stretch = paths.stretches[touch.stretch]
    first = paths.stretches[course.first]
    last = paths.stretches[course.last - 1]
    corner_x, corner_y, ux, uy, gone, side = stretch.x, stretch.y, stretch.ux, stretch.uy, stretch.before, stretch.side
    first_ux, first_uy, last_ux, last_uy, last_side = first.ux, first.uy, last.ux, last.uy, course.side
    radius, bottom, top, wavenumber = body.radius, body.bottom, body.top, body.wavenumber
    run, rise, height, slope, grounded = course.run, course.rise, touch.z, touch.slope, touch.grounded != 0
    for t in range(len(out)):
        # Unfolded, the course as traced runs from the origin along +x.
        x, y = place[t].x - corner_x, place[t].y - corner_y
        x, y = gone + x * ux + y * uy, side * (y * ux - x * uy)
        x0, y0 = starts[t].x * first_ux + starts[t].y * first_uy, starts[t].y * first_ux - starts[t].x * first_uy
        x1, y1 = run + end[t].x * last_ux + end[t].y * last_uy, last_side * (end[t].y * last_ux - end[t].x * last_uy)
        before, after = math.sqrt((x - x0) ** 2 + (y - y0) ** 2), math.sqrt((x1 - x) ** 2 + (y1 - y) ** 2)
        cosine = ((x - x0) * (x1 - x) + (y - y0) * (y1 - y)) / (before * after + 1e-30)
        bend = bend_at(radius, wavelength, before, after, cosine, rise)

        # In the shadow the scattered field must cancel the table's own plane wave, and outside it must have the phase
        # of the true detour.
        direct, lit = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2 + rise**2), ramp(bend.fringes)
        cycles = (1.0 - lit) * (wavenumber / math.pi) * bend.distance * bend.turn**2
        cycles += lit * (bend.length - direct) * (1.0 / wavelength)
        size = (1.0 - echo_share(bend)) * (1.0 + lit * (direct / bend.length - 1.0)) * bend.outside

        # A falling ray is a rising one with its ends swapped.
        z = height + slope * min(max(x0 + (x1 - x0) * before / (before + after + 1e-30), 0.0), run)
        low, high = before if slope >= 0.0 else after, after if slope >= 0.0 else before
        covered = share_below(wavelength, bend, low, high, top - z)
        if not grounded:
            covered -= share_below(wavelength, bend, low, high, bottom - z)
        lost = times(covered, 1.0 - bend.outside)
        out[t].plain_real, out[t].plain_imag = 1.0 - lost.real, -lost.imag
        _write(out[t], bend, times(covered * lag(cycles), size))


@kernel
def shade(
    crowd: Bodies, paths: Courses, rows: Array, touches: Array, places: Array, starts: Array, ends: Array,
    lookups: Array, fields: Array,
) -> None:  # fmt: skip
    """Multiply the V and H `fields` by what each touching body leaves. `places` has a PLACE for each body and time."""
    for index in range(len(touches)):
        touch = touches[index]
        course, body, field = paths.courses[rows[touch.course]], crowd.bodies[touch.body], fields[touch.course]
        _aim_shadow(
            crowd.wavelength, paths, course, touch, body, places[touch.body], starts, ends[course.owner], lookups
        )
        for t in range(len(lookups)):
            lookup = lookups[t]
            plain = complex(lookup.plain_real, lookup.plain_imag)
            weight = complex(lookup.weight_real, lookup.weight_imag)
            if weight != 0.0 or plain != 1.0:
                vertical, horizontal = scattered(crowd.tables, body, lookup.nearness, lookup.turn)
                field[t, 0] *= plain + weight * vertical
                field[t, 1] *= plain + weight * horizontal


@kernel
def arrive(wavelength: float, sights: Array, fields: Array, lengths: Array, gains: Array) -> None:
    """The length and the gain, with its phase, of paths whose `fields` lack the spreading of free space."""
    for row in range(sights.shape[0]):
        for t in range(sights.shape[1]):
            length = math.sqrt(sights[row, t].run ** 2 + sights[row, t].rise ** 2)
            size = min(wavelength / (4.0 * math.pi * length), 0.5)
            lengths[row, t] = length
            gains[row, t] = times((fields[row, t, 0] + fields[row, t, 1]) * lag(length / wavelength), size)


@routine
def _aim_echo(
    wavelength: float, body: Record, height: float, to: Array, back: Array, whole: bool, lengths: Array, out: Array
) -> None:
    radius, bottom, top = body.radius, body.bottom, body.top
    # A table made for a longer wave lacks some of the phase that the body's surface saves.
    saving = (2.0 / wavelength - body.wavenumber / math.pi) * radius
    for t in range(len(out)):
        before, after = to[t].run, back[t].run
        cosine = -(to[t].ux * back[t].ux + to[t].uy * back[t].uy)
        bend = bend_at(radius, wavelength, before, after, cosine, to[t].rise - back[t].rise)
        z = height - to[t].rise + bend.slope * before
        covered = share_below(wavelength, bend, before, after, top - z)
        covered -= share_below(wavelength, bend, before, after, bottom - z)
        share = 1.0 if whole else echo_share(bend) * bend.outside
        size = share * (wavelength / (4.0 * math.pi)) / max(bend.length, radius)
        _write(out[t], bend, times(covered * lag(bend.length * (1.0 / wavelength) - saving * bend.turn), size))
        # A ray that would pass over or under the body goes by way of its end.
        longer = detour(bend, before, after, min(max(z, bottom), top) - z)
        lengths[t] = max(bend.length - 2.0 * radius * bend.turn + longer, 0.0)


@kernel
def echo(
    crowd: Bodies, pairs: Array, heights: Array, sights: Array, fields: Array, whole: bool, lookups: Array,
    lengths: Array, gains: Array,
) -> None:  # fmt: skip
    """Paths by way of a body. Each of `pairs` is a body, a path to it from one antenna, and a path from the other.

    The paths end on the axis at `heights`. Unless `whole`, the part that `shade` accounts for is left out.
    """
    for index in range(len(pairs)):
        who, i, j = pairs[index, 0], pairs[index, 1], pairs[index, 2]
        body, sent, heard, gain = crowd.bodies[who], fields[i], fields[j], gains[index]
        _aim_echo(crowd.wavelength, body, heights[who], sights[i], sights[j], whole, lengths[index], lookups)
        for t in range(len(lookups)):
            vertical, horizontal = scattered(crowd.tables, body, lookups[t].nearness, lookups[t].turn)
            # Both paths look out from the body, so one of the two has its φ̂ reversed.
            field = sent[t, 0] * heard[t, 0] * vertical - sent[t, 1] * heard[t, 1] * horizontal
            gain[t] = field * complex(lookups[t].weight_real, lookups[t].weight_imag)
