"""Tracing a study's tasks on Dask distributed. Workers only compute, so they need no shared disk."""

import pickle
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

import raytrace
from raytrace.errors import InputError, LimitWarning
from raytrace.studies.study import Study
from raytrace.studies.tasks import Task, Tracer
from raytrace.tracing import workers

try:
    import cloudpickle
    import distributed
except ImportError:
    raise InputError("Running on a cluster needs Dask. Install it with: pip install 'raytrace[cluster]'") from None

_AHEAD = 4
"""Tasks in hand for each thread of the cluster: enough that none waits, and few enough that memory stays flat."""
_CONNECT_SECONDS, _COUNT_SECONDS = 10, 2.0
_RESUME = "Finished tasks are kept: run the study again to go on."


class _StudyOnWorker(distributed.WorkerPlugin):
    """The scheduler hands this to each worker once, also to those that join later or are restarted."""

    def __init__(self, study: Study) -> None:
        self.version, self.pickled = raytrace.__version__, cloudpickle.dumps(study)

    def setup(self, worker: Any) -> None:
        self._lock, self._tracer = threading.Lock(), None

    def tracer(self) -> Tracer:
        if self.version != raytrace.__version__:
            raise InputError(
                f"A worker has raytrace {raytrace.__version__}, and this machine has {self.version}. Install the same."
            )
        with self._lock:
            if self._tracer is None:
                # Limits come back in each task's notes.
                warnings.simplefilter("ignore", LimitWarning)
                self._tracer = Tracer(pickle.loads(self.pickled))  # type: ignore[assignment]
        return self._tracer  # type: ignore[return-value]


def _trace(task: tuple[int, int, int | None], run: str) -> bytes:
    # Dask decides how many threads a worker uses, so the engine is told that this one is a pool's already.
    with workers.alone():
        return distributed.get_worker().plugins[run].tracer().trace(Task(*task))  # type: ignore[attr-defined]


def _connect(address: Any) -> distributed.Client:
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"{address!r:.60} is no cluster. Give a distributed.Client, or an address: tcp://HOST:PORT.")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` prints."
        ) from None


def trace_on(
    cluster: Any,
    study: Study,
    tasks: Sequence[Task],
    keep: Callable[[Task, bytes], None],
    say: Callable[[str], None] | None = None,
) -> Iterator[None]:
    """Give each task to `keep` as it arrives, and yield once for each. `cluster` is a Client or an address."""
    if not tasks:
        return
    with ExitStack() as stack:
        client = cluster if isinstance(cluster, distributed.Client) else stack.enter_context(_connect(cluster))
        if client.status != "running":
            raise InputError("The Dask client is closed. Connect a new one.")
        run, flying = f"raytrace-{uuid.uuid4().hex}", dict[Any, Task]()
        try:
            client.register_plugin(_StudyOnWorker(study), name=run)
            yield from _exchange(client, run, tasks, flying, keep, say)
        except distributed.KilledWorker:
            raise InputError(f"One task ended several workers in turn. Give each more memory. {_RESUME}") from None
        except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
            raise InputError(f"The cluster was lost ({str(error) or 'work cancelled'}). {_RESUME}") from None
        except ImportError as error:
            raise InputError(f"The cluster lacks a module ({error}). Install the same packages there.") from None
        finally:
            if client.status == "running":
                with suppress(OSError, ValueError, distributed.client.ClosedClientError):
                    client.cancel(list(flying))
                    client.unregister_worker_plugin(run)


def _exchange(
    client: distributed.Client,
    run: str,
    tasks: Sequence[Task],
    flying: dict[Any, Task],
    keep: Callable[[Task, bytes], None],
    say: Callable[[str], None] | None,
) -> Iterator[None]:
    """Dask itself traces a task again if its worker ends."""
    waiting, finished, left = iter(tasks), queue.SimpleQueue[Any](), len(tasks)
    threads, recount = -1, 0.0
    while left:
        if time.monotonic() >= recount:
            if client.status != "running":
                raise OSError("the scheduler has gone")
            before, threads = threads, sum(client.nthreads().values())
            recount = time.monotonic() + _COUNT_SECONDS
            if before and not threads and say:
                say("The cluster has no workers. Waiting for some.")
        # With no workers yet, the tasks in hand are what makes an adaptive cluster start some.
        if batch := list(islice(waiting, max(_AHEAD * max(threads, 4) - len(flying), 0))):
            futures = client.map(_trace, list(map(tuple, batch)), run=run, key="trace", pure=False)
            for future, task in zip(futures, batch, strict=True):
                flying[future] = task
                future.add_done_callback(finished.put)
        try:
            ready = [finished.get(timeout=_COUNT_SECONDS)]
        except queue.Empty:
            continue
        ready += [finished.get() for _ in range(min(finished.qsize(), 63))]
        failed = [future for future in ready if future.status in ("error", "cancelled")]
        for group in ([future for future in ready if future not in failed], failed):
            for future, packed in zip(group, client.gather(group) if group else (), strict=True):
                if isinstance(packed, BaseException):
                    raise packed
                keep(flying.pop(future), packed)
                future.release()
                left -= 1
                yield
