"""Matching the user's `layers` and `storey` to what a file holds, and listing the choices when they do not match."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from raytrace.errors import InputError
from raytrace.importers.material_mapping import matches, plain


def counted(counts: Counter[str], most: int = 20) -> str:
    """Names with their counts, the commonest first."""
    shown = ", ".join(f'"{name:.80}" ({count})' for name, count in counts.most_common(most))
    return shown + (f" and {len(counts) - most} more" if len(counts) > most else "")


def named(pattern: str, names: Collection[str]) -> set[str]:
    """The names spelt like the pattern in any letter case, or failing those, the ones that its wildcards match."""
    exact = {name for name in names if plain(name) == plain(pattern)}
    return exact or {name for name in names if matches(name, pattern)}


def pick_layers(path: Path, wanted: Iterable[str], counts: Counter[str]) -> set[str]:
    """The layers that the names or wildcard patterns match, in any letter case. Each must match one."""
    picked: set[str] = set()
    for pattern in wanted:
        found = named(pattern, counts)
        if not found:
            raise InputError(f"{path}: there is no layer {pattern!r}. Give --layers from: {counted(counts, 40)}.")
        picked |= found
    return picked


def pick_storey(path: Path, wanted: str | int | None, storeys: Sequence[tuple[float, str]]) -> list[int]:
    """The indices of the (number, name) storeys that `wanted` means: all of them for None."""
    if wanted is None:
        return list(range(len(storeys)))
    key = str(wanted).strip().casefold()
    found = [index for index, (number, _) in enumerate(storeys) if f"{number:g}" == key]
    found = found or [
        index for index, (_, name) in enumerate(storeys) if key in (name.casefold(), *name.casefold().split(" / "))
    ]
    if not found:
        choices = ", ".join(f'{number:g} ("{name}")' if name else f"{number:g}" for number, name in storeys)
        raise InputError(f"{path}: there is no storey {wanted!r}. Give --storey with a number or name from: {choices}.")
    return found
