"""Working room for the kernels that solve paths, and the limits on it."""

import numpy as np

from raytrace.kernels.routes import LEG, STOP, Route
from raytrace.kernels.thinning import Candidates
from raytrace.tracing.medium import Medium

MAX_INTERACTIONS = 200
MAX_IMAGES = 200_000
"""Sequences of floor and ceiling bounces along one route."""
MAX_BATCH_EVENTS = 60_000_000
_MAX_STOPS = 20_000


class WorkLimit(Exception):
    """A search outgrew its budget. The message says which."""


def new_route(medium: Medium) -> Route:
    geometry = medium.building.geometry
    return Route(
        np.empty(MAX_INTERACTIONS + 2, LEG),
        np.empty(min(_MAX_STOPS, (MAX_INTERACTIONS + 2) * (len(geometry.faces) + 1)), STOP),
        np.empty(len(geometry.levels), np.int64),
        np.empty(len(geometry.faces) + len(geometry.rims) + MAX_INTERACTIONS + 2, np.int64),
    )


def new_candidates(room: int) -> Candidates:
    return Candidates(np.empty(room), np.empty(room), np.empty(room))
