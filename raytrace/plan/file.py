"""The plan file: versioned JSON that holds everything in a plan."""

import base64
import dataclasses
import difflib
import json
import os
from collections.abc import Iterable
from typing import Any

from raytrace._io.files import atomic_path
from raytrace.errors import InputError
from raytrace.materials import Material
from raytrace.plan import AccessPoint, Backdrop, Clutter, Opening, Plan, Slab, Wall
from raytrace.plan.validation import check_count

FORMAT, VERSION = "raytrace-plan", 1

_LISTS = {"walls": Wall, "slabs": Slab, "clutter": Clutter, "access_points": AccessPoint}
_KEYS = ("format", "version", "name", "check_size", "materials", *_LISTS, "notes", "backdrop")
_FIELDS = {kind: dataclasses.fields(kind) for kind in (*_LISTS.values(), Opening, Backdrop)}


def check_header(document: Any, format_name: str, version: int) -> None:
    """Refuse JSON of another kind, or of a version that this release does not know."""
    header = f'{{"format": "{format_name}", "version": {version}, ...}}'
    if not isinstance(document, dict) or document.get("format") != format_name:
        raise InputError(f"this is not a {format_name} file. Such a file starts {header}.")
    found = document.get("version")
    if isinstance(found, int | float) and found > version:
        raise InputError(f"the file is version {found}, and this release reads up to {version}. Upgrade raytrace.")
    if isinstance(found, bool) or found not in (*range(1, version + 1), str(version)):
        raise InputError(f"the version is {found!r}. Start the file with {header}.")


def read_fields(document: Any) -> dict[str, Any]:
    """The arguments of `Plan` that a parsed plan file gives."""
    check_header(document, FORMAT, VERSION)
    ignored: set[str] = set()
    given = _known(document, _KEYS, "the file", ignored)
    check_count(len(_typed(given, "walls", list)))
    fields: dict[str, Any] = {
        key: [_part(kind, item, f"{key}[{index}]", ignored) for index, item in enumerate(_typed(given, key, list))]
        for key, kind in _LISTS.items()
    }
    fields["materials"] = {
        name: Material.from_dict(entry, f"materials[{name!r}]")
        for name, entry in _typed(given, "materials", dict).items()
    }
    if "backdrop" in given:
        fields["backdrop"] = _part(Backdrop, given["backdrop"], "backdrop", ignored)
    fields["notes"] = list(_typed(given, "notes", list))
    if ignored:
        fields["notes"].append(f"Keys that this release does not know were ignored: {', '.join(sorted(ignored))}.")
    return fields | {"name": _typed(given, "name", str), "check_size": given.get("check_size") is not False}


def _typed(given: dict[str, Any], key: str, kind: type, place: str = "") -> Any:
    value = given.get(key, kind())
    if not isinstance(value, kind):
        form = {"list": "a list, [...]", "dict": "an object, {...}", "str": "text in quotes"}[kind.__name__]
        raise InputError(f"{place}`{key}` is {value!r:.60}. Give {form}.")
    return value


def _known(item: Any, keys: Iterable[str], place: str, ignored: set[str]) -> dict[str, Any]:
    """The known keys that have a value. A near miss is a typing error; any other key is someone's addition."""
    if not isinstance(item, dict):
        raise InputError(f"{place} is {item!r:.60}. Give an object, {{...}}.")
    keys = list(keys)
    for key in item.keys() - keys - ignored:
        word = key.strip().lower()
        meant = difflib.get_close_matches(word, keys, 1, 0.75) or [known for known in keys if known in word.split("_")]
        if "unit" in word or word == "scale":
            raise InputError(f"{place} has {key!r}, but plan files are in metres. Remove it, and pass --unit.")
        if word == "height" and "top" in keys:
            meant = ["top"]
        if meant and meant[0] not in item:
            raise InputError(f"{place} has the unknown key {key!r}. Did you mean {meant[0]!r}?")
        ignored.add(key)
    return {key: item[key] for key in keys if item.get(key) is not None}


def _part(kind: type, item: Any, place: str, ignored: set[str]) -> Any:
    given = _known(item, (field.name for field in _FIELDS[kind]), place, ignored)
    for field in _FIELDS[kind]:
        if field.default is dataclasses.MISSING and field.name not in given:
            raise InputError(f"{place} has no {field.name!r}. Add it.")
    if kind is Opening and "material" not in item and "thickness" in given:
        raise InputError(f"{place} has a thickness and no material. Name one, or give null for an open hole.")
    if "openings" in given:
        given["openings"] = [
            _part(Opening, opening, f"{place}.openings[{index}]", ignored)
            for index, opening in enumerate(_typed(given, "openings", list, f"{place} "))
        ]
    if kind is Backdrop:
        try:
            given["image"] = base64.b64decode(given["image"], validate=True)
        except (ValueError, TypeError):
            raise InputError("the backdrop's image is not base64. Remove the backdrop, or import again.") from None
    try:
        return kind(**given)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _entry(part: Any) -> dict[str, Any]:
    entry = {field.name: getattr(part, field.name) for field in _FIELDS[type(part)]}
    if isinstance(part, Wall):
        entry["openings"] = [_entry(opening) for opening in part.openings]
    if isinstance(part, Backdrop):
        entry["image"] = base64.b64encode(part.image).decode()
    return {key: value for key, value in entry.items() if value is not None or key == "material"}


def _dump(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def write(plan: Plan, path: str | os.PathLike[str]) -> None:
    """One wall a line, so that the file can be edited and compared."""

    def block(key: str, lines: list[str], brackets: str = "[]") -> str:
        return f'"{key}": {brackets[0]}' + ",".join(f"\n  {line}" for line in lines) + brackets[1]

    if not str(path).lower().endswith(".json"):
        raise InputError(f"{path}: a plan is saved as JSON. Give a name that ends in .plan.json.")
    parts = [f'"format": "{FORMAT}", "version": {VERSION}', f'"name": {_dump(plan.name)}']
    if not plan.check_size:
        parts.append('"check_size": false')
    parts.append(block("materials", [f"{_dump(k)}: {_dump(v.to_dict())}" for k, v in plan.materials.items()], "{}"))
    for key in _LISTS:
        if getattr(plan, key) or key in ("walls", "slabs"):
            parts.append(block(key, [_dump(_entry(part)) for part in getattr(plan, key)]))
    if plan.notes:
        parts.append(block("notes", [_dump(note) for note in plan.notes]))
    if plan.backdrop:
        parts.append(f'"backdrop": {_dump(_entry(plan.backdrop))}')
    with atomic_path(path) as partial:
        partial.write_text("{" + ",\n ".join(parts) + "}\n", encoding="utf-8", errors="backslashreplace")
