"""Threads, processes and a Dask cluster on loopback all give the answer of one process."""

import os
import re
import signal
import threading
from contextlib import suppress

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, Event, LocalCluster, SchedulerPlugin
from joblib import parallel_config

import lvggm
from lvggm.cli import main
from lvggm.linalg import scan
from lvggm.linalg.scan import BLOCK
from lvggm.network.selection import scanning
from lvggm.parallel import jobs, progress

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def chain(size, length=120):
    """Each variable follows the one before it, and two hidden ones."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((length, size))
    for column in range(1, size):
        values[:, column] += 0.6 * values[:, column - 1]
    return values + rng.standard_normal((length, 2)) @ rng.normal(0, 0.7, (2, size))


WIDE = chain(BLOCK + 1000)


@pytest.fixture(scope="module")
def alone():
    return lvggm.LatentGraphicalLasso(n_jobs=1).fit(WIDE)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        # By default Dask gives a killed worker 15 s to return, which a busy machine can exceed.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as one,
    ):
        yield one


def assert_same_edges(model, alone):
    assert model.rank_ == alone.rank_ == 2 and len(alone.edges_) > 2000
    # Rounding can swap two edges of nearly one weight.
    edges = (one.edges_.set_index(["source", "target"]).sort_index() for one in (model, alone))
    pd.testing.assert_frame_equal(*edges, rtol=1e-5)


def test_threads(alone):
    assert_same_edges(lvggm.LatentGraphicalLasso(n_jobs=2).fit(WIDE), alone)


def test_holes_in_threads():
    table = np.where(np.random.default_rng(0).random(WIDE.shape) < 0.05, np.nan, WIDE)
    assert_same_edges(*(lvggm.LatentGraphicalLasso(n_jobs=count).fit(table) for count in (2, 1)))


def test_many_independent_variables_give_nothing():
    model = lvggm.LatentGraphicalLasso().fit(np.random.default_rng(0).standard_normal(WIDE.shape))
    assert model.rank_ == len(model.edges_) == 0


def test_kept_pairs_give_the_edges_of_a_scan_in_every_round(alone, monkeypatch):
    monkeypatch.setattr(scanning, "_MANY", np.inf)
    ours, theirs = (
        set(zip(one.edges_.source, one.edges_.target, strict=True))
        for one in (alone, lvggm.LatentGraphicalLasso().fit(WIDE))
    )
    assert len(ours ^ theirs) < 0.01 * len(theirs)


def test_two_workers_and_the_death_of_one(client, alone, monkeypatch):
    """It dies once the first block of the first scan is back, while it holds others."""
    victims, add = list(client.run(os.getpid).values())[:1], scan._Best.add

    def add_and_kill(best, found):
        while victims:
            os.kill(victims.pop(), signal.SIGTERM)
        add(best, found)

    with parallel_config(backend="dask"):
        assert_same_edges(lvggm.LatentGraphicalLasso().fit(WIDE), alone)
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        monkeypatch.setattr(scan._Best, "add", add_and_kill)
        assert_same_edges(lvggm.LatentGraphicalLasso().fit(WIDE), alone)
    assert not victims


class Arrivals(SchedulerPlugin):
    def __init__(self):
        self.count = threading.Semaphore(0)

    def add_worker(self, scheduler, worker):
        self.count.release()


@pytest.mark.parametrize(("lost", "sendings"), [(1, [1]), (2, [2, 3])])
def test_lost_workers_cost_only_their_tasks(client, monkeypatch, tmp_path, lost, sendings):
    """Three tasks pass. The others are held until the workers have died and been replaced."""

    def work(shared, task, _):
        with (tmp_path / "started").open("a") as file:
            file.write(f"{task}\n")
        for place in range(3):
            with suppress(FileExistsError):
                (tmp_path / f"ticket_{place}").mkdir()
                return shared[task]
        assert Event(f"replaced-{lost}").wait(120)
        return shared[task]

    client.wait_for_workers(2, timeout=120)
    victims, sent, scatter = dict(list(client.run(os.getpid).items())[:lost]), [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda *a, **k: sent.append(1) or scatter(*a, **k))
    client.cluster.scheduler.add_plugin(successors := Arrivals())
    found = []
    with parallel_config(backend="dask"):
        for result in jobs.distribute(client, work, np.arange(24), range(24), lambda: None):
            found.append(result)
            if len(found) == 3:
                for process in victims.values():
                    os.kill(process, signal.SIGTERM)
                assert all(successors.count.acquire(timeout=120) for _ in victims)
                Event(f"replaced-{lost}", client).set()
    assert sorted(found) == list(range(24)) and len(sent) in sendings
    assert len((tmp_path / "started").read_text().split()) <= 24 + 3 * (lost + len(sent) - 1)


def test_groups_and_checks_on_a_cluster(client, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("lvggm.studies.subsampling._DROPPED", np.array([0.75]))
    monkeypatch.setattr("lvggm.studies.subsampling._REFITS", 6)
    table = pd.DataFrame(chain(12, 200)).add_prefix("v").assign(arm=["a", "b"] * 100)
    table.to_csv(path := tmp_path / "a.csv", index=False)
    flags = {"one": [], "two": ["--jobs", "2"], "far": ["--scheduler", client.scheduler.address]}
    for name, more in flags.items():
        main(["fit", str(path), "--group", "arm", "--check", "--out", str(tmp_path / name), *more])
    assert "The cluster has" in capsys.readouterr().out
    files = [one.relative_to(tmp_path / "one") for one in (tmp_path / "one").rglob("edges.csv")]
    assert len(files) == 3
    for file in [*files, "summary.json"]:
        texts = [(tmp_path / name / file).read_text() for name in flags]
        assert len({re.sub("--out [^ ]+|[0-9a-f]{64}", "", text) for text in texts}) == 1


@pytest.mark.parametrize("count", [0, 1.5, "all"])
def test_bad_numbers_of_jobs(count):
    with pytest.raises(ValueError, match="n_jobs"):
        lvggm.LatentGraphicalLasso(n_jobs=count).fit(chain(5))


def test_a_log_shows_the_whole_fit(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PAUSE", 1e-6)
    lvggm.LatentGraphicalLasso(verbose=True).fit(WIDE)
    lines = list(filter(None, map(str.strip, capsys.readouterr().err.splitlines())))
    shares = [int(line.split()[1].rstrip("%,")) for line in lines]
    assert shares[0] < 20 and shares[-1] > 75 and all(line.endswith("left") for line in lines)
