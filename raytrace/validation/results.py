"""What a validation gives: sections of rows, each with its charts."""

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from raytrace.tracing.model_map import MapDifference
from raytrace.validation.rows import Row

__all__ = ["Validation"]


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: ArrayLike = field(repr=False)
    y: ArrayLike = field(repr=False)
    style: Literal["cloud", "line", "marked", "source"] = "line"
    colour: int | None = None
    """Series with one number share a colour. By default each has its own."""


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_x: bool = False
    log_y: bool = False
    legend: Literal["upper left", "lower right"] = "upper left"


@dataclass(frozen=True, eq=False)
class Section:
    """`key` is a short name for files and flags, and `method` says what was traced and how it is judged."""

    key: str
    title: str
    method: str = field(repr=False)
    rows: tuple[Row, ...] = field(repr=False)
    charts: tuple[Chart, ...] = field(default=(), repr=False)
    difference: MapDifference | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Made by `validate` and `run_suite`. `print` it for the table."""

    title: str
    introduction: str
    sections: tuple[Section, ...]
    notes: tuple[str, ...] = ()
    appendix: str = ""
    """Markdown that closes a report, as `introduction` opens it."""

    @property
    def rows(self) -> tuple[Row, ...]:
        return tuple(row for section in self.sections for row in section.rows)

    @property
    def charts(self) -> tuple[Chart, ...]:
        return tuple(chart for section in self.sections for chart in section.charts)

    @property
    def summary(self) -> str:
        judged = [row.within for row in self.rows if row.within is not None]
        return f"{sum(judged)} of {len(judged)} comparisons lie within the spread." if judged else "Nothing is judged."

    def __repr__(self) -> str:
        return f"Validation({self.title!r}: {self.summary})"

    def __str__(self) -> str:
        from raytrace.validation.tables import as_text

        return as_text(self)
