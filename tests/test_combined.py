"""However a study is spread over files, the fit gets the rows of one clean long table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import recorded
from lvggm import LatentGraphicalLasso, compare_groups
from lvggm.cli import main
from lvggm.cli.inputs.loading import load
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.preparation.compositions import parts

FIRST, SECOND = list("abcd"), list("wxyz")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(rng, people=6, days=12):
    who, day = np.divmod(np.arange(people * days), days)
    about = {"id": [f"p{k}" for k in who], "day": day + 1, "arm": np.where(who % 2, "x", "y")}
    about |= {"site": np.where(who < 2, "Oslo", "Rome"), "dose": rng.normal(size=len(who)).round(3)}
    values = rng.lognormal(3, 0.2, (len(who), 8)).round(4)
    return pd.DataFrame(about).join(pd.DataFrame(values, columns=FIRST + SECOND))


def given(paths, **flags):
    """Return all that the fit gets, in one order."""
    loaded = load(list(map(Path, paths)), Request(**flags), Remarks())
    table = loaded.table.reset_index(drop=True).assign(who=loaded.subjects, arm=loaded.groups)
    for more in (loaded.times, loaded.covariates):
        table = table if more is None else table.join(more.reset_index(drop=True))
    return table.sort_values(["who", *FIRST, *SECOND], ignore_index=True)


@pytest.mark.parametrize("seed", range(40))
def test_any_combination_gives_the_clean_table_or_names_the_cause(seed):
    rng = np.random.default_rng(seed)
    table, is_joined, is_split = study(rng), rng.random() < 0.7, rng.random() < 0.4
    options = {"time": ["day"], "group": "arm", "adjust": ["dose"], "where": ["site=Rome"]}
    flags = {name: value for name, value in options.items() if rng.random() < 0.65}
    steps = [[], ["log"], ["rank"], ["log-returns"]][rng.integers(3 + ("time" in flags))]
    flags |= {"subject": "id", "transform": steps}
    first = table.sample(frac=0.9, random_state=rng).drop(columns=SECOND * is_joined)
    second = table.drop(columns=FIRST).sample(frac=0.9, random_state=rng)
    if is_joined and steps == ["log-returns"]:  # Each file's returns span its own gaps.
        second = table.drop(columns=FIRST).loc[rng.permutation(first.index)]
    table = first.combine_first(second)[table.columns] if is_joined else first
    table.sort_index().to_csv("clean.csv", index=False)
    second.to_csv("watch.csv", index=False)
    paths = [f"{name}.csv" for name in sorted(set(first.id))] if is_split else ["diary.csv"]
    for path in paths:
        first[(first.id == path[:-4]) | (not is_split)].to_csv(path, index=False)
    flags["drop"] = [
        name for name, flag in [("day", "time"), ("dose", "adjust")] if flag not in flags
    ]
    joined = {"join": [["watch.csv", *steps]] * is_joined}
    if is_joined and "time" not in flags:
        with pytest.raises(ValueError, match=r"which belong together.*--time"):
            given(paths, **flags, **joined)
        flags |= {"time": ["day"], "drop": flags["drop"][1:]}
    pd.testing.assert_frame_equal(given(paths, **flags, **joined), given(["clean.csv"], **flags))


def test_rows_are_paired_by_their_order_only_on_request():
    table = study(np.random.default_rng(0))
    table[["id", *FIRST]].to_csv("diary.csv", index=False)
    table[["id", *SECOND]].sort_values("id", ascending=False, kind="stable").to_csv(
        "watch.csv", index=False
    )
    flags = {"subject": "id", "time": ["row"], "join": [["watch.csv"]]}
    found = given(["diary.csv"], **flags)[FIRST + SECOND]
    np.testing.assert_array_equal(found, table.sort_values(["id", "a"])[FIRST + SECOND])
    table[["id", *SECOND]][1:].to_csv("watch.csv", index=False)
    with pytest.raises(ValueError, match="as many rows"):
        given(["diary.csv"], **flags)


def test_answers_are_coded_alike_in_all_files():
    words, paths = np.array(["Never", "Rarely", "Sometimes", "Often"]), ["p0.csv", "p1.csv"]
    for path, used in zip(paths, ([0, 1, 2, 3], [2, 3, 3, 2]), strict=True):
        pd.DataFrame({"a": words[used * 5], "b": words[used[::-1] * 5]}).to_csv(path, index=False)
    table = load(list(map(Path, paths)), Request(), Remarks()).table
    assert table.a.iloc[[3, 21]].tolist() == [4, 4]


def test_returns_and_times_stay_within_a_group():
    rng = np.random.default_rng(0)
    prices = np.exp(rng.normal(0, 0.01, (2, 150, 8)).cumsum(axis=1) + rng.normal(size=(2, 1, 8)))
    table = pd.DataFrame(np.vstack(prices), columns=FIRST + SECOND)
    table.assign(market=np.repeat(["east", "west"], 150), day=np.arange(300) % 150).to_csv(
        "data.csv"
    )
    flags = ["--group", "market", "--time", "day", "--transform", "log-returns"]
    assert main(["fit", "data.csv", "--out", "fit", *flags]) == 0
    for folder, count in [("", 298), ("east", 149), ("west", 149)]:
        summary = json.loads(Path("fit", folder, "summary.json").read_text())
        assert summary["rank"] == 0 and summary["n_samples"] == count


def test_groups_with_unequal_visits_share_one_design():
    within = recorded.planted(12, 0, 1200, 0)[1]
    who = np.r_[np.arange(600) // 3, 200 + np.arange(300) // 3, 300 + np.arange(300)]
    table, groups = within + 2 * recorded.planted(12, 0, 600, 1)[1][who], np.arange(1200) // 600
    assert compare_groups(table, groups, subjects=who).differences.empty
    rows = np.r_[:600, 900:1200]
    with pytest.raises(ValueError, match="unequal visits"):
        compare_groups(table[rows], groups[rows], subjects=who[rows])
    rows = np.r_[:600:3, 900:1200]
    assert len(compare_groups(table[rows], groups[rows], subjects=who[rows]).models) == 2


def test_a_column_in_dollars_makes_no_composition_and_hides_none():
    rng = np.random.default_rng(0)
    values, dollars = rng.normal(size=(200, 20)), rng.normal(size=(200, 1)) * 1e12
    assert not parts(np.c_[dollars, values])
    closed = np.c_[dollars, values - values.mean(axis=1, keepdims=True)]
    assert [part[:2] for part in parts(closed)] == [(1, 21)]


def test_the_library_names_skewed_values_and_indicators():
    _, values, rng = recorded.planted(12, 0, 400, 0)
    assert "only their ranks" in LatentGraphicalLasso().fit(np.exp(values)).notes_[0]
    with pytest.warns(UserWarning, match=r"\[12, 13, 14\] are the indicators"):
        model = LatentGraphicalLasso().fit(np.c_[values, np.eye(3)[rng.integers(3, size=400)]])
    assert model.edges_.target.max() < 12
