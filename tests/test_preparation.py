import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.stats import gmean, norm

from lvggm import LatentGraphicalLasso, transform_table
from lvggm.cli.inputs.screening import screened
from lvggm.io.remarks import Remarks
from lvggm.io.table import of_matrix
from lvggm.preparation.matrices import prepare_covariance

TABLE = pd.DataFrame({"a": [1.0, 4, 2, 8], "b": [30.0, 10, 90, 20], "c": [5.0, 7, 6, 3]})


def prepared(table, *transforms, top=None):
    return transform_table(table, transforms, top=top)


def test_transforms():
    np.testing.assert_allclose(prepared(TABLE, "log"), np.log(TABLE))
    np.testing.assert_allclose(prepared(TABLE, "log-returns").a, np.log([4, 0.5, 4]))
    np.testing.assert_allclose(prepared(TABLE, "rank").a, norm.ppf([0.2, 0.6, 0.4, 0.8]))


@pytest.mark.parametrize(("unit", "offset"), [(1, 1), (0.3, 0.15)])
def test_clr_with_zeros(unit, offset):
    table = (TABLE - 1) * unit
    shifted = table.to_numpy() + offset
    expected = np.log(shifted / gmean(shifted, axis=1, keepdims=True))
    np.testing.assert_allclose(prepared(table, "clr"), expected)


def test_a_logarithm_of_a_negative_value_is_placed():
    with pytest.raises(ValueError, match="'a' is -1 in sample 0"):
        prepared(TABLE - 2, "log")


def test_top_comes_before_ranks():
    assert list(prepared(TABLE[["c", "a", "b"]], "rank", top=2)) == ["a", "b"]


def test_advice_on_prices():
    walk = np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=0)
    with pytest.warns(UserWarning, match="log-returns"):
        LatentGraphicalLasso().fit(walk)


def test_a_rounded_covariance_is_repaired_and_a_wrong_one_refused():
    samples = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 9)))
    repaired = prepare_covariance(samples.corr().round(2), None, found := [])
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12 and found[0].code == "indefinite"
    with pytest.raises(ValueError, match="far from positive"):
        prepare_covariance(pd.DataFrame(2 - np.eye(3)), None, [])


@pytest.mark.parametrize("transforms", [[], ["log"], ["clr", "rank"]])
def test_sparse_counts_are_screened_as_dense_ones_are_chosen(transforms):
    rng = np.random.default_rng(0)
    table = of_matrix(sp.csr_array(rng.poisson(rng.gamma(0.5, 4, (30, 1)) * rng.random(50))))
    kept = screened(table, transforms, 8, Remarks())
    assert list(kept.variables.index) == list(prepared(table.frame(), *transforms, top=8))


def test_a_correlation_matrix_is_no_table_of_samples():
    with pytest.raises(ValueError, match="--covariance --n-samples"):
        prepared(TABLE.corr().where(np.tri(3) > 0))
