"""How kernels are compiled."""

import hashlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from raytrace.kernels.first_use import share_compiling
from raytrace.kernels.pipeline import KernelCompiler, PartCompiler

Array = np.ndarray
Record = Any
"""One element of a structured array from `layout`; its fields are attributes."""

# Without the runtime (`_nrt`), passing an array costs no atomic reference count, which threads would fight over.
_COMMON: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OUTER: dict[str, Any] = _COMMON | {"pipeline_class": KernelCompiler}
_INNER: dict[str, Any] = _COMMON | {"no_cpython_wrapper": True, "pipeline_class": PartCompiler}
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).digest()


def kernel(function: Callable[..., Any]) -> Any:
    """Called from Python."""
    try:
        dispatcher: Any = njit(cache=True, **_OUTER)(function)
    except RuntimeError:
        warnings.warn(
            "No folder can hold the compiled tracer, so each run compiles it. Set NUMBA_CACHE_DIR to a writable one.",
            stacklevel=1,
        )
        dispatcher = njit(**_OUTER)(function)
    else:
        # Numba's own stamp is of this kernel's file alone, and would miss a change to what it inlines from the others.
        dispatcher._cache._cache_file._source_stamp = _SOURCES
    share_compiling(dispatcher)
    return dispatcher


def _part(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher: Any = njit(**options, **_INNER)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile it again for each constant that it is given.
    dispatcher.get_call_template = lambda arguments, named: template_for(tuple(map(types.unliteral, arguments)), named)
    return dispatcher


def routine(function: Callable[..., Any]) -> Any:
    """Called from kernels only."""
    return _part(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Small, and called from kernels only."""
    return _part(function, forceinline=True)


def aligned(count: int, dtype: np.dtype) -> Array:
    """Zeroed records that start on a cache line, so that no vector of lanes straddles two."""
    memory = np.zeros(count * dtype.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + count * dtype.itemsize].view(dtype)


STACK_DEPTH = 64
"""A BVH is built no deeper, and a balanced one of 200,000 walls needs 18."""


@intrinsic
def _stack_memory(_typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.int64), size=STACK_DEPTH)

    return types.CPointer(types.int64)(), generate


local_stack: Any = _stack_memory
"""Room for STACK_DEPTH integers in the calling kernel's own frame, for a tree walk."""
