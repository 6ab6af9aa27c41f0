"""Stopping work that nobody waits for any more."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from raytrace.tracing import workers


class Abandoned(Exception):
    """The page has moved on, or the server is stopping."""


class Waiter:
    """Whoever asked for a piece of work."""

    def __init__(self) -> None:
        self._gone = threading.Event()

    def leave(self) -> None:
        self._gone.set()

    def check(self, _done: float = 0.0) -> None:
        """Serves as the tracer's `progress`."""
        if self._gone.is_set():
            raise Abandoned

    @contextmanager
    def on_this_thread(self) -> Iterator[None]:
        """For a search, which seldom reports progress: it stops between kernels, and leaves the pool to the maps."""
        try:
            with workers.alone(self._gone):
                yield
        except KeyboardInterrupt:
            self.check()
            raise
