"""The fans that edges and rough surfaces send on, a batch at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from raytrace.antennas import isotropic
from raytrace.kernels import secondary
from raytrace.kernels.fans import FAN
from raytrace.kernels.jit import Array
from raytrace.tracing.maps.aiming import aim_of
from raytrace.tracing.medium import Medium

_BATCH = 4096


def _batches(spawn: Callable[[int, Array], tuple[int, int]], impacts: int) -> Iterator[Array]:
    fans, done = np.empty(_BATCH, FAN), 0
    while done < impacts:
        done, count = spawn(done, fans)
        yield fans[:count]


def diffracted_fans(medium: Medium, gaps: Array, boost: float, impacts: Array) -> Iterator[Array]:
    building = medium.building
    index = secondary.EdgeIndex(building.edges.edges, building.edges.starts, building.edges.entries, building.stretches)
    return _batches(
        lambda first, fans: secondary.diffract(
            building.geometry, medium.media, gaps, boost, index, impacts, first, fans
        ),
        len(impacts),
    )


def scattered_fans(medium: Medium, gaps: Array, impacts: Array) -> Iterator[Array]:
    faces, elevations = medium.building.geometry.faces, aim_of(isotropic()).elevations
    return _batches(
        lambda first, fans: secondary.scatter_impacts(faces, medium.media, gaps, elevations, impacts, first, fans),
        len(impacts),
    )
