import numpy as np
import pytest
import scipy.sparse as sp

from lvggm.linalg import gram
from lvggm.linalg.definite import made_definite


@pytest.mark.parametrize(("count", "floor"), [(40, 0), (5000, 7)])
def test_the_scan_finds_the_largest_products(monkeypatch, count, floor):
    monkeypatch.setattr(gram, "_TILE", 32)
    monkeypatch.setattr(gram, "_STRIP", 32)
    matrix = np.random.default_rng(0).standard_normal((100, 9))
    np.testing.assert_allclose(gram.gram(matrix), matrix @ matrix.T)
    sizes = np.triu(np.abs(matrix @ matrix.T), 1).ravel()
    expected = [pair for pair in np.argsort(-sizes)[:count] if sizes[pair] > floor]
    rows, columns, _ = gram.largest_products(matrix, count, floor)
    assert set(rows * 100 + columns) == set(expected)


@pytest.mark.parametrize("seed", range(5))
def test_only_the_indefinite_part_is_mended(seed):
    rng = np.random.default_rng(seed)
    links = np.triu(rng.uniform(-0.7, 0.7, (30, 30)) * (rng.random((30, 30)) < 0.2), 1)
    matrix = sp.csr_array(sp.block_diag([np.eye(30) + links + links.T, [[1, 0.99], [0.99, 1]]]))
    mended, log_determinant = made_definite(matrix)
    assert np.linalg.eigvalsh(matrix.toarray())[0] < 0 < np.linalg.eigvalsh(mended.toarray())[0]
    assert log_determinant == pytest.approx(np.linalg.slogdet(mended.toarray())[1], abs=1e-3)
    change = (mended - matrix).toarray()
    assert not change[30:].any() and not np.triu(change, 1).any()
