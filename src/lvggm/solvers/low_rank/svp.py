"""Singular value projection: the hard thresholding of Jain, Tewari and Kar (2014).

It departs from its source in two ways. The relaxed rank is 2r, where their theory asks for a large
multiple of r that depends on the conditioning. And the step adapts as EP-LVM's does, where theirs
is fixed by a smoothness constant that −log det does not have.
"""

from collections.abc import Iterator

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.krylov import dominant
from lvggm.solvers.low_rank.step import projected_descent
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem

_RELAXATION = 2


def svp(problem: WhitenedProblem, rank: int, step: float | None) -> Iterator[Iterate]:
    """Yield L ← P₂ᵣ(L − η∇F(L)) from L = 0, keeping eigenvalues of either sign."""

    def project(matrix: Array) -> Iterate:
        values, vectors = np.linalg.eigh(matrix)
        keep = dominant(values, _RELAXATION * rank, by_magnitude=True)
        keep = keep[np.abs(values[keep]) > 1e-14]
        return problem.iterate(values[keep], vectors[:, keep])

    return projected_descent(problem, step, project)


def stationarity(problem: WhitenedProblem, point: Iterate, rank: int) -> float:
    """Return about twice what a Newton step would gain without raising the rank beyond 2r.

    SVP's set holds more than the PSD matrices of rank r, so the closed form is no bound for it.
    """
    if len(point.weights) < _RELAXATION * rank:
        return float(np.sum(problem.dense_gradient(point) ** 2))
    flatness = np.maximum(1 + problem.sign * point.weights, 1)
    return float(np.sum((problem.gradient(point)(point.vectors) * flatness) ** 2))
