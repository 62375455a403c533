"""Fit a model again, to some of its samples."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.fitting.fit import fit
from lvggm.fitting.result import Result
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.lists import as_list
from lvggm.preparation.options import Options


def same_options(result: Result) -> Options:
    """A penalised fit keeps the alpha and the rank that it chose. The default fit chooses again: a
    given rank changes its test, so such a refit would differ even on the same samples."""
    chosen: dict[str, Any] = (
        {} if result.options.is_tested else {"alpha": result.alpha, "rank": result.rank}
    )
    numbers = np.arange(result.n_features_in)
    prior = as_list(result.listed, numbers) if len(result.listed_pairs) else None
    return replace(result.options, prior=prior, **chosen)


def refitted(data: Dataset, options: Options) -> Result:
    """The result names each variable by its place. One that is constant here is left out."""
    varying = np.intersect1d(np.flatnonzero(data.varies), data.columns)
    rank = "auto" if options.given_rank is None else min(options.rank, len(varying) - 1)
    data = replace(data.with_columns(varying, data.table[:, varying]), diagnostics=())
    return fit(data, replace(options, rank=rank, verbose=False))


def has_lags(result: Result) -> bool:
    return bool(result.found("lags") or len(result.lagged_pairs))  # Older models have no codes.


def lost_lags(result: Result, refits: Sequence[bool]) -> list[Diagnostic]:
    """`refits` says of each whether it has lags. Without them it is a fit of another model."""
    count = refits.count(False) * has_lags(result)
    return [diagnose("lags_lost", count=count, total=len(refits))] if count else []
