"""How often each edge returns when the samples change."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from lvggm.core import checks
from lvggm.core.warning import ConvergenceWarning
from lvggm.linalg import Array


def edge_stability(
    model: Any,
    X: Any,
    n_subsamples: int = 50,
    fraction: float = 0.8,
    n_jobs: int | None = None,
    random_state: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Refit a fitted model, at its rank and at its fdr or alpha, to random subsets of the samples.

    Returns the columns source, target and stability (the share of subsets that have the edge),
    most stable first, for every edge that was found at least once.
    """
    check_is_fitted(model)
    if model.alpha_ is None:
        raise ValueError("The model's network was given, not fitted, so its edges cannot vary.")
    if model._coding:
        raise ValueError("edge_stability cannot adjust for covariates; use edge_tests_ instead.")
    samples = model._numbers(X, reset=False)
    checks.check_integer(n_subsamples, "n_subsamples", 1)
    count = int(checks.check_number(fraction, "fraction") * len(samples))
    if not 3 <= count < len(samples):
        raise ValueError(f"fraction must keep 3 samples or more, but not all; it keeps {count}.")
    rng = np.random.default_rng(random_state)
    alpha = "auto" if model._is_tested else model.alpha_
    fixed = clone(model).set_params(alpha=alpha, rank=model.rank_)
    # The rows keep their order, so that serial dependence is still seen.
    rows = (np.sort(rng.choice(len(samples), count, replace=False)) for _ in range(n_subsamples))
    subsets = (samples[chosen] for chosen in rows)
    results = Parallel(n_jobs)(delayed(_edges)(fixed, subset) for subset in subsets)
    if short := sum(status != "converged" for _, status in results):
        message = f"{short} of {n_subsamples} refits did not converge; try a lower rank."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    pairs, counts = np.unique(np.vstack([ends for ends, _ in results]), axis=0, return_counts=True)
    source, target = model._names[pairs].T
    table = pd.DataFrame({"source": source, "target": target, "stability": counts / n_subsamples})
    return table.sort_values("stability", ascending=False, kind="stable", ignore_index=True)


def _edges(model: Any, samples: Array) -> tuple[Array, str]:
    # A rare variable can be constant in a subset; there it has no edges.
    varying = np.flatnonzero(np.fmax.reduce(samples) > np.fmin.reduce(samples))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The caller counts the statuses.
        fitted = clone(model).fit(samples[:, varying])
    return varying[fitted.edges_[["source", "target"]].to_numpy(int)], fitted.status_
