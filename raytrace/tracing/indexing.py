"""Indexing and joining flat arrays."""

from collections.abc import Sequence

import numpy as np

from raytrace.kernels.jit import Array


def ranges(starts: Array, counts: Array) -> Array:
    """The indices start..start+count of each pair, one after another."""
    ends = np.cumsum(counts)
    return np.repeat(starts - ends + counts, counts) + np.arange(ends[-1] if len(ends) else 0)


def joined(arrays: Sequence[Array]) -> Array:
    """`np.concatenate` for records of one type, copied as bytes, which is many times faster."""
    return np.concatenate([array.view(np.uint8) for array in arrays]).view(arrays[0].dtype)


def enlarged(array: Array, rows: int, used: int) -> Array:
    """A longer array that starts with the `used` rows of this one."""
    larger = np.empty((rows, *array.shape[1:]), array.dtype)
    larger[:used].view(np.uint8)[...] = array[:used].view(np.uint8)
    return larger
