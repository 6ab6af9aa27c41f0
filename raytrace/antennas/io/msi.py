"""MSI (Planet) files: keys, then a horizontal and a vertical list of losses below the stated gain."""

import re
from dataclasses import dataclass, field

from raytrace.antennas.io.record import NUMBER, Record, cuts_from_losses, stated_gain, to_number
from raytrace.errors import InputError

_PADDING = " \t\xa0;,|\"'"
_SECTION = re.compile(r"(horizontal|vertical)(?:[\s:=;,|\"']+(\d{1,9})(?:[.,]0*)?)?:?", re.IGNORECASE)
_KEY = re.compile(r"([^\W\d]\w*)[\s:=;,|\"']*(.*)")


@dataclass
class _Section:
    line: int
    declared: int | None
    points: list[tuple[float, float]] = field(default_factory=list)


def is_msi(text: str) -> bool:
    return any(_SECTION.fullmatch(line.strip(_PADDING)) for line in text.split("\n", 1000)[:1000])


def _point(line: str, where: str) -> tuple[float, float]:
    cells = [cell.strip(",") for cell in re.split(r"[\s;|\"']+", line.replace("°", " ")) if cell.strip(",")]
    if len(cells) == 1:
        cells = cells[0].split(",")
    if len(cells) != 2:
        raise InputError(
            f"{where}: {line[:40]!r} is not an angle and a loss. Write the two with a space between; "
            "if the file is cut short, copy it again."
        )
    return to_number(cells[0], where), to_number(cells[1], where)


def _parse(text: str, where: str) -> tuple[dict[str, tuple[str, int]], dict[str, _Section]]:
    """Each key with its value and line, and the sections."""
    keys: dict[str, tuple[str, int]] = {}
    sections: dict[str, _Section] = {}
    section = None
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip(_PADDING)
        if not line or line.startswith(("#", "//", "!", "%")):
            continue
        if start := _SECTION.fullmatch(line):
            if start[1].lower() in sections:
                raise InputError(f"{where}, line {number}: a second {start[1]} cut. Save each pattern in its own file.")
            section = sections[start[1].lower()] = _Section(number, int(start[2]) if start[2] else None)
        elif key := _KEY.fullmatch(line):
            name, value = key[1].upper(), key[2]
            if name.startswith("GAIN_DB"):
                name, value = "GAIN", f"{value} {name[5:]}"
            if name == "COMMENT" and name in keys:
                value = f"{keys[name][0]} {value}"
            elif name == "GAIN" and keys.get(name, (value,))[0] != value:
                raise InputError(f"{where}, line {number}: a second, different GAIN. Keep one of them.")
            keys[name] = (value, number)
        elif section:
            section.points.append(_point(re.split(r"#|//", line)[0], f"{where}, line {number}"))
    return keys, sections


def _check_complete(sections: dict[str, _Section], where: str) -> None:
    for name in ("horizontal", "vertical"):
        if name not in sections:
            raise InputError(f"{where}: there is no {name.upper()} cut. If the file is cut short, copy it again.")
        section = sections[name]
        # A closing point at 360° is often left out of the count.
        if section.declared is not None and len(section.points) - section.declared not in (0, 1):
            raise InputError(
                f"{where}, line {section.line}: {name.upper()} announces {section.declared} points, and "
                f"{len(section.points)} follow. Correct the count; if the file is cut short, copy it again."
            )


def read_msi(text: str, where: str, name: str) -> list[Record]:
    keys, sections = _parse(text, where)
    _check_complete(sections, where)
    values = {key: value for key, (value, _) in keys.items()}
    notes: list[str] = []
    gain = None
    if values.get("GAIN"):
        written = re.sub(r"[;|\"']|,(?!\d)", " ", values["GAIN"])
        gain = stated_gain(written, f"{where}, line {keys['GAIN'][1]}", "dbd", notes)
    horizontal, vertical = cuts_from_losses(
        sections["horizontal"].points, sections["vertical"].points, gain, where, notes
    )

    tilt = values.get("ELECTRICAL_TILT") or values.get("TILT", "")
    degrees = to_number(found[0], where) if (found := re.search(NUMBER, tilt)) else 0.0
    if degrees and "mech" in tilt.lower():
        notes.append(f"The file's mechanical tilt is not applied. To mount it so, use .oriented(tilt_deg={degrees:g}).")
        degrees = 0.0
    remark = re.search(r"(?i)([+-]45)\s*(?:°|deg\w*)?\s*pol", values.get("COMMENT", ""))
    polarization = values.get("POLARIZATION") or values.get("POLARISATION") or (remark[1] if remark else "")
    return [Record(values.get("NAME") or name, horizontal, vertical, gain, False, polarization, degrees, tuple(notes))]
