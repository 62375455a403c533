"""AP-LVM with an exact minimisation in place of its gradient step.

Strong hidden variables make F so ill-conditioned that any step along the gradient is tiny. But
within a subspace the closed form applies, whatever the strength. This form takes the span of L's
columns and of a head of the gradient, and moves to the best L of rank r in it.
"""

from collections.abc import Iterator

import numpy as np

from lvggm.linalg.krylov import block_krylov
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem

_DEPTH = 4
_PATIENCE = 20
_SINGULAR = 1e-8  # Where F has no lower bound, this keeps the iterates finite.


def span_lvm(problem: WhitenedProblem, rank: int, rng: np.random.Generator) -> Iterator[Iterate]:
    """Yield ever better L. From L's columns, ∇F and W have the same Krylov space."""
    point, sign, idle = problem.zero(), problem.sign, 0
    width = min(rank + 2 + rank // 2, problem.size)
    basis = rng.standard_normal((problem.size, width))
    while idle < _PATIENCE:
        yield point
        values, basis = block_krylov(
            lambda x: -sign * problem.apply(x), basis, width, _DEPTH, False
        )
        values = -sign * values[:rank]
        weights = sign * (1 / np.maximum(values, _SINGULAR) - 1)
        before, point = point, problem.positive_part(weights, basis[:, :rank])
        idle = 0 if point.change < before.change - 1e-12 else idle + 1
