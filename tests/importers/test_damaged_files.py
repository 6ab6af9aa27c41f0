"""Inputs that the fuzzer found, each as one change to a whole file. They are refused with a message."""

import pytest
from fuzz.targets import TARGETS

from raytrace import InputError

ENDLESS = "9" * 400


@pytest.mark.parametrize("target", TARGETS)
def test_the_fuzzer_starts_from_files_that_are_read(target, tmp_path):
    read, seeds = TARGETS[target]
    for seed in seeds:
        read(seed.encode(), tmp_path)
    with pytest.raises(InputError):
        read(b"\x05nothing", tmp_path)


@pytest.mark.parametrize(
    ("target", "old", "new", "words"),
    [
        ("table", "0.0,0.0,6.0", "1e308,0.0,-1e308", "beyond 1e.08 m"),
        ("plan", '"z": 0', '"z": 1e300', r"slabs\[0\].*beyond"),
        ("ekahau", '"x": 600', f'"x": {ENDLESS}', "wrong entry"),
        ("ekahau", '"attenuationFactor": 30', f'"attenuationFactor": {ENDLESS}', "wrong entry"),
        ("geojson", "10.0,", f"{ENDLESS},", "not a valid feature"),
        ("ros", "0.5]", "-1e308]", "'origin'"),
        ("ros", "0.1", ENDLESS, "'resolution'"),
        ("ros", "map.pgm", '"\\ud800"', "missing"),
        ("ros", "map.pgm", f"maps/{ENDLESS}", "missing"),
    ],
    ids=lambda value: value[:16],
)
def test_values_that_overflow_or_cannot_be_names(target, old, new, words, tmp_path):
    read, (seed, *_) = TARGETS[target]
    with pytest.raises(InputError, match=words):
        read(seed.replace(old, new, 1).encode(), tmp_path)
