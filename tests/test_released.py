"""What each release in tests/released promised: its names, arguments and flags, and the files that it wrote."""

import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import typer

import raytrace as rt
from raytrace import cli

RELEASES = sorted(path for path in (Path(__file__).parent / "released").iterdir() if path.is_dir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def read(release, name):
    return json.loads((release / name).read_text())


def finite_sum(values):
    return values[np.isfinite(values)].sum()


def breaks(name, arguments):
    """Why a call that the release took would now fail; None if none would."""
    owner, _, member = name.rpartition(".")
    holder = pkgutil.resolve_name(owner)
    if not hasattr(holder, member):
        fields = getattr(holder, "__dataclass_fields__", ())
        return None if member in fields else "it is gone"
    if not arguments:
        return None
    now = inspect.signature(getattr(holder, member)).parameters
    then = [word.strip("*=") for word in arguments]
    by_place = [key for key, each in now.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    positional = [word.strip("=") for word in arguments if not word.startswith("*")]
    required = {
        key
        for key, each in now.items()
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }
    required -= {key for key in now if key.startswith("_")}
    if lost := [key for key in then if key not in now]:
        return f"it lacks {lost}"
    if by_place[: len(positional)] != positional:
        return f"its arguments are now {by_place}"
    more = required - {word.strip("*") for word in arguments}
    return f"it now requires {more}" if more else None


def test_every_name_and_argument_resolves(release):
    reasons = {name: breaks(name, arguments) for name, arguments in read(release, "api.json")["python"].items()}
    assert {name: reason for name, reason in reasons.items() if reason} == {}
    assert callable(rt.formats.results.save)


def test_every_flag_resolves(release):
    for name, flags in read(release, "api.json")["commands"].items():
        command = typer.main.get_command(cli._application(name)).commands[name]
        known = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert set(flags) - known - {"--help", "-h"} == set()


def test_every_stored_file_opens_with_the_same_facts(release):
    office, fitted = (rt.load_plan(release / f"{name}.plan.json") for name in ("office", "fitted"))
    coverage, paths, result = (rt.load_result(release / f"{name}.nc") for name in ("map", "paths", "study"))
    found = {
        "walls": len(office.walls),
        "openings": sum(len(wall.openings) for wall in office.walls),
        "slabs": len(office.slabs),
        "clutter": len(office.clutter),
        "fitted materials": len(fitted.materials),
        "fitted access points": len(fitted.access_points),
        "bands": len(rt.load_study(release / "flat.toml").bands),
        "map loss": finite_sum(coverage.path_loss_db),
        "map spread ns": 1e9 * np.nansum(coverage.rms_delay_spread),
        "paths": len(paths),
        "link loss": paths.path_loss_db().sum(),
        "link spread ns": 1e9 * paths.rms_delay_spread().sum(),
        "study loss": sum(finite_sum(result.coverage(band).path_loss_db) for band in result.bands),
    }
    assert found == pytest.approx(read(release, "facts.json"), rel=1e-9)
