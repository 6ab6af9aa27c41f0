"""How time and memory grow, and what the command line costs, each as a ratio within this run."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import buildings
import numba
import numpy as np
from timing import duration, heading, row, timed, warm

import raytrace as rt
from raytrace.kernels.fans import LANES
from raytrace.tracing.maps import request

_PEAK_MEMORY = """
import buildings, raytrace as rt
case = buildings.office()
scene, tx = rt.Scene(case.plan, case.frequency), rt.Transmitter(case.tx)
{work}
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def _ratio(work: str, first, second, repeats: int = 9) -> None:
    one, other = warm(first, repeats)[0], warm(second, repeats)[0]
    row(work, f"{duration(one)} against {duration(other)}", f"{one / other:.3g}×")


def _with_threads(count: int, action):
    def run():
        before, numba.config.NUMBA_NUM_THREADS = numba.config.NUMBA_NUM_THREADS, count
        try:
            return action()
        finally:
            numba.config.NUMBA_NUM_THREADS = before

    return run


def _cost_of_a_step(trace) -> None:
    steps, original = [], request.trace_map
    request.trace_map = lambda *arguments: steps.append(result := original(*arguments)) or result
    seconds = warm(_with_threads(1, trace))[0]
    request.trace_map = original
    each = 1e9 * seconds / steps[-1].steps
    row("One step of a fan from wall to wall, on one thread", f"{each:.0f} ns", f"{each / LANES:.0f} ns a ray")


def growth() -> None:
    office, large = buildings.office(), buildings.large()
    scene, tx = rt.Scene(office.plan, office.frequency), rt.Transmitter(office.tx)
    one_map = partial(scene.coverage, tx, 1.2, 0.5)
    some, many = (partial(scene.paths, tx, office.receivers(count), max_interactions=4) for count in (1000, 10_000))
    senders = [rt.Transmitter((x, y, 2.5)) for x, y, _ in office.receivers(20, everywhere=True)]
    heading("Work", "Time", "Ratio")
    _ratio("One thread against two: the office map", _with_threads(1, one_map), _with_threads(2, one_map), 21)
    _ratio("One thread against two: 10,000 links", _with_threads(1, many), _with_threads(2, many), 5)
    _ratio(
        "Ten times the walls and area: one map",
        partial(rt.Scene(large.plan, 5.2e9).coverage, large.tx, 1.2, 0.5),
        one_map,
    )
    _ratio("10,000 receivers against 1,000", many, some, 5)
    _ratio(
        "The same 20 transmitters ten times over",
        partial(scene.coverage, 10 * senders),
        partial(scene.coverage, senders),
        1,
    )
    _ratio("A map with single diffraction against one without", partial(one_map, max_diffractions=1), one_map)
    _ratio("A map with scattering against one without", partial(one_map, scattering=True), one_map)
    link, band = partial(scene.paths, tx, (40, 12, 1.2)), np.linspace(4.2e9, 6.2e9, 1024)
    _ratio(
        "A dispersive response at 1,024 frequencies against one search",
        partial(link().frequency_response, band, dispersive=True),
        link,
        1,
    )
    _cost_of_a_step(partial(one_map, accuracy_db=0.3))


def _run(*arguments: str, **variables: str) -> str:
    command, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(
        command, env=environment, cwd=Path(__file__).parent, capture_output=True, text=True, check=True
    ).stdout


def processes() -> None:
    heading("Work", "Time", "Ratio or peak memory")
    baseline = partial(_run, "-c", "import numba, matplotlib.pyplot")
    with tempfile.TemporaryDirectory() as folder:
        plan, picture = str(buildings.REFERENCE / "office.plan.json"), f"{folder}/map.png"
        command = partial(
            _run, "-m", "raytrace", "map", plan, "--tx", "21.3,6.1,2.5", "--frequency", "5.2GHz", "-o", picture
        )
        _ratio("`raytrace map` against importing numba and pyplot", command, baseline, 5)
        first, usual = timed(partial(command, NUMBA_CACHE_DIR=f"{folder}/cache"))[0], timed(baseline, 5)[0]
        row(
            "The same on the first run, which compiles",
            f"{duration(first)} against {duration(usual)}",
            f"{first / usual:.3g}×",
        )
    if sys.platform == "linux":
        seconds, kilobytes = timed(partial(_run, "-c", _PEAK_MEMORY.format(work="scene.coverage(tx, 1.2, 0.0379)")))
        row("A million cells", duration(seconds), f"{int(kilobytes) / 1e6:.2f} GB")
