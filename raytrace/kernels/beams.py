"""The tree of plan-view beams from one source, which all receivers share.

A beam is an image of the source and a wedge of directions, from the face where it starts to the face where it ends.
It stands for every 3D ray with that course in plan, so for each storey it keeps the fewest transmissions that such a
ray can have had (a true bound) and the power that it is likely to have left (an estimate).
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.kernels.bvh import greater, lesser, meet, near_box
from raytrace.kernels.dominance import bucket_of, field_beside, pop, push
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import NOTHING, Geometry, Limits, record
from raytrace.kernels.surfaces import column_at, cosine_bin, mirror_direction, mirror_point, power, slab_at
from raytrace.kernels.tolerances import COINCIDENT, FAR, SLIVER
from raytrace.kernels.windows import cast_bundle, clip_beam
from raytrace.kernels.zones import clutter_nepers

# `mirror` is the beam that ended in the last reflection, and `key` a hash of all the reflecting faces.
# `power` and `transmissions` are for the receivers' storey. Its sides meet `far` at `offset0` and `offset1`, and
# `reach` from the image at the nearer. `priority` is power over squared distance where it starts, and never above its
# parent's. `after` links each branch into the queue.
BEAM = record(
    x="f8", y="f8", dx0="f8", dy0="f8", dx1="f8", dy1="f8", key="u8", near="i4", far="i4", mirror="i4", offset0="f4",
    offset1="f4", power="f4", reach="f4", priority="f4", after=("i4", 2), reflections="i2", transmissions="i2",
)  # fmt: skip
BOX = record(x0="f8", y0="f8", x1="f8", y1="f8")
# Power in vertical and horizontal polarisation, which a level ray keeps apart at walls.
STATE = record(v="f4", h="f4", transmissions="i4")
# `level` is the one at a storey's top, or NOTHING; `through` is the share of power that passes its slabs.
# `weight` is the share that may get from the storey to that of the receivers.
STOREY = record(bottom="f8", top="f8", through="f8", level="i8", weight="f8")

REFLECTED, TRANSMITTED = 0, 1
NEVER = 10_000
_THROUGH_HOLE = 0.25
_SHORTEST_PART, _LONGEST_PART = 1e-3, 4.0
_FULL_WIDTH, _FIRST_ORDER_FAVOUR = 1.0, 30.0
_SOFTENING = 8.0
"""Metres added to distances when beams are compared: one that has come far loses less from here on."""


class Search(NamedTuple):
    """What to look for. A `margin` of zero keeps every beam within the limits."""

    limits: Limits
    storeys: Array
    target: int
    """The receivers' storey."""
    anywhere: bool
    """Whether beams record their best storey in place of that one, as for edges and tiles, which lie on any."""
    margin: float
    """Beams weaker than this share of the field that leaves the same place in the same direction are dropped."""
    spacing: float
    """Radians between launched rays; 0 for exact beams."""
    zones: Array
    zone_outlines: Array


class Tree(NamedTuple):
    beams: Array
    boxes: Array
    states: Array
    """[beam, REFLECTED or TRANSMITTED, storey]: as they leave the beam's far face."""
    field: Array
    queue: Array


class Scratch(NamedTuple):
    windows: Array
    beam: Array
    state: Array
    found: Array


@routine
def _change_storey(geometry: Geometry, storeys: Array, box: Record, state: Array, found: Array) -> None:
    """Let rays move between storeys anywhere within a box, upward and then downward."""
    count = near_box(
        geometry.rim_nodes, geometry.rims, box.x0 + COINCIDENT, box.y0 + COINCIDENT, box.x1 - COINCIDENT,
        box.y1 - COINCIDENT, found,
    )  # fmt: skip
    floors = len(storeys) - 1
    for step in range(2 * floors):
        below = step if step < floors else 2 * floors - 1 - step
        level = storeys[below].level
        solid = level != NOTHING
        if solid:
            solid = slab_at(geometry, geometry.levels[level], (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2) != NOTHING
        for i in range(count):
            solid = solid and geometry.rims[found[i]].first != level
        share = storeys[below].through if solid else greater(_THROUGH_HOLE, storeys[below].through)
        source, sink = state[below + (step >= floors)], state[below + (step < floors)]
        if share > 0.0:
            sink.v, sink.h = greater(sink.v * 1.0, source.v * share), greater(sink.h * 1.0, source.h * share)
            sink.transmissions = min(sink.transmissions + 0, source.transmissions + solid)


@routine
def _split(
    geometry: Geometry, table: Array, opaque: Array, storey: Record, first: int, last: int, side: int, bin0: int,
    bin1: int, arriving: Record, reflected: Record, transmitted: Record,
) -> None:  # fmt: skip
    """Divide one storey's rays at columns first..last of a face, taking the best that any column offers."""
    r_v = r_h = t_v = t_h = 0.0
    reflects, cost, height = False, NEVER, storey.top - storey.bottom
    for column in range(first, last + 1):
        # Parts count by their height. Were each to count in full, a low metal screen would double a beam's power.
        gap, back_v, back_h, on_v, on_h = height, 0.0, 0.0, 0.0, 0.0
        for i in range(geometry.columns[column].first, geometry.columns[column].last):
            patch = geometry.patches[i]
            overlap = lesser(patch.top, storey.top) - greater(patch.bottom, storey.bottom)
            if overlap > 0.0:
                gap, reflects, cost = gap - overlap, True, cost if opaque[patch.finish] else min(cost, 1)
                one, other = table[patch.finish ^ side, bin0], table[patch.finish ^ side, bin1]
                back_v += overlap * greater(power(one.r_te), power(other.r_te))
                back_h += overlap * greater(power(one.r_tm), power(other.r_tm))
                on_v += overlap * greater(power(one.t_te), power(other.t_te))
                on_h += overlap * greater(power(one.t_tm), power(other.t_tm))
        if gap > COINCIDENT / 2:
            cost, on_v, on_h = 0, on_v + gap, on_h + gap
        r_v, r_h = greater(r_v, back_v / height), greater(r_h, back_h / height)
        t_v, t_h = greater(t_v, on_v / height), greater(t_h, on_h / height)
    reflected.v, reflected.h = arriving.v * r_v, arriving.h * r_h
    reflected.transmissions = arriving.transmissions if reflects else NEVER
    transmitted.v, transmitted.h = arriving.v * t_v, arriving.h * t_h
    transmitted.transmissions = min(arriving.transmissions + cost, NEVER)


@routine
def _cross_clutter(faces: Array, search: Search, beam: Record, state: Array) -> None:
    """Take the least that a beam's sides lose, low down or high up: only clutter that no ray can avoid counts."""
    for k in range(len(state)):
        storey, least = search.storeys[k], math.inf
        for corner in range(4):
            dx, dy = (beam.dx0, beam.dy0) if corner & 1 else (beam.dx1, beam.dy1)
            near = meet(faces[beam.near], beam.x, beam.y, dx, dy)[0] if beam.near != NOTHING else 0.0
            run = meet(faces[beam.far], beam.x, beam.y, dx, dy)[0] - near
            z = storey.bottom + (storey.top - storey.bottom) * (0.9 if corner & 2 else 0.1)
            start, step = (beam.x + near * dx, beam.y + near * dy, z), (run * dx, run * dy, 0.0)
            least = lesser(least, run * clutter_nepers(search.zones, search.zone_outlines, start, step))
        state[k].v *= math.exp(-2.0 * least)
        state[k].h *= math.exp(-2.0 * least)


@inlined
def _standing(storeys: Array, tree: Tree, index: int, branch: int) -> float:
    """The figure by which beams that leave one stretch of wall are ranked."""
    best, distance = 0.0, tree.beams[index].reach + _SOFTENING
    for k in range(len(storeys)):
        best = greater(best, (tree.states[index, branch, k].v + tree.states[index, branch, k].h) * storeys[k].weight)
    return best / (distance * distance)


@routine
def _stands_out(face: Record, search: Search, tree: Tree, index: int, branch: int, share: float) -> bool:
    """Whether a branch is strong enough beside the field so far, after adding a `share` of it to that field."""
    beam, standing = tree.beams[index], _standing(search.storeys, tree, index, branch)
    spacing = search.spacing * beam.reach
    field = field_beside(tree.field, face, beam, branch, spacing, standing * share)
    # A thin beam holds few receivers. Those of low order have few rivals, so a receiver in one would miss it most.
    standing *= math.sqrt(lesser((abs(beam.offset1 - beam.offset0) + spacing) / _FULL_WIDTH, 1.0))
    reflections = beam.reflections + 1 - branch
    return reflections == 0 or standing * (_FIRST_ORDER_FAVOUR if reflections == 1 else 1.0) > search.margin * field


@inlined
def _priority(tree: Tree, index: int, branch: int) -> float:
    beam, best = tree.beams[index], 0.0
    for k in range(tree.states.shape[2]):
        best = greater(best, tree.states[index, branch, k].v * 1.0 + tree.states[index, branch, k].h)
    return np.float64(np.float32(lesser(beam.priority * 1.0, best / (beam.reach * beam.reach + 1e-9))))


@inlined
def _enqueue(face: Record, search: Search, tree: Tree, index: int, branch: int) -> None:
    limits, reflections, transmissions = search.limits, tree.beams[index].reflections + 1 - branch, NEVER
    for k in range(len(search.storeys)):
        transmissions = min(transmissions, tree.states[index, branch, k].transmissions + 0)
    if reflections > limits.reflections or transmissions > min(limits.transmissions, limits.interactions - reflections):
        return
    bucket = 0
    if search.margin > 0.0:
        priority = _priority(tree, index, branch)
        if priority == 0.0 or not _stands_out(face, search, tree, index, branch, 1.0):
            return
        bucket = bucket_of(priority)
    push(tree.queue[0], tree.beams, index, branch, bucket)


@inlined
def _enclose(box: Record, beam: Record, distance: float, dx: float, dy: float, spacing: float) -> None:
    x, y, pad = beam.x + distance * dx, beam.y + distance * dy, spacing * distance
    box.x0, box.x1 = lesser(box.x0, x - pad), greater(box.x1, x + pad)
    box.y0, box.y1 = lesser(box.y0, y - pad), greater(box.y1, y + pad)


@routine
def _add_beam(
    geometry: Geometry, table: Array, opaque: Array, search: Search, tree: Tree, scratch: Scratch, index: int,
    window: Record,
) -> None:  # fmt: skip
    """Store one window of the beam in `scratch`, and what leaves its far face."""
    whole, beam, box = scratch.beam[0], tree.beams[index], tree.boxes[index]
    tree.beams[index] = whole
    beam.far = window.face
    box.x0, box.y0, box.x1, box.y1 = math.inf, math.inf, -math.inf, -math.inf
    low, high, reach = math.inf, -math.inf, math.inf
    for end in range(2):
        u = window.end if end else window.start
        dx, dy = whole.dx0 + u * (whole.dx1 - whole.dx0), whole.dy0 + u * (whole.dy1 - whole.dy0)
        scale = 1.0 / math.sqrt(dx * dx + dy * dy)
        dx, dy = dx * scale, dy * scale
        if end:
            beam.dx1, beam.dy1 = dx, dy
        else:
            beam.dx0, beam.dy0 = dx, dy
        near = meet(geometry.faces[beam.near], beam.x, beam.y, dx, dy)[0] if beam.near != NOTHING else 0.0
        far, offset = meet(geometry.faces[beam.far], beam.x, beam.y, dx, dy) if beam.far != NOTHING else (FAR, 0.0)
        inside = lesser(greater(offset, 0.0), FAR)
        beam.offset0, beam.offset1 = beam.offset0 if end else inside, inside
        _enclose(box, beam, near, dx, dy, search.spacing)
        _enclose(box, beam, far, dx, dy, search.spacing)
        low, high, reach = lesser(low, offset), greater(high, offset), lesser(reach, far)

    storeys, state = search.storeys, scratch.state[1]
    for k in range(len(storeys)):
        state[k] = scratch.state[0, k]
    if len(storeys) > 1:
        _change_storey(geometry, storeys, box, state, scratch.found)
    beam.power = state[search.target].v + state[search.target].h
    beam.transmissions, beam.reach = state[search.target].transmissions, reach
    for k in range(len(storeys) if search.anywhere else 0):
        beam.power = greater(beam.power, state[k].v + state[k].h)
        beam.transmissions = min(beam.transmissions + 0, state[k].transmissions + 0)
    if beam.far == NOTHING:
        return

    if search.margin > 0.0 and len(search.zones):
        _cross_clutter(geometry.faces, search, beam, state)
    face = geometry.faces[beam.far]
    across0, across1 = beam.dy0 * face.ux - beam.dx0 * face.uy, beam.dy1 * face.ux - beam.dx1 * face.uy
    side = 1 if across0 + across1 > 0.0 else 0
    trim = lesser(_SHORTEST_PART, (high - low) / 2) if search.margin > 0.0 else -SLIVER
    first, last = column_at(geometry.columns, face, low + trim), column_at(geometry.columns, face, high - trim)
    last = max(first, last)
    for k in range(len(storeys)):
        _split(
            geometry, table, opaque, storeys[k], first, last, side, cosine_bin(abs(across0)), cosine_bin(abs(across1)),
            state[k], tree.states[index, REFLECTED, k], tree.states[index, TRANSMITTED, k],
        )  # fmt: skip
    for branch in range(2):
        _enqueue(face, search, tree, index, branch)


@inlined
def _leave(faces: Array, tree: Tree, index: int, branch: int, scratch: Scratch) -> None:
    """Put into `scratch` the beam that leaves another's far face."""
    parent, beam = tree.beams[index], scratch.beam[0]
    scratch.beam[0] = parent
    beam.near = parent.far
    for k in range(scratch.state.shape[1]):
        scratch.state[0, k] = tree.states[index, branch, k]
    if branch == REFLECTED:
        face = faces[parent.far]
        beam.x, beam.y = mirror_point(face, parent.x, parent.y)
        beam.dx0, beam.dy0 = mirror_direction(face, parent.dx1, parent.dy1)
        beam.dx1, beam.dy1 = mirror_direction(face, parent.dx0, parent.dy0)
        beam.mirror, beam.reflections = index, parent.reflections + 1
        mixed = (parent.key + np.uint64(parent.far + 1)) * np.uint64(0x9E3779B97F4A7C15)
        beam.key = mixed ^ (mixed >> np.uint64(29))


@inlined
def _next_cut(geometry: Geometry, beam: Record, window: Record, end: float) -> float:
    """Where to end a part of a window, so that one estimate of power holds for it: at a door, or every few metres."""
    face, dx, dy = geometry.faces[window.face], beam.dx1 - beam.dx0, beam.dy1 - beam.dy0
    start = meet(face, beam.x, beam.y, beam.dx0 + window.start * dx, beam.dy0 + window.start * dy)[1]
    stop = meet(face, beam.x, beam.y, beam.dx0 + end * dx, beam.dy0 + end * dy)[1]
    if stop > start:
        cut = lesser(
            geometry.columns[column_at(geometry.columns, face, start + _SHORTEST_PART)].end, start + _LONGEST_PART
        )
    else:
        column = column_at(geometry.columns, face, start - _SHORTEST_PART)
        cut = greater(geometry.columns[column - 1].end if column > face.first else 0.0, start - _LONGEST_PART)
    if not lesser(start, stop) + _SHORTEST_PART / 2 < cut < greater(start, stop) - _SHORTEST_PART / 2:
        return end
    px, py = face.x + cut * face.ux - beam.x, face.y + cut * face.uy - beam.y
    after, before = beam.dx0 * py - beam.dy0 * px, px * beam.dy1 - py * beam.dx1
    u = after / (after + before)
    return u if window.start < u < end else end


@kernel
def grow(
    geometry: Geometry, table: Array, opaque: Array, search: Search, tree: Tree, scratch: Scratch, roots: Array,
    root_state: Array, floor: float, allowance: int,
) -> bool:  # fmt: skip
    """Grow the tree until it has every beam whose priority is `floor` or more.

    Returns False if it paused first, out of room or after casting `allowance` beams or rays.
    """
    bottom, top = search.storeys[0].bottom, search.storeys[len(search.storeys) - 1].top
    beam, queue, last_bucket = scratch.beam[0], tree.queue[0], bucket_of(floor)
    most_work = queue.work + allowance
    while queue.work < most_work and queue.beams + scratch.windows.shape[1] <= len(tree.beams):
        if queue.roots < len(roots):
            scratch.beam[0] = roots[queue.roots]
            queue.roots += 1
            for k in range(len(root_state)):
                scratch.state[0, k] = root_state[k]
        else:
            entry = pop(queue, tree.beams, last_bucket)
            if entry == NOTHING:
                return True
            index, branch = entry >> 1, entry & 1
            face = geometry.faces[tree.beams[index].far]
            if search.margin > 0.0 and not _stands_out(face, search, tree, index, branch, 0.0):
                continue
            _leave(geometry.faces, tree, index, branch, scratch)
            if search.margin > 0.0:
                beam.priority = _priority(tree, index, branch)
        row, rays = 0, 1
        if search.spacing > 0.0:
            seen, rays = cast_bundle(geometry.nodes, geometry.faces, beam, bottom, top, search.spacing, scratch.windows)
        else:
            row, seen = clip_beam(geometry.nodes, geometry.faces, beam, bottom, top, scratch.windows)
        queue.work += rays
        width = beam.dx0 * beam.dy1 - beam.dy0 * beam.dx1
        for i in range(seen):
            window = scratch.windows[row, i]
            end = window.end
            while queue.beams < len(tree.beams):
                if search.margin > 0.0 and window.face != NOTHING:
                    window.end = _next_cut(geometry, beam, window, end)
                if search.spacing > 0.0 or (window.end - window.start) * width > SLIVER:
                    _add_beam(geometry, table, opaque, search, tree, scratch, queue.beams, window)
                    queue.beams += 1
                if window.end == end:
                    break
                window.start = window.end
    return False
