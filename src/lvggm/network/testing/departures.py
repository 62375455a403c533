"""How the samples fall short of independent Gaussian ones, and what that does to a pair's test."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import entries, row_products, squared_norms

KURTOSIS = 1, 5  # Standard errors, between which a variable's tails come to count in full.
_LEAST_RELIABILITY = 0.2
_WEAK = 0.03  # Two such partial correlations have a product that no test can see.


def sample_weights(residuals: Array, rank: int) -> Array:
    """Return a weight for each column of `residuals` (p × n), which is below 1 for a loud sample.

    These are the weights of a multivariate t distribution, (ν + p)/(ν + d²), where d² is a sample's
    squared length (Lange, Little and Taylor 1989). ν follows from how much more log d² varies than
    it would among Gaussian samples, beyond chance, so those keep weights of 1.
    """
    size = len(residuals)
    variances = np.maximum(squared_norms(residuals) / residuals.shape[1], 1e-300)
    lengths = np.maximum(np.einsum("ij,ij,i->j", residuals, residuals, 1 / variances), 1e-12)
    dimensions = max(size - rank, 1)
    excess = np.log(lengths).var() - 2 / dimensions - 2 / dimensions**2 - 1 / dimensions**3
    chance = 2 / dimensions * np.sqrt(2 / len(lengths))  # The standard error of that variance.
    if excess <= 2 * chance:
        return np.ones(len(lengths))
    dof = 2 / (excess - (2 * chance) ** 2 / excess)
    return np.minimum((dof + size) / (dof + lengths), 1)


@dataclass(frozen=True, eq=False)
class Departures:
    """How the samples differ from independent, exact and Gaussian ones. None stands for not at all.

    Each array has a row for each variable. `residuals` (of unit length), their `squares` and
    `tail_weights` give the empirical variance of a correlation. The product of two rows of `bands`
    is the factor of Bartlett (1935) for autocorrelation, over its mean. The product of two rows of
    `seen` is how much more often than by chance both are observed. `noise` is the share of each
    variance that is due to levels, counts or gaps.
    """

    residuals: Array | None = None
    squares: Array | None = None
    tail_weights: Array = field(default_factory=lambda: np.empty(0))
    bands: Array | None = None
    seen: Array | None = None
    noise: Array | None = None

    @classmethod
    def of(
        cls, residuals: Array, bands: Array | None, observed: Array | None, noise: Array | None
    ) -> "Departures":
        """Measure tails and overlap, from `residuals` and the boolean `observed` (p × n)."""
        length = residuals.shape[1]
        norms = np.sqrt(np.maximum(squared_norms(residuals), 1e-300))
        residuals = (residuals / norms[:, None]).astype(np.float32)
        counts = np.full(len(residuals), length) if observed is None else observed.sum(axis=1)
        squares = residuals**2
        kurtosis = counts * squared_norms(squares) - 3
        weights = np.interp(kurtosis / np.sqrt(24 / length), KURTOSIS, [0, 1])
        seen = None
        if observed is not None:
            seen = (observed * (np.sqrt(length) / counts.clip(1))[:, None]).astype(np.float32)
        return cls(residuals, squares, weights, bands, seen, noise)

    def overlap(self, rows: Array, columns: Array) -> Array:
        """Return the factor by which the pairs' shared samples scale their covariance."""
        if self.seen is None:
            return np.ones(len(rows))
        return row_products(self.seen, self.seen, rows, columns).astype(float)

    def inflation(self, rows: Array, columns: Array) -> Array:
        """Return the factor on the variance of each pair's z, under the null hypothesis."""
        overlap = self.overlap(rows, columns)
        result = overlap.copy()
        if self.residuals is not None and self.squares is not None:
            weights = self.tail_weights[rows] * self.tail_weights[columns]
            heavy = np.flatnonzero(weights)
            ends, squares = (rows[heavy], columns[heavy]), self.squares
            # For Gaussian values with the correlation r, the mean of x²y² is 1 + 2r².
            gaussian = 1 + 2 * row_products(self.residuals, self.residuals, *ends) ** 2
            empirical = squares.shape[1] * row_products(squares, squares, *ends) / gaussian
            result[heavy] += weights[heavy] * np.maximum(empirical - overlap[heavy], 0)
        if self.bands is not None:
            result *= row_products(self.bands, self.bands, rows, columns)
        return np.where(overlap > 0, np.maximum(result, 1e-12), np.inf)

    def discounted(self, rows: Array, columns: Array, sizes: Array) -> Array:
        """Return the `sizes` of the pairs' correlations over the root of their `inflation`.

        A size may not grow, or the order of a scan would matter.
        """
        return (sizes / np.sqrt(np.maximum(self.inflation(rows, columns), 1))).astype(np.float32)

    def reliabilities(self, precisions: Array) -> Array:
        """Return the share (p) of each residual variance, 1/`precisions`, that is not noise."""
        if self.noise is None:
            return np.ones(len(precisions))
        return np.clip(1 - self.noise * precisions, _LEAST_RELIABILITY, 1)

    def indirect(
        self, weights: sp.csr_array, reliabilities: Array, rows: Array, columns: Array
    ) -> Array:
        """Return the partial correlation that noise alone gives these pairs.

        A noisy variable m does not wholly separate its neighbours j and k. With the reliability κ
        and the recorded partial correlations w, it leaves w_jm·w_mk·(1/κ_m − 1) between them.
        """
        if self.noise is None:
            return np.zeros(len(rows))
        (i, j), values = weights.tocoo().coords, weights.data
        i, j, values = (part[np.abs(values) > _WEAK] for part in (i, j, values))
        recorded = sp.csr_array((values, (i, j)), weights.shape)
        latent = sp.csr_array(
            (values / np.maximum(self.overlap(i, j), 1e-6), (i, j)), weights.shape
        )
        through = entries(latent @ sp.diags_array(1 / reliabilities) @ latent, rows, columns)
        reached = np.flatnonzero(through)
        through[reached] *= self.overlap(rows[reached], columns[reached])
        return through - entries(recorded @ recorded, rows, columns)

    def disattenuated(
        self, weights: Array, reliabilities: Array, rows: Array, columns: Array
    ) -> Array:
        """Return the partial correlations of the values beneath the noise (Spearman 1904).

        Given all others, a pair's two variances are 1/(1 − w²) times their residual variances.
        """
        weights = weights / np.maximum(self.overlap(rows, columns), 1e-6)
        noise = (1 - reliabilities[np.array([rows, columns])]) * np.maximum(1 - weights**2, 0)
        return np.asarray(weights / np.sqrt(np.prod(1 - noise, axis=0)))
