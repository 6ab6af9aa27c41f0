"""The bundled material tables."""

import tomllib
from functools import cache
from typing import Any

from raytrace._io.files import data_folder


@cache
def table(name: str) -> dict[str, Any]:
    """The rows of materials/<name>.toml, by material."""
    rows = tomllib.loads((data_folder("materials") / f"{name}.toml").read_text(encoding="utf-8"))
    del rows["version"]
    return rows
