"""Import options as people give them, and the versioned file that keeps them for a revised drawing."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from typing import Any

from raytrace._io.files import atomic_path
from raytrace._io.text import parse_json, read_text
from raytrace.errors import InputError
from raytrace.importers.drawing import ImportOptions
from raytrace.plan.elements import as_number, as_numbers
from raytrace.plan.file import check_header

FORMAT, VERSION = "raytrace-import-options", 1

_UNITS = {
    0.001: "mm millimetre millimetres millimeter millimeters",
    0.01: "cm centimetre centimetres centimeter centimeters",
    0.1: "dm decimetre decimetres decimeter decimeters",
    1.0: "m metre metres meter meters",
    0.0254: 'in inch inches "',
    0.3048: "ft foot feet '",
    0.9144: "yd yard yards",
}
METRES = {word: size for size, words in _UNITS.items() for word in words.split()}


def _unit(value: Any) -> float:
    if isinstance(value, str):
        value = METRES.get(value.strip().lower(), value.replace(",", "."))
    return _positive(value)


def _positive(value: Any) -> float:
    number = as_number(value)
    if number <= 0:
        raise ValueError
    return number


def _crop(value: Any) -> tuple[float, ...]:
    x0, y0, x1, y1 = as_numbers(value, "x0, y0, x1, y1")
    if math.isclose(x0, x1) or math.isclose(y0, y1):
        raise ValueError
    return (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def _mapping(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise TypeError
    return {_only(str, source): _only(str, target) for source, target in value.items()}


def _axis(value: Any) -> str:
    return "xyz"[["x", "y", "z"].index(_only(str, value).strip().lower())]


def _only(kind: Any, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError
    return value


_RULES = {
    "unit": (_unit, "mm, cm, m, in, ft, or the metres in one unit of the drawing"),
    "layers": (lambda value: (value,) if isinstance(value, str) else tuple(map(str, value)), "a list of names"),
    "materials": (_mapping, 'a mapping of names, such as {"gib": "plasterboard"}'),
    "storey": (lambda value: _only(str | int, value), "a storey's name or number"),
    "crop": (_crop, "x0, y0, x1, y1 in metres, around some area"),
    "wall_height": (_positive, "metres above 0"),
    "up_axis": (_axis, "x, y or z"),
    "slabs": (lambda value: _only(bool, value), "true or false"),
}


def make_options(given: Mapping[str, Any], saved: str | os.PathLike[str] | None = None) -> ImportOptions:
    """Checked options. Those `given` override the `saved` file's; the two material mappings are joined."""
    base = read_options(saved) if saved is not None else ImportOptions()
    checked: dict[str, Any] = {}
    for key, value in given.items():
        if key not in _RULES:
            raise InputError(f"{key!r} is not an import option. Choose from {', '.join(_RULES)}.")
        convert, form = _RULES[key]
        try:
            if value is not None:
                checked[key] = convert(value)
        except (TypeError, ValueError):
            raise InputError(f"The option {key} cannot be {value!r:.80}. Give {form}.") from None
    checked["materials"] = {**base.materials, **checked.get("materials", {})}
    return dataclasses.replace(base, **checked)


def read_options(path: str | os.PathLike[str]) -> ImportOptions:
    document = parse_json(read_text(path, 1_000_000), str(path))
    try:
        check_header(document, FORMAT, VERSION)
        return make_options({key: value for key, value in document.items() if key not in ("format", "version")})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def chosen(options: ImportOptions) -> dict[str, Any]:
    """The options that differ from their defaults."""
    defaults = dataclasses.asdict(ImportOptions())
    return {key: value for key, value in dataclasses.asdict(options).items() if value != defaults[key]}


def write_options(options: ImportOptions, path: str | os.PathLike[str]) -> None:
    document = {"format": FORMAT, "version": VERSION, **chosen(options)}
    with atomic_path(path) as partial:
        partial.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
