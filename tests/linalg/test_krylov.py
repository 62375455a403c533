import numpy as np
import pytest

from lvggm.linalg.dense import orthonormalize
from lvggm.linalg.krylov import block_krylov, few_extreme_eigenpairs, lanczos


@pytest.mark.parametrize(("by_magnitude", "expected"), [(True, [-9, 5, 7]), (False, [3, 5, 7])])
@pytest.mark.parametrize("noise", [0, 1])
def test_dominant_eigenvalues(by_magnitude, expected, noise):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((80, 80)))[0]
    matrix = basis * np.r_[-9, 7, 5, 3, noise * rng.uniform(-1, 1, 76)] @ basis.T
    start = matrix @ rng.standard_normal((80, 3))
    for values, vectors in [
        block_krylov(matrix.dot, start, 3, 10, by_magnitude),
        lanczos(matrix.dot, 80, 3, by_magnitude, rng),
    ]:
        np.testing.assert_allclose(np.sort(values), expected, atol=1e-6)
        np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_orthonormalize_survives_dependent_and_tiny_columns(seed):
    rng = np.random.default_rng(seed)
    fixed = np.linalg.qr(rng.standard_normal((40, 5)))[0]
    fresh = rng.standard_normal((40, 3))
    block = np.hstack([fixed[:, :3] + 1e-6 * fresh, fixed, np.zeros((40, 1))])
    basis = np.hstack([fixed, orthonormalize(block, against=fixed)])
    np.testing.assert_allclose(basis.T @ basis, np.eye(8), atol=1e-11)
    np.testing.assert_allclose(basis @ (basis.T @ fresh), fresh, atol=1e-7)


@pytest.mark.parametrize("largest", [False, True])
def test_few_eigenpairs_are_exact_or_declined(largest):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((400, 400)))[0]
    values = np.r_[0.1, 0.1, 0.3, rng.uniform(0.9, 1.1, 394), 3, 5, 5]
    matrix = (basis * values) @ basis.T
    found = few_extreme_eigenpairs(matrix, 3, largest)
    np.testing.assert_allclose(found.values, values[:-4:-1] if largest else values[:3])
    assert few_extreme_eigenpairs(matrix, 4, largest) is None


def test_a_deep_space_stays_orthogonal_near_the_identity():
    rng = np.random.default_rng(0)
    values = np.r_[1.2, 1.15, rng.uniform(0.95, 1.05, 298)]
    found = block_krylov(lambda x: values[:, None] * x, rng.normal(size=(300, 3)), 2, 20, False)
    np.testing.assert_allclose(found.values, values[:2], rtol=1e-10)
