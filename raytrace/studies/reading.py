"""The study file, read. Every error names its key and line."""

import dataclasses
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from raytrace import antennas
from raytrace._io.table import Table, read_table
from raytrace._io.text import read_text
from raytrace.antennas import Antenna
from raytrace.antennas.io import serialize
from raytrace.errors import InputError
from raytrace.importers.drawing import ImportOptions
from raytrace.importers.loading import load_with
from raytrace.importers.options import METRES, make_options
from raytrace.plan import Plan
from raytrace.studies import parts
from raytrace.studies.keys import SETTINGS, TABLES, KeyedError, at, known_keys, line_of, spelled
from raytrace.studies.parts import Band, Links, Maps, Output, Receiver, each
from raytrace.studies.study import Study
from raytrace.tracing import Transmitter

FORMAT, VERSION = "raytrace-study", 1
MAX_BYTES = 20_000_000
_ANTENNA_KEYS = ("antenna", "polarization", "orientation")
_IMPORT_KEYS = tuple(field.name for field in dataclasses.fields(ImportOptions))
_COLUMNS = {
    "x": (), "y": (), "z": (), "name": ("id", "label"), "power_dbm": ("power", "tx_power", "tx_power_dbm"),
    "antenna": (), "polarization": ("polarisation",), "azimuth_deg": ("azimuth",), "tilt_deg": ("tilt", "downtilt"),
}  # fmt: skip
_COLUMN_UNITS = {"power_dbm": ("dbm",), **dict.fromkeys(("azimuth_deg", "tilt_deg"), ("deg", "degrees", "°"))}


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, with the plan, tables and antenna patterns that it names. Its paths start at its folder."""
    notes: list[str] = []
    text = read_text(path, MAX_BYTES, notes)
    document = _parse(text, path)
    with located(path, text):
        study = _Reader(Path(path), notes).study(document)
    object.__setattr__(study, "source", text)
    return study


@contextmanager
def located(path: str | os.PathLike[str], text: str) -> Iterator[None]:
    """Start each error within the block with the file, and the line of its key."""
    try:
        with at():
            yield
    except KeyedError as error:
        line = line_of(text, error.key)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {error}") from None


def _parse(text: str, path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        lines = text.rstrip("\n").split("\n")
        line = min(int(match[1]), len(lines)) if (match := re.match(r"line (\d+)", place)) else len(lines)
        typed = lines[line - 1].strip()
        if "\\" in typed:
            remedy = "Write paths with / in place of \\"
        elif "\xa0" in lines[line - 1]:
            remedy = "It has a non-breaking space: type the spaces again"
        elif re.search("[“”‘’]", typed):
            remedy = 'Use straight quotes (")'
        else:
            remedy = 'Text needs quotes, as in "5.2GHz"; numbers need a decimal point; a key may stand only once'
        raise InputError(f"{path}, line {line}: {typed!r:.80} is not valid TOML ({cause}). {remedy}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the TOML is nested too deeply or has an endless number. Correct it.") from None


def _fields(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _short_or_long(kind: type) -> Callable[[Any], Any]:
    """A part from a table of its fields, or from the value of the first alone."""
    keys = _fields(kind)

    def convert(entry: Any) -> Any:
        if isinstance(entry, Mapping):
            return kind(**known_keys(entry, keys, keys[:1]))
        try:
            return kind(entry)
        except KeyedError as error:
            raise InputError(error.problem) from None

    return convert


class _Reader:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes = path, notes
        self.antennas: dict[str, Antenna] = {}
        self.inputs: dict[Path, None] = {}

    def _beside(self, name: Any) -> Path:
        path = self.path.parent / os.path.expanduser(parts.text(name).replace("\\", "/"))
        self.inputs[path] = None
        return path

    def study(self, document: dict[str, Any]) -> Study:
        _check_header({spelled(key): value for key, value in document.items()})
        given = known_keys(document, ("format", "version", *SETTINGS, *TABLES), ("plan", "bands"))
        fields = {key: given[key] for key in SETTINGS if key in given}
        readers: dict[str, Callable[[Any], Any]] = {
            "antennas": self._named_antennas,
            "bands": each(_short_or_long(Band)),
            "transmitters": lambda value: self._points(value, self._transmitter),
            "receivers": lambda value: self._points(value, _short_or_long(Receiver)),
            "maps": lambda value: None if value is False else self._settings(Maps, {} if value is True else value),
            "links": lambda value: self._settings(Links, value),
            "outputs": each(_short_or_long(Output)),
            "plan": self._plan,  # last, since a drawing is slow to import
        }
        for key, read in readers.items():
            if key in given:
                with at(key):
                    fields[key] = read(given[key])
        fields.pop("antennas", None)
        return Study(**fields, notes=self.notes, file=self.path, inputs=tuple(self.inputs))

    def _plan(self, entry: Any) -> Plan:
        table = entry if isinstance(entry, Mapping) else {"file": entry}
        given = known_keys(table, ("file", *_IMPORT_KEYS, "options"), ("file",))
        options = {key: given[key] for key in _IMPORT_KEYS if key in given}
        for key, value in options.items():
            with at(key):
                make_options({key: value})
        with at("options"):
            chosen = make_options(options, self._beside(given["options"]) if "options" in given else None)
        with at("file"):
            name = parts.text(given["file"])
            return load_with(name if name.lower().startswith("example:") else self._beside(name), chosen)

    def _settings(self, kind: type, table: Any) -> Any:
        given = known_keys(table, (*_fields(kind), *_ANTENNA_KEYS[1:]))
        antenna = self._antenna_in(given)
        return kind(**given, antenna=antenna)

    def _transmitter(self, entry: Any) -> Transmitter:
        table = entry if isinstance(entry, Mapping) else {"position": entry}
        given = known_keys(table, ("position", "name", "power_dbm", *_ANTENNA_KEYS), ("position",))
        antenna = self._antenna_in(given) or antennas.isotropic()
        checks = {"position": parts.position, "name": parts.text, "power_dbm": parts.real("dBm", -300, 300)}
        for key, value in given.items():
            with at(key):
                given[key] = checks[key](value)
        return Transmitter(**given, antenna=antenna)

    def _points(self, value: Any, convert: Callable[[Any], Any]) -> tuple[Any, ...]:
        """A list in the study, or the name of a table with one a row."""
        if not isinstance(value, str):
            lone = isinstance(value, list) and value and isinstance(value[0], int | float)
            return each(convert)([value] if lone else value)
        sends = convert == self._transmitter
        columns = {name: words for name, words in _COLUMNS.items() if sends or name in ("x", "y", "z", "name")}
        table = read_table(self._beside(value), columns, ("x", "y", "z"), ("mm", "cm", "m", "ft", "dbm", "deg"))
        self.notes += table.notes
        if table.other:
            self.notes.append(f"These columns of {value} are not used: {', '.join(table.other)}.")
        points = []
        for row, entry in enumerate(_entries(table)):
            try:
                points.append(convert(entry))
            except InputError as error:
                raise table.error(row, str(error)) from None
        return tuple(points)

    def _named_antennas(self, table: Any) -> None:
        if not isinstance(table, Mapping):
            raise InputError("This is not a table. Define each antenna under a header such as [antennas.sector].")
        for name, entry in table.items():
            with at(name):
                self.antennas[name] = self._antenna(entry)

    def _antenna_in(self, given: dict[str, Any]) -> Antenna | None:
        """The antenna that a table's three keys describe, which are taken out of it."""
        if not given.keys() & _ANTENNA_KEYS:
            return None
        with at("antenna"):
            antenna = self._antenna(given.pop("antenna", "isotropic"))
        with at("polarization"):
            antenna = antenna.polarized(given.pop("polarization", antenna.polarization))
        with at("orientation"):
            return antenna.oriented(*_angles(given.pop("orientation"))) if "orientation" in given else antenna

    def _antenna(self, entry: Any) -> Antenna:
        if isinstance(entry, Mapping):
            given = {spelled(key): value for key, value in entry.items()}
            return serialize.from_record(given) if "pattern" in given else self._antenna_file(entry)
        name = parts.text(entry)
        word = name.strip().lower().replace("_", "-")
        if name not in self.antennas:
            if beam := re.fullmatch(r"beam:\s*(\d+\.?\d*)", word):
                self.antennas[name] = antennas.beam(float(beam[1]))
            elif word in serialize.BUILT_IN:
                self.antennas[name] = serialize.from_record({"pattern": word})
            elif os.path.isfile(self._beside(name)):
                self.antennas[name] = antennas.load(self._beside(name))
            else:
                known = ", ".join(dict.fromkeys([*self.antennas, *serialize.BUILT_IN]))
                raise InputError(f"{name!r} is neither a pattern file nor a known name. Give one of {known}:WIDTH_DEG.")
        return self.antennas[name]

    def _antenna_file(self, table: Any) -> Antenna:
        given = known_keys(table, ("file", "select", "gain_dbi", "clockwise", *_ANTENNA_KEYS[1:]), ("file",))
        checks = {"orientation": _angles, "gain_dbi": parts.real("dBi", -100, 100), "clockwise": parts.switch}
        for key in checks.keys() & given.keys():
            with at(key):
                given[key] = checks[key](given[key])  # type: ignore[operator]
        angles = given.pop("orientation", None)
        antenna = antennas.load(self._beside(given.pop("file")), **given)
        return antenna.oriented(*angles) if angles else antenna


def _check_header(document: dict[str, Any]) -> None:
    if document.get("format", FORMAT) != FORMAT:
        raise KeyedError(("format",), f'This is not a study. A study has format = "{FORMAT}", or no such key.')
    if (version := document.get("version", VERSION)) != VERSION:
        remedy = "Upgrade raytrace" if isinstance(version, int) and version > VERSION else f"Write version = {VERSION}"
        raise KeyedError(("version",), f"It is {version!r:.40}, and this release reads version {VERSION}. {remedy}.")


def _angles(value: Any) -> tuple[float, ...]:
    angles = each(parts.real("degrees"))(value)
    if not 1 <= len(angles) <= 3:
        raise InputError(f"The value is {value!r:.60}. Give [azimuth, tilt, roll] in degrees, or the first of them.")
    return angles


def _entries(table: Table) -> Iterator[dict[str, Any]]:
    """Each row as the study file would give it."""
    for name, unit in table.units.items():
        if unit and unit not in _COLUMN_UNITS.get(name, METRES):
            raise InputError(f"{table.source}: the column {name} is in {unit!r}. Give metres, dBm and degrees.")
    scales = [METRES.get(table.units.get(axis, ""), 1.0) for axis in "xyz"]
    positions = zip(*(table.numbers(axis, required=True) for axis in "xyz"), strict=True)
    texts = {name: table.texts(name) for name in ("name", "antenna", "polarization")}
    power, *turns = (table.numbers(name) for name in ("power_dbm", "azimuth_deg", "tilt_deg"))
    for row, position in enumerate(positions):
        entry: dict[str, Any] = {name: cells[row] for name, cells in texts.items() if cells[row]}
        if row and row == len(table) - 1 and entry.get("name", "").lower() in ("total", "totals", "sum"):
            raise table.error(row, "this looks like a row of totals. Remove it, or give it another name.")
        entry["position"] = [value * scale for value, scale in zip(position, scales, strict=True)]
        if not math.isnan(power[row]):
            entry["power_dbm"] = power[row]
        if not all(math.isnan(angles[row]) for angles in turns):
            entry["orientation"] = [0.0 if math.isnan(angles[row]) else angles[row] for angles in turns]
        yield entry
