"""The scikit-learn estimator."""

import warnings
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted, validate_data
from tqdm.auto import tqdm

from lvggm.core import checks
from lvggm.core.warning import ConvergenceWarning
from lvggm.inference import missing, selection
from lvggm.linalg import Array
from lvggm.linalg.threads import one_pool
from lvggm.low_rank.fit import fit_low_rank
from lvggm.low_rank.whitened import WhitenedProblem
from lvggm.result import Fit
from lvggm.sparse_low_rank.fit import fit_sparse_low_rank

PATH_COLUMNS = {"alpha": float, "rank": int, "n_edges": int, "score": float}


class LatentGraphicalLasso(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A sparse network and hidden variables: the precision is `sparse_ − factor_ @ factor_.T`.

    The fit runs on correlations, so units do not matter, and is reported in the data's units.
    NaN marks a missing value. docs/library.md lists the fitted attributes.

    Args:
        alpha: The ℓ1 penalty on the edges, on the scale of correlations.
        rank: The largest number of hidden variables.
        criterion: What chooses an "auto" value: the extended BIC, or cross-validation.
        gamma: The extended BIC's extra price on edges; 0 gives the plain BIC.
        cv: The folds of cross-validation, as scikit-learn takes them.
        sparse: A known S, in the data's units. Then only the hidden variables are fitted.
        max_iter, tol: As in `fit_sparse_low_rank`, for the final fit.
        verbose: Show the search's progress, on a terminal.
    """

    def __init__(
        self,
        alpha: float | Literal["auto"] = "auto",
        rank: int | Literal["auto"] = "auto",
        *,
        criterion: Literal["ebic", "cv"] = "ebic",
        gamma: float = 0.5,
        cv: Any = 5,
        sparse: Any = None,
        max_iter: int = 500,
        tol: float = 1e-6,
        verbose: bool = False,
    ) -> None:
        self.alpha, self.rank, self.sparse = alpha, rank, sparse
        self.criterion, self.gamma, self.cv = criterion, gamma, cv
        self.max_iter, self.tol, self.verbose = max_iter, tol, verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to samples in rows."""
        samples = validate_data(
            self,
            X,
            dtype=np.float64,
            order="C",
            ensure_all_finite="allow-nan",
            ensure_min_samples=3,
        )
        self._check_variation(np.fmax.reduce(samples) > np.fmin.reduce(samples))
        self.n_samples_ = len(samples)
        self.location_, self.scale_ = np.nanmean(samples, axis=0), np.nanstd(samples, axis=0)
        standardized = (samples - self.location_) / self.scale_
        with one_pool(samples.shape[1]):
            if np.isnan(standardized).any():
                return self._fit_incomplete(standardized)
            correlation = standardized.T @ standardized / len(samples)
            return self._finish(
                correlation, len(samples), self._search(correlation, len(samples), standardized)
            )

    def fit_covariance(self, covariance: Any, n_samples: int) -> Self:
        """Fit to the covariance of `n_samples` samples, whose mean is taken to be zero."""
        matrix = checks.check_covariance(covariance)
        validate_data(self, covariance, skip_check_array=True)
        self._check_variation(matrix.diagonal() > 0)
        self.n_samples_ = checks.check_integer(n_samples, "n_samples", 3)
        self.location_, self.scale_ = np.zeros(len(matrix)), np.ones(len(matrix))
        correlation = self._rescale(matrix)
        with one_pool(len(matrix)):
            return self._finish(correlation, n_samples, self._search(correlation, n_samples))

    def transform(self, X: Any) -> Array:
        """Return each hidden variable's expected value given a sample; a priori it is N(0, 1)."""
        return self._complete(X).samples @ self.factor_ / np.sqrt(self.spectrum_[: self.rank_])

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-likelihood of the observed values."""
        (samples, _, log_volume), precision = self._complete(X), self.precision_
        spread = np.vdot(samples @ precision, samples) / len(samples)
        return float(log_volume + (np.linalg.slogdet(precision / (2 * np.pi))[1] - spread) / 2)

    @property
    def precision_(self) -> Array:
        return self.sparse_.toarray() - self.factor_ @ self.factor_.T

    @property
    def covariance_(self) -> Array:
        units = np.outer(self.scale_, self.scale_)
        inverse = np.linalg.inv(self.precision_ * units)
        return (inverse + inverse.T) / 2 * units

    @property
    def partial_correlation_(self) -> sp.csr_array:
        """Correlations given all other variables, the hidden ones too. The diagonal is 1."""
        scale = sp.diags_array(self.sparse_.diagonal() ** -0.5)
        result = sp.csr_array(-(scale @ self.sparse_ @ scale))
        result.setdiag(1)
        return result

    @property
    def edges_(self) -> pd.DataFrame:
        """The columns source, target and partial_correlation, strongest first."""
        upper, names = sp.triu(self.partial_correlation_, 1, format="coo"), self._names
        order = np.lexsort((upper.col, upper.row, -np.abs(upper.data)))
        ends = {"source": names[upper.row[order]], "target": names[upper.col[order]]}
        return pd.DataFrame({**ends, "partial_correlation": upper.data[order]})

    @property
    def _names(self) -> Array:
        return getattr(self, "feature_names_in_", np.arange(self.n_features_in_))

    @property
    def _n_features_out(self) -> int:
        return self.rank_

    def _check_variation(self, varies: Array) -> None:
        if not varies.all():
            raise ValueError(
                f"Columns {self._names[~varies].tolist()} are constant or empty, so they have no "
                "correlation with anything. Drop them."
            )

    def _rescale(self, covariance: Array) -> Array:
        """Move the covariance's remaining scale into `scale_`, and return the correlations."""
        scale = np.sqrt(covariance.diagonal())
        self.scale_ = self.scale_ * scale
        return covariance / np.outer(scale, scale)

    def _complete(self, X: Any) -> missing.Completion:
        check_is_fitted(self)
        centred = validate_data(
            self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False
        )
        centred = centred - self.location_
        if np.isnan(centred).any():
            return missing.complete(centred, self.precision_)
        return missing.Completion(centred, np.empty(0), 0.0)

    def _search(
        self, correlation: Array, n_samples: int, samples: Array | None = None
    ) -> selection.Selection | None:
        """Choose what is "auto". Return None if there is nothing to search."""
        alpha = None if _is_auto(self.alpha) else checks.check_number(self.alpha, "alpha", True)
        rank = (
            None
            if _is_auto(self.rank)
            else checks.check_integer(self.rank, "rank", 0, max(len(correlation) - 1, 1))
        )
        if self.criterion not in ("ebic", "cv"):
            raise ValueError(f"criterion must be 'ebic' or 'cv', not {self.criterion!r}.")
        if self.sparse is not None or (alpha is not None and rank is not None):
            return None
        if self.criterion == "ebic":
            gamma = checks.check_number(self.gamma, "gamma", allow_zero=True)
            criterion = selection.extended_bic(correlation, n_samples, gamma)
        elif samples is None:
            raise ValueError("criterion='cv' needs samples without missing values; use 'ebic'.")
        else:
            criterion = selection.cross_validation(samples, list(check_cv(self.cv).split(samples)))
        with tqdm(
            desc="Choosing", unit=" models", leave=False, disable=None if self.verbose else True
        ) as bar:
            return selection.search(correlation, n_samples, alpha, rank, criterion, bar.update)

    def _fit_incomplete(self, standardized: Array) -> Self:
        """Alternate between EM under a model and choosing the model; a factor model starts."""
        size, location, scale = standardized.shape[1], self.location_, self.scale_
        shares = missing.pair_shares(standardized)
        n_pairs = max(round(len(standardized) * float(shares.mean())), 3)
        filled = np.nan_to_num(standardized)
        correlation = filled.T @ filled / len(filled)
        correlation[np.diag_indices(size)] = 1
        model = selection.factor_model(correlation, n_pairs, None)
        for _ in range(2):
            maximize = partial(_refitted_precision, n_samples=n_pairs, fit=model)
            mean, covariance = missing.estimate_moments(standardized, model.precision, maximize)
            self.location_, self.scale_ = location + scale * mean, scale
            correlation = self._rescale(covariance)
            chosen = self._search(correlation, n_pairs)
            model = chosen.best.fit if chosen else self._fit_given(correlation, n_pairs)
        return self._finish(correlation, n_pairs, chosen)

    def _fit_given(self, correlation: Array, n_samples: int) -> Fit:
        if self.sparse is None:
            rank = min(int(self.rank), len(correlation) - 1)
            return fit_sparse_low_rank(
                correlation, self.alpha, rank=rank, max_iter=self.max_iter, tol=self.tol
            )
        scale = sp.diags_array(self.scale_)
        known = scale @ checks.check_sparse(self.sparse, len(correlation)) @ scale
        return fit_low_rank(correlation, known, self.rank, n_samples=n_samples)

    def _finish(
        self, correlation: Array, n_samples: int, chosen: selection.Selection | None
    ) -> Self:
        if chosen is None:
            fit = self._fit_given(correlation, n_samples)
            self.alpha_ = float(self.alpha) if self.sparse is None else None
        else:
            self.alpha_, rank, _, start = chosen.best
            fit = fit_sparse_low_rank(
                correlation,
                self.alpha_,
                rank=rank,
                max_iter=self.max_iter,
                tol=self.tol,
                warm_start=start,
            )
            if chosen.edge:
                warnings.warn(
                    f"The best model has {chosen.edge} that the search allows, so a better one may "
                    "lie beyond. Look at the selection path, or set alpha and the rank yourself.",
                    ConvergenceWarning,
                    stacklevel=3,
                )
        path = chosen.path if chosen else []
        rows = [(c.alpha, c.rank, selection.n_edges(c.fit), c.score) for c in path]
        self.path_ = pd.DataFrame(rows, columns=list(PATH_COLUMNS)).astype(PATH_COLUMNS)
        self.rank_, self.status_, self.n_iter_ = fit.rank, str(fit.status), max(fit.n_iter, 1)
        self.heywood_ = np.array(fit.heywood, dtype=int)
        self._set_model(correlation, fit)
        return self

    def _set_model(self, correlation: Array, fit: Fit) -> None:
        whitened = WhitenedProblem(correlation, fit.sparse, -1)
        self.spectrum_ = whitened.eigenvalues()[::-1].copy()
        # The solvers order the factors by strength. Each one's largest loading is made positive.
        loadings = np.linalg.solve(fit.precision, fit.factor) / np.sqrt(self.spectrum_[: fit.rank])
        signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(fit.rank)])
        self.loadings_ = loadings * signs
        self.factor_ = fit.factor * signs / self.scale_[:, None]
        unscale = sp.diags_array(1 / self.scale_)
        sparse = unscale @ fit.sparse @ unscale
        self.sparse_ = sp.csr_array((sparse + sparse.T) / 2)


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _refitted_precision(covariance: Array, n_samples: int, fit: Fit) -> Array:
    return selection.refit(covariance, n_samples, fit).precision
