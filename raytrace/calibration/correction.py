"""The spatial correction: kriging of what the fitted plan leaves unexplained.

Two links err alike if they share a transmitter and end near each other, leave an antenna in one direction, end in one
place, and so on. Each such reason is a term of the covariance, and the survey decides how much each term matters.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from raytrace.calibration.survey import Survey
from raytrace.kernels.jit import Array

_HEIGHT_COUNTS = 3.0
"""A metre up counts as this many along the floor, so that storeys stay apart."""
# Each term is a product of factors exp(−distance / reach), with the distance taken in one trait of the links.
_SITE = {"tx": 2.0}
TERMS: tuple[dict[str, float], ...] = (
    {"name": 0.01},
    {"name": 0.01, "rx": 4.0},
    _SITE | {"rx": 1.0},
    _SITE | {"rx": 10.0},
    _SITE | {"rx": 6.0, "level": 12.0},
    _SITE | {"bearing": 1.0},
    _SITE | {"bearing": 0.25, "range": 2.0},
    _SITE | {"range": 2.0},
    {"tx": 8.0, "rx": 4.0},
    {"rx": 0.5},
    {"rx": 4.0},
    {"rx": 20.0, "level": 30.0},
    {"rx": 10.0, "bearing": 1.5},
    {"rx": 1.0, "bearing": 1.5},
    {"range": 2.0, "walls": 2.0},
    {"slope": 1.0},
    {"level": 40.0},
)
# Straight-line trends, which carry beyond the surveyed area where the terms above fade: each trait's usual spread.
TRENDS = {"range": 0.4, "walls": 0.6, "level": 8.0, "slope": 0.2}
_COUNT = len(TERMS) + len(TRENDS)
_NOISE_SHARE, _BELIEF_SPREAD = 0.4, 1.5
_CLIP = 3.0
"""Standard deviations beyond which a residual is cut back, so that a wild reading does not spread."""
_SAMPLE_ROWS, _SAMPLES = 400, 2
_TILE_ROWS, _TILE_SUPPORT, _BLOCK = 1000, 2000, 64


class Traits(NamedTuple):
    """What links are compared by, each as (links, dimensions)."""

    name: Array
    tx: Array
    rx: Array
    bearing: Array
    slope: Array
    range: Array
    walls: Array
    level: Array

    def take(self, rows: Array | slice) -> "Traits":
        return Traits(*(trait[rows] for trait in self))


def traits_of(survey: Survey, names: list[str], level_dbm: Array, obstacles: Array) -> Traits:
    """`names` are the transmitters of the fit. Any other is unlike them all."""
    numbers, stretch = {name: number for number, name in enumerate(names)}, np.array([1, 1, _HEIGHT_COUNTS])
    line = survey.rx - survey.tx
    distance = np.maximum(np.linalg.norm(line, axis=1, keepdims=True), 0.1)
    return Traits(
        np.array([numbers.get(name, -1.0) for name in survey.tx_id.tolist()], float)[:, None],
        survey.tx * stretch,
        survey.rx * stretch,
        line / distance,
        (line[:, 2:] / distance) ** 2,
        np.log(distance + 0.5),
        np.sqrt(obstacles) * [1, 2],
        level_dbm[:, None],
    )


def _terms(first: Traits, second: Traits) -> Array:
    """(terms, first, second)."""
    apart = {name: cdist(a, b).astype(np.float32) for name, a, b in zip(Traits._fields, first, second, strict=True)}
    terms = np.empty((_COUNT, len(first.rx), len(second.rx)), np.float32)
    for out, term in zip(terms, TERMS, strict=False):
        # The limit keeps subnormal numbers, which are slow, out of the factorisation.
        exponent = reduce(np.add, (apart[name] * (-1 / reach) for name, reach in term.items()))
        np.exp(np.maximum(exponent, -25, out=exponent), out=out)
    for out, (name, spread) in zip(terms[len(TERMS) :], TRENDS.items(), strict=True):
        out[...] = getattr(first, name) @ getattr(second, name).T / spread**2
    return terms


def _clusters(places: Array, rows: Array, size: int) -> list[Array]:
    """The rows, halved along their longest side until each part has `size` at most."""
    if len(rows) <= size:
        return [rows]
    order = rows[np.argsort(places[rows, np.ptp(places[rows], axis=0).argmax()], kind="stable")]
    return [part for half in np.array_split(order, 2) for part in _clusters(places, half, size)]


def _samples(traits: Traits) -> list[Array]:
    """Rows to learn the variances from: all of a small survey, or else some areas and some transmitters."""
    rows = np.arange(len(traits.rx))
    if len(rows) <= 1.5 * _SAMPLE_ROWS:
        return [rows]
    chosen = []
    for places in (traits.rx, np.hstack([1e3 * traits.tx, traits.rx])):
        parts = _clusters(places, rows, _SAMPLE_ROWS)
        chosen += [parts[(2 * n + 1) * len(parts) // (2 * _SAMPLES)] for n in range(_SAMPLES)]
    return chosen


def _variances(traits: Traits, residuals: Array) -> Array:
    """Of each term and then of the noise: the most probable, with a prior that shares the variance evenly."""
    samples = [(residuals[rows], _terms(*[traits.take(rows)] * 2).reshape(_COUNT, -1)) for rows in _samples(traits)]
    shares = np.r_[np.full(_COUNT, (1 - _NOISE_SHARE) / _COUNT), _NOISE_SHARE]
    centre = np.log(shares * max(float(np.mean(residuals**2)), 1e-6))

    def cost(logs: Array) -> tuple[float, Array]:
        variances, total = np.exp(logs), ((logs - centre) ** 2).sum() / (2 * _BELIEF_SPREAD**2)
        slopes = (logs - centre) / _BELIEF_SPREAD**2
        for values, terms in samples:
            covariance = (variances[:-1].astype(np.float32) @ terms).reshape(len(values), -1).astype(float)
            covariance.flat[:: len(values) + 1] += _noise(variances)
            factor = linalg.cholesky(covariance, lower=True, check_finite=False)
            inverse = linalg.lapack.dpotri(factor, lower=True)[0]
            inverse = inverse + np.tril(inverse, -1).T
            weights = inverse @ values
            total += weights @ values / 2 + np.log(factor.diagonal()).sum()
            misfit = inverse - np.outer(weights, weights)
            slopes = slopes + variances * np.r_[terms @ misfit.ravel().astype(np.float32), misfit.trace()] / 2
        return total, slopes

    bounds, options = optimize.Bounds(centre - 8, centre + 6), {"maxiter": 15, "ftol": 1e-4}
    return np.exp(optimize.minimize(cost, centre, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def _noise(variances: Array) -> float:
    """Never so little that rounding in the terms could matter."""
    return float(variances[-1] + 1e-3 * variances[:-1].sum())


class Correction:
    """A large survey is cut into tiles, each solved with the readings in and around it when it is first needed."""

    def __init__(self, traits: Traits, residuals: Array) -> None:
        # Repeats of one link would only teach the fit that a reading predicts itself.
        keys = np.hstack([traits.name, traits.tx, traits.rx])
        _, first, link = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        limit = _CLIP * 1.4826 * np.median(np.abs(residuals))
        self.centres = {name: getattr(traits, name).mean(axis=0) for name in TRENDS}
        self.traits, link = self._centred(traits.take(first)), link.ravel()
        self.residuals = np.bincount(link, np.clip(residuals, -limit, limit)) / np.bincount(link)
        self.variances = _variances(self.traits, self.residuals)
        rows = np.arange(len(first))
        self.tiles = [rows] if len(rows) <= _TILE_SUPPORT else _clusters(self.traits.rx, rows, _TILE_ROWS)
        self.tile_of = np.empty(len(rows), int)
        for number, tile in enumerate(self.tiles):
            self.tile_of[tile] = number
        self._solved: dict[int, tuple[Traits, Array]] = {}

    def _centred(self, traits: Traits) -> Traits:
        return traits._replace(**{name: getattr(traits, name) - centre for name, centre in self.centres.items()})

    def _covariance(self, first: Traits, second: Traits) -> Array:
        return np.tensordot(self.variances[:-1].astype(np.float32), _terms(first, second), 1)

    def _solution(self, tile: int) -> tuple[Traits, Array]:
        if tile not in self._solved:
            away = KDTree(self.traits.rx[self.tiles[tile]]).query(self.traits.rx)[0]
            away[self.tiles[tile]] = -1
            rows = np.argsort(away, kind="stable")[:_TILE_SUPPORT]
            near, lower = self.traits.take(rows), np.zeros((len(rows), len(rows)))
            for start in range(0, len(rows), _BLOCK):
                block, before = slice(start, start + _BLOCK), slice(start + _BLOCK)
                lower[block, before] = self._covariance(near.take(block), near.take(before))
            lower.flat[:: len(rows) + 1] += _noise(self.variances)
            factor = linalg.cho_factor(lower, lower=True, overwrite_a=True, check_finite=False)
            self._solved[tile] = near, linalg.cho_solve(factor, self.residuals[rows])
        return self._solved[tile]

    def __call__(self, traits: Traits) -> Array:
        """In dB, to add to each link."""
        traits = self._centred(traits)
        tiles, correction = self.tile_of[KDTree(self.traits.rx).query(traits.rx)[1]], np.empty(len(traits.rx))
        for tile in np.unique(tiles).tolist():
            (near, weights), rows = self._solution(tile), np.flatnonzero(tiles == tile)
            for block in np.array_split(rows, -(-len(rows) // _BLOCK)):
                correction[block] = self._covariance(traits.take(block), near) @ weights
        return correction
