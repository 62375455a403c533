"""Refit a fitted estimator to parts of its data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm.diagnostics import warn
from lvggm.estimator import LatentGraphicalLasso, options_of, result_of
from lvggm.fitting.result import Result
from lvggm.preparation import dataset
from lvggm.preparation.inspection import inspected
from lvggm.preparation.labels import as_table
from lvggm.solvers import checks
from lvggm.studies.self_check import Check, check
from lvggm.studies.subsampling import case_dropping, stability


def edge_stability(
    model: LatentGraphicalLasso,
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
    """Refit a fitted model, with its settings, to random subsets of the samples.

    It needs the covariates, subjects and times that `fit` had. From ten subjects on, whole subjects
    are drawn; else each series loses one stretch of time. Returns the columns source, target and
    stability (the share of subsets that have the edge), most stable first, for every edge that was
    found at least once.
    """
    result, data = _given(model, X, groups, covariates=covariates, subjects=subjects, times=times)
    count = checks.check_integer(n_subsamples, "n_subsamples", 1)
    share, rng = checks.check_number(fraction, "fraction"), np.random.default_rng(random_state)
    table, found = stability(result, data, count, share, n_jobs, rng)
    warn(found)
    return table


def centrality_stability(
    model: LatentGraphicalLasso,
    X: Any,
    *,
    covariates: Any = None,
    subjects: Any = None,
    times: Any = None,
    groups: Any = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """Refit a fitted model without 5% to 75% of the cases, at ten levels, as R's bootnet does.

    Returns the columns dropped, refit, measure and correlation, which is that of the refit's
    centralities with the model's. `plot_stability` draws it, with the CS-coefficients. It needs the
    covariates, subjects and times that `fit` had.
    """
    result, data = _given(model, X, groups, covariates=covariates, subjects=subjects, times=times)
    return case_dropping(result, data, result.modules, np.random.default_rng(random_state))


def self_check(
    model: LatentGraphicalLasso,
    X: Any,
    covariates: Any = None,
    subjects: Any = None,
    times: Any = None,
    *,
    groups: Any = None,
    random_state: int | np.random.Generator | None = 0,
) -> Check:
    """Check a fitted model by three more fits, and warn of what is poor.

    In one, a random half of the variables is moved to other samples, so that any edge between the
    halves is false. That cannot see an indirect link which passes for an edge. The other two are
    of half of the samples each. Subjects and stretches of time stay whole. It needs the covariates,
    subjects and times that `fit` had.
    """
    result, data = _given(model, X, groups, covariates=covariates, subjects=subjects, times=times)
    outcome, found = check(result, data, np.random.default_rng(random_state))
    warn(found)
    return outcome


def _given(
    model: LatentGraphicalLasso, X: Any, groups: Any, **design: Any
) -> tuple[Result, dataset.Dataset]:
    if (result := result_of(model)).options.sparse is not None:
        raise ValueError("The model's network was given, not fitted, so its edges cannot vary.")
    dataset.numbers(X := as_table(X), model)  # The columns must be the model's.
    data = dataset.from_samples(X, groups=groups, **design)
    warn(data.diagnostics, depth=2)
    data, options = inspected(data, options_of(model))
    had = [*["covariates"] * bool(result.recipe.covariates), *result.recipe.design]
    now = {"covariates": design["covariates"], "subjects": data.subjects, "times": data.times}
    if lacking := [name for name, value in now.items() if name in had and value is None]:
        raise ValueError(f"The model was fitted with {' and '.join(lacking)}. Pass them here too.")
    return replace(result, options=options), data
