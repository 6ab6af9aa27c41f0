"""A kernel's first use on a machine: processes that share a cache compile each kernel once between them."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from raytrace.kernels.pipeline import quickly

Stage = Literal["start", "wait", "end"]
observers: list[Callable[[Stage, Path | None], None]] = []
"""Each is told of a kernel that is not in the cache, whether another process has it in hand, and when it is ready. It
is given the folder of the cache, if there is one."""

_PATIENCE = 180.0
"""Seconds, after which the other process is taken to have been suspended."""


def _tell(stage: Stage, folder: Path | None) -> None:
    for observer in list(observers):
        observer(stage, folder)


def cache_folder(dispatcher: Any) -> Path | None:
    return Path(dispatcher._cache.cache_path) if hasattr(dispatcher._cache, "_cache_file") else None


def is_cached(dispatcher: Any) -> bool:
    return cache_folder(dispatcher) is not None and bool(dispatcher._cache._cache_file._load_index())


@contextmanager
def turn_at(folder: Path, name: str, on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait until no other process is at the work of this name. Where files cannot be locked, each does its own."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            os.makedirs(folder, exist_ok=True)
            lock = FileLock(folder / f"{name}.lock")
            try:
                stack.enter_context(lock.acquire(blocking=False))
            except Timeout:
                on_wait()
                stack.enter_context(lock.acquire(timeout=_PATIENCE))
        yield


def share_compiling(dispatcher: Any) -> None:
    compile_alone, name = dispatcher.compile, f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"

    def compile_once(signature: Any) -> Any:
        if dispatcher.overloads or is_cached(dispatcher):
            return compile_alone(signature)
        folder = cache_folder(dispatcher)
        _tell("start", folder)
        with ExitStack() as stack:
            stack.callback(_tell, "end", folder)
            if folder:
                stack.enter_context(turn_at(folder, name, lambda: _tell("wait", folder)))
            stack.enter_context(quickly())
            return compile_alone(signature)

    dispatcher.compile = compile_once
