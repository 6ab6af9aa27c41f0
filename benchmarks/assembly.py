"""Count the vector instructions in the launcher's lane loops, as compiled for this processor."""

import re
from collections import Counter

import numba
from numba import float32, float64, from_dtype, int32
from numba.types import Tuple

from raytrace.kernels import deposit, fans, launch

FAN, WALL, TRACKS, CELL = map(from_dtype, (fans.FAN, fans.WALL, deposit.TRACKS, deposit.CELL))
LOOPS = {
    fans.split_at_wall: (FAN, FAN, WALL, float64, float64),
    launch._fly_all: (FAN, float32, Tuple((float32, float32, float32, float32, int32)), TRACKS),
    deposit._add: (TRACKS, float64, float64, float64, CELL),
}
PACKED = r"\b(?:v?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)ps\b|f(?:add|sub|mul|div|ml[as])\s+v\d+\.4s)"
SCALAR = r"\b(?:v?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)ss\b|f(?:add|sub|mul|div|madd|msub)\s+s\d+)"

if __name__ == "__main__":
    for loop, signature in LOOPS.items():
        compiled = numba.njit(signature, fastmath=True, error_model="numpy")(loop.py_func)
        text = compiled.inspect_asm(signature)
        widths = Counter(re.findall(r"%([xyz]mm)", text))
        print(
            f"{loop.__name__}: {len(re.findall(PACKED, text))} packed, "
            f"{len(re.findall(SCALAR, text))} scalar; {dict(widths)}"
        )
