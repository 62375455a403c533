"""The fit with an ℓ1 penalty or a known network, for calls that ask for one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from lvggm.core.memory import check_dense_fits
from lvggm.inference.estimate import Caution, Estimate
from lvggm.inference.penalised import ebic, moments
from lvggm.inference.preparation.samples import Prepared
from lvggm.linalg import Array
from lvggm.linalg.gram import gram
from lvggm.result import Fit
from lvggm.solvers.low_rank.fit import fit_low_rank
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from lvggm.solvers.sparse_low_rank.fit import fit_sparse_low_rank

_MATRICES = 16  # p×p arrays alive at the peak of a search, with a margin.


@dataclass(frozen=True)
class Penalised:
    """None asks for a search, by cross-validation if there are `folds` and else by the eBIC.

    `known` is S in the data's units.
    """

    alpha: float | None
    rank: int | None
    gamma: float
    folds: Sequence[tuple[Array, Array]] | None
    known: sp.csr_array | None
    max_iter: int
    tol: float
    on_candidate: Callable[[], object]

    def fit(self, prepared: Prepared) -> Estimate:
        samples, location, scale = prepared.plain, prepared.location, prepared.scale
        check_dense_fits(samples.size, _MATRICES, "A fit with alpha, gamma, criterion or a known S")
        n_samples, rows = (
            round(samples.dof) + 1,
            samples.values.T * np.sqrt(samples.values.shape[1]),
        )
        correlation = gram(samples.values)
        np.fill_diagonal(correlation, 1)
        if samples.observed is None:
            chosen = self._search(correlation, n_samples, rows if samples.has_rows else None)
            return self._finish(correlation, n_samples, chosen, location, scale)
        # EM under a model and the choice of a model take turns; a factor model starts.
        rows = np.where(samples.observed.T, rows, np.nan)
        n_samples = max(round(n_samples * float(moments.pair_shares(rows).mean())), 3)
        model = ebic.factor_model(correlation, n_samples, None)
        for _ in range(2):
            maximize = partial(_refitted_precision, n_samples=n_samples, fit=model)
            mean, covariance = moments.estimate_moments(rows, model.precision, maximize)
            spread = np.sqrt(covariance.diagonal())
            correlation = covariance / np.outer(spread, spread)
            chosen = self._search(correlation, n_samples, None)
            model = (
                chosen.best.fit if chosen else self._given(correlation, n_samples, scale * spread)
            )
        return self._finish(correlation, n_samples, chosen, location + scale * mean, scale * spread)

    def _search(
        self, correlation: Array, n_samples: int, rows: Array | None
    ) -> ebic.Selection | None:
        if self.known is not None or (self.alpha is not None and self.rank is not None):
            return None
        if self.folds is None:
            criterion = ebic.extended_bic(correlation, n_samples, self.gamma)
        elif rows is None:
            raise ValueError("criterion='cv' needs samples without missing values; use 'ebic'.")
        else:
            criterion = ebic.cross_validation(rows, self.folds)
        return ebic.search(
            correlation, n_samples, self.alpha, self.rank, criterion, self.on_candidate
        )

    def _given(self, correlation: Array, n_samples: int, scale: Array) -> Fit:
        if self.known is None:
            return self._solve(correlation, self.alpha, min(self.rank or 0, len(correlation) - 1))
        known = sp.diags_array(scale) @ self.known @ sp.diags_array(scale)
        return fit_low_rank(
            correlation, known, "auto" if self.rank is None else self.rank, n_samples=n_samples
        )

    def _solve(
        self, correlation: Array, alpha: float | None, rank: int, start: Fit | None = None
    ) -> Fit:
        return fit_sparse_low_rank(
            correlation, alpha, rank=rank, max_iter=self.max_iter, tol=self.tol, warm_start=start
        )

    def _finish(
        self,
        correlation: Array,
        n_samples: int,
        chosen: ebic.Selection | None,
        location: Array,
        scale: Array,
    ) -> Estimate:
        cautions, alpha = [], self.alpha if self.known is None else None
        if chosen is None:
            fit = self._given(correlation, n_samples, scale)
        else:
            alpha, rank, _, start = chosen.best
            fit = self._solve(correlation, alpha, rank, start)
            if chosen.edge:
                text = (
                    f"The best model has {chosen.edge} that the search allows, so a better one may "
                    "lie beyond. Look at the selection path, or set alpha and the rank yourself."
                )
                cautions.append(Caution(text, is_short=True))
        spectrum = WhitenedProblem(correlation, fit.sparse, -1).eigenvalues()[::-1].copy()
        tried = chosen.path if chosen else []
        return Estimate(
            location=location,
            scale=scale,
            sparse=fit.sparse,
            factor=fit.factor,
            loadings=np.linalg.solve(fit.precision, fit.factor) / np.sqrt(spectrum[: fit.rank]),
            spectrum=spectrum,
            n_samples=n_samples,
            alpha=alpha,
            path=[(one.alpha, one.rank, ebic.n_edges(one.fit), one.score) for one in tried],
            status=str(fit.status),
            n_iter=fit.n_iter,
            heywood=np.array(fit.heywood, int),
            cautions=cautions,
        )


def _refitted_precision(covariance: Array, n_samples: int, fit: Fit) -> Array:
    return ebic.refit(covariance, n_samples, fit).precision
