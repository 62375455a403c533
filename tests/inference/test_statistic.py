"""The fit among few variables and each pair's statistic, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

from fitting import fitted
from lvggm import LatentGraphicalLasso
from lvggm.network.model import likelihood
from lvggm.network.model.model import partial_correlations
from lvggm.network.selection import ridge
from lvggm.network.selection.scanning import Scanner
from lvggm.network.selection.statistic import by_likelihood
from lvggm.simulate import draw_samples, network_model


def chain(size, rank, n_samples, seed=0):
    rng = np.random.default_rng(seed)
    truth = network_model("chain", size, rank, rng)
    edges = np.flatnonzero(np.triu(truth.sparse, 1))
    return draw_samples(truth.precision, n_samples, rng), edges


def loss(model, covariance):
    precision = model.sparse.toarray() - model.factor @ model.factor.T
    return np.vdot(precision, covariance) - np.linalg.slogdet(precision)[1]


def test_fisher_scoring_finds_what_bfgs_finds_over_all_parameters():
    samples, edges = chain(12, 1, 500)
    covariance, model = np.corrcoef(samples.T), fitted(samples, edges, 1).model

    def objective(point):
        sparse = np.diag(point[:12] / 2)
        sparse.flat[edges] = point[24:]
        if np.linalg.eigvalsh(sparse + sparse.T)[0] <= 0:
            return 1e3
        implied = np.linalg.inv(sparse + sparse.T) + np.outer(point[12:24], point[12:24])
        return np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, covariance))

    start = np.r_[np.full(12, 2.0), np.linalg.eigh(covariance)[1][:, -1], np.zeros(11)]
    best = optimize.minimize(objective, start, method="L-BFGS-B", tol=1e-13)
    assert model.status == "converged"
    assert loss(model, covariance) == pytest.approx(best.fun, abs=1e-6)


def test_the_score_and_walds_statistic_agree_with_the_likelihood_ratio():
    samples, edges = chain(15, 2, 5000)
    covariance, small = np.corrcoef(samples.T), fitted(samples, edges, 2)
    for pair in np.array([[2], [9], [20], [41]]):
        large = fitted(samples, np.union1d(edges, pair), 2)
        ratio = loss(small.model, covariance) - loss(large.model, covariance)
        for one in (small, large):
            profile = likelihood.profile_of(one.expectation.root, one.model)
            value, variance = by_likelihood(profile, pair)
            assert value**2 / variance == pytest.approx(ratio, rel=0.1, abs=2e-6)
            assert value == pytest.approx(partial_correlations(large.model.sparse, pair), abs=2e-3)


def test_the_residuals_statistic_is_the_desparsified_estimator():
    samples, edges = chain(40, 2, 400)
    residuals = fitted(samples, edges, 2)
    sparse, factor = residuals.model.sparse.toarray(), residuals.model.factor
    free = sparse - factor @ np.linalg.solve(factor.T @ np.linalg.solve(sparse, factor), factor.T)
    unit = free.diagonal() / np.sqrt(sparse.diagonal())
    expected = (free @ np.corrcoef(samples.T) @ free - free) / np.outer(unit, unit)
    absent = np.flatnonzero(np.triu(sparse == 0))
    found = residuals.by_correlation(absent).value
    # Ours divides by the residuals' own variances, which moves it by a tenth of an error at most.
    np.testing.assert_allclose(found, expected.flat[absent], atol=0.1 / np.sqrt(len(samples)))


def test_the_scan_finds_every_pair_beyond_its_level():
    residuals = fitted(np.random.default_rng(0).standard_normal((50, 1100)))
    values = np.triu(np.corrcoef(residuals.values), 1)
    p_values = 2 * stats.t.sf(np.abs(values) * np.sqrt(48 / (1 - values**2)), 48)
    found = Scanner().scan(residuals, 500)
    assert len(np.setxor1d(found, np.flatnonzero(p_values < 500 / (1100 * 1099 / 2)))) < 10


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_the_ridges_partial_correlations_are_those_of_the_inverse(shape):
    values = ridge.normal_scores(np.random.default_rng(0).standard_normal(shape))
    size, length = shape
    precision = np.linalg.inv(values @ values.T + min(0.1 + size / length, 1.5) * np.eye(size))
    expected = -precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    pairs = np.flatnonzero(~np.tri(size, dtype=bool))
    found = ridge.Ridge(values, length)
    np.testing.assert_allclose(found.correlations(pairs), expected.flat[pairs], atol=1e-6)
    np.testing.assert_allclose(found.marginal(pairs), np.corrcoef(values).flat[pairs], atol=1e-6)


def test_plain_correlations_order_the_later_pairs_and_choose_no_edge(monkeypatch):
    samples = chain(40, 3, 200)[0]
    model = LatentGraphicalLasso().fit(samples)
    monkeypatch.setattr(ridge.Ridge, "marginal", lambda _, pairs: np.ones(len(pairs)))
    blind = LatentGraphicalLasso().fit(samples)
    assert len(model.edges_) > 10
    assert model.edges_.equals(blind.edges_)
    sizes = np.abs(np.corrcoef(samples.T))
    later = [one.edge_tests_[len(model.edges_) :][:80] for one in (model, blind)]
    ours, without = (sizes[rows.source, rows.target].mean() for rows in later)
    assert ours > 1.1 * without
