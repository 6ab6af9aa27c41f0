"""Reading users' files: a size limit, any usual encoding, and JSON errors that name the line."""

import codecs
import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

from raytrace.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_TEXT_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: str | os.PathLike[str], max_bytes: int) -> None:
    """Refuse what is missing, empty, too large or not an ordinary file."""
    file = Path(path)
    try:
        size = file.stat().st_size
    except (OSError, ValueError) as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else f"it cannot be read ({error})"
        raise InputError(f"{path}: {cause}. Check the path.") from None
    if not file.is_file():
        raise InputError(f"{path}: this is a folder or a device. Give the name of a file.")
    if size == 0:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    if size > max_bytes:
        raise InputError(
            f"{path}: the file is {size / 1e6:.4g} MB, and the limit is {max_bytes / 1e6:g} MB. Export a smaller part."
        )


def read_bytes(path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES, first: int = -1) -> bytes:
    """The content of a checked file, or only its `first` bytes."""
    check_file(path, max_bytes)
    try:
        with open(path, "rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). Check its permissions.") from None


def read_text(path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES, notes: list[str] | None = None) -> str:
    """The text of a file in any usual encoding, with "\\n" line ends. A guessed code page is added to `notes`."""
    return decode(read_bytes(path, max_bytes), str(path), notes)


def decode(data: bytes, where: str, notes: list[str] | None = None) -> str:
    """Like `read_text`, for bytes from an archive."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{where}: the {encoding.upper()} text is cut short or damaged. Save it again.") from None
        text = data.decode("utf-8", errors="replace")
        damaged = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", errors="ignore")) >= 4 * damaged:
            note = f"Bytes that are not UTF-8 were replaced: {damaged}."
        else:
            encoding = _code_page(data)
            text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
            note = f"The file is not Unicode and was read as {encoding}; if names look wrong, save it as UTF-8."
        if notes is not None:
            notes.append(note)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{where}: this is not a text file. Check that its suffix matches its format.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > 0.5 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.5 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Western text has its accents one or two at a time; runs of high bytes mean another script."""
    lines = b"\n".join(line for line in data[:2_000_000].splitlines() if not line.isascii())[:50_000]
    high = bytes(byte > 127 for byte in lines)
    if 3 * high.count(b"\1\1\1") < 0.5 * high.count(1):
        return "cp1252"
    from charset_normalizer import from_bytes

    usual = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp1250", "cp1252"]
    # A few words often read equally well in several code pages; the order above then decides.
    scores = {
        (int(10 * match.chaos), -round(match.coherence, 1), usual.index(name)): name
        for match in from_bytes(lines, cp_isolation=usual)
        for name in match.could_be_from_charset
        if name in usual
    }
    return scores[min(scores)] if scores else "cp1252"


def parse_json(text: str, where: str) -> Any:
    """JSON in which no object repeats a key, since the last value would silently win."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{where}: one object gives {key!r} twice. Keep one of them.")
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "Correct it there; if the file is cut short, copy it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: the JSON is nested too deeply or has an endless number. Export it again.") from None
