"""Lists of pairs: likely, required, forbidden, or the whole network."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import lvggm
from lvggm import LatentGraphicalLasso
from lvggm.cli import main
from lvggm.simulate import draw_samples, edge_f1, network_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def planted(size, length, seed=0, rank=2):
    truth = network_model("random", size, rank, rng := np.random.default_rng(seed))
    pairs = pd.DataFrame(np.argwhere(np.triu(truth.sparse, 1)), columns=["source", "target"])
    return truth, draw_samples(truth.precision, length, rng), pairs, rng


def random_pairs(size, count, rng):
    return pd.DataFrame(rng.integers(size, size=(count, 2)), columns=["source", "target"])


def test_a_good_list_adds_power_and_a_useless_one_costs_little():
    scores, false = [], []
    for seed in range(3):
        truth, _, pairs, rng = planted(128, 130, seed)
        weaker = truth.sparse + 0.3 * np.eye(128)  # Without a list, half of its edges are found.
        table = draw_samples(weaker, 130, rng) + rng.normal(size=(130, 2)) @ rng.normal(
            size=(2, 128)
        )
        lists = [
            None,
            pd.concat([pairs[::2], random_pairs(128, 64, rng)]),
            random_pairs(128, 128, rng),
        ]
        fits = [LatentGraphicalLasso(prior=one).fit(table) for one in lists]
        scores.append([edge_f1(one.sparse_.toarray(), truth.sparse) for one in fits])
        false += [truth.sparse[one.edges_.source, one.edges_.target] == 0 for one in fits[1:]]
    plain, good, useless = np.mean(scores, axis=0)
    assert good > plain + 0.1 and useless > plain - 0.02 and np.concatenate(false).mean() < 0.08


def test_a_list_makes_no_edges_of_noise():
    rng = np.random.default_rng(0)
    fits = [
        LatentGraphicalLasso(prior=random_pairs(30, 40, rng)).fit(rng.normal(size=(80, 30)))
        for _ in range(30)
    ]
    assert sum(len(one.edges_) > 0 for one in fits) <= 3


def test_required_and_forbidden_pairs_are_held_and_stored(tmp_path):
    truth, table, pairs, _ = planted(30, 600)
    assert truth.sparse[0, 1] == 0
    prior = pd.DataFrame(
        [
            [1, 0, "required"],
            [*pairs.iloc[0], "Forbidden"],
            [0, 1, "likely"],
            [4, 4, None],
            [3, 99, None],
        ],
        columns=["source", "target", "status"],
    )
    lvggm.save_model(LatentGraphicalLasso(prior=prior).fit(table), tmp_path / "model.npz")
    model = lvggm.load_model(tmp_path / "model.npz")
    assert model.sparse_[0, 1] != 0 == model.sparse_[tuple(pairs.iloc[0])] and len(model.prior) == 2
    marked = model.edge_tests_.set_index("prior").p_value
    assert marked["required"] > 0.01 > marked["forbidden"]
    assert (
        "1 repeat a pair, in either direction; 1 join a name to itself; 1 have" in model.notes_[0]
    )
    found = lvggm.edge_stability(model, table, 3, random_state=0).set_index(["source", "target"])
    assert found.stability[0, 1] == 1
    for one in lvggm.compare_groups(table, np.arange(600) % 2, prior=prior).models.values():
        assert one.sparse_[0, 1] != 0 == one.sparse_[tuple(pairs.iloc[0])]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["TP53", "MYC", ""]], "almost nothing"),
        ([[0, 1, "required"], [1, 0, "forbidden"]], "both required and forbidden"),
        ([[0, 1, "sure"]], "status 'sure'"),
    ],
)
def test_a_bad_list_is_explained(rows, words):
    prior = pd.DataFrame(rows, columns=["source", "target", "status"])
    with pytest.raises(ValueError, match=words):
        LatentGraphicalLasso(prior=prior).fit(planted(12, 60)[1])


def test_a_whole_network_gets_its_maximum_likelihood():
    _, table, pairs, _ = planted(20, 800)
    model, (i, j) = LatentGraphicalLasso(sparse=pairs).fit(table), pairs.to_numpy().T
    covariance = np.cov(table.T, bias=True)

    def matrix(x):
        sparse = np.diag(x[:20])
        sparse[i, j] = sparse[j, i] = x[20:40]
        return sparse

    def loss(x):
        if np.linalg.eigvalsh(matrix(x))[0] <= 0:
            return 1e3, np.zeros(80)
        loadings, inverse = x[40:].reshape(20, 2), np.linalg.inv(matrix(x))
        precision = np.linalg.inv(inverse + loadings @ loadings.T)
        slope = precision - precision @ covariance @ precision
        back = -inverse @ slope @ inverse
        value = np.vdot(precision, covariance) - np.linalg.slogdet(precision)[1]
        return value, np.r_[back.diagonal(), 2 * back[i, j], (2 * slope @ loadings).ravel()]

    start = np.r_[np.ones(20), np.zeros(20), 2 * np.linalg.eigh(covariance)[1][:, -2:].ravel()]
    best = minimize(loss, start, jac=True, tol=1e-9)
    assert model.rank_ == 2
    np.testing.assert_allclose(model.sparse_.toarray(), matrix(best.x), atol=5e-3)
    lacking = LatentGraphicalLasso(sparse=pairs[1:]).fit(table)
    wanted = lacking.edge_tests_.query("prior == ''").iloc[0, :2]
    assert len(lacking.edges_) == 19 and wanted.tolist() == pairs.iloc[0].tolist()


@pytest.mark.parametrize("flag", ["--prior", "--sparse"])
@pytest.mark.parametrize("has_header", [True, False])
def test_the_command_matches_a_list_by_symbols(tmp_path, monkeypatch, flag, has_header):
    monkeypatch.chdir(tmp_path)
    _, table, pairs, _ = planted(30, 300)
    pd.DataFrame(table).add_prefix("probe").to_csv("data.csv", index=False)
    about = pd.DataFrame({"symbol": [f"G{k}" for k in range(30)]}).rename("probe{}".format)
    about.rename_axis("probe").to_csv("about.csv")
    pairs.map("G{}".format).to_csv("pairs.tsv", sep="\t", index=False, header=has_header)
    assert (
        main(["fit", "data.csv", "--out", "fit", "--annotations", "about.csv", flag, "pairs.tsv"])
        == 0
    )
    summary = json.loads((tmp_path / "fit/summary.json").read_text())
    assert summary["prior"]["count"] == 30 and 26 <= summary["n_edges"] <= 33
    assert (pd.read_csv("fit/edge_tests.csv").prior.notna()).sum() == 30
