"""Placed transmitters over each storey, and the distribution of a service's levels."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from raytrace.plan.storeys import storey_at
from raytrace.plots.floor import panel_size
from raytrace.plots.maps import Layer, transmitter_names
from raytrace.plots.page import FAINT, INK, Page
from raytrace.units import format_frequency

if TYPE_CHECKING:
    from raytrace.siting import Placement, Service

_MAX_PANELS = 12
_SHORT, _RANGE_DB = "#f4b6ae", 40.0


def draw_placement(placement: "Placement", *, title: str | None = None) -> Figure:
    """The best server's power on each of the first 12 storeys, pink where it falls short, over its distribution."""
    services, level = dict(list(placement.services.items())[:_MAX_PANELS]), placement.level_dbm
    layers = [_layer(service, level) for service in services.values()]
    legend: dict[str, Artist] = {"short": Patch(color=_SHORT, label=f"under {level:g} dBm")}
    for layer in layers:
        legend |= {key: entry for key, entry in layer.legend().items() if key != "nothing arrives"}

    def size_in(columns: int) -> tuple[float, float]:
        room = 9.0 if len(layers) == 1 else 12.0
        return panel_size(layers[0].view, room / columns, 0.7 * room / math.ceil(len(layers) / columns))

    first, count = next(iter(services.values())).coverage, len(placement.transmitters)
    heading = f"{count} transmitter{'s' * (count > 1)} at {format_frequency(first.frequency)}"
    outcome = f"{placement.share:.1%} of the floor has {level:g} dBm or more; {100 * placement.wanted_share:g}% wanted"
    columns = max(range(1, len(layers) + 1), key=size_in)
    page = Page(
        size_in(columns),
        title or heading + (f": {first.plan.name}" if first.plan.name else ""),
        f"{outcome} · {first.cell:.3g} m cells",
        count=len(layers),
        columns=columns,
        legend=list(legend.values()),
        colour_bar=True,
        chart=1.7,
    )
    colours = ListedColormap(colormaps["viridis"](np.linspace(0.2, 1, 256))).with_extremes(under=_SHORT)
    for axes, layer, (number, service) in zip(page.panels, layers, services.items(), strict=True):
        image = layer.draw(axes, colours, (level, level + _RANGE_DB))
        if len(first.plan.storeys) > 1:
            where = f"Storey {number}, z = {service.coverage.height:.4g} m: {service.share(level):.1%}"
            axes.set_title(where, size=9, loc="left")
    page.colour_bar(image, "Received power (dBm)", "both")
    if page.chart:
        named = {f"storey {number}": service for number, service in services.items()}
        _draw_shares(page.chart, named, level, placement.wanted_share)
    return page.figure


def _layer(service: "Service", level: float) -> Layer:
    """What is not served stays blank, and only the transmitters of the storey itself are marked."""
    coverage = service.coverage
    storeys, txs = coverage.plan.storeys, coverage.transmitters
    own = [
        index
        for index, tx in enumerate(txs)
        if storey_at(storeys, tx.position[2] - 1e-6) == storey_at(storeys, coverage.height)
    ]
    values = np.where(service.counted, np.maximum(service.best_dbm, level - 1), np.nan)
    return Layer(coverage, own, values, transmitter_names(coverage, service.channels), empty="#ffffff00")


def _draw_shares(axes: Axes, services: Mapping[str, "Service"], level: float, share: float) -> None:
    levels = np.linspace(level - 20, level + _RANGE_DB, 241)
    for name, service in services.items():
        for of, style in (("best", "-"), ("second", "--"))[: 2 if len(services) == 1 < len(service.channels) else 1]:
            values, below = service.cdf(of)
            above = 1 - np.concatenate([[0], below])[np.searchsorted(values, levels)]
            axes.plot(levels, above, style, lw=1.5, label=name if len(services) > 1 else f"{of} server")
    axes.plot(level, share, "+", color=INK, ms=10, label="wanted")
    axes.set(xlim=levels[[0, -1]], ylim=(0, 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Received power (dBm)", size=9, color=FAINT)
    axes.set_ylabel("Floor with at least this", size=9, color=FAINT)
    axes.grid(color="#eeeeee")
    axes.legend(fontsize=8, loc="lower left", frameon=False, ncols=1 + len(services) // 6)
