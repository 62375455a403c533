"""A cluster that fails ends the fit with a message. Each test has its own, on loopback."""

import os
from contextlib import contextmanager

import dask
import distributed
import pandas as pd
import pytest
from distributed import Client, LocalCluster, Status
from distributed.comm import CommClosedError
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV

import lvggm
import recorded
from lvggm.cli import main
from lvggm.parallel import cluster, jobs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TABLE = recorded.planted(12, 1, 150, 0)[1]


@contextmanager
def local(count=1, processes=False, patience=1):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options |= {"threads_per_worker": 1, "processes": processes, "protocol": "tcp://"}
    settings = {"lvggm.patience": patience, "distributed.comm.timeouts.connect": "2s"}
    settings["distributed.scheduler.allowed-failures"] = 0 if processes else 3
    settings["distributed.deploy.lost-worker-timeout"] = "1h"  # A busy machine restarts it late.
    with (
        dask.config.set(settings),
        LocalCluster(n_workers=count, **options) as machines,
        Client(machines, timeout=3) as client,
        parallel_config(backend="dask"),
    ):
        yield client


def scan(work=lambda shared, task, _: task):
    return jobs.distribute(cluster.client(), work, 0, range(40), lambda: None)


def refits():
    return lvggm.edge_stability(lvggm.LatentGraphicalLasso().fit(TABLE), TABLE, 3, random_state=0)


def test_a_fit_inside_a_task_does_its_own_scans():
    alone = refits()
    with local() as client:

        def task():
            with parallel_config(backend="dask"):
                return cluster.client() is None and len(refits())

        assert client.submit(task).result(60) == len(alone)
        pd.testing.assert_frame_equal(refits(), alone)
        search = GridSearchCV(lvggm.LatentGraphicalLasso(), {"rank": [0, 1]}, cv=2, n_jobs=-1)
        assert search.fit(TABLE).best_params_["rank"] in (0, 1)


def test_a_cluster_adapts_from_zero():
    with local(0, patience=60) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        assert sorted(scan()) == list(range(40))


@pytest.mark.parametrize("words", ["ended", "paused"])
def test_the_last_worker_ends_or_pauses(words):
    with local() as client, pytest.raises(OSError, match=words):
        [worker] = client.cluster.workers.values()
        for count, _ in enumerate(scan()):
            if count == 2 and words == "ended":
                client.cluster.sync(worker.close)
            elif count == 2:
                worker.memory_manager.memory_pause_fraction = False
                worker.loop.add_callback(setattr, worker, "status", Status.paused)


def test_a_result_is_lost_with_the_last_worker(monkeypatch):
    """The worker ends between finishing a task and being asked for its result."""
    with local() as client:
        [worker], fetch = client.cluster.workers.values(), distributed.Future._result
        cluster.await_worker(client)

        async def close_and_fetch(future, raiseit=True):
            await worker.close()
            return await fetch(future, raiseit)

        monkeypatch.setattr(distributed.Future, "_result", close_and_fetch)
        with pytest.raises(OSError, match="no running worker"):
            cluster.result_of(client, client.submit(abs, -1))


def test_data_is_sent_again_if_a_worker_drops_it(monkeypatch):
    with local(patience=60) as client:
        scatter = client.scatter

        def broken(*_, **__):
            monkeypatch.setattr(client, "scatter", scatter)
            raise CommClosedError

        monkeypatch.setattr(client, "scatter", broken)
        assert sorted(scan()) == list(range(40))


def test_a_lost_scheduler():
    with local() as client, pytest.raises(OSError, match=r"scheduler was lost|no running worker"):
        for count, _ in enumerate(scan()):
            if count == 2:
                client.cluster.sync(client.cluster.scheduler.close)


def test_a_worker_short_of_memory():
    def refused(*_):
        raise MemoryError

    with local(processes=True, patience=60) as client:
        for work in (refused, lambda *_: os._exit(9)):  # The second is as the kernel ends it.
            with pytest.raises(OSError, match="more memory"):
                list(scan(work))
        client.wait_for_workers(1, timeout=120)  # Dask cannot close a worker that is restarting.


def test_workers_with_another_version(monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with local(), pytest.raises(OSError, match="another version"):
        refits()


def test_the_command_reads_its_file_before_it_waits(tmp_path, capsys):
    with local(0) as client:
        words = ["fit", str(tmp_path / "a.csv"), "--out", str(tmp_path / "fit")]
        assert main([*words, "--scheduler", client.scheduler.address]) == 1
        assert "a.csv" in (said := capsys.readouterr()).err and "Waiting" not in said.out
        pd.DataFrame(TABLE).to_csv(tmp_path / "a.csv")
        assert main([*words, "--scheduler", client.scheduler.address]) == 1
        assert "no running worker for 1 seconds" in capsys.readouterr().err
