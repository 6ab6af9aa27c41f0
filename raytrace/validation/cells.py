"""Traced maps as one flat list of indoor cells, and the figures that the tables are compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace import channel
from raytrace.antennas import isotropic
from raytrace.kernels.jit import Array
from raytrace.models import Links
from raytrace.tracing import Coverage, Scene
from raytrace.tracing.model_map import cell_points, joined, under_cover
from raytrace.tracing.workers import Progress

NEAREST = 1.0
"""Metres. The site-general models start here."""
DEEPEST_DB = 140.0
"""A survey reads nothing beyond about this loss, so the tables know nothing of such places."""
FEWEST = 10
"""Cells that make a comparison."""


@dataclass(frozen=True, eq=False)
class Cells:
    """One entry for each pair of a transmitter and a cell."""

    frequency: float
    links: Links
    loss_db: Array
    delay_spread: Array

    def __len__(self) -> int:
        return len(self.loss_db)

    def where(self, keep: Array) -> "Cells":
        old = self.links
        parts = (old.tx, old.rx, old.light_walls, old.heavy_walls, old.floors, old.line_of_sight)
        links = Links(*(part[keep] for part in parts))
        return Cells(self.frequency, links, self.loss_db[keep], self.delay_spread[keep])

    @property
    def loss_at_1m_db(self) -> float:
        """As P.1238's equation (1) has it."""
        return float(20 * np.log10(self.frequency / 1e6) - 28)

    def fit(self, *, pinned: bool = True) -> channel.PathLossFit:
        """The log-distance law, by default pinned at 1 m as equation (1) is."""
        start = self.loss_at_1m_db if pinned else None
        return channel.fit_path_loss(self.links.distance, self.loss_db, intercept_db=start)

    @property
    def coefficient(self) -> float:
        """P.1238's N."""
        return 10 * self.fit().exponent


def survey(
    scene: Scene, tx: Any, height: float | None, cell: float, bounds: Sequence[float] | None = None, **settings: Any
) -> Coverage:
    """A map as a survey takes it, with a vertical antenna. Only sums over many cells are used, so 1 dB is enough."""
    return scene.coverage(tx, height, cell, bounds, antenna=isotropic("V"), **{"accuracy_db": 1.0, **settings})


def share_of(progress: Progress | None, step: int, steps: int) -> Progress:
    """The callback for one of several equal steps."""
    return lambda done: progress((step + done) / steps) if progress else None


def indoor_cells(scene: Scene, maps: Sequence[Coverage]) -> Cells:
    """The cells under a roof (all of them, if none is) that lie over 1 m from their transmitter."""
    lines, losses, spreads = [], [], []
    for coverage in maps:
        points = cell_points(coverage.x, coverage.y, coverage.height)
        inside = under_cover(scene.plan, points[:, 0], points[:, 1], coverage.height)
        inside = inside if inside.any() else ~inside
        lines += [scene.direct_lines(tx, points[inside]) for tx in coverage.transmitters]
        losses += [loss.ravel()[inside] for loss in coverage.path_loss_db]
        spreads += [spread.ravel()[inside] for spread in coverage.rms_delay_spread]
    cells = Cells(scene.frequency, joined(lines), np.concatenate(losses), np.concatenate(spreads))
    return cells.where(cells.links.distance > NEAREST)


def measurable(cells: Cells) -> Cells:
    return cells.where(cells.loss_db < DEEPEST_DB)
