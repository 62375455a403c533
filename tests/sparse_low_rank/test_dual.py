"""The ascent on the dual, alone, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

from lvggm import fit_sparse_low_rank
from lvggm.solvers.sparse_low_rank.dual import DualAscent
from lvggm.solvers.sparse_low_rank.fit import _start
from lvggm.solvers.sparse_low_rank.problem import rescale
from reference import duality_gap, modules


@pytest.mark.parametrize(("size", "beta"), [(12, 0.3), (13, 50)])
def test_the_ascent_finds_the_optimal_sparse_part(size, beta):
    covariance = np.corrcoef(modules(size, 8), rowvar=False)
    sparse = cp.Variable((size, size), symmetric=True)
    low_rank = cp.Variable((size, size), PSD=True)
    loss = cp.trace(covariance @ (sparse - low_rank)) - cp.log_det(sparse - low_rank)
    loss += 0.1 * cp.sum(cp.multiply(1 - np.eye(size), cp.abs(sparse))) + beta * cp.trace(low_rank)
    cp.Problem(cp.Minimize(loss)).solve(cp.SCS, eps=1e-9)
    problem = rescale(covariance, np.asarray(0.1), np.zeros(size), beta, None)
    ascent = DualAscent(problem, _start(problem, None))
    for _ in range(30):
        ascent.advance(10)
    pattern, values = ascent.sparse()
    np.testing.assert_allclose(pattern.dense(values), sparse.value, atol=1e-4)
    assert (np.trace(low_rank.value) > 1) == (beta < 1)


@pytest.mark.parametrize("seed", range(4))
def test_free_and_forbidden_edges_on_a_singular_covariance(seed):
    """No multiple of C is a feasible start here, so the ridge has to find one."""
    covariance, rng = np.corrcoef(modules(60, 20, seed), rowvar=False), np.random.default_rng(seed)
    alpha = np.triu(rng.choice([0, 0.03, np.inf], (60, 60), p=[0.05, 0.85, 0.1]), 1)
    fit = fit_sparse_low_rank(covariance, alpha + alpha.T, 5)
    assert fit.converged and duality_gap(fit, covariance, alpha + alpha.T, 5) <= 60e-6
    assert not fit.sparse.toarray()[np.isinf(alpha)].any()
