"""The penalised problem, rescaled so that every variance is 1."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.dense import thin_root
from lvggm.linalg.pattern import Pattern

HEYWOOD_BOUND = 200.0  # A unique variance of 0.005, the usual floor in factor analysis.


class Problem(NamedTuple):
    """Minimise F(S − L) + ‖α∘S‖₁,off + ⟨diag β, L⟩ with rank L ≤ `rank` and diag S ≤ `bound`.

    `root` is a thin factor of C, which exists when there are few samples.
    """

    covariance: Array
    alpha: Array
    beta: Array
    rank: int
    is_convex: bool
    bound: float
    scale: Array
    root: Array | None

    @property
    def size(self) -> int:
        """The number of variables, p."""
        return len(self.covariance)

    def apply_shifted(self, block: Array) -> Array:
        """Return (C − diag β)·block, for a p × k block."""
        product = (
            self.covariance @ block if self.root is None else self.root @ (self.root.T @ block)
        )
        return product - self.beta[:, None] * block

    def weights(self, pattern: Pattern) -> Array:
        """Return the ℓ1 weight of each of the pattern's entries."""
        alpha = self.alpha.take(pattern.flat) if self.alpha.ndim else self.alpha
        return np.where(pattern.is_diagonal, 0, alpha)

    def scaled_entries(self, sparse: sp.csr_array) -> tuple[Pattern, Array]:
        """Return an S given in the data's units as a pattern and values."""
        upper = sp.triu(sparse, format="csr").sorted_indices().tocoo()
        pattern = Pattern(upper.row.astype(np.int64) * self.size + upper.col, self.size)
        return pattern, upper.data * self.scale[upper.row] * self.scale[upper.col]

    def unscaled_sparse(self, pattern: Pattern, values: Array) -> sp.csr_array:
        """Return the p × p matrix S with these values, in the data's units."""
        return pattern.sparse(values / (self.scale[pattern.rows] * self.scale[pattern.columns]))


def rescale(
    covariance: Array, alpha: Array, diagonal_alpha: Array, beta: float | None, rank: int | None
) -> Problem:
    """Return the problem for a p × p covariance, in units in which every variance is 1.

    `alpha` is 0-d or p × p, and `diagonal_alpha` (p) is the penalty on the diagonal. That is folded
    into C and β: S has a positive diagonal, so α·tr S = α·tr(S − L) + α·tr L.
    """
    size, variances = len(covariance), covariance.diagonal() + diagonal_alpha
    scale = np.sqrt(variances)
    if diagonal_alpha.any() or np.abs(variances - 1).max() > 1e-14:
        covariance = covariance / scale / scale[:, None]
        np.fill_diagonal(covariance, 1)
        alpha = alpha / variances[0] if np.ptp(variances) == 0 else alpha / scale / scale[:, None]
    bound = np.inf
    if rank:
        # Near-duplicate variables rightly get entries of about 1/α, which is no Heywood case.
        bound = max(HEYWOOD_BOUND, 10 / np.min(alpha, where=alpha > 0, initial=np.inf))
    return Problem(
        np.ascontiguousarray(covariance),
        np.asarray(alpha, order="C"),
        ((beta or 0) + diagonal_alpha) / variances,
        size if rank is None else rank,
        not rank,
        bound,
        scale,
        None if rank == 0 else thin_root(covariance),
    )
