"""Atoll antenna tables: a row an antenna, with its whole pattern in one cell."""

import re
from pathlib import Path

from raytrace._io.table import Table, read_table
from raytrace.antennas.io.record import NUMBER, Points, Record, cuts_from_losses, stated_gain, to_number
from raytrace.errors import InputError

_COLUMNS = {
    "name": ("antenna", "antenna name", "pattern name", "model"),
    "gain": ("antenna gain", "max gain", "peak gain", "gain dbi"),
    "gain dbd": (),
    "pattern": ("diagram", "antenna pattern", "radiation pattern", "co-polar pattern"),
    "tilt": ("pattern electrical tilt", "electrical tilt"),
    "polarization": ("polarisation",),
}


def _planes(cell: str, where: str) -> tuple[Points, Points]:
    """The cell holds the number of cuts, then for each its plane (0 level, 1 upright), angle, count and pairs."""
    values = [to_number(word, where) for word in cell.split()]
    planes: dict[float, Points] = {}
    start = 1
    for _ in range(2):
        plane, _, count = [*values[start : start + 3], 0, 0, 0][:3]
        pairs = values[start + 3 : start + 3 + 2 * int(min(max(count, 0), len(values)))]
        if pairs and len(pairs) == 2 * count:
            planes[plane] = list(zip(pairs[::2], pairs[1::2], strict=True))
        start += 3 + len(pairs)
    if values[:1] != [2] or set(planes) != {0, 1}:
        raise InputError(
            f"{where}: the pattern is not a whole horizontal and vertical cut, as in '2 0 0 360 0 0.0 1 0.1 ...'. "
            "If the cell is cut short, export the table again."
        )
    return planes[0], planes[1]


def _names(table: Table, fallback: str) -> list[str]:
    """Rows often share a name, so the text column that best tells them apart is added to it."""
    names = [name or fallback for name in table.texts("name")]
    texts = [cells for cells in table.other.values() if not all(re.fullmatch(NUMBER, cell[:50]) for cell in cells)]
    longer = [[f"{name} {cell[:60]}".strip() for name, cell in zip(names, cells, strict=True)] for cells in texts]
    return max([names, *longer], key=lambda labels: len(set(labels)))


def read_atoll(path: Path) -> list[Record]:
    table = read_table(path, _COLUMNS, required=("pattern",), units=("dbi", "dbd"))
    heading = "gain" if "gain" in table.columns else "gain dbd"
    if heading not in table.columns:
        raise InputError(f"{path}: the table has no column of gains. Give it one headed 'Gain (dBi)' or 'Gain (dBd)'.")
    columns = map(table.texts, (heading, "pattern", "tilt", "polarization"))
    unit = "dbd" if "dbd" in heading + table.units.get("gain", "") else ""
    records = []
    for line, name, written, pattern, tilt, polarization in zip(
        table.lines, _names(table, path.stem), *columns, strict=True
    ):
        where, notes = f"{path}, line {line}", list(table.notes)
        gain = (
            stated_gain(written if "db" in written.lower() else written + unit, where, "dbi", notes)
            if written
            else None
        )
        horizontal, vertical = cuts_from_losses(*_planes(pattern, where), gain, where, notes)
        downtilt = to_number(tilt, where) if re.fullmatch(NUMBER, tilt[:50]) else 0.0
        records.append(Record(name, horizontal, vertical, gain, False, polarization, downtilt, tuple(notes)))
    return records
