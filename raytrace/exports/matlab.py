"""A result as a MATLAB .mat file (level 5), which Octave reads too."""

import os
from typing import Any

import numpy as np
from scipy.io import savemat

from raytrace._io.files import atomic_path
from raytrace.errors import InputError
from raytrace.exports.contents import Contents, described

_MAX_BYTES = 2**31 - 1024  # in one variable, by the format
_INDICES = ("path_receiver", "transmitter_antenna", "vertex_material")


def write(contents: Contents, path: str | os.PathLike[str]) -> None:
    """In MATLAB's own ways: maps are (y, x, transmitter), gains are complex, and indices start at 1."""
    arrays = {name: np.asarray(values) for name, (_, values) in contents.variables.items() if name != "axis"}
    units = {name.removesuffix("_real"): described(name).get("units") for name in arrays if "_imag" not in name}
    for name in ("gain", "jones"):
        if f"{name}_real" in arrays:
            arrays[name] = arrays.pop(f"{name}_real") + 1j * arrays.pop(f"{name}_imag")
    for name, values in arrays.items():
        if values.nbytes > _MAX_BYTES:
            raise InputError(f"{path}: {name} is over the 2 GB that a .mat variable holds. Save .nc, and use ncread.")
        if values.dtype.kind == "i":
            arrays[name] = values + float(name in _INDICES)
        elif values.ndim == 3 and name != "jones":
            arrays[name] = values.transpose(1, 2, 0)
    # Variables called `cell`, `format` or `version` would hide MATLAB's functions.
    if "cell" in arrays:
        arrays["cell_size"], units["cell_size"] = arrays.pop("cell"), units.pop("cell")
    about: dict[str, Any] = contents.attributes | {"notes": np.array(contents.attributes["notes"].splitlines(), object)}
    everything = arrays | {"units": {name: unit for name, unit in units.items() if unit}, "about": about}
    with atomic_path(path) as partial, partial.open("wb") as file:
        savemat(file, everything, oned_as="column")
