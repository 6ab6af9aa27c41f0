"""What a Dask cluster adds to the time of a large study, and how memory grows with the study.

    python benchmarks/cluster.py [--transmitters 500] [--workers 2] [--reach 0]

The bundled office floor is stacked ten high, and each transmitter is mapped on the storeys within `reach` of its own.
The same study runs on a local cluster of one-thread workers, then on as many threads, and then as bare calls of
`Scene.coverage` that keep nothing. The exit status is 1 if a target is missed or the two results differ.
"""

import argparse
import filecmp
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import distributed
import numba
import numpy as np
import psutil

import raytrace as rt
from raytrace.studies import Maps, Study
from raytrace.studies.tasks import Tracer, tasks_of

STOREYS = 10
MAX_OVERHEAD, MAX_GROWTH = 0.15, 1.1


def make_study(count: int, reach: int) -> Study:
    floor = rt.load_plan("example:office")
    plan = floor.stacked(*[floor] * (STOREYS - 1))
    places = np.random.default_rng(0).uniform((1, 1), (41, 19), (count, 2))
    senders = [(x, y, plan.storeys[index % STOREYS].floor + 2.7) for index, (x, y) in enumerate(places)]
    return Study(plan, "5.2GHz", senders, maps=Maps(reach=reach))


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: list[float]
    """The peak resident memory of each process."""


def measure(work: Callable[[], object], workers: Sequence[int] = ()) -> Cost:
    """In this process and in the workers' processes."""
    watched, done = list(map(psutil.Process, (os.getpid(), *workers))), threading.Event()
    peaks = [0.0] * len(watched)

    def cpu() -> float:
        return sum(sum(each.cpu_times()[:2]) for each in watched)

    def watch() -> None:
        while not done.wait(0.2):
            peaks[:] = [max(peak, each.memory_info().rss / 1e6) for peak, each in zip(peaks, watched, strict=True)]

    watcher = threading.Thread(target=watch)
    watcher.start()
    start, used = time.perf_counter(), cpu()
    try:
        work()
        return Cost(time.perf_counter() - start, cpu() - used, peaks)
    finally:
        done.set()
        watcher.join()


def trace_bare(study: Study, threads: int) -> None:
    tracer = Tracer(study)

    def trace(task: tuple) -> None:
        numba.set_num_threads(1)
        tracer.scene(0).coverage(study.transmitters[task[1]], **tracer.settings(task[2]))

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(trace, tasks_of(study)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--transmitters", type=int, default=500)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--reach", type=int, default=0)
    options = parser.parse_args()
    numba.set_num_threads(options.workers)
    whole = make_study(options.transmitters, options.reach)
    tenth = make_study(max(options.transmitters // 10, 2 * options.workers), options.reach)
    print(f"{whole!r}: {len(list(tasks_of(whole)))} maps")
    trace_bare(make_study(1, 0), 1)  # compiles the kernels, if need be

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cluster = distributed.LocalCluster(
            n_workers=options.workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )  # fmt: skip
        with cluster, distributed.Client(cluster) as client:
            processes = list(client.run(os.getpid).values())
            small = measure(lambda: tenth.run(folder / "tenth.nc", client=client), processes).megabytes
            with distributed.get_task_stream(client) as stream:
                on_cluster = measure(lambda: whole.run(folder / "cluster.nc", client=client), processes)
        on_threads = measure(lambda: whole.run(folder / "threads.nc"))
        bare = measure(lambda: trace_bare(whole, options.workers))
        identical = filecmp.cmp(folder / "cluster.nc", folder / "threads.nc", shallow=False)
        megabytes = (folder / "cluster.nc").stat().st_size / 1e6

    spans = [span for task in stream.data for span in task["startstops"] if span["action"] == "compute"]
    busy = sum(span["stop"] - span["start"] for span in spans) / options.workers
    overhead, large = on_cluster.seconds / bare.seconds - 1, on_cluster.megabytes
    growth = max(after / before for before, after in zip(small, large, strict=True))
    for label, cost in (("Bare calls", bare), ("On threads", on_threads), ("On a cluster", on_cluster)):
        wall, cpu = cost.seconds / bare.seconds - 1, cost.cpu_seconds / bare.cpu_seconds - 1
        print(f"{label:13}{cost.seconds:7.1f} s ({wall:+6.1%}){cost.cpu_seconds:8.1f} s of CPU ({cpu:+6.1%})")
    print(f"The cluster's overhead: {overhead:.1%} (target: under {MAX_OVERHEAD:.0%}).")
    print(f"Its workers were tracing for {busy / on_cluster.seconds:.1%} of the time.")
    print(f"Peak memory in MB, with {len(tenth.transmitters)} and with {len(whole.transmitters)} transmitters:")
    for role, before, after in zip(["client and scheduler", *["worker"] * options.workers], small, large, strict=True):
        print(f"  {role:21}{before:6.0f}{after:6.0f}")
    print(f"Largest growth: {growth:.2f} times (target: under {MAX_GROWTH})")
    print(f"The two results, of {megabytes:.1f} MB, are {'the same byte for byte' if identical else 'DIFFERENT'}.")
    return int(not (identical and overhead < MAX_OVERHEAD and growth < MAX_GROWTH))


if __name__ == "__main__":
    sys.exit(main())
