"""EP-LVM: Algorithm 1 of Soltani and Hegde (2017)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.krylov import dominant
from lvggm.low_rank.step import StepSearch
from lvggm.low_rank.whitened import Iterate, WhitenedProblem


def ep_lvm(problem: WhitenedProblem, rank: int, step: float | None) -> Iterator[Iterate]:
    """Yield L ← P⁺ᵣ(L − η∇F(L)) from L = 0, projecting by a full eigendecomposition."""

    def project(low_rank: Array, gradient: Array, step: float) -> Iterate:
        values, vectors = np.linalg.eigh(low_rank - step * gradient)
        keep = dominant(values, rank, by_magnitude=False)
        return problem.positive_part(values[keep], vectors[:, keep])

    search = StepSearch(problem, step)
    point: Iterate | None = problem.zero()
    while point is not None:
        yield point
        point = search(point, partial(project, point.dense(), problem.dense_gradient(point)))
