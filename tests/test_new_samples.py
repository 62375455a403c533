"""A fitted model on other samples."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import recorded
from lvggm import LatentGraphicalLasso
from lvggm.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_imputation_and_likelihood_are_those_of_the_gaussian():
    _, values, rng = recorded.planted(25, 2, 400, 0)
    age = rng.normal(size=(400, 1))
    table = values * rng.lognormal(0, 1, 25) + 5 + age * rng.normal(size=25)
    model = LatentGraphicalLasso().fit(table, covariates=age)
    new, covariance = recorded.holes(table[:6], rng), model.covariance_
    means = model.location_ + age[:6] @ model.result_.recipe.slopes.T
    found = zip(
        new, means, model.impute(new, age[:6]), model.score_samples(new, age[:6]), strict=True
    )
    for row, mean, filled, score in found:
        seen = ~np.isnan(row)
        own = covariance[np.ix_(seen, seen)]
        expected = mean + covariance[:, seen] @ np.linalg.solve(own, (row - mean)[seen])
        np.testing.assert_allclose(filled, expected, atol=1e-6)
        assert score == pytest.approx(stats.multivariate_normal(mean[seen], own).logpdf(row[seen]))


def test_imputed_levels_are_unbiased_and_within_the_scale():
    _, values, rng = recorded.planted(30, 2, 1200, 0)
    table = pd.DataFrame(recorded.levels(values, rng))
    gapped = table.mask(is_hidden := rng.random(table.shape) < 0.1)
    filled = LatentGraphicalLasso().fit(gapped).impute(gapped)
    errors, by_mean = (
        (one - table).to_numpy()[is_hidden] for one in (filled, gapped.fillna(gapped.mean()))
    )
    assert abs(errors.mean()) < 0.04 and errors.var() < 0.6 * by_mean.var()
    assert filled.min(axis=None) >= 0 and filled.max(axis=None) <= 4
    pd.testing.assert_frame_equal(filled.mask(is_hidden), gapped)


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, values, rng = recorded.planted(16, 2, 120, 0)
    table = (
        pd.DataFrame(rng.poisson(np.exp(values + 2.5)), dtype=float)
        .add_prefix("v")
        .rename("s{}".format)
    )
    about = pd.DataFrame(
        {"age": rng.normal(50, 9, 120), "batch": np.arange(120) % 3, "who": np.arange(120) // 4},
        table.index,
    )
    about.rename_axis("id").to_csv("about.csv")
    (table.iloc[:, :6] + rng.random((120, 6))).to_csv("more.csv")
    return table


def run(*words):
    assert main(list(words)) == 0
    return json.loads(Path(words[words.index("--out") + 1], "summary.json").read_text())


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--transform log --censored",
        "--transform clr --top 12",
        "--transform clr --transform rank --top 12",
        "--transform rank --adjust age --group batch",
        "--transform log-returns --subject who",
        "--transform log --subject who --between",
        "--transform clr --join more.csv log rank",
    ],
)
def test_apply_repeats_the_fit(table, flags):
    table = table + ("returns" in flags)
    table.mask((table < 2) & ("censored" in flags)).to_csv("data.csv")
    run("fit", "data.csv", "--out", "fit", "--metadata", "about.csv", "--rank", "2", *flags.split())
    more = ["--metadata", "about.csv", *["--join", "more.csv"] * ("join" in flags)]
    assert not run("apply", "fit", "data.csv", "--out", "new", *more)["warnings"]
    for name in ("scores", "rotated_scores", "module_scores"):
        pd.testing.assert_frame_equal(
            *(pd.read_csv(f"{one}/{name}.csv") for one in ("fit", "new")), atol=1e-6
        )
    if (
        "returns" not in flags and "between" not in flags
    ):  # Three samples get the same as among all.
        pd.read_csv("data.csv", index_col=0).iloc[:3, ::-1].to_csv("few.csv")
        run("apply", "fit", "few.csv", "--out", "few", *more)
        few = pd.read_csv("few/scores.csv", index_col=0)[:3]
        np.testing.assert_allclose(few, pd.read_csv("fit/scores.csv", index_col=0)[:3], atol=1e-4)


def test_absent_variables_other_units_and_odd_samples_are_named(table):
    (logs := np.log1p(table) + np.random.default_rng(0).normal(0, 0.1, table.shape)).to_csv(
        "data.csv"
    )
    run("fit", "data.csv", "--out", "fit")
    new = logs.drop(columns="v3")
    new.iloc[7] = np.random.default_rng(0).normal(2.5, 2, 15)
    new.to_csv("new.csv")
    assert run("apply", "fit", "new.csv", "--out", "new")["absent"] == ["v3"]
    assert pd.read_csv("new/oddity.csv").oddity.idxmax() == 7
    assert np.corrcoef(pd.read_csv("new/completed.csv").v3, logs.v3)[0, 1] > 0.4
    new.assign(v5=1000 * new.v5).to_csv("new.csv")
    assert "units: 'v5'" in run("apply", "fit", "new.csv", "--out", "new")["warnings"][-1]
    assert main(["apply", "fit", "new.csv", "--out", "fit"]) == 1


def test_an_older_model_says_what_it_cannot_repeat(table):
    table.iloc[:, :8].set_axis(list("aβcdefgh"), axis=1).to_csv("data.csv")
    stored = Path(__file__).parent / "stored/model_v1.npz"
    assert (
        "cannot be repeated" in run("apply", str(stored), "data.csv", "--out", "new")["warnings"][0]
    )
