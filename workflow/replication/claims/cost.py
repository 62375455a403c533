"""The paper's first table: how each method's time depends on p and on the spectrum."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm.linalg import Array
from lvggm.simulate import draw_covariance, spiked_model
from replication.job import derive_seed
from replication.solve import attempt, fit_case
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
        row, fit = attempt(solve, **labels)
        if fit is not None:
            # Short runs are noisy, so they are repeated and the fastest counts.
            repeats = [
                attempt(solve, **labels).fit for _ in range(4 * (fit.trace[-1].seconds < 0.2))
            ]
            row["seconds"] = min(run.trace[-1].seconds for run in [fit, *repeats] if run)
            row |= {"iterations": fit.n_iter, "rank_ratio": fit.rank / settings["rank"]}
        rows.append({"seconds": np.nan, "rank_ratio": np.nan} | row)
    pd.DataFrame(rows).to_csv(scores, index=False)


def _cases(
    settings: dict[str, Any], solver: str, seed: int
) -> Iterator[tuple[str, int, Case, float]]:
    """Every solver gets the same problems. Weak spikes only show at a tight tolerance."""
    rank = settings["rank"]
    for size in settings["growth_sizes"]:
        if solver != "sdp" or size <= settings["sdp_max_size"]:
            rng = np.random.default_rng(own_seed := derive_seed(seed, "growth", size))
            truth = spiked_model(size, np.linspace(_STRONGEST, _STRONGEST / 2, rank), rng)
            covariance = draw_covariance(truth.precision, 400 * size, rng)
            beta = oracle_beta(truth, covariance)
            yield "size", size, Case(400, 0, own_seed, truth, covariance, np.nan, beta), 1e-6
    size = settings["size"]
    for hardness in _HARDNESS * (solver != "sdp" or size <= settings["sdp_max_size"]):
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
