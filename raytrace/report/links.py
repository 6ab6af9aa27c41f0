"""Links as the page shows them: figures, a delay profile and the strongest rays."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from raytrace.exports.deserialize import SavedPaths
from raytrace.kernels.jit import Array
from raytrace.report.floors import millimetres
from raytrace.tracing import Paths
from raytrace.tracing.links.traced import subset

RANGE_DB = 40.0
_MAX_TAPS, _MAX_RAYS = 250, 20


def _rounded(value: float) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None


def _strongest(paths: Paths, receiver: int) -> Array:
    """The rows of a receiver's profile, the strongest first."""
    first, end = np.searchsorted(paths.receiver, [receiver, receiver + 1])
    size = np.abs(paths.gain[first:end])
    order = np.argsort(-size, kind="stable")[:_MAX_TAPS]
    return first + order[size[order] > size.max(initial=0) * 10 ** (-RANGE_DB / 20)]


def _materials(paths: Paths, row: int) -> list[str]:
    return paths.materials[row] if isinstance(paths, SavedPaths) else [at.material for at in paths.coefficients(row)]


def link_records(paths: Paths, receivers: Sequence[int], caveat: str = "") -> Iterator[dict[str, Any]]:
    """A tap is [delay in ns, gain in dB, interactions], and the rays are those of the first taps."""
    chosen = [_strongest(paths, receiver) for receiver in receivers]
    rows = np.concatenate([np.zeros(0, np.intp), *chosen])
    few = paths.only(rows) if isinstance(paths, SavedPaths) else subset(paths, rows)
    delays, gains = np.round(1e9 * few.delay, 3).tolist(), np.round(20 * np.log10(np.abs(few.gain)), 3).tolist()
    loss, spread, mean = paths.path_loss_db(), paths.rms_delay_spread(), paths.mean_delay()
    counts, first = np.bincount(paths.receiver, minlength=len(paths.points)), 0
    for receiver, rows in zip(receivers, chosen, strict=True):
        own, first = range(first, first + len(rows)), first + len(rows)
        yield {
            "source": list(paths.transmitter.position),
            "name": paths.transmitter.name,
            "power_dbm": paths.transmitter.power_dbm,
            "position": paths.points[receiver].tolist(),
            "loss_db": _rounded(loss[receiver]),
            "spread_ns": _rounded(1e9 * spread[receiver]),
            "mean_delay_ns": _rounded(1e9 * mean[receiver]),
            "count": int(counts[receiver]),
            "caveat": caveat or ("" if paths.complete else "A work limit cut the search for paths short."),
            "taps": [[delays[row], gains[row], str(few.interactions[row])] for row in own],
            "rays": [
                {"points": millimetres(few.vertices[row][:, :2]), "via": _materials(few, row)}
                for row in own[:_MAX_RAYS]
            ],
        }
