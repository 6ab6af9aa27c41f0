"""One link: its rays over the plan, and its delay profile."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from raytrace.errors import InputError
from raytrace.plan.storeys import storey_at
from raytrace.plots.floor import Floor, framed, panel_size
from raytrace.plots.markers import Markers
from raytrace.plots.page import FAINT, INK, Page
from raytrace.units import format_frequency

if TYPE_CHECKING:
    from raytrace.tracing import Paths

_KINDS = {"direct": "#e01818", "reflected": "#1565c0", "diffracted": "#f07d1a", "scattered": "#8c8c8c"}
_MAX_STEMS = 3000


def draw_rays(paths: "Paths", receiver: int = 0, *, strongest: int = 30, title: str | None = None) -> Figure:
    """The `strongest` paths to one receiver, over the plan of its storey and coloured by their gain."""
    return _rays_page(paths, receiver, strongest, title, chart=0.0).figure


def draw_delay_profile(
    paths: "Paths",
    receiver: int = 0,
    *,
    bandwidth: float | None = None,
    range_db: float = 40.0,
    title: str | None = None,
) -> Figure:
    """Each path's gain against its delay, down to `range_db` below the strongest. A `bandwidth` adds that profile."""
    _rows(paths, receiver)
    page = Page((8.0, 3.6), title or _heading("Delay profile", paths), _summary(paths, receiver))
    _draw_profile(page.panels[0], paths, receiver, bandwidth, range_db)
    return page.figure


def draw_link(paths: "Paths", receiver: int = 0, *, bandwidth: float | None = None, title: str | None = None) -> Figure:
    """The rays, with the delay profile below them."""
    page = _rays_page(paths, receiver, 30, title, chart=2.4)
    if page.chart is not None:
        _draw_profile(page.chart, paths, receiver, bandwidth, 40.0)
    return page.figure


def _rows(paths: "Paths", receiver: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the receiver's paths, the strongest first, and their gains in dB."""
    if receiver not in range(len(paths.points)):
        raise InputError(f"There is no receiver {receiver!r}. Give an index from 0 to {len(paths.points) - 1}.")
    if paths.gain.ndim != 1:
        raise InputError("These paths join antenna arrays. Trace one pair of antennas to draw a link.")
    rows = np.flatnonzero((paths.receiver == receiver) & (paths.gain != 0))
    rows = rows[np.argsort(-np.abs(paths.gain[rows]), kind="stable")]
    return rows, 20 * np.log10(np.abs(paths.gain[rows]))


def _heading(what: str, paths: "Paths") -> str:
    name = paths.scene.plan.name
    return f"{what} at {format_frequency(paths.scene.frequency)}" + (f": {name}" if name else "")


def _summary(paths: "Paths", receiver: int) -> str:
    count = len(_rows(paths, receiver)[0])
    if not count:
        return "No path reaches the receiver"
    loss, spread = paths.path_loss_db()[receiver], 1e9 * paths.rms_delay_spread()[receiver]
    return f"{count:,} path{'s' * (count > 1)} · path loss {loss:.1f} dB · r.m.s. delay spread {spread:.1f} ns"


def _rays_page(paths: "Paths", receiver: int, strongest: int, title: str | None, chart: float) -> Page:
    rows, gains = _rows(paths, receiver)
    if strongest < 1:
        raise InputError(f"`strongest` is {strongest}. Give the number of paths to draw, 1 or more.")
    plan, tx, point = paths.scene.plan, paths.transmitter, paths.points[receiver]
    subtitle = _summary(paths, receiver) + (f" · the {strongest} strongest drawn" if len(rows) > strongest else "")
    rows, gains = rows[:strongest][::-1], gains[:strongest][::-1]
    vertices = paths.vertices
    rays = [vertices[row][:, :2] for row in rows]
    storey = storey_at(plan.storeys, point[2])
    floor = Floor(plan, storey)
    ends = [
        Markers("transmitter", [(tx.name or "", tx.position)], storey),
        Markers("receiver", [("", point)], storey),
    ]

    # Frame the rays, with some of the building around them.
    points = np.concatenate([[tx.position[:2], point[:2]], *rays])
    low, high = points.min(axis=0), points.max(axis=0)
    if plan.walls:
        margin = max(10.0, 0.3 * (high - low).max())
        low = np.minimum(low, np.maximum(low - margin, plan.bounds[:2]))
        high = np.maximum(high, np.minimum(high + margin, plan.bounds[2:]))
    view = framed((*low, *high))
    legend = list((floor.legend() | ends[0].legend() | ends[1].legend()).values())
    size = panel_size(view, 9.0, 5.5 if chart else 7.0)
    page = Page(size, title or _heading("Rays", paths), subtitle, legend=legend, colour_bar=bool(rays), chart=chart)
    axes = page.panels[0]
    floor.draw(axes, view)
    if rays:
        scale = Normalize(max(min(gains[0], gains[-1] - 10), gains[-1] - 60), gains[-1])
        widths = 0.5 + 1.5 * np.clip(scale(gains), 0, 1) ** 2
        lines = LineCollection(rays, array=gains, norm=scale, cmap="viridis_r", linewidths=widths, zorder=5)
        axes.add_collection(lines, autolim=False)
        page.colour_bar(lines, "Path gain (dB)", "min" if gains[0] < gains[-1] - 60 else "neither")
    for markers in ends:
        markers.draw(axes)
    return page


def _kind(interactions: str) -> str:
    kinds = (("S", "scattered"), ("D", "diffracted"), ("R", "reflected"))
    return next((name for letter, name in kinds if letter in interactions), "direct")


def _draw_profile(axes: Axes, paths: "Paths", receiver: int, bandwidth: float | None, range_db: float) -> None:
    rows, gains = _rows(paths, receiver)
    if not 0 < range_db < np.inf:
        raise InputError(f"`range_db` is {range_db}. Give a positive number of decibels.")
    axes.set_xlabel("Delay (ns)", size=9)
    axes.set_ylabel("Path gain (dB)", size=9)
    axes.grid(color="#e8e8e8", lw=0.6)
    axes.set_axisbelow(True)
    if not len(rows):
        axes.text(0.5, 0.5, "No path", color=FAINT, ha="center", va="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    bottom, top = gains[0] - range_db, gains[0]
    rows, gains = rows[gains >= bottom][:_MAX_STEMS], gains[gains >= bottom][:_MAX_STEMS]
    delays = 1e9 * paths.delay[rows]
    interactions = paths.interactions
    kinds = np.array([_kind(interactions[row]) for row in rows])
    for order, (kind, colour) in enumerate(_KINDS.items()):
        if (mine := kinds == kind).any():
            axes.vlines(delays[mine], bottom, gains[mine], color=colour, lw=0.7, alpha=0.6, zorder=6 - order)
            axes.plot(delays[mine], gains[mine], "o", color=colour, ms=3, label=kind, zorder=6 - order)
    if bandwidth is not None:
        time, profile = paths.power_delay_profile(bandwidth)
        level = 10 * np.log10(np.maximum(profile[receiver], 1e-300))
        axes.plot(
            1e9 * time, level, color=INK, lw=1.2, ds="steps-mid", label=f"in {format_frequency(bandwidth)}", zorder=7
        )
        top = max(top, level.max())
    axes.axvline(1e9 * paths.mean_delay()[receiver], color=FAINT, lw=0.9, ls="--", label="mean delay")
    axes.set(xlim=(0, 1.08 * delays.max() + 1), ylim=(bottom, top + 4))
    axes.legend(loc="upper right", fontsize=8, framealpha=0.9, edgecolor="none")
