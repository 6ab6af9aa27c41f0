"""Compiled kernels: arrays and scalars in, arrays out. None of them allocates; callers own every buffer."""

__all__: list[str] = []
