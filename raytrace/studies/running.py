"""One run of a study: check the outputs, trace the missing tasks, join them, and write the outputs."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raytrace.errors import InputError
from raytrace.exports import contents, netcdf, qd_traces
from raytrace.exports.results import load_result
from raytrace.plan.validation import odd_sizes
from raytrace.studies.assembly import assemble
from raytrace.studies.keys import at
from raytrace.studies.outputs import Writer, files_of
from raytrace.studies.parts import Output
from raytrace.studies.reading import located
from raytrace.studies.study import Study
from raytrace.studies.tasks import Store, Task, Tracer, tasks_of
from raytrace.tracing.workers import Progress, in_parallel, thread_count

if TYPE_CHECKING:
    from raytrace.exports.study_result import StudyResult


class Run:
    """Making one checks all that can be checked, and writes nothing. `more` are outputs beside the study's own."""

    def __init__(self, study: Study, path: str | os.PathLike[str] | None = None, more: Sequence[Path] = ()) -> None:
        self.study, self.tracer = study, Tracer(study)
        folder = study.file.parent if study.file else Path()
        own = [folder / os.path.expanduser(output.file) for output in study.outputs]
        usual = study.file.with_suffix(".nc") if study.file else Path("study.nc")
        self.result = (
            Path(path) if path else next((each for each in (*more, *own) if each.suffix.lower() == ".nc"), usual)
        )
        if self.result.suffix.lower() != ".nc":
            raise InputError(f"{self.result}: the result is a NetCDF file. End the name with .nc.")
        if self.result is usual and usual.exists() and not _is_study_result(usual):
            raise InputError(f"{usual} is in the way of the result. Move it, or add a .nc file to the outputs.")
        self.files: dict[Path, Writer] = {}
        self._inputs = {each.resolve() for each in study.inputs}
        self._taken = {self.result.resolve()}
        self._check(self.result)
        with self._located():
            for index, (output, place) in enumerate(zip(study.outputs, own, strict=True)):
                with at("outputs", index):
                    self._add(output, place)
            self.notes = tuple(dict.fromkeys(self._notes()))
        for place in more:
            if not place.absolute().parent.is_dir():
                raise InputError(f"{place}: its folder does not exist. Create it, or choose another path.")
            if place.resolve() not in {each.resolve() for each in own}:
                self._add(Output(place.name), place)
        # Beside the study if possible, so that a new name for the result loses no work.
        home = study.file if study.file and not path and os.access(folder, os.W_OK) else self.result
        self.store = Store(home.with_suffix(".pieces"), self.tracer)
        self.tasks = list(tasks_of(study))
        self.missing = self.store.missing(self.tasks)

    def _located(self) -> AbstractContextManager[None]:
        study = self.study
        return located(study.file, study.source) if study.file and study.source else nullcontext()

    def _add(self, output: Output, place: Path) -> None:
        for path, writer in files_of(self.study, output, place):
            if path.resolve() != self.result.resolve():
                if path.resolve() in self._taken:
                    raise InputError(f"{path} would be written twice. Give each output a name of its own.")
                self._check(path)
                self._taken.add(path.resolve())
                self.files[path] = writer

    def _check(self, path: Path) -> None:
        if path.resolve() in self._inputs:
            raise InputError(f"{path} is an input of the study, and would be overwritten. Choose another name.")
        nearest = next(folder for folder in path.absolute().parents if os.path.exists(folder))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"{path}: you may not write in {nearest}. Choose another path.")
        if path.suffix.lower() == ".qd" and path.exists():
            qd_traces.check_folder(path)
        elif os.path.isdir(path):
            raise InputError(f"{path}: this is a folder. Give the name of a file.")

    def _notes(self) -> Iterator[str]:
        study, plan = self.study, self.study.plan
        yield from (*study.notes, *plan.notes, *odd_sizes(plan.walls, plan.slabs))
        for number, band in enumerate(study.bands):
            yield from self.tracer.scene(number).notes
            for storey in sorted({level.storey for level in study.levels if not study.senders(band, level)}):
                yield f"At {band.label}, no transmitter is within reach of storey {storey}, so it has no map."
        for tx in study.transmitters:
            yield from tx.antenna.notes
        if plan.storeys and plan.slabs:
            low = (*plan.bounds[:2], plan.storeys[0].floor)
            high = (*plan.bounds[2:], plan.storeys[-1].ceiling)
            for what in ("transmitters", "receivers"):
                outside = [each.name for each in getattr(study, what) if not _within(low, each.position, high)]
                if outside:
                    names = ", ".join(outside[:5]) + ", ..." * (len(outside) > 5)
                    yield f"{len(outside)} of the {what} ({names}) lie outside the building. Check their positions."

    def trace(
        self, client: Any = None, progress: Progress | None = None, say: Callable[[str], None] | None = None
    ) -> None:
        """Each task is on disk as soon as it is finished. `say` is told what the run waits for."""
        _make_folder(self.store.folder)
        total, done = len(self.missing), 0

        def report(part: float) -> None:
            if progress:
                progress((done + part) / total)

        def trace_here(task: Task, within: Progress | None = None) -> Task:
            self.store.put(task, self.tracer.trace(task, within))
            return task

        finished: Any
        if client is not None:
            from raytrace.studies.cluster import trace_on

            finished = trace_on(client, self.study, self.missing, self.store.put, say)
        elif total >= 2 * thread_count():
            finished = in_parallel(trace_here, self.missing)
        else:
            # So few tasks keep the threads busier if each is shared among them.
            finished = (trace_here(task, report) for task in self.missing)
        with self._located(), closing(finished):
            for _ in finished:
                done += 1
                report(0.0)
        self.missing = []

    def join(self) -> "StudyResult":
        _make_folder(self.result.parent)
        assemble(self.study, self.tracer.scene(0), self.tasks, self.store, self.notes, self.result)
        return load_result(self.result)  # type: ignore[return-value]

    def write_outputs(self, result: "StudyResult", written: Callable[[Path], None] | None = None) -> None:
        for path, writer in self.files.items():
            _make_folder(path.parent)
            writer(result, path)
            if written:
                written(path)


def _is_study_result(path: Path) -> bool:
    try:
        with netcdf.opened(path) as stored:
            return stored.attribute("format", "") == contents.STUDY
    except InputError:
        return False


def _within(low: Sequence[float], point: Sequence[float], high: Sequence[float]) -> bool:
    return all(least <= value <= most for least, value, most in zip(low, point, high, strict=True))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made ({error.strerror}). Choose another path.") from None
