"""A DXF file's model space as plain arrays by layer, with every block put in its place."""

import codecs
import io
import logging
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
from ezdxf import recover
from ezdxf.xclip import XClip

from raytrace.errors import InputError
from raytrace.importers import layer_names
from raytrace.importers.dxf import shapes

MAX_BLOCK_DEPTH = 32
MAX_ENTITIES = 2_000_000
MAX_SEGMENTS = 5_000_000
_WRITING = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "POINT", "VIEWPORT"}
_FEET = re.compile(r"(\d+)'\s*-?\s*(\d+)?")
# ezdxf logs each oddity that it mends; without a handler they would all reach standard error.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Layer:
    """The fields of `shapes.Shapes`, joined up, in drawing units."""

    name: str
    hidden: bool
    lines: np.ndarray
    wide: np.ndarray
    fills: np.ndarray
    swings: np.ndarray
    rings: list[np.ndarray]

    @property
    def role(self) -> layer_names.Role:
        return layer_names.role(self.name)

    @property
    def strokes(self) -> np.ndarray:
        """(n, 2, 3): all that can bound a wall. On a layer of hatching, loose lines are only the pattern."""
        if self.role is layer_names.Role.WALL_FILL and len(self.fills):
            return self.fills
        return np.concatenate([self.lines, self.wide[:, :2], self.fills])


@dataclass
class Sheet:
    layers: list[Layer] = field(default_factory=list)
    unit_code: int = 0
    dimensioned_unit: float | None = None
    """Metres per unit, if the dimensions are written in feet and inches."""
    notes: list[str] = field(default_factory=list)


def plan_view(strokes: np.ndarray) -> np.ndarray:
    """(n, points, 3) to (n, 2 * points)."""
    return strokes[:, :, :2].reshape(len(strokes), 2 * strokes.shape[1])


def read_sheet(path: Path) -> Sheet:
    sheet = Sheet()
    document = _open(path, sheet.notes)
    flattener = _Flattener(document)
    flattener.count(document.modelspace(), ())
    hidden = {layer.dxf.name.casefold() for layer in document.layers if layer.is_off() or layer.is_frozen()}
    for name, found in flattener.flatten(document.modelspace()).items():
        arrays = {kind: _joined(found, kind) for kind in shapes.KINDS}
        arrays = {kind: array[np.isfinite(array).all(axis=(1, 2))] for kind, array in arrays.items()}
        layer = Layer(name, name.casefold() in hidden, rings=found.rings, **arrays)
        if len(layer.strokes):
            sheet.layers.append(layer)
    sheet.unit_code = document.header.get("$INSUNITS", 0)
    sheet.dimensioned_unit = _dimensioned_unit(document)
    if flattener.references:
        sheet.notes.append(
            f"External references are never opened: {', '.join(sorted(flattener.references))}. "
            "Bind them in the CAD program if they hold walls."
        )
    if flattener.clipped:
        sheet.notes.append(f"Clipped blocks are read whole: {', '.join(sorted(flattener.clipped))}.")
    if flattener.unread:
        kinds = ", ".join(f"{count} {kind}" for kind, count in flattener.unread.most_common())
        sheet.notes.append(
            f"Left out, as they have no readable lines in plan: {kinds}. "
            "If these are walls, explode them to lines, or export IFC or a mesh."
        )
    return sheet


def _open(path: Path, notes: list[str]) -> Any:
    with path.open("rb") as file:
        head = file.read(22)
        file.seek(max(0, path.stat().st_size - 4096))
        tail = file.read().replace(b"\0", b"")
    if re.match(rb"AC[12][\d.]{3}", head) or (path.suffix.lower() == ".dwg" and b"EOF" not in tail):
        raise InputError(
            "DWG is a closed format. Save it as DXF from your CAD program, or convert it with the free "
            "ODA File Converter or LibreDWG's dwg2dxf."
        )
    if b"EOF" not in tail.upper():
        raise InputError("the file is cut short or is not DXF: it has no EOF mark. Copy or export it again.")
    # On damaged input ezdxf raises built-in errors of many kinds besides its own.
    try:
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return ezdxf.read(io.StringIO(path.read_text(encoding="utf-16")))
        return ezdxf.readfile(path)
    except Exception:
        try:
            document, _ = recover.read(io.BytesIO(b"\n".join(map(bytes.rstrip, path.read_bytes().splitlines()))))
        except Exception as error:
            raise InputError(f"the file is damaged or is not DXF ({error}). Export it again.") from error
    notes.append("The file breaks the DXF rules and was repaired as it was read; check the preview.")
    return document


def _joined(found: shapes.Shapes, kind: str) -> np.ndarray:
    return np.concatenate([np.empty((0, shapes.KINDS[kind], 3)), *getattr(found, kind)])


class _Flattener:
    """Converts each block once, and then only moves its arrays."""

    def __init__(self, document: Any) -> None:
        self.document = document
        self.spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in document.layers}
        self.frozen = {layer.dxf.name for layer in document.layers if layer.is_frozen()}
        self.counts: dict[str, int] = {}
        self.blocks: dict[str, dict[str, shapes.Shapes]] = {}
        self.placed = 0
        self.unread: Counter[str] = Counter()
        self.references: set[str] = set()
        self.clipped: set[str] = set()

    def count(self, layout: Any, within: tuple[str, ...]) -> int:
        """The entities that a layout expands to, checked against the limits before any is built."""
        total = len(layout)
        for insert in layout.query("INSERT"):
            if (block := self._block(insert)) is None:
                continue
            if block.name in within or len(within) >= MAX_BLOCK_DEPTH:
                raise InputError(
                    f"block {block.name!r} holds itself or lies over {MAX_BLOCK_DEPTH} blocks deep. Explode it."
                )
            if block.name not in self.counts:
                self.counts[block.name] = self.count(block, (*within, block.name))
            total += max(self.counts[block.name], 1) * insert.mcount
        if total > MAX_ENTITIES:
            raise InputError(f"the blocks expand to over {MAX_ENTITIES:,} entities. Export only the building's layers.")
        return total

    def flatten(self, layout: Any) -> dict[str, shapes.Shapes]:
        layers: dict[str, shapes.Shapes] = defaultdict(shapes.Shapes)
        for entity in layout:
            kind = entity.dxftype()
            try:
                if kind in _WRITING or entity.dxf.invisible:
                    continue
                name = ezdxf.decode_dxf_unicode(self.spelling.setdefault(entity.dxf.layer.casefold(), entity.dxf.layer))
                if kind == "INSERT":
                    self._place(entity, name, layers)
                elif not shapes.add(entity, layers[name]):
                    self.unread[kind] += 1
            except InputError:
                raise
            except (ezdxf.DXFError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
                self.unread[kind] += 1
        return layers

    def _block(self, insert: Any) -> Any:
        name = insert.dxf.get("name", "")
        block = self.document.blocks.get(name)
        if block is None:
            self.references.add(f"{name} (missing)")
        elif block.block.is_xref or block.block.is_xref_overlay:
            self.references.add(name)
            return None
        return block

    def _place(self, insert: Any, layer: str, layers: dict[str, shapes.Shapes]) -> None:
        if (block := self._block(insert)) is None:
            return
        if block.name not in self.blocks:
            self.blocks[block.name] = {
                name: shapes.Shapes(rings=found.rings, **{kind: [_joined(found, kind)] for kind in shapes.KINDS})
                for name, found in self.flatten(block).items()
            }
        if insert.has_extension_dict and XClip(insert).has_clipping_path:
            self.clipped.add(block.name)
        # What a block draws on layer 0 takes the layer of the insert, and freezing that layer hides the whole block.
        inherited = layer
        if layer_names.names_a_fitting(block.name) and layer_names.role(layer) in (
            layer_names.Role.WALL,
            layer_names.Role.UNKNOWN,
        ):
            inherited = f"block {block.name}"
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = np.array(list(copy.matrix44().rows()))
            turn, shift = matrix[:3, :3], matrix[3, :3]
            for name, found in self.blocks[block.name].items():
                target = layers[layer if layer in self.frozen else inherited if name == "0" else name]
                target.rings.extend(ring @ turn + shift for ring in found.rings)
                for kind in shapes.KINDS:
                    if len(array := getattr(found, kind)[0]):
                        getattr(target, kind).append(array @ turn + shift)
                        self.placed += len(array)
            if self.placed > MAX_SEGMENTS:
                raise InputError(
                    f"the blocks expand to over {MAX_SEGMENTS:,} lines. Export only the building's layers."
                )


def _dimensioned_unit(document: Any) -> float | None:
    """Compare what dimensions such as 16'-0" say with the distance that they span."""
    ratios = []
    for dimension in document.modelspace().query("DIMENSION")[:200]:
        block = document.blocks.get(dimension.dxf.get("geometry", ""))
        if dimension.dimtype > 1 or block is None:
            continue
        written = _FEET.search(" ".join(text.plain_text() for text in block.query("MTEXT TEXT")))
        if written and (span := dimension.get_measurement()) > 0:
            ratios.append((int(written[1]) * 0.3048 + int(written[2] or 0) * 0.0254) / span)
    return float(np.median(ratios)) if len(ratios) >= 2 else None
