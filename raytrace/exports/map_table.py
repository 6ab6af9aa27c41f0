"""A coverage map as a CSV table, with one row for each transmitter and cell."""

import csv
import os
from typing import TYPE_CHECKING

from raytrace._io.files import atomic_path

if TYPE_CHECKING:
    from raytrace.tracing import Coverage

COLUMNS = ("x", "y", "z", "path_loss_db", "received_power_dbm", "rms_delay_spread_ns", "transmitter")


def inert(text: str) -> str:
    """Users' text for a cell, marked so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write(coverage: "Coverage", path: str | os.PathLike[str]) -> None:
    """Where nothing arrives the three values are inf, -inf and nan."""
    xs, z = [round(x, 6) for x in coverage.x.tolist()], round(coverage.height, 6)
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for index, transmitter in enumerate(coverage.transmitters):
            name = inert(transmitter.name or str(index + 1))
            loss = coverage.path_loss_db[index]
            values = (loss, transmitter.power_dbm - loss, 1e9 * coverage.rms_delay_spread[index])
            for row, y in enumerate(coverage.y.tolist()):
                cells = zip(xs, *(grid[row].astype(float).round(3).tolist() for grid in values), strict=True)
                writer.writerows((x, round(y, 6), z, *numbers, name) for x, *numbers in cells)
