import numpy as np
import pandas as pd
import pytest

from evaluation import nulls
from lvggm import LatentGraphicalLasso
from lvggm.network import serial
from lvggm.network.design import Design
from lvggm.preparation import causes

RNG = np.random.default_rng(0)
ITEMS = np.repeat(RNG.standard_normal((800, 4)), 8, axis=1) + RNG.standard_normal((800, 32))
ITEMS = np.clip(np.round(ITEMS + 3), 1, 5)
SCALES = ITEMS.reshape(800, 4, 8).sum(axis=2)
NOISE = RNG.standard_normal((200, 20))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (np.c_[ITEMS, SCALES], [32, 33, 34, 35]),
        (np.c_[SCALES.sum(axis=1), SCALES, ITEMS], [0, 1, 2, 3, 4]),
        (np.c_[ITEMS, np.round(SCALES[:, 0] / 8, 1)], [32]),
        (np.c_[ITEMS, SCALES[:, 0] - 2 * ITEMS[:, :2].sum(axis=1)], [32]),
        (np.c_[NOISE.T, NOISE.mean(axis=0)], [200]),
        (np.c_[ITEMS, ITEMS[:, 0]], []),
        (NOISE - NOISE.mean(axis=1, keepdims=True), []),
        (nulls.draw("band-passed", RNG), []),
    ],
)
def test_sums_are_found(table, expected):
    assert causes.sums(table) == expected


def test_a_sum_is_named_and_changes_nothing_else():
    table = pd.DataFrame(ITEMS).add_prefix("q")
    with pytest.warns(UserWarning, match=r"sum or mean of others: \['total'\]"):
        model = LatentGraphicalLasso().fit(table.assign(total=SCALES[:, 0]))
    expected = LatentGraphicalLasso().fit(table)
    assert model.rank_ == 4 and not model.loadings_[-1].any()
    np.testing.assert_allclose(model.loadings_[:-1], expected.loadings_)


def test_duplicate_rows_count_once_but_chance_agreement_is_left():
    with pytest.warns(UserWarning, match="400 rows are duplicates"):
        model = LatentGraphicalLasso().fit(np.repeat(NOISE, 3, axis=0))
    assert model.n_samples_ == 200 and model.edges_.empty
    assert not len(causes.repeated_rows(ITEMS[:, :6]))


def test_a_covariance_is_no_table_of_samples():
    with pytest.raises(ValueError, match="fit_covariance"):
        LatentGraphicalLasso().fit(np.corrcoef(NOISE.T).round(2))


@pytest.mark.parametrize(("kind", "words"), [("memory", "serial dep"), ("ten samples", "too few")])
def test_what_limits_the_answer_is_said(kind, words):
    with pytest.warns(UserWarning, match=words):
        LatentGraphicalLasso().fit(nulls.draw(kind, np.random.default_rng(0)))


def test_sorted_batches_are_factors_and_no_memory():
    rng = np.random.default_rng(0)
    values = np.repeat(rng.standard_normal((300, 4)), 20, axis=1) + rng.standard_normal((300, 80))
    design = Design(np.arange(80) == 0, np.ones(80), np.empty((0, 80)))
    assert not serial.has_autocorrelation(design.residuals(values, None), design)
    assert LatentGraphicalLasso().fit(values.T).rank_ == 3
