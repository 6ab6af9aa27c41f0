"""Default links against the reference power delay profiles, and Sionna RT against the same.

    python benchmarks/delay_profiles.py [--peer]

With `--peer`, both tools trace every fourth place. Sionna RT runs at several settings, each in a process of its own
with 8 GB of memory, and its most accurate result is shown.
"""

import argparse
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from buildings import REFERENCE, Case
from timing import duration, heading, row, timed

import raytrace as rt

sys.path.insert(0, str(REFERENCE.parent))
from profiles import binned, errors, load_profiles

PLANS, SEEDS, PEER_EVERY, PEER_BYTES = ("office", "boards", "glass"), 5, 4, 8 * 10**9
# Rays, interactions, and room for paths.
PEER_SETTINGS = ((1_000_000, 8, 4_000_000), (300_000, 16, 3_000_000), (50_000, 32, 1_500_000))


def _figures(power_db, spread):
    power_db, spread = np.clip(power_db, -30, 30), np.nan_to_num(spread, nan=-1)
    return (
        f"{power_db.mean():+.2f}; {np.sqrt(np.mean(power_db**2)):.2f} dB",
        f"{spread.mean():+.1%}; {np.sqrt(np.mean(spread**2)):.1%}",
    )


def _ours(name, every, seed):
    plan, frequency, tx, points, expected = load_profiles(REFERENCE, name, every)
    seconds, paths = timed(lambda: rt.Scene(plan, frequency).paths(tx, points.reshape(-1, 3), seed=seed))
    return seconds, errors(binned(paths.receiver, paths.delay, np.abs(paths.gain) ** 2, expected.shape), expected)


def _theirs(name, setting):
    resource.setrlimit(resource.RLIMIT_DATA, (PEER_BYTES, PEER_BYTES))
    from peer import Peer

    plan, frequency, tx, points, expected = load_profiles(REFERENCE, name, PEER_EVERY)
    peer = Peer(Case(name, plan, frequency, tx, 0.0, 0.0))
    peer.set_receivers(points.reshape(-1, 3))
    peer.taps(1000, setting[1], 100_000)
    seconds, taps = timed(lambda: peer.taps(*setting))
    return seconds, errors(binned(*taps, expected.shape), expected)


def _best_of_theirs(name):
    results = []
    for setting in PEER_SETTINGS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            try:
                results.append((*pool.submit(_theirs, name, setting).result(), setting))
            except (MemoryError, RuntimeError) as error:
                print(f"Sionna RT failed on {name} with {setting}: {error!s:.80}", file=sys.stderr)
    return min(results, key=lambda result: np.mean(np.clip(result[1][0], -30, 30) ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer", action="store_true")
    with_peer, columns = parser.parse_args().peer, ("Time", "Power: bias; r.m.s.", "Delay spread: bias; r.m.s.")
    _ours("office", 8, 0)
    if not with_peer:
        heading(f"Plan, over {SEEDS} seeds", *columns, "Bias of each seed")
        for name in PLANS:
            times, runs = zip(*(_ours(name, 1, seed) for seed in range(SEEDS)), strict=True)
            biases = " ".join(f"{power_db.mean():+.2f}" for power_db, _ in runs)
            row(name, duration(np.median(times)), *_figures(*np.hstack(runs)), biases)
        return
    heading("Plan", "Tool", *columns)
    for name in PLANS:
        seconds, found = _ours(name, PEER_EVERY, 0)
        row(name, "raytrace", duration(seconds), *_figures(*found))
        seconds, found, (rays, interactions, _) = _best_of_theirs(name)
        row("", f"Sionna RT, {rays:,} rays, depth {interactions}", duration(seconds), *_figures(*found))


if __name__ == "__main__":
    main()
