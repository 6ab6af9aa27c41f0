"""Fuzz one of the parsers with atheris (`pip install atheris`).

    python tests/fuzz/run.py TARGET [--seconds 30] [--found FOLDER]
    python tests/fuzz/run.py TARGET --replay FILE

Anything but a result or an InputError is a fault, as is taking 5 s of CPU or 4 GB. The run goes on after one, and keeps
the first input for each place in the code that fails. Put the cause of each in tests/formats/test_damaged_files.py.
"""

import argparse
import os
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import atheris

SLOW_SECONDS, MEMORY_BYTES = 5, 4 * 2**30
NUMBER, TOKEN = rb"-?\d+(?:\.\d+)?", rb""""[^"]*"|'[^']*'|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*/>|[\w.]+"""
NUMBERS = (
    b"0 -1 2 0.001 1e-9 1e-300 -0.0 99 1e4 1e6 99999999 1e12 1e30 1e308 -1e308 1e999 NaN nan inf " + b"9" * 400
).split()
VALUES = b'null true [] {} "" 0 "x" [[]] [1] [null,null] "\\ud800" "\\u0000" "1e9" "0-99999999"'.split()
VALUES += ["²".encode(), '"²"'.encode()]


accepted: list[bytes] = []


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Random bytes seldom get past the syntax, so most changes swap one number or one value for an awkward one."""
    draw = random.Random(seed)
    # Otherwise nearly all of the time goes on inputs that already have a fault.
    data = draw.choice(accepted) if accepted and draw.random() < 0.7 else data
    pattern, awkward = draw.choice([(NUMBER, NUMBERS), (NUMBER, NUMBERS), (TOKEN, VALUES), (TOKEN, None), (None, None)])
    found = list(re.finditer(pattern, data)) if pattern else []
    if not found:
        return atheris.Mutate(data, most)
    old = draw.choice(found)
    new = draw.choice(awkward or [b"", old[0] * 2, draw.choice(found)[0]])
    return (data[: old.start()] + new + data[old.end() :])[:most]


class TooSlow(BaseException):
    """Not an Exception, so that no reader can catch it."""


def too_slow(*_):
    raise TooSlow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("target")
    parser.add_argument("--seconds", type=float, default=30, help="of CPU time")
    parser.add_argument("--found", type=Path, default=Path(tempfile.gettempdir()) / "raytrace-fuzz")
    parser.add_argument("--replay", type=Path)
    given = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        from targets import TARGETS

        if given.target not in TARGETS:
            parser.error(f"choose a target from {', '.join(TARGETS)}")
        read, seeds = TARGETS[given.target]
        if given.replay:
            return read(given.replay.read_bytes(), folder)
        (corpus := folder / "corpus").mkdir()
        for number, seed in enumerate(seeds):
            read(seed.encode(), folder)
            (corpus / str(number)).write_text(seed)
        # libFuzzer never returns, so it runs in a child, and the folder is still removed.
        if child := os.fork():
            sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        fuzz(given, read, folder)


def fuzz(given: argparse.Namespace, read, folder: Path) -> None:
    from raytrace import InputError

    for name, module in list(sys.modules.items()):
        if name.startswith(
            (
                "raytrace._io",
                "raytrace.importers",
                "raytrace.plan",
                "raytrace.antennas.io",
                "raytrace.calibration.io",
                "raytrace.units",
                "raytrace.materials",
                "raytrace.cli",
            )
        ):
            owners = [module, *(kind for kind in vars(module).values() if isinstance(kind, type))]
            for function in {id(value): value for owner in owners for value in vars(owner).values()}.values():
                if hasattr(function, "__code__") and function.__module__ == name:
                    atheris.instrument_func(function)
    given.found.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGVTALRM, too_slow)
    end, faults, counts = time.process_time() + given.seconds, set(), {"read": 0, "refused": 0}

    def test(data: bytes) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, SLOW_SECONDS)
        try:
            read(data, folder)
            counts["read"] += 1
            accepted.append(data)
        except InputError:
            counts["refused"] += 1
        except (Exception, TooSlow) as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frames[-1], *(frame for frame in frames if "raytrace" in Path(frame.filename).parts)][-1]
            if (place := f"{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}") not in faults:
                faults.add(place)
                (file := given.found / f"{given.target}-{place}").write_bytes(data)
                print(f"{file}: {error!r:.200}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if time.process_time() > end:
            print(f"{given.target}: {counts}, {len(faults)} faults", flush=True)
            os._exit(bool(faults))

    options = ["-verbosity=0", "-max_len=8192", "-mutate_depth=2", f"-artifact_prefix={given.found}/{given.target}-"]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), *options], test, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
