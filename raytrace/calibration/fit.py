"""Calibration from end to end, and its result."""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from raytrace._checks import real_number
from raytrace.antennas import Antenna, isotropic
from raytrace.calibration import baselines, links, preparation
from raytrace.calibration.correction import Correction, traits_of
from raytrace.calibration.parameters import Parameter, parameters_of
from raytrace.calibration.response import NO_POWER_DB, Response, trace_response
from raytrace.calibration.solver import Solution, solve
from raytrace.calibration.survey import Survey, name_by_place
from raytrace.calibration.unknowns import Unknowns
from raytrace.calibration.validation import MODELS, Validation, assign_folds, train_and_test
from raytrace.errors import InputError, LimitWarning
from raytrace.kernels.jit import Array
from raytrace.plan import AccessPoint, Plan
from raytrace.tracing.settings import single_antenna
from raytrace.tracing.workers import Progress
from raytrace.units import format_frequency

_SKETCH_INTERACTIONS, _MAX_TRACES, _STILL_DB = 4, 3, 1.0
_UNSEEN_DB = 0.02
_OUTLIER_SIGMAS = 4.0
_PLAN_NOTE = "Calibrated against "


class _Model:
    """A solution, with the correction that its residuals give."""

    def __init__(self, solution: Solution, survey: Survey, gain_db: Array, obstacles: Array) -> None:
        self.solution, self.survey, self.obstacles = solution, survey[survey.heard], obstacles[survey.heard]
        self.levels = solution.readings(survey, gain_db)[survey.heard]
        self.residuals = self.survey.rssi_dbm - self.levels

    @cached_property
    def _correction(self) -> Correction:
        traits = traits_of(self.survey, list(self.solution.offsets_db), self.levels, self.obstacles)
        return Correction(traits, self.residuals)

    def corrected(self, survey: Survey, levels: Array, obstacles: Array) -> Array:
        return levels + self._correction(traits_of(survey, list(self.solution.offsets_db), levels, obstacles))


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Made by `calibrate`."""

    plan: Plan
    """The plan with its fitted materials and clutter."""
    survey: Survey
    """As it was fitted: with a frequency for each row and, if there are several bands, a name for each radio."""
    parameters: tuple[Parameter, ...]
    scattering: bool
    notes: tuple[str, ...]
    _: KW_ONLY
    _model: _Model
    _response: Response
    _obstacles: Array
    _given_floor: float | None
    _antennas: tuple[Antenna, Antenna]

    def __repr__(self) -> str:
        return f"Calibration({self.plan!r}, {self.survey!r})"

    @property
    def offsets_db(self) -> Mapping[str, float]:
        """By transmitter: its power in dBm, with the gains and losses of both ends."""
        return dict(self._model.solution.offsets_db)

    @property
    def noise_floor_dbm(self) -> float | None:
        """None if the readings show none."""
        solution = self._model.solution
        return solution.floor_dbm if solution.has_floor else None

    def predict(self, survey: Survey, *, spatial: bool = True, progress: Progress | None = None) -> Array:
        """What the survey's receiver would read, in dBm, for each row. The rows' own readings are not looked at.

        It is the local mean traced through `plan`, plus the transmitter's offset, with the noise floor's power added,
        and then the `spatial` correction. A transmitter that the fit did not have gets the typical offset.
        """
        preparation.check_survey(survey)
        if not len(survey):
            return np.zeros(0)
        bands = np.unique(links.band_centres(self.survey)).tolist()
        if survey.frequency is None:
            if len(bands) > 1:
                raise InputError("The fit has several bands, and these rows state no frequency. Give them one.")
            survey = replace(survey, frequency=np.full(len(survey), bands[0]))
        preparation.warn_of_other_bands(survey, bands)
        survey = preparation.named_by_band(survey, bands)
        gain = links.path_gain_db(self.plan, survey, progress, scattering=self.scattering, antennas=self._antennas)
        levels = self._model.solution.readings(survey, gain)
        return self._model.corrected(survey, levels, links.obstacles(self.plan, survey)) if spatial else levels

    def cross_validate(
        self,
        split: str = "position",
        *,
        folds: int = 5,
        points: int | None = None,
        seed: int = 0,
        progress: Progress | None = None,
    ) -> Validation:
        """Fit again from the priors without each fold in turn, beside the simple models. Nothing is traced again.

        `split` is "position" or "blocks". With `points`, each fit gets only that many positions, drawn at random.
        """
        survey, response, obstacles = self.survey, self._response, self._obstacles
        fold = assign_folds(survey, split, folds, seed)
        predicted = {model: np.full(len(survey), np.nan) for model in MODELS}
        for number, (train, test) in enumerate(train_and_test(survey, fold, points, seed)):
            solution = solve(response[train], survey[train], np.zeros(response.table.unknowns.count), self._given_floor)
            gain = response.gain_db(solution.values)
            model = _Model(solution, survey[train], gain[train], obstacles[train])
            predicted["traced"][test] = levels = solution.readings(survey[test], gain[test])
            predicted["corrected"][test] = model.corrected(survey[test], levels, obstacles[test])
            predicted["log_distance"][test] = baselines.log_distance(survey, train)[test]
            predicted["multi_wall"][test] = baselines.multi_wall(survey, obstacles, train)[test]
            if progress:
                progress((number + 1) / folds)
        return Validation(survey, split, fold, predicted)


def _traced_and_solved(
    unknowns: Unknowns,
    survey: Survey,
    antennas: tuple[Antenna, Antenna],
    floor_dbm: float | None,
    progress: Progress | None,
) -> tuple[Response, Solution]:
    """A quick sketch of low orders finds the neighbourhood. Converged traces follow until the fit stays put."""
    values = np.zeros(unknowns.count)
    with warnings.catch_warnings(action="ignore", category=LimitWarning):
        sketch = trace_response(unknowns, values, survey, antennas=antennas, max_interactions=_SKETCH_INTERACTIONS)
    reached = sketch.gain_db(values) > NO_POWER_DB + 1
    if np.count_nonzero(reached & survey.heard) >= preparation.MIN_READINGS:
        values = solve(sketch[reached], survey[reached], values, floor_dbm).values
    for number in range(_MAX_TRACES):
        # Each trace takes two thirds of what is left of the bar, as there may be another.
        share = (lambda done, left=3.0**-number: progress(1 - left + done * left * 2 / 3)) if progress else None
        response = trace_response(unknowns, values, survey, share, antennas=antennas)
        solution = solve(response, survey, values, floor_dbm)
        before, after = (solution.readings(survey, response.gain_db(each)) for each in (values, solution.values))
        values = solution.values
        if np.sqrt(np.mean((after - before) ** 2)) < _STILL_DB:
            break
    return response, solution


def _unseen(unknowns: Unknowns, slopes: Array) -> list[str]:
    """Named materials that no link depends on. Unknown ones follow the other unknown walls."""
    seen = np.abs(slopes).max(axis=0) > _UNSEEN_DB
    return [name for name, at in unknowns.first.items() if name not in unknowns.unknown and not seen[at : at + 3].any()]


def _access_points(plan: Plan, survey: Survey, solution: Solution) -> tuple[AccessPoint, ...]:
    """The plan's own, and each transmitter that stood still, with its offset as its power."""
    if survey.from_path_loss:
        return plan.access_points
    fitted, drawn = [], {name_by_place(point.position): point.name for point in plan.access_points}
    for rows in links.members(survey.tx_id):
        name, frequency = str(survey.tx_id[rows[0]]), float(np.median(links.frequencies_of(survey)[rows]))
        if not np.ptp(survey.tx[rows], axis=0).any():
            power = min(max(round(solution.offsets_db[name], 2), -300), 300)
            fitted.append(AccessPoint(drawn.get(name, name), survey.tx[rows[0]], power, frequency))
    taken = {key for point in fitted for key in (point.name, point.position)}
    return (*(point for point in plan.access_points if taken.isdisjoint((point.name, point.position))), *fitted)


def _plan_note(survey: Survey, bands: list[float], parameters: tuple[Parameter, ...], scattering: bool) -> str:
    units = {"loss_db": "dB a crossing", "loss_db_per_m": "dB/m"}
    measured = [p for p in parameters if p.quantity in units and p.measured]
    losses = [f"{p.name} {p.value:.3g} ± {p.sigma:.2g} {units[p.quantity]}" for p in measured]
    return (
        f"{_PLAN_NOTE}{np.count_nonzero(survey.heard):,} readings at {' and '.join(map(format_frequency, bands))}, "
        f"with scattering {'on' if scattering else 'off'}{': ' if losses else ''}{'; '.join(losses)}."
    )


def _fit_notes(model: _Model, gain_db: Array, unseen: list[str]) -> list[str]:
    notes, silent = [], np.count_nonzero(gain_db < NO_POWER_DB + 1)
    if unseen:
        notes.append(f"No link depends on {', '.join(unseen)}, so the fit leaves that as it was.")
    if silent:
        notes.append(f"No path reaches {silent:,} rows. Look for metal that encloses an end, or a missing opening.")
    limit = _OUTLIER_SIGMAS * max(1.4826 * float(np.median(np.abs(model.residuals))), 1.0)
    if wild := np.count_nonzero(np.abs(model.residuals) > limit):
        notes.append(f"Readings over {limit:.0f} dB from the fit ({wild:,}) were given little weight.")
    return notes


def calibrate(
    plan: Plan,
    survey: Survey,
    *,
    frequency: float | str | None = None,
    antenna: Antenna | None = None,
    rx_antenna: Antenna | None = None,
    noise_floor_dbm: float | None = None,
    scattering: bool = False,
    progress: Progress | None = None,
) -> Calibration:
    """Fit a plan's materials and clutter, an offset for each transmitter and the receiver's noise floor.

    `frequency` is for a survey that states none. `antenna` is the transmitters'; both ends are isotropic and vertical
    by default. With `scattering`, scattered paths are traced and each material's coefficient S is fitted; without,
    its roughness stands for what reflections lose to scattering.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"{plan!r:.60} is not a plan. Open a file with raytrace.load_plan.")
    preparation.check_survey(survey)
    if noise_floor_dbm is not None:
        noise_floor_dbm = real_number(noise_floor_dbm, "noise_floor_dbm", "dBm", -250, 0)
    antennas = (
        isotropic() if antenna is None else single_antenna(antenna, "antenna"),
        isotropic() if rx_antenna is None else single_antenna(rx_antenna, "rx_antenna"),
    )
    notes = list(survey.notes)
    survey = preparation.with_frequency(survey, plan, frequency, notes)
    bands = np.unique(links.band_centres(survey)).tolist()
    survey = preparation.named_by_band(survey, bands) if bands else survey
    preparation.check_size(survey, bands)
    preparation.check_overlap(survey, plan, notes)
    if noise_floor_dbm is not None and noise_floor_dbm > np.nanmedian(survey.rssi_dbm):
        raise InputError(f"A noise floor of {noise_floor_dbm:g} dBm is above most readings. Lower it, or leave it out.")

    unknowns = Unknowns(plan, bands, bool(scattering))
    with threadpool_limits(1, "blas"):  # its threads gain nothing on matrices this small, and spin against the tracer's
        response, solution = _traced_and_solved(unknowns, survey, antennas, noise_floor_dbm, progress)
    gain, obstacles = response.gain_db(solution.values), links.obstacles(plan, survey)
    model, unseen = _Model(solution, survey, gain, obstacles), _unseen(unknowns, response.slopes(solution.values))
    parameters = parameters_of(unknowns, solution, unseen, response.crossed(solution.values))
    kept = [note for note in plan.notes if not note.startswith(_PLAN_NOTE)]
    fitted = replace(
        unknowns.plan(solution.values, unseen),
        access_points=_access_points(plan, survey, solution),
        notes=(*kept, _plan_note(survey, bands, parameters, bool(scattering))),
    )
    notes += [*response.notes, *_fit_notes(model, gain, unseen)]
    if progress:
        progress(1.0)
    return Calibration(
        fitted, survey, parameters, bool(scattering), tuple(dict.fromkeys(notes)),
        _model=model, _response=response, _obstacles=obstacles, _given_floor=noise_floor_dbm, _antennas=antennas,
    )  # fmt: skip
