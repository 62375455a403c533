"""The compiled start leads to the optimum that NumPy alone reaches."""

import numpy as np
import pytest

from lvggm import fit_sparse_low_rank
from lvggm.solvers.sparse_low_rank import fit

pytest.importorskip("numba")


def covariance(length):
    rng = np.random.default_rng(length)
    samples = rng.standard_normal((length, 110)) + rng.standard_normal((length, 1))
    return np.cov(samples * rng.uniform(0.8, 1.2, 110), rowvar=False)


def weights():
    upper = np.triu(np.random.default_rng(0).choice([0.2, 0.5, np.inf], (110, 110)), 1)
    upper[0, 1] = 0
    return upper + upper.T


@pytest.mark.parametrize("length", [40, 400])
@pytest.mark.parametrize(
    "alpha", [0.02, 0.4, 5, weights()], ids=["dense", "sparse", "empty", "own"]
)
def test_both_paths_agree(monkeypatch, length, alpha):
    compiled = fit_sparse_low_rank(covariance(length), alpha, rank=0, tol=1e-8)
    monkeypatch.setattr(fit, "COMPILED_FROM", np.inf)
    plain = fit_sparse_low_rank(covariance(length), alpha, rank=0, tol=1e-8)
    assert compiled.status == plain.status == "converged"
    assert compiled.objective == pytest.approx(plain.objective, abs=2e-6)
    np.testing.assert_allclose(compiled.sparse.toarray(), plain.sparse.toarray(), atol=5e-3)


def test_the_start_is_all_but_the_optimum():
    assert fit_sparse_low_rank(covariance(400), 0.4, rank=0).n_iter <= 1
