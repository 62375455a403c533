"""Covariates, repeated measures and groups."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import recorded
from lvggm import LatentGraphicalLasso, compare_groups
from lvggm.simulate import draw_samples, edge_f1, network_model
from lvggm.studies.associations import associations

SPARSE = network_model("random", 60, 0, np.random.default_rng(0)).sparse


def drawn(count, rng, sparse=SPARSE, rank=2):
    hidden = rng.standard_normal((count, rank)) @ rng.normal(0, 0.6, (rank, len(sparse)))
    return draw_samples(sparse, count, rng) + hidden


def f1(model, sparse=SPARSE):
    return edge_f1(model.sparse_.toarray(), sparse)


@pytest.mark.parametrize("holes", [0, 0.05])
def test_covariates_are_removed_and_applied_to_new_samples(holes):
    rng = np.random.default_rng(0)
    clean = np.where(rng.random((600, 60)) < holes, np.nan, drawn(600, rng))
    known = pd.DataFrame({"batch": rng.choice([*"abcd"], 600), "age": rng.uniform(20, 80, 600)})
    effects = rng.normal(0, 2, (5, 60)) * (rng.random((5, 60)) < 0.1)
    samples = clean + np.c_[pd.get_dummies(known.batch), known.age / 20] @ effects
    model, plain = (
        LatentGraphicalLasso().fit(samples, covariates=known),
        LatentGraphicalLasso().fit(clean),
    )
    assert model.rank_ == 2 and f1(model) > f1(plain) - 0.03
    assert model.score(samples, covariates=known) == pytest.approx(plain.score(clean), abs=0.5)
    np.testing.assert_allclose(
        model.transform(samples[:9], known[:9]), plain.transform(clean[:9]), atol=0.4
    )
    with pytest.raises(ValueError, match="adjusted for"):
        model.transform(samples)
    with pytest.raises(ValueError, match="did not see"):
        model.transform(samples[:3], known[:3].assign(batch="z"))


def test_covariates_cost_their_degrees_of_freedom():
    rng = np.random.default_rng(0)
    known, pair = rng.standard_normal((60, 12)), rng.random((60, 2))
    design = np.c_[np.ones(60), known]
    r = np.corrcoef((pair - design @ np.linalg.lstsq(design, pair)[0]).T)[0, 1]
    found = (
        LatentGraphicalLasso(dependence="none").fit(pair, covariates=known).edge_tests_.p_value[0]
    )
    assert found == pytest.approx(2 * stats.t.sf(abs(r) * np.sqrt(46 / (1 - r**2)), 46), rel=1e-3)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"age": [np.nan, *range(39)]}, "'age' is missing"),
        ({"age": range(40), "months": range(0, 480, 12)}, "'months' is collinear with .'age'"),
        ({"site": ["a"] * 40}, "constant"),
        ({"arm": ["a", "b"] * 20}, "same as the group"),
        ({"age": range(39)}, "39 rows"),
    ],
)
def test_bad_covariates_are_named(known, message):
    with pytest.raises(ValueError, match=message):
        compare_groups(drawn(40, np.random.default_rng(0)), [0, 1] * 20, pd.DataFrame(known))


def test_repeated_measures():
    subjects, findings = np.tile(np.arange(60), 10), 0
    for rng in map(np.random.default_rng, range(40)):
        samples = 2 * rng.standard_normal((60, 40))[subjects] + rng.standard_normal((600, 40))
        model = LatentGraphicalLasso().fit(samples, subjects=subjects)
        findings += model.rank_ > 0 or len(model.edges_) > 0
    assert findings <= 4 and LatentGraphicalLasso().fit(samples).rank_ > 0
    samples = drawn(600, rng) + 3 * rng.standard_normal((60, 60))[subjects]
    assert f1(LatentGraphicalLasso().fit(samples, subjects=subjects)) > 0.9


def test_groups_with_one_network_do_not_differ():
    for rng in map(np.random.default_rng, range(3)):
        parts = [
            drawn(count, rng, rank=rank) * rank + rank
            for rank, count in [(1, 200), (2, 500), (3, 300)]
        ]
        result = compare_groups(np.vstack(parts), np.repeat([*"abc"], [200, 500, 300]))
        assert result.differences.empty and result.p_value > 0.05
        assert [model.rank_ for model in result.models.values()] == [1, 2, 3]


def without_edges(count):
    rows, columns = (ends[:count] for ends in np.nonzero(np.triu(np.abs(SPARSE) > 0.28, 1)))
    other = SPARSE.copy()
    other[rows, columns] = other[columns, rows] = 0
    return other


def test_removed_edges_are_found_from_samples_and_from_covariances():
    rng, other = np.random.default_rng(0), without_edges(10)
    parts = {"a": drawn(900, rng), "b": drawn(800, rng, other)}
    for result in [
        compare_groups(np.vstack(list(parts.values())), np.repeat([*"ab"], [900, 800])),
        compare_groups({key: np.cov(part.T) for key, part in parts.items()}, {"a": 900, "b": 800}),
    ]:
        found = result.differences
        assert list(found) == ["source", "target", "p_value", "q_value", "a", "b"]
        is_true = (other != SPARSE)[found.source, found.target]
        assert is_true.sum() >= 8 and (~is_true).sum() <= 1 and result.p_value < 1e-4


def test_groups_share_strength():
    rng = np.random.default_rng(0)
    parts = [drawn(80, rng) for _ in range(4)]
    models = compare_groups(np.vstack(parts), np.repeat(range(4), 80)).models.values()
    alone = [f1(LatentGraphicalLasso().fit(part)) for part in parts]
    assert np.mean(list(map(f1, models))) > np.mean(alone) + 0.1


def test_pairing_keeps_the_level_and_adds_power():
    rng, other = np.random.default_rng(0), without_edges(5)
    shared, subjects = rng.standard_normal((300, 60)), np.tile(np.arange(300), 2)
    roots = [np.linalg.inv(np.linalg.cholesky(matrix)) for matrix in (SPARSE, other)]
    samples = np.vstack([(shared + 0.4 * rng.standard_normal((300, 60))) @ root for root in roots])
    groups = np.repeat([0, 1], 300)
    found = compare_groups(samples, groups, subjects=subjects).differences
    assert (other != SPARSE)[found.source, found.target].mean() > 0.8
    assert len(found) >= 4 > len(compare_groups(samples, groups).differences)


def test_associations_agree_with_scipy_and_allow_for_subjects():
    rng = np.random.default_rng(0)
    scores = pd.DataFrame({"h": rng.standard_normal(60)})
    about = pd.DataFrame({"ph": rng.standard_normal(60) - scores.h / 2})
    found, expected = (
        associations(scores, about, None, False)[0],
        stats.spearmanr(scores.h, about.ph),
    )
    assert (found.effect, found.p_value) == pytest.approx(tuple(expected))
    subjects, p_values = np.repeat(np.arange(12), 20), []
    for _ in range(100):
        scores, about = (pd.DataFrame({"x": rng.standard_normal(12)[subjects]}) for _ in range(2))
        p_values.append(associations(scores, about, subjects, False)[0].p_value)
    assert np.mean(np.array(p_values) < 0.05) < 0.12


def people(sparse, count, rng):
    """Each of them has edges of another size."""
    changes = np.triu(rng.normal(0, 0.12, (count, *sparse.shape)) * (sparse != 0), 1)
    return np.vstack(
        [
            draw_samples(sparse + one + one.T + 0.6 * np.eye(len(sparse)), 200, rng)
            for one in changes
        ]
    )


def test_the_person_is_the_unit():
    sparse, subjects = SPARSE[:20, :20], np.repeat(np.arange(20), 200)
    for rng in map(np.random.default_rng, range(3)):
        result = compare_groups(samples := people(sparse, 20, rng), subjects % 2, subjects=subjects)
        assert result.p_value > 0.05 and result.centrality.q_value.min() > 0.05
    i, j = np.unravel_index(np.abs(np.triu(sparse, 1)).argmax(), sparse.shape)
    samples[subjects % 2 == 1, i] *= -1
    found = compare_groups(samples, subjects % 2, subjects=subjects).differences
    assert (i, j) in zip(found.source, found.target, strict=True)


def test_taxa_that_a_group_lacks_are_not_compared():
    rng, groups = np.random.default_rng(0), np.repeat([0, 1], 300)
    shares = np.exp(draw_samples(SPARSE[:30, :30], 600, rng))
    shares[:300, :4] = shares[300:, 4:7] = 0
    with pytest.warns(UserWarning, match="7 of the 30 variables are absent"):
        result = compare_groups(recorded.clr(rng.poisson(50 * shares)), groups)
    assert result.differences.empty and result.p_value > 0.05
    first, second = (set(model.edges_.source) for model in result.models.values())
    assert not first & {0, 1, 2, 3} and second & {0, 1, 2, 3}


def test_many_faint_differences_add_up():
    rng, weaker = np.random.default_rng(0), 0.75 * SPARSE + 0.25 * np.diag(SPARSE.diagonal())
    samples = np.vstack([drawn(500, rng), drawn(500, rng, weaker)])
    result = compare_groups(samples, np.repeat([*"ab"], 500))
    tests = result.tests.set_index("test")
    assert tests.p_value.iloc[0] > 0.05 > 5 * tests.p_value.iloc[1:].max() > result.p_value
    total = np.abs(np.triu(SPARSE, 1)).sum()
    assert tests.loc["total strength", ["a", "b"]].tolist() == pytest.approx(
        [total, 0.75 * total], rel=0.1
    )
    shuffled = compare_groups(samples, rng.permutation(1000) % 2)
    assert (
        shuffled.tests.p_value.min() > 0.05 and (shuffled.centrality.p_value < 0.05).mean() < 0.08
    )


def test_centrality_covers_the_truth_and_predicts():
    samples = drawn(5400, np.random.default_rng(0))
    model = LatentGraphicalLasso().fit(samples[:400])
    found, weights = (
        model.centrality_,
        np.eye(60) - SPARSE / np.sqrt(np.outer(*[SPARSE.diagonal()] * 2)),
    )
    np.fill_diagonal(weights, 0)
    for name, truth in [
        ("strength", np.abs(weights).sum(1)),
        ("expected_influence", weights.sum(1)),
    ]:
        assert ((found[f"{name}_low"] <= truth) & (truth <= found[f"{name}_high"])).mean() > 0.9
        assert (found[f"{name}_high"] - found[f"{name}_low"]).mean() < 0.6
    assert found.strength.sum() == pytest.approx(2 * model.edges_.partial_correlation.abs().sum())
    errors = (samples[400:] - model.location_) @ model.precision_ / model.precision_.diagonal()
    explained = 1 - errors.var(axis=0) / samples[400:].var(axis=0)
    assert np.abs(found.predictability - explained).mean() < 0.05
