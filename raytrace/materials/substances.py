"""The complex permittivity of uniform substances, from measured tables and fitted laws."""

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError
from raytrace.materials.lookup import library_name
from raytrace.materials.tables import table
from raytrace.units import format_frequency, hertz

VACUUM_PERMITTIVITY = 8.8541878128e-12
LIBRARIES = ("p1238", "p2040")


def checked_library(library: str) -> str:
    """One of LIBRARIES, from spellings such as "ITU-R P.2040"."""
    key = "".join(filter(str.isalnum, str(library).lower())).removeprefix("itur").removeprefix("itu")
    if key not in LIBRARIES:
        raise InputError(f"There is no material library {library!r}. Choose p1238 or p2040.")
    return key


def checked_frequencies(frequency: Any) -> NDArray[np.float64]:
    """Hertz, as an array of any shape, from a number, text such as "5.2GHz", or an array."""
    values = np.asarray(frequency)
    if values.dtype.kind not in "fiu":
        return np.array([hertz(value) for value in values.ravel().tolist()]).reshape(values.shape)
    if values.size:
        hertz(float(values.min()))
        hertz(float(values.max()))
    return values.astype(float)


def conduction(conductivity: Any, frequency: Any) -> Any:
    """What a conductivity in S/m adds to the relative permittivity."""
    return -1j * (conductivity / (2 * math.pi * VACUUM_PERMITTIVITY * frequency))


def _measured(name: str, frequency: Any) -> Any:
    ghz, real, loss = np.array(table("p1238")[name]["values"]).T
    return np.interp(np.log(frequency / 1e9), np.log(ghz), real - 1j * loss)


def _fitted(name: str, frequency: Any) -> Any:
    row = table("p2040")[name]
    ghz = np.clip(frequency / 1e9, *row["range_ghz"]) if row.get("range_is_limit") else frequency / 1e9
    (a, b), (c, d) = row["permittivity"], row["conductivity"]
    return a * ghz**b + conduction(c * ghz**d, ghz * 1e9)


def _relaxing(name: str, frequency: Any) -> Any:
    row = table("relaxation")[name]
    omega = 2 * math.pi * frequency
    poles = sum(step / (1 + (1j * omega * time) ** (1 - spread)) for step, time, spread in row["terms"])
    return row["high_frequency"] + poles + conduction(row["conductivity"], frequency)


def _source(name: str, library: str) -> str:
    """The table that gives a substance: the chosen library if it can, then any other."""
    return next((source for source in (library, *LIBRARIES, "relaxation") if name in table(source)), "types")


def substance_permittivity(name: str, frequency: Any, library: str) -> Any:
    """For a library substance by its exact name, at checked frequencies."""
    source = _source(name, library)
    if source == "types":
        real, loss = table("types")[name]["permittivity"]
        return np.full(np.shape(frequency), real - 1j * loss)
    return {"p1238": _measured, "p2040": _fitted, "relaxation": _relaxing}[source](name, frequency)


def _written(value: complex) -> str:
    return f"{value.real:.3g} - j{abs(value.imag):.2g}"


def substance_notes(name: str, frequency: float, library: str) -> list[str]:
    """What `substance_permittivity` has to assume."""
    source, ghz, at = _source(name, library), frequency / 1e9, format_frequency(frequency)
    notes = []
    if source == "types":
        value = _written(substance_permittivity(name, frequency, library))
        notes.append(f"Neither P.1238 nor P.2040 lists {name}: its permittivity, {value}, is an estimate.")
    elif source == "p1238":
        if library != source:
            notes.append(f"P.2040 does not list {name}, so it comes from P.1238 Table 7.")
        rows = table(source)[name]["values"]
        nearest = min(max(ghz, rows[0][0]), rows[-1][0])
        if not math.isclose(ghz, nearest):
            note = (
                f"P.1238 Table 7 has no {name} {'below' if ghz < nearest else 'above'} {nearest:g} GHz: "
                f"its value there, {_written(_measured(name, frequency))}, is held at {at}."
            )
            fit = table("p2040").get(name)
            if fit and fit["range_ghz"][0] <= ghz <= fit["range_ghz"][1]:
                note += f" The p2040 library covers this frequency, and gives {_written(_fitted(name, frequency))}."
            notes.append(note)
    elif source == "p2040":
        row = table(source)[name]
        low, high = row["range_ghz"]
        if not low <= ghz <= high:
            rule = "the value at the nearer end is held at" if row.get("range_is_limit") else "its law is extended to"
            notes.append(f"P.2040 gives {name} from {low:g} to {high:g} GHz: {rule} {at}.")
    return notes


@overload
def permittivity(name: str, frequency: float | str, library: str = ...) -> complex: ...  # type: ignore[overload-overlap]
@overload
def permittivity(name: str, frequency: ArrayLike, library: str = ...) -> NDArray[np.complex128]: ...
def permittivity(name: str, frequency: Any, library: str = "p1238") -> Any:
    """The relative permittivity ε′ − jε″ of a library material, at one frequency or an array of them.

    P.1238 Table 7 is interpolated in log frequency and held beyond its ends; P.2040 supplies what it lacks.
    `library="p2040"` reverses that order.
    """
    substance = library_name(name)
    while layers := table("types")[substance].get("layers"):
        if len(layers) > 1:
            parts = ", ".join(dict.fromkeys(part for part, _ in layers))
            raise InputError(f"{name!r} has layers, so it has no one permittivity. Ask for one of {parts}.")
        substance = layers[0][0]
    values = substance_permittivity(substance, checked_frequencies(frequency), checked_library(library))
    return values if np.ndim(values) else complex(values)
