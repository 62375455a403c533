"""Rows that share their noise, and tables that were processed before they came."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

import recorded
from lvggm import LatentGraphicalLasso, self_check
from lvggm.preparation import causes
from lvggm.simulate import draw_samples, network_model


def fitted(table, words, **design):
    with pytest.warns(UserWarning) as caught:
        model = LatentGraphicalLasso().fit(table, **design)
    assert any(words in str(one.message) for one in caught)
    return model


def false_share(truth, model):
    return np.mean(recorded.true_weights(truth, model.edges_) == 0)


def test_stacked_copies_are_worth_one_table():
    truth, values, rng = recorded.planted(60, 2, 200, 0)
    table = rng.permutation(np.tile(values, (5, 1)) + rng.normal(0, 0.1, (1000, 60)))
    model = fitted(table, "share their noise")
    assert model.rank_ == 2 and 150 < model.n_effective_ < 300
    assert len(model.edges_) > 25 and false_share(truth, model) < 0.1
    with pytest.warns(UserWarning, match="Decoys cannot show"):
        self_check(model, table)


def test_overlapping_rows_in_shuffled_order():
    rng = np.random.default_rng(0)
    sparse = network_model("random", 60, 0, rng).sparse
    noise = uniform_filter1d(draw_samples(sparse, 1500, rng), 7, axis=0) * np.sqrt(7)
    hidden = rng.standard_normal((1500, 2)) @ rng.normal(0, 0.6, (2, 60))
    model = fitted(rng.permutation(noise + hidden), "share their noise")
    assert model.rank_ == 2 and len(model.edges_) > 30 and false_share(sparse, model) < 0.1


@pytest.mark.parametrize("size", [15, 60])
def test_independent_rows_count_in_full(size):
    assert LatentGraphicalLasso().fit(recorded.planted(size, 2, 500, 0)[1]).n_effective_ == 500


def test_a_dominant_factor_hides_no_weak_ones():
    rng = np.random.default_rng(0)
    truth = network_model("random", 60, 3, rng)
    table = draw_samples(truth.precision, 500, rng)
    table += 4 * rng.standard_normal((500, 1)) * rng.uniform(0.7, 1.3, 60)
    model = LatentGraphicalLasso().fit(table)
    assert model.rank_ == 4 and false_share(truth.sparse, model) < 0.1


def test_directions_that_were_projected_out():
    truth, values, rng = recorded.planted(60, 2, 800, 0)
    basis = np.linalg.qr(rng.standard_normal((60, 2)))[0]
    model = fitted(values - values @ basis @ basis.T, "2 directions were removed")
    assert model.rank_ == 2 and len(model.edges_) > 50 and false_share(truth, model) < 0.1


def test_prices_carried_over_weekends():
    truth, returns = recorded.planted(30, 1, 1400, 0)[:2]
    prices = returns.cumsum(axis=0)
    for day in np.flatnonzero(np.arange(1400) % 7 > 4):
        prices[day, :20] = prices[day - 1, :20]
    model = fitted(np.diff(prices, axis=0), "599 rows, were left out")
    assert model.rank_ == 1 and len(model.edges_) > 20 and false_share(truth, model) < 0.1


def test_scattered_zeros_are_no_closed_days():
    rng = np.random.default_rng(0)
    table = rng.standard_normal((400, 30)) * (rng.random((400, 30)) > 0.2)
    assert not len(causes.carried(table)[1])


def test_a_band_filter_makes_no_lagged_effects():
    values = recorded.planted(30, 1, 800, 0)[1]
    table = sosfiltfilt(butter(5, [0.04, 0.32], "band", output="sos"), values, axis=0)[100:-100]
    lagged = fitted(table, "band-pass filter", times=np.arange(600)).lagged_edges_
    assert (lagged.source != lagged.target).sum() <= 3


def test_pairs_never_observed_together_get_no_estimate():
    table = pd.DataFrame(recorded.planted(12, 1, 400, 0)[1]).add_prefix("v")
    table.iloc[:200, 0] = table.iloc[200:, 1] = np.nan
    tests = fitted(table, "[['v0', 'v1']]").edge_tests_
    assert len(tests) == 65 and tests.query("source == 'v0' and target == 'v1'").empty


def test_what_moves_all_counts_alike_is_a_hidden_variable():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 1, (500, 1)) + rng.normal(0, 0.5, (500, 20))
    for level in (0, 3):
        assert LatentGraphicalLasso().fit(np.log1p(rng.poisson(np.exp(logs + level)))).rank_ == 1
