"""From the names that people write to the library's."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import cache, lru_cache

from raytrace.errors import InputError
from raytrace.materials.tables import table

# Words that say what is built, not what it is made of: "brick wall", "itu_concrete".
_FILLERS = frozenset({"wall", "walls", "door", "doors", "panel", "sheet", "itu", "mat", "material"})
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "æ": "ae"})
_SPELLED_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def _key(text: str) -> str:
    return "".join(_words(text))


@cache
def _index() -> dict[str, str]:
    index = {_key(name): name for name in names()}
    for name, synonyms in table("synonyms")["names"].items():
        for synonym in synonyms:
            index[_key(synonym)] = index[_key(synonym.translate(_SPELLED_UMLAUTS))] = name
    return index


def names() -> tuple[str, ...]:
    """Every material and ready-made type in the library."""
    return tuple(sorted(table("types")))


@lru_cache(maxsize=4096)
def recognise(text: str) -> str | None:
    """The library's name for a name or a common synonym in any letter case, or None."""
    words = _words(text)
    return _index().get("".join(words)) or _index().get("".join(word for word in words if word not in _FILLERS))


def own_name(name: str, own: Collection[str]) -> str | None:
    """The entry of `own` that `name` means: itself, or the only one that differs just in letter case."""
    if name in own:
        return name
    alike = [other for other in own if other.strip().casefold() == name.strip().casefold()]
    return alike[0] if len(alike) == 1 else None


def library_name(name: str, own: Collection[str] = ()) -> str:
    """The library's name for `name`, or an error that suggests names from the library and from `own`."""
    if not isinstance(name, str):
        raise InputError(f"{name!r} is not the name of a material. Put a Material in the plan's materials and name it.")
    if found := recognise(name):
        return found
    candidates = _index() | {_key(other): other for other in own}
    close = [candidates[key] for key in difflib.get_close_matches(_key(name[:100]), candidates, 5, 0.7)]
    close += [found for word in _words(name[:100]) if (found := recognise(word))]
    advice = (
        f"Did you mean {' or '.join(map(repr, list(dict.fromkeys(close))[:3]))}?"
        if close
        else f"The library has {', '.join(names())}."
    )
    raise InputError(f"Unknown material {name!r}. {advice} To use your own, define it in the plan's materials.")
