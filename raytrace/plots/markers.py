"""Transmitters and receivers on a plan."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from raytrace.plan import Storey
from raytrace.plots.page import shorten

_MAX_LABELS = 30
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def marker_style(kind: str, elsewhere: bool = False) -> dict[str, Any]:
    """How a "transmitter", "access point" or "receiver" looks: pale if it is on another storey."""
    shape, colour = ("o", "#1565c0") if kind == "receiver" else ("^", "#e01818")
    face, edge = ("white", colour) if elsewhere else (colour, "white")
    label = f"{kind}, other storey" if elsewhere else kind
    return {"marker": shape, "mfc": face, "mec": edge, "mew": 1.1, "ls": "none", "label": label}


class Markers:
    """Named places of one kind, as seen from a storey."""

    def __init__(self, kind: str, places: Sequence[tuple[str, Any]], storey: Storey | None) -> None:
        self._kind, self._places = kind, places
        self._elsewhere = [bool(storey and not storey.floor <= at[2] <= storey.ceiling) for _, at in places]

    def legend(self) -> dict[str, Artist]:
        styles = [marker_style(self._kind, elsewhere) for elsewhere in sorted(set(self._elsewhere))]
        return {style["label"]: Line2D([], [], ms=9, **style) for style in styles}

    def draw(self, axes: Axes) -> None:
        few = len(self._places) <= _MAX_LABELS
        for (name, at), elsewhere in zip(self._places, self._elsewhere, strict=True):
            axes.plot(at[0], at[1], zorder=7, ms=9 if few else 6, **marker_style(self._kind, elsewhere))
            if name and few:
                axes.annotate(
                    shorten(name, 20),
                    (at[0], at[1]),
                    (6, 5),
                    textcoords="offset points",
                    size=8,
                    zorder=8,
                    parse_math=False,
                    path_effects=_HALO,
                )
