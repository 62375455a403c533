"""The scikit-learn estimator."""

import warnings
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp
from joblib import cpu_count
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from lvggm.attributes import Attributes
from lvggm.core import checks
from lvggm.core.progress import progress
from lvggm.core.warning import ConvergenceWarning
from lvggm.inference.estimate import LAG_COLUMNS, PATH_COLUMNS, TEST_COLUMNS, Estimate
from lvggm.inference.evidence.scanning import Scanner
from lvggm.inference.fit import fit_by_tests
from lvggm.inference.model.prediction import Predictor
from lvggm.inference.penalised.fit import Penalised
from lvggm.inference.preparation import covariates as coded
from lvggm.inference.preparation import prepare as study
from lvggm.inference.preparation import times as timing
from lvggm.inference.preparation.arrangement import About
from lvggm.inference.preparation.labels import aligned, are_alike, as_table, labels
from lvggm.inference.preparation.samples import directions, from_covariance
from lvggm.inference.selection.stepwise import Search
from lvggm.inference.selection.working import views
from lvggm.linalg import Array
from lvggm.linalg.threads import with_threads

_MODELS_AHEAD = 4  # A guess, since the length of a penalised search is not known ahead.


class LatentGraphicalLasso(
    Attributes, ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator
):
    """A sparse network and hidden variables: the precision is `sparse_ − factor_ @ factor_.T`.

    Tests choose the edges, unless `alpha`, `gamma` or `criterion` asks for an ℓ1 penalty. The fit
    runs on correlations, so units do not matter, and is reported in the data's units. NaN or a
    mask marks a missing value. docs/library.md lists the fitted attributes.

    Args:
        alpha: The ℓ1 penalty on the edges, on the scale of correlations.
        rank: The largest number of hidden variables.
        fdr: The share of false edges that the tests allow, on average.
        dependence: Whether neighbouring rows are alike: "serial", "none", or "auto" to test that.
        margins: Which columns are taken as intervals of a Gaussian trait: "auto" for those with
            levels, a heap at a limit or logarithms of counts, "ranks" for all, "gaussian" for none.
        criterion: What chooses a penalty: "ebic" (the extended BIC) or "cv" (cross-validation).
        gamma: The extended BIC's extra price on edges: 0.5 if not given, and 0 for the plain BIC.
        cv: The folds of cross-validation, as scikit-learn takes them.
        sparse: A known S, in the data's units. Then only the hidden variables are fitted.
        max_iter, tol: As in `fit_sparse_low_rank`, for the final fit.
        verbose: Show the progress and the time left, on standard error.
        n_jobs: The threads of a fit, and the processes for `self_check`: -1 for all cores. By
            default there are as many threads as BLAS has. Under joblib's Dask backend, the scans
            of all pairs go to the cluster.
    """

    # Routed groups are a splitter's, unless `set_fit_request` asks for them.
    __metadata_request__fit: ClassVar = {"groups": False}

    def __init__(
        self,
        alpha: float | Literal["auto"] = "auto",
        rank: int | Literal["auto"] = "auto",
        *,
        fdr: float = 0.05,
        dependence: Literal["auto", "serial", "none"] = "auto",
        margins: Literal["auto", "ranks", "gaussian"] = "auto",
        criterion: Literal["ebic", "cv"] | None = None,
        gamma: float | None = None,
        cv: Any = 5,
        sparse: Any = None,
        max_iter: int = 500,
        tol: float = 1e-6,
        verbose: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha, self.rank, self.sparse = alpha, rank, sparse
        self.fdr, self.dependence, self.margins = fdr, dependence, margins
        self.criterion, self.gamma, self.cv = criterion, gamma, cv
        self.max_iter, self.tol, self.verbose, self.n_jobs = max_iter, tol, verbose, n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles and files of earlier releases lack the newer attributes."""
        newer: dict[str, Any] = {"fdr": 0.05, "dependence": "auto", "margins": "auto"}
        newer["n_jobs"] = None
        if np.ndim(state.get("_shift", 0)) == 1:
            state = state | {"_shift": state["_shift"][:, None]}
        if "sparse_" in state:
            newer |= {"margins": "gaussian", "_recording": None}
            newer |= {"_pairs": np.empty((0, 2), int), "_tests": np.empty((0, len(TEST_COLUMNS)))}
            newer |= {"_labels": None, "_shift": None, "_coding": {}, "notes_": []}
            newer |= {"rival_rank_": None, "_rival": (np.empty((0, 2), int), np.empty(0))}
            newer |= {"_lagged": (np.empty((0, 2), int), np.empty((0, len(LAG_COLUMNS))))}
            newer |= {"_intervals": np.empty((0, 4)), "_design": []}
            newer |= {"_slopes": np.empty((state["n_features_in_"], 0))}
        super().__setstate__(newer | state)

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
        table = self._checked(X := as_table(X))
        known = coded.checked(covariates, X)
        subjects = None if subjects is None else labels(subjects, X, "subjects")
        times = None if times is None else timing.checked(times, X)
        groups = subjects if groups is None else labels(groups, X, "groups")
        with self._cores():
            return self._fit(self._study(table, known, subjects, times), groups)

    def fit_covariance(self, covariance: Any, n_samples: int) -> Self:
        """Fit to the covariance of `n_samples` samples, whose mean is taken to be zero."""
        found = self._covariance_study(covariance, n_samples)
        with self._cores():
            return self._fit(found, None)

    def fit_transform(self, X: Any, y: Any = None, **options: Any) -> Array:
        return self.fit(X, y, **options).transform(X, options.get("covariates"))

    def transform(self, X: Any, covariates: Any = None) -> Array:
        """Return each hidden variable's expected value given a sample; a priori it is N(0, 1)."""
        table, known = self._new_samples(X, covariates)
        if (recording := self._recording) is None:
            return self._predictor(self.scale_).hidden(self._standardized(table, known))
        units = self.scale_.copy()
        units[recording.kept] = recording.scale
        return self._predictor(units).hidden(*recording.traits(table, known), recording.doubt)

    def score(self, X: Any, y: Any = None, covariates: Any = None) -> float:
        """Return the mean log-likelihood of the values as recorded, under `precision_`."""
        standardized = self._standardized(*self._new_samples(X, covariates))
        return self._predictor(self.scale_).log_likelihood(standardized, self.scale_)

    @property
    def _n_features_out(self) -> int:
        return self.rank_

    @property
    def _is_tested(self) -> bool:
        others = self.criterion, self.gamma, self.sparse
        return checks.is_auto(self.alpha) and all(value is None for value in others)

    @property
    def _is_serial(self) -> bool:
        return "serial" in self._design

    def _cores(self) -> AbstractContextManager[None]:
        count = self.n_jobs
        if count is not None and checks.check_integer(count, "n_jobs", -cpu_count()) <= 0:
            if not count:
                raise ValueError("n_jobs cannot be 0. Give a number of threads, or -1 for all.")
            count += cpu_count() + 1
        return with_threads(self.n_features_in_, count)

    def _predictor(self, units: Array) -> Predictor:
        """For samples that were divided by these units."""
        scale, shift = sp.diags_array(self.scale_), directions(self._shift, units / self.scale_)
        return Predictor(sp.csr_array(scale @ self.sparse_ @ scale), self.loadings_, shift)

    def _numbers(self, X: Any, **options: Any) -> Array:
        if isinstance(X, np.ma.MaskedArray):
            X = np.ma.filled(X.astype(float), np.nan)
        return validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", **options)

    def _checked(self, X: Any) -> Array:
        table = self._numbers(X, ensure_min_samples=3)
        self._take_names(X, np.fmax.reduce(table) > np.fmin.reduce(table))
        return table

    def _take_names(self, table: Any, varies: Array) -> None:
        """scikit-learn keeps only names that are text."""
        columns = table.columns if isinstance(table, pd.DataFrame) else None
        is_plain = columns is None or columns.equals(pd.RangeIndex(len(varies)))
        is_known = is_plain or hasattr(self, "feature_names_in_")
        self._labels = None
        if columns is not None and not is_known:
            self._labels = columns.to_numpy(object if columns.dtype.kind in "mM" else None)
        if not varies.all():
            raise ValueError(
                f"Columns {self._names[~varies].tolist()} are constant or empty, so they have no "
                "correlation with anything. Drop them."
            )

    def _study(
        self,
        table: Array,
        known: pd.DataFrame,
        subjects: Array | None,
        times: Array | None,
        totals: list[int] | None = None,
        aside: Array | None = None,
    ) -> study.Study:
        checks.check_choice(self.dependence, "dependence", ["auto", "serial", "none"])
        self._coding = coded.coding_of(known)
        self._design = ["subjects"] * (subjects is not None) + ["times"] * (times is not None)
        rows, dependence = coded.encoded(known, self._coding), self.dependence
        if times is not None and dependence == "none":
            raise ValueError("With times the samples form series. Leave out dependence='none'.")
        if (dependence == "serial" or times is not None) and not self._is_tested:
            raise ValueError(
                "Only the tests allow for serial dependence. Leave out alpha, gamma, criterion and "
                "sparse, or else dependence and times."
            )
        dependence = dependence if self._is_tested else "none"
        if self._margins() == "ranks" and not self._is_tested:
            raise ValueError(
                "A penalised fit takes the values as they are. Leave out alpha, gamma, criterion "
                "and sparse, or else margins; or pass normal scores."
            )
        choice = self.margins if self._is_tested else "gaussian"
        return study.of_table(
            table,
            self._names,
            About(rows, subjects, times),
            dependence,
            self._is_tested,
            totals,
            choice,
            aside,
        )

    def _covariance_study(self, covariance: Any, n_samples: int) -> study.Study:
        matrix = checks.check_covariance(covariance)
        validate_data(self, covariance, skip_check_array=True)
        self._take_names(covariance, matrix.diagonal() > 0)
        if (
            checks.check_choice(self.dependence, "dependence", ["auto", "serial", "none"])
            == "serial"
        ):
            raise ValueError("dependence='serial' needs the samples; a covariance has no order.")
        if self._margins() == "ranks":
            raise ValueError("margins='ranks' needs the samples; a covariance has no ranks.")
        self._coding, self._design = {}, []
        count = checks.check_integer(n_samples, "n_samples", 3)
        return study.of_covariance(from_covariance(matrix, count), self._names)

    def _margins(self) -> str:
        return checks.check_choice(self.margins, "margins", ["auto", "ranks", "gaussian"])

    def _new_samples(self, X: Any, covariates: Any) -> tuple[Array, Array]:
        """Return the table, and the covariates as rows of numbers."""
        check_is_fitted(self)
        X = as_table(X)
        is_named = self._labels is not None and isinstance(X, pd.DataFrame)
        if is_named and not are_alike(X.columns, self._names):
            raise ValueError("The columns must have the names and the order that they had in fit.")
        table = self._numbers(X, reset=False)
        if self._coding:
            known = pd.DataFrame() if covariates is None else aligned(covariates, X, "covariates")
            return table, coded.encoded(known, self._coding)
        if covariates is not None:
            raise ValueError("The model was fitted without covariates, so it cannot apply them.")
        return table, np.empty((0, len(table)))

    def _standardized(self, table: Array, covariates: Array) -> Array:
        centred = table - self.location_
        if len(covariates):
            centred -= (self._slopes @ covariates).T
        centred /= self.scale_
        return centred

    def _limits(self) -> tuple[float, int | None, float, int]:
        """Return the checked fdr, rank, tol and max_iter."""
        checks.check_limits(self.max_iter, self.tol, None)
        if checks.check_number(self.fdr, "fdr") >= 1:
            raise ValueError(f"fdr is a share, such as 0.05; it must be below 1, not {self.fdr}.")
        most = max(self.n_features_in_ - 1, 1)
        rank = (
            None if checks.is_auto(self.rank) else checks.check_integer(self.rank, "rank", 0, most)
        )
        return self.fdr, rank, self.tol, self.max_iter

    def _fit(self, found: study.Study, groups: Array | None) -> Self:
        fdr, rank, tol, max_iter = self._limits()
        with progress(self.verbose) as shown:
            if self._is_tested:
                search = Search(found.prepared.samples, fdr, tol, max_iter, Scanner(shown))
                estimate = fit_by_tests(found.prepared, views(search), rank)
            else:
                alpha = (
                    None
                    if checks.is_auto(self.alpha)
                    else checks.check_number(self.alpha, "alpha", True)
                )
                gamma = (
                    0.5 if self.gamma is None else checks.check_number(self.gamma, "gamma", True)
                )
                folds, known = self._folds(found.rows, groups), self._known()
                method = Penalised(
                    alpha,
                    rank,
                    gamma,
                    folds,
                    known,
                    max_iter,
                    tol,
                    lambda: shown.of(1, _MODELS_AHEAD)(1),
                )
                estimate = method.fit(found.prepared)
        return self._publish(found, estimate)

    def _folds(self, rows: Array, groups: Array | None) -> list[tuple[Array, Array]] | None:
        if checks.check_choice(self.criterion, "criterion", ["ebic", "cv", None]) != "cv":
            return None
        from sklearn.model_selection import check_cv  # It is slow to import.

        own = None if groups is None else groups[rows]
        return list(check_cv(self.cv).split(rows, groups=own)) if len(rows) else []

    def _known(self) -> sp.csr_array | None:
        known, names = self.sparse, self._names
        is_named = self._labels is not None or hasattr(self, "feature_names_in_")
        if isinstance(known, pd.DataFrame | pd.Series) and is_named:
            known = checks.matched(known, names)
        return None if known is None else checks.check_sparse(known, len(names))

    def _publish(self, found: study.Study, estimate: Estimate, prefix: str = "") -> Self:
        self._recording, estimate = found.recording(estimate), found.widened(estimate)
        self.location_, self.scale_, self._slopes = estimate.location, estimate.scale, found.slopes
        self.n_samples_, self.alpha_, self.notes_ = (
            estimate.n_samples,
            estimate.alpha,
            estimate.notes,
        )
        self.path_ = pd.DataFrame(estimate.path, columns=list(PATH_COLUMNS)).astype(PATH_COLUMNS)
        self.status_, self.n_iter_ = estimate.status, max(estimate.n_iter, 1)
        self.heywood_, self.spectrum_ = estimate.heywood, estimate.spectrum
        self._pairs, self._tests, self._shift = estimate.pairs, estimate.tests, estimate.shift
        if found.prepared.samples is not found.prepared.plain:
            self._design = [*self._design, "serial"]
        self._lagged = estimate.lagged_pairs, estimate.lagged_tests
        self._intervals, rival = estimate.intervals, estimate.rival
        self.rival_rank_ = rival and rival.rank
        self._rival = (rival.pairs, rival.weights) if rival else (estimate.pairs[:0], np.empty(0))
        # The factors come ordered by strength. Each one's largest loading is made positive.
        loadings, self.rank_ = estimate.loadings, estimate.loadings.shape[1]
        signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(self.rank_)])
        self.loadings_ = loadings * signs
        self.factor_ = estimate.factor * signs / self.scale_[:, None]
        unscale = sp.diags_array(1 / self.scale_)
        sparse = unscale @ estimate.sparse @ unscale
        self.sparse_ = sp.csr_array((sparse + sparse.T) / 2)
        for text, is_short in estimate.cautions:
            warnings.warn(
                prefix + text, ConvergenceWarning if is_short else UserWarning, stacklevel=4
            )
        return self
