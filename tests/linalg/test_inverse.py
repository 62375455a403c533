import numpy as np
import pytest
import scipy.sparse as sp

from lvggm.linalg.dense import thin_root
from lvggm.linalg.inverse import compact_inverse, sparse_inverse


@pytest.mark.parametrize("degree", [0, 0.5, 3, 20])
def test_sparse_inverse(degree):
    edges = sp.random_array((600, 600), density=degree / 1200, rng=0)
    matrix = sp.csr_array(edges + edges.T + sp.diags_array((edges + edges.T).sum(axis=0) + 0.1))
    inverse, log_determinant = sparse_inverse(matrix)
    compact = compact_inverse(matrix, inverse)
    assert sp.issparse(compact) == (degree < 1)
    for form in (inverse, compact):
        np.testing.assert_allclose(form @ matrix.toarray(), np.eye(600), atol=1e-10)
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix.toarray())[1])
    with pytest.raises(np.linalg.LinAlgError):
        sparse_inverse(sp.csr_array(matrix - 30 * sp.eye_array(600)))


def test_thin_root_only_where_it_is_exact():
    correlation = np.corrcoef(np.random.default_rng(0).standard_normal((200, 20)))
    root = thin_root(correlation)
    assert root.shape[1] < 25
    np.testing.assert_allclose(root @ root.T, correlation, atol=1e-12)
    correlation[198, 199] = correlation[199, 198] = correlation[198, 199] + 1e-7
    assert thin_root(correlation) is None and thin_root(np.eye(200)) is None
