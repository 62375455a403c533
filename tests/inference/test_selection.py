"""The edges, the rank and the modules, where the data is shaped as measured data is."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from lvggm import LatentGraphicalLasso
from lvggm.network.selection import effective_size, pairs
from lvggm.network.selection.stepwise import Fitter
from lvggm.network.selection.variance import robust_scale
from lvggm.preparation.dataset import from_samples
from lvggm.preparation.options import Options
from lvggm.preparation.prepare import prepare
from lvggm.simulate import draw_samples, network_model

pytestmark = pytest.mark.filterwarnings("ignore:The data cannot|These columns|The hidden var")


def fit(samples):
    return LatentGraphicalLasso().fit(samples)


def modules_under_factors(is_shared, seed=0, size=400, n_samples=200):
    rng = np.random.default_rng(seed)
    sparse = network_model("modules", size, 0, rng).sparse
    loadings = rng.normal(0, 0.5, (size, 4))
    if is_shared:
        loadings = np.repeat(loadings[::10], 10, axis=0) + rng.normal(0, 0.15, (size, 4))
    hidden = rng.standard_normal((n_samples, 4)) @ loadings.T
    return draw_samples(sparse, n_samples, rng) + hidden, sparse


def test_past_the_last_edge_the_order_is_better_than_that_of_the_p_values():
    samples, sparse = modules_under_factors(True)
    model = fit(samples)
    tests, edges = model.edge_tests_, model.edges_
    assert len(tests) == 400 * 399 // 2 and tests.q_value[: len(edges)].is_monotonic_increasing
    assert np.mean(sparse[edges.source, edges.target] == 0) < 0.07
    rest = tests[len(edges) :].assign(is_true=lambda x: sparse[x.source, x.target] != 0)
    assert rest.is_true[:200].sum() > rest.nsmallest(200, "p_value").is_true.sum()


@pytest.mark.parametrize("is_shared", [True, False])
def test_the_networks_modules_are_found_whatever_the_loadings(is_shared):
    labels = fit(modules_under_factors(is_shared, n_samples=500)[0]).modules_
    assert adjusted_rand_score(np.arange(400) // 10, labels) > 0.65


def test_a_group_that_a_factor_explains_is_a_module_and_noise_is_none():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((300, 320))
    assert not fit(samples).modules_.any()
    samples[:, :120] += np.repeat(rng.standard_normal((300, 3)), [50, 40, 30], axis=1)
    labels = fit(samples * rng.choice([-1, 1], 320)).modules_
    assert labels[:120].tolist() == np.repeat([1, 2, 3], [50, 40, 30]).tolist()
    assert np.count_nonzero(labels[120:]) <= 2  # A link with a q-value near 0.5 may be false.


def test_the_order_of_the_columns_changes_neither_edges_nor_modules():
    table = pd.DataFrame(modules_under_factors(True)[0]).add_prefix("v")
    order = np.random.default_rng(0).permutation(400)
    first, second = fit(table), fit(table.iloc[:, order])
    edges = [set(map(frozenset, one.edges_.iloc[:, :2].to_numpy())) for one in (first, second)]
    assert len(edges[0] ^ edges[1]) <= 0.01 * len(edges[0])
    assert adjusted_rand_score(first.modules_[order], second.modules_) > 0.95


@pytest.mark.parametrize("size", [30, 320])
@pytest.mark.parametrize("extra", ["near-duplicate", "copy", "hub"])
def test_a_bad_variable_costs_no_strong_factor(extra, size):
    rng = np.random.default_rng(0)
    hidden, own = rng.standard_normal((300, 2)), rng.standard_normal(300)
    samples = draw_samples(network_model("chain", size, 0, rng).sparse, 300, rng)
    samples += hidden @ rng.standard_normal((2, size))
    samples[:, :12] += own[:, None] * (extra == "hub")
    column = {"near-duplicate": samples[:, 0], "copy": hidden[:, 0], "hub": own}[extra]
    samples = np.c_[samples, column + 0.02 * own]
    scores = fit(samples).transform(samples)
    # A copy can take over a part of its factor's work, as the hub of some edges.
    lost = 1 / 3 if extra == "copy" else 0.2
    assert (np.linalg.lstsq(scores, hidden)[1] < lost * 300).all() and scores.shape[1] in (2, 3)


def test_the_rank_is_steady_where_the_spectrum_has_no_gap():
    rng = np.random.default_rng(0)
    loadings = rng.standard_normal((40, 60)) / np.arange(1, 41)[:, None]
    samples = rng.standard_normal((300, 40)) @ loadings + 0.4 * rng.standard_normal((300, 60))
    fits = [fit(samples[:, rng.permutation(60)[:54]]) for _ in range(4)]
    ranks = [one.rank_ for one in fits]
    assert min(ranks) >= 5 and np.ptp(ranks) <= 0.3 * np.median(ranks)
    assert max(len(one.edges_) for one in fits) <= 2


def test_the_correlated_scales_of_a_questionnaire_are_factors():
    rng = np.random.default_rng(0)
    traits = rng.standard_normal((2000, 5)) + 0.5 * rng.standard_normal((2000, 1))
    items = np.repeat(traits, 5, axis=1) * rng.uniform(0.6, 1, 25) + rng.standard_normal((2000, 25))
    model = fit(items)
    assert model.rank_ == 5 and len(model.edges_) <= 1
    assert adjusted_rand_score(np.arange(25) // 5, model.modules_) == 1


def test_relatives_make_no_edges():
    """Pairs of samples are alike, in no order that would show it."""
    rng = np.random.default_rng(0)
    samples = np.tile(rng.standard_normal((300, 320)), (2, 1)) + rng.standard_normal((600, 320))
    assert len(fit(rng.permutation(samples)).edges_) <= 1


@pytest.mark.parametrize("size", [50, 100, 320])
def test_the_bulk_has_its_true_width_whichever_test_a_size_allows(size):
    """Null hypothesis: no pair is linked. In families of k rows that correlate by ρ, the z then
    have the variance 1 + (k − 1)·ρ², here 1.36."""
    rng, widths = np.random.default_rng(0), []
    for _ in range(4):
        common = np.tile(rng.standard_normal((100, size)), (10, 1))
        rows = rng.permutation(common + 2 * rng.standard_normal((1000, size)))
        fitter = Fitter(prepare(from_samples(rows), Options()).adjusted.samples, 1e-6, 100)
        widths.append(robust_scale(pairs.null_sample(fitter.residuals(fitter.start()))))
    assert np.mean(widths) == pytest.approx(1.36**0.5, abs=0.05)


@pytest.mark.parametrize("size", [40, 120])
def test_the_likeness_of_rows_is_their_sum_of_cubed_correlations(size):
    """It is zero for independent rows, and about 3·0.6³ in fours that correlate by 0.6."""
    own, common = np.random.default_rng(0).standard_normal((2, 800, size))
    related = 0.4**0.5 * own + 0.6**0.5 * np.tile(common[:200], (4, 1))
    alone, alike = (
        effective_size._likeness((rows - rows.mean(axis=0)).T, [0]) for rows in (own, related)
    )
    assert abs(alone) < 2 / size and alike == pytest.approx(3 * 0.6**3, abs=0.15)


def test_factors_that_go_on_past_the_second_count_stop_at_the_first():
    """Forty modules of every size lie under two factors. Half of them would crowd out the edges."""
    rng, sizes = np.random.default_rng(0), np.maximum(30 * 0.9 ** np.arange(40), 6).astype(int)
    samples = np.repeat(rng.standard_normal((100, 40)), sizes, axis=1)
    samples += 0.2 * rng.standard_normal(samples.shape)
    samples += 1.5 * rng.standard_normal((100, 2)) @ rng.standard_normal((2, sizes.sum()))
    edge = (1 + np.sqrt(sizes.sum() / 99)) ** 2
    assert fit(samples).rank_ == np.sum(np.linalg.eigvalsh(np.corrcoef(samples.T)) > edge)


def test_both_readings_are_given_where_a_factor_and_a_network_fit_alike():
    rng = np.random.default_rng(1)
    links = np.triu(rng.random((17, 17)) < 0.28, 1) * rng.uniform(0.12, 0.28, (17, 17))
    links += links.T
    sparse = np.eye(17) - links * 0.9 / np.linalg.eigvalsh(links)[-1]
    with pytest.warns(UserWarning, match="fits about as well"):
        model = fit(draw_samples(sparse, 250, rng))
    table = model.readings_
    assert model.rival_rank_ == 0
    assert sorted(table.chosen[table.chosen != 0]) == sorted(model.edges_.partial_correlation)
    shared = table[table.shared]
    assert 5 < len(shared) < len(table) and (shared.chosen * shared.rival > 0).all()
    assert np.mean(sparse[shared.source, shared.target] != 0) > 0.9


def test_a_plain_answer_has_no_rival():
    model = fit(modules_under_factors(False, size=60, n_samples=2000)[0])
    assert model.rank_ == 4 and model.rival_rank_ is None and model.readings_.empty


def test_a_small_table_that_needs_no_hidden_variable_is_offered_rank_0():
    rng = np.random.default_rng(0)
    links = np.triu(rng.random((17, 17)) < 0.4, 1) * rng.uniform(0.05, 0.25, (17, 17))
    links += links.T
    table = draw_samples(np.eye(17) - links * 0.9 / np.linalg.eigvalsh(links)[-1], 220, rng)
    with pytest.warns(UserWarning, match="--rank 0"):
        model = fit(table)
    assert model.rank_ > 0 == model.rival_rank_
    offered = LatentGraphicalLasso(rank=0).fit(table).edges_.partial_correlation
    assert len(offered) == pytest.approx(np.count_nonzero(model.readings_.rival), abs=1)
