"""The tracer beside a model: a difference map, and the charts of a validation."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from raytrace.errors import InputError
from raytrace.plots.maps import Quantity, check_limits, paint
from raytrace.plots.page import FAINT, INK, Page, shorten
from raytrace.units import format_frequency

if TYPE_CHECKING:
    from raytrace.validation import MapDifference
    from raytrace.validation.results import Chart

_DIFFERENCE = Quantity("difference_db", "Traced loss less the model's", "dB", 1.0, "RdBu_r")
_EMPTY = "#9a9a9a"  # darker than on other maps, where it would pass for a difference of zero
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
_CROWD = 700  # dots
_STYLES: dict[str, dict[str, Any]] = {
    "cloud": {"ls": "", "marker": ".", "ms": 2.5, "mew": 0, "alpha": 0.45, "rasterized": True},
    "line": {"lw": 1.5},
    "marked": {"lw": 1.5, "marker": "o", "ms": 4},
    "source": {"lw": 1.4, "ls": "--"},
}


def draw_difference(
    difference: "MapDifference", *, limits: tuple[float, float] | None = None, title: str | None = None
) -> Figure:
    """Red where the tracer loses more than the model, and blue where it loses less. White is always zero."""
    from matplotlib.colors import TwoSlopeNorm

    check_limits(limits)
    traced, values = difference.traced, difference.best_difference_db
    if limits and not limits[0] < 0 < limits[1]:
        raise InputError(f"The colour limits {limits} do not straddle zero. Give a negative and a positive one.")
    sizes = np.abs(values[np.isfinite(values)])
    reach = min(40, max(5, 5 * math.ceil(np.percentile(sizes, 98) / 5))) if sizes.size else 5
    low, high = limits or (-reach, reach)
    name, count = traced.plan.name, len(traced.transmitters)
    model = getattr(difference.modelled, "model", "the second map")
    heading = f"Tracer less {model} at {format_frequency(traced.frequency)}" + (f": {name}" if name else "")
    parts = [f"z = {traced.height:.4g} m", f"{traced.cell:.3g} m cells", *[f"best of {count} in each"] * (count > 1)]
    parts.append(f"mean {difference.mean_db:+.1f} dB, standard deviation {difference.sigma_db:.1f} dB")
    subtitle = " · ".join(parts)
    figure = paint(traced, list(range(count)), values, _DIFFERENCE, (low, high), title or heading, subtitle, _EMPTY)
    if low != -high:
        next(image for image in figure.axes[0].images if image.zorder == 1).set_norm(TwoSlopeNorm(0, low, high))
    return figure


def draw_charts(charts: Sequence["Chart"], title: str = "") -> Figure:
    """The charts of a validation or of one of its sections, up to three in a row."""
    if not charts:
        raise InputError("There are no charts to draw. Give the `charts` of a validation.")
    columns = 2 if len(charts) == 4 else min(len(charts), 3)
    page = Page((4.0, 3.0), title, "", count=len(charts), columns=columns)
    for axes, chart in zip(page.panels, charts, strict=True):
        _draw_chart(axes, chart)
    return page.figure


def _draw_chart(axes: Axes, chart: "Chart") -> None:
    for index, series in enumerate(chart.series):
        colour = _COLOURS[(index if series.colour is None else series.colour) % len(_COLOURS)]
        few: dict[str, Any] = {"ms": 5} if series.style == "cloud" and np.size(series.x) < _CROWD else {}
        axes.plot(series.x, series.y, color=colour, label=series.label, **_STYLES[series.style] | few)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif all(np.issubdtype(np.asarray(series.x).dtype, np.integer) for series in chart.series):
        axes.locator_params(axis="x", integer=True)
    if chart.log_y:
        axes.set_yscale("log")
    axes.set_title(shorten(chart.title, 56), size=10, color=INK, loc="left", parse_math=False)
    axes.set_xlabel(chart.x_label, size=9, color=FAINT)
    axes.set_ylabel(chart.y_label, size=9, color=FAINT)
    axes.grid(color="#eeeeee")
    key = axes.legend(fontsize=7.5, loc=chart.legend, framealpha=0.8, edgecolor="none")
    for handle, text in zip(key.legend_handles, key.get_texts(), strict=True):
        text.set_parse_math(False)
        if handle is not None and handle.get_alpha():
            handle.set(alpha=1, markersize=7)
