"""A file's coordinates become metres east and north of the south-west corner of its plan."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.errors import InputError

MAX_SPAN = 20_000.0
_METRES_PER_DEGREE = 111_320.0

Projection = Callable[[np.ndarray], np.ndarray]


def local_metres(path: Path, points: np.ndarray, crs: Any, unit: float | None) -> tuple[Projection, str]:
    """The projection for a file that holds `points`, and a sentence on it."""
    span = np.ptp(points, axis=0)
    if unit is not None:
        if span.max() * unit < 0.5:
            raise InputError(
                f"{path}: at {unit:g} m a unit the plan is {span.max() * unit:.2g} m wide. "
                "If it is in longitude and latitude, leave --unit out."
            )
        return lambda xy: xy * unit, f"Coordinates are planar, at {unit:g} m a unit, as given."

    import pyproj

    to_degrees, source = _to_degrees(path, crs)
    longitude, latitude = to_degrees(points).T
    reach = math.inf
    if np.abs(longitude).max() <= 360 and np.abs(latitude).max() <= 90:
        east = (longitude - longitude[0] + 180) % 360 - 180
        reach = _METRES_PER_DEGREE * max(np.ptp(east) * math.cos(math.radians(latitude[0])), np.ptp(latitude))
    if reach > MAX_SPAN:
        raise InputError(
            f"{path}: the coordinates span {span[0]:.6g} x {span[1]:.6g}, so they are not the {source} of a site "
            f"under {MAX_SPAN / 1000:g} km across. If they are planar, give --unit m (or mm, cm, ft, in). If they are "
            "in a map projection such as Web Mercator, export them in EPSG:4326 or with a 'crs' member."
        )
    # A transverse Mercator through the site is true to scale there, as Web Mercator is not.
    local = pyproj.Proj(proj="tmerc", lon_0=longitude[0], lat_0=latitude[0], ellps="WGS84")
    corner = np.column_stack(local(longitude, latitude)).min(axis=0)
    origin = local(corner[0], corner[1], inverse=True)
    note = (
        f"Coordinates were {source}, and are now metres east and north of "
        f"latitude {origin[1]:.7f}, longitude {origin[0]:.7f}."
    )
    return lambda xy: np.column_stack(local(*to_degrees(xy).T)) - corner, note


def _to_degrees(path: Path, crs: Any) -> tuple[Projection, str]:
    """Only a code is taken from `crs`: a link or a PROJ string could name other files."""
    import pyproj

    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}" if isinstance(properties, dict) else crs)
    code = re.search(r"(?i)EPSG\b.*?(\d{4,6})$", name)
    if not code or code[1] == "4326":
        return lambda xy: xy, "longitude and latitude"
    try:
        transformer = pyproj.Transformer.from_crs(int(code[1]), 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path}: the system {name!r:.60} is unknown. Export the file in EPSG:4326.") from None
    return lambda xy: np.column_stack(transformer.transform(*xy.T)), f"EPSG:{code[1]} positions"
