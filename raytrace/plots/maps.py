"""A coverage map under the walls of its storey."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from raytrace.errors import InputError
from raytrace.plan.storeys import storey_at
from raytrace.plots.floor import Floor, Markers, framed, panel_size
from raytrace.plots.page import Page
from raytrace.units import format_frequency

if TYPE_CHECKING:
    from raytrace.tracing import Coverage


class Quantity(NamedTuple):
    attribute: str
    name: str
    unit: str
    scale: float
    colours: str


QUANTITIES = {
    "path_loss": Quantity("path_loss_db", "Path loss", "dB", 1.0, "viridis_r"),
    "received_power": Quantity("received_power_dbm", "Received power", "dBm", 1.0, "viridis"),
    "delay_spread": Quantity("rms_delay_spread", "R.m.s. delay spread", "ns", 1e9, "cividis"),
}
_EMPTY = "#dcdcdc"
_WIDEST_DB = 90.0


def find_quantity(name: str) -> Quantity:
    """By its key, by the attribute of `Coverage` that holds it, or by one word of either."""
    word = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    for key, quantity in QUANTITIES.items():
        if word in (key, quantity.attribute, *key.split("_")):
            return quantity
    raise InputError(f"{name!r} is not a quantity that maps hold. Choose from {', '.join(QUANTITIES)}.")


def check_limits(limits: tuple[float, float] | None) -> None:
    if limits is not None and not (len(limits) == 2 and -math.inf < limits[0] < limits[1] < math.inf):
        raise InputError(f"The colour limits {limits} are no range. Give the lower and then the higher.")


def draw_map(
    coverage: "Coverage",
    quantity: str = "path_loss",
    *,
    transmitter: int | None = None,
    limits: tuple[float, float] | None = None,
    title: str | None = None,
) -> Figure:
    """A map of "path_loss", "received_power" or "delay_spread". `limits` fixes the colour range, in dB, dBm or ns.

    With several transmitters each cell shows the best one, unless `transmitter` picks one by its index.
    """
    shown, plan, count = find_quantity(quantity), coverage.plan, len(coverage.transmitters)
    if transmitter is not None and transmitter not in range(count):
        raise InputError(f"There is no transmitter {transmitter!r}. Give an index from 0 to {count - 1}.")
    check_limits(limits)
    if shown.unit == "ns" and hasattr(coverage, "model"):
        raise InputError("A path-loss model has no delay spread. Draw path_loss or received_power, or trace the map.")
    chosen = list(range(count)) if transmitter is None else [transmitter]
    merit = -coverage.path_loss_db if shown.unit == "dB" else coverage.received_power_dbm
    best = np.nan_to_num(merit[chosen], nan=-np.inf).argmax(axis=0)
    values = np.take_along_axis(getattr(coverage, shown.attribute)[chosen], best[None], axis=0)[0] * shown.scale
    arrives = np.isfinite(values)
    low, high = limits or _colour_range(values[arrives & _indoors(coverage, arrives)], shown)

    source = f" by {model}" if (model := getattr(coverage, "model", None)) else ""
    heading = f"{shown.name}{source} at {format_frequency(coverage.frequency)}" + (
        f": {plan.name}" if plan.name else ""
    )
    return paint(coverage, chosen, values, shown, (low, high), title or heading, _subtitle(coverage, chosen, shown))


def paint(
    coverage: "Coverage",
    chosen: list[int],
    values: np.ndarray,
    shown: Quantity,
    limits: tuple[float, float],
    title: str,
    subtitle: str,
    empty: str = _EMPTY,
) -> Figure:
    """(y, x) values on a map's grid, under the walls and the chosen transmitters."""
    plan, count, arrives, (low, high) = coverage.plan, len(coverage.transmitters), np.isfinite(values), limits
    storey = storey_at(plan.storeys, coverage.height)
    floor = Floor(plan, storey)
    senders = [coverage.transmitters[index] for index in chosen]
    names = [
        sender.name or (str(index + 1) if count > 1 else "") for index, sender in zip(chosen, senders, strict=True)
    ]
    markers = Markers("transmitter", [(n, s.position) for n, s in zip(names, senders, strict=True)], storey)
    legend = [*floor.legend().values(), *markers.legend().values()]
    if not arrives.all():
        legend.append(Patch(color=empty, label="nothing arrives"))

    half = coverage.cell / 2
    x0, y0, x1, y1 = coverage.x[0] - half, coverage.y[0] - half, coverage.x[-1] + half, coverage.y[-1] + half
    reach = max(x1 - x0, y1 - y0) / 2
    near = [s.position for s in senders if shapely.box(x0, y0, x1, y1).dwithin(shapely.Point(s.position), reach)]
    view = framed((x0, y0, x1, y1), near)
    page = Page(panel_size(view), title, subtitle, legend=legend, colour_bar=True)
    axes = page.panels[0]
    image = axes.imshow(
        np.ma.masked_invalid(values),
        origin="lower",
        extent=(x0, x1, y0, y1),
        cmap=shown.colours,
        vmin=low,
        vmax=high,
        interpolation="nearest",
        alpha=0.8 if plan.backdrop else None,
        zorder=1,
    )
    image.set_cmap(image.get_cmap().with_extremes(bad=empty))
    floor.draw(axes, view, over_map=True)
    markers.draw(axes)
    extend = ("neither", "min", "max", "both")[(values[arrives] < low).any() + 2 * (values[arrives] > high).any()]
    page.colour_bar(image, f"{shown.name} ({shown.unit})", extend)
    return page.figure


def _indoors(coverage: "Coverage", arrives: np.ndarray) -> np.ndarray:
    """The cells over or under a slab, which set the colour range; all cells if none of those has a value."""
    area = shapely.union_all([shapely.Polygon(slab.outline) for slab in coverage.plan.slabs])
    shapely.prepare(area)
    inside = shapely.contains_xy(area, coverage.x[None, :], coverage.y[:, None])
    return inside if (inside & arrives).any() else arrives


def _colour_range(values: np.ndarray, shown: Quantity) -> tuple[float, float]:
    """Round limits that spend the colours on the bulk of the cells, and not on the deepest shadow."""
    if not values.size:
        return {"dB": (40.0, 120.0), "dBm": (-100.0, -20.0), "ns": (0.0, 50.0)}[shown.unit]
    ordered = np.sort(values)
    tail = {"dB": (0.001, 0.98), "dBm": (0.02, 0.999), "ns": (0.0, 0.99)}[shown.unit]
    low, high = (float(ordered[round(share * (len(ordered) - 1))]) for share in tail)
    step = 5.0 if high - low > 15 else 1.0
    low = step * math.floor(low / step)
    high = max(step * math.ceil(high / step), low + step)
    if shown.unit == "dB":
        return low, min(high, low + _WIDEST_DB)
    return (max(low, high - _WIDEST_DB), high) if shown.unit == "dBm" else (low, high)


def _subtitle(coverage: "Coverage", chosen: list[int], shown: Quantity) -> str:
    parts = [f"z = {coverage.height:.4g} m", f"{coverage.cell:.3g} m cells"]
    if len(chosen) > 1:
        parts.append(f"best of {len(chosen)} transmitters")
    powers = {coverage.transmitters[index].power_dbm for index in chosen}
    if shown.unit == "dBm" and len(powers) == 1:
        parts.append(f"{powers.pop():g} dBm transmitted")
    error = np.asarray(coverage.error_db)[chosen].max()
    if shown.unit != "ns" and 0 < error < math.inf:
        parts.append(f"estimated sampling error {error:.2g} dB")
    return " · ".join(parts)
