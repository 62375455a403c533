"""The reduced objective's derivatives against finite differences."""

import numpy as np
import pytest

from lvggm import fit_sparse_low_rank
from lvggm.linalg.pattern import Pattern
from lvggm.linalg.stars import star_preconditioner
from lvggm.solvers.sparse_low_rank.hessian import Hessian
from lvggm.solvers.sparse_low_rank.problem import rescale
from lvggm.solvers.sparse_low_rank.reduced import evaluate
from lvggm.solvers.sparse_low_rank.working_set import working_set
from reference import modules


@pytest.mark.parametrize(("size", "alpha"), [(60, 0.1), (400, 0.1)])
def test_gradient_and_hessian(size, alpha):
    covariance = np.corrcoef(modules(size, 100), rowvar=False)
    problem = rescale(covariance, np.asarray(alpha), np.zeros(size), 2.0, None)
    pattern, values = problem.scaled_entries(fit_sparse_low_rank(covariance, alpha, 3).sparse)
    direction = values * np.random.default_rng(0).standard_normal(len(values))
    before, point, after = (
        evaluate(problem, pattern, values + step * direction, np.empty((size, 0)), 0)
        for step in (-1e-6, 0, 1e-6)
    )
    slopes = [working_set(problem, at, grow=False).slope for at in (before, point, after)]
    assert point.rank > 0
    change = (after.objective - before.objective) / 2e-6
    assert pattern.inner(slopes[1], direction) == pytest.approx(change, rel=1e-4)
    product = Hessian(problem, point, pattern, 0, False) @ direction
    np.testing.assert_allclose(product, (slopes[2] - slopes[0]) / 2e-6, atol=1e-4)


def test_stars_cut_the_condition_number():
    covariance = np.corrcoef(modules(40, 20), rowvar=False)
    sparse = fit_sparse_low_rank(covariance, 0.02, rank=0).sparse.toarray()
    pattern, inverse = Pattern(np.flatnonzero(np.triu(sparse)), 40), np.linalg.inv(sparse)
    hessian = pattern.sandwich(inverse, None, float)

    def condition(precondition):
        columns = [precondition(hessian(unit)) for unit in np.eye(len(pattern.flat))]
        values = np.linalg.eigvals(columns).real
        assert values.min() > 0
        return values.max() / values.min()

    stars = condition(star_preconditioner(pattern, inverse, sparse.diagonal(), float))
    assert stars < condition(pattern.sandwich(sparse, None, float)) / 10
