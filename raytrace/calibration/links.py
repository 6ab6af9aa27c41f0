"""Tracing the rows of a survey: one search for each place that many rows share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from raytrace.antennas import Antenna, isotropic
from raytrace.calibration.survey import Survey, bands_of
from raytrace.kernels.jit import Array
from raytrace.plan import Plan
from raytrace.tracing import Paths, Scene, Transmitter
from raytrace.tracing.workers import Progress

_POINTS_AT_ONCE = 2000
_LARGE_WORK, _ROUGH_DB = 3000, 1.5
"""With more searches times walls than this, a survey is traced to this accuracy. Its links then come within 0.3
to 0.7 dB, far inside any survey's own scatter, for a ninth of the beams."""


def members(labels: Array) -> list[Array]:
    """The rows of each distinct label, or of each distinct row of labels."""
    inverse = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    return np.split(np.argsort(inverse, kind="stable"), np.cumsum(np.bincount(inverse))[:-1]) if len(labels) else []


def frequencies_of(survey: Survey) -> Array:
    assert survey.frequency is not None
    return survey.frequency


def band_centres(survey: Survey) -> Array:
    """For each row, the median frequency of its band."""
    frequency, centres = frequencies_of(survey), np.empty(len(survey))
    for rows in members(bands_of(frequency)):
        centres[rows] = np.median(frequency[rows])
    return centres


class _Bundle(NamedTuple):
    """Rows with one end and one band in common."""

    rows: Array
    source: tuple[float, float, float]
    ends: Array
    backward: bool


def _bundles(survey: Survey) -> list[_Bundle]:
    bands = bands_of(frequencies_of(survey))
    by_tx, by_rx = (members(np.column_stack([end, bands])) for end in (survey.tx, survey.rx))
    # Links are reciprocal, and cheaper to trace backward if a tag moved among fixed receivers.
    backward = 2 * len(by_rx) < len(by_tx)
    near, far, groups = (survey.rx, survey.tx, by_rx) if backward else (survey.tx, survey.rx, by_tx)
    pieces = (piece for rows in groups for piece in np.array_split(rows, -(-len(rows) // _POINTS_AT_ONCE)))
    return [_Bundle(rows, tuple(near[rows[0]]), far[rows], backward) for rows in pieces]


def search_count(survey: Survey) -> int:
    return len(_bundles(survey))


def traced(
    plan: Plan,
    survey: Survey,
    progress: Progress | None = None,
    antennas: tuple[Antenna, Antenna] | None = None,
    **options: Any,
) -> Iterator[tuple[Array, Array, Paths]]:
    """Some rows, the receiver of each among some paths, and those paths; until all the rows are done.

    `antennas` are the transmitters' and the receiver's. `options` go to `Scene.paths`.
    """
    frequency, done, antennas = frequencies_of(survey), 0, antennas or (isotropic(), isotropic())
    # Searches at one frequency share its tables.
    scene, bundles = (
        Scene(plan, frequency[0]),
        sorted(_bundles(survey), key=lambda each: np.median(frequency[each.rows])),
    )
    options = {"accuracy_db": _ROUGH_DB if len(bundles) * len(plan.walls) > _LARGE_WORK else None} | options
    for rows, source, ends, backward in bundles:
        if (middle := float(np.median(frequency[rows]))) != scene.frequency:
            scene = scene.changed(frequency=middle)
        points, point = np.unique(ends, axis=0, return_inverse=True)
        tx, rx_antenna = antennas[::-1] if backward else antennas
        yield rows, point.ravel(), scene.paths(Transmitter(source, antenna=tx), points, rx_antenna, **options)
        done += len(rows)
        if progress:
            progress(done / len(survey))


def path_gain_db(plan: Plan, survey: Survey, progress: Progress | None = None, **options: Any) -> Array:
    """The local mean for each row, as `Scene.paths` gives it."""
    gain = np.empty(len(survey))
    for rows, receivers, paths in traced(plan, survey, progress, **options):
        gain[rows] = -paths.path_loss_db()[receivers]
    return gain


def obstacles(plan: Plan, survey: Survey) -> Array:
    """(rows, 2): the walls and the floors on each row's straight line."""
    counts = np.zeros((len(survey), 2))
    scene = Scene(plan, frequencies_of(survey)[0])
    for rows, source, ends, _ in _bundles(survey):
        lines = scene.direct_lines(Transmitter(source), ends)
        counts[rows] = np.column_stack([lines.light_walls + lines.heavy_walls, lines.floors])
    return counts
