"""Traced cells of one storey against P.1238's tables and the path-loss models."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from raytrace import channel
from raytrace.errors import InputError
from raytrace.kernels.jit import Array
from raytrace.models import p1238, predict, tr38901
from raytrace.models.free_space import free_space_db
from raytrace.models.registry import Option
from raytrace.units import format_frequency
from raytrace.validation.cells import FEWEST, Cells
from raytrace.validation.judging import COEFFICIENT_TOLERANCE, Reasons, Spread, about, between, judged
from raytrace.validation.results import Chart, Series
from raytrace.validation.rows import Row

SIGMA_TOLERANCE_DB = 3.0
SINGLE_ROOM_FROM = 50e9
"""Table 2's row for 60 GHz holds within one room."""
_MAX_DOTS = 2500
_SIGHT = {True: "line of sight", False: "no line of sight"}


def _tabulated(case: str, quantity: str, value: float, ours: str, spread: Callable[[], Spread], why: Reasons) -> Row:
    """A judged row, or the traced figure alone where the table has no entry."""
    try:
        return judged(case, quantity, value, ours, spread(), why)
    except InputError:
        return Row(case, quantity, "no entry", ours, None)


def _band_of_tables_4_and_5(frequency: float, environment: str, borrow: bool) -> float:
    """They list only two bands. With `borrow`, the nearer stands for any frequency from 0.8 to 7 GHz."""
    if not (borrow and 0.8e9 <= frequency <= 7e9):
        return frequency
    return 5.2e9 if environment == "office" and frequency > 3.15e9 else 1.9e9


def table_rows(
    case: str, cells: Cells, environment: str, reasons: Mapping[str, Reasons], borrow: bool = False
) -> list[Row]:
    """N, σ and the delay spread against Tables 2, 4 and 5. `reasons` has the keys "loss", "sigma" and "delay"."""
    frequency, fit = cells.frequency, cells.fit()
    low, median, high = 1e9 * channel.percentiles(cells.delay_spread)

    band = _band_of_tables_4_and_5(frequency, environment, borrow)
    at = "" if band == frequency else f" at {format_frequency(band)}"

    def coefficient() -> Spread:
        listed = float(p1238.distance_coefficient(frequency, environment, later_editions=True))
        return about(listed, COEFFICIENT_TOLERANCE, "", "Table 2")

    def sigma() -> Spread:
        return about(float(p1238.shadowing_sigma_db(band, environment)), SIGMA_TOLERANCE_DB, "dB", f"Table 4{at}")

    def delay() -> Spread:
        a, b, c = (1e9 * column for column in p1238.delay_spread(band, environment))
        return between(a, c, "ns", f"Table 5{at}; median {b:.0f}")

    delays = f"{median:.0f} ns ({low:.0f} to {high:.0f})"
    return [
        _tabulated(case, "N", cells.coefficient, f"{cells.coefficient:.1f}", coefficient, reasons["loss"]),
        _tabulated(case, "σ", fit.sigma_db, f"{fit.sigma_db:.1f} dB", sigma, reasons["sigma"]),
        _tabulated(case, "Delay spread", median, delays, delay, reasons["delay"]),
    ]


def model_row(
    case: str,
    cells: Cells,
    label: str,
    model: str,
    sigma_db: float | None,
    reasons: Reasons,
    notes: list[str],
    **options: Option,
) -> Row:
    """The mean and standard deviation of the traced loss less a model's, judged by the model's own shadowing."""
    quantity = f"Traced minus {label}"
    try:
        prediction = predict(model, cells.frequency, cells.links, **options)
    except InputError as error:
        notes.append(str(error).partition(". It has")[0].rstrip(".") + ".")
        return Row(case, quantity, "no entry", "", None)
    notes += prediction.notes
    excess = cells.loss_db - prediction.path_loss_db
    ours = f"{excess.mean():+.1f} dB, s.d. {excess.std():.1f}"
    if sigma_db is None:
        return Row(case, quantity, "not judged", ours, None)
    return judged(case, quantity, excess.mean(), ours, about(0, sigma_db, "dB", "its σ"), reasons)


def equation_1_row(
    case: str, cells: Cells, environment: str, reasons: Reasons, notes: list[str], borrow: bool = False
) -> Row:
    sigma, band = None, _band_of_tables_4_and_5(cells.frequency, environment, borrow)
    with suppress(InputError):
        sigma = float(p1238.shadowing_sigma_db(band, environment))
    return model_row(case, cells, "P.1238-1 (1)", "p1238", sigma, reasons, notes, environment=environment)


def office_model_rows(case: str, cells: Cells, reasons: Reasons, notes: list[str], judge: bool = True) -> list[Row]:
    """Against the two current office models, which have one law with line of sight and one without."""
    rows = []
    for name, model in (("P.1238-13", "p1238-abg"), ("TR 38.901", "tr38901")):
        for clear, sight in _SIGHT.items():
            part = cells.where(cells.links.line_of_sight == clear)
            if model == "tr38901":
                sigma = float(tr38901.shadowing_sigma_db("InH", clear))
            else:
                sigma = p1238.ALPHA_BETA_GAMMA["office", clear].sigma_db
            if len(part) >= FEWEST:
                label = f"{name} office, {sight}"
                rows.append(model_row(case, part, label, model, sigma if judge else None, reasons, notes))
    return rows


def cloud(label: str, cells: Cells, colour: int | None = None) -> Series:
    shown = np.random.default_rng(0).permutation(len(cells))[:_MAX_DOTS]
    return Series(label, cells.links.distance[shown], cells.loss_db[shown], "cloud", colour)


def law(label: str, cells: Cells, coefficient: float, style: str = "source", colour: int | None = None) -> Series:
    """Equation (1) with this N, across the cells' distances."""
    ends = _span(cells)
    loss = cells.loss_at_1m_db + coefficient * np.log10(ends)
    return Series(f"{label}, N = {coefficient:.3g}", ends, loss, "source" if style == "source" else "line", colour)


def _span(cells: Cells) -> Array:
    return np.array([cells.links.distance.min(), cells.links.distance.max()])


def loss_chart(title: str, cells: Cells, environment: str) -> Chart:
    parts = {sight.capitalize(): cells.where(cells.links.line_of_sight == clear) for clear, sight in _SIGHT.items()}
    series = [cloud(label, part, colour) for (label, part), colour in zip(parts.items(), (5, 4), strict=True) if part]
    series.append(law("Traced", cells, cells.coefficient, "line", 0))
    with suppress(InputError):
        listed = p1238.distance_coefficient(cells.frequency, environment, later_editions=True)
        series.append(law("P.1238", cells, float(listed), colour=1))
    series.append(Series("Free space", _span(cells), free_space_db(cells.frequency, _span(cells)), "source", 6))
    return Chart(title, "Distance (m)", "Path loss (dB)", tuple(series), log_x=True)


def distribution(label: str, values: Array, colour: int | None = None) -> Series:
    percent = np.linspace(0.5, 99.5, 100)
    return Series(label, channel.percentiles(values, percent), percent, "line", colour)


def delay_chart(title: str, cells: Cells, environment: str) -> Chart:
    series = [distribution("Traced", 1e9 * cells.delay_spread)]
    with suppress(InputError):
        band = _band_of_tables_4_and_5(cells.frequency, environment, borrow=True)
        columns = 1e9 * np.array(p1238.delay_spread(band, environment))
        series.append(Series("Table 5: A, B and C", columns, np.full(3, 50.0), "marked"))
    return Chart(title, "R.m.s. delay spread (ns)", "Cells below (%)", tuple(series), log_x=True, legend="lower right")
