"""What moves: people, and a terminal on a route."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace import _checks as checks
from raytrace._checks import real_number
from raytrace.errors import InputError
from raytrace.people.held import GRIPS

FASTEST = 100.0
"""Metres a second."""


@dataclass(frozen=True, repr=False)
class _Mover:
    route: Any
    speed: float = 1.0
    _: KW_ONLY
    start: float = 0.0
    """The time of setting off from the first point. It may be negative."""
    repeat: bool = False
    """At the route's end, go round again if it is closed, and otherwise turn back."""

    def _check(self, form: str, remedy: str) -> None:
        name, width = type(self).__name__, form.count(",") + 1
        try:
            points = np.atleast_2d(np.array(getattr(self.route, "coords", self.route), float))
        except (TypeError, ValueError):
            points = np.zeros((0, 0))
        if points.ndim != 2 or points.shape[1] != width or not len(points) or not np.isfinite(points).all():
            raise InputError(f"A {name}'s route is {self.route!r:.60}. Give finite points {form} in metres{remedy}.")
        object.__setattr__(self, "route", tuple(map(tuple, points.tolist())))
        object.__setattr__(self, "speed", real_number(self.speed, f"A {name}'s speed", "metres a second", 0, FASTEST))
        object.__setattr__(self, "start", real_number(self.start, f"A {name}'s start", "seconds"))

    @cached_property
    def _course(self) -> tuple[np.ndarray, np.ndarray]:
        """The points of one lap, without repeats, and the distance to each."""
        points = np.array(self.route)
        if self.repeat and self.route[0] != self.route[-1]:
            points = np.concatenate([points, points[-2::-1]])
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        return points[np.append(True, steps > 0)], np.append(0.0, np.cumsum(steps[steps > 0]))

    @property
    def moves(self) -> bool:
        return self.speed > 0 and len(self._course[0]) > 1

    @property
    def arrival(self) -> float:
        """The time at which the route's last point is first reached."""
        length = np.linalg.norm(np.diff(self.route, axis=0), axis=1).sum()
        return self.start + float(length) / self.speed if self.moves else 0.0

    def _distance(self, time: np.ndarray) -> np.ndarray:
        distance = self.speed * np.maximum(time - self.start, 0.0)
        return distance % self._course[1][-1] if self.repeat and self.moves else distance

    def position(self, time: ArrayLike) -> np.ndarray:
        """The place at each time, with the coordinates along a last axis."""
        (points, distances), distance = self._course, self._distance(checks.finite("time", time))
        return np.stack([np.interp(distance, distances, column) for column in points.T], axis=-1)

    def _describe(self) -> str:
        first = f"({', '.join(f'{value:.4g}' for value in self.route[0])})"
        return f"from {first}, {len(self.route)} points at {self.speed:g} m/s" if self.moves else f"at {first}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Person(_Mover):
    """An upright cylinder of tissue that walks a route of (x, y) points, or stands at one.

    It waits at the first point until `start`, and stays at the last unless it `repeat`s.
    """

    radius: float = 0.15
    height: float = 1.75
    floor: float | None = None
    """The height of the feet. By default, that of the floor of the receiver's storey."""
    material: str = "skin"

    def __post_init__(self) -> None:
        self._check("(x, y)", "; the height of the feet is `floor`")
        object.__setattr__(self, "radius", real_number(self.radius, "A Person's radius", "metres", 0.02, 1))
        object.__setattr__(self, "height", real_number(self.height, "A Person's height", "metres", 0.1, 1000))
        if self.floor is not None:
            object.__setattr__(self, "floor", real_number(self.floor, "A Person's floor", "metres"))

    def __repr__(self) -> str:
        return f"Person({self._describe()})"


@dataclass(frozen=True, repr=False, kw_only=True)
class Terminal(_Mover):
    """A receiver on a route of (x, y, z) points, which it follows as a Person does."""

    held: str | None = None
    """With "waist" or "head", it has its user's body beside it, and its antenna turns as the user does."""

    def __post_init__(self) -> None:
        self._check("(x, y, z)", "")
        if self.held is not None:
            object.__setattr__(self, "held", checks.choose("place to hold a terminal", self.held, GRIPS))

    def __repr__(self) -> str:
        return f"Terminal({self._describe()}{f', held at the {self.held}' if self.held else ''})"

    def heading_deg(self, time: ArrayLike) -> np.ndarray:
        """The azimuth of travel at each time. It is 0 for a route of one point."""
        (points, distances), distance = self._course, self._distance(checks.finite("time", time))
        steps = np.diff(points, axis=0) if len(points) > 1 else np.zeros((1, 3))
        step = steps[np.minimum(np.searchsorted(distances, distance, "right") - 1, len(steps) - 1)]
        return np.degrees(np.arctan2(step[..., 1], step[..., 0]))
