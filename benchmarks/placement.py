"""Placement beside the best regular grid, and its cost beside that of tracing its candidates.

    python benchmarks/placement.py [PLAN] [--frequency 5.2GHz] [--target -67] [--share 0.95] [--no-grids]

Grids have every number of columns and rows, square or staggered, with three distances from the outer walls. Each is
traced like the placement's own check. Those with one transmitter more than the placement are the last that are tried.
The exit status is 1 if the share is missed, a grid needs fewer, or the cost is over 1.5 times that of the candidates.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import raytrace as rt
from raytrace.siting.floors import SEARCH_ACCURACY_DB

OFFICE = Path(__file__).parents[1] / "tests" / "reference" / "office.plan.json"
MAX_COST = 1.5
INSETS = (0.5, 0.3, 0.7)
"""From the outer wall to the first transmitter, in steps of the grid."""


def timed(action: Callable[[], Any]) -> tuple[Any, np.ndarray]:
    """The result, and the elapsed and CPU seconds."""
    start = np.array([time.perf_counter(), time.process_time()])
    return action(), np.array([time.perf_counter(), time.process_time()]) - start


def grids(bounds: tuple[float, ...], count: int) -> Iterator[tuple[str, list[tuple[float, float]]]]:
    x0, y0, x1, y1 = bounds
    for rows, inset, stagger in itertools.product(range(1, count + 1), INSETS, (0.0, 0.25)):
        columns, rest = divmod(count, rows)
        if not rest and (rows > 1 or not stagger):
            points = [
                ((i + inset + stagger * (-1) ** j) / (columns - 1 + 2 * inset), (j + inset) / (rows - 1 + 2 * inset))
                for i, j in itertools.product(range(columns), range(rows))
            ]
            name = f"{columns} x {rows}{', staggered' * bool(stagger)}, inset {inset}"
            yield name, [(round(x0 + u * (x1 - x0), 2), round(y0 + v * (y1 - y0), 2)) for u, v in points]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("plan", nargs="?", default=str(OFFICE))
    parser.add_argument("--frequency", default="5.2GHz")
    parser.add_argument("--target", type=float, default=-67.0)
    parser.add_argument("--share", type=float, default=0.95)
    parser.add_argument("--no-grids", action="store_true")
    given = parser.parse_args()
    scene = rt.Scene(rt.load_plan(given.plan), given.frequency)
    if len(scene.plan.storeys) != 1:
        parser.error("the plan must have one storey")
    scene.coverage((*scene.plan.bounds[:2], 1.0), cell=2)

    placement, cost = timed(lambda: rt.siting.place(scene, given.target, given.share))
    service, count = placement.services[0], len(placement.transmitters)
    first, half = service.coverage, service.coverage.cell / 2
    bounds = (first.x[0] - half, first.y[0] - half, first.x[-1] + half, first.y[-1] + half)
    same = {"height": first.height, "cell": first.cell, "bounds": bounds}
    rough = {"accuracy_db": SEARCH_ACCURACY_DB, "focus": given.target, "seed": 1}
    _, base = timed(lambda: scene.coverage(placement.candidates, **rough, **same))
    again = scene.coverage(placement.transmitters, accuracy_db=0.3, seed=99, **same)
    print(f"Placed {count}: {placement.share:.1%}; {rt.siting.serve(again).share(given.target):.1%} at 0.3 dB error")
    for name, ours, theirs in zip(("Elapsed", "CPU"), cost, base, strict=True):
        print(f"{name}: {ours:.1f} s, its {len(placement.candidates)} candidates {theirs:.1f} s: {ours / theirs:.2f}")

    @cache
    def covered(point: tuple[float, float]) -> np.ndarray:
        coverage = scene.coverage((*point, placement.transmitters[0].position[2]), **same)
        return coverage.received_power_dbm[0][service.counted] >= given.target

    beaten = False
    for size in () if given.no_grids else range(1, count + 2):
        share, name = max((np.any([*map(covered, some)], axis=0).mean(), name) for name, some in grids(bounds, size))
        print(f"Best grid of {size}: {share:.1%} ({name})", flush=True)
        if share >= given.share:
            beaten = size < count
            break
    return int(beaten or not placement.met or cost[0] > MAX_COST * base[0])


if __name__ == "__main__":
    sys.exit(main())
