"""A channel over time: its envelope, and its statistics beside those of Rice and Rayleigh."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from raytrace.channel import fading
from raytrace.plots.page import FAINT, Page
from raytrace.units import format_frequency

if TYPE_CHECKING:
    from raytrace.people import Series

__all__ = ["draw_series"]

TRACED = "#1565c0"
_FADE_DB = -3.0
"""The level whose fades have their depths and durations drawn."""
_LEVELS_DB = np.arange(-30, 10.01, 0.25)
_MAX_POINTS = 4000


def heading(series: "Series") -> str:
    count, name = len(series.people), series.scene.plan.name
    parts = ["a moving terminal"] * series.terminal.moves + ["1 person" if count == 1 else f"{count} people"] * (
        count > 0
    )
    text = f"{' and '.join(parts) or 'nobody'} at {format_frequency(series.scene.frequency)}"
    return text[0].upper() + text[1:] + (f": {name}" if name else "")


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(x, size=9)
    axes.set_ylabel(y, size=9)
    axes.grid(color="#e8e8e8", lw=0.6)
    axes.set_axisbelow(True)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, color=FAINT, size=9, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def draw_envelope(axes: Axes, series: "Series") -> None:
    """A long series is drawn by the extremes of each stretch, so that no fade is lost."""
    _label(axes, "Time (s)", "Path gain (dB)")
    time, level = series.time, -series.path_loss_db
    if not np.isfinite(level).any():
        return _say(axes, "No path")
    if len(time) > 2 * _MAX_POINTS:
        starts = np.linspace(0, len(time), _MAX_POINTS, endpoint=False).astype(int)
        extremes = np.stack([np.minimum.reduceat(level, starts), np.maximum.reduceat(level, starts)], axis=1)
        time, level = np.repeat(time[starts], 2), extremes.ravel()
    axes.plot(time, level, color=TRACED, lw=0.8, marker="o" if len(time) == 1 else "")
    if series.static_gain and not series.terminal.moves:
        axes.axhline(20 * np.log10(abs(series.static_gain)), color=FAINT, lw=0.9, ls=":", label="nobody present")
        axes.legend(loc="lower right", fontsize=8, framealpha=0.9, edgecolor="none")
    axes.margins(x=0)
    axes.ticklabel_format(useOffset=False)
    low, high = axes.get_ylim()
    axes.set_ylim(max(min(low, high - 2), high - 70), max(high, low + 2))


def _draw_levels(panels: list[Axes], series: "Series", k: float, styles: list[Line2D]) -> None:
    shift, levels = series.max_doppler, _LEVELS_DB
    traced = series.cdf(levels), series.level_crossing_rate(levels), 1e3 * series.average_fade_duration(levels)
    theories = [
        (
            fading.rice_cdf(levels, factor),
            fading.rice_crossing_rate(levels, shift, factor),
            1e3 * fading.rice_fade_duration(levels, shift, factor),
        )
        for factor in (k, 0.0)
    ]
    names = "Share of the time below", "Crossing rate (1/s)", "Average fade duration (ms)"
    for axes, name, *curves in zip(panels, names, traced, *theories, strict=True):
        _label(axes, f"Level about the {'local ' * series.terminal.moves}mean (dB)", name)
        seen = curves[0][curves[0] > 0]
        if not len(seen):
            _say(axes, "No whole fade")
            continue
        axes.set(yscale="log", xlim=(levels[0], levels[-1]), ylim=(seen.min() / 3, seen.max() * 5))
        for curve, style in zip(curves, styles, strict=True):
            shown = np.where((curve > 0) & (curve < 1e30), curve, np.nan)
            axes.plot(levels, shown, color=style.get_color(), ls=style.get_linestyle(), lw=style.get_linewidth())


def _draw_spectrum(axes: Axes, series: "Series") -> None:
    _label(axes, "Doppler shift (Hz)", "Spectrum about its peak (dB)")
    shift, density = series.doppler_spectrum()
    axes.plot(shift, 10 * np.log10(np.maximum(density / density.max(), 1e-12)), color=TRACED, lw=0.9)
    reach = min(2.6 * series.max_doppler, -shift[0])
    axes.set(xlim=(-reach, reach), ylim=(-70, 3))


def _draw_fades(panels: list[Axes], series: "Series") -> None:
    fades = {
        "Depth below the mean (dB)": series.fade_depths_db(_FADE_DB),
        "Duration (ms)": 1e3 * series.fade_durations(_FADE_DB),
    }
    for axes, (name, values) in zip(panels, fades.items(), strict=True):
        _label(axes, name, f"Share of {-_FADE_DB:g} dB fades beyond")
        if len(values):
            axes.ecdf(values, complementary=True, color=TRACED, lw=1.5)
            axes.set_xlim(left=0)
        else:
            _say(axes, "No whole fade")


def draw_series(series: "Series", *, title: str | None = None) -> Figure:
    """The envelope, its distribution, crossing rate and fade durations, and its Doppler spectrum."""
    title = title or heading(series)
    if len(series) < 2 or not np.ptp(series.envelope) > 1e-9 * series.envelope.max():
        page = Page((8.0, 3.0), title, "The level is steady")
        draw_envelope(page.panels[0], series)
        return page.figure
    k = min(series.k_factor(), 1e6)
    styles = [
        Line2D([], [], color=TRACED, lw=1.5, label="traced"),
        Line2D([], [], color="#e01818", lw=1.0, ls="--", label=f"Rice, K = {k:.3g}"),
        Line2D([], [], color=FAINT, lw=1.0, ls=":", label="Rayleigh"),
    ]
    subtitle = (
        f"Mean path loss {-10 * np.log10(np.mean(series.envelope**2)):.1f} dB · "
        f"the formulas take a greatest Doppler shift of {series.max_doppler:.3g} Hz"
    )
    page = Page((2.7, 2.0), title, subtitle, count=6, columns=3, legend=styles, chart=2.2)
    _draw_levels(page.panels[:3], series, k, styles)
    _draw_spectrum(page.panels[3], series)
    _draw_fades(page.panels[4:], series)
    assert page.chart is not None
    draw_envelope(page.chart, series)
    return page.figure
