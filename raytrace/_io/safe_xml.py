"""XML and file references from other people's files, kept to their own folder and within stated limits."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from raytrace._checks import as_float
from raytrace._io.text import decode
from raytrace.errors import InputError

MAX_XML_BYTES = 100_000_000
MAX_ELEMENTS = 3_000_000
MAX_DEPTH = 150
MAX_ENTITY_LENGTH = 1_000
MAX_ENTITY_GROWTH = 50_000_000


def sibling(source: Path, reference: str) -> Path:
    """The file that `source` refers to, which must lie in its folder or below it, links followed."""
    folder = source.parent.resolve()
    relative = reference.strip().replace("\\", "/")
    outside = InputError(
        f"{source}: it refers to {reference!r:.120}, which is outside its own folder and is not opened. "
        "Copy that file into the folder, and refer to it by a relative path."
    )
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]*:|//", relative) or "\0" in relative:
        raise outside
    try:
        target = (folder / relative).resolve()
        if not target.is_relative_to(folder):
            raise outside
        if target.is_file():
            return target
    except (OSError, RuntimeError, UnicodeError):
        pass
    raise InputError(f"{source}: it refers to {reference!r:.120}, which is missing. Copy that file beside it.")


def parse_xml(data: bytes, where: str) -> Element:
    """The root of an XML document. Nothing outside it is loaded, and only short, plain entities are expanded."""
    if len(data) > MAX_XML_BYTES:
        raise InputError(f"{where}: the XML is over {MAX_XML_BYTES / 1e6:.0f} MB. Export a smaller part.")
    text = _text(data, where).lstrip()
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(f"{where}: the XML has over {MAX_ELEMENTS:,} elements. Export a smaller part.")
    try:
        if "<!DOCTYPE" in text:
            _check_declarations(text, where)
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, expat.ExpatError) as error:
        raise InputError(f"{where}: the XML is cut short or damaged ({error}). Copy or export it again.") from None
    generation = [root]
    for _ in range(MAX_DEPTH):
        generation = [child for parent in generation for child in parent]
    if generation:
        raise InputError(f"{where}: the XML is nested over {MAX_DEPTH} deep. Ungroup its content and export it again.")
    return root


def number(element: Element, name: str, where: object, default: float | None = None) -> float:
    """A finite attribute."""
    text = element.get(name)
    if text is None and default is not None:
        return default
    if math.isnan(value := as_float(text, text=True)):
        label = f"<{element.tag}> {element.get('id', '')}".strip()
        raise InputError(f"{where}: {label} has {text!r:.40} as its {name}, which must be a number. Export it again.")
    return value


def _text(data: bytes, where: str) -> str:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        try:
            if not re.match(r"(?i)utf.?(16|32)", encoding):
                return data.decode(encoding)
        except (LookupError, ValueError):
            continue
    return decode(data, where)


def _check_declarations(text: str, where: str) -> None:
    """Illustrator names its namespaces and styles by entities, so plain ones have to pass."""
    uses = text.count("&")

    def refuse(name: str) -> InputError:
        return InputError(
            f"{where}: the XML declaration {name!r:.40} is external, nested, or expands beyond the limits "
            f"({MAX_ENTITY_LENGTH:,} characters each, {MAX_ENTITY_GROWTH / 1e6:.0f} MB in all). "
            "Export the file again without a DOCTYPE."
        )

    def entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or "&" in value or "<" in value:
            raise refuse(name)
        if len(value) > MAX_ENTITY_LENGTH or len(value) * uses > MAX_ENTITY_GROWTH:
            raise refuse(name)

    def attribute(_element: str, name: str, _kind: str, default: str | None, _required: bool) -> None:
        if len(default or "") > MAX_ENTITY_LENGTH:
            raise refuse(name)

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = entity
    parser.AttlistDeclHandler = attribute
    parser.Parse(text, True)
