"""A coverage map as a CSV table, with one row for each transmitter and cell."""

import os

from raytrace._io.csv_writer import write_csv
from raytrace.tracing.maps.coverage import Coverage, cell_rows

COLUMNS = ("x", "y", "z", "path_loss_db", "received_power_dbm", "rms_delay_spread_ns", "transmitter")


def write(coverage: Coverage, path: str | os.PathLike[str]) -> None:
    """Where nothing arrives the three values are inf, -inf and nan."""
    write_csv(
        path,
        COLUMNS,
        cell_rows(coverage, coverage.path_loss_db, coverage.received_power_dbm, 1e9 * coverage.rms_delay_spread),
    )
