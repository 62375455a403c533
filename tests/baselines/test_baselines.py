import numpy as np
import pytest

from lvggm import ConvergenceWarning, fit_sparse_low_rank
from lvggm.baselines.admm import admm
from lvggm.baselines.problem import ConvexProblem
from lvggm.baselines.quic_dirty import quic_dirty
from lvggm.baselines.sdp import sdp
from lvggm.simulate import draw_covariance, network_model
from reference import known_optimum, nll, planted

SOLVERS = [admm, sdp, quic_dirty]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scale", [1, 1e4])
def test_known_sparse_part_matches_the_penalised_closed_form(solver, sign, scale):
    _, covariance, sparse, _ = planted(sign, size=12)
    covariance, sparse, beta = covariance * scale, sparse / scale, 0.04 * scale
    fit = solver(ConvexProblem(covariance, beta, sparse=sparse, sign=sign))
    optimum = known_optimum(covariance + sign * beta * np.eye(12), sparse, 12, sign)
    objective = nll(fit.precision, covariance) + beta * np.trace(fit.low_rank)
    assert fit.converged and fit.rank >= 3 and fit.objective == pytest.approx(objective)
    assert objective == pytest.approx(optimum - sign * beta * np.trace(sparse), abs=12e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("diagonal", [False, True])
def test_solvers_agree_when_the_sparse_part_is_fitted(sign, diagonal):
    covariance = planted(sign, size=12)[1]
    problem = ConvexProblem(covariance, 0.04, alpha=0.012, sign=sign, penalize_diagonal=diagonal)
    fits = [solver(problem) for solver in SOLVERS]
    for fit in fits:
        sparse = np.abs(fit.sparse.toarray())
        penalty = 0.012 * (sparse.sum() - (not diagonal) * np.trace(sparse))
        objective = nll(fit.precision, covariance) + penalty + 0.04 * np.trace(fit.low_rank)
        assert fit.converged and fit.rank > 0 and fit.sparse.nnz > 12
        assert fit.objective == pytest.approx(objective)
        assert fit.objective == pytest.approx(fits[0].objective, abs=12e-6)


def test_quic_dirty_agrees_with_the_certified_fit():
    rng = np.random.default_rng(0)
    covariance = draw_covariance(network_model("random", 200, 3, rng).precision, 1000, rng)
    fit = quic_dirty(ConvexProblem(covariance, 1.5, alpha=0.12))
    expected = fit_sparse_low_rank(covariance, 0.12, 1.5)
    assert fit.converged and fit.rank == expected.rank > 0 and fit.sparse.nnz > 400
    assert fit.objective == pytest.approx(expected.objective, abs=2e-4)


def test_gap_bounds_the_distance_of_an_early_stop():
    problem = ConvexProblem(planted(-1, size=12)[1], 0.1, alpha=0.02)
    with pytest.warns(ConvergenceWarning):
        early = admm(problem, max_iter=20)
    assert 0 < early.objective - sdp(problem).objective <= early.gap < np.inf
