"""Remove from each variable what its mean, its subject and the covariates explain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array

_SWEEPS = 20  # Missing values couple the subjects' means to the covariates, so the two take turns.
_ROUNDING = 1e-8  # Of the covariates. What the levels leave of one is no more than that.


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors that are removed by least squares. Samples lie one subject after another.

    `first` (n) marks each subject's first sample. Each subject has an intercept of its own, whose
    regressor is `constant` (n): ones, unless the samples were prewhitened. `covariates` is q × n.
    `times` (n) numbers the time steps, where the samples are not evenly spaced.
    """

    first: Array
    constant: Array
    covariates: Array
    times: Array | None = None

    @property
    def steps(self) -> Array:
        """Each sample's time step (n)."""
        return np.arange(len(self.first)) if self.times is None else self.times

    def with_covariates(self, more: Array) -> "Design":
        """Return the design with these further covariates (k × n)."""
        return replace(self, covariates=np.vstack([self.covariates, more]))

    def of_rows(self, rows: Array) -> "Design":
        """Return the design of the samples at these sorted places."""
        first = np.r_[True, np.diff(self.subjects[rows]) > 0]
        return Design(first, self.constant[rows], self.covariates[:, rows], self.steps[rows])

    def is_linked(self, lag: int) -> Array:
        """Mark the samples (n − lag) whose subject has one exactly `lag` steps and rows later."""
        is_near = self.steps[lag:] - self.steps[:-lag] == lag
        return is_near & (self.subjects[lag:] == self.subjects[:-lag])

    @cached_property
    def subjects(self) -> Array:
        """Each sample's subject (n), numbered from 0."""
        return np.cumsum(self.first) - 1

    @cached_property
    def _levels(self) -> sp.csr_array:
        return sp.csr_array((self.constant, (self.subjects, np.arange(len(self.first)))))

    @cached_property
    def _centred(self) -> Array:
        return self._centre(self.covariates, None)

    @cached_property
    def _basis(self) -> Array:
        _, values, basis = np.linalg.svd(self._centred, full_matrices=False)
        return basis[values > _ROUNDING * np.linalg.norm(self.covariates)]

    @property
    def is_plain(self) -> bool:
        """Whether the only regressor is one mean."""
        return bool(
            self.first.sum() == 1 and not len(self.covariates) and (self.constant == 1).all()
        )

    @property
    def dof(self) -> int:
        """The residual degrees of freedom: n less the number of independent regressors."""
        return len(self.first) - int(self.first.sum()) - len(self._basis)

    def residuals(self, values: Array, observed: Array | None) -> Array:
        """Return the least-squares residuals (p × n) of `values`, which are zero where missing.

        `observed` (p × n) marks the values that count, or is None for all. It may hold weights, by
        which `values` and the residuals are multiplied.
        """
        values = self._centre(values, observed)
        if not len(basis := self._basis):
            return values
        if observed is None:
            return values - (values @ basis.T) @ basis
        basis = np.vstack([basis, self.constant / np.linalg.norm(self.constant)])
        grams = np.stack([observed @ (row * basis).T for row in basis], axis=1)
        inverses = np.linalg.pinv(grams, 1e-10, hermitian=True)
        for _ in range(_SWEEPS if self.first.sum() > 1 else 1):
            slopes = np.einsum("ijk,ik->ij", inverses, values @ basis.T)
            values = self._centre(values - observed * (slopes @ basis), observed)
        return values

    def explained(self, values: Array) -> Array:
        """Return the least-squares fit of `values` (p × n), as one column if it is a plain mean."""
        if self.is_plain:
            return values.mean(axis=1, keepdims=True)
        return values - self.residuals(values, None)

    def slopes(self, explained: Array, observed: Array | None) -> Array:
        """Return the covariates' coefficients (p × q) in `explained` (p × n), the least-squares
        fit.
        """
        if observed is None or not len(self.covariates):
            return self._slopes(explained, np.ones((1, len(self.first))))
        pairs = zip(explained[:, None], observed[:, None], strict=True)
        return np.vstack([self._slopes(row, seen) for row, seen in pairs])

    def _slopes(self, explained: Array, seen: Array) -> Array:
        """What does not vary within any subject gets its slope from the subjects' levels."""
        covariates = self.covariates * seen
        mixes, sizes, basis = np.linalg.svd(self._centre(covariates, seen), full_matrices=False)
        varies = sizes > _ROUNDING * np.linalg.norm(covariates)
        within = explained @ basis[varies].T / sizes[varies] @ mixes[:, varies].T
        if varies.all():
            return within
        constant, fixed = self.constant * seen, mixes[:, ~varies].T
        rows = fixed @ covariates
        rows -= rows @ constant.T * constant / np.sum(constant**2)
        gram = rows @ rows.T + _ROUNDING * np.sum(seen) * np.eye(len(rows))
        return within + np.linalg.solve(gram, rows @ (explained - within @ covariates).T).T @ fixed

    def induced_correlation(self, lag: int) -> Array:
        """Return the correlation that taking residuals gives independent samples `lag` rows apart.

        There is one entry for each of the n − lag pairs of samples.
        """
        weights = self.constant / np.sqrt((self._levels @ self.constant)[self.subjects])
        basis = np.vstack([self._basis, weights])
        return -np.sum(basis[:, lag:] * basis[:, :-lag], axis=0) * len(self.first) / self.dof

    def whitened(self, rho: float) -> "Design":
        """Return the design of samples that were prewhitened with the coefficient `rho`."""
        rows = whiten(np.vstack([self.constant, self.covariates]), None, self, rho)
        return replace(self, constant=rows[0], covariates=rows[1:])

    def _centre(self, values: Array, observed: Array | None) -> Array:
        seen = np.ones((1, len(self.first))) if observed is None else observed
        totals = (seen * self.constant) @ self._levels.T
        levels = (values @ self._levels.T) / np.maximum(totals, 1e-300)
        result = np.take(levels, self.subjects, axis=1)
        result *= -self.constant * seen
        result += values
        return result


def whiten(values: Array, observed: Array | None, design: Design, rho: float) -> Array:
    """Prewhiten p × n values: return the innovations of an autoregression of order 1.

    They are (x_t − ρᵏ·x_s)/√(1 − ρ²ᵏ), where x_s is the subject's last observed value, k steps
    earlier (Prais and Winsten 1954). A subject's first value stays as it is.
    """
    times, steps = np.arange(values.shape[1]), design.steps
    seen = np.ones((1, len(times)), bool) if observed is None else observed
    last = np.full(seen.shape, -1)
    last[:, 1:] = np.maximum.accumulate(np.where(seen, times, -1), axis=1)[:, :-1]
    follows = last >= np.maximum.accumulate(design.first * times)
    carried = follows * rho ** np.maximum(steps - steps[last], 1)
    previous = np.take_along_axis(values, np.broadcast_to(last, values.shape), axis=1)
    return (values - carried * previous) * (seen / np.sqrt(1 - carried**2))
