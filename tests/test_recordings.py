"""Surveys, detection limits and several tables on the command line."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import recorded
from lvggm import load_model
from lvggm.cli import main
from lvggm.cli.analysis import analyse
from lvggm.cli.inputs.loading import load
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.preparation.dataset import from_samples
from lvggm.preparation.inspection import inspected
from lvggm.preparation.options import Options


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def named(values, prefix="v"):
    return pd.DataFrame(values).add_prefix(prefix).add_prefix("s", axis=0)


def loaded(folder, table, **options):
    table.to_csv(folder / "data.csv")
    found = load([folder / "data.csv"], Request(**options), remarks := Remarks())
    return found, " ".join(
        [*remarks.warnings, *(one.text for one in inspected_of(found)[0].diagnostics)]
    )


def inspected_of(found):
    return inspected(from_samples(found.table), Options())


def test_two_compositions_and_a_table_of_chemistry(folder):
    truth, values, rng = recorded.planted(75, 2, 900, 0)
    bacteria, fungi = (recorded.counts(part, rng) for part in np.hsplit(values[:, :60], 2))
    named(bacteria, "otu").to_csv("bacteria.csv")
    named(fungi, "otu").T.iloc[:, :0:-1].to_csv("fungi.csv")
    named(np.exp(recorded.limited(values[:, 60:], rng))).assign(ash=1).to_csv("soil.csv")
    joins = ["--join", "fungi.csv", "clr", "--join", "soil.csv", "log", "--drop", "ash"]
    assert main(["fit", "bacteria.csv", "--out", "fit", "--transform", "clr", *joins]) == 0
    summary = json.loads((folder / "fit/summary.json").read_text())
    assert (summary["rank"], summary["n_samples"]) == (2, 900)
    assert any("fungi.csv lacks 1 of the 900 samples: 's0'" in one for one in summary["warnings"])
    variables = pd.read_csv("fit/variables.csv", index_col=0)
    assert (
        variables.table.tolist() == ["bacteria.csv"] * 30 + ["fungi.csv"] * 30 + ["soil.csv"] * 15
    )
    assert variables.index[30] == "otu0 (fungi.csv)"
    ends = pd.read_csv("fit/edges.csv").iloc[:, :2].map(variables.index.get_loc)
    weights = recorded.true_weights(truth, ends)
    assert np.mean(weights == 0) < 0.1 and np.count_nonzero(weights) > 60
    assert load_model("fit/model.npz").rank_ == 2


@pytest.mark.parametrize(
    ("other", "more", "message"),
    [
        (lambda table: table.add_prefix("x", axis=0), [], "names none of the samples"),
        (lambda table: table.iloc[[0, 0, 1, 2, 3]], [], "open which belong together"),
        (lambda table: table, ["sqrt"], "not one of"),
        (lambda table: table, ["clr"], "other.csv: --transform clr"),
        (lambda table: table, ["--drop", "typo"], "none of the tables"),
    ],
)
def test_a_join_that_cannot_be_right_is_refused(capsys, other, more, message):
    table = named(recorded.planted(6, 1, 40, 0)[1])
    table.to_csv("data.csv")
    other(table).to_csv("other.csv")
    assert main(["fit", "data.csv", "--out", "fit", "--join", "other.csv", *more]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["one limit", "own limits", "random"])
def test_blanks_under_a_limit_are_told_from_random_ones(folder, kind):
    _, values, rng = recorded.planted(40, 2, 200, 0)
    logs = values + rng.normal(0, 1, 40) * (kind != "own limits")
    is_blank = rng.random(logs.shape) < 0.2 if kind == "random" else logs < -0.8
    table = named(np.exp(logs)).mask(is_blank)
    assert ("--censored" in loaded(folder, table, transform=["log"])[1]) == (kind != "random")
    found, warnings = loaded(folder, table, transform=["log"], censored=True)
    assert "--censored" not in warnings
    assert (found.table == found.table.min()).to_numpy()[is_blank].all()


def test_zeros_under_a_logarithm_lie_under_their_own_variable(folder):
    table = named([[0, 300.5], [0.02, 0], [0.04, 800], [0.03, 500]])
    found = loaded(folder, table, transform=["log"])[0].table
    np.testing.assert_allclose(
        np.exp(found).T, [[0.01, 0.02, 0.04, 0.03], [300.5, 150.25, 800, 500]]
    )


@pytest.mark.parametrize(
    ("change", "options", "margins"),
    [
        (np.exp, {}, "ranks"),
        (np.positive, {}, "auto"),
        (np.exp, {"transform": ["none"]}, "ties"),
        (np.exp, {"margins": "gaussian"}, "gaussian"),
        (np.exp, {"alpha": 0.1}, "auto"),
    ],
)
def test_skewed_data_is_ranked_unless_the_user_chose(folder, change, options, margins):
    named(change(recorded.planted(20, 1, 300, 0)[1])).to_csv("data.csv")
    contents = analyse([folder / "data.csv"], folder / "fit", Request(**options), print, print)
    assert contents.summary["margins"] == margins


def test_codes_and_weights_in_a_survey_are_named(folder):
    _, values, rng = recorded.planted(8, 1, 500, 0)
    table = named(recorded.levels(values - 1, rng, 4)).assign(weight=rng.normal(75, 9, 500))
    assert not re.search("codes|weights", loaded(folder, table)[1])
    table.iloc[:3, :5], table.iloc[3:5, 2:7] = 7, 9
    warnings = loaded(folder, table.assign(WTMEC2YR=rng.gamma(3, 9000, 500)))[1]
    assert "7, 9 lie apart" in warnings and "survey weights: 'WTMEC2YR'." in warnings


@pytest.mark.parametrize(
    ("value", "transform", "is_warned"), [(3, [], False), (30, [], True), (30, ["rank"], False)]
)
def test_an_outlier_is_named(folder, value, transform, is_warned):
    table = named(np.random.default_rng(0).normal(size=(200, 12))).assign(rare=np.arange(200) < 3)
    table.iloc[7, 1] = value
    outliers = loaded(folder, table, transform=transform)[1].partition("standard deviations")[2]
    assert ("'v1'" in outliers) == is_warned and "rare" not in outliers
