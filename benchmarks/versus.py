"""Links and maps beside Sionna RT: the same plans, the same cores, both warmed up, with accuracy beside each ratio."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from buildings import REFERENCE, Case
from peer import Peer
from timing import duration, heading, row, timed, warm

import raytrace as rt

CELL, DEEPEST_DB = 0.5, 110.0
ACCURACIES = (0.7, 1.0, 1.4, 2.0, 3.0, 4.5, 10.0)
PEER_LINK_RAYS, PEER_DIFFUSE_RAYS = 1_000_000, 10_000
PEER_MAP_SETTINGS = (
    {"max_depth": 12},
    {"max_depth": 12, "stop_threshold": -125.0},
    {"max_depth": 20, "stop_threshold": -125.0},
)
MECHANISMS = {"specular": {}, "diffraction": {"max_diffractions": 1}, "scattering": {"scattering": True}}


def _peer_options(mechanism: str) -> dict[str, bool]:
    return {"diffraction": mechanism == "diffraction", "scattering": mechanism == "scattering"}


def _apart(function, *arguments):
    """In a process of its own, so that the peer's threads and memory are gone before the next timing."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _peer_links(case: Case, mechanism: str, points: np.ndarray) -> tuple[float, int, np.ndarray]:
    """Diffuse paths get a pass of their own with few rays: with many, they crowd out the specular ones."""
    peer = Peer(case, mechanism == "scattering")
    peer.set_receivers(points)
    passes = [partial(peer.links, diffraction=mechanism == "diffraction")]
    passes += [partial(peer.links, scattering=True)] * (mechanism == "scattering")
    results = []
    for run, rays in zip(passes, (PEER_LINK_RAYS, PEER_DIFFUSE_RAYS), strict=False):
        run(1000, 4)
        seconds, (found, power) = timed(partial(run, rays, 4))
        results.append((seconds, found, power))
    return tuple(map(sum, zip(*results, strict=True)))


def links_heading() -> None:
    heading("100 links, 4 interactions", "raytrace", "Paths", "Sionna RT", "Paths", "Median difference", "Ratio")


def links(case: Case, mechanism: str) -> None:
    scene, points = rt.Scene(case.plan, case.frequency), case.receivers(100)
    trace = partial(scene.paths, rt.Transmitter(case.tx), points, max_interactions=4, **MECHANISMS[mechanism])
    ours, paths = warm(trace, 21 if mechanism == "specular" else 3)
    theirs, found, power = _apart(_peer_links, case, mechanism, points)
    both = (power > 0) & np.isfinite(paths.path_loss_db())
    difference = np.median(np.abs(paths.path_loss_db()[both] + 10 * np.log10(power[both])))
    count = int((np.abs(paths.gain) > 1e-9).sum())
    row(
        f"{case.name}, {mechanism}",
        duration(ours),
        f"{count:,}",
        duration(theirs),
        f"{found:,}",
        f"{difference:.2f} dB",
        f"{theirs / ours:,.0f}×",
    )


def _cut_cells(case: Case, shape) -> np.ndarray:
    """Where a wall passes through: Sionna RT averages both sides there, and we show the centre's."""
    walls = [(wall.start, wall.end) for wall in case.plan.walls if wall.bottom <= case.height < wall.top]
    y, x = CELL * np.indices(shape) + np.reshape(case.plan.bounds[1::-1], (2, 1, 1))
    cells = shapely.box(x + 1e-4, y + 1e-4, x + CELL - 1e-4, y + CELL - 1e-4)
    crossed = np.zeros(shape, bool)
    crossed.flat[shapely.STRtree(cells.ravel()).query(shapely.linestrings(walls), "intersects")[1]] = True
    return crossed


def _truth(case: Case, mechanism: str, trace) -> np.ndarray:
    """Converged path loss, NaN beyond DEEPEST_DB: Sionna RT's where the references have it, and otherwise our own."""
    file = REFERENCE / f"{case.name}.map.csv"
    if mechanism == "specular" and file.exists():
        listed, truth = np.loadtxt(file, delimiter=",", skiprows=1), np.full(trace().path_loss_db.shape[1:], np.nan)
        truth[(listed[:, 1] / CELL).astype(int), (listed[:, 0] / CELL).astype(int)] = listed[:, 2]
        return np.where(_cut_cells(case, truth.shape), np.nan, truth)
    loss = trace(accuracy_db=0.2, seed=99).path_loss_db[0]
    return np.where((loss < DEEPEST_DB) & ~_cut_cells(case, loss.shape), loss, np.nan)


def _error(loss: np.ndarray, truth: np.ndarray) -> float:
    return math.sqrt(np.nanmean(np.clip(loss - truth, -20, 20) ** 2))


def maps_heading() -> None:
    heading("One map", "raytrace", "Error", "Sionna RT", "Error", "Rays", "raytrace at that error", "Ratio")


def _peer_maps(case: Case, mechanism: str, truth: np.ndarray, goal_db: float, patience: float) -> tuple[list, float]:
    """Times and errors with more and more rays, at the best of its settings, and the last number of rays."""
    peer = Peer(case, mechanism == "scattering")

    def theirs(rays: float, setting: dict) -> tuple[float, float]:
        seconds, gain = timed(
            partial(peer.map_gain, int(rays), CELL, truth.shape, **_peer_options(mechanism), **setting)
        )
        return seconds, _error(-10 * np.log10(gain + 1e-30), truth)

    rays, trials = 500_000.0, []
    for setting in PEER_MAP_SETTINGS:
        theirs(10_000, setting)
        trials.append(theirs(rays, setting))
    best = min(range(len(trials)), key=lambda index: trials[index][0] * trials[index][1] ** 2)
    curve = [trials[best]]
    while curve[-1][1] > goal_db and 1.25 * curve[-1][0] < patience:
        rays *= min(max(1.2 * (curve[-1][1] / goal_db) ** 1.6, 1.5), 8, patience / curve[-1][0])
        curve.append(theirs(rays, PEER_MAP_SETTINGS[best]))
    return curve, rays


def maps(case: Case, mechanism: str, patience: float, plot: Path | None) -> None:
    """The peer gets more rays until it matches our default, or one run takes `patience` seconds. The ratio is to the
    quickest of our settings that is at least as accurate as it then is.
    """
    scene = rt.Scene(case.plan, case.frequency)
    trace = partial(
        scene.coverage, rt.Transmitter(case.tx), case.height, CELL, case.plan.bounds, **MECHANISMS[mechanism]
    )
    truth = _truth(case, mechanism, trace)
    runs = [warm(partial(trace, accuracy_db=accuracy), 7) for accuracy in ACCURACIES]
    ours = [(seconds, _error(result.path_loss_db[0], truth)) for seconds, result in runs]
    curve, rays = _apart(_peer_maps, case, mechanism, truth, ours[0][1], patience)
    seconds, error = curve[-1]
    equal = min((time for time, own in ours if own <= error), default=ours[0][0])
    row(
        f"{case.name}, {mechanism}", duration(ours[0][0]), f"{ours[0][1]:.2f} dB", duration(seconds), f"{error:.2f} dB",
        f"{rays / 1e6:.2g} million", duration(equal), f"{seconds / equal:,.0f}×",
    )  # fmt: skip
    if plot:
        _draw(plot, case, ours, curve)


def _draw(path: Path, case: Case, ours: list, theirs: list) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, curve in (("raytrace", ours), ("Sionna RT (CPU)", theirs)):
        axes.loglog(*np.transpose(curve), "o-", label=name)
    axes.set(
        xlabel="Time (s)", ylabel="R.m.s. error (dB)", title=f"One map of the {case.name}, against a converged one"
    )
    axes.set_yticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=130)
