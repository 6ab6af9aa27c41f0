"""An animation of people and rays over the plan, with the envelope beneath."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from PIL import Image

from raytrace._checks import whole_number
from raytrace._io.files import atomic_path
from raytrace.errors import InputError
from raytrace.people.tracks import moments
from raytrace.plan.storeys import storey_at
from raytrace.plots.floor import Box, Floor, framed, panel_size
from raytrace.plots.markers import Markers, marker_style
from raytrace.plots.page import INK, Page
from raytrace.plots.people import draw_envelope, heading

if TYPE_CHECKING:
    from raytrace.people import Moment, Series

__all__ = ["save_animation"]

_FRAMES_A_SECOND, _MAX_FRAMES = 10, 300
_RANGE_DB, _DPI = 35.0, 80
_SURROUNDINGS = 3.0
_PERSON = "#f07d1a"


def _view(series: "Series", times: np.ndarray) -> Box:
    """Everything that moves, with some of the building around it."""
    places = [mover.position(times)[:, :2] for mover in (series.terminal, *series.people)]
    points, plan = np.concatenate([[series.transmitter.position[:2]], *places]), series.scene.plan
    low, high = points.min(axis=0) - 0.5, points.max(axis=0) + 0.5
    if plan.walls:
        low = np.minimum(low, np.maximum(low - _SURROUNDINGS, plan.bounds[:2]))
        high = np.maximum(high, np.minimum(high + _SURROUNDINGS, plan.bounds[2:]))
    return framed((*low, *high))


def _frames(series: "Series", instants: Sequence["Moment"], title: str, subtitle: str) -> Iterator[Image.Image]:
    plan, tx, times = series.scene.plan, series.transmitter, np.array([moment.time for moment in instants])
    storey, view = storey_at(plan.storeys, series.terminal.route[0][2]), _view(series, times)
    floor, source = Floor(plan, storey), Markers("transmitter", [(tx.name or "", tx.position)], storey)
    legend = [*(floor.legend() | source.legend()).values(), Line2D([], [], ms=9, **marker_style("receiver"))]
    legend += [Line2D([], [], marker="o", ms=9, ls="none", mfc=_PERSON, mec=INK, label="person")] * bool(series.people)
    page = Page(panel_size(view, 8.0, 4.5), title, subtitle, legend=legend, colour_bar=True, chart=1.4)
    axes, canvas = page.panels[0], page.figure.canvas
    assert page.chart is not None
    floor.draw(axes, view)
    source.draw(axes)
    draw_envelope(page.chart, series)

    peaks = [20 * np.log10(abs(moment.gain[0])) for moment in instants if len(moment)] or [0.0]
    scale = Normalize(float(np.median(peaks)) - _RANGE_DB, max(peaks))
    rays = LineCollection([], array=[], norm=scale, cmap="viridis_r")
    page.colour_bar(rays, "Path gain (dB)", "min")
    widths = [max(2 * person.radius, (view[2] - view[0]) / 100) for person in series.people]
    places = np.array([person.position(times) for person in series.people]).reshape(-1, len(times), 2)
    bodies = EllipseCollection(
        widths, widths, 0, units="xy", offsets=places[:, 0], offset_transform=axes.transData, fc=_PERSON, ec=INK, lw=0.6
    )
    for collection in (rays, bodies):
        axes.add_collection(collection, autolim=False)
    (receiver,) = axes.plot([], [], ms=9, **marker_style("receiver"))
    cursor = page.chart.axvline(0, color=_PERSON, lw=1.5)
    moving = [rays, bodies, *axes.lines, cursor]
    for artist in moving:
        artist.set_animated(True)

    # The plan is drawn once, and only what moves is drawn over it.
    page.figure.set_dpi(_DPI)
    screen: Any = canvas
    screen.draw()
    background = screen.copy_from_bbox(page.figure.bbox)
    for index, moment in enumerate(instants):
        levels = 20 * np.log10(np.abs(moment.gain[::-1]))
        rays.set_segments([points[:, :2] for points in moment.vertices[::-1]])
        rays.set_array(levels)
        rays.set_linewidth((0.6 + 1.6 * np.clip(scale(levels), 0, 1) ** 2).tolist() or 1.0)
        bodies.set_offsets(places[:, index])
        receiver.set_data(*series.terminal.position([moment.time]).T[:2])
        cursor.set_xdata([moment.time] * 2)
        screen.restore_region(background)
        for artist in moving:
            page.figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(screen.buffer_rgba())).convert("RGB")


def save_animation(
    series: "Series",
    path: str | os.PathLike[str],
    *,
    strongest: int = 25,
    title: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> None:
    """Write a .gif of the `strongest` rays. It plays in real time, or in 30 s if the series is longer."""
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"{path}: animations are not written in this format. End the name with .gif.")
    strongest, end = whole_number(strongest, "strongest", 1, 1000), float(series.time[-1])
    times = np.linspace(0, end, min(round(end * _FRAMES_A_SECOND) + 1, _MAX_FRAMES))
    pace = end * _FRAMES_A_SECOND / _MAX_FRAMES
    subtitle = f"Up to {strongest} of the strongest paths, " + (
        f"at {pace:.1f} times real speed" if pace > 1.05 else "in real time"
    )
    pictures: list[Image.Image] = []
    for picture in _frames(series, moments(series._motion, times, strongest), title or heading(series), subtitle):
        # One palette for all, so that colours do not flicker and only changes are stored.
        palette = pictures[0] if pictures else picture.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
        pictures.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
        if progress:
            progress(len(pictures) / len(times))
    with atomic_path(path) as partial:
        delay_ms = 1000 // _FRAMES_A_SECOND
        pictures[0].save(
            partial, "GIF", save_all=True, append_images=pictures[1:], duration=delay_ms, loop=0, optimize=True
        )
