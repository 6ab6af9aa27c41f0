"""Every path-loss model by name, behind one signature, so that any of them can draw a map.

A model here is a function of (frequency, links, distance) whose keyword arguments are its options.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from raytrace import _checks as checks
from raytrace.errors import InputError
from raytrace.models import cost231, hashemi, lecture_notes, p1238, p1411, tr38901, validity
from raytrace.models.free_space import free_space_db
from raytrace.models.links import Links
from raytrace.units import hertz

__all__ = ["PATH_LOSS_MODELS", "Prediction", "predict"]

Option = float | str | bool | None
_NEAREST = 1.0  # metres; no model here is stated for less
_SWITCHES = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class PathLossModel:
    """A model's name, a line about it, and its options with their defaults. None stands for the source's own value."""

    name: str
    summary: str
    options: Mapping[str, Option]
    function: Callable[..., np.ndarray] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Prediction:
    """A model's loss for each link, every option as it was used, and what it assumed or stretched."""

    model: str
    path_loss_db: np.ndarray = field(repr=False)
    options: Mapping[str, Option]
    notes: tuple[str, ...]


_models: dict[str, PathLossModel] = {}
PATH_LOSS_MODELS: Mapping[str, PathLossModel] = MappingProxyType(_models)


def predict(model: str, frequency: float | str, links: Links, /, **options: Option) -> Prediction:
    """Run a model of PATH_LOSS_MODELS. Options may be text, as from a command line. Range warnings become notes."""
    chosen = _models[checks.choose("model", model, _models)]
    settings = dict(chosen.options)
    for key, value in options.items():
        if not settings:
            raise InputError(f"The model {chosen.name} has no options. Leave out {key!r}.")
        name = checks.choose(f"{chosen.name} option", key, settings)
        settings[name] = _convert(name, value, chosen.options[name])
    with validity.collected_notes() as notes:
        if near := np.count_nonzero(links.distance < _NEAREST):
            validity.note(f"Links shorter than {_NEAREST:g} m ({near:,}) are given the loss at {_NEAREST:g} m.")
        loss = chosen.function(hertz(frequency), links, np.maximum(links.distance, _NEAREST), **settings)
    return Prediction(chosen.name, np.array(np.broadcast_to(loss, links.distance.shape)), settings, tuple(notes))


def _convert(name: str, value: Option, default: Option) -> Option:
    if value is None:
        return default
    if isinstance(default, bool):
        return _SWITCHES[checks.choose(f"{name} setting", str(value), _SWITCHES)]
    return str(value) if isinstance(default, str) else float(checks.finite(name, value))


def _model(name: str, summary: str) -> Callable[[Callable[..., np.ndarray]], Callable[..., np.ndarray]]:
    def register(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
        options: dict[str, Any] = {p.name: p.default for p in list(inspect.signature(function).parameters.values())[3:]}
        _models[name] = PathLossModel(name, summary, MappingProxyType(options), function)
        return function

    return register


def _one_floor(links: Links) -> None:
    if crossing := np.count_nonzero(links.floors):
        validity.note(f"This model has no loss for floors, which {crossing:,} of the links pass through.")


def _heights(links: Links, ground: float) -> tuple[np.ndarray, np.ndarray]:
    base, mobile = links.tx[..., 2] - ground, links.rx[..., 2] - ground
    if (base <= 0).any() or (mobile <= 0).any():
        raise InputError(f"An antenna is not above the street, at z = {ground:g} m. Set the option ground to its z.")
    return base, mobile


def _bound(which: str, lower: np.ndarray, median: np.ndarray, upper: np.ndarray) -> np.ndarray:
    bounds = {"lower": lower, "median": median, "upper": upper}
    return bounds[checks.choose("bound", which, bounds)]


@_model("free-space", "Free space, with no walls")
def _free_space(frequency: float, links: Links, distance: np.ndarray) -> np.ndarray:
    return free_space_db(frequency, distance)


@_model("p1238", "ITU-R P.1238 equation (1): a power law and a floor loss")
def _p1238(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    environment: str = "office",
    coefficient: float | None = None,
    loss_per_floor_db: float | None = None,
    later_editions: bool = True,
) -> np.ndarray:
    return p1238.path_loss_db(
        frequency,
        distance,
        environment,
        links.floors,
        coefficient=coefficient,
        loss_per_floor_db=loss_per_floor_db,
        later_editions=later_editions,
    )


@_model("p1238-abg", "ITU-R P.1238-13 alpha-beta-gamma, with and without line of sight")
def _p1238_abg(frequency: float, links: Links, distance: np.ndarray, environment: str = "office") -> np.ndarray:
    _one_floor(links)
    return p1238.alpha_beta_gamma_db(frequency, distance, environment, links.line_of_sight)


@_model("p1411-canyon", "ITU-R P.1411 line of sight along a street, UHF and SHF")
def _canyon(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    bound: str = "median",
    road_height: float = 0.0,
    ground: float = 0.0,
) -> np.ndarray:
    _in_sight(links)
    bounds = p1411.canyon_db(frequency, distance, *_heights(links, ground), road_height)
    return _bound(bound, bounds.lower, bounds.median, bounds.upper)


@_model("p1411-millimetre", "ITU-R P.1411 line of sight above 10 GHz, with gases and rain")
def _millimetre(
    frequency: float, links: Links, distance: np.ndarray, exponent: float = 2.2, rain_db_per_km: float = 0.0
) -> np.ndarray:
    _in_sight(links)
    return p1411.millimetre_wave_db(frequency, distance, exponent=exponent, rain_db_per_km=rain_db_per_km)


def _in_sight(links: Links) -> None:
    if blocked := np.count_nonzero(~links.line_of_sight):
        validity.note(f"This model is for line of sight, which {blocked:,} of the links lack.")


@_model("p1411-rooftop", "ITU-R P.1411 over roofs and down into a street")
def _rooftop(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    roof_height: float = 12.0,
    building_separation: float = 35.0,
    street_width: float | None = None,
    street_angle_deg: float = 90.0,
    metropolitan: bool = False,
    ground: float = 0.0,
) -> np.ndarray:
    validity.note("Every link is taken to pass over rows of buildings of one height, whatever the plan holds.")
    return p1411.over_rooftop_db(
        frequency,
        distance,
        *_heights(links, ground),
        roof_height,
        building_separation=building_separation,
        street_width=street_width,
        street_angle_deg=street_angle_deg,
        metropolitan=metropolitan,
    )


@_model("p1411-corner", "ITU-R P.1411 along the transmitter's street and round one right-angled corner")
def _corner(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    street_direction_deg: float = 0.0,
    street_width: float = 20.0,
    side_street_width: float = 20.0,
    ground: float = 0.0,
) -> np.ndarray:
    validity.note(
        f"The transmitter's street runs at {street_direction_deg:g} degrees from the x axis. Points in it have the "
        "canyon's median loss; every other point is taken to lie in a side street."
    )
    offset = links.rx - links.tx
    turned = (offset[..., 0] + 1j * offset[..., 1]) * np.exp(-1j * np.radians(street_direction_deg))
    along, across = np.maximum(np.abs(turned.real), side_street_width / 2), np.abs(turned.imag)
    side = across > checks.positive("street_width", street_width) / 2
    loss = np.array(p1411.canyon_db(frequency, distance, *_heights(links, ground)).median)
    loss[side] = p1411.street_corner_db(frequency, along[side], across[side], street_width, side_street_width)
    return loss


@_model("log-distance", "One exponent from free space at 1 m (Hashemi's model 1), or that of a measured building")
def _log_distance(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    exponent: float | None = None,
    building: str = "",
    reference_loss_db: float | None = None,
    loss_per_floor_db: float = 0.0,
) -> np.ndarray:
    if building and exponent is not None:
        raise InputError("Both exponent and building set the exponent. Give one of them.")
    if exponent is None:
        exponent = lecture_notes.building(building, frequency).exponent if building else 3.0
        validity.note(f"The exponent is {exponent:g}.")
    if not loss_per_floor_db and links.floors.any():
        validity.note("Floors add no loss unless loss_per_floor_db is set.")
    through_floors = checks.non_negative("loss_per_floor_db", loss_per_floor_db) * links.floors
    return (
        lecture_notes.log_distance_db(frequency, distance, exponent, reference_loss_db=reference_loss_db)
        + through_floors
    )


@_model("ericsson", "The Ericsson multiple-breakpoint model for a 900 MHz office")
def _ericsson(frequency: float, links: Links, distance: np.ndarray, bound: str = "median") -> np.ndarray:
    _one_floor(links)
    lower, upper = lecture_notes.ericsson_db(frequency, distance)
    return _bound(bound, lower, (lower + upper) / 2, upper)


@_model("multi-slope", "Hashemi's model 2: exponents of 2, 3, 6 and 12, changing at 10, 20 and 40 m")
def _multi_slope(frequency: float, links: Links, distance: np.ndarray) -> np.ndarray:
    return hashemi.multi_slope_db(frequency, distance)


@_model("obstacle-sum", "Hashemi's model 3: free space and a measured loss for each wall and floor")
def _obstacle_sum(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    light_wall_db: float = hashemi.OBSTACLE_LOSS_DB["double plasterboard wall"],
    heavy_wall_db: float = hashemi.OBSTACLE_LOSS_DB["concrete block wall"],
    building: str = "building 1",
) -> np.ndarray:
    validity.note("The losses of walls and floors are fixed: they do not follow the frequency.")
    walls = checks.non_negative("light_wall_db", light_wall_db) * links.light_walls
    walls = walls + checks.non_negative("heavy_wall_db", heavy_wall_db) * links.heavy_walls
    return hashemi.obstacle_sum_db(frequency, distance, None, links.floors, building) + walls


@_model("linear-attenuation", "Hashemi's model 4: free space and a loss a metre, by default 0.45 dB")
def _linear(frequency: float, links: Links, distance: np.ndarray, db_per_m: float | None = None) -> np.ndarray:
    _one_floor(links)
    return hashemi.linear_attenuation_db(frequency, distance, db_per_m)


@_model("cost231", "COST 231 multi-wall: free space, light and heavy walls, and floors")
def _cost231(
    frequency: float,
    links: Links,
    distance: np.ndarray,
    light_wall_db: float = cost231.LIGHT_WALL_DB,
    heavy_wall_db: float = cost231.HEAVY_WALL_DB,
    floor_db: float = cost231.FLOOR_DB,
    constant_db: float = 0.0,
) -> np.ndarray:
    return cost231.path_loss_db(
        frequency,
        distance,
        links.light_walls,
        links.heavy_walls,
        links.floors,
        light_wall_db=light_wall_db,
        heavy_wall_db=heavy_wall_db,
        floor_db=floor_db,
        constant_db=constant_db,
    )


@_model("tr38901", "3GPP TR 38.901 indoor office or factory, with and without line of sight")
def _tr38901(frequency: float, links: Links, distance: np.ndarray, scenario: str = "InH") -> np.ndarray:
    _one_floor(links)
    return tr38901.path_loss_db(frequency, distance, scenario, links.line_of_sight)
