"""The solvers that are given S: the cost of an iteration, and of a whole fit."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from common import machine
from common.clock import eigh_seconds, isolated, seconds_of, typical
from common.job import derive_seed
from lvggm import SampleCovariance, fit_low_rank
from lvggm.linalg.threads import one_pool
from lvggm.simulate import draw_covariance, paper_model, spiked_model
from lvggm.solvers.low_rank.fit import iterates
from lvggm.solvers.low_rank.spectral import spectral
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from paper.solvers import SOLVERS

_ITERATIVE = ["ep", "ap1", "ap1-mended", "ap2", "ap2-mended"]


def iteration_seconds(points: Iterator[Any], solver: str, count: int) -> list[float]:
    """Time a few iterations. AP-LVM's first, from L = 0, is cheap and left out."""
    for _ in range(1 if solver == "ep" else 2):
        next(points)
    return [seconds_of(lambda: next(points)) for _ in range(count)]


def paper_problem(size: int, seed: int, scores: Path, traces: Path) -> None:
    """Time each solver on the paper's model, with r = p/20 and n = 400p."""
    rng = np.random.default_rng(derive_seed(seed, "benchmark", "paper"))
    truth = paper_model(size, size // 20, 0.05, rng)
    covariance = draw_covariance(truth.precision, 400 * size, rng)
    fit = partial(fit_low_rank, covariance, truth.sparse.diagonal(), size // 20, 1, random_state=0)
    eigh = partial(np.linalg.eigh, covariance)
    optimum, rows, points = fit().objective, [], []
    for solver in ["spectral", *_ITERATIVE]:
        options = {} if solver == "spectral" else {"max_iter": 40, **SOLVERS[solver].recipe}
        # A shared machine's speed drifts, so fits and yardsticks alternate.
        runs = [(seconds_of(eigh), fit(**options).trace) for _ in range(5)]
        yardstick, trace = sorted(runs, key=lambda run: run[1][-1].seconds / run[0])[2]
        rows.append((solver, trace[-1].seconds / trace[-1].iteration, yardstick))
        if solver != "spectral":
            points += [(solver, point.seconds, point.objective - optimum) for point in trace]
    table = pd.DataFrame(rows, columns=["solver", "seconds", "eigh_seconds"]).assign(size=size)
    table.assign(rank=size // 20, **machine.describe()).to_csv(scores, index=False)
    pd.DataFrame(points, columns=["solver", "seconds", "gap"]).to_csv(traces, index=False)


def scaling(size: int, rank: int, cubic_max_size: int, seed: int, scores: Path) -> None:
    rng = np.random.default_rng(derive_seed(seed, "benchmark", "known", size))
    truth = spiked_model(size, np.linspace(0.5, 1, rank), rng)
    covariance = draw_covariance(truth.precision, 50 * size, rng)
    problem, seconds = WhitenedProblem(covariance, sp.eye_array(size, format="csr"), 1), {}
    with one_pool(size):
        for solver in ["ap1-mended", "ap2-mended", *["ep"] * (size <= cubic_max_size)]:
            points = iterates(problem, rank, rng, **SOLVERS[solver].recipe)
            seconds[solver] = median(iteration_seconds(points, solver, 2 if solver == "ep" else 5))
    if size <= cubic_max_size:
        seconds["eigh"] = eigh_seconds(covariance)
    table = pd.DataFrame({"solver": seconds.keys(), "seconds": seconds.values()})
    table.assign(size=size, rank=rank, **machine.describe()).to_csv(scores, index=False)


def closed_form(shapes: list[list[int]], seed: int, scores: Path) -> None:
    """Time the closed form, and each iterative method to the default gap and to a tight one.

    Checking and whitening the input, which all share, is off the clock.
    """
    rows = []
    for size, rank in shapes:
        rng = np.random.default_rng(derive_seed(seed, "benchmark", "closed form", size))
        truth = spiked_model(size, np.linspace(0.5, 0.25, rank), rng)
        covariance = draw_covariance(truth.precision, 400 * size, rng)
        problem = WhitenedProblem(covariance, sp.eye_array(size, format="csr"), 1)
        with one_pool(size):
            seconds = typical(partial(seconds_of, partial(spectral, problem, rank)))
        rows.append((size, rank, "spectral", 0.0, seconds))
        for solver, tol in product(["ep", "ap1-mended", "ap-span", "factored"], [1e-6, 1e-12]):
            fit = partial(fit_low_rank, covariance, np.ones(size), rank, 1, tol=tol, random_state=0)
            fit = partial(fit, time_limit=10 * seconds, **SOLVERS[solver].recipe)
            with warnings.catch_warnings(action="ignore"):
                runs = [fit() for _ in range(3)]
            times = [run.trace[-1].seconds if run.converged else np.inf for run in runs]
            rows.append((size, rank, solver, tol, median(times)))
    table = pd.DataFrame(rows, columns=["size", "rank", "solver", "tol", "seconds"])
    table.assign(**machine.describe()).to_csv(scores, index=False)


def wide(size: int, n_samples: int, rank: int, seed: int, scores: Path) -> None:
    """Many more variables than samples, a tridiagonal S, and no p×p matrix."""
    rng = np.random.default_rng(derive_seed(seed, "benchmark", "wide", size))
    samples = rng.standard_normal((n_samples, rank)) @ rng.normal(0, 0.3, (rank, size))
    samples += rng.standard_normal(samples.shape)
    sparse = sp.diags_array([0.2, 1, 0.2], offsets=[-1, 0, 1], shape=(size, size))

    def exact() -> dict[str, Any]:
        fit = partial(seconds_of, lambda: fit_low_rank(SampleCovariance(samples), sparse, rank))
        return {"solver": "spectral", "seconds": typical(fit)}

    def approximate() -> dict[str, Any]:
        covariance = SampleCovariance(samples)
        fit = fit_low_rank(covariance, sparse, rank, method="ap", max_iter=3, random_state=0)
        steps = np.diff([point.seconds for point in fit.trace])
        return {"solver": "ap1-mended", "seconds": np.median(steps), "status": str(fit.status)}

    table = pd.DataFrame([isolated(measure, 3600) for measure in (exact, approximate)])
    table["gram_seconds"] = typical(partial(seconds_of, lambda: samples @ samples.T))
    table = table.assign(size=size, n_samples=n_samples, rank=rank, samples_mb=samples.nbytes / 1e6)
    table.assign(**machine.describe()).to_csv(scores, index=False)
