"""An antenna as plain data, for study files and saved results."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from raytrace import antennas
from raytrace.antennas import Antenna, patterns
from raytrace.antennas.arrays import Phased
from raytrace.antennas.cuts import Cut, TwoCuts
from raytrace.antennas.sphere import Complexes, Floats
from raytrace.errors import InputError

# The keywords of each function are the fields of its pattern.
BUILT_IN: dict[str, tuple[Any, Callable[..., Antenna]]] = {
    "isotropic": (patterns.Isotropic, antennas.isotropic),
    "dipole": (patterns.HalfWaveDipole, antennas.half_wave_dipole),
    "half-wave-dipole": (patterns.HalfWaveDipole, antennas.half_wave_dipole),
    "short-dipole": (patterns.ShortDipole, antennas.short_dipole),
    "ceiling": (patterns.CeilingAccessPoint, antennas.ceiling_access_point),
    "tr38901": (patterns.Tr38901, antennas.tr38901),
    "beam": (patterns.Beam, antennas.beam),
}
UNSAVED = "unsaved"


@dataclass(frozen=True)
class Unsaved(patterns.Pattern):
    """Stands in for a pattern that was Python code, which no file of results holds."""

    description: str

    def field(self, directions: Floats, polarization: Complexes) -> Complexes:
        raise InputError(f"The antenna {self.description} was Python code, and was not saved. Give it again.")


def to_record(antenna: Antenna) -> dict[str, Any]:
    """Only what differs from an upright, vertically polarised antenna is listed beside the pattern."""
    record = _pattern_record(antenna.pattern)
    if antenna.polarization != "V":
        record["polarization"] = antenna.polarization
    if any(angles := [antenna.azimuth_deg, antenna.tilt_deg, antenna.roll_deg]):
        record["orientation"] = angles
    return record


def _pattern_record(pattern: Any) -> dict[str, Any]:
    for name, (kind, _) in BUILT_IN.items():
        if type(pattern) is kind:
            return {"pattern": name, **dataclasses.asdict(pattern)}
    if isinstance(pattern, TwoCuts):
        cuts = {"horizontal": pattern.horizontal, "vertical": pattern.vertical}
        rows = {side: np.array([cut.angles_deg, cut.gains_dbi], float).tolist() for side, cut in cuts.items()}
        return {"pattern": "cuts", "name": pattern.name, **rows}
    if isinstance(pattern, Phased):
        elements = [to_record(element) for element in pattern.array.elements]
        if all(element["pattern"] != UNSAVED for element in elements):
            return {
                "pattern": "phased",
                "frequency": pattern.frequency,
                "elements": elements,
                "offsets": pattern.array.offsets.tolist(),
                "weights": [[float(weight.real), float(weight.imag)] for weight in pattern.weights],
            }
    return {"pattern": UNSAVED, "description": getattr(pattern, "description", repr(pattern))}


def from_record(record: Mapping[str, Any]) -> Antenna:
    given = dict(record)
    name = str(given.pop("pattern", "")).strip().lower().replace("_", "-")
    polarization, orientation = given.pop("polarization", "V"), given.pop("orientation", ())
    try:
        return _unturned(name, given).polarized(polarization).oriented(*orientation)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError):
        kind = BUILT_IN.get(name, (None,))[0]
        keys = [field.name for field in dataclasses.fields(kind)] if kind else []
        remedy = f"Its keys are {', '.join([*keys, 'polarization', 'orientation'])}" if kind else "Save it again"
        raise InputError(f"The {name} antenna cannot be made from {dict(record)!r:.100}. {remedy}.") from None


def _unturned(name: str, given: dict[str, Any]) -> Antenna:
    if name in BUILT_IN:
        return BUILT_IN[name][1](**given)
    if name == "cuts":
        return Antenna(TwoCuts(str(given["name"]), _cut(given["horizontal"]), _cut(given["vertical"])))
    if name == "phased":
        array = antennas.Array([from_record(element) for element in given["elements"]], given["offsets"])
        weights = tuple(complex(*pair) for pair in given["weights"])
        array.combined(weights, given["frequency"])  # as a check only: scaling them again would change their last bit
        return Antenna(Phased(array, weights, float(given["frequency"])))
    if name == UNSAVED:
        return Antenna(Unsaved(str(given["description"])))
    raise InputError(f"There is no antenna pattern {name!r}. Choose from {', '.join(BUILT_IN)}, or give a file.")


def _cut(rows: Any) -> Cut:
    angles, gains = values = np.array(rows, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise ValueError
    return Cut(tuple(angles.tolist()), tuple(gains.tolist()))
