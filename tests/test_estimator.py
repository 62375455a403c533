import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.model_selection import GroupKFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from lvggm import ConvergenceWarning, LatentGraphicalLasso, edge_stability
from lvggm.simulate import draw_samples, edge_f1, network_model
from reference import modules

tolerant = pytest.mark.filterwarnings("ignore::UserWarning")


def problem(rank=2, size=40, n_samples=1000, seed=0):
    rng = np.random.default_rng(seed)
    truth = network_model("random", size, rank, rng)
    return draw_samples(truth.precision, n_samples, rng), truth


@tolerant
@parametrize_with_checks([LatentGraphicalLasso()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("criterion", [None, "ebic"])
@pytest.mark.parametrize("rank", [0, 2, 5])
def test_finds_the_rank_and_the_edges(rank, criterion):
    samples, truth = problem(rank, 200)
    model = LatentGraphicalLasso(criterion=criterion).fit(samples)
    assert model.rank_ == rank and model.status_ == "converged"
    assert edge_f1(model.sparse_.toarray(), truth.sparse) >= 0.9
    assert model.path_.loc[model.path_.score.idxmin(), "alpha"] == model.alpha_


@pytest.mark.parametrize(
    ("graph", "n_samples", "seed"), [("chain", 1600, 2803880566), ("grid", 3000, 4)]
)
def test_factors_do_not_stand_in_for_a_regular_network(graph, n_samples, seed):
    rng = np.random.default_rng(seed)
    samples = draw_samples(network_model(graph, 49, 3, rng).precision, n_samples, rng)
    model = LatentGraphicalLasso(criterion="ebic").fit(samples)
    assert model.path_["rank"].iloc[0] > 12 and model.rank_ == 3
    assert LatentGraphicalLasso().fit(samples).rank_ == 3


@pytest.mark.parametrize("shape", [(1000, 200), (30, 500)])
def test_noise_gives_nothing(shape):
    model = LatentGraphicalLasso().fit(np.random.default_rng(0).standard_normal(shape))
    assert model.rank_ == 0 and len(model.edges_) <= 2


def test_units_and_order_do_not_matter():
    samples, order = problem()[0], np.random.default_rng(0).permutation(40)
    table = pd.DataFrame(samples).add_prefix("v")
    changed = (table * np.geomspace(1e-6, 1e6, 40) + 3).iloc[:, order]
    first, second = LatentGraphicalLasso().fit(table), LatentGraphicalLasso().fit(changed)
    expected = first.partial_correlation_.toarray()[np.ix_(order, order)]
    np.testing.assert_allclose(second.partial_correlation_.toarray(), expected, atol=1e-4)
    np.testing.assert_allclose(second.transform(changed), first.transform(table), atol=1e-3)
    assert set(second.edges_.iloc[0, :2]) == set(first.edges_.iloc[0, :2]) <= set(table.columns)


def test_scores_loadings_and_likelihood():
    samples = problem()[0] * np.arange(1, 41) + 7
    model = LatentGraphicalLasso().fit(samples)
    law = multivariate_normal(samples.mean(axis=0), model.covariance_)
    assert model.score(samples) == pytest.approx(law.logpdf(samples).mean())
    # x = Bh + e, with h standard normal and e of precision S.
    loadings = model.loadings_ * samples.std(axis=0)[:, None]
    noise = np.linalg.inv(model.sparse_.toarray())
    np.testing.assert_allclose(model.covariance_, loadings @ loadings.T + noise, atol=1e-2)
    expected = (samples - law.mean) @ model.precision_ @ loadings
    np.testing.assert_allclose(model.transform(samples), expected, atol=1e-4)
    holed = np.r_[np.nan, samples[0, 1:]][None]
    marginal = multivariate_normal(law.mean[1:], model.covariance_[1:, 1:])
    assert model.score(holed) == pytest.approx(marginal.logpdf(samples[0, 1:]))


@pytest.mark.parametrize("rank", [0, 3])
def test_a_tenth_missing_costs_little(rank):
    samples, truth = problem(rank, 100)
    holed = np.where(np.random.default_rng(1).random(samples.shape) < 0.1, np.nan, samples)
    whole, model = LatentGraphicalLasso().fit(samples), LatentGraphicalLasso().fit(holed)
    scores = [edge_f1(fit.sparse_.toarray(), truth.sparse) for fit in (whole, model)]
    assert model.rank_ == rank and scores[1] > scores[0] - 0.1


def test_cross_validation_finds_the_factors_and_the_true_edges():
    samples, truth = problem()
    model = LatentGraphicalLasso(criterion="cv", cv=3).fit(samples)
    assert model.rank_ == 2 and np.mean(model.sparse_.toarray()[truth.sparse != 0] != 0) > 0.95


def test_covariance_and_known_network():
    samples, truth = problem()
    model = LatentGraphicalLasso().fit_covariance(np.cov(samples.T, bias=True), 1000)
    expected = LatentGraphicalLasso().fit(samples).precision_
    # Only the samples tell of each pair's tails, which move an estimate by a tenth of its error.
    np.testing.assert_allclose(model.precision_, expected, atol=5e-3)
    known = LatentGraphicalLasso(sparse=truth.sparse).fit(samples)
    np.testing.assert_allclose(known.sparse_.toarray(), truth.sparse, atol=1e-12)
    assert known.rank_ == 2 and truth.relative_error(known.factor_ @ known.factor_.T) < 0.2


def test_warns_at_the_edge_of_the_search():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((2000, 1)) + rng.standard_normal((2000, 4))
    with pytest.warns(ConvergenceWarning, match="largest rank"):
        assert LatentGraphicalLasso(alpha=0.5).fit(samples).rank_ == 1


def test_copies_and_constants_are_named_and_change_nothing():
    table = pd.DataFrame(problem()[0]).add_prefix("v")
    with pytest.warns(UserWarning, match="near-duplicates.*'v3', 'copy'"):
        edges = LatentGraphicalLasso().fit(table.assign(copy=table.v3)).edges_
    pd.testing.assert_frame_equal(edges, LatentGraphicalLasso().fit(table).edges_)
    with pytest.warns(UserWarning, match="constant variables.*'flat'"):
        model = LatentGraphicalLasso().fit(wider := table.assign(flat=0.1))
    pd.testing.assert_frame_equal(model.edges_, LatentGraphicalLasso().fit(table).edges_)
    assert not model.loadings_[-1].any() and np.isfinite(model.transform(wider)).all()


def test_two_variables():
    assert len(LatentGraphicalLasso().fit(modules(2, 500) @ [[1, 1], [0, 0.2]]).edges_) == 1


def test_true_edges_are_stable():
    samples, truth = problem()
    model = LatentGraphicalLasso().fit(samples)
    table = edge_stability(model, samples, 8, 0.5, n_jobs=2, random_state=0)
    is_true = truth.sparse[table.source, table.target] != 0
    assert table.stability[is_true].mean() > 0.8 > 0.5 > table.stability[~is_true].mean()
    pd.testing.assert_frame_equal(table, edge_stability(model, samples, 8, 0.5, random_state=0))


def test_import_loads_no_extras():
    code = "import sys, lvggm; lvggm.LatentGraphicalLasso; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "matplotlib", "snakemake", "gglasso"} & set(loaded)


def test_a_mask_means_missing():
    samples = problem(n_samples=300)[0]
    mask = np.random.default_rng(0).random(samples.shape) < 0.05
    masked = np.ma.array(np.where(mask, 1e6, samples), mask=mask)
    first, second = (LatentGraphicalLasso(rank=2).fit(x) for x in (masked, masked.filled(np.nan)))
    np.testing.assert_array_equal(first.precision_, second.precision_)
    np.testing.assert_array_equal(first.transform(masked), second.transform(masked.filled(np.nan)))


def test_integer_names_stay_names():
    samples = problem()[0]
    table = pd.DataFrame(samples, columns=np.arange(40) * -7 + 900)
    model, plain = (
        LatentGraphicalLasso(rank=2).fit(table),
        LatentGraphicalLasso(rank=2).fit(samples),
    )
    assert (model.edges_.source == 900 - 7 * plain.edges_.source).all()
    assert (model.edge_tests_.target == 900 - 7 * plain.edge_tests_.target).all()
    with pytest.raises(ValueError, match="order"):
        model.transform(table.iloc[:, ::-1])


def test_a_known_network_is_matched_by_name():
    samples, truth = problem()
    table = pd.DataFrame(samples).add_prefix("v")
    known = pd.DataFrame(truth.sparse, table.columns, table.columns).iloc[::-1, ::-1]
    model = LatentGraphicalLasso(sparse=known).fit(table)
    np.testing.assert_allclose(model.sparse_.toarray(), truth.sparse, atol=1e-12)
    with pytest.raises(ValueError, match="lacks \\['v39'"):
        LatentGraphicalLasso(sparse=known.iloc[1:, 1:]).fit(table)


def test_cross_validation_receives_groups():
    model = LatentGraphicalLasso(rank=2, criterion="cv", cv=GroupKFold(3))
    samples = problem(size=20, n_samples=300)[0]
    assert model.fit(samples, groups=np.arange(300) // 10).alpha_ > 0
    with pytest.raises(ValueError, match="groups"):
        model.fit(samples)


def test_the_equivalent_alpha_gives_a_network_of_like_size():
    samples = problem(3, 100)[0]
    model = LatentGraphicalLasso().fit(samples)
    ratio = len(LatentGraphicalLasso(model.alpha_).fit(samples).edges_) / len(model.edges_)
    assert 0.7 < ratio < 1.4


@pytest.mark.parametrize("settings", [{"fdr": 0}, {"fdr": 5}, {"dependence": "time"}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        LatentGraphicalLasso(**settings).fit(problem()[0])
