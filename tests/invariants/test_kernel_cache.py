"""Compiled kernels are reused until any of their sources changes, inlined ones too."""

import os
import shutil
import subprocess
import sys

import pytest

from raytrace.kernels import jit

INNER = "from toy.jit import inlined\n@inlined\ndef loss():\n    return {}\n"
OUTER = "from toy.inner import loss\nfrom toy.jit import kernel\n@kernel\ndef link():\n    return loss()\n"
RUN = "from toy.outer import link; print(link(), len(link.stats.cache_hits))"


@pytest.mark.slow
def test_a_change_to_an_inlined_file_renews_the_cache(tmp_path):
    (toy := tmp_path / "toy").mkdir()
    shutil.copy(jit.__file__, toy)
    (toy / "outer.py").write_text(OUTER)

    def result_and_hits(loss):
        (toy / "inner.py").write_text(INNER.format(loss))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, env=environment, text=True).split()

    assert [result_and_hits(loss) for loss in (55.1, 55.1, 75.1)] == [["55.1", "0"], ["55.1", "1"], ["75.1", "0"]]
