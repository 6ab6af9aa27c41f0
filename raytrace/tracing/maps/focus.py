"""Where each of several transmitters matters to service: where it is, or is nearly, the best or the second server."""

from collections.abc import Sequence

import numpy as np

from raytrace.kernels.jit import Array
from raytrace.tracing.maps.effort import first_look
from raytrace.tracing.maps.launcher import Launcher
from raytrace.tracing.transmitter import Transmitter
from raytrace.tracing.workers import in_parallel


class Rivals:
    """The second server in each cell, by a first look at every transmitter: both by power and by path loss."""

    def __init__(self, launcher: Launcher, sources: Array, transmitters: Sequence[Transmitter]) -> None:
        powers = np.array([tx.power_dbm for tx in transmitters])
        self._powers = 10 ** ((powers - powers.max()) / 10)
        best, self._second = np.zeros((2, 2, launcher.grid.rows * launcher.grid.columns))

        def look(index: int) -> Array:
            return first_look(launcher, sources[index], transmitters[index].antenna).gain

        for power, gain in zip(self._powers, in_parallel(look, range(len(sources))), strict=True):
            levels = np.array([gain, gain * power])
            np.maximum(self._second, np.minimum(best, levels), out=self._second)
            np.maximum(best, levels, out=best)

    def gain_to_match(self, index: int) -> Array:
        """What one transmitter needs in each cell to be the second server there."""
        return np.minimum(self._second[0], self._second[1] / self._powers[index])
