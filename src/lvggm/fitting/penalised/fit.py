"""The fit with an ℓ1 penalty or a known network, for calls that ask for one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.diagnostics import diagnose
from lvggm.fitting.penalised import ebic, moments
from lvggm.fitting.restoring import restored
from lvggm.fitting.result import PATH_COLUMNS, Result
from lvggm.linalg import Array
from lvggm.linalg.gram import gram
from lvggm.linalg.memory import check_dense_fits
from lvggm.linalg.progress import Progress
from lvggm.preparation.prepare import Prepared
from lvggm.solvers import checks
from lvggm.solvers.low_rank.fit import fit_low_rank
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from lvggm.solvers.result import Fit
from lvggm.solvers.sparse_low_rank.fit import check_bounded, solve
from lvggm.solvers.sparse_low_rank.problem import rescale

_MATRICES = 16  # p×p arrays alive at the peak of a search, with a margin.
_MODELS_AHEAD = 4  # A guess, since the length of a search is not known ahead.


def fit_penalised(prepared: Prepared, shown: Progress) -> Result:
    samples = prepared.adjusted.plain
    location = prepared.adjusted.location
    scale = prepared.adjusted.scale
    check_dense_fits(samples.size, _MATRICES, "A fit with alpha, gamma, criterion or a known S")
    n_samples, rows = round(samples.dof) + 1, samples.values.T * np.sqrt(samples.values.shape[1])
    correlation = gram(samples.values)
    np.fill_diagonal(correlation, 1)
    if samples.observed is None:
        chosen = _search(
            prepared, correlation, n_samples, rows if samples.has_rows else None, shown
        )
        fit = _final(prepared, correlation, n_samples, chosen, scale)
    else:
        # EM under a model and the choice of a model take turns; a factor model starts.
        rows = np.where(samples.observed.T, rows, np.nan)
        n_samples = max(round(n_samples * float(moments.pair_shares(rows).mean())), 3)
        fit = ebic.factor_model(correlation, n_samples, None)
        for _ in range(2):
            maximize = partial(_refitted_precision, n_samples=n_samples, fit=fit)
            mean, covariance = moments.estimate_moments(rows, fit.precision, maximize)
            deviation = np.sqrt(covariance.diagonal())
            correlation = covariance / np.outer(deviation, deviation)
            chosen = _search(prepared, correlation, n_samples, None, shown)
            fit = (
                chosen.best.fit
                if chosen
                else _final(prepared, correlation, n_samples, None, scale * deviation)
            )
        location, scale = location + scale * mean, scale * deviation
        fit = _final(prepared, correlation, n_samples, chosen, scale) if chosen else fit
    found = [] if fit.converged else [diagnose(str(fit.status))]
    if chosen and chosen.edge:
        found.append(diagnose("search_limit", limit=chosen.edge))
    spectrum = WhitenedProblem(correlation, fit.sparse, -1).eigenvalues()[::-1].copy()
    path = [
        (one.alpha, one.rank, ebic.n_edges(one.fit), one.score)
        for one in (chosen.path if chosen else [])
    ]
    result = Result(
        location=location,
        scale=scale,
        sparse=fit.sparse,
        factor=fit.factor,
        loadings=np.linalg.solve(fit.precision, fit.factor) / np.sqrt(spectrum[: fit.rank]),
        spectrum=spectrum,
        n_samples=n_samples,
        n_effective=n_samples,
        alpha=chosen.best.alpha if chosen else _alpha(prepared),
        path_rows=np.reshape(path, (-1, len(PATH_COLUMNS))),
        status=str(fit.status),
        n_iter=fit.n_iter,
        heywood=np.array(fit.heywood, int),
        diagnostics=tuple(found),
    )
    return restored(prepared, result)


def _alpha(prepared: Prepared) -> float | None:
    options = prepared.options
    is_given = options.sparse is None and not checks.is_auto(options.alpha)
    return float(options.alpha) if is_given else None


def _search(
    prepared: Prepared, correlation: Array, n_samples: int, rows: Array | None, shown: Progress
) -> ebic.Selection | None:
    """Choose whichever of alpha and the rank is not given."""
    options, data, alpha = prepared.options, prepared.data, _alpha(prepared)
    if options.sparse is not None or (alpha is not None and options.given_rank is not None):
        return None
    if options.criterion != "cv":
        gamma = 0.5 if options.gamma is None else options.gamma
        criterion = ebic.extended_bic(correlation, n_samples, gamma)
    elif rows is None:
        raise ValueError("criterion='cv' needs samples without missing values; use 'ebic'.")
    else:
        from sklearn.model_selection import check_cv  # It is slow to import.

        groups = data.subjects if data.groups is None else data.groups
        folds = check_cv(options.cv).split(
            rows, groups=None if groups is None else groups[prepared.rows]
        )
        criterion = ebic.cross_validation(rows, list(folds))
    rank = options.given_rank
    return ebic.search(
        correlation, n_samples, alpha, rank, criterion, lambda: shown.of(1, _MODELS_AHEAD)(1)
    )


def _final(
    prepared: Prepared,
    correlation: Array,
    n_samples: int,
    chosen: ebic.Selection | None,
    scale: Array,
) -> Fit:
    """Fit the chosen or the given model to the full tolerance."""
    options, size = prepared.options, len(correlation)
    if (known := options.sparse) is not None:
        if isinstance(known, pd.DataFrame | pd.Series):
            known = _matched(known, prepared.data.names)
        known = sp.diags_array(scale) @ checks.check_sparse(known, size) @ sp.diags_array(scale)
        return fit_low_rank(correlation, known, options.rank, n_samples=n_samples)
    alpha, rank, _, start = chosen.best if chosen else (options.alpha, options.rank, 0, None)
    problem = rescale(
        correlation, np.asarray(alpha, float), np.zeros(size), None, min(rank, size - 1)
    )
    check_bounded(problem)
    return solve(problem, start, options.max_iter, options.tol)


def _refitted_precision(covariance: Array, n_samples: int, fit: Fit) -> Array:
    return ebic.refit(covariance, n_samples, fit).precision


def _matched(known: Any, names: Array) -> Any:
    """Put a labelled S, or its diagonal, in the order of `names`. Default labels name nothing."""
    labels = known.axes[-1]
    if names.tolist() == list(range(len(names))):
        return known
    if not set(names.tolist()) <= set(labels) and list(labels) == list(range(len(names))):
        return known
    if absent := [name for name in names.tolist() if name not in labels]:
        raise ValueError(
            f"The sparse part lacks {absent[:10]}. It is matched by name, so give it the data's "
            "names, or pass an array."
        )
    if known.ndim == 1:
        return known.loc[names]
    rows = known if set(known.index) == set(labels) else known.set_axis(labels)
    return rows.loc[names, names]
