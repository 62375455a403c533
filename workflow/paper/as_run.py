"""The paper's three methods as its numbers show that it ran them.

They take a small fixed step, and no rule stops them. The projection is a truncated SVD, which
keeps negative eigenvalues, and nothing removes those at the end. AP-LVM(2) has no head projection.
`scripts/readings.py` tests this reading against the others.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.krylov import dominant, lanczos
from lvggm.solvers.iteration import run_iterations
from lvggm.solvers.low_rank.ap import ap_lvm
from lvggm.solvers.low_rank.step import projected_descent
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem
from lvggm.solvers.result import Fit
from paper.cases import Case


def iterates(
    problem: WhitenedProblem, name: str, rank: int, step: float, rng: np.random.Generator
) -> Iterator[Iterate]:
    def by_svd(matrix: Array) -> Iterate:
        values, vectors = np.linalg.eigh(matrix)
        kept = dominant(values, rank, by_magnitude=True)
        return problem.iterate(values[kept], vectors[:, kept])

    def by_lanczos(matrix: Array) -> Iterate:
        return problem.iterate(*lanczos(matrix.dot, problem.size, rank, True, rng))

    if name == "ap1":
        return ap_lvm(problem, rank, step, rng, mended=False)
    return projected_descent(problem, step, by_svd if name == "ep" else by_lanczos)


def fit(case: Case, name: str, iterations: int, time_limit: float | None = None) -> Fit:
    """Take so many steps, of the size that gives EP-LVM its least error."""
    problem = WhitenedProblem(case.covariance, sp.diags_array(case.sparse, format="csr"), case.sign)
    step = case.spectrum.best_step(iterations, is_svd=True)
    point, status, trace = run_iterations(
        iterates(problem, name, case.rank, step, np.random.default_rng(case.seed)),
        lambda point: (problem.base_objective + point.change, None),
        iterations,
        time_limit,
    )
    factor, objective = problem.factor(point), trace[-1].objective
    found = Fit(problem.sparse, factor, case.sign, objective, None, status, trace)
    return replace(found, n_negative=int(np.sum(point.weights < 0)))
