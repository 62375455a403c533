"""The promises of the default fit, against planted truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import butter, filtfilt, lfilter

from evaluation import nulls
from evaluation.calibration import Answer, accuracy
from lvggm import LatentGraphicalLasso
from lvggm.simulate import draw_samples, network_model

pytestmark = pytest.mark.filterwarnings("ignore:Neighbouring|There are too few|The data cannot")


def measured(samples, truth):
    model = LatentGraphicalLasso().fit(samples)
    return accuracy(Answer(model.sparse_.toarray(), model.rank_, model.edge_tests_), truth.sparse)


@pytest.mark.filterwarnings("ignore:.*Heywood")  # Such a fit has a factor, and counts below.
@pytest.mark.parametrize("kind", nulls.KINDS)
def test_independent_data_gives_nothing(kind):
    fits = [
        LatentGraphicalLasso().fit(nulls.draw(kind, np.random.default_rng(seed)))
        for seed in range(40)
    ]
    assert sum(fit.rank_ > 0 or len(fit.edges_) > 0 for fit in fits) <= 4


@pytest.mark.parametrize(("size", "is_filtered"), [(20, False), (40, True)])
def test_five_factors_alone_give_no_edges(size, is_filtered):
    """With so few variables or effective samples, edges can stand in for the weaker factors."""
    fits = []
    for rng in map(np.random.default_rng, range(100, 110)):
        loadings = rng.standard_normal((size, 5)) * np.geomspace(0.6, 0.24, 5)
        samples = rng.standard_normal((300, size)) + rng.standard_normal((300, 5)) @ loadings.T
        if is_filtered:
            samples = filtfilt(*butter(2, [0.04, 0.4], "band"), samples, axis=0)
        fits.append(LatentGraphicalLasso().fit(samples))
    assert sum(len(fit.edges_) > 0 for fit in fits) <= 1
    assert np.median([fit.rank_ for fit in fits]) >= 4


def planted(graph, size):
    rows = []
    for rng in map(np.random.default_rng, range(3)):
        truth = network_model(graph, size, 2, rng)
        rows.append(measured(draw_samples(truth.precision, 1500, rng), truth))
    return pd.DataFrame(rows).mean()


@pytest.mark.parametrize("size", [120, 300])
@pytest.mark.parametrize("graph", ["chain", "modules"])
def test_planted_networks(graph, size):
    mean = planted(graph, size)
    assert mean["rank"] == 2 and mean.f1 > 0.9 and mean.false_share < 0.075
    assert abs(mean.weight - 1) < 0.05 and mean.coverage > 0.9


def test_modules_among_few_variables_are_not_taken_for_factors():
    """Here the search can end at a local optimum, so the error rate is not promised."""
    mean = planted("modules", 30)
    assert mean["rank"] == 2 and mean.f1 > 0.85


@pytest.mark.parametrize("fault", ["memory", "composition", "holes", "heavy tails"])
def test_a_network_is_found_through(fault):
    rng = np.random.default_rng(0)
    truth = network_model("random", 60, 2, rng)
    samples = draw_samples(truth.precision, 1500, rng)
    if fault == "memory":
        samples = lfilter([1], [1, -0.8], samples, axis=0)
    elif fault == "composition":
        samples -= samples.mean(axis=1, keepdims=True)
    elif fault == "holes":  # Whether a value is seen depends on another variable.
        samples[samples[:, 0] > 0.3, 1:15] = np.nan
    else:
        samples /= np.sqrt(rng.chisquare(6, (1500, 1)))
    result = measured(samples, truth)
    assert result["rank"] == 2 and result["f1"] > 0.9 and abs(result["weight"] - 1) < 0.07


def test_factors_on_a_fifth_of_the_variables_and_through_many_holes():
    rng = np.random.default_rng(0)
    loadings = 0.4 * rng.standard_normal((3, 150)) * (rng.random((3, 150)) < 0.2)
    samples = rng.standard_normal((500, 3)) @ loadings + rng.standard_normal((500, 150))
    assert LatentGraphicalLasso().fit(samples).rank_ == 3
    samples = rng.standard_normal((1000, 2)) @ rng.standard_normal((2, 30))
    samples += rng.standard_normal((1000, 30))
    samples[rng.random(samples.shape) < 0.7] = np.nan
    assert LatentGraphicalLasso().fit(samples).rank_ == 2


def test_two_variables_get_pearsons_test():
    samples = np.random.default_rng(0).standard_normal((40, 2)) @ [[1, 0.2], [0, 1]]
    row, pearson = (
        LatentGraphicalLasso().fit(samples).edge_tests_.iloc[0],
        stats.pearsonr(*samples.T),
    )
    assert row.partial_correlation == pytest.approx(pearson.statistic, rel=1e-3)
    assert pearson.pvalue <= row.p_value < 1.1 * pearson.pvalue  # The null allows for weak links.
    assert (row.low, row.high) == pytest.approx(pearson.confidence_interval(), abs=0.02)


@pytest.mark.parametrize("size", [40, 300])
def test_absent_edges_have_uniform_p_values(size):
    rng = np.random.default_rng(0)
    truth = network_model("chain", size, 3, rng)
    model = LatentGraphicalLasso(rank=3).fit(draw_samples(truth.precision, 600, rng))
    tests = model.edge_tests_
    absent = tests.p_value[truth.sparse[tests.source, tests.target] == 0]
    assert len(tests) == size * (size - 1) // 2 and stats.kstest(absent, "uniform").statistic < 0.05
    edges = tests[tests.q_value <= 0.05].iloc[:, :3].sort_values(["source", "target"])
    np.testing.assert_allclose(edges, model.edges_.sort_values(["source", "target"]))
    assert (tests.low < tests.partial_correlation).all() and (tests.source < tests.target).all()


def test_new_samples_are_predicted_better_than_by_factor_analysis():
    from sklearn.decomposition import FactorAnalysis

    rng = np.random.default_rng(0)
    samples = draw_samples(network_model("chain", 300, 6, rng).precision, 1060, rng)
    seen, unseen = samples[:60], samples[60:]
    assert LatentGraphicalLasso().fit(seen).score(unseen) > FactorAnalysis(6).fit(seen).score(
        unseen
    )


def test_a_composition_is_scored_on_its_plane():
    rng = np.random.default_rng(0)
    logs = draw_samples(network_model("chain", 30, 1, rng).precision, 500, rng)
    ratios = logs - logs.mean(axis=1, keepdims=True)
    model, basis = (
        LatentGraphicalLasso(rank=1).fit(ratios),
        np.linalg.svd(np.ones((1, 30)))[2][1:].T,
    )
    law = stats.multivariate_normal(model.location_ @ basis, basis.T @ model.covariance_ @ basis)
    assert model.score(ratios) == pytest.approx(law.logpdf(ratios @ basis).mean(), abs=1e-4)
    np.testing.assert_allclose(model.transform(logs), model.transform(ratios), atol=1e-4)
