"""People in the paper's hallway: speed against real time and against tracing every step, and memory.

python benchmarks/people.py [--seconds 60]
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import raytrace as rt
from raytrace.validation.people import DIPOLE, HALLWAY_RX, HALLWAY_TX, hallway_pedestrians

STEP, PEDESTRIANS, STEPS_ANEW = 0.005, 5, 40


def timed(job: Callable[[], object]) -> np.ndarray:
    """The least wall and CPU seconds of three runs."""
    runs = []
    for _ in range(3):
        start = np.array([time.perf_counter(), time.process_time()])
        job()
        runs.append(np.array([time.perf_counter(), time.process_time()]) - start)
    return np.min(runs, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0, help="of simulated time")
    seconds = parser.parse_args().seconds
    scene = rt.Scene(rt.load_plan("example:hallway"), 5.2e9)
    people = hallway_pedestrians(PEDESTRIANS, 8 * seconds)

    def walk(duration: float) -> "rt.people.Series":
        return rt.people.simulate(scene, HALLWAY_TX, HALLWAY_RX, people, duration, STEP, antenna=DIPOLE)

    series = walk(seconds)
    samples = np.linspace(0, len(series) - 1, STEPS_ANEW).astype(int)
    frozen = [[replace(person, route=person.position(t)) for person in people] for t in series.time[samples]]

    def anew() -> np.ndarray:
        runs = (rt.people.simulate(scene, HALLWAY_TX, HALLWAY_RX, one, STEP, STEP, antenna=DIPOLE) for one in frozen)
        return np.array([run.gain[0] for run in runs])

    step = timed(lambda: walk(seconds)) / len(series)
    empty = timed(lambda: [scene.paths(HALLWAY_TX, HALLWAY_RX, DIPOLE) for _ in samples]) / STEPS_ANEW
    print(f"{PEDESTRIANS} pedestrians, {len(series):,} steps of {STEP:g} s: {1e6 * step[0]:.1f} µs a step")
    print(f"{'Times faster than':<52}{'wall':>8}{'CPU':>8}{'target':>8}")
    for name, other, target in (
        ("real time", STEP, "10"),
        ("tracing each step anew, with its people", timed(anew) / STEPS_ANEW, "50"),
        ("tracing only the empty hallway at each step", empty, ""),
    ):
        print(f"{name:<52}{(other / step)[0]:8.0f}{(other / step)[1]:8.0f}{target:>8}")
    error = np.mean(np.abs(anew() - series.gain[samples]) ** 2) / np.mean(series.envelope**2)
    print(f"The series differs from the steps traced anew by {10 * np.log10(error):.0f} dB of its power.")

    peaks = []
    for duration in (4 * seconds, 8 * seconds):
        tracemalloc.start()
        walk(duration)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    growth = (peaks[1] - peaks[0]) / (4 * seconds / STEP)
    print(f"Peak memory: {peaks[0] / 1e6:.0f} MB for {4 * seconds:g} s and {peaks[1] / 1e6:.0f} MB for twice that.")
    print(f"That is {growth:.0f} bytes for each further step, of which the result keeps 24.")


if __name__ == "__main__":
    main()
