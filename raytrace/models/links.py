"""What a site-general model needs to know about links."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace.errors import InputError

__all__ = ["Links"]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Links:
    """The ends of some links, as (..., 3), and what the direct line of each passes through, as (...).

    The arguments are broadcast together. `line_of_sight` defaults to meeting no wall and no floor.
    """

    tx: np.ndarray
    rx: np.ndarray
    light_walls: np.ndarray
    heavy_walls: np.ndarray
    floors: np.ndarray
    line_of_sight: np.ndarray
    distance: np.ndarray

    def __init__(
        self,
        tx: ArrayLike,
        rx: ArrayLike,
        light_walls: ArrayLike = 0,
        heavy_walls: ArrayLike = 0,
        floors: ArrayLike = 0,
        line_of_sight: ArrayLike | None = None,
    ) -> None:
        ends = {"tx": checks.finite("tx", tx), "rx": checks.finite("rx", rx)}
        for name, points in ends.items():
            if points.shape[-1:] != (3,):
                raise InputError(f"{name} has shape {points.shape}. Give points as (x, y, z).")
        counts = {"light_walls": light_walls, "heavy_walls": heavy_walls, "floors": floors}
        met = {name: checks.whole(name, count) for name, count in counts.items()}
        shapes = [end.shape[:-1] for end in ends.values()] + [count.shape for count in met.values()]
        shapes.append(np.asarray(line_of_sight).shape)
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise InputError(f"The links' arrays have the shapes {shapes}. Give one value, or one a link.") from None
        met["line_of_sight"] = np.asarray(sum(met.values()) == 0 if line_of_sight is None else line_of_sight, bool)
        met["distance"] = np.linalg.norm(ends["rx"] - ends["tx"], axis=-1)
        for name, array in (ends | met).items():
            object.__setattr__(self, name, np.broadcast_to(array, (*shape, 3) if name in ends else shape))

    def __repr__(self) -> str:
        return f"Links({self.distance.size:,} links, {np.count_nonzero(self.line_of_sight):,} with line of sight)"
