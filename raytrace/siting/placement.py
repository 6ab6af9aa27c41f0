"""The result of placing transmitters."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from raytrace.plan import AccessPoint, Plan
from raytrace.siting.service import Service
from raytrace.tracing import Transmitter


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """Made by `place`. Every figure comes from a fresh trace, which the search did not see."""

    transmitters: tuple[Transmitter, ...]
    """The `kept` ones first, and then the new ones."""
    kept: int
    channels: tuple[Hashable, ...]
    services: Mapping[int, Service]
    """By storey number. Each holds its map as `coverage`."""
    target_dbm: float
    fade_margin_db: float
    wanted_share: float
    candidates: np.ndarray
    """(n, 3): every position that was tried."""
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"Placement({len(self.transmitters)} transmitters, {self.share:.1%} at {self.level_dbm:g} dBm, "
            f"{self.wanted_share:.1%} wanted)"
        )

    @property
    def level_dbm(self) -> float:
        """What a cell needs to count as covered: the target plus the fade margin."""
        return self.target_dbm + self.fade_margin_db

    @property
    def share(self) -> float:
        """Of the served area of all storeys together."""
        levels = np.concatenate([service.best_dbm[service.counted] for service in self.services.values()])
        return float(np.mean(levels >= self.level_dbm))

    @property
    def met(self) -> bool:
        return self.share >= self.wanted_share

    @property
    def plan(self) -> Plan:
        """The plan with these transmitters as its access points, which have no antennas or channels."""
        coverage = next(iter(self.services.values())).coverage
        points = [AccessPoint(tx.name or "", tx.position, tx.power_dbm, coverage.frequency) for tx in self.transmitters]
        return replace(coverage.plan, access_points=tuple(points))
