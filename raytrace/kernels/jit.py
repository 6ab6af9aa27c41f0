"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

Array = np.ndarray
Record = Any
"""One element of a structured array from `layout`; its fields are attributes."""

# Without the runtime (`_nrt`), passing an array costs no atomic reference count, which threads would fight over.
_COMMON: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = _COMMON | {"no_cpython_wrapper": True}
_Decorator = Callable[[Callable[..., Any]], Any]

kernel: _Decorator = njit(cache=True, **_COMMON)
"""Called from Python."""
routine: _Decorator = njit(**_INNER)
"""Called from kernels only."""
inlined: _Decorator = njit(forceinline=True, **_INNER)
"""Small, and called from kernels only."""
lanewise: _Decorator = njit(forceinline=True, fastmath=True, **_INNER)
"""A float32 loop over a fan's lanes. Its sums may be reordered so that it vectorises; it holds no plan geometry."""

STACK_DEPTH = 64


@intrinsic
def _stack_memory(_typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.int64), size=STACK_DEPTH)

    return types.CPointer(types.int64)(), generate


local_stack: Any = _stack_memory
"""Room for STACK_DEPTH integers in the calling kernel's own frame, for a tree walk."""
