"""Refusing a request that cannot fit in memory, before any of it is worked out."""

import math
import os
from pathlib import Path

import numpy as np

from raytrace.errors import InputError

_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _installed_bytes() -> float:
    """Of the machine or its container. Beyond it an allocation may succeed, and the process be killed on using it."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")] if hasattr(os, "sysconf") else []
    stated = (Path(name).read_text().strip() for name in _CONTAINER_LIMITS if os.access(name, os.R_OK))
    return min([*limits, *(int(text) for text in stated if text.isdecimal())], default=math.inf)


def require_memory(size: int, what: str, remedy: str) -> None:
    """Raise InputError unless `size` more bytes can be had."""
    try:
        if size > _ALWAYS_FITS:
            if size > _installed_bytes():
                raise MemoryError
            np.empty(size, np.uint8)  # untouched pages cost nothing, but count against a limit on the process
    except MemoryError:
        raise InputError(f"{what} needs {size / 2**30:.2g} GiB, which is more memory than there is. {remedy}") from None
