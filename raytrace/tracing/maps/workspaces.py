"""The launcher's buffers. Each thread keeps its own, since touching fresh memory costs more than a small piece does."""

import threading

import numpy as np

from raytrace.kernels.deposit import TRACKS
from raytrace.kernels.fans import FAN, WALL
from raytrace.kernels.jit import Array
from raytrace.kernels.launch import IMPACT, MAX_WALLS, PROGRESS, STEP_IMPACTS, Workspace

BLOCK = 256
NO_EDGES = np.zeros(0, bool)


def _aligned(count: int, dtype: np.dtype) -> Array:
    """Records that start on a cache line, so that no vector of lanes straddles two."""
    memory = np.zeros(count * dtype.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + count * dtype.itemsize].view(dtype)


class _Buffers(threading.local):
    def __init__(self) -> None:
        self.fans = np.empty(BLOCK, FAN)
        self.by_generation: dict[int, tuple[Array, ...]] = {}


_buffers = _Buffers()


def first_fans(count: int) -> Array:
    """Room for up to BLOCK fans from a transmitter."""
    return _buffers.fans[:count]


def workspace(generation: int, scatters: bool, has_edge: Array) -> Workspace:
    """For fans that have turned at `generation` edges or rough surfaces, while their parents wait in theirs."""
    if generation not in _buffers.by_generation:
        _buffers.by_generation[generation] = (
            _aligned(MAX_WALLS + 2, FAN), _aligned(1, WALL), _aligned(1, TRACKS), np.empty(4 * STEP_IMPACTS, IMPACT),
        )  # fmt: skip
    stack, wall, tracks, impacts = _buffers.by_generation[generation]
    tracks.view(np.uint8)[:] = 0  # an unused slot is multiplied by zero, so it must hold no infinity
    impacts = impacts if scatters or len(has_edge) else impacts[:0]
    return Workspace(stack, wall, tracks, impacts, np.zeros(1, PROGRESS), scatters, has_edge)
