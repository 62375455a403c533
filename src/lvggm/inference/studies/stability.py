"""How often each edge returns when the samples change."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from lvggm.core import checks
from lvggm.core.warning import ConvergenceWarning
from lvggm.inference.studies.refitting import Given, at_its_rank, given, refitted
from lvggm.linalg import Array

_MANY_SUBJECTS = 10  # Fewer would make too few different subsets.


def edge_stability(
    model: Any,
    X: Any,
    n_subsamples: int = 50,
    fraction: float = 0.8,
    n_jobs: int | None = None,
    random_state: int | np.random.Generator | None = None,
    *,
    covariates: Any = None,
    subjects: Any = None,
    groups: Any = None,
    times: Any = None,
) -> pd.DataFrame:
    """Refit a fitted model, at its rank and at its fdr or alpha, to random subsets of the samples.

    It needs the covariates, subjects and times that `fit` had. From ten subjects on, whole subjects
    are drawn. Returns the columns source, target and stability (the share of subsets that have the
    edge), most stable first, for every edge that was found at least once.
    """
    data = given(model, X, covariates, subjects, times, groups)
    checks.check_integer(n_subsamples, "n_subsamples", 1)
    subsets = _subsets(
        len(data.table), data.subjects, fraction, np.random.default_rng(random_state)
    )
    results = Parallel(n_jobs)(
        delayed(_edges)(at_its_rank(model).set_params(n_jobs=None), data.of_rows(rows))
        for rows in islice(subsets, n_subsamples)
    )
    if short := sum(status != "converged" for _, status in results):
        message = f"{short} of {n_subsamples} refits did not converge; try a lower rank."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    pairs, counts = np.unique(np.vstack([ends for ends, _ in results]), axis=0, return_counts=True)
    source, target = model._names[pairs].T
    table = pd.DataFrame({"source": source, "target": target, "stability": counts / n_subsamples})
    return table.sort_values("stability", ascending=False, kind="stable", ignore_index=True)


def _subsets(
    length: int, subjects: Array | None, fraction: float, rng: np.random.Generator
) -> Iterator[Array]:
    """The rows keep their order, so that serial dependence is still seen."""
    units = np.arange(length)
    if subjects is not None and len(set(subjects)) >= _MANY_SUBJECTS:
        units = pd.factorize(subjects)[0]
    total = units.max() + 1
    if not 3 <= (count := int(checks.check_number(fraction, "fraction") * total)) < total:
        raise ValueError(f"fraction must keep 3 samples or more, but not all; it keeps {count}.")
    while True:
        yield np.flatnonzero(np.isin(units, rng.choice(total, count, replace=False)))


def _edges(model: Any, data: Given) -> tuple[Array, str]:
    fitted = refitted(model, data)
    return fitted.edges_[["source", "target"]].to_numpy(int), fitted.status_
