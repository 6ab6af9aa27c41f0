"""What one step of a fan costs in a real map, against its arithmetic alone.

    python benchmarks/step_cost.py [--data FOLDER]

The arithmetic is one flight of all the lanes and one split at a wall, on data that stay in the cache. A real step also
finds its wall, bounces lanes off the floor and ceiling, plays roulette and adds to every cell that it crosses.
"""

import argparse
import time
from pathlib import Path

import buildings
import numba
from timing import heading, row, with_threads

import raytrace as rt
from raytrace.kernels import launch
from raytrace.kernels.flights import Band, fly
from raytrace.kernels.pipeline import KernelCompiler
from raytrace.kernels.simd import load
from raytrace.kernels.walls import coefficients, emerge, incidence, worths

REPEATS = 200_000


@numba.njit(pipeline_class=KernelCompiler, error_model="numpy", _nrt=False)
def arithmetic(world, work, first):
    band, total = Band(numba.float32(1.1), numba.float32(1.3), 1, numba.float32(0), numba.float32(2.2)), 0.0
    for i in range(REPEATS):
        work.stack[0], facing = first[0], 0.1 + 0.8 * i / REPEATS
        fan = work.stack[0]
        fly(
            fan,
            load(fan.z) * 0.0,
            numba.float32(facing),
            band,
            0.0,
            world.clutter.zones,
            work.zones,
            0,
            work.flights[0],
        )
        reflection, transmission = coefficients(world.table, world.patches, world.columns[0], fan, 0, facing)
        wave = incidence(fan, facing, 0.3)
        back, onward = worths(fan, wave, reflection, transmission)
        emerge(work.stack[1], wave, reflection, 1.0, -1.0)
        emerge(fan, wave, transmission, 1.0, 1.0)
        total += back + onward
    return total


def measure(case: buildings.Case) -> None:
    scene, march, calls = rt.Scene(case.plan, case.frequency), launch.march, []

    def watched(world, grid, roulette, fans, sums, work, allowance):
        steps, start = int(work.progress["steps"][0]), time.perf_counter()
        done = march(world, grid, roulette, fans, sums, work, allowance)
        calls.append((time.perf_counter() - start, work.progress["steps"][0] - steps, world, work))
        return done

    launch.march, real, bare = watched, [], []
    for _ in range(7):
        calls.clear()
        with_threads(1, lambda: scene.coverage(case.tx, case.height, 0.5))()
        steps, (*_, world, work) = sum(call[1] for call in calls), calls[-1]
        real.append(sum(call[0] for call in calls) / steps)
        start = time.perf_counter()
        arithmetic(world, work, work.stack[:1].copy())
        bare.append((time.perf_counter() - start) / REPEATS)
    launch.march = march
    row(
        case.name,
        f"{steps:,}",
        f"{1e9 * min(real):.0f} ns",
        f"{1e9 * min(bare):.0f} ns",
        f"{min(real) / min(bare):.1f}×",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path)
    data = parser.parse_args().data
    heading("Default map", "Steps", "A step", "Its arithmetic", "Ratio")
    for building in (*(buildings.real(data) if data else ()), buildings.office()):
        measure(building)
