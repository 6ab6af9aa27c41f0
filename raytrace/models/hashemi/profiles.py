"""The discrete-time impulse response (section II-B), alone or correlated along a route (section IV-D)."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models.hashemi.phases import plane_wave_phases, random_increment_phases, route
from raytrace.models.validity import Seed

MAX_GAINS = 50_000_000


@dataclass(frozen=True)
class BinnedChannel:
    """Bins `resolution` seconds wide, each with one path or none. The mean total power is 1.

    The first bin always has a path. Each later one has a path with the chance `occupancy`, times `k` if the bin
    before has one: the discrete Δ-K model. Amplitudes are log-normal about a mean power that falls as
    exp(-delay / decay), and neighbouring bins' log-amplitudes have the correlation `bin_correlation`. Along a route,
    log-amplitudes lose correlation as exp(-distance / amplitude_distance), and paths come and go over `path_distance`.

    The defaults give what the survey reports for two offices: delay spreads of 20 to 30 ns, and correlations of 0.25
    between bins and 0.8 over 2 cm. It gives no figure for `occupancy`, `k`, `sigma_db` or `path_distance`.
    """

    resolution: float = 5e-9
    bins: int = 60
    _: KW_ONLY
    decay: float = 27e-9
    occupancy: float = 0.5
    k: float = 1.0
    sigma_db: float = 4.0
    bin_correlation: float = 0.25
    amplitude_distance: float = 0.09
    path_distance: float = 1.0

    def __post_init__(self) -> None:
        for name in ("resolution", "decay", "amplitude_distance", "path_distance"):
            checks.positive(name, getattr(self, name))
        for name in ("occupancy", "k", "sigma_db"):
            checks.non_negative(name, getattr(self, name))
        object.__setattr__(self, "bins", int(checks.whole("bins", self.bins, 1)))
        if max(self.occupancy, self.k * self.occupancy) > 1:
            raise InputError("occupancy and k * occupancy are chances. Keep both at 1 or less.")
        if not abs(self.bin_correlation) <= 1:
            raise InputError(f"bin_correlation is {self.bin_correlation}. Give a value from -1 to 1.")

    @property
    def delay(self) -> np.ndarray:
        return self.resolution * np.arange(self.bins)

    def draw(self, count: int = 1, *, seed: Seed = 0) -> np.ndarray:
        """Independent responses, as (count, bins) complex gains that are zero in empty bins."""
        rng, count = np.random.default_rng(seed), int(checks.whole("count", count, 1))
        shape = self._shape(count)
        amplitude = self._amplitudes(rng.normal(size=shape), rng.normal(size=shape))
        return amplitude * np.exp(2j * np.pi * rng.random(shape))

    def along(
        self, frequency: float, travelled: ArrayLike, *, phases: str = "plane wave", seed: Seed = 0
    ) -> np.ndarray:
        """Correlated responses at these metres along a straight route, as (places, bins).

        `phases` is "plane wave", with uniform angles of arrival, or "random increment". The sum over the bins is the
        narrowband signal of equation (5).
        """
        rng, travelled = np.random.default_rng(seed), route(travelled)
        shape, steps = self._shape(len(travelled)), np.diff(travelled)
        amplitude = self._amplitudes(
            _correlate(rng.normal(size=shape), np.exp(-steps / self.path_distance)),
            _correlate(rng.normal(size=shape), np.exp(-steps / self.amplitude_distance)),
        )
        if checks.choose("phase model", phases, ("plane wave", "random increment")) == "plane wave":
            phase = plane_wave_phases(frequency, travelled, rng.uniform(0, 360, self.bins), seed=rng)
        else:
            phase = random_increment_phases(frequency, travelled, self.bins, seed=rng)
        # A path that appears in an empty bin starts a new chain of phases.
        phase += np.cumsum(rng.uniform(0, 2 * np.pi, shape) * (amplitude == 0), axis=0)
        return amplitude * np.exp(1j * phase)

    def _shape(self, count: int) -> tuple[int, int]:
        if count * self.bins > MAX_GAINS:
            raise InputError(f"That is {count * self.bins:,} gains; the limit is {MAX_GAINS:,}. Ask for fewer.")
        return count, self.bins

    def _amplitudes(self, presence: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Amplitudes from two standard normal fields, one for which bins have paths and one for how strong they are."""
        chance = scipy.special.ndtr(presence)
        present, share = np.ones(chance.shape, bool), np.ones(self.bins)
        for cell in range(1, self.bins):
            present[:, cell] = chance[:, cell] < self.occupancy * np.where(present[:, cell - 1], self.k, 1)
            share[cell] = self.occupancy * (1 + (self.k - 1) * share[cell - 1])
        power, sigma = np.exp(-self.delay / self.decay), self.sigma_db * math.log(10) / 20
        level = _correlate(level.T, np.full(self.bins - 1, self.bin_correlation)).T
        return present * np.sqrt(power / (power @ share)) * np.exp(sigma * level - sigma**2)


def _correlate(noise: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Turn white rows, in place, into a Markov chain of unit variance with these correlations between neighbours."""
    for row, kept in enumerate(correlation, 1):
        noise[row] = kept * noise[row - 1] + math.sqrt(1 - kept**2) * noise[row]
    return noise
