"""A network and its hidden variables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.definite import made_definite
from lvggm.linalg.gram import entries, sparse_times
from lvggm.solvers.result import Status

HEYWOOD_SHARE = 0.98  # Hidden variables that explain more of a variable leave it nothing to test.


@dataclass(frozen=True, eq=False)
class Model:
    """The covariance is S⁻¹ + Y·diag(spikes − 1)·Yᵀ, where Y = `directions` (p × r) and YᵀSY = I.

    S is `sparse` (p × p), with nonzero entries at the `edges`. The r `spikes` are the leading
    eigenvalues of SC. Row i of `regression` (p × p) turns a sample into variable i's residual given
    its neighbours, with unit variance. `guesses` starts the next search for directions. The unknown
    total of each composition counts as a hidden variable, and those come first.
    """

    edges: Array
    sparse: sp.csr_array
    regression: sp.csr_array
    directions: Array
    spikes: Array
    guesses: Array
    status: Status = Status.CONVERGED
    n_iter: int = 0
    heywood: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """The number of variables, p."""
        return self.sparse.shape[0]

    @property
    def rank(self) -> int:
        """The number of hidden variables, r, with the compositions' totals."""
        return len(self.spikes)

    @property
    def degrees(self) -> Array:
        """The number of edges at each variable (p)."""
        return np.bincount(np.concatenate(np.divmod(self.edges, self.size)), minlength=self.size)

    @property
    def loadings(self) -> Array:
        """B (p × r), for which the covariance is S⁻¹ + BBᵀ."""
        return self.directions * np.sqrt(self.spikes - 1)

    @property
    def factor(self) -> Array:
        """U (p × r), for which the precision is S − UUᵀ."""
        return self.sparse @ self.directions * np.sqrt(1 - 1 / self.spikes)

    def without_factors(self, block: Array) -> Array:
        """Return (I − YYᵀS)·block, for a p × m block.

        That removes from each column its generalised least-squares fit by the hidden variables.
        """
        if not self.rank:
            return block
        fitted = self.directions @ ((self.sparse @ self.directions).T @ block)
        return np.subtract(block, fitted, out=fitted)

    def residuals(self, block: Array) -> Array:
        """Return each variable's residual (p × m), given its neighbours and the factors."""
        return sparse_times(self.regression, self.without_factors(block))

    def with_parts(self, sparse: sp.csr_array, loadings: Array) -> "Model":
        """Return the model whose covariance is sparse⁻¹ + loadings·loadingsᵀ (p × p and p × r)."""
        strengths, rotation = np.linalg.eigh(loadings.T @ (sparse @ loadings))
        strengths, rotation = np.maximum(strengths[::-1], 1e-12), rotation[:, ::-1]
        directions = loadings @ rotation / np.sqrt(strengths)
        return replace(self, sparse=sparse, directions=directions, spikes=1 + strengths)

    def definite(self) -> "Model":
        """Return the model with a positive definite S, which separate regressions need not give."""
        return self.with_parts(made_definite(self.sparse)[0], self.loadings)


def uniqueness(loadings: Array) -> Array:
    """Return each variable's standard deviation given the hidden variables (p × 1).

    That is √(1 − Σ loadings²), for the p × r loadings of standardised variables.
    """
    return np.sqrt(np.maximum(1 - np.sum(loadings**2, axis=1, keepdims=True), 1 - HEYWOOD_SHARE))


def independence(variances: Array) -> Model:
    """Return the model of p independent variables with these variances."""
    sparse = sp.diags_array(1 / variances.astype(float), format="csr")
    none = np.empty((len(variances), 0))
    return Model(np.empty(0, int), sparse, sparse.sqrt(), none, np.empty(0), none)


def is_among(pairs: Array, others: Any) -> Array:
    """Mark the `pairs` that are among the `others`, as `np.isin` does several times more slowly."""
    ordered = np.sort(np.append(np.asarray(others, int), np.iinfo(int).max))
    return ordered[np.searchsorted(ordered, pairs)] == pairs


def partial_correlations(sparse: sp.csr_array, pairs: Array) -> Array:
    """Return −S_ij/√(S_ii·S_jj) for each of the pairs, where S = `sparse` is p × p.

    That is the correlation of i and j given all other variables and the hidden ones (Lauritzen
    1996, section 5.1).
    """
    rows, columns = np.divmod(pairs, sparse.shape[0])
    root = np.sqrt(sparse.diagonal())
    return -entries(sparse, rows, columns) / (root[rows] * root[columns])


def without_shift(block: Array, shift: Array | None, sparse: sp.csr_array) -> Array:
    """Remove from each column of `block` (p × m) its generalised least-squares fit along `shift`.

    `shift` (p × k) has the directions in which the compositions' unknown totals move a sample, and
    `sparse` is the precision that weights the fit.
    """
    if shift is None:
        return block
    pull = sparse @ shift
    return block - shift @ np.linalg.solve(pull.T @ shift, pull.T @ block)
