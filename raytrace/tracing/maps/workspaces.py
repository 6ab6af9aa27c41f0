"""The launcher's buffers. Each thread keeps its own, since touching fresh memory costs more than a small piece does."""

import threading
from collections import defaultdict

import numpy as np

from raytrace.kernels.deposit import FLIGHTS, PIECES, TRACKS
from raytrace.kernels.fans import FAN, LANES
from raytrace.kernels.impacts import IMPACT, Log
from raytrace.kernels.importance import Legs
from raytrace.kernels.jit import Array, aligned
from raytrace.kernels.launch import MAX_WALLS, PROGRESS, STEP_IMPACTS, Workspace

BLOCK = 1024
_MAX_SPAWNED = 4096
NO_EDGES = np.zeros(0, bool)


class _Buffers(threading.local):
    def __init__(self) -> None:
        self.fans = np.empty(BLOCK, FAN)
        self.spawned: defaultdict[int, Array] = defaultdict(lambda: np.empty(_MAX_SPAWNED, FAN))
        self.by_generation: dict[int, tuple[Array, ...]] = {}


_buffers = _Buffers()


def first_fans(count: int) -> Array:
    """Room for up to BLOCK fans from a transmitter."""
    return _buffers.fans[:count]


def spawned_fans(generation: int) -> Array:
    """Room for the fans that edges and rough surfaces send on from one generation."""
    return _buffers.spawned[generation]


def workspace(generation: int, zones: int, scattering: float, has_edge: Array, legs: Legs) -> Workspace:
    """For fans that have turned at `generation` edges or rough surfaces, while their parents wait in theirs."""
    if generation not in _buffers.by_generation:
        pieces = aligned(1, PIECES)
        pieces["strip"], pieces["second"] = np.divmod(np.arange(LANES), 2)
        _buffers.by_generation[generation] = (
            aligned(MAX_WALLS + 2, FAN), aligned(FLIGHTS, TRACKS), pieces, np.empty(4 * STEP_IMPACTS, IMPACT),
        )  # fmt: skip
    stack, flights, pieces, impacts = _buffers.by_generation[generation]
    log = Log(impacts if scattering or len(has_edge) else impacts[:0], np.zeros(1, np.int64), scattering, has_edge)
    return Workspace(stack, flights, pieces, np.empty(zones + 1, np.int32), np.zeros(1, PROGRESS), log, legs)
