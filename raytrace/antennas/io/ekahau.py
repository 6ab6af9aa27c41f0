"""Ekahau antennas: one as JSON, or a project's antennaTypes.json. Gains are in dBi."""

from typing import Any

from raytrace._checks import real_number
from raytrace._io.text import parse_json
from raytrace.antennas.io.record import Record, checked_cut, checked_vertical_cut, to_number
from raytrace.errors import InputError


def _get(entry: Any, *keys: str) -> Any:
    """The value of the first of these keys that is there, in any letter case. Releases name them differently."""
    values = {key.lower(): value for key, value in entry.items()} if isinstance(entry, dict) else {}
    return next((values[key.lower()] for key in keys if values.get(key.lower()) is not None), None)


def _number(value: Any, where: str) -> float:
    value = _get(value, "degrees") if isinstance(value, dict) else value
    return to_number(value, where) if isinstance(value, str) else real_number(value, where)


def _plane(entry: Any, keys: tuple[str, str], where: str) -> tuple[list[float], list[float]]:
    """Angles from straight ahead, which is at `alignment` in the file's angles, and their gains."""
    plane = _get(entry, *keys)
    points = _get(plane, "gains")
    if not isinstance(points, list):
        raise InputError(f"{where}: there is no {keys[0]} with a list of gains. Give an Ekahau antenna file.")
    ahead = _number(_get(plane, "alignment", "alignmentAngle") or 0, f"{where}: the alignment of {keys[0]}")
    angles, gains = [], []
    for count, point in enumerate(points, 1):
        place = f"{where}: {keys[0]}, point {count}"
        angles.append(_number(_get(point, "angleInDegrees", "angle"), f"{place}, angle") - ahead)
        gains.append(_number(_get(point, "dBi", "gain"), f"{place}, gain"))
    return angles, gains


def _record(entry: Any, where: str, name: str) -> Record:
    notes: list[str] = []
    horizontal = checked_cut(*_plane(entry, ("horizontalPlane", "hplane"), where), f"{where}: the horizontal plane")
    elevations, gains = _plane(entry, ("elevationPlane", "eplane"), where)
    vertical = checked_vertical_cut(elevations, gains, f"{where}: the elevation plane", notes)
    if tilt := _number(_get(entry, "defaultTiltAngle") or 0, f"{where}: defaultTiltAngle"):
        notes.append(
            f"Ekahau's default tilt of {tilt:g}° is not applied. To mount it so, use .oriented(tilt_deg={-tilt:g})."
        )
    model = _get(_get(_get(entry, "accessPointVendorModel"), "model"), "model")
    peak = max(horizontal.peak_dbi, vertical.peak_dbi)
    return Record(str(_get(entry, "name") or model or name), horizontal, vertical, peak, True, notes=tuple(notes))


def read_ekahau(text: str, where: str, name: str) -> list[Record]:
    document = parse_json(text, where)
    entries = document if isinstance(document, list) else _get(document, "antennaTypes")
    if not isinstance(entries, list):
        return [_record(document, where, name)]
    return [_record(entry, f"{where}, antenna {count}", name) for count, entry in enumerate(entries, 1)]
