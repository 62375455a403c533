import numpy as np
import pytest
import scipy.optimize

from lvggm import SampleCovariance, fit_low_rank
from lvggm.solvers.checks import check_sparse
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from reference import chain, planted


@pytest.mark.parametrize("sign", [1, -1])
def test_a_generic_optimiser_finds_the_same_minimum(sign):
    _, covariance, sparse, _ = planted(sign, size=6)

    def objective(flat):
        precision = sparse + sign * flat.reshape(6, 2) @ flat.reshape(6, 2).T
        values = np.linalg.eigvalsh(precision)
        return 1e3 if values[0] <= 0 else np.vdot(precision, covariance) - np.log(values).sum()

    found = scipy.optimize.minimize(objective, np.random.default_rng(0).normal(0, 0.1, 12))
    assert fit_low_rank(covariance, sparse, 2, sign).objective == pytest.approx(found.fun, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_auto_counts_the_hidden_variables_and_not_noise(sign):
    def rank(samples, sparse):
        return fit_low_rank(SampleCovariance(samples), sparse, "auto", sign).rank

    assert rank(planted(sign, 60, 1500)[0], chain(60)) == 3
    noise = np.random.default_rng(0).standard_normal((200, 150, 40))
    assert sum(rank(samples, np.ones(40)) > 0 for samples in noise) <= 6


@pytest.mark.parametrize("sign", [1, -1])
def test_shrinking_lowers_the_error(sign):
    _, covariance, sparse, truth = planted(sign, 150, 500)
    plain = fit_low_rank(covariance, sparse, 3, sign)
    shrunk = fit_low_rank(covariance, sparse, 3, sign, n_samples=500, shrink=True)
    assert np.linalg.norm(shrunk.low_rank - truth) < np.linalg.norm(plain.low_rank - truth)
    assert shrunk.gap == pytest.approx(shrunk.objective - plain.objective) and shrunk.gap > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_gradient_matches_a_finite_difference(sign):
    _, covariance, sparse, _ = planted(sign)
    problem = WhitenedProblem(covariance, check_sparse(sparse, 30), sign)
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 3)))[0]
    point = problem.iterate(np.array([0.5, 0.3, 0.1]), vectors)
    direction = np.full((30, 1), 30**-0.5)
    ahead, behind = (
        problem.iterate(*np.linalg.eigh(point.dense() + step * direction @ direction.T)).change
        for step in (1e-5, -1e-5)
    )
    for product in problem.gradient(point)(direction), problem.dense_gradient(point) @ direction:
        assert np.vdot(direction, product) == pytest.approx((ahead - behind) / 2e-5, rel=1e-6)
