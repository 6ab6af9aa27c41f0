"""Amplitude distributions (section IV-B), each given by its shape and its mean power, and their ranked fits."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from typing import ClassVar, Self, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.channel import rice
from raytrace.errors import InputError
from raytrace.models.lecture_notes import fading_gains
from raytrace.models.validity import Seed

Size = int | tuple[int, ...]
_NEPERS = math.log(10) / 10  # in one dB of power
_CLASSES = 1024  # of level, into which a sample is sorted for fitting


@dataclass(frozen=True)
class AmplitudeLaw(ABC):
    """A law of the envelope r. Subclasses describe x = r ** 2 / mean_power, which has a mean of 1."""

    _SHAPES: ClassVar[tuple[float, float]]  # the least and greatest shape

    def __post_init__(self) -> None:
        for field in fields(self):
            value = checks.finite(field.name, getattr(self, field.name))
            if field.name == "mean_power":
                checks.positive(field.name, value)
            else:
                low, high = self._SHAPES
                checks.require(field.name, value, (value >= low) & (value <= high), f"{low:g} to {high:g}")

    def pdf(self, envelope: ArrayLike) -> np.ndarray:
        envelope = checks.finite("envelope", envelope)
        return np.where(envelope < 0, 0, np.exp(self._log_pdf(np.maximum(envelope, 1e-100 * self._rms))))[()]

    def cdf(self, envelope: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return self._share_below((np.maximum(checks.finite("envelope", envelope), 0) / self._rms) ** 2)

    def sample(self, size: Size, *, seed: Seed = 0) -> np.ndarray:
        return self._rms * np.sqrt(self._draw(np.random.default_rng(seed), size))

    @classmethod
    def fit(cls, envelope: ArrayLike) -> Self:
        """The maximum-likelihood law for these envelopes: linear amplitudes, or complex gains."""
        envelope = _envelopes(envelope)
        mean_power = float(np.mean(envelope**2))
        if len(fields(cls)) == 1:
            return cls(mean_power)  # type: ignore[call-arg]
        values, weights = _classes(envelope / math.sqrt(mean_power))
        low, high = cls._SHAPES

        def law(point: np.ndarray, scale: float = 1.0) -> AmplitudeLaw:
            shape = min(max(math.exp(point[0]), low), high)
            return cls(shape, scale * math.exp(point[1]))  # type: ignore[call-arg]

        def cost(point: np.ndarray) -> float:
            return min(float(-weights @ law(point)._log_pdf(values)), 1e300)

        shapes = np.linspace(math.log(max(low, 1e-4)), math.log(high), 25)
        start = np.array(min(((shape, 0.0) for shape in shapes), key=lambda point: cost(np.array(point))))
        inward = -0.3 if start[0] > shapes[12] else 0.3
        best = scipy.optimize.minimize(
            cost,
            start,
            method="Nelder-Mead",
            bounds=[(shapes[0] - 1, shapes[-1] + 1), (-50, 50)],
            options={
                "initial_simplex": start + np.array([(0, 0), (inward, 0), (0, 0.1)]),
                "xatol": 1e-5,
                "fatol": 1e-9,
            },
        )
        return cast(Self, law(best.x, mean_power))

    @property
    def _rms(self) -> float:
        return math.sqrt(astuple(self)[-1])

    def _log_pdf(self, envelope: np.ndarray) -> np.ndarray:
        relative = envelope / self._rms
        with np.errstate(over="ignore"):
            return self._log_density(relative**2) + np.log(2 * relative / self._rms)

    @abstractmethod
    def _log_density(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _share_below(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray: ...


@dataclass(frozen=True)
class Rayleigh(AmplitudeLaw):
    """Equation (9): many paths, none dominant."""

    mean_power: float = 1.0

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return -x

    def _share_below(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-x)

    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return rng.exponential(size=size)


@dataclass(frozen=True)
class Rice(AmplitudeLaw):
    """Equation (13): a steady path with `k_factor` times the power of the rest."""

    k_factor: float
    mean_power: float = 1.0
    _SHAPES = (0, 1e6)

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return rice.log_density(x, self.k_factor)

    def _share_below(self, x: np.ndarray) -> np.ndarray:
        return rice.cdf(x, self.k_factor)

    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return np.abs(fading_gains(size, self.k_factor, seed=rng)) ** 2


@dataclass(frozen=True)
class Nakagami(AmplitudeLaw):
    """Equation (14). Rayleigh at m = 1."""

    m: float
    mean_power: float = 1.0
    _SHAPES = (0.5, 1e6)

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return self.m * math.log(self.m) - math.lgamma(self.m) + (self.m - 1) * np.log(x) - self.m * x

    def _share_below(self, x: np.ndarray) -> np.ndarray:
        return scipy.special.gammainc(self.m, self.m * x)

    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return rng.gamma(self.m, 1 / self.m, size)


@dataclass(frozen=True)
class Weibull(AmplitudeLaw):
    """Equation (15). Rayleigh at a shape of 2, which the survey misprints as 1/2."""

    shape: float
    mean_power: float = 1.0
    _SHAPES = (0.1, 2000)

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        exponent = self.shape / 2 * np.log(x * math.gamma(1 + 2 / self.shape))
        return np.log(self.shape / (2 * x)) + exponent - np.exp(exponent)

    def _share_below(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-((x * math.gamma(1 + 2 / self.shape)) ** (self.shape / 2)))

    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return rng.weibull(self.shape / 2, size) / math.gamma(1 + 2 / self.shape)


@dataclass(frozen=True)
class LogNormal(AmplitudeLaw):
    """Equation (16): the level in dB is normal."""

    sigma_db: float
    mean_power: float = 1.0
    _SHAPES = (0.005, 40)

    def _score(self, x: np.ndarray) -> np.ndarray:
        return np.log(x) / (self.sigma_db * _NEPERS) + self.sigma_db * _NEPERS / 2

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return -(self._score(x) ** 2) / 2 - np.log(x * self.sigma_db * _NEPERS * math.sqrt(2 * math.pi))

    def _share_below(self, x: np.ndarray) -> np.ndarray:
        return scipy.special.ndtr(self._score(x))

    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return _shadowing(self.sigma_db, rng.standard_normal(size))


@dataclass(frozen=True)
class Suzuki(AmplitudeLaw):
    """Equation (17): Rayleigh fading whose local mean is log-normal with `sigma_db`."""

    sigma_db: float
    mean_power: float = 1.0
    _SHAPES = (0, 30)

    def _mixture(self) -> tuple[np.ndarray, np.ndarray]:
        """Local mean powers and their weights. The trapezoid rule converges fast once the steps are under 2 dB."""
        score = np.linspace(-7, 7, max(29, math.ceil(7 * self.sigma_db)))
        weight = np.exp(-(score**2) / 2)
        return _shadowing(self.sigma_db, score), weight / weight.sum()

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        means, weights = self._mixture()
        # The strongest local mean decays slowest; factoring it out keeps the far tail from underflowing.
        terms = (w / mean * np.exp(x * (1 / means[-1] - 1 / mean)) for mean, w in zip(means, weights, strict=True))
        return np.log(sum(terms)) - x / means[-1]

    def _share_below(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(sum(-w * np.expm1(-x / mean) for mean, w in zip(*self._mixture(), strict=True)), 1)

    def _draw(self, rng: np.random.Generator, size: Size) -> np.ndarray:
        return _shadowing(self.sigma_db, rng.standard_normal(size)) * rng.exponential(size=size)


@dataclass(frozen=True)
class AmplitudeFit:
    """A fitted law. `bic` is the Bayesian information criterion; `ks_distance` the greatest gap between the CDFs."""

    law: AmplitudeLaw
    log_likelihood: float
    bic: float
    ks_distance: float


def rank_amplitude_laws(envelope: ArrayLike) -> list[AmplitudeFit]:
    """Fit all six laws to linear amplitudes or complex gains, best first.

    The order is by BIC, so a law that contains Rayleigh must earn its second parameter. It takes the samples to be
    independent: space them half a wavelength or more apart.
    """
    envelope = np.sort(_envelopes(envelope))
    count, fits = len(envelope), []
    for kind in (Rayleigh, Rice, Nakagami, Weibull, LogNormal, Suzuki):
        law = kind.fit(envelope)
        likelihood = float(law._log_pdf(envelope).sum())
        distance = float(np.abs(law.cdf(envelope) - (np.arange(count) + 0.5) / count).max()) + 0.5 / count
        fits.append(AmplitudeFit(law, likelihood, len(fields(law)) * math.log(count) - 2 * likelihood, distance))
    return sorted(fits, key=lambda fit: fit.bic)


def _shadowing(sigma_db: float, score: np.ndarray) -> np.ndarray:
    """Log-normal power of mean 1 at these standard normal scores."""
    return np.exp(sigma_db * _NEPERS * (score - sigma_db * _NEPERS / 2))


def _envelopes(envelope: ArrayLike) -> np.ndarray:
    values = checks.finite("envelope", np.abs(np.asarray(envelope)) if np.iscomplexobj(envelope) else envelope).ravel()
    checks.require("envelope", values, values > 0, "linear amplitudes above zero, not dB, and leave out empty bins")
    if len(values) < 5 or np.ptp(values) <= 1e-9 * values.max():
        raise InputError("There is too little to fit. Give five or more amplitudes that are not all equal.")
    return values


def _classes(envelope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the share of each narrow class of level, so that a fit's cost does not grow with the sample."""
    level = np.log(envelope)
    by_rank = np.quantile(level, np.linspace(0, 1, _CLASSES // 2))
    cell = np.searchsorted(np.union1d(by_rank, np.linspace(level.min(), level.max(), _CLASSES // 2)), level)
    counts = np.bincount(cell)
    return np.bincount(cell, envelope)[counts > 0] / counts[counts > 0], counts[counts > 0] / len(envelope)
