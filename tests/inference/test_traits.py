"""Levels, limits, counts and holes, against the traits beneath them."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import recorded
from lvggm import LatentGraphicalLasso, compare_groups, edge_stability
from lvggm.network.model import propagation
from lvggm.network.samples import Censoring
from lvggm.preparation import compositions
from lvggm.preparation.margins import margins_of

pytestmark = pytest.mark.filterwarnings("ignore:.*The data cannot")

RECORDINGS = {
    "levels": recorded.levels,
    "binary": lambda values, rng: recorded.levels(values, rng, 2),
    "limit": recorded.limited,
    "log counts": lambda values, rng: np.log1p(
        rng.poisson(np.exp(1.2 * values + rng.normal(1.5, 1, values.shape[1])))
    ),
    "clr": lambda values, rng: recorded.clr(recorded.counts(values, rng)),
    "levels with holes": lambda values, rng: recorded.holes(recorded.levels(values, rng), rng),
}


def edges_of(model):
    return {frozenset(pair) for pair in zip(model.edges_.source, model.edges_.target, strict=True)}


@pytest.mark.parametrize("kind", RECORDINGS)
def test_the_network_is_that_of_the_traits(kind):
    found = []
    for seed in range(4):
        truth, values, rng = recorded.planted(60, 2, 2500, seed)
        model = LatentGraphicalLasso().fit(RECORDINGS[kind](values, rng))
        assert model.rank_ == 2 and model.status_ == "converged"
        tests = model.edge_tests_
        found.append(tests.assign(truth=recorded.true_weights(truth, tests)))
    tests = pd.concat(found)
    edges, true = tests[tests.q_value <= 0.05], tests[tests.truth != 0]
    assert (edges.truth == 0).mean() < 0.1 and (true.q_value <= 0.05).mean() > 0.8
    assert (true.partial_correlation / true.truth).median() == pytest.approx(1, abs=0.07)
    assert true.truth.between(true.low, true.high).mean() > 0.87


@pytest.mark.parametrize("kind", RECORDINGS)
def test_the_recording_makes_no_edge_and_no_factor(kind):
    fits = []
    for seed in range(4):
        _, values, rng = recorded.planted(55, 2, 1500, seed, has_edges=False)
        fits.append(LatentGraphicalLasso().fit(RECORDINGS[kind](values, rng)))
    assert sum(fit.rank_ != 2 or len(fit.edges_) > 0 for fit in fits) <= 1


def polychoric(table):
    """The two-step estimate of Olsson (1979), by SciPy's bivariate normal."""
    counts = pd.crosstab(*table.T).to_numpy()
    first, second = (
        np.r_[-9, stats.norm.ppf(np.cumsum(counts.sum(axis))[:-1] / len(table)), 9]
        for axis in (1, 0)
    )
    corners = np.dstack(np.meshgrid(first, second, indexing="ij"))

    def loss(rho):
        below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(corners)
        return -np.sum(counts * np.log(np.diff(np.diff(below, axis=0), axis=1).clip(1e-12)))

    return optimize.minimize_scalar(loss, bounds=(-0.99, 0.99), method="bounded").x


@pytest.mark.parametrize(("rho", "count"), [(0.3, 5), (-0.7, 5), (0.5, 3), (0.3, 2), (0.6, 2)])
def test_two_variables_give_the_polychoric_correlation(rho, count):
    rng = np.random.default_rng(1)
    table = recorded.levels(rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 4000), rng, count)
    found = LatentGraphicalLasso().fit(table).edges_.partial_correlation.item()
    assert found == pytest.approx(polychoric(table), abs=0.03 if count == 2 else 0.01)


def test_gaussian_margins_take_the_values_as_they_are():
    _, values, rng = recorded.planted(4, 0, 3000, 0)
    table = recorded.levels(values[:, :2] @ [[1, 1], [0, 1]], rng, 2)
    model = LatentGraphicalLasso(margins="gaussian").fit(table)
    assert not model.notes_
    pearson = np.corrcoef(table.T)[0, 1]
    assert model.edges_.partial_correlation.item() == pytest.approx(pearson, abs=1e-3)
    assert LatentGraphicalLasso().fit(table).edges_.partial_correlation.item() > 1.2 * pearson


def test_ranks_do_not_depend_on_a_monotone_change():
    values = recorded.planted(30, 2, 500, 0)[1]
    fits = [LatentGraphicalLasso(margins="ranks").fit(one) for one in (values, np.exp(2 * values))]
    pd.testing.assert_frame_equal(fits[0].edges_, fits[1].edges_, atol=1e-6)
    np.testing.assert_allclose(fits[1].scale_, np.exp(2 * values).std(axis=0))
    with pytest.raises(ValueError, match="needs the samples"):
        LatentGraphicalLasso(margins="ranks").fit_covariance(np.eye(3), 50)


def test_each_kind_of_column_is_told_apart():
    _, values, rng = recorded.planted(16, 1, 400, 0)
    table = np.c_[
        values[:, 0].round(1),
        recorded.levels(values[:, 1:2], rng),
        recorded.clr(recorded.counts(values[:, 2:8], rng)),
        np.minimum(values[:, 8], 1),
        recorded.clr(recorded.counts(values[:, 9:], rng)),
    ]
    parts = compositions.parts(table)
    assert [part[:3] for part in parts] == [(2, 8, "counts"), (9, 16, "counts")]
    expected = ["continuous", "levels", *["counts"] * 6, "limit", *["counts"] * 7]
    assert margins_of(table, "auto", parts).kinds.tolist() == expected


@pytest.mark.parametrize("cell", ["bounds", "count"])
def test_a_reading_gives_the_moments_of_its_cell(cell):
    """With the prior N(0.4, 1), the reading must give the mean that quadrature gives."""
    one, nothing = np.ones((1, 1)), np.full((1, 1), np.nan)
    if cell == "bounds":
        intervals, likelihood = (
            Censoring(-one / 2, one, nothing, one, one, one),
            lambda x: 0.5 < x < 2,
        )
    else:
        intervals = Censoring(0 * one, 0 * one, 3 * one, one, one, one)
        likelihood = lambda x: stats.poisson.pmf(3, 3.5 * np.exp(x - 1))  # noqa: E731
    mass, mean, square = (
        integrate.quad(
            lambda x, k=k: x**k * likelihood(x) * stats.norm.pdf(x, 0.4), -6, 6, points=[0.5, 2]
        )[0]
        for k in range(3)
    )
    weight, weighted = (
        part.item() for part in propagation.site_updates(one, intervals, 0.4 * one, one)
    )
    assert weighted + (1 - weight) * 0.4 == pytest.approx(mean / mass, abs=2e-3)
    assert 1 - weight == pytest.approx(square / mass - (mean / mass) ** 2, abs=2e-3)


@pytest.mark.parametrize(("size", "length"), [(40, 600), (400, 150)])
def test_the_order_of_the_columns_does_not_matter(size, length):
    _, values, rng = recorded.planted(size, 2, length, 0)
    table = pd.DataFrame(recorded.holes(values, rng)).add_prefix("v")
    first, second = (LatentGraphicalLasso().fit(one) for one in (table, table.iloc[:, ::-1]))
    assert len(edges_of(first) ^ edges_of(second)) <= len(first.edges_) / 100 > 0.3


def test_covariates_and_subjects_shift_the_traits_and_not_the_levels():
    truth, values, rng = recorded.planted(55, 1, 2000, 0)
    age, subjects = rng.normal(size=(2000, 1)), np.arange(2000) // 100
    table = recorded.levels(
        values + age * rng.normal(0, 0.6, 55) + rng.normal(0, 0.5, (20, 55))[subjects], rng
    )
    model = LatentGraphicalLasso().fit(table, covariates=age, subjects=subjects)
    weights = recorded.true_weights(truth, model.edges_)
    assert model.rank_ == 1 and np.mean(weights == 0) < 0.1 and np.count_nonzero(weights) > 50


def test_new_samples_are_scored_by_the_stored_thresholds():
    rng = np.random.default_rng(0)
    hidden, age = rng.standard_normal((2, 1500, 1))
    table = recorded.levels(0.7 * (hidden + rng.standard_normal((1500, 30))) + age / 2, rng, 3)
    model = LatentGraphicalLasso().fit(table[:1000], covariates=age[:1000])
    scores = model.transform(table[1000:], age[1000:])
    assert stats.linregress(scores[:, 0], hidden[1000:, 0])[::2][:2] == pytest.approx(
        (1, 0.96), abs=0.06
    )
    np.testing.assert_allclose(model.transform(table[-1:], age[-1:]), scores[-1:], atol=1e-5)
    assert np.isfinite(model.transform(table[:2] + np.array([[9], [0.5]]), age[:2])).all()


def test_groups_that_differ_in_severity_have_one_network():
    p_values = []
    for seed in range(3):
        _, values, rng = recorded.planted(20, 1, 8000, seed)
        is_ill = np.arange(8000) % 2
        table = recorded.levels(values + is_ill[:, None] - 0.5, rng, 4)
        p_values.append(compare_groups(table, is_ill).p_value)
    assert np.median(p_values) > 0.05


def test_stability_refits_the_traits():
    truth, values, rng = recorded.planted(12, 0, 1500, 0)
    table = recorded.levels(values, rng)
    found = edge_stability(LatentGraphicalLasso(rank=0).fit(table), table, 4, random_state=0)
    assert np.count_nonzero(recorded.true_weights(truth, found[found.stability == 1])) == 12


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(12))
def test_scarce_and_degenerate_tables_give_finite_answers(seed):
    _, values, rng = recorded.planted(8, 1, [12, 40][seed % 2], seed)
    table = list(RECORDINGS.values())[seed // 2](values, rng)
    table = np.c_[table, table[:, :1], np.eye(3)[np.arange(len(table)) % 3]]
    table = table[:, np.nanstd(table, axis=0) > 0]
    model = LatentGraphicalLasso().fit(table)
    assert np.isfinite(model.edge_tests_.to_numpy(float)).all()
    assert np.isfinite(model.transform(table)).all() and np.isfinite(model.score(table))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("length", [6, 10])
@pytest.mark.parametrize("kind", ["rare counts", "binary", "levels", "limit"])
def test_a_few_coarse_samples_prove_nothing(kind, length):
    """Among 150 such variables, some pairs agree wholly by chance."""
    rare = {"rare counts": lambda values, rng: np.log1p(recorded.counts(values, rng) // 4)}
    table = (RECORDINGS | rare)[kind](*recorded.planted(150, 0, length, 0, False)[1:])
    assert len(LatentGraphicalLasso().fit(table[:, table.std(axis=0) > 0]).edges_) == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rare_taxa_make_no_differences_between_small_groups():
    rng = np.random.default_rng(0)
    table = rng.poisson(rng.lognormal(rng.normal(-1, 2, 40), 1, (28, 40)))
    result = compare_groups(recorded.clr(table[:, table.any(axis=0)]), np.arange(28) % 2)
    assert result.differences.empty
