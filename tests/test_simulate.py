import numpy as np
import pytest

from lvggm.simulate import draw_covariance, paper_model
from reference import chain


@pytest.mark.parametrize("n_samples", [2, 9])
def test_covariance_has_the_wishart_moments(n_samples):
    rng, truth = np.random.default_rng(0), np.linalg.inv(chain(3))
    draws = np.array([draw_covariance(chain(3), n_samples, rng) for _ in range(6000)])
    variance = (truth**2 + np.outer(truth.diagonal(), truth.diagonal())) / n_samples
    np.testing.assert_allclose(draws.mean(axis=0), truth, atol=0.02)
    np.testing.assert_allclose(draws.var(axis=0), variance, rtol=0.15)


def test_paper_model_has_the_asked_rank():
    truth = paper_model(60, 3, 0.05, np.random.default_rng(0))
    assert np.linalg.matrix_rank(truth.low_rank) == 3
    assert truth.relative_error(np.zeros((60, 60))) == 1
