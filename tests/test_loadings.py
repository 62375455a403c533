"""Hidden variables and modules in a study: between groups, against metadata, between subjects."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import lvggm
import recorded
from lvggm.cli import main
from lvggm.fitting.centrality import bridges
from lvggm.simulate import draw_samples, network_model
from lvggm.studies.associations import association_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GROUPS = np.repeat(["a", "b"], 200)


def two_groups(seed, change=None):
    rng = np.random.default_rng(seed)
    first, second = (network_model("random", 26, 0, rng).sparse for _ in range(2))
    loadings, hidden = rng.uniform(0.7, 1.2, 26), rng.standard_normal((400, 1))
    own = [draw_samples(one, 200, rng) for one in (first, second if change == "edges" else first)]
    table = np.vstack(own) + hidden * loadings
    if change == "loading":
        table[200:, 3] -= hidden[200:, 0] * loadings[3]
    table[200:] = table[200:] * rng.lognormal(0, 1, 26) + rng.normal(0, 3, 26)
    return table


@pytest.mark.parametrize("change", [None, "edges"])
def test_means_units_and_edges_are_no_difference_in_loadings(change):
    found = [lvggm.compare_groups(two_groups(seed, change), GROUPS) for seed in range(5)]
    assert sum(one.tests.set_index("test").p_value["loadings"] <= 0.05 for one in found) <= 1


def test_a_lost_loading_is_named():
    found = lvggm.compare_groups(two_groups(0, "loading"), GROUPS)
    [row] = found.loadings.query("q_value <= 0.05").itertuples()
    assert row.variable == 3 and row.a > 0.5 > 0.2 > abs(row.b)
    assert found.tests.p_value.iloc[-1] < 0.001 and 0.15 < found.tests.detectable.iloc[-1] < 0.5


def test_plain_networks_can_be_compared():
    found = lvggm.compare_groups(two_groups(0), GROUPS, rank=0)
    assert [one.rank_ for one in found.models.values()] == [0, 0]
    assert (found.loadings.p_value == 1).all()


def test_bridges_are_the_edges_to_other_communities():
    """Jones, Ma and McNally (2021): Σ|w| and Σw over a node's neighbours in other communities."""
    weights = np.array([[1, 0.5, 0.2, -0.3], [0.5, 1, 0, 0], [0.2, 0, 1, 0.4], [-0.3, 0, 0.4, 1]])
    found = bridges(sp.csr_array(weights), np.array([1, 1, 2, 2]))
    np.testing.assert_allclose(found["bridge_strength"], [0.5, 0, 0.2, 0.3])
    np.testing.assert_allclose(found["bridge_influence"], [-0.1, 0, 0.2, -0.3])


def test_predictability_is_that_of_the_recorded_answers():
    _, values, rng = recorded.planted(20, 1, 6000, 0)
    table = recorded.levels(values, rng, 2)
    centred = (table - table.mean(axis=0)) / table.std(axis=0)
    linear = 1 - 1 / np.linalg.inv(centred.T @ centred / 6000).diagonal()
    found = lvggm.LatentGraphicalLasso().fit(table[:1500]).centrality_
    assert found.predictability.mean() == pytest.approx(linear.mean(), abs=0.02)
    assert np.corrcoef(found.predictability, linear)[0, 1] > 0.8
    assert found.hidden_share.mean() > found.predictability.mean()


def nested(rng, length=250):
    """Three large sets with a factor each hold five chains each."""
    chains = rng.standard_normal((length, 15, 8))
    for place in range(1, 8):
        chains[..., place] += 0.6 * chains[..., place - 1]
    return chains.reshape(length, 120) + np.repeat(rng.standard_normal((length, 3)), 40, axis=1)


def test_coarse_modules_join_the_fine_ones_and_have_scores():
    model = lvggm.LatentGraphicalLasso().fit(table := nested(np.random.default_rng(0)))
    coarse = model.coarse_modules_
    assert adjusted_rand_score(coarse, np.arange(120) // 40) > 0.95
    assert pd.Series(coarse).groupby(model.modules_).nunique().max() == 1
    component = np.linalg.svd(stats.zscore(table[:, coarse == 2]), full_matrices=False)[0][:, 0]
    scores = lvggm.module_scores(model, table)
    assert abs(np.corrcoef(scores.module_2, component)[0, 1]) > 0.99
    assert scores.std().between(0.85, 1.15).all()
    assert np.corrcoef(scores.module_2, table[:, coarse == 2].mean(axis=1))[0, 1] > 0.9
    rotated = model.transform(table, rotated=True)
    np.testing.assert_allclose(
        rotated @ model.rotated_loadings_.T, model.transform(table) @ model.loadings_.T, atol=1e-9
    )
    noise = np.random.default_rng(0).standard_normal((100, 200))
    assert not lvggm.LatentGraphicalLasso().fit(noise).coarse_modules_.any()


def test_preservation_tells_a_second_draw_from_shuffled_variables():
    model = lvggm.LatentGraphicalLasso().fit(nested(rng := np.random.default_rng(0)))
    again = lvggm.preservation(model, new := nested(rng))
    assert (again.q_value <= 0.05).all() and again.strength.between(0.6, 1.6).all()
    assert set(again.kind) == {"hidden", "coarse_module", "module", "edges"}
    assert (lvggm.preservation(model, rng.permutation(new, axis=1)).q_value > 0.05).all()


def test_associations_are_spearmans_and_their_intervals_cover():
    rng, covered, false = np.random.default_rng(0), [], 0
    for _ in range(60):
        scores = pd.DataFrame(rng.standard_normal((120, 3)))
        about = pd.DataFrame(
            {
                "weight": scores[0] + rng.normal(0, 3**0.5, 120),
                "sex": np.where(scores[1] > 0, "f", "m"),
            }
        )
        found = association_table(scores, about, None, False).set_index(["score", "column"])
        row, expected = found.loc[0, "weight"], stats.spearmanr(scores[0], about.weight)
        assert (row.effect, row.p_value) == pytest.approx(tuple(expected), rel=1e-4)
        covered.append(
            [
                row.low < 6 / np.pi * np.arcsin(1 / 4) < row.high,
                found.low[1, "sex"] < 0.866 < found.high[1, "sex"],
            ]
        )
        false += (
            association_table(
                scores, about.sample(frac=1, random_state=rng), None, False
            ).q_value.min()
            <= 0.05
        )
    assert np.mean(covered, axis=0).min() > 0.87 and false <= 5


def run(folder, table, *flags):
    table.to_csv(folder / "data.csv", index=False)
    assert main(["fit", str(folder / "data.csv"), "--out", str(folder / "fit"), *flags]) == 0
    return lambda name: pd.read_csv(folder / "fit" / f"{name}.csv")


def test_the_network_between_subjects_is_not_that_within(tmp_path):
    rng, who = np.random.default_rng(0), np.arange(6000) // 4
    within, between = (network_model("random", 20, 0, rng).sparse for _ in range(2))
    table = pd.DataFrame(
        1.5 * draw_samples(within, 6000, rng) + draw_samples(between, 1500, rng)[who]
    )
    read = run(tmp_path, table.add_prefix("v").assign(id=who), "--subject", "id", "--between")
    ends = read("edges").iloc[:, :2].map(lambda name: int(name[1:]))
    weights = recorded.true_weights(between, ends)
    assert (
        np.count_nonzero(weights) >= 18
        and np.sum(weights == 0) <= 1
        and len(read("scores")) == 1500
    )


def test_the_files_of_a_study(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("lvggm.studies.subsampling._DROPPED", np.array([0.128]))
    rng = np.random.default_rng(0)
    table = pd.DataFrame(nested(rng, 1000)[:, 24:56]).add_prefix("v")
    weight = table.iloc[:, :16].mean(axis=1) + rng.standard_normal(1000)
    pd.DataFrame({"id": np.arange(1000) + 1, "weight": weight}).to_csv(
        tmp_path / "about.csv", index=False
    )
    pd.DataFrame({"name": table.columns, "scale": list("ab") * 16}).to_csv(
        tmp_path / "items.csv", index=False
    )
    flags = [
        "--metadata",
        str(tmp_path / "about.csv"),
        "--annotations",
        str(tmp_path / "items.csv"),
    ]
    read = run(tmp_path, table, *flags, "--communities", "scale", "--check")
    assert "follows weight" in capsys.readouterr().out and read("associations").q_value[0] < 1e-9
    central, variables = read("centrality"), read("variables")
    assert central.bridge_strength.sum() > 0.9 * central.strength.sum() > 0  # Neighbours alternate.
    assert variables.membership.min() > 0.5
    assert read("module_scores").shape == read("rotated_scores").shape == (1000, 3)
    graph = nx.read_graphml(tmp_path / "fit/graph.graphml")
    assert "rotated_1" in graph.nodes["v0"] and graph.edges["v0", "v1"]["q_value"] < 0.05
    summary = json.loads((tmp_path / "fit/summary.json").read_text())
    assert summary["check"]["centrality_stability"]["strength"] >= 0.1
    assert len(run(tmp_path, table, "--time", "row")("lagged_tests")) == 32**2
