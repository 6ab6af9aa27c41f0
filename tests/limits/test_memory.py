"""A request that cannot fit in memory is refused, with its size and the remedy."""

import subprocess
import sys

import numpy as np
import pytest

import raytrace as rt

UNDER_A_CAP = """
import resource, numpy as np
from raytrace.channel import taps
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
taps.frequency_response([0], [1e-8], [1.0], 3000, np.linspace(2e9, 3e9, 100_000))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_a_response_beyond_a_cap_on_the_process():
    last = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True).stderr.splitlines()[-1]
    assert "InputError: The result needs 4.5 GiB" in last
    assert "fewer frequencies" in last


def test_maps_and_matrices_beyond_the_machine(monkeypatch):
    monkeypatch.setattr("raytrace._memory._installed_bytes", lambda: 1e8)
    scene, row = rt.Scene(rt.Plan(), 2.4e9), rt.antennas.linear_array(32, frequency=2.4e9)
    with pytest.raises(rt.InputError, match=r"The map needs .* GiB.*larger cell"):
        scene.coverage((0, 0, 2), 1, 0.1, (0, 0, 100, 100))
    with pytest.raises(rt.InputError, match=r"The matrix needs 0.31 GiB"):
        scene.paths((0, 0, 2), (5, 0, 2)).mimo(row, row, np.linspace(2e9, 3e9, 10_000))
