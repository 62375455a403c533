"""A stored fit is frozen, and what it says of a second cohort is calibrated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lvggm
import recorded
from lvggm.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SIZE, LENGTH = 16, 200
ROWS = np.arange(LENGTH)
WORDS = np.array(["never", "rarely", "sometimes", "often", "always"])


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    assert main(command.split()) == 0
    return json.loads(Path(command.split("--out ")[1].split()[0], "summary.json").read_text())


def read(path):
    return pd.read_csv(path, index_col=0)


def named(values):
    return pd.DataFrame(values).add_prefix("v").rename("s{}".format).rename_axis("id")


def with_bounds_and_codes(values, rng):
    cells = np.exp(values + 3).round(3).astype(object)
    cells[values < -1], cells[rng.random(values.shape) < 0.04] = "<LOD", 9999
    return cells


def with_answer_codes(values, rng):
    return np.where(rng.random(values.shape) < 0.05, 9, recorded.levels(values, rng, 4))


KINDS = {
    "holes": (recorded.holes, ""),
    "skewed": (lambda values, rng: np.exp(values), ""),
    "ranks": (lambda values, rng: np.exp(values), "--transform rank"),
    "words": (lambda values, rng: WORDS[recorded.levels(values, rng).astype(int)], ""),
    "answer codes": (with_answer_codes, ""),
    "bounds and codes": (with_bounds_and_codes, "--transform log"),
    "blanks": (lambda x, rng: np.where(x < -1, np.nan, np.exp(x)), "--transform log --censored"),
    "counts": (recorded.counts, "--transform clr --prevalence 0.5"),
    "logged counts": (recorded.counts, "--transform log"),
}
DESIGNS = ["", "--adjust age --adjust site", "--group site", "--subject who --time when"]


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_a_row_is_scored_alike_alone_in_a_subset_and_in_the_fit(seed, kind):
    _, values, rng = recorded.planted(SIZE, 2, LENGTH, seed)
    about = {"age": rng.normal(50, 9, LENGTH), "site": np.array(["x", "y"])[ROWS % 2]}
    table = named(KINDS[kind][0](values, rng))
    pd.DataFrame(about | {"who": ROWS // 20, "when": ROWS % 20}, table.index).to_csv("about.csv")
    table.to_csv("data.csv")
    design = DESIGNS[seed % len(DESIGNS)]
    flags = "--metadata about.csv --remove-hidden"
    run(f"fit data.csv --out fit --rank 2 {KINDS[kind][1]} {design} {flags}")
    assert not run(f"apply fit data.csv --out all {flags}")["warnings"]
    assert abs(read("all/oddity.csv").oddity.mean()) < 0.6
    assert (read("fit/loadings.csv") ** 2).sum(axis=1).max() < 1
    for count in (1, 12):
        table.sample(count, random_state=seed).iloc[:, ::-1].to_csv("some.csv")
        run(f"apply fit some.csv --out some {flags}")
        for name in ("scores", "module_scores", "without_hidden", "completed"):
            own = read(f"some/{name}.csv")
            assert len(own) == count
            for other in ["all", "fit"][: 1 if name == "completed" else 2]:
                expected = read(f"{other}/{name}.csv").loc[own.index]
                np.testing.assert_allclose(own, expected, atol=2e-3, rtol=1e-3)


RECORDINGS = {
    "gaussian": lambda values, rng: values,
    "skewed": lambda values, rng: np.exp(values),
    "levels": recorded.levels,
    "holes": recorded.holes,
    "counts": recorded.counts,
}


@pytest.mark.parametrize("kind", RECORDINGS)
def test_preservation_is_calibrated(kind):
    _, values, rng = recorded.planted(40, 2, 2400, 0)
    first, second = np.split(RECORDINGS[kind](values, rng), 2)
    transform = recorded.clr if kind == "counts" else np.asarray
    model = lvggm.LatentGraphicalLasso().fit(transform(first))
    held = lvggm.preservation(model, transform(second)).set_index("kind")
    assert held.strength.edges >= 0.75 and held.strength.hidden.between(0.7, 1.3).all()
    noise = [transform(rng.permuted(second[:300], axis=0)) for _ in range(5)]
    found = pd.concat(lvggm.preservation(model, one) for one in noise)
    assert found.strength[found.kind == "edges"].mean() < 0.1
    assert (found.q_value <= 0.05).mean() <= 0.05


def test_one_module_that_holds_among_thirty_passes():
    rng = np.random.default_rng(0)
    links = np.kron(np.eye(30), np.eye(6) + 0.45 * (np.eye(6, k=1) + np.eye(6, k=-1)))
    first, second = np.split(rng.multivariate_normal(np.zeros(180), np.linalg.inv(links), 800), 2)
    second[:, 6:] = rng.permuted(second[:, 6:], axis=0)
    model = lvggm.LatentGraphicalLasso().fit(first)
    found = lvggm.preservation(model, second).query("kind == 'module' and q_value <= 0.05")
    assert found.name.tolist() == [f"module_{model.modules_[0]}"]


def test_subjects_means_are_removed_and_rows_can_be_traced():
    _, values, rng = recorded.planted(SIZE, 1, LENGTH, 0)
    table = named(values + rng.normal(0, 2, (20, SIZE))[ROWS % 20]).assign(evening=ROWS // 20)
    table.set_axis(pd.Index([f"M{row % 20}" for row in ROWS], name="person")).to_csv("data.csv")
    run("fit data.csv --out fit --subject person --time evening --rank 1")
    run("apply fit data.csv --out new")
    oddity = pd.read_csv("new/oddity.csv")
    assert abs(oddity.oddity.mean()) < 0.3 and not oddity.duplicated(["sample", "evening"]).any()
    assert read("new/preservation.csv").strength.hidden == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("flags", ["", "--transform rank", "--transform log", "--transform clr"])
def test_other_units_are_missing_or_stop(flags, capsys):
    (table := named(np.exp(recorded.planted(SIZE, 2, LENGTH, 0)[1] / 2 + 3))).to_csv("data.csv")
    run(f"fit data.csv --out fit {flags}")
    table.drop(columns="v3").to_csv("new.csv")
    run("apply fit new.csv --out without")
    for factor in (1000, 1 / 1000):
        table.assign(v3=factor * table.v3).to_csv("new.csv")
        assert "units: 'v3'" in run("apply fit new.csv --out new")["warnings"][0]
        np.testing.assert_allclose(read("new/scores.csv"), read("without/scores.csv"), atol=1e-3)
    (table * 1000.0 ** (np.arange(SIZE) % 2)).to_csv("new.csv")
    assert main(["apply", "fit", "new.csv", "--out", "new"]) == 1
    assert "other units" in capsys.readouterr().err
    run("apply fit new.csv --out new --skip-rule other_units")


def test_a_new_answer_is_missing_and_a_dropped_column_stays_out():
    _, values, rng = recorded.planted(SIZE, 2, LENGTH, 0)
    table = named(WORDS[1 + recorded.levels(values, rng, 4).astype(int)])
    table.assign(junk=["?!", *ROWS[1:] / 7]).to_csv("data.csv")
    run("fit data.csv --out fit --drop junk")
    table.iloc[0, 0] = "never"
    table.assign(junk=["?!", *ROWS[1:] / 7]).to_csv("new.csv")
    assert "no such answer in 'v0'" in run("apply fit new.csv --out new")["warnings"][0]
    np.testing.assert_allclose(read("new/scores.csv")[1:], read("fit/scores.csv")[1:], atol=1e-3)


@pytest.mark.parametrize("kind", ["gaussian", "skewed"])
def test_a_new_batch_is_estimated(kind):
    _, values, rng = recorded.planted(SIZE, 2, 600, 0)
    batches = pd.DataFrame({"batch": np.array(list("abc")).repeat(200)})
    table = RECORDINGS[kind](values + rng.normal(0, 0.5, (3, SIZE)).repeat(200, axis=0), rng)
    model = lvggm.LatentGraphicalLasso().fit(table[:400], covariates=batches[:400])
    with pytest.warns(UserWarning, match="did not see 'c'"):
        scores = model.transform(table[400:], batches[400:])
    assert np.abs(scores.mean(axis=0)).max() < 0.05
    with pytest.raises(ValueError, match="takes 5 samples"):
        model.transform(table[-2:], batches[-2:])


def test_an_outcome_is_compared_in_both_cohorts_also_under_group():
    _, values, rng = recorded.planted(SIZE, 1, 2 * LENGTH, 0)
    is_ill = values.mean(axis=1) + rng.normal(0, 0.5, len(values)) > 0
    table = named(values).assign(state=np.where(is_ill, "ill", "<b>healthy"))
    table[:LENGTH].to_csv("first.csv"), table[LENGTH:].to_csv("second.csv")
    run("fit first.csv --out fit --group state")
    run("apply fit second.csv --out new")
    found, scores = read("new/associations.csv").loc["rotated_1"], read("new/rotated_scores.csv")
    ill, well = (scores.rotated_1[is_ill[LENGTH:] == side] for side in (True, False))
    assert found.auc == pytest.approx(stats.mannwhitneyu(ill, well)[0] / len(ill) / len(well))
    assert found.fit_auc == read("fit/associations.csv").auc.rotated_1 > 0.75 < found.auc
    page = Path("new/report.html").read_text()
    assert page.count("<circle") == len(read("new/edge_returns.csv")) + 2 and "<b>" not in page
    table[LENGTH:].drop(columns="state").to_csv("second.csv")  # A diagnosis needs no label.
    run("apply fit second.csv --out blind")
    pd.testing.assert_frame_equal(read("blind/rotated_scores.csv"), scores)


@pytest.mark.parametrize("kind", ["gaussian", "skewed", "levels"])
def test_removing_the_hidden_variables_keeps_the_outcomes_effect(kind):
    rng = np.random.default_rng(0)
    outcome = pd.DataFrame({"ill": 1.0 * (np.arange(400) % 2)})
    batch = rng.normal(size=400) + outcome.ill.to_numpy() / 2
    values = rng.normal(size=(400, 60)) + np.outer(batch, rng.normal(0, 0.8, 60))
    table = RECORDINGS[kind]((values + outcome.to_numpy() * (np.arange(60) < 10)) / 1.5, rng)
    cleaned = (
        lvggm.LatentGraphicalLasso().fit(table, covariates=outcome).remove_hidden(table, outcome)
    )
    linear = np.log if kind == "skewed" else np.asarray
    design = np.c_[np.ones(400), outcome.ill, batch - outcome.ill / 2]
    before, after = (np.linalg.lstsq(design, linear(one))[0] for one in (table, cleaned))
    assert np.linalg.norm(after[2]) < 0.2 * np.linalg.norm(before[2])
    assert after[1, :10].mean() > 0.9 * before[1, :10].mean()


def test_empty_libraries_and_rare_taxa_are_left_out():
    _, values, rng = recorded.planted(SIZE, 2, LENGTH, 0)
    table = named(recorded.counts(values, rng)).assign(rare=1 * (ROWS % 30 == 7))
    table.iloc[[3, 50]] = 0
    table.to_csv("data.csv")
    dropped = run("fit data.csv --out fit --transform clr --prevalence 0.1")["dropped"]
    assert dropped == {"prevalence": ["rare"], "empty_samples": ["s3", "s50"]}
    assert "'s3', 's50'" in run("apply fit data.csv --out new")["warnings"][0]
    assert lvggm.transform_table(table, "clr", prevalence=0.1).shape == (LENGTH - 2, SIZE)


def test_version_10_keeps_its_codes_limits_and_associations():
    """Never write this file again: it stands for the models that users have stored."""
    Path("new.csv").write_text("id,v0,v1,v2,v3,v4,v5,v6,v7\na,9999,<LOD,20,30,10,25,15,40\n")
    shutil.copy(Path(__file__).parent / "stored/model_v10.npz", "model.npz")
    assert not run("apply model.npz new.csv --out new")["warnings"]
    assert read("new/scores.csv").hidden_1.a == pytest.approx(0.215539, abs=1e-4)
    assert lvggm.load_model("model.npz").result_.recipe.associations[0]["auc_of"] == "well"


def test_version_9_is_applied_without_a_check_of_units():
    shutil.copy(Path(__file__).parent / "stored/model_v9.npz", "model.npz")
    names = lvggm.load_model("model.npz").feature_names_in_
    named(np.exp(recorded.planted(12, 1, 30, 0)[1])).set_axis(names, axis=1).to_csv("new.csv")
    assert "cannot be checked" in run("apply model.npz new.csv --out new")["warnings"][-1]
    assert np.isfinite(read("new/scores.csv")).all(axis=None)
