"""Whether each tool's own model selection finds what is there, and nothing else."""

import traceback
import warnings
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.covariance import GraphicalLassoCV

from common.job import derive_seed
from evaluation import nulls, simple
from lvggm import LatentGraphicalLasso
from lvggm.linalg import Array
from lvggm.simulate import draw_samples, edge_f1, network_model


class Answer(NamedTuple):
    """`tests` is our `edge_tests_`; the peers have none."""

    sparse: Array
    rank: float
    tests: pd.DataFrame | None = None


def _lvggm(samples: Array) -> Answer:
    model = LatentGraphicalLasso().fit(samples)
    return Answer(model.sparse_.toarray(), model.rank_, model.edge_tests_)


def _gglasso(samples: Array) -> Answer:
    from gglasso.problem import glasso_problem

    problem = glasso_problem(np.corrcoef(simple.standardized(samples).T), len(samples), latent=True)
    problem.model_selection()
    rank = np.count_nonzero(np.linalg.eigvalsh(problem.solution.lowrank_) > 1e-6)
    return Answer(problem.solution.precision_, int(rank))


def _sklearn(samples: Array) -> Answer:
    return Answer(GraphicalLassoCV().fit(simple.standardized(samples)).precision_, np.nan)


SELECTORS = {"lvggm": _lvggm, "gglasso": _gglasso, "sklearn": _sklearn}


def _ask(selector: str, samples: Array) -> tuple[str, Answer | None]:
    """Every tool runs with its defaults."""
    if selector in simple.METHODS:
        return "done", Answer(simple.network(selector, samples), np.nan)
    if find_spec(selector) is None:
        return "not_installed", None
    try:
        with warnings.catch_warnings(action="ignore"):
            return "done", SELECTORS[selector](samples)
    except Exception:
        if selector == "lvggm":  # A peer's failure is a result, but ours is a fault to mend.
            raise
        traceback.print_exc()
        return "failed", None


def independent(selector: str, kinds: list[str], draws: int, seed: int, scores: Path) -> None:
    rows = []
    for kind, number in product(kinds, range(draws)):
        own_seed = derive_seed(seed, "independent", kind, number)
        status, answer = _ask(selector, nulls.draw(kind, np.random.default_rng(own_seed)))
        edges = np.count_nonzero(np.triu(answer.sparse, 1)) if answer else np.nan
        row = {"selector": selector, "kind": kind, "seed": own_seed, "status": status}
        rows.append(row | {"edges": edges, "rank": answer.rank if answer else np.nan})
    pd.DataFrame(rows).to_csv(scores, index=False)


def planted(
    selector: str,
    graph: str,
    size: int,
    ranks: list[int],
    samples: list[int],
    trials: int,
    seed: int,
    scores: Path,
) -> None:
    rows = []
    for rank, n_samples, trial in product(ranks, samples, range(trials)):
        own_seed = derive_seed(seed, "recovery", graph, rank, trial)
        rng = np.random.default_rng(own_seed)
        truth = network_model(graph, size, rank, rng)
        status, answer = _ask(selector, draw_samples(truth.precision, n_samples, rng))
        row = {"selector": selector, "graph": graph, "size": size, "true_rank": rank}
        row |= {"n_samples": n_samples, "seed": own_seed, "f1": np.nan, "rank": np.nan}
        row |= {"status": status} | dict.fromkeys(["false_share", "weight", "coverage"], np.nan)
        rows.append(row | (accuracy(answer, truth.sparse) if answer else {}))
    pd.DataFrame(rows).to_csv(scores, index=False)


def accuracy(answer: Answer, sparse: Array) -> dict[str, float]:
    """`weight` is the median ratio to the truth, and `coverage` is of the true edges' intervals."""
    found, true = (
        np.triu(-matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())), 1)
        for matrix in (answer.sparse, sparse)
    )
    hits = (found != 0) & (true != 0)
    result = {"f1": edge_f1(found, true), "rank": answer.rank}
    result["false_share"] = np.sum((found != 0) & ~hits) / max(np.count_nonzero(found), 1)
    result["weight"] = np.median(found[hits] / true[hits]) if hits.any() else np.nan
    if answer.tests is not None:
        values = true[answer.tests.source, answer.tests.target]
        is_inside = (answer.tests.low <= values) & (values <= answer.tests.high)
        result["coverage"] = is_inside[values != 0].mean()
    return result
