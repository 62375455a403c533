"""A change of units that leaves the problem the same leaves the answer the same."""

import numpy as np
import pytest

from lvggm import SampleCovariance, fit_low_rank, fit_path, fit_sparse_low_rank, nearest_covariance
from lvggm.baselines.admm import admm
from lvggm.baselines.problem import ConvexProblem
from lvggm.baselines.quic_dirty import quic_dirty
from lvggm.baselines.sdp import sdp
from lvggm.simulate import draw_samples, network_model
from reference import nll

SIZE = 8
METHODS = ["spectral", "ep", "ap", "ap-lanczos", "span", "factored", "svp"]
FAULTS = [None, None, "one-sided S", "one-sided C", "indefinite", "no variance", "singular", "huge"]


def case(seed):
    """Return C and S, in turn sound and faulty, and a generator."""
    rng, fault = np.random.default_rng(seed), FAULTS[seed % len(FAULTS)]
    truth = network_model("chain", SIZE, 2, rng)
    covariance = np.cov(draw_samples(truth.precision, 5 if fault == "singular" else 200, rng).T)
    sparse = truth.sparse.copy()
    sparse[0, 5] += 0.2 * (fault == "one-sided S")
    covariance[0, 5] += 0.2 * (fault == "one-sided C")
    covariance[[0, 1], [1, 0]] += 20 * (fault == "indefinite")
    covariance[0, 0] *= fault != "no variance"
    return covariance, sparse * (1e17 if fault == "huge" else 1), rng


def assert_same(solve, scales, tolerance=2e-3):
    """`solve` takes the products of the units, and returns a precision in those units."""
    found = []
    for scale in [np.ones(SIZE), *scales]:
        try:
            found.append(solve(units := np.outer(scale, scale)) * units)
        except ValueError as error:
            assert not isinstance(error, np.linalg.LinAlgError)
            found.append(str(error)[:30])
    for other in found[1:]:
        if isinstance(found[0], str) or isinstance(other, str):
            assert str(other) == str(found[0])
        else:
            assert np.abs(other - found[0]).max() < tolerance * np.abs(found[0]).max()


def each_its_own(rng):
    return [10 ** rng.uniform(-reach, reach, SIZE) for reach in (3, 20)]


ALL_ALIKE = [np.full(SIZE, unit) for unit in (1e-20, 1e-3, 1e20)]


@pytest.mark.filterwarnings("ignore::lvggm.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("method", METHODS)
def test_a_known_sparse_part(method, sign, seed):
    covariance, sparse, rng = case(seed)

    def solve(units):
        given = covariance * units, sparse / units
        fit = fit_low_rank(*given, 2, sign, method, tol=1e-9, random_state=0)
        if not fit.converged:
            assert FAULTS[seed] is not None
            raise ValueError("It says that it stopped short.")
        return fit.precision

    assert_same(solve, each_its_own(rng))


@pytest.mark.parametrize("length", [6, 100])
def test_samples(length):
    _, sparse, rng = case(0)
    samples = rng.normal(size=(length, SIZE)) + 2 * rng.normal(size=(length, 1)) + 5

    def solve(units):
        given = SampleCovariance(samples * np.sqrt(units.diagonal())), sparse / units
        return fit_low_rank(*given, "auto", shrink=True).precision

    assert_same(solve, each_its_own(rng), 1e-8)


@pytest.mark.filterwarnings("ignore:.*Heywood:lvggm.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("limit", [{"rank": 0}, {"rank": 1}, {"beta": 0.4}])
def test_an_unknown_sparse_part(limit, seed):
    covariance, _, rng = case(seed)

    def solve(units):
        own = limit | ({"beta": 0.4 * units[0, 0]} if "beta" in limit else {})
        return fit_path(covariance * units, [0.3 * units, 0.2 * units], **own)[-1].precision

    # A number β stands for one unit, so only a common change of units keeps that problem.
    assert_same(solve, ALL_ALIKE if "beta" in limit else each_its_own(rng))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("is_known", [False, True])
@pytest.mark.parametrize("solver", [admm, quic_dirty, sdp])
def test_the_baselines(solver, is_known, seed):
    covariance, sparse, _ = case(seed)

    def solve(units):
        own = {"sparse": sparse / units} if is_known else {"alpha": 0.2 * units}
        return solver(ConvexProblem(covariance * units, 0.4 * units[0, 0], **own)).precision

    assert_same(solve, ALL_ALIKE, 1e-2)


@pytest.mark.parametrize("seed", range(8))
def test_the_repair(seed):
    covariance, _, rng = case(seed)
    assert_same(lambda units: nearest_covariance(covariance * units) / units**2, each_its_own(rng))


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0.9], [0, 1]], "not symmetric"),
        ([[1, np.nan], [0.5, 1]], "NaN"),
        (np.ones((2, 3)), "square"),
    ],
)
def test_the_repair_reads_the_whole_matrix(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        nearest_covariance(matrix)


def test_a_scale_that_rounding_cannot_hold_is_no_singularity():
    covariance, sparse, _ = case(0)
    with pytest.raises(ValueError, match="do not match in scale"):
        fit_low_rank(1e17 * covariance, sparse, 2)
    with pytest.raises(ValueError, match="do not match in scale"):
        fit_low_rank(np.diag([1, 1, 1e-15]), np.ones(3), 1, sign=1)
    fit = fit_low_rank(1e-13 * np.eye(3), np.ones(3), 3, sign=1)
    np.testing.assert_allclose(fit.precision / 1e13, np.eye(3), atol=1e-9)


@pytest.mark.parametrize("reach", [3, 4, 20])
def test_one_penalty_on_unlike_units_is_solved_or_refused(reach):
    solved = 0
    for seed in range(0, 80, 8):
        covariance, _, rng = case(seed)
        scale = rng.permutation(np.logspace(-reach, reach, SIZE)) / covariance.diagonal() ** 0.5
        covariance *= np.outer(scale, scale)
        try:
            fit = fit_sparse_low_rank(covariance, 0.1, beta=0.3)
        except ValueError as error:
            assert "pass the correlation matrix" in str(error)
            continue
        penalty = 0.2 * np.abs(np.triu(fit.sparse.toarray(), 1)).sum() + 0.3 * np.sum(fit.factor**2)
        units = np.outer(*[covariance.diagonal() ** 0.5] * 2)  # Their determinant is 1.
        loss = nll(fit.precision * units, covariance / units)
        assert fit.objective == pytest.approx(loss + penalty, abs=1e-5)
        solved += fit.converged
    assert solved >= 3 or reach > 3
