"""Timing, and the table that the benchmarks print."""

import time
from collections.abc import Callable
from typing import Any

import numba


def timed(action: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - start)
    return sorted(times)[len(times) // 2], result


def warm(action: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    action()
    return timed(action, repeats)


def with_threads(count: int, action: Callable[[], Any]) -> Callable[[], Any]:
    def run() -> Any:
        before, numba.config.NUMBA_NUM_THREADS = numba.config.NUMBA_NUM_THREADS, count
        try:
            return action()
        finally:
            numba.config.NUMBA_NUM_THREADS = before

    return run


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
