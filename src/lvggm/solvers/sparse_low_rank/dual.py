"""Ascent on the dual, for when strong correlation stays in S.

The dual maximises log det(C + Z) over |Z| ≤ α and Z + βI ⪰ 0. Strong correlation gives the primal
Hessian huge eigenvalues, which make Newton's method slow to find the support. The dual's has
none: once Θ = (C + Z)⁻¹ is scaled to a unit diagonal, its eigenvalues seldom pass 2. So gradient
steps do, at one inverse each. They are Davis and Yin's splitting, with Anderson's acceleration.
"""

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.anderson import Anderson
from lvggm.linalg.krylov import block_krylov
from lvggm.linalg.packed import Packing
from lvggm.linalg.pattern import Pattern
from lvggm.linalg.threads import scipy_pool
from lvggm.solvers.sparse_low_rank.problem import Problem
from lvggm.solvers.sparse_low_rank.reduced import Point

_LONGEST_STEP = 0.9
_SINGLE_FLOOR = 2e-5  # Rounding in single precision slows the steps below this residual.


class DualAscent:
    """The state is Z + step·S, from which clipping recovers both.

    All matrices are packed, and in units in which Θ has about a unit diagonal. A ridge keeps
    C + Z definite until that holds by itself.
    """

    def __init__(self, problem: Problem, point: Point) -> None:
        self._problem, self._packing = problem, Packing(problem.size)
        self._scale, self._step, self._count = np.ones(problem.size), _LONGEST_STEP, 0
        self._guesses, self._rank = point.pairs.vectors[:, : point.rank], point.rank
        self._typical_alpha = min(float(np.median(problem.alpha)), 1)
        self._load(np.float32 if self._typical_alpha > 1e-3 else np.float64)
        self._state = self._safe = self._start(point)
        self._anderson = Anderson(len(self._state))

    @scipy_pool()
    def advance(self, steps: int) -> float:
        """Take some steps, and return the size of the last."""
        residual = np.inf
        for _ in range(steps):
            dual = self._clipped(self._state)
            precision, log_determinant = self._inverse(dual)
            if not np.isfinite(log_determinant):
                self._state = (self._state + self._safe) / 2
                self._anderson.reset()
                continue
            if self._count % 3 == 0 or self._ridge:
                dual, precision = self._adapt(dual, precision)
            self._safe, image = self._state, self._image(dual, precision)
            residual = float(np.linalg.norm(image - self._state)) / self._step
            self._state, self._count = self._anderson(self._state, image), self._count + 1
        residual /= self._problem.size**0.5
        if self._state.dtype == np.float32 and residual < _SINGLE_FLOOR:
            self._load(np.float64)
            self._state, self._safe = self._state.astype(float), self._safe.astype(float)
            self._anderson.reset()
        return residual

    def guesses(self) -> Array:
        """Return vectors that span about what L does."""
        return self._guesses[:, : self._rank] * self._scale[:, None]

    def sparse(self) -> tuple[Pattern, Array]:
        """Return the current S, which need not be positive definite."""
        upper = self._packing.upper(self._state - self._clipped(self._state))
        pattern = Pattern(np.flatnonzero(upper), self._problem.size)
        units = self._scale[pattern.rows] * self._scale[pattern.columns] / self._step
        return pattern, upper[pattern.rows, pattern.columns] * units

    def _load(self, dtype: type) -> None:
        """Bring C and α into the current units."""
        units = np.outer(self._scale, self._scale)
        self._covariance = self._packing.pack(
            (self._problem.covariance * units).astype(dtype, copy=False)
        )
        units *= self._problem.alpha
        np.fill_diagonal(units, 0)
        self._alpha = self._packing.pack(units.astype(dtype, copy=False))

    def _clipped(self, matrix: Array) -> Array:
        clipped = np.negative(self._alpha)
        return np.minimum(np.maximum(matrix, clipped, out=clipped), self._alpha, out=clipped)

    def _inverse(self, dual: Array) -> tuple[Array, float]:
        matrix = self._covariance + dual
        if self._ridge:
            matrix[self._packing.diagonal] += self._ridge * self._scale**2
        return self._packing.inverse(matrix)

    def _start(self, point: Point) -> Array:
        """Return the better of the point's own Z and one that shrinks C towards the identity."""
        own = point.inverse + point.loadings @ point.loadings.T - self._problem.covariance
        own = self._packing.pack(own.astype(self._covariance.dtype))
        starts = [self._clipped(own), self._clipped(-self._typical_alpha * self._covariance)]
        self._ridge = 0.0
        while max(values := [self._inverse(start)[1] for start in starts]) == -np.inf:
            self._ridge = max(4 * self._ridge, 1e-3)
        return starts[np.argmax(values)]

    def _adapt(self, dual: Array, precision: Array) -> tuple[Array, Array]:
        """Lower the ridge, and follow Θ with the units and the step."""
        change = np.sqrt(precision[self._packing.diagonal])
        drift = np.log(change)
        if self._count and not self._ridge and np.abs(drift).mean() < 0.1 and drift.max() < 0.2:
            return dual, precision
        units = self._packing.pack(np.outer(change, change))
        precision /= units
        probe = np.random.default_rng(0).standard_normal((len(change), 1), change.dtype)
        largest = block_krylov(self._packing.operator(precision), probe, 1, 6, False).values[0]
        step = min(_LONGEST_STEP, 3.2 / float(largest) ** 2)
        self._state = (self._state - dual) * (step / self._step) / units
        self._scale, self._step = self._scale * change, step
        self._ridge = max(self._ridge - 0.5 / float(largest * self._scale.max() ** 2), 0)
        self._load(units.dtype.type)
        dual *= units
        self._state += dual
        self._anderson.reset()
        return dual, precision

    def _image(self, dual: Array, precision: Array) -> Array:
        """Return Z + step·(Θ + L). Overwrites Θ."""
        image = precision
        image *= self._step
        image += dual
        # While L is zero, it is looked for only now and then.
        if self._problem.rank and (self._rank or self._count % 10 == 0):
            rest = self._state - image - dual
            rest[self._packing.diagonal] -= self._problem.beta * self._scale**2
            spare = max(self._rank + 4 - self._guesses.shape[1], 0)
            fresh = np.random.default_rng(self._count).standard_normal((len(self._scale), spare))
            guesses = np.hstack([self._guesses, fresh], dtype=image.dtype)
            operator = self._packing.operator(rest)
            values, vectors = block_krylov(operator, guesses, 2 * guesses.shape[1], 3, False)
            self._rank = rank = int(np.count_nonzero(values > 0))
            self._guesses = vectors[:, : rank + 4 + rank // 5]
            if rank:
                image = self._packing.add_square(image, vectors[:, :rank] * np.sqrt(values[:rank]))
        return image
