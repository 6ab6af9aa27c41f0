"""Antennas from pattern files. The readers load only when they are needed."""

import os

from raytrace.antennas.antenna import Antenna


def load(
    path: str | os.PathLike[str],
    polarization: str | float | None = None,
    *,
    select: str | int | None = None,
    gain_dbi: float | None = None,
    clockwise: bool = False,
) -> Antenna:
    """An antenna from an MSI (Planet), Radio Mobile, Ekahau or Atoll file. Its `notes` say what was assumed.

    `select` picks one of several patterns, by its number from 1 or by a part of its name. `polarization` and
    `gain_dbi` (the stated gain) replace the file's. `clockwise` says that the file's azimuths run clockwise from above.
    """
    from raytrace.antennas.io import read_antenna

    return read_antenna(path, polarization, select, gain_dbi, clockwise)


def load_all(
    path: str | os.PathLike[str], polarization: str | float | None = None, *, clockwise: bool = False
) -> dict[str, Antenna]:
    """Every antenna of a pattern file by name, in the file's order."""
    from raytrace.antennas.io import read_antennas

    return read_antennas(path, polarization, clockwise)
