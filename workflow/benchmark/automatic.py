"""The fit that `lvggm fit` runs, against yardsticks and against the peers' model selection."""

import os
import pickle
import shutil
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve_triangular
from threadpoolctl import threadpool_info

from benchmark import lifelike
from common import machine
from common.clock import isolated, seconds_of, typical
from common.genes import most_variable, packaged
from common.job import derive_seed
from evaluation.calibration import SELECTORS
from lvggm import LatentGraphicalLasso
from lvggm.linalg import Array, scan
from lvggm.simulate import draw_samples, network_model

RANK = 8
_IN_THREADS = scan._in_threads  # What a cluster would take over.
_YARDSTICK_COLUMNS = 4000
_EIGH_SIZE = 2000
_EARLIER = """
import sys, time, numpy, threadpoolctl, lvggm
X, model = numpy.load(sys.argv[1]), lvggm.LatentGraphicalLasso()
with threadpoolctl.threadpool_limits(int(sys.argv[2])):
    started = time.perf_counter()
    model.fit(X)
print(time.perf_counter() - started)
"""


def tree(size: int, n_samples: int, rng: np.random.Generator) -> tuple[Array, Any]:
    """Return samples of a random tree under hidden variables, and its S, without a p×p matrix."""
    children = np.arange(1, size)
    parents = (rng.random(size - 1) * children).astype(int)
    weights = rng.uniform(0.35, 0.5, size - 1) * rng.choice([-1, 1], size - 1)
    links = sp.eye_array(size) - sp.coo_array((weights, (children, parents)), (size, size))
    samples = spsolve_triangular(links.tocsr(), rng.standard_normal((size, n_samples))).T
    samples += rng.standard_normal((n_samples, RANK)) @ rng.normal(0, 0.5, (RANK, size))
    return samples, links.T @ links


def _problem(case: dict[str, Any], seed: int) -> tuple[Array, Any]:
    size, rng = case["size"], np.random.default_rng(derive_seed(seed, "automatic", case["size"]))
    if case["data"] == "tree":
        return tree(size, case["samples"], rng)
    if case["data"] == "modules":
        truth = network_model("modules", size, RANK, rng)
        return draw_samples(truth.precision, case["samples"], rng), sp.csr_array(truth.sparse)
    if case["data"] in lifelike.KINDS:
        return lifelike.drawn(case["data"], size, case["samples"], rng)
    if case["data"] == "families":
        return lifelike.families(size, case["samples"], rng), None
    return most_variable(packaged(case["data"]), size), None


def measure(case: dict[str, Any], seed: int, scores: Path) -> None:
    """A peer is stopped at `peer_factor` times our time, which then bounds its own."""
    samples, truth = _problem(case, seed)
    size, ours = case["size"], isolated(partial(_ours, samples, truth), 7200)
    rows = [{"solver": "lvggm", **ours}]
    for name in ["gglasso", "sklearn"] if case.get("peer_factor") else []:
        row: dict[str, Any] = {"status": "not_installed"}
        if find_spec(name) is not None:
            with warnings.catch_warnings(action="ignore"):
                SELECTORS[name](samples[:, :8])  # Imports and compilation are off the clock.
                limit = case["peer_factor"] * ours["seconds"]
                row = isolated(partial(_peer, name, samples), limit)
            row = (
                {"status": "time_limit", "seconds": limit} if row["status"] == "no_answer" else row
            )
        rows.append({"solver": name, **row})
    if case.get("earlier"):
        rows.append(
            {"solver": "earlier", "commit": case["earlier"]} | _earlier(case["earlier"], samples)
        )
    part = np.nan_to_num(np.ascontiguousarray(samples[:, :_YARDSTICK_COLUMNS]))
    gram = typical(partial(seconds_of, lambda: part.T @ part)) * (size / part.shape[1]) ** 2
    matrix = np.cov(np.random.default_rng(0).standard_normal((_EIGH_SIZE,) * 2))
    eigh = min(seconds_of(partial(np.linalg.eigh, matrix)) for _ in range(2))
    table = pd.DataFrame(rows).assign(data=case["data"], size=size, n_samples=len(samples))
    table = table.assign(gram_seconds=gram, eigh_seconds=eigh, samples_mb=samples.nbytes / 1e6)
    table.assign(**machine.describe()).to_csv(scores, index=False)


def _earlier(commit: str, samples: Array) -> dict[str, Any]:
    """Time the default fit of an earlier commit of this repository, with as many threads."""
    with TemporaryDirectory() as folder:
        export = ["git", "archive", "--output", f"{folder}/source.zip", commit, "src"]
        subprocess.run(export, cwd=Path(__file__).parents[2], check=True)
        shutil.unpack_archive(f"{folder}/source.zip", folder)
        np.save(data := f"{folder}/samples.npy", samples)
        threads = max(pool["num_threads"] for pool in threadpool_info())
        command = [sys.executable, "-c", _EARLIER, data, str(threads)]
        seconds = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": f"{folder}/src"})
    return {"status": "converged", "seconds": float(seconds)}


def _peer(name: str, samples: Array) -> dict[str, Any]:
    return {"status": "converged", "seconds": seconds_of(lambda: SELECTORS[name](samples))}


def _metered(totals: dict[str, float], function: Any, shared: Any, *rest: Any) -> Iterator[Any]:
    """Count the seconds in which a cluster would work, what each worker gets, and what returns."""
    buffers: list[pickle.PickleBuffer] = []
    pickle.dumps(shared, 5, buffer_callback=buffers.append)
    totals["sent_mb"] += sum(buffer.raw().nbytes for buffer in buffers) / 1e6
    started = perf_counter()
    for result in _IN_THREADS(function, shared, *rest):
        totals["spread_seconds"] += perf_counter() - started
        totals["returned_mb"] += sum(part.nbytes for part in result) / 1e6
        yield result
        started = perf_counter()


def _ours(samples: Array, truth: Any) -> dict[str, Any]:
    row: dict[str, Any] = {}

    def once() -> float:
        spread = dict.fromkeys(["spread_seconds", "sent_mb", "returned_mb"], 0.0)
        with patch.object(scan, "_in_threads", partial(_metered, spread)):
            started, model = perf_counter(), LatentGraphicalLasso().fit(samples)
        seconds, found = perf_counter() - started, sp.triu(model.sparse_, 1)
        row.update(spread, spread_share=spread["spread_seconds"] / seconds)
        row.update(status=model.status_, rank=model.rank_, edges=found.nnz, f1=np.nan)
        if truth is not None:
            true = sp.triu(truth, 1)
            row["f1"] = 2 * found.multiply(true).count_nonzero() / (found.nnz + true.nnz)
        return seconds

    return {"seconds": typical(once)} | row
