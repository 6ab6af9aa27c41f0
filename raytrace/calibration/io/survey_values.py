"""The readings and frequencies of a survey table, as loggers and people write them."""

import re
from dataclasses import replace

import numpy as np

from raytrace._io.table import Table
from raytrace.errors import InputError
from raytrace.units import hertz

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_SILENCE = re.compile(
    r"[<>≤≥].*|[-+−]?(inf(inity)?|∞)|x|n\.?d\.?|(no|not|below|out of)\b.*"
    r"|lost|missing|timeout|undetected|#DIV/0!|-{3,}",
    re.IGNORECASE,
)
_STRONGEST_DBM, _WEAKEST_DBM, _MAX_LOSS_DB = 40.0, -200.0, 250.0


def _numbers(table: Table, name: str, cells: list[str]) -> np.ndarray:
    return np.array(replace(table, columns={name: cells}).numbers(name))


def readings(table: Table, name: str, notes: list[str]) -> np.ndarray:
    """A column in dBm, with NaN for no reading. Path loss and gain become the level from 0 dBm."""
    if (unit := table.units.get(name, "db")) not in ("db", "dbm"):
        raise InputError(f"{table.source}: the column {name} is in {unit!r}. Convert it to dBm, or path loss in dB.")
    cells = ["" if _SILENCE.fullmatch(cell) else re.sub(r"(?i)(?<=\d)\s*dbm?$", "", cell) for cell in table.texts(name)]
    values = _numbers(table, name, cells)
    is_loss = name == "path_loss_db"
    if is_loss and (values < 0).any() and not (values[np.abs(values) < _MAX_LOSS_DB] > 0).any():
        notes.append("The path losses are all negative, and were read as path gains.")
        values = -values
    levels = -values if is_loss else values

    # Loggers write 0, 100, 127, -999 and the like where they heard nothing.
    ordinary = (levels > (-_MAX_LOSS_DB if is_loss else _WEAKEST_DBM)) & (levels < 0)
    positive = (levels > 0) & (levels < 100)
    if np.count_nonzero(positive) > np.count_nonzero(ordinary) and np.median(levels[positive]) > _STRONGEST_DBM:
        raise table.error(
            int(np.argmax(positive)),
            f"{name} is {values[positive][0]:g}, and most rows are as high. If these are path losses, name the column "
            "path_loss_db; if they are dBm, give them their minus sign; percentages cannot be used.",
        )
    near_zero = (np.abs(levels[levels != 0]) < 10).any()
    coded = np.isfinite(levels) & ~ordinary & ~((levels > 0) & (levels <= _STRONGEST_DBM) | (levels == 0) & near_zero)
    if coded.any():
        codes = ", ".join(f"{code:g}" for code in np.unique(values[coded])[:5])
        notes.append(f"Values that no receiver gives ({codes}) were taken to mean no reading.")
    return np.where(coded, np.nan, levels)


def frequencies(table: Table, notes: list[str]) -> np.ndarray | None:
    """In hertz. A unit may stand in the header or in each cell; with neither, the size of the number shows it."""
    stated = table.units.get("frequency")
    if stated is not None and stated not in HERTZ:
        raise InputError(f"{table.source}: the column frequency is in {stated!r}. Use Hz, kHz, MHz or GHz.")
    pieces = [re.split(r"(?i)\s*([kmg]?hz)$", cell) for cell in table.texts("frequency")]
    values = _numbers(table, "frequency", [piece[0] for piece in pieces])
    blank = np.isnan(values)
    if blank.all():
        return None
    units = [piece[1].lower() if len(piece) > 1 else stated for piece in pieces]
    for row in np.flatnonzero(~blank).tolist():
        if (unit := units[row]) is None:
            unit = "GHz" if values[row] < 300 else "MHz" if values[row] < 3e5 else "kHz" if values[row] < 1e8 else "Hz"
            if unit != "Hz" and (note := f"Frequencies with no unit were read as {unit}.") not in notes:
                notes.append(note)
        try:
            values[row] = hertz(values[row] * HERTZ[unit.lower()])
        except InputError as error:
            raise table.error(row, str(error)) from None
    if blank.any():
        usual = np.median(values[~blank])
        if np.ptp(values[~blank]) > 0.1 * usual:
            raise table.error(
                int(np.argmax(blank)), "frequency is blank, and the survey has several bands. Fill it in."
            )
        notes.append(f"Rows with no frequency ({np.count_nonzero(blank):,}) were given that of the others.")
        values[blank] = usual
    return values
