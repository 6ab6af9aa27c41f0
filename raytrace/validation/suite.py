"""The bundled suite: ordinary buildings and streets against the published figures."""

from collections.abc import Callable, Iterable

from raytrace._checks import choose
from raytrace.errors import InputError
from raytrace.tracing.workers import Progress
from raytrace.validation import cross_checks, fading, floors, indoors, streets, wording
from raytrace.validation.cells import share_of
from raytrace.validation.results import Section, Validation

__all__ = ["run_suite"]


def _people(progress: Progress) -> Section:
    from raytrace.validation import people

    return Section("people", "People", wording.PEOPLE, tuple(people.rows(progress)))


SECTIONS: dict[str, Callable[[Progress], Section]] = {
    "checks": cross_checks.section,
    "tables": indoors.tables,
    "sensitivity": indoors.sensitivity,
    "rooms": indoors.rooms,
    "floors": floors.section,
    "streets": streets.section,
    "fading": fading.section,
    "people": _people,
}


def run_suite(sections: Iterable[str] | str | None = None, *, progress: Progress | None = None) -> Validation:
    """Run the bundled suite, or only the `sections` named. All of it takes a few minutes."""
    names = SECTIONS if sections is None else [sections] if isinstance(sections, str) else sections
    chosen = {choose("section", name, SECTIONS) for name in names}
    if not chosen:
        raise InputError(f"No section is named. Choose from: {'; '.join(SECTIONS)}.")
    runs = [run for key, run in SECTIONS.items() if key in chosen]
    done = tuple(run(share_of(progress, step, len(runs))) for step, run in enumerate(runs))
    return Validation("Validation", wording.INTRODUCTION, done, appendix=wording.APPENDIX)
