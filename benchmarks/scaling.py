"""How time and memory grow, and what the command line costs, each as a ratio within this run."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import buildings
import numpy as np
from timing import duration, heading, row, timed, warm, with_threads

import raytrace as rt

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


def _threads(work: str, action, repeats: int) -> None:
    """Beside two copies of the work at once, which is the most that this machine's second core can give."""
    one, two = with_threads(1, action), with_threads(2, action)

    def copies() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda _: action(), range(2)))

    action()
    runs = [[timed(each)[0] for each in (one, two, with_threads(1, copies))] for _ in range(repeats)]
    single, double, both = np.min(runs, axis=0)
    row(work, duration(single), duration(double), f"{single / double:.2f}×", f"{2 * single / both:.2f}×")


def threads(data: Path | None) -> None:
    office = buildings.office()
    heading("Work", "One thread", "Two", "Ratio", "Two copies at once")
    if data:
        hospital, university = buildings.hospital(data), buildings.university(data)
        every = partial(rt.Scene(hospital.plan, hospital.frequency).coverage, hospital.plan.access_points, 1.2, 0.5)
        _threads("The hospital's 48 maps, for service", partial(every, focus="service"), 5)
        one = partial(rt.Scene(university.plan, university.frequency).coverage, university.tx, 1.2, 0.5)
        _threads("The university's map", one, 9)
        _threads("The same to 0.25 dB", partial(one, accuracy_db=0.25), 3)
    scene = rt.Scene(office.plan, office.frequency)
    _threads("The office map with diffraction", partial(scene.coverage, office.tx, 1.2, 0.5, max_diffractions=1), 9)
    _threads("10,000 listed links", partial(scene.paths, office.tx, office.receivers(10_000), max_interactions=4), 5)


def growth() -> None:
    office, large = buildings.office(), buildings.large()
    scene, tx = rt.Scene(office.plan, office.frequency), rt.Transmitter(office.tx)
    one_map = partial(scene.coverage, tx, 1.2, 0.5)
    some, many = (partial(scene.paths, tx, office.receivers(count), max_interactions=4) for count in (1000, 10_000))
    senders = [rt.Transmitter((x, y, 2.5)) for x, y, _ in office.receivers(20, everywhere=True)]
    heading("Work", "Time", "Ratio")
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
    if sys.platform == "linux":
        seconds, kilobytes = timed(partial(_run, "-c", _PEAK_MEMORY.format(work="scene.coverage(tx, 1.2, 0.0379)")))
        row("A million cells", duration(seconds), f"{int(kilobytes) / 1e6:.2f} GB")
