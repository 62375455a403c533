"""Fits along a sequence of penalties."""

from collections.abc import Iterable
from typing import Any

from lvggm.solvers.result import Fit
from lvggm.solvers.sparse_low_rank.fit import fit_sparse_low_rank


def fit_path(covariance: Any, alphas: Iterable[Any], **options: Any) -> list[Fit]:
    """Call `fit_sparse_low_rank` for each alpha, starting each fit from the one before.

    Falling alphas are the fastest order.
    """
    fits: list[Fit] = []
    for alpha in alphas:
        fits.append(fit_sparse_low_rank(covariance, alpha, **options))
        options["warm_start"] = fits[-1]
    return fits
