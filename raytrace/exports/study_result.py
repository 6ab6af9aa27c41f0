"""The result of a study, which stays in its NetCDF file and is read a part at a time."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from raytrace.errors import InputError
from raytrace.exports import deserialize, netcdf
from raytrace.plan import Plan
from raytrace.tracing import Coverage, Paths, Scene, Transmitter
from raytrace.units import format_frequency, hertz

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """Made by `Study.run` and `load_result`. A band, storey or transmitter may be left out where there is only one."""

    file: Path
    plan: Plan
    bands: tuple[float, ...]
    storeys: tuple[int, ...]
    heights: tuple[float, ...]
    """Of the maps, one for each entry of `storeys`."""
    transmitters: tuple[Transmitter, ...]
    receivers: tuple[str, ...]
    notes: tuple[str, ...]
    versions: Mapping[str, str]
    settings: Mapping[str, Any]
    """The study's tables, with the defaults that it ran with."""
    _stamp: tuple[int, int] = field(kw_only=True)
    _scenes: dict[int, Scene] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return (
            f"StudyResult({self.file.name!r}: {', '.join(map(format_frequency, self.bands))}; "
            f"transmitters {len(self.transmitters)}, map heights {len(self.heights)}, receivers {len(self.receivers)})"
        )

    @contextmanager
    def _opened(self) -> Iterator[netcdf.Stored]:
        with netcdf.opened(self.file) as stored:
            if _stamp(self.file) != self._stamp:
                raise InputError("the file has changed since it was loaded. Load it again.")
            yield stored

    def _band(self, band: float | str | None) -> int:
        names = [format_frequency(frequency) for frequency in self.bands]
        return _pick("band", None if band is None else format_frequency(hertz(band)), names)

    def coverage(
        self, band: float | str | None = None, storey: int | None = None, *, height: float | None = None
    ) -> Coverage:
        """The maps of one band on one storey, or at one absolute `height`, for the transmitters mapped there."""
        if not self.heights:
            raise InputError(f"{self.file}: the study has no maps. Remove maps = false, and run it again.")
        number = self._band(band)
        if height is None:
            level = _pick("storey", storey, self.storeys)
            if self.storeys.count(self.storeys[level]) > 1:
                raise InputError(f"That storey has several maps. Give height=, one of {self.heights}.")
        else:
            level = _pick("height", height, self.heights)
        with self._opened() as stored:
            error, x, y = stored.array("error_db", number, level), stored.array("x"), stored.array("y")
            mapped = np.flatnonzero(~np.isnan(error)).tolist()
            if not mapped:
                raise InputError("no transmitter is within reach of that storey. Raise maps.reach, and run it again.")
            netcdf.check_size(8 * len(mapped) * len(y) * len(x))
            loss, spread = np.empty((2, len(mapped), len(y), len(x)))
            for row, tx in enumerate(mapped):
                loss[row] = stored.array("path_loss_db", number, level, tx)
                spread[row] = stored.array("rms_delay_spread", number, level, tx)
            txs, cell = tuple(self.transmitters[tx] for tx in mapped), float(stored.array("cell"))
        frequency, z = self.bands[number], self.heights[level]
        return Coverage(self.plan, frequency, txs, z, cell, x, y, loss, spread, error[mapped], self.notes)

    def paths(self, band: float | str | None = None, transmitter: str | int | None = None) -> Paths:
        """The paths to every receiver from one transmitter, given by its name or its index."""
        if not self.receivers:
            raise InputError(f"{self.file}: the study has no receivers. Add some, and run it again.")
        number = self._band(band)
        names = range(len(self.transmitters)) if isinstance(transmitter, Integral) else self._names()
        tx = _pick("transmitter", transmitter, names)
        with self._opened() as stored:
            if not stored.array("in_band", number, tx):
                raise InputError(f"{self._names()[tx]!r} is not in that band. Choose another transmitter or band.")
            if number not in self._scenes:
                self._scenes[number] = deserialize.stored_scene(stored, self.plan, self.bands[number])
            rows, vertices = (slice(*stored.array(name, number, tx)) for name in ("path_span", "vertex_span"))
            complete = bool(stored.array("complete", number, tx))
            error_db = stored.array("link_error_db", number, tx) if "link_error_db" in stored else None
            return deserialize.paths_in(
                stored, self._scenes[number], self.transmitters[tx], rows, vertices, self.notes, complete, error_db
            )

    def _names(self) -> list[str]:
        return [tx.name or str(number) for number, tx in enumerate(self.transmitters, 1)]

    def to_xarray(self) -> "xarray.Dataset":
        """The whole result. Its numbers are read when they are used, so close it afterwards."""
        import xarray

        return xarray.open_dataset(self.file, engine="h5netcdf", decode_timedelta=False)


def _pick(what: str, wanted: Any, known: Sequence[Any]) -> int:
    for index, value in enumerate(known):
        near = isinstance(value, float) and isinstance(wanted, int | float) and math.isclose(value, wanted)
        if near or value == wanted or (wanted is None and len(known) == 1):
            return index
    problem = f"The study has more than one {what}" if wanted is None else f"The study has no {what} {wanted!r}"
    raise InputError(f"{problem}. Give one of: {', '.join(map(str, known[:20]))}{', ...' * (len(known) > 20)}.")


def _stamp(path: str | os.PathLike[str]) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_mtime_ns, status.st_size


def read_study_result(stored: netcdf.Stored, path: str | os.PathLike[str]) -> StudyResult:
    bands, storeys, heights, receivers = (
        tuple(stored.array(name).tolist()) if name in stored else () for name in ("band", "storey", "z", "receiver")
    )
    return StudyResult(
        Path(path).absolute(),
        deserialize.stored_plan(stored),
        bands,
        storeys,
        heights,
        deserialize.stored_transmitters(stored),
        receivers,
        deserialize.stored_notes(stored),
        json.loads(stored.attribute("versions")),
        json.loads(stored.attribute("settings")),
        _stamp=_stamp(path),
    )
