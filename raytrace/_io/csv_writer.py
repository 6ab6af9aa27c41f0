"""The one writer of CSV tables."""

import csv
import os
from collections.abc import Iterable, Sequence
from typing import Any

from raytrace._io.files import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: str | os.PathLike[str], headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Atomically, in UTF-8. Text that a spreadsheet would run as a formula is marked as text."""
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(headings)
        writer.writerows(
            [
                f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
                for cell in row
            ]
            for row in rows
        )
