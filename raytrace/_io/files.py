"""Where the bundled data lives, and how files are written without ever damaging one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from raytrace.errors import InputError

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
# Each temporary file of the output in hand, and the file that it will replace.
_waiting: ContextVar[dict[Path, Path] | None] = ContextVar("waiting", default=None)


def data_folder(name: str) -> Path:
    """The folder `materials` or `floorplans`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "data" / name
    return installed if installed.is_dir() else package.parent / name


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the target's suffix; it replaces the target only if the block succeeds."""
    final = Path(target).resolve()
    if not os.path.isdir(final.parent):
        raise InputError(f"{target}: the folder {final.parent} does not exist. Create it, or choose another path.")
    if os.path.exists(final) and not final.is_file():
        raise InputError(f"{target}: this is a folder or a device. Give the name of a file.")
    partial = final.with_name(f".{uuid.uuid4().hex[:12]}.partial{Path(target).suffix}")
    with all_or_none() as waiting, _explained(target):
        waiting[partial] = final
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if final.exists():
            shutil.copymode(final, partial)


@contextmanager
def all_or_none() -> Iterator[dict[Path, Path]]:
    """For an output of several files: no `atomic_path` in the block replaces its target until all are written.

    A failure to write one must be left to end the block.
    """
    if (outer := _waiting.get()) is not None:
        yield outer
        return
    waiting: dict[Path, Path] = {}
    token = _waiting.set(waiting)
    try:
        yield waiting
        for partial, final in waiting.items():
            with _explained(final):
                partial.replace(final)
    finally:
        _waiting.reset(token)
        for partial in waiting:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def _explained(target: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}). Free some space, or choose another path."
        ) from error
