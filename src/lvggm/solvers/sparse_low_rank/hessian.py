"""Products with the Hessian of the reduced objective, on the working set.

In the eigenbasis of `reduced`, the Hessian scales entry (i, j) of a direction by 1 if neither
eigenvalue is part of L, by 0 if both are, and by λᵢ(1 − λⱼ)/(λᵢ − λⱼ) if only λᵢ is. So it is
S⁻¹⊗S⁻¹ plus a correction of low rank. Eigenvalues that were not computed stand at their mean.
"""

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.pattern import Pattern
from lvggm.linalg.stars import star_preconditioner, suits_stars
from lvggm.solvers.sparse_low_rank.problem import Problem
from lvggm.solvers.sparse_low_rank.reduced import Point


class Hessian:
    """The Hessian plus `damping` times S⁻¹⊗S⁻¹, and a preconditioner, which is S⊗S by default.

    `convexify` zeroes the negative weights, which arise where the rank limit leaves out a λ > 1.
    """

    def __init__(
        self, problem: Problem, point: Point, pattern: Pattern, damping: float, convexify: bool
    ) -> None:
        self._pattern, self._damping, self._inverse = pattern, damping, point.fast_inverse
        diagonal = point.values[point.pattern.is_diagonal]
        # A Newton direction needs few digits, unless a near-singular S squares away the rest.
        dtype = np.float32 if diagonal.max() < 50 else np.float64
        blocks = self._inverse if sp.issparse(self._inverse) else None
        self._main = pattern.sandwich(point.inverse, blocks, dtype)
        if problem.is_convex and suits_stars(pattern):
            self.precondition = star_preconditioner(pattern, point.inverse, diagonal, dtype)
        else:
            forms = point.pattern.dense(point.values), point.pattern.sparse(point.values)
            self.precondition = pattern.sandwich(*forms, dtype)

        values, rank = point.pairs.values, point.rank
        trace = point.pattern.inner(point.values, problem.covariance.take(point.pattern.flat))
        trace -= problem.beta @ diagonal + values.sum()
        remaining = problem.size - len(values)
        others = np.r_[values[rank:], trace / remaining if remaining else 0][:, None]
        mixed = values[:rank] * (1 - others) / np.maximum(values[:rank] - others, 1e-3)
        if convexify:
            mixed = np.maximum(mixed, 0)
        self._rest = mixed[-1] - 1
        # The block within L is halved because the correction is added to its transpose.
        self._known = np.vstack([np.full((rank, rank), -0.5), mixed[:-1] - 1]) - self._rest
        self._duals = point.pairs.duals
        self._active = np.ascontiguousarray(self._duals[:, :rank])

    def __matmul__(self, direction: Array) -> Array:
        pattern, active = self._pattern, self._active
        product = (1 + self._damping) * self._main(direction)
        if active.size:
            moved = pattern.matrix(direction) @ active
            partner = (self._inverse @ moved) * self._rest
            partner += self._duals @ (self._known * (self._duals.T @ moved))
            product += pattern.sample(np.hstack([active, partner]), np.hstack([partner, active]))
        return product
