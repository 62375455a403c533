"""The contract that every known-S method keeps."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp

from lvggm import ConvergenceWarning, SampleCovariance, fit_low_rank
from lvggm.solvers.low_rank.fit import iterates
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from reference import chain, known_optimum, nll, planted

ITERATIVE = ["ep", "ap", "ap-lanczos", "span", "factored"]
METHODS = ["spectral", *ITERATIVE]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", ["vector", "sparse", "dense"])
def test_reaches_the_optimum(method, sign, form):
    size = 70
    dense = {"vector": np.diag(np.arange(1.0, 71)), "sparse": chain(size), "dense": chain(size) + 1}
    _, covariance, sparse, _ = planted(sign, size, 2000, sparse=dense[form])
    given = {"vector": sparse.diagonal(), "sparse": sp.csr_array(sparse), "dense": sparse}[form]
    fit = fit_low_rank(covariance, given, 3, sign, method, random_state=0)
    gap = nll(fit.precision, covariance) - known_optimum(covariance, sparse, 3, sign)
    assert fit.converged and fit.rank == 3 and -1e-9 < gap <= 1e-6 * size
    assert fit.gap == pytest.approx(gap, abs=1e-9)
    assert fit.objective == pytest.approx(nll(fit.precision, covariance))
    assert fit.trace[-1].objective == pytest.approx(fit.objective)
    assert (np.diff([point.seconds for point in fit.trace]) > 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_any_small_shape_and_scale(method, seed):
    rng = np.random.default_rng(seed)
    size, sign, scale = int(rng.integers(1, 12)), (-1) ** seed, 10.0 ** rng.integers(-8, 9)
    rank = int(rng.integers(0, size + 1))
    samples = rng.standard_normal((20 * size, size))
    covariance, sparse = scale * samples.T @ samples / len(samples), chain(size) / (3 * scale)
    fit = fit_low_rank(covariance, sparse, rank, sign, method, random_state=seed)
    optimum = known_optimum(covariance, sparse, rank, sign)
    assert fit.rank <= rank
    assert nll(fit.precision, covariance) == pytest.approx(optimum, abs=1.01e-6 * size)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("mean", [5, 1e8])
def test_samples_stand_for_their_covariance(method, mean):
    samples, covariance, sparse, _ = planted(-1, size=100, n_samples=80)
    fit = fit_low_rank(SampleCovariance(samples + mean), sparse, 3, method=method, random_state=0)
    assert fit.objective == pytest.approx(nll(fit.precision, covariance))
    assert fit.objective == pytest.approx(known_optimum(covariance, sparse, 3, -1), abs=1e-4)


@pytest.mark.parametrize("method", [*METHODS, "svp"])
@pytest.mark.parametrize("lazy", [False, True])
def test_unbounded_problem_is_refused_or_labelled(method, lazy):
    samples, covariance, sparse, _ = planted(1, n_samples=20)
    covariance = SampleCovariance(samples) if lazy else covariance
    with pytest.raises(ValueError, match="unbounded"):
        fit_low_rank(covariance, sparse, 3, 1, method)
    if method != "spectral":
        with pytest.warns(ConvergenceWarning, match="no lower bound"):
            fit = fit_low_rank(covariance, sparse, 3, 1, method, max_iter=10, random_state=0)
        assert (fit.status, fit.converged, fit.gap) == ("unbounded", False, None)
        assert fit.objective < fit.trace[0].objective


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_svp_is_stationary_and_reports_its_rank(sign, seed):
    _, covariance, sparse, _ = planted(sign, seed=seed)
    fit = fit_low_rank(covariance, sparse, 3, sign, "svp", tol=1e-10)
    values = np.linalg.eigvalsh(fit.low_rank)
    assert fit.converged and fit.gap is None and fit.rank == np.sum(np.abs(values) > 1e-9) == 6
    assert fit.n_negative == np.sum(values < -1e-9) > 0
    assert np.abs((covariance - np.linalg.inv(fit.precision)) @ fit.factor).max() < 1e-4
    assert fit.objective == pytest.approx(nll(fit.precision, covariance))
    assert fit.objective < known_optimum(covariance, sparse, 3, sign)


def test_svp_is_unbounded_under_either_sign():
    _, covariance, sparse, _ = planted(-1, n_samples=20)
    with pytest.raises(ValueError, match="unbounded"):
        fit_low_rank(covariance, sparse, 3, -1, "svp")


@pytest.mark.parametrize("method", [*ITERATIVE, "svp"])
def test_limits_and_the_papers_rule(method):
    _, covariance, sparse, low_rank = planted(1)
    for status, limit in {"max_iter": {"max_iter": 1}, "time_limit": {"time_limit": 1e-9}}.items():
        with pytest.warns(ConvergenceWarning, match=status):
            assert fit_low_rank(covariance, sparse, 3, 1, method, **limit).status == status
    target = nll(sparse + low_rank, covariance)
    fit = fit_low_rank(covariance, sparse, 3, 1, method, stop_below=target, random_state=0)
    assert fit.status == "target_reached" and not fit.converged
    assert fit.objective < target <= fit.trace[-2].objective


def test_ep_takes_the_papers_steps():
    _, covariance, sparse, _ = planted(1, sparse=3 * np.eye(30))
    expected = np.zeros((30, 30))
    for _ in range(3):
        values, vectors = np.linalg.eigh(
            expected - 9 * (covariance - np.linalg.inv(sparse + expected))
        )
        expected = vectors[:, -3:] * values[-3:] @ vectors[:, -3:].T
    with pytest.warns(ConvergenceWarning):
        fit = fit_low_rank(covariance, sparse, 3, 1, "ep", max_iter=3, step=1.0)
    np.testing.assert_allclose(fit.low_rank, expected, atol=1e-10)


@pytest.mark.parametrize("method", ["ap", "ap-lanczos"])
def test_printed_ap_stalls_and_says_so(method):
    _, covariance, sparse, _ = planted(1, size=60, n_samples=1200)
    with pytest.warns(ConvergenceWarning):
        fit = fit_low_rank(covariance, sparse, 3, 1, method, mended=False, random_state=0)
    assert fit.status == "stalled" and fit.gap > 1e-3 and fit.n_negative == 0
    assert fit.objective == pytest.approx(nll(fit.precision, covariance))


def test_seed_fixes_the_result():
    _, covariance, sparse, _ = planted(-1)
    first, again, other = (
        fit_low_rank(covariance, sparse, 3, method="ap", random_state=seed).factor
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariance": np.ones((3, 2))}, "square"),
        ({"covariance": np.diag([1, np.nan, 1])}, r"NaN or infinity, first at \(1, 1\)"),
        ({"covariance": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"covariance": 2 - np.eye(3)}, "indefinite"),
        ({"covariance": 1e-12 * (2 - np.eye(3))}, "indefinite"),
        ({"covariance": np.eye(3) * 1j}, "real numbers"),
        ({"sparse": np.ones(4)}, "has shape"),
        ({"sparse": [1, np.inf, 1]}, "NaN or infinity"),
        ({"sparse": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"sparse": [1, 0, 1]}, "not positive definite"),
        ({"sparse": 2 - np.eye(3)}, "not positive definite"),
        ({"rank": 4}, "rank.*from 0 to 3"),
        ({"rank": -1}, "rank"),
        ({"rank": 1.5}, "rank"),
        ({"rank": "auto"}, "n_samples"),
        ({"sign": 0}, "sign"),
        ({"method": "newton"}, "method must be"),
        ({"method": "ep", "shrink": True}, "shrink"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        fit_low_rank(**{"covariance": np.eye(3), "sparse": np.ones(3), "rank": 1} | change)


def test_single_precision_in_the_head_does_not_limit_the_accuracy():
    _, _, sparse, low_rank = planted(1)
    covariance = np.linalg.inv(sparse + low_rank / 10)
    points = iterates(
        WhitenedProblem(covariance, sp.csr_array(sparse), 1),
        3,
        np.random.default_rng(0),
        "ap",
        1.0,
        False,
    )
    last = next(islice(points, 80, None))
    np.testing.assert_allclose(np.sort(last.weights), [0.1, 0.2, 0.3], rtol=1e-10)


def test_the_span_form_is_indifferent_to_strong_hidden_variables():
    rng = np.random.default_rng(0)
    samples = (
        rng.standard_normal((60, 10)) * np.geomspace(1, 300, 10) @ rng.standard_normal((10, 300))
    )
    covariance, sparse = np.cov(samples + rng.standard_normal((60, 300)), rowvar=False), chain(300)
    fit = fit_low_rank(covariance, sparse, 20, method="span", max_iter=50, random_state=0)
    assert fit.objective == pytest.approx(known_optimum(covariance, sparse, 20, -1), abs=3e-4)
