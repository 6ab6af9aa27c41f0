"""The page that pictures are drawn on. It is laid out in inches beforehand, so that it is drawn only once."""

import io
import math
import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from raytrace._io.files import PICTURES, atomic_path
from raytrace.errors import InputError

Box = tuple[float, float, float, float]

INK, FAINT = "#1c1c1c", "#666666"
_LEFT, _ABOVE, _BELOW, _BETWEEN = 0.95, 0.85, 0.6, 0.85
_LEGEND_ROW, _LEGEND_HANDLE, _LETTER = 0.22, 0.6, 0.072


class _Picture(Figure):
    """A figure that a notebook shows even though pyplot never saw it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def shorten(text: str, width: int) -> str:
    """Users' text on one line of limited length, without control characters."""
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return text if len(text) <= width else text[: width - 1] + "…"


class Page:
    """A title, a grid of equal panels, and below them a legend and perhaps one chart."""

    def __init__(
        self,
        panel: tuple[float, float],
        title: str,
        subtitle: str,
        *,
        count: int = 1,
        columns: int = 1,
        legend: Sequence[Artist] = (),
        colour_bar: bool = False,
        chart: float = 0.0,
    ) -> None:
        rows = math.ceil(count / columns)
        across, down = (n * size + (n - 1) * _BETWEEN for n, size in zip((columns, rows), panel, strict=True))
        right = 1.25 if colour_bar else 0.35
        self._width = max(_LEFT + across + right, 7.0)
        left = _LEFT + (self._width - _LEFT - across - right) / 2
        labels = [shorten(str(entry.get_label()), 64) for entry in legend]
        column = _LEGEND_HANDLE + _LETTER * max(map(len, labels), default=0)
        legend_columns = max(1, min(len(legend), int((self._width - 0.4) // column)))
        foot = math.ceil(len(legend) / legend_columns) * _LEGEND_ROW + 0.15 + (chart + 0.95 if chart else 0.0)
        subtitle = textwrap.fill(subtitle, int((self._width - _LEFT) * 13.5))
        above = _ABOVE + 0.17 * subtitle.count("\n") + (0.2 if count > 1 else 0.0)
        self._height = above + down + _BELOW + foot
        self.figure: Figure = _Picture(figsize=(self._width, self._height), dpi=140)
        self.figure.set_layout_engine("none")
        FigureCanvasAgg(self.figure)

        x, title = _LEFT / self._width, shorten(title, int((self._width - _LEFT) * 9))
        self.figure.text(x, 1 - 0.36 / self._height, title, size=13, color=INK, parse_math=False)
        self.figure.text(x, 1 - 0.47 / self._height, subtitle, size=9, color=FAINT, va="top", parse_math=False)
        top = self._height - above
        self.panels = [
            self._axes(left + column * (panel[0] + _BETWEEN), top - panel[1] - row * (panel[1] + _BETWEEN), *panel)
            for row, column in (divmod(index, columns) for index in range(count))
        ]
        self._bar = (left + across + 0.2, top - down, 0.18, down)
        self.chart = self._axes(_LEFT, 0.6, self._width - _LEFT - right, chart) if chart else None
        if legend:
            key = self.figure.legend(
                legend,
                labels,
                loc="upper center",
                bbox_to_anchor=(0.5, (foot + 0.05) / self._height),
                ncols=legend_columns,
                frameon=False,
                fontsize=9,
            )
            for text in key.get_texts():
                text.set_parse_math(False)

    def _axes(self, x: float, y: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((x / self._width, y / self._height, width / self._width, height / self._height))
        axes.tick_params(labelsize=8, color=FAINT, labelcolor=FAINT, length=3)
        axes.spines[:].set_color("#bbbbbb")
        return axes

    def colour_bar(self, colours: ScalarMappable, label: str, extend: str = "neither") -> None:
        bar = self.figure.colorbar(colours, cax=self._axes(*self._bar), extend=extend)
        bar.set_label(label, size=10)


def save(figure: Figure, path: str | os.PathLike[str], dpi: float | None = None) -> None:
    """Write a picture as .png, .svg, .pdf or .jpg. A failure leaves any older file as it was."""
    if Path(path).suffix.lower() not in PICTURES:
        raise InputError(f"{path}: pictures are not written in this format. End the name with {', '.join(PICTURES)}.")
    with atomic_path(path) as partial, warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much as the warning would.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Through memory, since Pillow does not notice when a filling disk cuts a JPEG file short.
        picture = io.BytesIO()
        figure.savefig(picture, format=partial.suffix[1:].lower(), dpi=dpi or figure.dpi)
        partial.write_bytes(picture.getbuffer())
