"""What one fit found stays with that fit, and no setting is ignored without a word."""

import json

import numpy as np
import pandas as pd
import pytest

import lvggm
from lvggm import LatentGraphicalLasso
from lvggm.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def chain(length, size=6, seed=0):
    values = np.random.default_rng(seed).standard_normal((length, size))
    for column in range(1, size):
        values[:, column] += 0.6 * values[:, column - 1]
    return pd.DataFrame(values).add_prefix("v")


@pytest.mark.parametrize("fault", ["constant", "option", "covariate"])
def test_a_failed_refit_changes_nothing(fault):
    model = LatentGraphicalLasso(rank=0).fit(first := chain(200))
    edges, score, other = model.edges_, model.score(first), chain(200, 8).add_suffix("_new")
    model.set_params(fdr=2 if fault == "option" else 0.05)
    with pytest.raises(ValueError, match=r"constant|fdr|do not vary"):
        model.fit(
            other * 0 if fault == "constant" else other,
            covariates=other[["v0_new"]] if fault == "covariate" else None,
        )
    pd.testing.assert_frame_equal(model.edges_, edges)
    assert model.score(first) == score and model.n_features_in_ == 6


def fitted(tmp_path, table, *flags):
    table.to_csv(tmp_path / "data.csv", index=False)
    assert main(["fit", str(tmp_path / "data.csv"), "--out", str(tmp_path / "fit"), *flags]) == 0
    return lambda *folder: json.loads(tmp_path.joinpath("fit", *folder, "summary.json").read_text())


def test_a_group_has_its_own_warnings_and_counts(tmp_path):
    first, second = chain(120), chain(200, seed=1)
    first = pd.concat([first, first[:4]]).assign(arm="a", who=np.arange(124) % 4)
    table = pd.concat([first, second.assign(arm="b", who=4 + np.arange(200) % 5)])
    summary = fitted(tmp_path, table, "--group", "arm", "--subject", "who")
    for folder, subjects, duplicates in [((), 9, 2), (("a",), 4, 1), (("b",), 5, 0)]:
        found = summary(*folder)
        assert sum("4 rows are duplicates" in text for text in found["warnings"]) == duplicates
        [note] = [text for text in found["notes"] if "own means" in text]
        assert f"the {subjects} subjects" in note
        assert note in tmp_path.joinpath("fit", *folder, "report.html").read_text()


def test_a_name_does_not_change_the_methods(tmp_path):
    fitted(tmp_path, chain(100).rename(columns={"v0": "serial dependence"}))
    assert "allowed for serial" not in (tmp_path / "fit/report.html").read_text()


def test_subsamples_of_a_series_keep_their_lags():
    """v0 drives v1 and v2 a step later. Only a fit without lags sees an edge between those two."""
    values = np.random.default_rng(0).standard_normal((60, 6))
    values[1:, 1:3] += 2 * values[:-1, :1]
    model = LatentGraphicalLasso(rank=0).fit(values, times=(times := np.arange(60)))
    found = lvggm.edge_stability(model, values, 10, 0.6, random_state=0, times=times)
    assert len(model.lagged_edges_) >= 2 and not found.stability.gt(0.3).any()
    with pytest.warns(UserWarning, match="10 of 10 refits had too few successive samples"):
        lvggm.edge_stability(model, values, 10, 0.4, random_state=0, times=times)


@pytest.mark.parametrize(
    ("settings", "given", "ignored"),
    [
        ({}, {"groups": np.arange(100) % 5}, "groups"),
        ({"alpha": 0.1, "sparse": np.eye(6)}, {}, "alpha"),
        ({"alpha": 0.1, "fdr": 0.2}, {}, "fdr"),
        ({"criterion": "cv", "gamma": 1}, {}, "gamma"),
    ],
)
def test_a_setting_without_effect_is_named(settings, given, ignored):
    with pytest.warns(UserWarning, match=f"^{ignored} has no effect"):
        LatentGraphicalLasso(rank=0, **settings).fit(chain(100), **given)


def test_fdr_beside_alpha_is_named_by_the_command(tmp_path):
    summary = fitted(tmp_path, chain(100), "--alpha", "0.1", "--rank", "0", "--fdr", "0.05")
    assert any(text.startswith("fdr has no effect") for text in summary()["warnings"])
