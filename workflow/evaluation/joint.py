"""Several small groups that share most of their edges: fitted together, alone, and by GGLasso."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

from common.job import derive_seed
from lvggm import LatentGraphicalLasso, compare_groups
from lvggm.linalg import Array
from lvggm.simulate import draw_samples, edge_f1, network_model

_OWN_SHARE, _RANK = 0.1, 2
_WEAKER = 0.8  # Edges that a small group finds alone would leave nothing to share.


def _together(parts: list[Array]) -> list[Array]:
    labels = np.repeat(range(len(parts)), list(map(len, parts)))
    models = compare_groups(np.vstack(parts), labels).models
    return [model.sparse_.toarray() for model in models.values()]


def _alone(parts: list[Array]) -> list[Array]:
    return [LatentGraphicalLasso().fit(part).sparse_.toarray() for part in parts]


def _gglasso(parts: list[Array]) -> list[Array]:
    from gglasso.problem import glasso_problem

    correlations = np.array([np.corrcoef(part.T) for part in parts])
    problem = glasso_problem(correlations, len(parts[0]), reg="GGL", latent=True)
    problem.model_selection()
    return list(problem.solution.precision_)


_METHODS = {"together": _together, "alone": _alone, "gglasso": _gglasso}


def _variant(sparse: Array, rng: np.random.Generator) -> Array:
    """Move a share of the edges to pairs that had none."""
    upper, rows = np.triu(sparse, 1) * _WEAKER, np.triu_indices(len(sparse), 1)
    weights = upper[rows]
    old = rng.permutation(np.flatnonzero(weights))[: round(_OWN_SHARE * np.count_nonzero(weights))]
    new = rng.choice(np.flatnonzero(weights == 0), len(old), replace=False)
    weights[new], weights[old] = weights[old], 0
    upper[rows] = weights
    moved = upper + upper.T + np.diag(sparse.diagonal())
    return moved + max(0.1 - np.linalg.eigvalsh(moved)[0], 0) * np.eye(len(sparse))


def measure(method: str, settings: dict[str, int], trials: int, seed: int, scores: Path) -> None:
    size, count, rows = settings["size"], settings["samples"], []
    for trial in range(trials):
        rng = np.random.default_rng(derive_seed(seed, "joint", trial))
        shared = network_model("random", size, 0, rng).sparse
        truths = [_variant(shared, rng) for _ in range(settings["groups"])]
        parts = [
            draw_samples(truth, count, rng)
            + rng.standard_normal((count, _RANK)) @ rng.normal(0, 0.5, (_RANK, size))
            for truth in truths
        ]
        rows.append({"method": method, "trial": trial, "f1": np.nan, "seconds": np.nan})
        if method != "gglasso" or find_spec(method) is not None:
            with warnings.catch_warnings(action="ignore"):
                started, found = process_time(), _METHODS[method](parts)
            seconds = process_time() - started
            rows[-1] |= {"seconds": seconds, "f1": np.mean(list(map(edge_f1, found, truths)))}
    pd.DataFrame(rows).to_csv(scores, index=False)
