"""The COST 231 multi-wall model, with its coefficients for 1800 MHz."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.models.free_space import free_space_db
from raytrace.models.validity import frequencies, warn_outside

__all__ = ["path_loss_db"]

LIGHT_WALL_DB, HEAVY_WALL_DB, FLOOR_DB = 3.4, 6.9, 18.3


def path_loss_db(
    frequency: ArrayLike,
    distance: ArrayLike,
    light_walls: ArrayLike = 0,
    heavy_walls: ArrayLike = 0,
    floors: ArrayLike = 0,
    *,
    light_wall_db: float = LIGHT_WALL_DB,
    heavy_wall_db: float = HEAVY_WALL_DB,
    floor_db: float = FLOOR_DB,
    constant_db: float = 0.0,
) -> np.ndarray:
    """Free space, plus a loss for each wall on the direct line, plus floor_db * n ** ((n + 2) / (n + 1) - 0.46).

    Light walls are partitions such as plasterboard; heavy walls are of concrete or brick.
    """
    if (light_wall_db, heavy_wall_db, floor_db) == (LIGHT_WALL_DB, HEAVY_WALL_DB, FLOOR_DB):
        warn_outside("COST 231's set of losses", "frequencies", frequencies(frequency) / 1e9, 1.7, 2, "GHz")
    light = checks.whole("light_walls", light_walls) * checks.non_negative("light_wall_db", light_wall_db)
    heavy = checks.whole("heavy_walls", heavy_walls) * checks.non_negative("heavy_wall_db", heavy_wall_db)
    n = checks.whole("floors", floors)
    through_floors = checks.non_negative("floor_db", floor_db) * n ** ((n + 2) / (n + 1) - 0.46)
    constant = checks.finite("constant_db", constant_db)
    return free_space_db(frequency, distance) + constant + light + heavy + through_floors
