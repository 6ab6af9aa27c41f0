"""A validation as plain text, Markdown and CSV, and a difference map as CSV."""

import os
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from raytrace._io.csv_writer import write_csv
from raytrace.tracing.maps.coverage import cell_rows
from raytrace.tracing.model_map import MapDifference
from raytrace.validation.rows import Row

if TYPE_CHECKING:
    from raytrace.validation.results import Validation

_HEADINGS = ("Case", "Quantity", "Source", "Traced", "Within")
_WIDTH, _WIDEST_COLUMN = 120, 44
_FEW_SECTIONS = 3


def _tabulated(rows: Sequence[Row], mark: str) -> tuple[list[tuple[str, ...]], list[str]]:
    """The rows' cells, and their explanations, each once and numbered in order."""
    reasons = list(dict.fromkeys(row.explanation for row in rows if row.explanation))
    table: list[tuple[str, ...]] = []
    for row in rows:
        verdict = {True: "yes", False: mark, None: "–"}[None if row.within is None else bool(row.within)]
        reason = f" ({reasons.index(row.explanation) + 1})" if row.explanation else ""
        table.append((row.case, row.quantity, row.source, row.ours, verdict + reason))
    return table, reasons


def _numbered(reasons: Iterable[str]) -> list[str]:
    return [_filled(f"{number}. {reason}", "   ") for number, reason in enumerate(reasons, 1)]


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def as_text(validation: "Validation") -> str:
    blocks = [validation.title]
    for section in validation.sections:
        table, reasons = _tabulated(section.rows, "NO")
        table.insert(0, _HEADINGS)
        if len({cells[0] for cells in table}) == 2:
            table = [cells[1:] for cells in table]
        widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*table, strict=True)]
        lines = [section.title, "-" * len(section.title)]
        for cells in table:
            wrapped = [textwrap.wrap(cell, width) for cell, width in zip(cells, widths, strict=True)]
            for depth in range(max(map(len, wrapped))):
                parts = ["".join(column[depth : depth + 1]) for column in wrapped]
                lines.append("  ".join(map(str.ljust, parts, widths)).rstrip())
        blocks += ["\n".join(lines), "\n".join(_numbered(reasons))]
    return "\n\n".join(filter(None, [*blocks, validation.summary]))


def _literal(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*\[\]<>|&]|(?<!\w)_)", r"\\\1", " ".join(text.split()))


def as_markdown(validation: "Validation", pictures: Mapping[str, Sequence[str]]) -> str:
    """`pictures` holds the addresses of each section's pictures, by its key."""
    blocks = [f"# {_literal(validation.title)}", validation.introduction.strip(), f"**{validation.summary}**"]
    if len(validation.sections) > _FEW_SECTIONS:
        lines = ["| Section | Name | Within |", "|---|---|---|"]
        for section in validation.sections:
            judged = [bool(row.within) for row in section.rows if row.within is not None]
            count = f"{sum(judged)} of {len(judged)}" if judged else "–"
            lines.append(f"| {section.title} | `{section.key}` | {count} |")
        blocks.append("\n".join(lines))
    for section in validation.sections:
        table, reasons = _tabulated(section.rows, "no")
        lines = [f"| {' | '.join(map(_literal, cells))} |" for cells in (_HEADINGS, *table)]
        lines.insert(1, "|---" * len(_HEADINGS) + "|")
        blocks += [f"## {section.title}", *map(_filled, section.method.split("\n\n")), "\n".join(lines)]
        blocks.append("\n".join(_numbered(map(_literal, reasons))))
        blocks += [f"![{section.title}]({address})" for address in pictures.get(section.key, ())]
    blocks.append(validation.appendix.strip())
    if validation.notes:
        blocks += ["## Assumptions", "\n".join(_filled(f"- {_literal(note)}", "  ") for note in validation.notes)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def write_rows(validation: "Validation", path: str | os.PathLike[str]) -> None:
    rows = (
        (section.key, row.case, row.quantity, row.source, row.ours, row.within, row.explanation)
        for section in validation.sections
        for row in section.rows
    )
    write_csv(path, ("section", "case", "quantity", "source", "ours", "within", "explanation"), rows)


def write_difference_table(difference: MapDifference, path: str | os.PathLike[str]) -> None:
    maps = (difference.traced.path_loss_db, difference.modelled.path_loss_db, difference.difference_db)
    headings = ("x", "y", "z", "traced_loss_db", "model_loss_db", "difference_db", "transmitter")
    write_csv(path, headings, cell_rows(difference.traced, *maps))
