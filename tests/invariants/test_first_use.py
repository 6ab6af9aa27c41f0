"""A machine's first run: processes share out the compiling, and none does a kernel twice."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from small_plans import FREQUENCY, two_rooms

import raytrace as rt
from raytrace.kernels import beams, fields, first_use, launch, specular
from raytrace.tracing import warm_up

TOY = """
import sys
from raytrace.kernels.jit import kernel
@kernel
def twice(x):
    return 2 * x
print(twice(21), len(twice.stats.cache_misses))
"""


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    command, environment = (
        [sys.executable, "-c", "import toy"],
        os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
    )
    started = [subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(process.communicate()[0].split() for process in started) == [[b"42", b"0"], [b"42", b"1"]]


def test_work_goes_on_where_no_file_can_be_locked(tmp_path):
    (tmp_path / "file").touch()
    done = []
    with first_use.turn_at(tmp_path / "file" / "cache", "work", lambda: done.append("waited")):
        done.append("worked")
    assert done == ["worked"]


def test_what_is_compiled_ahead_is_what_real_work_calls():
    scene, kernels = rt.Scene(two_rooms(), FREQUENCY), (launch.march, beams.grow, specular.sample, fields.evaluate)
    scene.coverage((2, 2, 2))
    scene.paths((2, 2, 2), (6, 3, 1))
    before = [list(kernel.signatures) for kernel in kernels]
    for job in warm_up._JOBS.values():
        for work in job:
            work()
    assert [kernel.signatures for kernel in kernels] == before


@pytest.mark.parametrize(
    ("cached", "threads", "setting", "maps_too", "jobs"),
    [
        (False, 2, "", False, ["links"]),
        (False, 2, "", True, ["links", "maps"]),
        (True, 2, "", True, []),
        (False, 1, "", True, []),
        (False, 2, "0", True, []),
    ],
)
def test_helpers_start_once_on_a_first_run_with_a_core_to_spare(monkeypatch, cached, threads, setting, maps_too, jobs):
    commands = []
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: commands.append(command) or SimpleNamespace(wait=int))
    monkeypatch.setattr(first_use, "is_cached", lambda _: cached)
    monkeypatch.setattr(warm_up, "thread_count", lambda: threads)
    monkeypatch.setattr(warm_up, "_started", set())
    monkeypatch.setenv("RAYTRACE_COMPILE_AHEAD", setting)
    for _ in range(2):
        warm_up.compile_ahead(maps_too)
    assert [command[4] for command in commands] == jobs


@pytest.mark.slow
def test_a_first_command_says_that_it_compiles_and_leaves_links_begun(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "2"}
    command = [sys.executable, "-m", "raytrace", "map", "example:flat", "--frequency", "2.4GHz", "-o", "map.csv"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True) for _ in "12"
    )
    assert (first.returncode, second.returncode) == (0, 0)
    assert "Compiling the tracer" in first.stderr
    assert "Compiling" not in second.stderr
    # The helper outlives the commands, and takes its kernels in whatever order keeps it busy.
    with first_use.turn_at(next(tmp_path.glob("cache/kernels*")), "links", lambda: None):
        assert list(tmp_path.glob("cache/*/radiance.look_around*.nbi"))
