"""The scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import pandas as pd
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from lvggm.diagnostics import Diagnostic, warn
from lvggm.fitting import applying
from lvggm.fitting.covariates import with_new_levels
from lvggm.fitting.fit import fit
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.preparation import dataset
from lvggm.preparation.inspection import inspected
from lvggm.preparation.labels import aligned, are_alike, as_table
from lvggm.preparation.options import Options
from lvggm.preparation.ranges import within

_SHOWN = [
    *("edges", "edge_tests", "lagged_edges", "partial_correlation", "centrality"),
    *("modules", "coarse_modules", "lagged_tests"),
    *("rank", "loadings", "rotated_loadings", "spectrum", "rival_rank", "readings"),
    *("sparse", "factor", "precision", "covariance", "location", "scale"),
    *("alpha", "path", "status", "n_iter", "heywood", "n_samples", "n_effective", "n_features_in"),
    "notes",
]


class LatentGraphicalLasso(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A sparse network and hidden variables: the precision is `sparse_ − factor_ @ factor_.T`.

    Tests choose the edges, unless `alpha`, `gamma` or `criterion` asks for an ℓ1 penalty. The fit
    runs on correlations, so units do not matter, and is reported in the data's units. NaN or a
    mask marks a missing value. docs/library.md lists the fitted attributes.

    Args:
        alpha: The ℓ1 penalty on the edges, on the scale of correlations.
        rank: The largest number of hidden variables.
        fdr: The share of false edges that the tests allow, on average.
        dependence: Whether neighbouring rows are alike: "serial", "none", or "auto" to test that.
        margins: Which columns stand for a latent Gaussian variable: "ranks" for all, "ties" for
            levels, detection limits and logarithms of counts, and "gaussian" for none. "auto" is
            "ranks" if many variables are skewed, and "ties" if not.
        criterion: What chooses a penalty: "ebic" (the extended BIC) or "cv" (cross-validation).
        gamma: The extended BIC's extra penalty on edges: 0.5 if not given, and 0 for the plain BIC.
        cv: The folds of cross-validation, as scikit-learn takes them.
        sparse: A known S, in the data's units. Then only the hidden variables are fitted. Or a
            DataFrame of the whole network's `source` and `target`, whose weights are fitted too.
        prior: A DataFrame of pairs: `source`, `target`, and perhaps a `status` of "likely" (the
            default), "required" or "forbidden". The data decides what the likely ones are worth.
        max_iter, tol: As in `fit_sparse_low_rank`, for the final fit.
        verbose: Show the progress and the time left, on standard error.
        n_jobs: The threads of a fit, and the processes for `self_check`: -1 for all cores. By
            default there are as many threads as BLAS has. Under joblib's Dask backend, the scans
            of all pairs go to the cluster.
        skip_rules: The names of the rules about the table to turn off. docs/input.md lists them.
    """

    # Routed groups are a splitter's, unless `set_fit_request` asks for them.
    __metadata_request__fit: ClassVar = {"groups": False, "covariates": True}
    __metadata_request__score: ClassVar = {"covariates": True}

    def __init__(
        self,
        alpha: float | Literal["auto"] = "auto",
        rank: int | Literal["auto"] = "auto",
        *,
        fdr: float = 0.05,
        dependence: Literal["auto", "serial", "none"] = "auto",
        margins: Literal["auto", "ranks", "ties", "gaussian"] = "auto",
        criterion: Literal["ebic", "cv"] | None = None,
        gamma: float | None = None,
        cv: Any = 5,
        sparse: Any = None,
        prior: Any = None,
        max_iter: int = 500,
        tol: float = 1e-6,
        verbose: bool = False,
        n_jobs: int | None = None,
        skip_rules: Sequence[str] = (),
    ) -> None:
        self.alpha, self.rank, self.sparse, self.prior = alpha, rank, sparse, prior
        self.fdr, self.dependence, self.margins = fdr, dependence, margins
        self.criterion, self.gamma, self.cv = criterion, gamma, cv
        self.skip_rules = skip_rules
        self.max_iter, self.tol, self.verbose, self.n_jobs = max_iter, tol, verbose, n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __getattr__(self, name: str) -> Any:
        """Each fitted attribute is the member of `result_` without the underscore."""
        if (result := vars(self).get("result_")) is not None:
            if name == "feature_names_in_" and result.has_text_names:
                return result.names
            if name.endswith("_") and name[:-1] in _SHOWN:
                return getattr(result, name[:-1])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(f"{name}_" for name in _SHOWN if "result_" in vars(self))]

    def fit(
        self,
        X: Any,
        y: Any = None,
        covariates: Any = None,
        subjects: Any = None,
        groups: Any = None,
        times: Any = None,
    ) -> Self:
        """Fit to samples in rows: an array, a DataFrame, a sparse matrix or an AnnData.

        Args:
            covariates: A table, numeric or categorical, whose linear effects are removed.
            subjects: A label for each sample, where one subject was measured several times.
            groups: A label for each sample, for a `cv` that keeps groups together.
            times: A number or a date for each sample, in any order. Of two columns, such as day
                and prompt, the first separates the series. This gives `lagged_edges_`.
        """
        return self._fit(dataset.from_samples(X, covariates, subjects, times, groups))

    def fit_covariance(self, covariance: Any, n_samples: int) -> Self:
        """Fit to the covariance of `n_samples` samples, whose mean is taken to be zero."""
        return self._fit(dataset.from_covariance(covariance, n_samples))

    def fit_transform(self, X: Any, y: Any = None, **options: Any) -> Array:
        rotated = options.pop("rotated", False)
        return self.fit(X, y, **options).transform(X, options.get("covariates"), rotated=rotated)

    def transform(self, X: Any, covariates: Any = None, *, rotated: bool = False) -> Array:
        """Return each hidden variable's expected value given a sample; a priori it is N(0, 1).

        The scores belong to `loadings_`, or if `rotated` to `rotated_loadings_`.
        """
        scores = applying.hidden_scores(*given_samples(self, X, covariates))
        return scores @ self.result_.rotation if rotated else scores

    def impute(self, X: Any, covariates: Any = None) -> Any:
        """Return X with each missing value expected under the model, in the recorded units."""
        filled = applying.imputed(*given_samples(self, X, covariates))
        return _like(X, filled)

    def remove_hidden(self, X: Any, covariates: Any = None) -> Any:
        """Return X less the hidden variables' part, as SVA, PEER and RUV give it.

        The covariates' effects stay in, whole. So fit with the outcome among them, to protect it.
        """
        return _like(X, applying.without_hidden(*given_samples(self, X, covariates)))

    def score_samples(self, X: Any, covariates: Any = None) -> Array:
        """Return each sample's log-likelihood, of the values that it has, under `precision_`."""
        return applying.log_likelihoods(*given_samples(self, X, covariates, is_checked=False))

    def score(self, X: Any, y: Any = None, covariates: Any = None) -> float:
        """Return the mean of `score_samples`."""
        return float(self.score_samples(X, covariates).mean())

    @property
    def _n_features_out(self) -> int:
        return self.result_.rank

    def _fit(self, data: dataset.Dataset) -> Self:
        data, options = inspected(data, options_of(self))
        warn([*data.diagnostics, *options.ignored(data)], depth=2)
        self.result_ = fit(data, options)
        warn(self.result_.diagnostics[len(data.diagnostics) :], depth=2)
        return self


def _like(X: Any, values: Array) -> Any:
    return pd.DataFrame(values, X.index, X.columns) if isinstance(X, pd.DataFrame) else values


def given_samples(
    model: LatentGraphicalLasso, X: Any, covariates: Any, is_checked: bool = True
) -> tuple[Result, Array, pd.DataFrame]:
    """If the table `is_checked`, what cannot be in the fit's units is taken as missing."""
    result, X = result_of(model), as_table(X)
    is_labelled = result.is_named and not result.has_text_names and isinstance(X, pd.DataFrame)
    if is_labelled and not are_alike(X.columns, result.names):
        raise ValueError("The columns must have the names and the order that they had in fit.")
    table = dataset.numbers(X, model)
    known = pd.DataFrame(index=range(len(table)))
    if covariates is not None:
        if not result.recipe.covariates:
            raise ValueError("The model was fitted without covariates, so it cannot apply them.")
        known = aligned(covariates, X, "covariates")
    found: list[Diagnostic] = []
    if is_checked and "other_units" not in model.skip_rules:
        table = within(table, result.recipe.ranges, result.names.tolist(), found)
    result = with_new_levels(result, table, known, found)
    warn(found, depth=2)
    return result, table, known


def options_of(model: LatentGraphicalLasso) -> Options:
    return Options(**{name: getattr(model, name) for name in vars(Options())})


def result_of(model: LatentGraphicalLasso) -> Result:
    check_is_fitted(model)
    return model.result_


def estimator_of(result: Result) -> LatentGraphicalLasso:
    model = LatentGraphicalLasso(**vars(result.options))
    model.result_ = result
    return model
