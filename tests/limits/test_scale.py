"""Large requests: memory, work limits and Ctrl-C."""

import _thread
import gc
import threading
import tracemalloc
import warnings

import numpy as np
import pytest
from small_plans import BOX_RX, BOX_TX, FREQUENCY, box, points_in, rectangle, room, rows_of, trace, two_rooms

import raytrace as rt
from raytrace.kernels import launch
from raytrace.tracing import workers
from raytrace.tracing.links import request, trees
from raytrace.tracing.maps import effort

MEGABYTE = 1e6
PATH_BYTES = 400
"""A path's geometry, delay and gain, with the copies that sorting makes."""


def peak_of(work):
    """The result of `work`, and the most memory that it held at once."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture
def scene(monkeypatch):
    """The box, with its kernels loaded and two threads, since each thread has buffers of its own."""
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 2)
    scene = rt.Scene(box(), FREQUENCY)
    scene.paths(BOX_TX, BOX_RX, max_interactions=1).frequency_response([FREQUENCY])
    return scene


def test_memory_for_10_000_receivers_and_1024_subcarriers_follows_paths_and_output(scene):
    points, band = points_in(10_000, (0, 0, 0), (6, 4, 3)), FREQUENCY + 78_125 * np.arange(1024)
    paths, peak = peak_of(lambda: scene.paths(BOX_TX, points, max_interactions=2))
    assert len(paths) == 25 * 10_000
    assert peak < PATH_BYTES * len(paths) + 40 * MEGABYTE
    response, peak = peak_of(lambda: paths.frequency_response(band))
    assert response.shape == (10_000, 1024)
    assert peak < 1.2 * response.nbytes + 60 * MEGABYTE


def test_one_link_with_very_many_paths_does_not_pad_the_others(scene):
    sealed, points = rt.Scene(box("metal"), FREQUENCY), [BOX_RX, *points_in(2000, (7, 0, 0), (12, 4, 3))]
    paths, peak = peak_of(lambda: sealed.paths(BOX_TX, points, max_interactions=30))
    assert len(paths) == (2 * 30 + 1) * (2 * 30**2 + 2 * 30 + 3) // 3  # the image lattice
    assert peak < 3 * PATH_BYTES * len(paths) + 60 * MEGABYTE
    response, peak = peak_of(lambda: paths.frequency_response(FREQUENCY + 78_125 * np.arange(1024)))
    assert peak < 1.2 * response.nbytes + 60 * MEGABYTE


@pytest.mark.slow
def test_memory_does_not_grow_over_50_repeats(scene):
    points, held = points_in(100, (0, 0, 0), (6, 4, 3)), []
    tracemalloc.start()
    try:
        for repeat in range(53):
            tx = (1 + repeat / 100, 1, 1)
            scene.paths(tx, points, max_interactions=3).frequency_response([FREQUENCY])
            if repeat % 10 == 0:
                scene.coverage(tx, cell=0.1, accuracy_db=5)
            if repeat in (2, 52):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 0.2 * MEGABYTE


def test_a_result_too_large_to_keep_its_geometry_finds_it_again(monkeypatch):
    points = points_in(200, (0, 0, 0), (8, 5, 3))
    expected = rows_of(trace(two_rooms(), BOX_TX, points, max_interactions=3))
    monkeypatch.setattr(request, "_GEOMETRY_BYTES", 100_000)
    assert rows_of(trace(two_rooms(), BOX_TX, points, max_interactions=3)) == expected


def test_a_room_with_12_corners_finishes_at_order_10():
    angles = np.arange(12) * np.pi / 6
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * np.tile([6, 4.5], 6)[:, None]
    paths = trace(room(corners.tolist()), (1, 0.4, 1.7), (-2, 1.1, 1.2), max_interactions=10)
    assert paths.complete
    assert max(map(len, paths.interactions)) == 10


@pytest.fixture(scope="module")
def maze():
    """2,000 separate walls, a little askew."""
    random = np.random.default_rng(0)
    starts = [(4 * i, 4 * j) for i in range(40) for j in range(25)]
    walls = [
        rt.Wall(start + random.uniform(-0.2, 0.2, 2), np.add(start, step), material="brick")
        for start in starts
        for step in ((3, 0), (0, 3))
    ]
    return rt.Scene(rt.Plan(walls), FREQUENCY)


@pytest.mark.slow
def test_2000_walls_at_order_30_stop_at_a_work_limit_that_names_the_setting(maze):
    with pytest.warns(rt.LimitWarning, match="work limit.*max_interactions") as caught:
        paths = maze.paths((81, 50, 1.5), (86, 53, 1.2), max_interactions=30)
    assert not paths.complete
    assert str(caught[0].message) in paths.notes
    assert caught[0].filename == __file__
    assert paths.path_loss_db() == pytest.approx(maze.paths((81, 50, 1.5), (86, 53, 1.2)).path_loss_db(), abs=0.5)


def test_a_link_that_cannot_converge_says_so():
    with pytest.warns(rt.LimitWarning, match="not converged"):
        paths = trace(box("metal"), BOX_TX, BOX_RX)
    assert not paths.complete
    assert "cut short" in repr(paths)


def test_a_map_of_a_room_that_absorbs_nothing_says_so():
    with pytest.warns(rt.LimitWarning, match="overstated"):
        rt.Scene(box("metal"), FREQUENCY).coverage(BOX_TX, cell=1, accuracy_db=3)


def test_a_map_that_runs_out_of_work_names_the_setting(monkeypatch):
    monkeypatch.setattr(effort, "MAX_STEPS", 100_000)
    with pytest.warns(rt.LimitWarning, match="accuracy_db") as caught:
        coverage = rt.Scene(box(), FREQUENCY).coverage(BOX_TX, cell=0.1, accuracy_db=0.01)
    assert coverage.error_db[0] > 0.01
    assert str(caught[0].message) in coverage.notes


def test_too_many_tiles_are_refused_before_they_are_made():
    with pytest.raises(rt.InputError, match="larger `tile`"):
        trace(room([(0, 0), (90, 0), (90, 90), (0, 90)]), BOX_TX, BOX_RX, scattering=True, tile=0.01)


def test_too_many_paths_are_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(request, "MAX_PATHS", 100)
    with pytest.raises(rt.InputError, match="cutoff_db"):
        trace(box(), BOX_TX, BOX_RX, max_interactions=4)


@pytest.mark.parametrize("work", ["links", "map"])
def test_ctrl_c_stops_long_work_and_leaves_the_scene_usable(maze, monkeypatch, work):
    module, name = (trees, "grow") if work == "links" else (launch, "march")
    kernel, calls, lock = getattr(module, name), [], threading.Lock()
    expected = maze.paths((81, 50, 1.5), (86, 53, 1.2), max_interactions=3).gain

    def interrupting(*arguments):
        with lock:
            calls.append(None)
            if len(calls) == 3:
                _thread.interrupt_main()
        return kernel(*arguments)

    monkeypatch.setattr(module, name, interrupting)
    with pytest.raises(KeyboardInterrupt), warnings.catch_warnings(action="error"):
        if work == "links":
            maze.paths((81, 50, 1.5), (86, 53, 1.2), max_interactions=30)
        else:
            maze.coverage((81, 50, 1.5), 1.2, accuracy_db=0.01)
    # Every thread must be free again to meet the others here.
    threads = workers.thread_count()
    meeting = threading.Barrier(threads, timeout=120)
    list(workers.in_parallel(lambda _: meeting.wait(), range(threads)))
    assert len(calls) < 20 + 10 * threads
    np.testing.assert_array_equal(maze.paths((81, 50, 1.5), (86, 53, 1.2), max_interactions=3).gain, expected)


def test_progress_rises_to_one():
    scene, links, cells = rt.Scene(two_rooms(), FREQUENCY), [], []
    scene.paths(BOX_TX, points_in(200, (0, 0, 0), (8, 5, 3)), max_interactions=2, progress=links.append)
    scene.coverage([BOX_TX, BOX_RX], progress=cells.append)
    for steps in (links, cells):
        assert len(steps) > 1
        assert steps == sorted(steps)
        assert steps[-1] == 1


def test_floors_are_counted_in_a_tower_on_a_wide_site():
    storey = room(rectangle(0, 0, 6, 4))
    tower = storey.stacked(storey).stacked(storey)
    site = rt.Plan(tower.walls, [*tower.slabs, rt.Slab(rectangle(-40, -40, 40, 40), 0)])
    scene = rt.Scene(site, FREQUENCY)
    assert scene.direct_lines(BOX_TX, [(4, 3, z) for z in (1, 4, 7)]).floors.tolist() == [0, 1, 2]
    assert scene.coverage((1, 1, 8), accuracy_db=5).height == pytest.approx(7.2)
