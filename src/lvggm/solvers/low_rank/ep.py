"""EP-LVM: Algorithm 1 of Soltani and Hegde (2017)."""

from collections.abc import Iterator

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.krylov import dominant
from lvggm.solvers.low_rank.step import projected_descent
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem


def ep_lvm(problem: WhitenedProblem, rank: int, step: float | None) -> Iterator[Iterate]:
    """Yield L ← P⁺ᵣ(L − η∇F(L)) from L = 0: Algorithm 1 of Soltani and Hegde (2017).

    P⁺ᵣ keeps the r largest positive eigenvalues of a p × p matrix, by a full eigendecomposition. η
    is `step`, or adapts if that is None.
    """

    def project(matrix: Array) -> Iterate:
        values, vectors = np.linalg.eigh(matrix)
        keep = dominant(values, rank, by_magnitude=False)
        return problem.positive_part(values[keep], vectors[:, keep])

    return projected_descent(problem, step, project)
