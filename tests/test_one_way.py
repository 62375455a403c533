"""The command and the estimator give the same edges and the same messages."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import lvggm
import recorded
from lvggm.cli import main

SIZE, LENGTH = 24, 360


def skewed(values, rng):
    return np.exp(values)


def with_gaps(values, rng):
    """Holes, two empty samples, a constant variable, and one with two values."""
    table = np.where(rng.random(values.shape) < 0.1, np.nan, values)
    table[:, 3], table[2:, 7], table[[40, 90]] = 2.5, np.nan, np.nan
    return table


def with_outlier(values, rng):
    values[5, 2] = 40
    return values


def with_a_total(values, rng):
    return np.r_[(table := np.c_[values[:, 1:], values[:, 1:5].sum(axis=1)])[:-3], table[:3]]


def plain(values, rng):
    return values


def counts(values, rng):
    return rng.poisson(np.exp(values + 1.5)).astype(float)


# How the values are recorded, the command's flags, and a message that both must give.
KINDS = {
    "skewed": (skewed, [], "only their ranks"),
    "ratings": (lambda values, rng: np.clip(values.round(), -2, 2) + 3, [], "levels of a latent"),
    "counts": (counts, [], "look like counts"),
    "log-ratios": (counts, ["--transform", "clr"], "logarithms of counts"),
    "gaps": (with_gaps, [], "constant variables"),
    "limits": (lambda x, rng: np.where(x < -1, np.nan, x + 9), ["--censored"], "cut off"),
    "outlier": (with_outlier, [], "6 standard deviations"),
    "totals": (with_a_total, [], "duplicates of earlier"),
    "covariates": (plain, ["--adjust", "age", "--adjust", "site"], "site (3 categories)"),
    "subjects": (plain, ["--subject", "who"], "its own means"),
    "times": (plain, ["--subject", "who", "--time", "when"], "lagged network"),
    "penalised": (with_gaps, ["--alpha", "0.2", "--rank", "2"], "samples without values"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_command_and_the_estimator_agree(tmp_path, kind):
    record, flags, message = KINDS[kind]
    _, values, rng = recorded.planted(SIZE, 2, LENGTH, 0)
    names, rows = pd.Index([f"s{k}" for k in range(LENGTH)], name="id"), np.arange(LENGTH)
    table = pd.DataFrame(record(values / values.std(axis=0), rng), names).add_prefix("v")
    about = {"age": rng.normal(50, 9, LENGTH), "site": np.array(list("abc"))[rows % 3]}
    about = pd.DataFrame(about | {"who": rows // 30, "when": rows % 30}, names)
    table.to_csv(data := tmp_path / "data.csv")
    about.to_csv(metadata := tmp_path / "about.csv")
    out = tmp_path / "fit"
    assert main(["fit", str(data), "--out", str(out), "--metadata", str(metadata), *flags]) == 0

    given = {"covariates": about[["age", "site"]]} if "--adjust" in flags else {}
    given |= {"subjects": about.who} if "--subject" in flags else {}
    given |= {"times": about.when} if "--time" in flags else {}
    model = lvggm.LatentGraphicalLasso(**{"alpha": 0.2, "rank": 2} if "--alpha" in flags else {})
    with warnings.catch_warnings(record=True, action="always") as caught:
        if "clr" in flags or "--censored" in flags:
            table = lvggm.transform_table(table, flags[1:], censored="--censored" in flags)
        model.fit(table, **given)

    assert len(model.edges_) > 5
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "edges.csv"), model.edges_, check_dtype=False, atol=1e-3
    )
    summary = json.loads((out / "summary.json").read_text())
    notes, cautions = (
        table.attrs.get("notes", []) + model.notes_,
        [str(one.message) for one in caught],
    )
    assert cautions == summary["warnings"] and message in " ".join(notes + cautions)
    # The command's other notes say how it read its files.
    assert notes == [text for text in summary["notes"] if text in notes]
    assert model.notes_ == lvggm.load_model(out / "model.npz").notes_
