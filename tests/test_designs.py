"""Lists, joins and designs that once gave a wrong answer without a word."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV

import lvggm
import recorded
from lvggm.cli import main
from lvggm.preparation.filling import interpolated
from lvggm.preparation.series import has_lagged_effects

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return pd.DataFrame(recorded.planted(12, 1, 240, 0)[1]).add_prefix("v")


def fit(flags):
    assert main(f"fit data.csv --out fit {flags}".split()) == 0
    return {(a, b) for a, b, _ in pd.read_csv("fit/edges.csv", dtype=str).to_numpy()}


@pytest.mark.parametrize("flag", ["--sparse", "--prior"])
@pytest.mark.parametrize("header", ["", "from,to,type\n", "source,target,status\n"])
def test_both_flags_read_a_lists_status(table, flag, header):
    table.to_csv("data.csv", index=False)
    a, b = lvggm.LatentGraphicalLasso().fit(table).edges_.iloc[0, :2]
    Path("list.csv").write_text(f"{header}{a},{b},forbidden\nv0,v11,required\nv1,v10,required\n")
    edges = fit(f"{flag} list.csv")
    assert (a, b) not in edges and {("v0", "v11"), ("v1", "v10")} <= edges


def test_pairs_of_numeric_ids_are_a_list(table):
    table.set_axis(range(101, 113), axis=1).to_csv("data.csv", index=False)
    Path("list.csv").write_text("101,102\n103,107\n104,112\n105,106\n")
    assert ("103", "107") in fit("--header yes --ids no --sparse list.csv")


def test_a_clique_beyond_the_samples_is_refused(table):
    clique = pd.DataFrame(
        [(a, b) for a in table for b in table if a < b], columns=["source", "target"]
    )
    with pytest.raises(ValueError, match="maximum"):
        lvggm.LatentGraphicalLasso(sparse=clique).fit(table[:9])


def test_a_running_number_does_not_join_tables(table):
    keyed = table.assign(who=np.arange(240) // 20, when=np.arange(240) % 20)
    keyed.to_csv("data.csv", index=False)
    expected = fit(design := "--subject who --time when")
    first, second = keyed.drop(columns=table.columns[6:]), keyed.drop(columns=table.columns[:6])
    for name, part in [("data", first), ("more", second.sample(frac=1, random_state=0))]:
        part.set_axis(pd.RangeIndex(1, 241, name="no")).to_csv(f"{name}.csv")
    assert fit(f"{design} --join more.csv") == expected


def test_three_waves_give_no_lagged_network(table):
    with pytest.warns(UserWarning, match="no lagged network: a subject has only 2"):
        model = lvggm.LatentGraphicalLasso().fit(
            table, subjects=np.arange(240) // 3, times=np.arange(240) % 3
        )
    assert model.lagged_tests_.empty


def test_covariates_of_other_samples_are_refused(table):
    age = pd.DataFrame({"age": np.arange(240.0)}).rename("p{}".format)
    with pytest.raises(ValueError, match="label"):
        lvggm.LatentGraphicalLasso().fit(table.rename("s{}".format), covariates=age)


def test_differences_undo_a_running_sum(table):
    found = lvggm.transform_table(table.cumsum(), "diff")
    pd.testing.assert_frame_equal(found, table[1:], check_index_type=False)


def test_scikit_learn_passes_on_the_options(table):
    model, age = lvggm.LatentGraphicalLasso(), np.random.default_rng(0).normal(size=(240, 1))
    turned = model.fit_transform(table, rotated=True)
    np.testing.assert_allclose(turned, model.transform(table, rotated=True))
    search = GridSearchCV(model, {"rank": [0, 1]}, cv=2, error_score="raise")
    with pytest.raises(ValueError, match="metadata routing"):
        search.fit(table, covariates=age)
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(table, covariates=age).best_params_ == {"rank": 1}


def test_the_reader_takes_true_and_false(table):
    table.to_csv("data.csv", index=False, header=False)
    assert lvggm.read_table("data.csv", header=False, ids=False).table.shape == (240, 12)
    assert lvggm.read_table("data.csv", header=True, ids=True).table.shape == (239, 11)


def test_rare_values_are_no_lagged_effects():
    for seed in range(30):
        values = 1.0 * (np.random.default_rng(seed).random((300, 60)) < 0.02)
        assert not has_lagged_effects(values, np.zeros(300, int))


def test_interpolated_cells_are_told_from_smooth_whole_numbers(table):
    is_lost = np.random.default_rng(0).random(table.shape) < 0.2
    is_lost[[0, -1]] = False
    marked = interpolated(table.mask(is_lost).interpolate().to_numpy())
    assert marked[is_lost].mean() > 0.9 > 0.05 > marked[~is_lost].mean()
    assert not interpolated((table.cumsum() + 3 * np.arange(240)[:, None]).round().to_numpy()).any()
