"""A real cluster of two worker processes on the loopback interface."""

import os
import signal
from collections import Counter
from dataclasses import replace

import pytest
import xarray

import raytrace as rt
from raytrace.studies import Links, Maps, Study
from raytrace.studies.tasks import Store

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, memory_limit=0,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )  # fmt: skip


@pytest.fixture(scope="module")
def study():
    plan = rt.Plan.from_rooms([(0, 0, 4, 3), (4, 0, 6, 3)])
    senders = [(0.3 + 0.45 * step, 1.1, 2) for step in range(4)]
    maps, links = Maps(cell=1, accuracy_db=3), Links(max_interactions=3)
    return Study(plan, ["2.4GHz", "5.2GHz"], senders, receivers=[(5, 2, 1), (1, 2, 1)], maps=maps, links=links)


@pytest.fixture(scope="module")
def on_threads(study, tmp_path_factory):
    return xarray.load_dataset(study.run(tmp_path_factory.mktemp("threads") / "a.nc").file)


@pytest.fixture(scope="module")
def client(on_threads):
    """After the run on threads, so that the workers find the kernels compiled."""
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def kept(monkeypatch):
    counts, put = Counter(), Store.put
    monkeypatch.setattr(Store, "put", lambda self, task, data: counts.update([task]) or put(self, task, data))
    return counts


def test_the_result_is_identical_though_a_worker_ends_mid_run(study, on_threads, client, kept, tmp_path):
    processes, ended = client.run(os.getpid), []
    assert len(set(processes.values()) - {os.getpid()}) == 2

    def end_a_busy_worker(done):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if done >= 0.25 and busy and not ended:
            ended.append(processes[busy[0]])
            os.kill(ended[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    result = study.run(tmp_path / "a.nc", client=client, progress=end_a_busy_worker)
    assert ended and ended[0] not in client.run(os.getpid).values()
    xarray.testing.assert_identical(xarray.load_dataset(result.file), on_threads)
    assert list(kept.values()) == [1] * 16


def test_work_stopped_on_threads_goes_on_at_an_address(study, on_threads, client, kept, tmp_path):
    replace(study, bands=study.bands[:1]).run(tmp_path / "a.nc")

    def interrupt(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(tmp_path / "a.nc", client=client, progress=interrupt)
    assert len(kept) == 9
    result = study.run(tmp_path / "a.nc", client=client.scheduler.address)
    xarray.testing.assert_identical(xarray.load_dataset(result.file), on_threads)
    assert list(kept.values()) == [1] * 16
    left = client.run(lambda dask_worker: [name for name in dask_worker.plugins if name.startswith("raytrace")])
    assert not any(left.values())


def test_bad_input_on_a_worker_is_reported_as_such(study, client, tmp_path):
    far = replace(study, transmitters=[(1e12, 0, 0)], maps=None)
    with pytest.raises(rt.InputError, match=r"transmitters\[0\]"):
        far.run(tmp_path / "a.nc", client=client)
    with pytest.raises(rt.InputError, match="No Dask scheduler"):
        far.run(tmp_path / "a.nc", client="nonsense://")


def test_a_cluster_with_no_workers_is_waited_for_and_one_that_ends_is_reported(study, tmp_path):
    from raytrace.studies.running import Run

    said = []
    with local_cluster(0) as cluster, pytest.raises(rt.InputError, match=r"cluster was lost.*run the study again"):
        Run(study, tmp_path / "a.nc").trace(
            cluster.scheduler_address, say=lambda text: (said.append(text), cluster.close())
        )
    assert said == ["The cluster has no workers. Waiting for some."]
