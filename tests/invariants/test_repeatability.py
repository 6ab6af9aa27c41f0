"""Results depend on the question alone: not on the batch, the process or the number of threads."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from small_plans import FREQUENCY, points_in, two_rooms

import raytrace as rt

pytestmark = pytest.mark.slow

TX = (1.2, 1.1, 2.2)


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (200, {"max_interactions": 4}),
        (200, {"max_interactions": 3, "method": "launch"}),
        (30, {}),
        (8, {"max_interactions": 2, "max_diffractions": 2, "scattering": True}),
        (3, {"max_diffractions": 1}),
    ],
    ids=["image", "launch", "converging", "all mechanisms", "converging with diffraction"],
)
def test_receivers_get_identical_paths_alone_together_and_shuffled(count, options):
    scene, points = rt.Scene(two_rooms(), FREQUENCY), points_in(count, (-1, -1, 0.1), (9, 6, 2.9))
    order = np.random.default_rng(1).permutation(count)
    together, shuffled = (scene.paths(TX, batch, **options) for batch in (points, points[order]))
    for place, index in enumerate(order):
        alone = scene.paths(TX, points[index], **options)
        for paths, receiver in ((together, index), (shuffled, place)):
            np.testing.assert_array_equal(paths.delay[paths.receiver == receiver], alone.delay)
            np.testing.assert_array_equal(paths.gain[paths.receiver == receiver], alone.gain)


DIGESTS = """
import hashlib
import raytrace as rt
from raytrace.tracing.workers import thread_count
from small_plans import points_in, two_rooms

scene, points = rt.Scene(two_rooms(), 2.4e9), points_in(12, (0, 0, 0), (8, 5, 3))
extras = {"max_diffractions": 1, "scattering": True, "seed": 7}
arrays = [
    scene.paths(points[0], points[1:]).gain,
    scene.paths(points[0], points[1:], method="launch", max_interactions=4).gain,
    scene.paths(points[0], points[1:], max_interactions=2, **extras).gain,
    scene.coverage(points[:4], seed=7, cell=1).path_loss_db,
    scene.coverage(points[0], cell=1, **extras).rms_delay_spread,
    scene.coverage(points[:5], cell=0.25, focus="service").path_loss_db,
    scene.coverage(points[0], cell=0.03).rms_delay_spread,
]
print(thread_count(), *(hashlib.sha256(array.tobytes()).hexdigest() for array in arrays))
"""


def test_fresh_processes_with_one_and_two_threads_give_identical_results():
    def run(threads):
        environment = os.environ | {"NUMBA_NUM_THREADS": threads, "PYTHONHASHSEED": threads}
        command = [sys.executable, "-c", DIGESTS]
        return subprocess.check_output(command, env=environment, cwd=Path(__file__).parents[1], text=True).split()

    one, two = run("1"), run("2")
    assert (one[0], two[0]) == ("1", "2")
    assert one[1:] == two[1:]


def test_a_transmitters_map_is_the_same_alone_and_in_company():
    scene, senders = rt.Scene(two_rooms(), FREQUENCY), points_in(5, (0, 0, 2), (8, 5, 2.9))
    together, alone = (scene.coverage(tx, 1.2, 1).path_loss_db for tx in (senders, senders[3]))
    np.testing.assert_array_equal(together[3], alone[0])


def test_another_seed_gives_another_sample_of_the_same_map():
    first, second = (rt.Scene(two_rooms(), FREQUENCY).coverage(TX, cell=1, seed=seed).path_loss_db for seed in (0, 1))
    assert 0 < np.std(first - second) < 1
