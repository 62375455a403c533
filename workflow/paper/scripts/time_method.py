"""The paper's first table: how each method's time depends on p and on the spectrum."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from common.job import derive_seed, logged
from lvggm.linalg import Array
from lvggm.simulate import draw_covariance, spiked_model
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from paper.cases import Case, synthetic_case
from paper.running import attempt, fit_case, steadied

_HARDNESS = [1, 4, 16, 64, 256]
_STRONGEST = 0.5


def measure(
    solver: str, recipe: dict[str, Any], settings: dict[str, Any], time_limit: float, seed: int
) -> pd.DataFrame:
    rows, is_krylov = [], recipe.get("method") in ("ap", "ap-lanczos", "span")
    largest = settings["sdp_max_size"] if recipe.get("baseline") == "sdp" else np.inf
    for varied, value, case, tol, beta in _cases(settings, largest, seed):
        labels = {"solver": solver, "varied": varied, "value": value, "size": len(case.covariance)}
        own = recipe | {"beta": recipe["beta"] or beta} if "baseline" in recipe else recipe
        solve = partial(fit_case, case, own, tol=tol, max_iter=10**5, time_limit=time_limit)
        products: list[int] = []
        with patch.object(WhitenedProblem, "apply", _counting(products)):
            row, fit = attempt(solve, **labels)
        if fit is not None:
            timed = steadied(solve, **labels).fit if fit.trace[-1].seconds < 0.2 else fit
            row |= {"seconds": (timed or fit).trace[-1].seconds, "iterations": fit.n_iter}
            row["rank_ratio"] = fit.rank / settings["rank"]
            # An iteration of AP-LVM takes as many products as its projections need.
            row["work"] = sum(products) if is_krylov else max(fit.n_iter, 1)
        rows.append({"seconds": np.nan, "rank_ratio": np.nan, "work": np.nan} | row)
    return pd.DataFrame(rows)


def _counting(products: list[int]) -> Any:
    apply = WhitenedProblem.apply

    def counted(problem: WhitenedProblem, block: Array) -> Array:
        products.append(block.shape[1])
        return apply(problem, block)

    return counted


def _cases(
    settings: dict[str, Any], largest: float, seed: int
) -> Iterator[tuple[str, int, Case, float, float]]:
    """Yield what is varied, its value, the case, the tolerance, and a convex method's β.

    Every solver gets the same problems. Weak spikes only show at a tight tolerance.
    """
    rank, size = settings["rank"], settings["size"]
    spikes = np.linspace(_STRONGEST, _STRONGEST / 2, rank)
    for own in settings["growth_sizes"]:
        if own <= largest:
            rng = np.random.default_rng(own_seed := derive_seed(seed, "growth", own))
            truth = spiked_model(own, spikes, rng)
            covariance = draw_covariance(truth.precision, 400 * own, rng)
            case = synthetic_case(truth, covariance, 400 * own, own_seed)
            yield "size", own, case, 1e-6, case.spectrum.best_beta
    for hardness in _HARDNESS * (size <= largest):
        spread = np.geomspace(_STRONGEST, _STRONGEST / hardness, rank), np.zeros(size - rank)
        crowded = spikes, np.linspace(spikes[-1] / (1 + 1 / hardness), 0, size - rank)
        for varied, (wanted, rest) in [("condition", spread), ("gap", crowded)]:
            beta = 1 - 1 / (1 + (wanted[-1] + rest[0]) / 2)  # It lets in the wanted alone.
            yield varied, hardness, _exact_case(wanted, rest, seed), 1e-10, beta


def _exact_case(spikes: Array, rest: Array, seed: int) -> Case:
    """Return a covariance without noise, whose true L has the `spikes` but not the `rest`."""
    rng = np.random.default_rng(own_seed := derive_seed(seed, "spectrum"))
    whole = spiked_model(size := len(spikes) + len(rest), np.r_[spikes, rest], rng)
    truth = whole._replace(factor=whole.factor[:, : len(spikes)])
    return synthetic_case(truth, np.linalg.inv(whole.precision), 400 * size, own_seed)


if __name__ == "__main__":
    with logged(snakemake, snakemake.params.blas_threads):
        params, solver = snakemake.params, snakemake.wildcards.solver
        table = measure(solver, params.recipe, params.settings, params.time_limit, params.seed)
        table.assign(label=params.label).to_csv(snakemake.output.scores, index=False)
