"""`raytrace walk`."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from raytrace._io.files import PICTURES
from raytrace.cli import console
from raytrace.cli.flags import (
    Json,
    MaxInteractions,
    PlanSource,
    check_output,
    numbers,
)
from raytrace.cli.radio import Radio, note_if_outside, without_none
from raytrace.errors import InputError

if TYPE_CHECKING:
    from raytrace.people import Person, Series, Terminal
    from raytrace.plan import Plan
    from raytrace.tracing import Transmitter

SUFFIXES = (".csv", *PICTURES, ".gif")
_CROWD_SECONDS = 30.0
_LEVELS_DB = (-20, -15, -10, -5, -3, 0)
_LINES = {
    "mean_path_loss_db": "Mean path loss         {:8.2f} dB",
    "static_path_loss_db": "With nobody present    {:8.2f} dB",
    "greatest_path_loss_db": "Greatest path loss     {:8.2f} dB",
    "k_factor": "K-factor, linear       {:8.3g}",
    "max_doppler": "Speed over wavelength  {:8.2f} Hz",
}


def _route(text: str, flag: str, form: str) -> list[tuple[float, ...]]:
    try:
        return [numbers(point, flag, form) for point in text.split(":")]
    except InputError:
        raise InputError(f"{flag} {text!r} is not of the form {form}, or {form}:{form}:... for a route.") from None


@dataclass(frozen=True)
class Walkers:
    """Who moves, and for how long."""

    rx: Annotated[list[str], Option(metavar="X,Y,Z[:X,Y,Z...]", help="The receiver's place, or its route.")]
    held: Annotated[str | None, Option(metavar="waist|head", help="Add the body of the receiver's user.")] = None
    person: Annotated[
        list[str] | None, Option(metavar="X,Y[:X,Y...]", help="Where a person stands, or their route. Repeatable.")
    ] = None
    crowd: Annotated[int, Option(min=0, metavar="N", help="How many people wander at random.")] = 0
    area: Annotated[str | None, Option(metavar="X0,Y0,X1,Y1", help="The crowd's. Default: the whole storey.")] = None
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same crowd.")] = 0
    speed: Annotated[float, Option(metavar="M/S", help="Of everything that moves.")] = 1.0
    repeat: Annotated[bool, Option("--repeat", help="Walk routes again and again.")] = False
    duration: Annotated[
        float | None, Option(metavar="S", help=f"Default: {_CROWD_SECONDS:g} with a crowd, else until routes end.")
    ] = None
    step: Annotated[float, Option(metavar="S", help="Between samples.")] = 0.005

    @property
    def seconds(self) -> float | None:
        return _CROWD_SECONDS if self.duration is None and self.crowd else self.duration

    def terminal(self) -> "Terminal":
        from raytrace.people import Terminal

        if len(self.rx) > 1:
            raise InputError("A link has one receiver. Give --rx once; for a route, join its points with colons.")
        return Terminal(_route(self.rx[0], "--rx", "X,Y,Z"), self.speed, repeat=self.repeat, held=self.held)

    def people(self, plan: "Plan", tx: "Transmitter", terminal: "Terminal") -> "list[Person]":
        from raytrace.people import Person, crowd
        from raytrace.people.simulation import floor_under

        if self.area is not None and not self.crowd:
            raise InputError("--area is where a crowd wanders. Give --crowd N too.")
        people = [Person(_route(text, "--person", "X,Y"), self.speed, repeat=self.repeat) for text in self.person or ()]
        if not (people or self.crowd or terminal.moves or self.duration):
            raise InputError("Nothing moves. Give --person X,Y:X,Y, or --crowd N, or a route as --rx X,Y,Z:X,Y,Z.")
        if not self.crowd:
            return people
        area = None if self.area is None else numbers(self.area, "--area", "X0,Y0,X1,Y1")
        fixed = [tx.position] if terminal.moves else [tx.position, terminal.route[0]]
        floor = floor_under(plan, terminal.route[0])
        wanderers = crowd(
            plan, self.crowd, self.seconds or 0.0, speed=self.speed, area=area, floor=floor, avoid=fixed, seed=self.seed
        )
        return people + wanderers


def run(
    walkers: Walkers,
    radio: Radio,
    max_interactions: MaxInteractions = None,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="The series (.csv), a plot or an animation (.gif). Repeatable."),
    ] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The title of a plot or an animation.")] = None,
    json: Json = False,
    *,
    source: PlanSource,
) -> None:
    """Follow one link through time, as people or the receiver move: its fading and Doppler."""
    from raytrace.people import simulate

    for path in output or ():
        check_output(path, SUFFIXES, source.plan)
    terminal, settings = walkers.terminal(), radio.settings() | without_none(max_interactions=max_interactions)
    with console.tracing("Following the link") as progress:
        scene, transmitters = radio.prepare(source.load())
        if len(transmitters) > 1:
            raise InputError(f"A link has one transmitter, and there are {len(transmitters)}. Give one --tx X,Y,Z.")
        for point in (terminal.route[0], terminal.route[-1]):
            note_if_outside(scene.plan, point, "receiver")
        people = walkers.people(scene.plan, transmitters[0], terminal)
        series = simulate(
            scene, transmitters[0], terminal, people, walkers.seconds, walkers.step, progress=progress, **settings
        )
    if len(series) < 2:
        raise InputError(f"Steps of {walkers.step:g} s give one sample. Shorten --step, or lengthen --duration.")
    console.note(series.notes, ["Levels and K are about the local mean, over 20 wavelengths."] * terminal.moves)
    for path in output or ():
        _write(series, path, title)
        console.say(f"Wrote {path}")
    result = _result(series, walkers.step)
    if json:
        console.show_json(result)
    else:
        console.show(_text(result))


def _write(series: "Series", path: Path, title: str | None) -> None:
    if path.suffix.lower() == ".csv":
        series.save(path)
    elif path.suffix.lower() == ".gif":
        from raytrace.plots.people_animation import save_animation

        with console.progress("Drawing the animation") as progress:
            save_animation(series, path, title=title, progress=progress)
    else:
        from raytrace.plots import save
        from raytrace.plots.people import draw_series

        save(draw_series(series, title=title), path)


def _loss_db(power: float) -> float:
    return -10 * math.log10(power) if power else math.inf


def _levels(series: "Series") -> list[dict[str, float]]:
    """Each statistic as traced, and by the formulas of Rice and Rayleigh."""
    from raytrace.channel import fading

    k, shift = series.k_factor(), series.max_doppler
    if not (math.isfinite(k) and shift):
        return []
    columns = {
        "share_below": series.cdf(_LEVELS_DB),
        "crossing_rate": series.level_crossing_rate(_LEVELS_DB),
        "fade_duration": series.average_fade_duration(_LEVELS_DB),
    }
    for name, factor in (("rice", k), ("rayleigh", 0.0)):
        columns[f"{name}_share_below"] = fading.rice_cdf(_LEVELS_DB, factor)
        columns[f"{name}_crossing_rate"] = fading.rice_crossing_rate(_LEVELS_DB, shift, factor)
        columns[f"{name}_fade_duration"] = fading.rice_fade_duration(_LEVELS_DB, shift, factor)
    return [
        {"level_db": level, **{name: float(values[row]) for name, values in columns.items()}}
        for row, level in enumerate(_LEVELS_DB)
    ]


def _result(series: "Series", step: float) -> dict[str, Any]:
    power = series.envelope**2
    return {
        "format": "raytrace-walk",
        "version": 1,
        "frequency": float(series.scene.frequency),
        "people": len(series.people),
        "samples": len(series),
        "step": step,
        "mean_path_loss_db": _loss_db(power.mean()),
        "static_path_loss_db": None if series.terminal.moves else _loss_db(abs(series.static_gain) ** 2),
        "greatest_path_loss_db": _loss_db(power.min()),
        "k_factor": series.k_factor(),
        "max_doppler": series.max_doppler,
        "levels": _levels(series),
        "notes": list(dict.fromkeys((*series.scene.plan.notes, *series.notes))),
    }


def _text(result: dict[str, Any]) -> str:
    if not math.isfinite(result["mean_path_loss_db"]):
        return "No path reaches the receiver: the path loss is infinite. With --diffractions 1 there may be one."
    lines = [form.format(result[key]) for key, form in _LINES.items() if result[key] is not None]
    if result["levels"]:
        lines += ["", f"Level{'Time below (%)':>27}{'Crossings (1/s)':>27}{'Average fade (ms)':>27}"]
        lines.append(" (dB)" + f"{'traced':>10}{'Rice':>8}{'Rayleigh':>9}" * 3)
    for row in result["levels"]:
        line = f"{row['level_db']:5d}"
        for name, scale, digits in (("share_below", 100, 2), ("crossing_rate", 1, 2), ("fade_duration", 1000, 1)):
            for prefix, width in (("", 10), ("rice_", 8), ("rayleigh_", 9)):
                value = scale * row[prefix + name]
                line += f"{value:{width}.{digits}f}" if math.isfinite(value) else "-".rjust(width)
        lines.append(line)
    return "\n".join(lines)
