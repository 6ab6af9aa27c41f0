"""Users' own materials, and their form in a plan file."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Complex
from typing import Any

from raytrace._checks import real_number
from raytrace.errors import InputError

THICKEST = 100.0


@dataclass(frozen=True)
class Layer:
    """One layer of a build-up: the name of a material, and its thickness in metres."""

    material: str
    thickness: float

    def __post_init__(self) -> None:
        if not isinstance(self.material, str) or not self.material.strip():
            raise InputError(f'A layer\'s material is {self.material!r}. Give a name, as in Layer("brick", 0.1).')
        what = f"The thickness of the layer of {self.material}"
        object.__setattr__(
            self, "thickness", real_number(self.thickness, what, "", 1e-10, THICKEST, "Give it in metres.")
        )


_RANGES = {
    "conductivity": (0.0, 1e30, "Give it in S/m."),
    "loss_db": (0.0, 1000.0, "Give the loss of one crossing as a positive number of dB."),
    "thickness": (1e-10, THICKEST, "Give it in metres."),
    "roughness": (0.0, 0.5, "Give the r.m.s. height in metres: 1 mm is 0.001."),
    "scattering": (0.0, 1.0, "It is the share of the reflected amplitude that is scattered; 0.3 is usual."),
    "cross_polarization": (0.0, 1.0, "It is the share of the scattered power that changes polarisation."),
}


@dataclass(frozen=True, repr=False)
class Material:
    """A material given by one of `permittivity` (with `conductivity`), `layers` or `loss_db`."""

    permittivity: complex | None = None
    """Relative permittivity: real, or complex as ε′ − jε″."""
    conductivity: float = 0.0
    """S/m. Its loss adds to that of a complex permittivity."""
    layers: tuple[Layer, ...] = ()
    """From a wall's left to its right, or a slab's top to its bottom."""
    loss_db: float | None = None
    """The loss of one crossing at normal incidence, whatever the frequency and thickness."""
    thickness: float | None = None
    """The thickness of walls that give none."""
    roughness: float | None = None
    """R.m.s. height of the surface. None is smooth, or for layers the rougher face."""
    scattering: float | None = None
    """The scattering coefficient S. None is 0.3, or for layers that of the face that scatters more."""
    scattering_lobe: int = 0
    """0 for Lambertian scattering, or the exponent of a lobe about the specular direction."""
    cross_polarization: float = 0.0
    """The share of scattered power that changes polarisation."""

    def __post_init__(self) -> None:
        optional = {field.name for field in fields(self) if field.default is None}
        for name, (low, high, remedy) in _RANGES.items():
            if getattr(self, name) is not None or name not in optional:
                object.__setattr__(self, name, real_number(getattr(self, name), name, "", low, high, remedy))
        lobe = real_number(
            self.scattering_lobe, "scattering_lobe", "", 0, 100, "0 is Lambertian; 2 to 4 is a usual lobe."
        )
        if not lobe.is_integer():
            raise InputError(f"scattering_lobe is {lobe:g}. Give a whole number: 0 is Lambertian, 2 to 4 is usual.")
        object.__setattr__(self, "scattering_lobe", int(lobe))
        object.__setattr__(self, "layers", _checked_layers(self.layers))
        if self.permittivity is not None:
            object.__setattr__(self, "permittivity", _checked_permittivity(self.permittivity))

        given = [name for name in ("permittivity", "layers", "loss_db") if getattr(self, name) not in (None, ())]
        if len(given) != 1:
            found = " and ".join(given) or "none of them"
            raise InputError(f"A material needs exactly one of permittivity, layers and loss_db; this has {found}.")
        if self.conductivity and self.permittivity is None:
            raise InputError(f"conductivity goes with permittivity, not with {given[0]}. Leave it out.")

    def __repr__(self) -> str:
        return f"Material({', '.join(f'{name}={value!r}' for name, value in self._given().items())})"

    def _given(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}

    def to_dict(self) -> dict[str, Any]:
        """The plan-file form. A complex permittivity is the pair [ε′, ε″]."""
        entry = self._given()
        if isinstance(self.permittivity, complex):
            entry["permittivity"] = [self.permittivity.real, -self.permittivity.imag]
        if self.layers:
            entry["layers"] = [{"material": layer.material, "thickness": layer.thickness} for layer in self.layers]
        return entry

    @classmethod
    def from_dict(cls, entry: Any, where: str = "material") -> "Material":
        """Read the plan-file form. `where` starts each error message."""
        if not isinstance(entry, Mapping):
            raise InputError(f'{where}: {entry!r} is no material. Write {{"permittivity": 2.7, "conductivity": 0.04}}.')
        known = [field.name for field in fields(cls)]
        for key in entry:
            if key not in known:
                close = difflib.get_close_matches(str(key).lower(), known, 1)
                remedy = f"Did you mean {close[0]!r}?" if close else f"The keys are {', '.join(known)}."
                raise InputError(f"{where}: a material has no key {key!r}. {remedy}")
        values = {key: value for key, value in entry.items() if value is not None}
        try:
            if isinstance(pair := values.get("permittivity"), list | tuple) and len(pair) == 2:
                remedy = "Write [real part, loss part], both positive."
                real, loss = (real_number(part, "A part of permittivity", "", 0, 1e30, remedy) for part in pair)
                values["permittivity"] = complex(real, -loss)
            return cls(**values)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


def _checked_permittivity(value: Any) -> complex:
    if isinstance(value, bool) or not isinstance(value, Complex) or not abs(value) < 1e30:  # type: ignore[operator]
        raise InputError(f"permittivity is {value!r}. Give a finite number, such as 2.73 or 6.5-0.43j.")
    number = complex(value)
    if number.real < 1:
        raise InputError(f"permittivity is {value!r}. Give it relative to free space, with a real part of 1 or more.")
    if number.imag > 0:
        raise InputError(f"permittivity is {value!r}, which amplifies. Loss is negative: {number.conjugate():g}.")
    return number if number.imag else number.real


def _checked_layers(layers: Any) -> tuple[Layer, ...]:
    if not isinstance(layers, list | tuple):
        raise InputError(f"layers is {layers!r}. Give a list of layers, each with a material and a thickness.")
    return tuple(_checked_layer(layer, number) for number, layer in enumerate(layers, 1))


def _checked_layer(layer: Any, number: int) -> Layer:
    if isinstance(layer, Layer):
        return layer
    if isinstance(layer, Mapping) and set(layer) == {"material", "thickness"}:
        return Layer(**layer)
    if isinstance(layer, list | tuple) and len(layer) == 2:
        return Layer(*layer)
    raise InputError(f'Layer {number} is {layer!r}. Write {{"material": "brick", "thickness": 0.1}}.')
