"""Products with the Hessian of the reduced objective, on the working set.

In the eigenbasis of `reduced`, the Hessian scales entry (i, j) of a direction by 1 if neither
eigenvalue is part of L, by 0 if both are, and by λᵢ(1 − λⱼ)/(λᵢ − λⱼ) if only λᵢ is. So it is
S⁻¹⊗S⁻¹ plus a correction of low rank. Eigenvalues that were not computed stand at their mean.
"""

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.pattern import Pattern
from lvggm.sparse_low_rank.problem import Problem
from lvggm.sparse_low_rank.reduced import Point


class Hessian:
    """The Hessian plus `damping` times S⁻¹⊗S⁻¹, and the preconditioner S⊗S.

    `convexify` zeroes the negative weights, which arise where the rank limit leaves out a λ > 1.
    """

    def __init__(
        self, problem: Problem, point: Point, pattern: Pattern, damping: float, convexify: bool
    ) -> None:
        self._pattern, self._damping = pattern, damping
        diagonal = point.values[point.pattern.is_diagonal]
        # A Newton direction needs few digits, unless a near-singular S squares away the rest.
        self._dtype = dtype = np.float32 if diagonal.max() < 50 else np.float64
        self._inverse = point.inverse.astype(dtype)
        self._inverse += 1e-15  # Far corners underflow, and subnormal arithmetic is slow.
        self._sparse = point.pattern.dense(point.values.astype(dtype))

        values, rank = point.pairs.values, point.rank
        trace = point.pattern.inner(point.values, problem.covariance.take(point.pattern.flat))
        trace -= problem.beta @ diagonal + values.sum()
        remaining = problem.size - len(values)
        others = np.r_[values[rank:], trace / remaining if remaining else 0][:, None]
        mixed = values[:rank] * (1 - others) / np.maximum(values[:rank] - others, 1e-3)
        if convexify:
            mixed = np.maximum(mixed, 0)
        self._rest = (mixed[-1] - 1).astype(dtype)
        # The block within L is halved because the correction is added to its transpose.
        self._known = (
            np.vstack([np.full((rank, rank), -0.5), mixed[:-1] - 1]) - self._rest
        ).astype(dtype)
        self._duals = point.pairs.duals.astype(dtype)
        self._active = np.ascontiguousarray(self._duals[:, :rank])

    def __matmul__(self, direction: Array) -> Array:
        pattern, active = self._pattern, self._active
        matrix = pattern.matrix(direction.astype(self._dtype))
        half = matrix @ self._inverse
        product = (1 + self._damping) * pattern.sample(self._inverse, np.ascontiguousarray(half.T))
        if active.size:
            partner = (half.T @ active) * self._rest
            partner += self._duals @ (self._known * (self._duals.T @ (matrix @ active)))
            product += pattern.sample(np.hstack([active, partner]), np.hstack([partner, active]))
        return product.astype(float)

    def precondition(self, residual: Array) -> Array:
        half = self._pattern.matrix(residual.astype(self._dtype)) @ self._sparse
        return self._pattern.sample(self._sparse, np.ascontiguousarray(half.T)).astype(float)
