"""Paths over a short time: their ends move, bodies shade them, and bodies join them into echoes.

Arrays run over [path, time]. Ends are given by how far they have moved since the paths were traced.
"""

import math

from raytrace.kernels.algebra import times
from raytrace.kernels.body import Bodies, bend_at, detour, echo_share, lag, ramp, scattered, share_below
from raytrace.kernels.body_courses import Courses, height_at, image_shift
from raytrace.kernels.jit import Array, kernel
from raytrace.kernels.layout import record

# The way from the image of a path's start to its end: a direction and a distance in plan, and a change of height.
SIGHT = record(ux="f8", uy="f8", run="f8", rise="f8")


@kernel
def follow(courses: Array, rows: Array, starts: Array, ends: Array, out: Array) -> None:
    """The sight of each course. `starts` is (times, 3) and `ends` is (movers, times, 3)."""
    for row in range(len(rows)):
        course = courses[rows[row]]
        a, b = image_shift(course, (1.0, 0.0, 0.0)), image_shift(course, (0.0, 1.0, 0.0))
        c, end = image_shift(course, (0.0, 0.0, 1.0)), ends[course.owner]
        for t in range(len(starts)):
            x, y, z = starts[t, 0], starts[t, 1], starts[t, 2]
            dx = course.length * course.ex + end[t, 0] - (a[0] * x + b[0] * y + c[0] * z)
            dy = course.length * course.ey + end[t, 1] - (a[1] * x + b[1] * y + c[1] * z)
            sight, run = out[row, t], math.sqrt(dx * dx + dy * dy)
            sight.rise = course.length * course.ez + end[t, 2] - (a[2] * x + b[2] * y + c[2] * z)
            sight.ux, sight.uy, sight.run = dx / (run + 1e-30), dy / (run + 1e-30), run


@kernel
def shade(crowd: Bodies, paths: Courses, rows: Array, touches: Array, places: Array, starts: Array, ends: Array,
          fields: Array) -> None:  # fmt: skip
    """Multiply the V and H `fields` by what each touching body leaves. `places` is (bodies, times, 2)."""
    wavelength = crowd.wavelength
    for index in range(len(touches)):
        touch = touches[index]
        course, stretch, body = (
            paths.courses[rows[touch.course]],
            paths.stretches[touch.stretch],
            crowd.bodies[touch.body],
        )
        first, last = paths.stretches[course.first], paths.stretches[course.last - 1]
        place, end, field = places[touch.body], ends[course.owner], fields[touch.course]
        for t in range(len(starts)):
            # Unfolded, the course as traced runs from the origin along +x.
            x, y = place[t, 0] - stretch.x, place[t, 1] - stretch.y
            x, y = stretch.before + x * stretch.ux + y * stretch.uy, stretch.side * (y * stretch.ux - x * stretch.uy)
            x0, y0 = (
                starts[t, 0] * first.ux + starts[t, 1] * first.uy,
                starts[t, 1] * first.ux - starts[t, 0] * first.uy,
            )
            x1 = course.run + end[t, 0] * last.ux + end[t, 1] * last.uy
            y1 = course.side * (end[t, 1] * last.ux - end[t, 0] * last.uy)
            before, after = math.sqrt((x - x0) ** 2 + (y - y0) ** 2), math.sqrt((x1 - x) ** 2 + (y1 - y) ** 2)
            cosine = ((x - x0) * (x1 - x) + (y - y0) * (y1 - y)) / (before * after + 1e-30)
            bend = bend_at(body.radius, wavelength, before, after, cosine, course.rise)
            if bend.fringes >= 2.0 and bend.outside == 1.0:
                continue

            # In the shadow the scattered field must cancel the table's own plane wave, and outside it must have the
            # phase of the true detour.
            direct, lit = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2 + course.rise**2), ramp(bend.fringes)
            cycles = (1.0 - lit) * body.wavenumber * bend.distance * bend.turn**2 / math.pi
            cycles += lit * (bend.length - direct) / wavelength
            weight = times(lag(cycles), (1.0 - echo_share(bend)) * (1.0 + lit * (direct / bend.length - 1.0)))
            vertical, horizontal = scattered(crowd.tables, body, bend)

            passing = x0 + (x1 - x0) * before / (before + after + 1e-30)
            z = height_at(paths.profile, stretch, passing)
            # A ray that is on its way down meets the same body as its mirror image in height does on its way up.
            climbs = height_at(paths.profile, stretch, passing + 1e-6) >= height_at(
                paths.profile, stretch, passing - 1e-6
            )
            near, far = (before, after) if climbs else (after, before)
            covered = share_below(crowd.tail, wavelength, bend, near, far, body.top - z)
            if not touch.grounded:
                covered -= share_below(crowd.tail, wavelength, bend, near, far, body.bottom - z)
            field[t, 0] *= 1.0 + covered * (times(1.0 + weight * vertical, bend.outside) - 1.0)
            field[t, 1] *= 1.0 + covered * (times(1.0 + weight * horizontal, bend.outside) - 1.0)


@kernel
def arrive(wavelength: float, sights: Array, fields: Array, lengths: Array, gains: Array) -> None:
    """The length and the gain, with its phase, of paths whose `fields` lack the spreading of free space."""
    for row in range(sights.shape[0]):
        for t in range(sights.shape[1]):
            length = math.sqrt(sights[row, t].run ** 2 + sights[row, t].rise ** 2)
            size = min(wavelength / (4.0 * math.pi * length), 0.5)
            lengths[row, t] = length
            gains[row, t] = times((fields[row, t, 0] + fields[row, t, 1]) * lag(length / wavelength), size)


@kernel
def echo(crowd: Bodies, pairs: Array, heights: Array, sights: Array, fields: Array, whole: bool, lengths: Array,
         gains: Array) -> None:  # fmt: skip
    """Paths by way of a body. Each of `pairs` is a body, a path to it from one antenna, and a path from the other.

    The paths end on the axis at `heights`. Unless `whole`, the part that `shade` accounts for is left out.
    """
    wavelength = crowd.wavelength
    for index in range(len(pairs)):
        body, height = crowd.bodies[pairs[index, 0]], heights[pairs[index, 0]]
        i, j = pairs[index, 1], pairs[index, 2]
        for t in range(sights.shape[1]):
            sent, heard = sights[i, t], sights[j, t]
            cosine = -(sent.ux * heard.ux + sent.uy * heard.uy)
            bend = bend_at(body.radius, wavelength, sent.run, heard.run, cosine, sent.rise - heard.rise)
            z = height - sent.rise + bend.slope * sent.run
            length = bend.length - 2.0 * body.radius * bend.turn
            if not body.bottom <= z <= body.top:
                length += detour(bend, sent.run, heard.run, min(max(z, body.bottom), body.top) - z)
            lengths[index, t], gains[index, t] = max(length, 0.0), 0j
            share = 1.0 if whole else echo_share(bend) * bend.outside
            if share == 0.0:
                continue
            vertical, horizontal = scattered(crowd.tables, body, bend)
            covered = share_below(crowd.tail, wavelength, bend, sent.run, heard.run, body.top - z)
            covered -= share_below(crowd.tail, wavelength, bend, sent.run, heard.run, body.bottom - z)
            # Both paths look out from the body, so one of the two has its φ̂ reversed.
            field = fields[i, t, 0] * fields[j, t, 0] * vertical - fields[i, t, 1] * fields[j, t, 1] * horizontal
            # A table made for a longer wave lacks some of the phase that the body's surface saves.
            saved = (2.0 / wavelength - body.wavenumber / math.pi) * body.radius * bend.turn
            size = share * wavelength / (4.0 * math.pi * max(bend.length, body.radius))
            gains[index, t] = times(field * covered * lag(bend.length / wavelength - saved), size)
