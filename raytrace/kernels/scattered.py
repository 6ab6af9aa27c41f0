"""Scattered paths: a specular half from each antenna to the middle of a tile, joined there."""

import math

import numpy as np

from raytrace.kernels.algebra import Vector, between, cross, dot, norm, scaled, vector
from raytrace.kernels.draws import extended, uniform
from raytrace.kernels.halves import FROM_RX, FROM_TX, End, Job, add_turn, finish_path, half, spare_transmissions
from raytrace.kernels.images import OUT_OF_ROOM, reaches
from raytrace.kernels.jit import Array, Record, inlined, kernel, routine
from raytrace.kernels.layout import NOTHING
from raytrace.kernels.pairing import Sampling, end_of, half_value, offer, weigh_last_path, weight_of
from raytrace.kernels.thinning import level_for


@inlined
def _outward(tile: Record, end: End, view: Record, image: int) -> Vector:
    return between(vector(tile.point), (view.x, view.y, end.images[image].z))


@routine
def _nearness(tile: Record, outward: Vector) -> float:
    """A tile's exact solid angle over that of a point, so that an antenna may be nearer to it than it is wide."""
    normal, axis = vector(tile.normal), vector(tile.axis)
    height, u, v, angle = dot(outward, normal), dot(outward, axis), dot(outward, cross(normal, axis)), 0.0
    for corner in range(4):
        side_u, side_v = 1 - 2 * (corner & 1), 1 - (corner & 2)
        a, b = side_u * tile.size[0] / 2 - u, side_v * tile.size[1] / 2 - v
        angle += side_u * side_v * math.atan2(a * b, height * math.sqrt(a * a + b * b + height * height))
    return max(angle, 0.0) * norm(outward) ** 3 / (height * tile.size[0] * tile.size[1])


@routine
def _weigh_halves(job: Job, sampling: Sampling, tile: Record, side: int, end: End, view: Record, out: Array) -> None:
    """For each image: the likely power that the tile takes from it, or zero, and the length of its ray."""
    area = tile.size[0] * tile.size[1]
    for image in range(len(end.images)):
        outward = _outward(tile, end, view, image)
        facing, length = dot(outward, vector(tile.normal)), norm(outward)
        out[side, image, 0], out[side, image, 1] = 0.0, length
        if facing > 1e-9 * length and reaches(job.geometry.levels, end.images, image, tile.point[2]):
            left = half_value(job, sampling.heard if side else sampling.sent, end, view, image, outward)
            out[side, image, 0] = left * math.sqrt(area) * facing / (length * (length * length + area / 4))


@inlined
def _complete(
    job: Job, tile: Record, seed: np.uint64, tx: End, rx: End, a: Record, b: Record, image_a: int, image_b: int
) -> bool:
    tally, point = job.tally[0], vector(tile.point)
    if tally.paths == len(job.out.paths):
        tally.full = 1
        return False
    spare = spare_transmissions(job, tx, rx, a, b, image_a, image_b)
    count, crossed = half(job, FROM_TX, tx, a, image_a, point, spare, tally.events)
    if count == NOTHING:
        return False
    event = tally.events + count
    count, _ = half(job, FROM_RX, rx, b, image_b, point, spare - crossed, event + 1)
    if count == NOTHING:
        return False
    back, onward, scattering = _outward(tile, tx, a, image_a), _outward(tile, rx, b, image_b), job.out.events[event]
    scattering.kind, scattering.surface, scattering.finish = tile.kind, tile.surface, tile.finish
    turn = add_turn(job, tally.turns, point, scaled(onward, 1.0 / norm(onward)), norm(back))
    turn.area = tile.size[0] * tile.size[1] * _nearness(tile, back) * _nearness(tile, onward)
    turn.phase = 2.0 * math.pi * uniform(extended(np.uint64(0), tile.number + 0), seed)
    finish_path(job, tx, a, image_a, back, norm(back) + norm(onward), event, count, 1)
    return True


@kernel
def sample_pairs(job: Job, tiles: Array, sampling: Sampling, pairs: int, all_tx: End, all_rx: End) -> int:
    """Store a sample of the paths of some pairs. Returns OUT_OF_ROOM if the candidates do not fit, and otherwise 0."""
    count, halves = 0, sampling.halves
    for number in range(pairs):
        pair = sampling.pairs[number]
        tx, rx, a, b = end_of(all_tx, pair, 0), end_of(all_rx, pair, 1), all_tx.views[pair.a], all_rx.views[pair.b]
        _weigh_halves(job, sampling, tiles[a.target], 0 * number, tx, a, halves)
        _weigh_halves(job, sampling, tiles[a.target], 0 * number + 1, rx, b, halves)
        for image_a in range(len(tx.images)):
            for image_b in range(len(rx.images)):
                value = halves[0, image_a, 0] * halves[1, image_b, 0]
                spare = spare_transmissions(job, tx, rx, a, b, image_a, image_b)
                if value > 0.0 and spare >= a.transmissions + b.transmissions:
                    length = halves[0, image_a, 1] + halves[1, image_b, 1]
                    count = offer(sampling, count, number, image_a, image_b, value, length)
    if count > len(sampling.choices):
        return OUT_OF_ROOM

    level = level_for(sampling.candidates, count, sampling.quotas[2], 1.0)
    for index in range(count):
        choice = sampling.choices[index]
        pair, image_a, image_b = sampling.pairs[choice.pair], choice.image_a + 0, choice.image_b + 0
        tx, rx, a, b = end_of(all_tx, pair, 0), end_of(all_rx, pair, 1), all_tx.views[pair.a], all_rx.views[pair.b]
        weight = weight_of(sampling, tx, rx, index, level)
        if weight > 0.0 and _complete(job, tiles[a.target], sampling.seed, tx, rx, a, b, image_a, image_b):
            weigh_last_path(job, pair, weight)
    return 0
