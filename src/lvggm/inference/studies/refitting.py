"""Fit a model again, to some of its samples."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from lvggm.inference.preparation import covariates as coded
from lvggm.inference.preparation import times as timing
from lvggm.inference.preparation.labels import as_table, labels
from lvggm.linalg import Array


class Given(NamedTuple):
    """What `fit` was given, once it is checked."""

    table: Array
    covariates: pd.DataFrame
    subjects: Array | None
    times: Array | None
    groups: Array | None

    def of_rows(self, rows: Array) -> "Given":
        rest = (
            None if one is None else one[rows] for one in (self.subjects, self.times, self.groups)
        )
        return Given(self.table[rows], self.covariates.iloc[rows], *rest)


def given(model: Any, X: Any, covariates: Any, subjects: Any, times: Any, groups: Any) -> Given:
    check_is_fitted(model)
    if model.alpha_ is None:
        raise ValueError("The model's network was given, not fitted, so its edges cannot vary.")
    passed = {"covariates": covariates, "subjects": subjects, "times": times}
    had = [*["covariates"] * bool(model._coding), *model._design]
    if lacking := [name for name, value in passed.items() if name in had and value is None]:
        raise ValueError(f"The model was fitted with {' and '.join(lacking)}. Pass them here too.")
    X = as_table(X)
    people = None if subjects is None else labels(subjects, X, "subjects")
    return Given(
        model._numbers(X, reset=False),
        coded.checked(covariates, X),
        people,
        None if times is None else timing.checked(times, X),
        people if groups is None else labels(groups, X, "groups"),
    )


def at_its_rank(model: Any) -> Any:
    return clone(model).set_params(
        alpha="auto" if model._is_tested else model.alpha_, rank=model.rank_
    )


def refitted(model: Any, data: Given) -> Any:
    """The result names each variable by its place. One that is constant here is left out."""
    varying = np.flatnonzero(np.fmax.reduce(data.table) > np.fmin.reduce(data.table))
    fitted = clone(model).set_params(verbose=False)
    if fitted.rank != "auto":
        fitted.set_params(rank=min(fitted.rank, len(varying) - 1))
    table = fitted._checked(pd.DataFrame(data.table[:, varying], columns=varying))
    # The first fit gave the warnings.
    with warnings.catch_warnings(action="ignore", category=UserWarning), fitted._cores():
        found = fitted._study(table, data.covariates, data.subjects, data.times)
        return fitted._fit(found, data.groups)
