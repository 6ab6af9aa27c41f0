"""The drawing's unit: what its header says, checked against dimensions, doors, wall thickness and overall size."""

import numpy as np

from raytrace.errors import InputError
from raytrace.importers.dxf.sheet import Sheet
from raytrace.importers.dxf.spacing import Spacing

_USUAL = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_METRES = _USUAL | {"km": 1000.0, "yd": 0.9144, "dm": 0.1}
_HEADER = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm", 21: "ft"}
_BUILDING, _DOOR, _DOORWAY, _ROOM = (2.5, 2500.0), (0.55, 1.3), (0.6, 1.5), (1.2, 30.0)
_USUAL_WALL, _ANY_WALL = (0.07, 0.45), (0.045, 1.0)


def choose_unit(sheet: Sheet, walls: Spacing, swings: np.ndarray, given: float | None) -> tuple[float, str]:
    """Metres per drawing unit, and a sentence on why."""
    radii = np.linalg.norm(swings[:, 1] - swings[:, 0], axis=1)
    header = _HEADER.get(sheet.unit_code)
    if given is not None:
        return given, f"Unit: {given:g} m, as given; {_describe(given, walls, radii)}."

    def fitting(units: list[str], length: float | None, limits: tuple[float, float]) -> list[str]:
        return [unit for unit in units if length and limits[0] <= length * _METRES[unit] <= limits[1]]

    def chosen(unit: str, evidence: str) -> tuple[float, str]:
        source = f"as the header says and {evidence}"
        if unit != header:
            source = f"because {evidence}, though the header {f'says {header}' if header else 'names no unit'}"
        return _METRES[unit], f"Unit: {unit}, {source}; {_describe(_METRES[unit], walls, radii)}."

    sized = fitting(list(dict.fromkeys([*([header] if header else []), *_USUAL])), walls.size.max(), _BUILDING)
    if written := [unit for unit in sized if abs((sheet.dimensioned_unit or 0) / _METRES[unit] - 1) < 0.05]:
        return chosen(written[0], "the dimension texts agree with it")
    if by_doors := _by_doors(sized, radii, walls):
        return chosen(by_doors, "the door swings fit it")

    likely = fitting(sized, walls.thickness, _USUAL_WALL)
    by_doorways = fitting(likely, walls.doorway, _DOORWAY)
    if header in sized:
        assert header is not None
        # Parallel single-line walls a room apart look like one very thick wall.
        if walls.thickness is None or (fitting([header], walls.thickness, _ROOM) and not by_doorways):
            if walls.size.max() * _METRES[header] < 600:
                return chosen(header, "the size fits it, with no doors or wall thickness to check it by")
        elif fitting([header], walls.thickness, _ANY_WALL):
            if not by_doorways or fitting([header], walls.doorway, (_DOORWAY[0], 1.75)):
                return chosen(header, "the wall thickness fits it")
            likely, by_doorways = [header, *(unit for unit in by_doorways if unit != header)], []
    if len(by_doorways) == 1:
        return chosen(by_doorways[0], "the wall thickness and doorways fit it")
    if len(likely) == 1:
        return chosen(likely[0], "the wall thickness fits only it")
    if len(sized) == 1 and walls.thickness is None and not header:
        return chosen(sized[0], "no other gives the size of a building")
    choices = "".join(
        f"\n  --unit {unit}: {_describe(_METRES[unit], walls, radii)}" for unit in likely or sized or _USUAL
    )
    raise InputError(
        f"the unit is not certain (the header {f'says {header}' if header else 'names none'}). "
        f"Pass one of these, or metres per drawing unit:{choices}"
    )


def _by_doors(units: list[str], radii: np.ndarray, walls: Spacing) -> str | None:
    """The unit that makes most swings as wide as doors, unless it makes the walls absurd."""
    votes = {
        unit: np.count_nonzero((radii * _METRES[unit] >= _DOOR[0]) & (radii * _METRES[unit] <= _DOOR[1]))
        for unit in units
        if walls.thickness is None or walls.thickness * _METRES[unit] > 0.02
    }
    best = max(votes, key=votes.__getitem__, default=None)
    return best if best and votes[best] > 0.5 * len(radii) else None


def _describe(unit: float, walls: Spacing, radii: np.ndarray) -> str:
    width, depth = walls.size * unit
    text = f"the walls then span about {width:.4g} x {depth:.4g} m"
    if walls.thickness and walls.thickness * unit < _ROOM[0]:
        text += f" and are typically {walls.thickness * unit:.2g} m thick"
    return text + (f", with doors {np.median(radii) * unit:.2g} m wide" if len(radii) else "")
