"""What the schemas of files share: their header, and pydantic's errors in the project's words."""

from collections.abc import Sequence
from typing import Any

from raytrace.errors import InputError

UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
# By the first word of pydantic's type of error.
_WANTED = {
    **dict.fromkeys(("list", "tuple"), "a list, [...]"),
    **dict.fromkeys(("dict", "dataclass", "model"), "a table or object of keys, {...}"),
    **dict.fromkeys(("float", "finite"), "a finite number"),
    "int": "a whole number",
    "string": "text in quotes",
    "bool": "true or false, without quotes",
}


def check_header(document: Any, format_name: str, version: int) -> None:
    """Refuse JSON of another kind, or of a version that this release does not know."""
    header = f'{{"format": "{format_name}", "version": {version}, ...}}'
    if not isinstance(document, dict) or document.get("format") != format_name:
        raise InputError(f"this is not a {format_name} file. Such a file starts {header}.")
    found = document.get("version")
    if isinstance(found, int | float) and found > version:
        raise InputError(f"the file is version {found}, and this release reads up to {version}. Upgrade raytrace.")
    if isinstance(found, bool) or found not in (*range(1, version + 1), str(version)):
        raise InputError(f"the version is {found!r}. Start the file with {header}.")


def key_name(key: Sequence[str | int]) -> str:
    """Such as walls[3].top."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def problem(error: Any) -> str:
    """The cause and the remedy of one entry of `ValidationError.errors()` about a value."""
    context = error.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        return str(context["error"])
    wanted = _WANTED.get(error["type"].split("_")[0]) or context.get("expected")
    if "max_length" in context:
        wanted = f"a list of {context['max_length']}"
    return f"The value is {error['input']!r:.60}. {f'Give {wanted}' if wanted else error['msg']}."
