"""Whether a group or a category is named as a wall, a door or a window."""

import re
from typing import Literal

__all__: list[str] = []

PartName = Literal["wall", "door", "window"]

_WORDS: tuple[tuple[PartName, str], ...] = (
    ("door", r"\b(doors?|portes?|puertas?|port[ai]s?|t(ü|ue)r(en)?|deur(en)?|двер\w*)\b|门|ドア"),
    ("window", r"\b(windows?|glazing|fen[eê]tres?|fenster|ventanas?|finestr[ae]|janelas?|ramen|окн[оа])\b|窗|窓"),
    (
        "wall",
        r"\b((dry)?walls?|partitions?|murs?|cloisons?|(innen|au(ß|ss)en)?w(a|ä|ae)nde?|mur[oi]s?|pared(es?)?|"
        r"paret[ei]|muren|wanden|стен\w*)\b|墙|壁",
    ),
)
_FITTINGS = r"\b(cabinets?|lights?|lamps?|furniture|labels?|text|tags?|dimensions?|dims?|sensor|sockets?|switch)\b"


def words(name: str) -> str:
    """ "OuterWall_2" becomes "outer wall"."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def part_named(name: str) -> PartName | None:
    """A "WallCabinet" and a "wall label" are not walls."""
    spelt = words(name)
    if re.search(_FITTINGS, spelt):
        return None
    return next((part for part, pattern in _WORDS if re.search(pattern, spelt)), None)
