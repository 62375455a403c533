"""The paper's first table: how each method's time depends on p and on the spectrum."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.threads import one_pool
from lvggm.simulate import draw_covariance, spiked_model
from lvggm.solvers.low_rank.fit import iterates
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from replication.benchmark.known import iteration_seconds
from replication.job import derive_seed
from replication.solve import attempt, fit_case, steadied
from replication.solvers import SOLVERS
from replication.synthetic import Case, oracle_beta

_HARDNESS = [1, 4, 16, 64, 256]
_STRONGEST = 0.5


def measure(
    solver: str,
    recipe: dict[str, Any],
    settings: dict[str, Any],
    time_limit: float,
    seed: int,
    scores: Path,
) -> None:
    rows = []
    for varied, value, case, tol in _cases(settings, solver, seed):
        labels = {"solver": solver, "varied": varied, "value": value, "size": len(case.covariance)}
        solve = partial(fit_case, case, recipe, tol=tol, max_iter=10**5, time_limit=time_limit)
        products: list[int] = []
        with patch.object(WhitenedProblem, "apply", _counting(products)):
            row, fit = attempt(solve, **labels)
        if fit is not None:
            timed = steadied(solve, **labels).fit if fit.trace[-1].seconds < 0.2 else fit
            row |= {"seconds": (timed or fit).trace[-1].seconds, "iterations": fit.n_iter}
            row["rank_ratio"] = fit.rank / settings["rank"]
            # An iteration of AP-LVM takes as many products as its projections need.
            row["work"] = sum(products) if solver.startswith("ap") else max(fit.n_iter, 1)
        rows.append({"seconds": np.nan, "rank_ratio": np.nan, "work": np.nan} | row)
    pd.DataFrame(rows).to_csv(scores, index=False)


def _counting(products: list[int]) -> Any:
    apply = WhitenedProblem.apply

    def counted(problem: WhitenedProblem, block: Array) -> Array:
        products.append(block.shape[1])
        return apply(problem, block)

    return counted


def iterations(sizes: list[int], rank: int, seed: int, scores: Path) -> None:
    """Time single iterations, at sizes where the arithmetic outweighs all else.

    A busy machine only adds time, so the fastest counts.
    """
    rows = []
    for size in sizes:
        rng = np.random.default_rng(derive_seed(seed, "iterations", size))
        # A symmetric noise stands in for a sample covariance, which would cost more to draw.
        noise = rng.normal(0, 0.05 / np.sqrt(size), (size, size))
        spikes = np.linalg.qr(rng.standard_normal((size, rank)))[0]
        covariance = np.eye(size) - _STRONGEST * spikes @ spikes.T + noise + noise.T
        problem = WhitenedProblem(covariance, sp.eye_array(size, format="csr"), 1)
        with one_pool(size):
            for solver, count in {"ep": np.clip(5000 // size, 1, 5), "ap1-mended": 5}.items():
                points = iterates(problem, rank, rng, **SOLVERS[solver].recipe)
                rows.append((solver, size, min(iteration_seconds(points, solver, count))))
    pd.DataFrame(rows, columns=["solver", "size", "seconds"]).to_csv(scores, index=False)


def _cases(
    settings: dict[str, Any], solver: str, seed: int
) -> Iterator[tuple[str, int, Case, float]]:
    """Every solver gets the same problems. Weak spikes only show at a tight tolerance."""
    rank = settings["rank"]
    largest = settings["sdp_max_size"] if SOLVERS[solver].is_small_only else np.inf
    for size in settings["growth_sizes"]:
        if size <= largest:
            rng = np.random.default_rng(own_seed := derive_seed(seed, "growth", size))
            truth = spiked_model(size, np.linspace(_STRONGEST, _STRONGEST / 2, rank), rng)
            covariance = draw_covariance(truth.precision, 400 * size, rng)
            beta = oracle_beta(truth, covariance)
            yield "size", size, Case(400, 0, own_seed, truth, covariance, np.nan, beta), 1e-6
    size = settings["size"]
    for hardness in _HARDNESS * (size <= largest):
        spikes = np.geomspace(_STRONGEST, _STRONGEST / hardness, rank)
        yield "condition", hardness, _exact_case(spikes, np.zeros(size - rank), seed), 1e-10
        spikes = np.linspace(_STRONGEST, _STRONGEST / 2, rank)
        rest = np.linspace(spikes[-1] / (1 + 1 / hardness), 0, size - rank)
        yield "gap", hardness, _exact_case(spikes, rest, seed), 1e-10


def _exact_case(spikes: Array, rest: Array, seed: int) -> Case:
    """Return a covariance without noise, and the β that lets in the spikes but not the rest."""
    rng = np.random.default_rng(own_seed := derive_seed(seed, "spectrum"))
    whole = spiked_model(len(spikes) + len(rest), np.r_[spikes, rest], rng)
    beta = 1 - 1 / (1 + (spikes[-1] + rest[0]) / 2)
    truth = whole._replace(factor=whole.factor[:, : len(spikes)])
    return Case(400, 0, own_seed, truth, np.linalg.inv(whole.precision), np.nan, beta)
