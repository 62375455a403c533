import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import graphical_lasso
from sklearn.decomposition import FactorAnalysis

from common.genes import most_variable, packaged
from lvggm import ConvergenceWarning, fit_path, fit_sparse_low_rank, nearest_covariance
from reference import duality_gap, modules, nll, penalized, planted


def correlation(size, n_samples, seed=0):
    return np.corrcoef(modules(size, n_samples, seed), rowvar=False)


def assert_certified(covariance, alpha, beta, **options):
    fit = fit_sparse_low_rank(covariance, alpha, beta, **options)
    gap = duality_gap(fit, covariance, alpha, beta)
    assert fit.converged and -1e-7 < gap <= 1e-6 * len(covariance)
    assert gap <= fit.gap + 1e-7
    assert fit.objective == pytest.approx(penalized(fit, covariance, alpha, beta))
    return fit


@pytest.mark.parametrize("alpha", [0.02, 0.1, 0.4])
@pytest.mark.parametrize("beta", [0.2, 3, 30])
def test_certified_on_expression_data(alpha, beta):
    genes = most_variable(packaged("NCI60"), 200)
    assert_certified(np.corrcoef(genes, rowvar=False), alpha, beta)


def test_certified_where_the_sparse_structure_is_used():
    fit = assert_certified(correlation(500, 100), 0.1, 4)
    assert 0 < fit.rank < 60 and 500 < fit.sparse.nnz < 10_000


@pytest.mark.parametrize("seed", range(12))
def test_any_small_problem(seed):
    rng = np.random.default_rng(seed)
    size, n_samples = rng.integers(2, 40), rng.integers(5, 80)
    samples = modules(size, n_samples, seed) * np.exp(rng.normal(0, 0.5, size))
    assert_certified(np.cov(samples, rowvar=False), *10 ** rng.uniform([-1.5, -1], [0.5, 1.5]))


@pytest.mark.parametrize("diagonal", [False, True])
def test_agrees_with_cvxpy(diagonal):
    covariance = np.cov(modules(10, 50), rowvar=False)
    sparse, low_rank = cp.Variable((10, 10), symmetric=True), cp.Variable((10, 10), PSD=True)
    weights = 0.2 * (1 - (not diagonal) * np.eye(10))
    loss = cp.trace(covariance @ (sparse - low_rank)) - cp.log_det(sparse - low_rank)
    loss += cp.sum(cp.multiply(weights, cp.abs(sparse))) + 0.5 * cp.trace(low_rank)
    optimum = cp.Problem(cp.Minimize(loss)).solve(cp.SCS, eps=1e-9)
    fit = fit_sparse_low_rank(covariance, 0.2, 0.5, penalize_diagonal=diagonal, tol=1e-9)
    assert fit.rank > 0 and fit.objective == pytest.approx(optimum, abs=1e-6)
    np.testing.assert_allclose(fit.low_rank, low_rank.value, atol=1e-3)


def test_rank_zero_is_the_graphical_lasso():
    covariance = planted(-1)[1]
    expected = graphical_lasso(covariance, 0.03, tol=1e-9, enet_tol=1e-11)[1]
    fit = fit_sparse_low_rank(covariance, 0.03, rank=0, tol=1e-10)
    np.testing.assert_allclose(fit.precision, expected, atol=1e-5)
    assert np.array_equal(fit.precision != 0, expected != 0) and 60 < fit.sparse.nnz < 800


def test_no_edges_is_factor_analysis():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(500, 4)) @ rng.normal(size=(4, 20)) + rng.normal(size=(500, 20))
    expected = FactorAnalysis(4, tol=1e-9, max_iter=20_000, svd_method="lapack").fit(samples)
    fit = fit_sparse_low_rank(np.cov(samples, rowvar=False, bias=True), np.inf, rank=4)
    np.testing.assert_allclose(fit.precision, expected.get_precision(), atol=1e-3)


@pytest.mark.parametrize("size", [30, 300])
def test_rank_limited_fit_is_stationary(size):
    covariance = correlation(size, 400)
    fit = fit_sparse_low_rank(covariance, 0.05, rank=4)
    assert fit.converged and fit.rank == 4 and fit.gap is None and fit.sparse.nnz > size
    gradient, sparse = covariance - np.linalg.inv(fit.precision), fit.sparse.toarray()
    expected = -0.05 * np.sign(sparse) * (1 - np.eye(size))
    np.testing.assert_allclose(gradient[sparse != 0], expected[sparse != 0], atol=1e-4)
    assert np.abs(gradient).max() < 0.05 + 1e-4 and np.abs(gradient @ fit.factor).max() < 1e-3


def test_alpha_frees_and_forbids_edges():
    covariance, alpha = correlation(20, 200), np.full((20, 20), 0.1)
    plain = fit_sparse_low_rank(covariance, 0.1, 1.0)
    edges = np.abs(np.triu(plain.sparse.toarray(), 1))
    present = np.unravel_index(edges.argmax(), edges.shape)
    absent = tuple(np.argwhere(np.triu(edges == 0, 1))[0])
    alpha[present] = alpha[present[::-1]] = np.inf
    alpha[absent] = alpha[absent[::-1]] = 0
    fit = assert_certified(covariance, alpha, 1.0, warm_start=plain)
    assert fit.sparse[present] == 0 and fit.sparse[absent] != 0


def test_warm_starts_save_steps_and_change_no_answer():
    covariance, alphas = correlation(60, 200), [0.2, 0.18, 0.16]
    path = fit_path(covariance, alphas, beta=2)
    cold = fit_sparse_low_rank(covariance, 0.16, 2)
    assert path[-1].n_iter < cold.n_iter
    assert path[-1].objective == pytest.approx(cold.objective, abs=6e-5)


@pytest.mark.parametrize("max_iter", [0, 1, 3])
def test_an_early_stop_is_valid_and_says_so(max_iter):
    covariance = correlation(60, 40)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit = fit_sparse_low_rank(covariance, 0.05, 2, max_iter=max_iter)
    distance = penalized(fit, covariance, 0.05, 2) - assert_certified(covariance, 0.05, 2).objective
    assert not fit.converged and distance > 0 and (fit.gap is None or distance <= fit.gap)


def test_thirty_samples_of_five_hundred_variables():
    assert_certified(correlation(500, 30), 0.2, 4)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_covariance(scale):
    covariance = correlation(30, 100)
    fit = assert_certified(scale * covariance, 0.1 * scale, scale)
    expected = fit_sparse_low_rank(covariance, 0.1, 1).precision
    np.testing.assert_allclose(fit.precision * scale, expected, atol=1e-4)


def test_columns_of_very_different_scales():
    scale = np.geomspace(1e-3, 1e3, 30)
    covariance = correlation(30, 100) * np.outer(scale, scale)
    fit = fit_sparse_low_rank(covariance, 0.1 * np.outer(scale, scale), rank=2)
    expected = fit_sparse_low_rank(correlation(30, 100), 0.1, rank=2).precision
    np.testing.assert_allclose(fit.precision * np.outer(scale, scale), expected, atol=1e-4)


def test_duplicate_and_collinear_columns():
    samples = modules(20, 100)
    samples = np.c_[samples, samples[:, 0], samples[:, 5] - samples[:, 12]]
    covariance = np.corrcoef(samples, rowvar=False)
    assert assert_certified(covariance, 0.05, 1).sparse[0, 20] < 0
    with pytest.raises(ValueError, match="unbounded"):
        fit_sparse_low_rank(covariance, 0, 1)


def test_a_constant_column_is_named():
    table = pd.DataFrame(modules(3, 20), columns=["a", "b", "c"]).assign(b=1.0)
    with pytest.raises(ValueError, match=r"\['b'\] are constant"):
        fit_sparse_low_rank(table.cov(), 0.1, 1)


def test_two_variables_have_a_closed_form():
    fit = assert_certified(np.array([[1, 0.6], [0.6, 1]]), 0.1, 5, tol=1e-12)
    np.testing.assert_allclose(np.linalg.inv(fit.precision), [[1, 0.5], [0.5, 1]], atol=1e-6)


def test_tiny_alpha_on_a_singular_covariance():
    covariance = correlation(30, 10)
    assert_certified(covariance, 1e-3, 1)
    with pytest.warns(ConvergenceWarning):
        fit = fit_sparse_low_rank(covariance, 1e-12, 1, max_iter=20)
    assert not fit.converged and np.isfinite(nll(fit.precision, covariance))


def test_indefinite_rank_correlation():
    kendall = pd.DataFrame(modules(20, 15)).corr("kendall").to_numpy()
    covariance = np.sin(np.pi / 2 * kendall)
    with pytest.raises(ValueError, match="nearest_covariance"):
        fit_sparse_low_rank(covariance, 0.1, 1)
    assert np.abs(nearest_covariance(covariance) - covariance).max() < 0.1
    assert_certified(nearest_covariance(covariance), 0.1, 1)


def test_a_rank_above_the_data_is_a_reported_heywood_case():
    covariance = correlation(30, 8)
    with pytest.warns(ConvergenceWarning, match="Heywood"):
        fit = fit_sparse_low_rank(covariance, 0.3, rank=12)
    assert fit.heywood and fit.rank <= 7 and fit.sparse.diagonal().max() <= 200 + 1e-9
    assert np.isfinite(nll(fit.precision, covariance))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"beta": None}, "exactly one"),
        ({"rank": 1}, "exactly one"),
        ({"beta": 0}, "beta"),
        ({"beta": None, "rank": 3}, "from 0 to 2"),
        ({"alpha": -1}, "non-negative"),
        ({"alpha": np.ones((2, 2))}, "3×3"),
        ({"alpha": np.tri(3)}, "symmetric"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        fit_sparse_low_rank(**{"covariance": np.eye(3), "alpha": 0.1, "beta": 1} | change)
