"""Readings of signal strength, each with the positions of its two ends."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.errors import InputError
from raytrace.kernels.jit import Array
from raytrace.tracing.placement import checked_points
from raytrace.units import hertz

MAX_ROWS = 200_000


def _column(values: Any, name: str, count: int, kind: type = float) -> Array:
    try:
        return np.broadcast_to(np.asarray(values, kind), count).copy()
    except (TypeError, ValueError):
        raise InputError(f"`{name}` does not fit the survey's {count} rows. Give one value, or one a row.") from None


def name_by_place(position: ArrayLike) -> str:
    """A name that is the same in every survey of one transmitter."""
    return "({:.10g}, {:.10g}, {:.10g})".format(*np.asarray(position, float) + 0.0)


def bands_of(frequency: Array) -> Array:
    """A number for each frequency. One band spans 10% at most, so its channels meet the same materials."""
    distinct, inverse = np.unique(frequency, return_inverse=True)
    starts: list[float] = []
    for value in distinct.tolist():
        if not starts or value > 1.1 * starts[-1]:
            starts.append(value)
    return (np.searchsorted(starts, distinct, "right") - 1)[inverse]


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """One row a link. A reading of NaN means that nothing was heard, or that nothing was measured.

    `tx`, `frequency` and `tx_id` may each be one value for all rows. Path loss is held as the level from 0 dBm.
    """

    tx: Array
    rx: Array
    rssi_dbm: Array
    frequency: Array | None = None
    tx_id: Array = None  # type: ignore[assignment]
    """Rows with one name and band share an offset. By default a transmitter is named by its position."""
    _: KW_ONLY
    from_path_loss: bool = False
    """If so, the levels say nothing of the transmitters' powers."""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        tx, rx = checked_points(self.tx, "`tx`"), checked_points(self.rx, "`rx`")
        count = len(rx)
        if count > MAX_ROWS:
            raise InputError(f"The survey has {count:,} rows, over the limit of {MAX_ROWS:,}. Average nearby readings.")
        if len(tx) not in (1, count):
            raise InputError(f"There are {len(tx)} transmitter positions for {count} rows. Give one, or one a row.")
        tx, levels = np.broadcast_to(tx, rx.shape).copy(), _column(self.rssi_dbm, "rssi_dbm", count)
        levels[levels == -np.inf] = np.nan
        if (np.abs(levels) > 400).any():
            raise InputError(f"A reading is {np.nanmax(np.abs(levels)):g} dB from 0 dBm. Give dBm, or NaN for none.")
        frequency = self.frequency
        if frequency is not None:
            frequency = _column(hertz(frequency) if isinstance(frequency, str) else frequency, "frequency", count)
            for value in np.unique(frequency).tolist():
                hertz(value)
        names = _column(list(map(name_by_place, tx)) if self.tx_id is None else self.tx_id, "tx_id", count, str)
        for name, value in {"tx": tx, "rx": rx, "rssi_dbm": levels, "frequency": frequency, "tx_id": names}.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.rx)

    def __getitem__(self, rows: ArrayLike | slice) -> "Survey":
        """Some rows, by index, slice or mask."""
        at = np.atleast_1d(np.arange(len(self))[rows])  # type: ignore[index]
        frequency = None if self.frequency is None else self.frequency[at]
        columns = {name: getattr(self, name)[at] for name in ("tx", "rx", "rssi_dbm", "tx_id")}
        return replace(self, frequency=frequency, **columns)

    def __repr__(self) -> str:
        silent = f", {count:,} with no reading" if (count := np.count_nonzero(~self.heard)) else ""
        places = len(np.unique(self.rx, axis=0))
        return f"Survey({len(self):,} rows{silent}, {len(set(self.tx_id))} transmitters, {places:,} positions)"

    @property
    def heard(self) -> Array:
        """Which rows have a reading."""
        return np.isfinite(self.rssi_dbm)
