"""Paths as a CSV table, with one row a path or one row a link."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from raytrace._io.csv_writer import write_csv
from raytrace.errors import InputError
from raytrace.exports.contents import labels, link_arrays
from raytrace.tracing import Paths


def _path_columns(paths: Paths) -> dict[str, Any]:
    with np.errstate(divide="ignore"):
        columns = {"delay_ns": 1e9 * paths.delay, "gain_db": 20 * np.log10(np.abs(paths.gain))}
    columns["phase_deg"] = np.degrees(np.angle(paths.gain))
    for end, angles in (("departure", paths.departure_deg), ("arrival", paths.arrival_deg)):
        columns |= {f"{end}_azimuth_deg": angles[:, 0], f"{end}_elevation_deg": angles[:, 1]}
    # Nine decimals of a nanosecond keep the carrier's phase.
    rounded = {name: values.round(9 if name == "delay_ns" else 6) + 0.0 for name, values in columns.items()}
    interactions = np.where(paths.interactions == "", "LOS", paths.interactions)
    return rounded | {"interactions": interactions, "weight": paths.weight.round(6)}


def _link_columns(paths: Paths) -> dict[str, Any]:
    links = link_arrays(paths)
    columns = {
        "distance": np.linalg.norm(paths.points - paths.transmitter.position, axis=1),
        "path_loss_db": links["path_loss_db"],
        "coherent_path_loss_db": links["coherent_path_loss_db"],
        "received_power_dbm": paths.received_power_dbm(),
        "mean_delay_ns": 1e9 * links["mean_delay"],
        "rms_delay_spread_ns": 1e9 * links["rms_delay_spread"],
        "path_count": links["path_count"],
        "error_db": links["error_db"],
    }
    place = dict(zip("xyz", paths.points.T.round(6), strict=True))
    return place | {name: values.round(3) for name, values in columns.items()}


def write(
    several: Iterable[Paths], path: str | os.PathLike[str], of: str = "paths", receivers: Sequence[str] | None = None
) -> None:
    """Transmitters and receivers without names are numbered from 1."""
    if of not in ("paths", "links"):
        raise InputError(f"{path}: of is {of!r}. Give 'paths' for one row a path, or 'links' for one row a link.")
    columns_of = _path_columns if of == "paths" else _link_columns
    tables = ((paths, columns_of(paths)) for paths in several)
    first = next(tables)

    def rows() -> Iterator[tuple[Any, ...]]:
        for number, (paths, columns) in enumerate(chain([first], tables), 1):
            names = labels(receivers or [None] * len(paths.points))
            link = (f"{paths.scene.frequency:.15g}", paths.transmitter.name or str(number))
            cells = (
                values.tolist() for values in (names[paths.receiver] if of == "paths" else names, *columns.values())
            )
            yield from ((*link, *row) for row in zip(*cells, strict=True))

    write_csv(path, ["frequency", "transmitter", "receiver", *first[1]], rows())
