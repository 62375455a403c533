"""How well each tool's own model selection recovers a planted network."""

import traceback
import warnings
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import GraphicalLassoCV

from lvggm import LatentGraphicalLasso
from lvggm.linalg import Array
from lvggm.simulate import draw_samples, edge_f1, network_model
from replication.job import derive_seed


def _lvggm(samples: Array) -> tuple[Array, float]:
    model = LatentGraphicalLasso().fit(samples)
    return model.sparse_.toarray(), model.rank_


def _gglasso(samples: Array) -> tuple[Array, float]:
    from gglasso.problem import glasso_problem

    problem = glasso_problem(samples.T @ samples / len(samples), len(samples), latent=True)
    problem.model_selection()
    rank = np.count_nonzero(np.linalg.eigvalsh(problem.solution.lowrank_) > 1e-6)
    return problem.solution.precision_, int(rank)


def _sklearn(samples: Array) -> tuple[Array, float]:
    return GraphicalLassoCV().fit(samples).precision_, np.nan


_SELECTORS = {"lvggm": _lvggm, "gglasso": _gglasso, "sklearn": _sklearn}


def measure(
    selector: str,
    graph: str,
    size: int,
    ranks: list[int],
    samples: list[int],
    trials: int,
    seed: int,
    scores: Path,
) -> None:
    """Every tool gets the same standardised samples, and runs with its defaults."""
    rows = []
    for rank, n_samples, trial in product(ranks, samples, range(trials)):
        own_seed = derive_seed(seed, "recovery", graph, rank, trial)
        rng = np.random.default_rng(own_seed)
        truth = network_model(graph, size, rank, rng)
        drawn = draw_samples(truth.precision, n_samples, rng)
        row = {"selector": selector, "graph": graph, "size": size, "true_rank": rank}
        row |= {"n_samples": n_samples, "seed": own_seed, "f1": np.nan, "rank": np.nan}
        rows.append(row | {"status": "not_installed"})
        if find_spec(selector) is not None:
            try:
                with warnings.catch_warnings(action="ignore"):
                    sparse, found = _SELECTORS[selector]((drawn - drawn.mean(0)) / drawn.std(0))
                rows[-1] |= {"status": "done", "f1": edge_f1(sparse, truth.sparse), "rank": found}
            except Exception:
                traceback.print_exc()
                rows[-1]["status"] = "failed"
    pd.DataFrame(rows).to_csv(scores, index=False)
