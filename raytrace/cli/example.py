"""`raytrace example`."""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

from typer import Argument

from raytrace._io.files import atomic_path, data_folder
from raytrace.cli import console
from raytrace.errors import InputError


def run(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Which study. With none, they are listed.")] = None,
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="Where to copy it.", show_default=False)] = Path(),
) -> None:
    """Copy a bundled study and its plan, to start from."""
    bundled = {path.stem: path for path in sorted(data_folder("floorplans").glob("*.toml"))}
    studies = {key: tomllib.loads(path.read_text(encoding="utf-8")) for key, path in bundled.items()}
    if name is None:
        console.show("\n".join(f"{key:10}{study['title']}" for key, study in studies.items()))
        return
    key = name.strip().lower().removeprefix("example:").removesuffix(".toml")
    if key not in bundled:
        raise InputError(f"There is no bundled study {name!r}. Choose from {', '.join(bundled)}.")
    sources = [bundled[key], bundled[key].with_name(studies[key]["plan"])]
    copies = {folder / source.name: source.read_bytes() for source in sources}
    try:
        for target, content in copies.items():
            if target.exists() and (target.is_dir() or target.read_bytes() != content):
                raise InputError(f"{target} exists already. Name another folder, as in: raytrace example {key} new")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    for target, content in copies.items():
        with atomic_path(target) as partial:
            partial.write_bytes(content)
        console.say(f"Wrote {target}")
    console.show(f"Run it with: raytrace run {shlex.quote(str(folder / bundled[key].name))}")
