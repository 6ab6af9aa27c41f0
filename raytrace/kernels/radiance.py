"""A coarse picture of the field, which guides the sampling of beams: radiance on panels, in a few directions.

Each state (a panel, a side and a direction) looks along a few sightlines to the states that feed it. Sweeps over these
give the power and the delays everywhere, from the source's direct beams. Sweeps the other way give each state's
importance: the most that power which leaves by it can matter anywhere further on. Unlike a pilot run of rays, the
picture changes smoothly as the source moves, so the paths that it lets in stay the same ones.
"""

import math
from typing import NamedTuple

from raytrace.kernels.beams import Beams
from raytrace.kernels.bvh import first_hit, greater, lesser, meet
from raytrace.kernels.draws import GOLDEN
from raytrace.kernels.jit import Array, inlined, kernel
from raytrace.kernels.layout import NOTHING, Geometry, record
from raytrace.kernels.passage import (
    DIRECTIONS,
    MEAN,
    Passage,
    absorbs,
    direction_bin,
    exchange,
    mix,
    response_bin,
    unabsorbed,
)
from raytrace.kernels.surfaces import panel_at
from raytrace.kernels.tolerances import FAR

# A sightline ends on `row`, a panel and side, or NOTHING. It arrives in `direction`, after `run` metres.
SIGHTLINE = record(row="i4", direction="i4", run="f8")
MOMENTS = 3
"""Power, alone and times the length of the path and its square."""

_OPEN_RUN = 20.0
"""Metres over which a sightline that meets nothing is taken to lose or gain power."""
_INSET = 0.02
"""Of a panel's length at each end, so that no sightline starts in a corner."""


class Transport(NamedTuple):
    """How power gets from state to state. Rows are 2·panel + side."""

    sightlines: Array
    """[row, direction, line]"""
    unabsorbed: Array
    exchanges: Array
    """Both [row, direction, line, storey], and empty if they play no part."""
    responses: Array
    """[row, direction, storey]"""


@inlined
def _heading(direction: int, within: float) -> tuple[float, float]:
    """The parts along and across a face of the unit vector at some share of the way through a bin of directions."""
    along = 2.0 * (direction + within) / DIRECTIONS - 1.0
    size = math.hypot(along, 1.0 - abs(along))
    return along / size, (1.0 - abs(along)) / size


@inlined
def _bin_angle(direction: int) -> float:
    along = 2.0 * (direction + 0.5) / DIRECTIONS - 1.0
    return 2.0 / (DIRECTIONS * (along * along + (1.0 - abs(along)) ** 2))


@inlined
def _sightline(geometry: Geometry, row: int, direction: int, line: int, lines: int) -> tuple:
    """Where a sightline starts and heads. Together they cover the panel's length and directions evenly."""
    panel = geometry.panels[row >> 1]
    face, place = geometry.faces[panel.face], (direction * lines + line + 0.5) * GOLDEN % 1.0
    offset = panel.start + (_INSET + (1 - 2 * _INSET) * place) * (panel.end - panel.start)
    along, across = _heading(direction, (line + 0.5) / lines)
    across *= 1 - 2 * (row & 1)
    x, y = face.x + offset * face.ux, face.y + offset * face.uy
    return x, y, along * face.ux - across * face.uy, along * face.uy + across * face.ux


@kernel
def look_around(geometry: Geometry, passage: Passage, out: Transport) -> None:
    """Fill in a transport."""
    storeys, lines = passage.storeys, out.sightlines.shape[2]
    bottom, top = storeys[0].bottom, storeys[len(storeys) - 1].top
    for row in range(len(out.sightlines)):
        panel = geometry.panels[row >> 1]
        for direction in range(DIRECTIONS):
            cosine = response_bin(_heading(direction, 0.5)[1])
            for k in range(len(storeys)):
                out.responses[row, direction, k] = passage.responses[
                    MEAN, passage.makeups[panel.column, k], row & 1, cosine
                ]
            for line in range(lines):
                x, y, dx, dy = _sightline(geometry, row, direction, line, lines)
                hit, run, offset = first_hit(
                    geometry.nodes, geometry.faces, x, y, dx, dy, 0.0, FAR, panel.face + 0, bottom, top
                )
                seen = out.sightlines[row, direction, line]
                seen.row, seen.direction, seen.run = NOTHING, 0, _OPEN_RUN
                if hit != NOTHING:
                    face = geometry.faces[hit]
                    across = dy * face.ux - dx * face.uy
                    seen.row, seen.run = 2 * panel_at(geometry, hit, offset) + (across > 0.0), run
                    seen.direction = direction_bin(dx * face.ux + dy * face.uy, across)
                for k in range(len(storeys) if len(out.unabsorbed) else 0):
                    out.unabsorbed[row, direction, line, k] = unabsorbed(passage, k, x, y, dx, dy, seen.run)
                for k in range(len(storeys) - 1):
                    out.exchanges[row, direction, line, k] = exchange(geometry, storeys[k], x, y, dx, dy, seen.run)


@kernel
def illuminate(geometry: Geometry, passage: Passage, chunk: Beams, direct: Array) -> None:
    """Add the intensity of beams to `direct` [row, direction, storey, moment], where they arrive."""
    for index in range(len(chunk.beams)):
        beam = chunk.beams[index]
        if beam.far == NOTHING:
            continue
        face = geometry.faces[beam.far]
        one = meet(face, beam.x, beam.y, beam.dx0, beam.dy0)[1]
        other = meet(face, beam.x, beam.y, beam.dx1, beam.dy1)[1]
        low, high = lesser(one, other), greater(one, other)
        for number in range(panel_at(geometry, beam.far, low), panel_at(geometry, beam.far, high) + 1):
            panel = geometry.panels[number]
            start, end = greater(low, panel.start), lesser(high, panel.end)
            dx, dy = face.x + (start + end) / 2 * face.ux - beam.x, face.y + (start + end) / 2 * face.uy - beam.y
            run = math.hypot(dx, dy)
            dx, dy = dx / run, dy / run
            along, across = dx * face.ux + dy * face.uy, dy * face.ux - dx * face.uy
            # Two neighbouring directions share it, so that nothing jumps as the source moves.
            place = lesser(
                greater((0.5 + 0.5 * along / (abs(along) + abs(across))) * DIRECTIONS - 0.5, 0.0), DIRECTIONS - 1.0
            )
            first, row = min(int(place), DIRECTIONS - 2), 2 * number + (across > 0.0)
            near = meet(geometry.faces[beam.near], beam.x, beam.y, dx, dy)[0] if beam.near != NOTHING else 0.0
            for k in range(len(passage.storeys)):
                intensity = chunk.powers[index, k] * greater(end - start, 0.0) / (panel.end - panel.start) / (run + 1.0)
                if absorbs(passage):
                    intensity *= unabsorbed(passage, k, beam.x + near * dx, beam.y + near * dy, dx, dy, run - near)
                for moment in range(MOMENTS):
                    direct[row, first, k, moment] += intensity * (first + 1 - place)
                    direct[row, first + 1, k, moment] += intensity * (place - first)
                    intensity *= run


@inlined
def _gather(transport: Transport, leaving: Array, row: int, direction: int, carried: Array, arriving: Array) -> None:
    """The radiance [moment, storey] that arrives on a row in one direction: from where the opposite one looks."""
    lines, storeys, back = transport.sightlines.shape[2], leaving.shape[2], DIRECTIONS - 1 - direction
    for k in range(storeys):
        arriving[0, k] = arriving[1, k] = arriving[2, k] = 0.0
    for line in range(lines):
        seen = transport.sightlines[row, back, line]
        if seen.row == NOTHING:
            continue
        source = DIRECTIONS - 1 - seen.direction
        for k in range(storeys):
            share = (transport.unabsorbed[row, back, line, k] if len(transport.unabsorbed) else 1.0) / lines
            power, length = leaving[seen.row, source, k, 0], leaving[seen.row, source, k, 1]
            carried[0, k], carried[1, k] = share * power, share * (length + seen.run * power)
            carried[2, k] = share * (leaving[seen.row, source, k, 2] + seen.run * (2 * length + seen.run * power))
        for moment in range(MOMENTS if storeys > 1 else 0):
            mix(carried[moment], transport.exchanges[row, back, line])
        for k in range(storeys):
            for moment in range(MOMENTS):
                arriving[moment, k] += carried[moment, k]


@kernel
def spread(
    transport: Transport, order: Array, direct: Array, gains: Array, leaving: Array, fields: Array, scratch: Array
) -> float:
    """One sweep over the panels in `order`. Returns the mean share by which it raised the field's last moment.

    `leaving` is radiance as `direct` is laid out. `fields` [row, storey, moment] takes the sum over all directions,
    each weighted by its entry in `gains` [row, direction, arriving or leaving].
    """
    change, storeys = 0.0, leaving.shape[2]
    for panel in order:
        before = 0.0
        for side in range(2):
            for k in range(storeys):
                before += fields[2 * panel + side, k, MOMENTS - 1]
                for moment in range(MOMENTS):
                    fields[2 * panel + side, k, moment] = 0.0
        for direction in range(DIRECTIONS):
            angle = _bin_angle(direction)
            for side in range(2):
                _gather(transport, leaving, 2 * panel + side, direction, scratch[2], scratch[side])
            for side in range(2):
                row = 2 * panel + side
                for k in range(storeys):
                    response = transport.responses[row, direction, k]
                    for moment in range(MOMENTS):
                        arriving = scratch[side, moment, k] + direct[row, direction, k, moment] / angle
                        # The direct beams that pass a wall are counted where they land.
                        radiance = response.reflected * arriving + response.transmitted * scratch[1 - side, moment, k]
                        leaving[row, direction, k, moment] = radiance
                        radiance += response.transmitted * direct[row ^ 1, direction, k, moment] / angle
                        fields[row, k, moment] += angle * (
                            gains[row, direction, 0] * arriving + gains[row, direction, 1] * radiance
                        )
        after = 0.0
        for side in range(2):
            for k in range(storeys):
                after += fields[2 * panel + side, k, MOMENTS - 1]
        change += 1.0 - before / after if after > 0.0 else 0.0
    return change / len(order)


@kernel
def look_ahead(
    transport: Transport, order: Array, local: Array, gains: Array, most: Array, importance: Array, onward: Array
) -> float:
    """One sweep that raises `importance` [row, direction, storey] to what its sightlines lead to. Returns the mean
    share by which it did.

    `local` [row, storey] is what unit intensity is worth beside a panel, before its `gains`. `most` bounds it.
    """
    lines, storeys = transport.sightlines.shape[2], importance.shape[2]
    change = 0.0
    for panel in order:
        for row in range(2 * panel, 2 * panel + 2):
            for direction in range(DIRECTIONS):
                gain = gains[row, direction, 1]
                for k in range(storeys):
                    onward[1, k] = 0.0
                for line in range(lines):
                    seen = transport.sightlines[row, direction, line]
                    for k in range(storeys):
                        worth = 0.0
                        if seen.row != NOTHING:
                            response = transport.responses[seen.row, seen.direction, k]
                            worth = response.reflected * importance[seen.row, seen.direction, k]
                            onward_worth = response.transmitted * importance[seen.row ^ 1, seen.direction, k]
                            worth = math.sqrt(worth * worth + onward_worth * onward_worth)
                            worth = greater(worth, gain * local[seen.row, k])
                            worth *= transport.unabsorbed[row, direction, line, k] if len(transport.unabsorbed) else 1.0
                        onward[0, k] = greater(worth, gain * local[row, k])
                    if storeys > 1:
                        mix(onward[0], transport.exchanges[row, direction, line])
                    for k in range(storeys):
                        onward[1, k] += onward[0, k] * onward[0, k]
                for k in range(storeys):
                    before = importance[row, direction, k]
                    importance[row, direction, k] = lesser(math.sqrt(onward[1, k] / lines), most[row, direction, k])
                    change += 1.0 - before / importance[row, direction, k]
    return change / importance.size


@kernel
def look_out(geometry: Geometry, bottom: float, top: float, points: Array, rows: Array) -> None:
    """The rows, or NOTHING, that evenly spaced rays from each point meet first: [point, ray]."""
    for ray in range(rows.shape[1]):
        angle = 2.0 * math.pi * (ray + GOLDEN) / rows.shape[1]
        dx, dy = math.cos(angle), math.sin(angle)
        for i in range(len(points)):
            x, y, none = points[i, 0], points[i, 1], NOTHING + 0 * i
            hit, _, offset = first_hit(geometry.nodes, geometry.faces, x, y, dx, dy, 0.0, FAR, none, bottom, top)
            rows[i, ray] = NOTHING
            if hit != NOTHING:
                face = geometry.faces[hit]
                rows[i, ray] = 2 * panel_at(geometry, hit, offset) + (dy * face.ux - dx * face.uy > 0.0)
