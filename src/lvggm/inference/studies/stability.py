"""How often each edge returns when the samples change."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from lvggm.core import checks
from lvggm.core.warning import ConvergenceWarning
from lvggm.inference.samples import covariates as coded
from lvggm.inference.samples import times as timing
from lvggm.inference.samples.labels import labels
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
    check_is_fitted(model)
    if model.alpha_ is None:
        raise ValueError("The model's network was given, not fitted, so its edges cannot vary.")
    given = {"covariates": covariates, "subjects": subjects, "times": times}
    had = [*["covariates"] * bool(model._coding), *model._design]
    if lacking := [name for name in had if given[name] is None]:
        raise ValueError(f"The model was fitted with {' and '.join(lacking)}. Pass them here too.")
    samples, known = model._numbers(X, reset=False), coded.checked(covariates, X)
    people = None if subjects is None else labels(subjects, X, "subjects")
    about = [people, None if times is None else timing.checked(times, X)]
    about.append(people if groups is None else labels(groups, X, "groups"))
    checks.check_integer(n_subsamples, "n_subsamples", 1)
    subsets = _subsets(len(samples), people, fraction, np.random.default_rng(random_state))
    fixed = clone(model).set_params(
        alpha="auto" if model._is_tested else model.alpha_, rank=model.rank_
    )
    results = Parallel(n_jobs)(
        delayed(_edges)(
            fixed,
            samples[rows],
            known.iloc[rows],
            *(one if one is None else one[rows] for one in about),
        )
        for _, rows in zip(range(n_subsamples), subsets, strict=False)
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


def _edges(model: Any, samples: Array, *about: Any) -> tuple[Array, str]:
    # A rare variable can be constant in a subset; there it has no edges.
    varying = np.flatnonzero(np.fmax.reduce(samples) > np.fmin.reduce(samples))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The caller counts the statuses.
        fitted = clone(model)
        fitted._fit_table(fitted._checked(samples[:, varying]), *about)
    return varying[fitted.edges_[["source", "target"]].to_numpy(int)], fitted.status_
