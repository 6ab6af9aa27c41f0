"""Where the bundled data lives, and how files are written without ever damaging one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from raytrace.errors import InputError

__all__: list[str] = []


def data_folder(name: str) -> Path:
    """The folder `materials` or `floorplans`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "data" / name
    return installed if installed.is_dir() else package.parent / name


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the target's suffix; it replaces the target only if the block succeeds."""
    final = Path(target).resolve()
    if not final.parent.is_dir():
        raise InputError(f"{target}: the folder {final.parent} does not exist. Create it, or choose another path.")
    if final.exists() and not final.is_file():
        raise InputError(f"{target}: this is a folder or a device. Give the name of a file.")
    partial = final.with_name(f".{uuid.uuid4().hex[:12]}.partial{Path(target).suffix}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if final.exists():
            shutil.copymode(final, partial)
        partial.replace(final)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}). Free some space, or choose another path."
        ) from error
    finally:
        partial.unlink(missing_ok=True)
