"""Antenna pattern files, told apart by their content, since one suffix serves several formats."""

import os
import re
from collections import Counter
from numbers import Integral
from pathlib import Path

from raytrace._io.archive import open_archive
from raytrace._io.text import check_file, decode, read_text
from raytrace.antennas import Antenna
from raytrace.antennas.io.assembly import assemble
from raytrace.antennas.io.atoll import read_atoll
from raytrace.antennas.io.ekahau import read_ekahau
from raytrace.antennas.io.msi import is_msi, read_msi
from raytrace.antennas.io.radio_mobile import is_radio_mobile, read_radio_mobile
from raytrace.antennas.io.record import Record
from raytrace.errors import InputError

MAX_BYTES = 30_000_000
_LISTED = 12
_PACKED_PATTERN = re.compile(r"\b2\s+[01]\s+\d+\s+\d+\s+-?\d")


def _records(path: Path) -> list[Record]:
    if path.suffix.lower() == ".esx":
        with open_archive(path) as project:
            member = f"{path}, antennaTypes.json"
            return read_ekahau(decode(project.read("antennaTypes.json"), member), member, path.stem)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xls"):
        check_file(path, MAX_BYTES)
        return read_atoll(path)
    text = read_text(path, MAX_BYTES)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return read_ekahau(text, str(path), path.stem)
    if is_msi(text):
        return read_msi(text, str(path), path.stem)
    if is_radio_mobile(text):
        return read_radio_mobile(text, str(path), path.stem)
    if _PACKED_PATTERN.search(text[:200_000]) and re.search("(?i)pattern|diagram", text[:20_000]):
        return read_atoll(path)
    raise InputError(
        f"{path}: this is no antenna pattern that can be read, or it is cut short. Give an MSI (Planet) file with its "
        "HORIZONTAL and VERTICAL cuts, a Radio Mobile .ant, an Ekahau .json or .esx, or an Atoll antenna table."
    )


def _named_records(path: str | os.PathLike[str]) -> dict[str, Record]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r} is not a path. Give the name of a pattern file.")
    records = _records(Path(path))
    if not records:
        raise InputError(f"{path}: the file holds no antennas. Export it again with some.")
    uses = Counter(record.name for record in records)
    return {record.name + f" #{row}" * (uses[record.name] > 1): record for row, record in enumerate(records, 1)}


def _chosen(names: list[str], select: str | int | None, where: str) -> str:
    if select is None:
        matches = names
    elif isinstance(select, Integral):
        matches = [name for row, name in enumerate(names, 1) if row == select]
    else:
        wanted = str(select).strip().casefold()
        matches = [name for name in names if name.casefold() == wanted]
        matches = matches or [name for name in names if wanted in name.casefold()]
    if len(matches) == 1:
        return matches[0]
    choices = matches or names
    listing = [f"{names.index(name) + 1} {name!r}" for name in choices[:_LISTED]] + ["..."] * (len(choices) > _LISTED)
    cause = f"the file holds {len(names)} pattern{'s' * (len(names) > 1)}"
    if select is not None:
        cause += f", and {len(matches) or 'none'} match {select!r}"
    raise InputError(
        f"{where}: {cause}. Choose one by its number or a part of its name, as in select={choices[0]!r}, "
        f"or read them all with antennas.load_all: {', '.join(listing)}"
    )


def read_antenna(
    path: str | os.PathLike[str],
    polarization: str | float | None,
    select: str | int | None,
    gain_dbi: float | None,
    clockwise: bool,
) -> Antenna:
    records = _named_records(path)
    record = records[_chosen(list(records), select, str(path))]
    return assemble(record, Path(path).name, polarization, gain_dbi, clockwise)


def read_antennas(
    path: str | os.PathLike[str], polarization: str | float | None, clockwise: bool
) -> dict[str, Antenna]:
    records = _named_records(path)
    return {name: assemble(record, Path(path).name, polarization, None, clockwise) for name, record in records.items()}
