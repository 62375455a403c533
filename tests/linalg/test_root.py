import numpy as np
import pytest
import scipy.sparse as sp

from lvggm.linalg.root import cholesky_root


@pytest.mark.parametrize("seed", range(5))
def test_sparse_root_of_a_random_graph(seed):
    edges = sp.random_array((150, 150), density=0.008, rng=seed)
    lowest = np.linalg.eigvalsh((edges + edges.T).toarray())[0]
    matrix = sp.csr_array(edges + edges.T + (0.01 - lowest) * sp.eye_array(150))
    root, log_determinant = cholesky_root(matrix)
    assert sp.issparse(root)
    np.testing.assert_allclose((root @ root.T).toarray(), matrix.toarray(), atol=1e-12)
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix.toarray())[1])
    with pytest.raises(np.linalg.LinAlgError):
        cholesky_root(matrix - 0.02 * sp.eye_array(150))
