"""Running kernels on every core."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float], None]

_pools: dict[tuple[int, int], ThreadPoolExecutor] = {}
_worker = threading.local()


def thread_count() -> int:
    """Numba's own setting: NUMBA_NUM_THREADS, or `numba.set_num_threads`."""
    started = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False)
    return int(numba.get_num_threads() if started else numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def stop_if_cancelled() -> None:
    """End a job whose caller has gone, as after Ctrl-C. Long jobs call this between kernels."""
    cancelled = getattr(_worker, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise KeyboardInterrupt


@contextmanager
def alone(cancelled: threading.Event | None = None) -> Iterator[None]:
    """Keep tracing on this thread, for callers with threads of their own. Setting `cancelled` interrupts it."""
    _worker.cancelled = cancelled
    try:
        yield
    finally:
        del _worker.cancelled


def in_parallel(job: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in the order of `items`, with few in hand at once. Within a job, it runs on that job's own thread."""
    items, threads = list(items), thread_count()
    if threads == 1 or len(items) <= 1 or hasattr(_worker, "cancelled"):
        for item in items:
            stop_if_cancelled()
            yield job(item)
        return
    key = (os.getpid(), threads)  # a forked process inherits no threads
    pool = _pools.get(key) or _pools.setdefault(key, ThreadPoolExecutor(threads, "raytrace"))
    cancelled = threading.Event()

    def run(item: Item) -> Result:
        _worker.cancelled = cancelled
        stop_if_cancelled()
        return job(item)

    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(run, item))
            if len(pending) > 8 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        cancelled.set()
