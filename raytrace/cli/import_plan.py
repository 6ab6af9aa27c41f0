"""`raytrace import`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from raytrace.cli import console
from raytrace.cli.check import describe
from raytrace.cli.flags import PICTURES, Json, PlanSource, check_output
from raytrace.errors import InputError


def run(
    source: PlanSource,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The plan file to write: NAME.plan.json.")],
    preview: Annotated[Path | None, Option(metavar="FILE", help="The picture. Default: NAME.preview.png.")] = None,
    no_preview: Annotated[bool, Option("--no-preview", help="Draw no picture.")] = False,
    save_options: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the import options in a .json file, for --options.")
    ] = None,
    json: Json = False,
) -> None:
    """Save a drawing as a plan file, with a preview."""
    from raytrace.formats.options import write_options

    check_output(output, [".json"], source.plan)
    picture = preview or output.with_name(output.stem.removesuffix(".plan") + ".preview.png")
    if not no_preview:
        check_output(picture, PICTURES, source.plan)
    if save_options:
        check_output(save_options, [".json"], source.plan)
    if any(path and path.resolve() == output.resolve() for path in (save_options, source.options)):
        raise InputError(f"{output}: the plan and the options cannot share a file. Choose another name for one.")
    plan = source.load()
    plan.save(output)
    console.say(f"Wrote {output}")
    if save_options:
        write_options(source.import_options(), save_options)
        console.say(f"Wrote {save_options}")
    describe(plan, None if no_preview else picture, json)
