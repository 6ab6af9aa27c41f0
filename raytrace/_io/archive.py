"""Zip archives, read in memory and within stated limits. Nothing is ever unpacked to disk."""

import io
import lzma
import zipfile
import zlib
from pathlib import Path
from types import TracebackType

from raytrace._io.text import MAX_FILE_BYTES
from raytrace.errors import InputError

MAX_MEMBERS = 50_000
MAX_MEMBER_BYTES = 200_000_000
MAX_TOTAL_BYTES = 500_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


class Archive:
    """The files in a zip archive: `.names` lists them and `.read(name)` gives one's bytes.

    It holds no open file, so `with` is optional.
    """

    def __init__(self, path: Path, members: zipfile.ZipFile) -> None:
        self.path = path
        self._zip = members
        self._members = {info.filename.replace("\\", "/"): info for info in members.infolist() if not info.is_dir()}
        self._unpacked = 0
        self.names = tuple(self._members)

    def __enter__(self) -> "Archive":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._zip.close()

    def read(self, name: str) -> bytes:
        """One member's bytes, if it and all that was read before it stay within the limits."""
        info = self._members.get(name)
        if info is None:
            raise InputError(f"{self.path}: the archive holds no {name}. Save it again from the program that made it.")
        if info.flag_bits & 1:
            raise InputError(f"{self.path}: {name} is protected by a password. Save a copy without one.")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # The other methods unpack without a bound on memory.
            raise InputError(f"{self.path}: {name} is not packed by the standard method. Zip it again with Deflate.")
        self._unpacked += info.file_size
        if info.file_size > MAX_MEMBER_BYTES or self._unpacked > MAX_TOTAL_BYTES:
            raise InputError(
                f"{self.path}: {name} unpacks to {info.file_size / 1e6:,.0f} MB; the limits are "
                f"{MAX_MEMBER_BYTES / 1e6:.0f} MB a member and {MAX_TOTAL_BYTES / 1e6:.0f} MB in all. "
                "Save a part of the project, or use smaller pictures in it."
            )
        try:
            with self._zip.open(info) as member:
                # A header may understate the size: a bounded read then fails its checksum.
                return member.read(info.file_size + 1)
        except _DAMAGE as error:
            raise InputError(f"{self.path}: {name} is damaged ({error}). Copy or save the file again.") from error


def open_archive(path: Path) -> Archive:
    """Open a zip archive, or say why it cannot be opened."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is over {MAX_FILE_BYTES / 1e6:.0f} MB. Save a part of the project.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from error
    try:
        members = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE as error:
        cause = "is cut short or damaged" if content.startswith(b"PK") else "is not a zip archive, as this format is"
        raise InputError(f"{path}: the file {cause}. Copy it again, or save it from its own program.") from error
    if len(members.infolist()) > MAX_MEMBERS:
        raise InputError(f"{path}: the archive holds over {MAX_MEMBERS:,} files. Save a part of the project.")
    return Archive(path, members)
