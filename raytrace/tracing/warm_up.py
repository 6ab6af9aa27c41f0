"""Compiling ahead: on a machine's first run, other processes compile the kernels that this one will want next.

Each traces a tiny plan, which leaves its kernels in the cache. It ends by itself, even after the run that started it.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from raytrace.antennas import isotropic
from raytrace.kernels import first_use
from raytrace.kernels.beams import MIRROR
from raytrace.kernels.launch import march
from raytrace.kernels.layout import Limits
from raytrace.kernels.specular import QUOTA
from raytrace.kernels.views import POINT, VIEW
from raytrace.plan import Plan
from raytrace.tracing.links.gains import gain_tables
from raytrace.tracing.links.rays import empty_rays, fields_of
from raytrace.tracing.links.specular import sampled_specular_rays
from raytrace.tracing.links.trees import Source, Walk
from raytrace.tracing.scene import Scene
from raytrace.tracing.transmitter import Transmitter
from raytrace.tracing.workers import thread_count

_started: set[str] = set()
_is_helper = threading.Event()


def _start(job: str, folder: Path | None) -> None:
    allowed = os.environ.get("RAYTRACE_COMPILE_AHEAD") != "0" and not getattr(sys, "frozen", False)
    if job in _started or not (folder and allowed and sys.executable and thread_count() > 1):
        return
    _started.add(job)
    code = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import run; run(*sys.argv[1:3])"
    command, silence = [sys.executable, "-P", "-c", code, job, str(folder), *map(str, sys.path)], subprocess.DEVNULL
    with suppress(OSError):
        process = subprocess.Popen(command, stdin=silence, stdout=silence, stderr=silence)
        threading.Thread(target=process.wait, daemon=True).start()


@cache
def _scene() -> Scene:
    return Scene(Plan.from_rooms([(0, 0, 6, 6), (6, 0, 12, 6)]).with_clutter((1, 1, 2, 2), 0.5), 2.4e9)


def _map() -> None:
    _scene().coverage(Transmitter((2, 3, 2.2)), cell=0.35, accuracy_db=5)


def _link() -> None:
    _scene().paths(Transmitter((2, 3, 2.2)), (9, 4, 1.2))


def _no_paths() -> None:
    gains = gain_tables(isotropic())
    walk = Walk.towards(_scene()._medium(False), Source(np.ones(3), gains, 0), 1.0, Limits(1, 1, 1), sampled=True)
    sampled_specular_rays(walk, np.zeros(0, POINT), np.zeros(0, VIEW), np.zeros(0, MIRROR), gains, np.zeros(0, QUOTA))


def _no_fields() -> None:
    fields_of(_scene()._medium(False), np.ones(3), np.zeros((0, 3)), empty_rays())


_JOBS = {"links": (_link, _map), "maps": (_map,), "paths": (_no_paths, _no_fields)}
_spare_work = [_no_fields, _no_paths]
"""A link's last kernels, which with nothing to do need not wait for its first ones."""


def _share_the_work(stage: first_use.Stage, folder: Path | None) -> None:
    """Links take longest, so they start first. A process that must wait does other work, unless it wants a map."""
    if stage == "start":
        for job in ("links", "paths")[: 1 + (thread_count() > 2)]:
            _start(job, folder)
    elif stage == "wait" and (_is_helper.is_set() or first_use.is_cached(march)):
        try:
            work = _spare_work.pop()
        except IndexError:
            return
        work()


def compile_ahead(maps_too: bool = False) -> None:
    """Start now if this is a first run. `maps_too` is for a caller who has other work first."""
    if not first_use.is_cached(march):
        for job in ("links", "maps")[: 1 + maps_too]:
            _start(job, first_use.cache_folder(march))


@contextmanager
def while_compiling(callback: Callable[[first_use.Stage], None]) -> Iterator[None]:
    """Tell `callback` of each kernel that is not in the cache, and when it is ready."""

    def observer(stage: first_use.Stage, _: Path | None) -> None:
        callback(stage)

    first_use.observers.append(observer)
    try:
        yield
    finally:
        first_use.observers.remove(observer)


def on_first_compile(callback: Callable[[], None]) -> AbstractContextManager[None]:
    """Call `callback` once if a kernel starts to compile within the block, which happens only on first use."""
    once = cache(callback)
    return while_compiling(lambda _: once())


def run(job: str, folder: str) -> None:
    """What a process that `_start` made does, unless another is at the same job."""
    _started.update(_JOBS)
    _is_helper.set()
    with first_use.turn_at(Path(folder), job, on_wait=sys.exit):
        for work in _JOBS[job]:
            work()


first_use.observers.append(_share_the_work)
