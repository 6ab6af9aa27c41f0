"""The search within stated limits: every specular and diffracted path, and a sample of the scattered ones."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.kernels.layout import Rays
from raytrace.tracing.links.error import sampling_variances
from raytrace.tracing.links.rays import join
from raytrace.tracing.links.search import Links, Piece, batches, blocks, evaluated, finished
from raytrace.tracing.links.specular import every_specular_ray
from raytrace.tracing.links.trees import Grown, Walk
from raytrace.tracing.links.viewers import PointViewer, merged
from raytrace.tracing.workers import in_parallel

_BLOCK, _BATCH, _BATCH_THAT_TURNS, _VIEWS_A_BATCH = 2048, 64, 7, 30_000

TurnedRays = Callable[[Array], list[Rays]]
"""Paths that are not specular, to one point."""


def _turned(links: Links, walk: Walk, z: float) -> list[TurnedRays]:
    kinds: list[TurnedRays] = []
    if links.diffractions and links.limits.interactions:
        from raytrace.tracing.links.diffraction import DiffractedRays

        kinds.append(DiffractedRays(walk, links.diffractions))
    if links.scattering and links.limits.interactions:
        from raytrace.tracing.links.sampled import scattered_rays

        kinds.append(scattered_rays(links, z))
    return kinds


def _batch(
    links: Links, walk: Walk, turned: list[TurnedRays], points: Array, rows: Array, grown: Grown,
    batch: tuple[Array, Array],
) -> Piece:  # fmt: skip
    numbers, views = batch[0], merged(grown.views[0].take(batch[1]))
    rays, rows = every_specular_ray(walk, points, views, grown.mirrors), rows[numbers]
    rays.paths["receiver"] -= numbers[0]
    parts = [rays]
    for number, row in enumerate(rows if turned else ()):
        for part in (part for kind in turned for part in kind(links.ends[row])):
            part.paths["receiver"] = number
            parts.append(part)
    found, error_db = evaluated(links, join(parts) if turned else rays, rows), np.zeros(len(rows))
    if links.scattering and found.rays:
        error_db = sampling_variances(found.receiver, found.rays.paths, np.abs(found.gain) ** 2, len(rows)).error_db
    return finished(links, found, rows, error_db)


def exhaustive(links: Links) -> Iterator[Piece]:
    """May raise WorkLimit."""
    for members in links.by_storey(banded=links.scattering):
        z = links.ends[members[0], 2]
        walk = Walk.towards(links.medium, links.source, z, links.limits, sampled=False)
        turned = _turned(links, walk, z)
        for rows in blocks(links.ends, members, _BLOCK):
            viewer = PointViewer(walk, links.ends[rows], links.limits, (1.0, 1.0))
            grown = walk.views([viewer])
            tasks = batches(grown.views[0], len(rows), _VIEWS_A_BATCH, _BATCH_THAT_TURNS if turned else _BATCH)
            yield from in_parallel(
                partial(_batch, links, walk, turned, viewer.points, rows[viewer.order], grown), tasks
            )
