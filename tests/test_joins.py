"""What is known of the samples reaches the right samples, with the right type."""

import numpy as np
import pandas as pd
import pytest

from lvggm import LatentGraphicalLasso, compare_groups, edge_stability
from lvggm.cli.inputs.loading import load
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.standard_normal((36, 4)).round(3), [f"s{k}" for k in range(36)], [*"abcd"])
AGES = RNG.integers(20, 80, 36)


@pytest.fixture
def loaded(tmp_path):
    def run(about, data=None, remarks=None, **options):
        (tmp_path / "data.csv").write_text(data or TABLE.to_csv(index_label="id"))
        text = about if isinstance(about, str) else about.to_csv(index_label="id")
        (tmp_path / "about.csv").write_text(text)
        request = Request(metadata=str(tmp_path / "about.csv"), **options)
        return load([tmp_path / "data.csv"], request, remarks or Remarks())

    return run


def saved(table, rng):
    """Shuffle the rows, and perhaps number them in front, as R or pandas would."""
    table = table.iloc[rng.permutation(len(table))].reset_index(drop=True)
    table.index += rng.integers(2)
    return table.to_csv(index=rng.random() < 0.5, index_label=rng.choice(["", "X", "Unnamed: 0"]))


def test_any_metadata_gives_the_right_join_or_an_error(loaded):
    n_joined = 0
    for rng in map(np.random.default_rng, range(120)):
        numbers = rng.permutation(36 + rng.choice([0, 0, 9]))[:36] + rng.choice([0, 1, 1, 20])
        forms = rng.choice(["{}", "{}", "{:03}", "{}.0"], 2) if rng.random() < 0.8 else ["S{}"] * 2
        ids = [pd.Series(numbers).map(form.format) for form in forms]
        headers = rng.choice(["id", "id", "ID", "sample", "mouse"], 2)
        arms = np.where(TABLE.a > 0, "high", "low")
        if rng.random() < 0.3:
            ids[1][0] += "x"
        about = pd.DataFrame({headers[1]: ids[1], "arm": arms, "age": AGES})
        if rng.random() < 0.3:
            about["order"] = rng.permutation(36) + 1
        data = pd.concat([ids[0].rename(headers[0]), TABLE.reset_index(drop=True)], axis=1)
        try:
            found = loaded(
                saved(about.sample(frac=1, axis=1, random_state=rng), rng),
                saved(data, rng),
                group="arm",
            )
        except ValueError as error:
            assert any(word in str(error) for word in ["--match", "--names", "--ids"]), error
            continue
        np.testing.assert_array_equal(found.groups == "high", found.table.a > 0)
        n_joined += len(found.table) >= 35
    assert n_joined > 60


def test_two_columns_that_disagree_are_asked_about(loaded):
    data = TABLE.set_axis(range(1, 37)).to_csv()
    about = pd.DataFrame({"mouse": range(36, 0, -1), "arm": [*"x" * 30, *"y" * 6]}, range(1, 37))
    with pytest.raises(ValueError, match=r"'column 1' .* 'mouse' .* disagree"):
        loaded(about.to_csv(), data, group="arm")
    assert set(loaded(about.to_csv(), data, group="arm", match="mouse").groups[:6]) == {"y"}


@pytest.mark.parametrize("is_in_data", [False, True])
def test_labels_stay_as_they_were_written(loaded, is_in_data):
    about = pd.DataFrame({"person": [f"1.{k % 12 + 1}" for k in range(36)]}, TABLE.index)
    data = TABLE.join(about).to_csv(index_label="id") if is_in_data else None
    found = loaded(
        about.rename(columns={"person": "other"}) if data else about, data, subject="person"
    )
    assert found.subjects.tolist() == about.person.tolist()


def test_numbers_in_text_are_numbers_and_a_stray_word_is_named(loaded):
    about = pd.DataFrame({"age": [f"{age} kg/m2" for age in AGES]}, TABLE.index)
    np.testing.assert_array_equal(loaded(about, adjust=["age"]).covariates.age, AGES)
    about = pd.DataFrame(
        {"age": ["ca. 40", *AGES[1:]], "arm": ["Control", *["control"] * 35]}, TABLE.index
    )
    with pytest.raises(ValueError, match=r"'ca. 40' \(sample 's0'\)"):
        loaded(about, adjust=["age"])
    with pytest.raises(ValueError, match=r"look alike.*'Control', 'control'"):
        loaded(about, adjust=["arm"])
    with pytest.raises(ValueError, match=r"ca\. 40"):
        LatentGraphicalLasso().fit(TABLE, covariates=about.age)
    with pytest.warns(UserWarning, match="numbers as text"):
        LatentGraphicalLasso().fit(TABLE, covariates=AGES.astype(str))


@pytest.mark.parametrize("names", [TABLE.index, range(101, 137)])
def test_a_numbered_subject_is_no_rival_key(loaded, names):
    data = TABLE.set_axis(names).assign(subject=np.arange(36) % 6 + 1).to_csv(index_label="ID")
    about = pd.DataFrame({"sample": names, "age": AGES}, range(1, 37))
    found = loaded(about.to_csv(), data, subject="subject", adjust=["age"])
    np.testing.assert_array_equal(found.covariates.age, AGES)


def test_qiime_has_a_category_na(loaded):
    rows = "".join(f"s{k},{['NA', 'EU'][k % 2]},{k % 12}\n" for k in range(36))
    about = f"sample-id,region,pen\n#q2:types,categorical,categorical\n{rows}"
    found = loaded(about, group="region", adjust=["pen"])
    assert set(found.groups) == {"NA", "EU"} and found.covariates.pen.dtype == "category"


def test_where_chooses_samples(loaded):
    about = pd.DataFrame({"site": [*"xyz"] * 12, "dose": [0.5, 1] * 18}, TABLE.index)
    found = loaded(about, where=["site=x,z", "dose=1.0"])
    assert found.table.index.equals(about.query("site != 'y' and dose == 1").index)
    with pytest.raises(ValueError, match="has only 'x', 'y', 'z'"):
        loaded(about, where=["site=w"])


def test_the_library_matches_by_label_or_says_why_not():
    ages = pd.Series(AGES, TABLE.index)
    expected = LatentGraphicalLasso().fit(TABLE, covariates=AGES).edge_tests_
    pd.testing.assert_frame_equal(
        LatentGraphicalLasso().fit(TABLE, covariates=ages[::-1]).edge_tests_, expected
    )
    misspelt = (ages > 50).rename({"s3": "S3"})[::-1]
    for name in ["covariates", "subjects", "times"]:
        with pytest.raises(ValueError, match=r"no row for the samples \['s3'\]"):
            LatentGraphicalLasso().fit(TABLE, **{name: misspelt})
    with pytest.raises(ValueError, match="no row"):
        compare_groups(TABLE, misspelt)
    with pytest.raises(ValueError, match=r"2 samples, \['s0', 's1'\]"):
        compare_groups(TABLE, np.arange(36) < 2)


@pytest.mark.parametrize("holes", [0, 0.05])
def test_a_covariate_of_the_subjects_gets_its_slope_between_them(holes):
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(40), 7)
    known = pd.DataFrame({"age": rng.uniform(20, 80, 40)[subjects], "dose": rng.random(280)})
    samples = (
        rng.standard_normal((280, 1))
        + rng.standard_normal((280, 20))
        + known.age.to_numpy()[:, None] / 5
    )
    samples[rng.random(samples.shape) < holes] = np.nan
    model = LatentGraphicalLasso().fit(samples, covariates=known, subjects=subjects)
    scores = model.transform(samples, known)[:, 0]
    assert scores.std() < 1.3 and abs(np.corrcoef(scores, known.age)[0, 1]) < 0.05


def test_stability_needs_and_uses_the_design():
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(12), 25)
    samples, dose = rng.standard_normal((300, 8)), rng.standard_normal(300)
    samples[:, 1] += 0.6 * samples[:, 0]
    samples += 3 * rng.standard_normal((12, 8))[subjects] + np.outer(dose, rng.normal(0, 2, 8))
    model = LatentGraphicalLasso().fit(samples, covariates=dose, subjects=subjects)
    with pytest.raises(ValueError, match="fitted with subjects"):
        edge_stability(model, samples, covariates=dose)
    found = edge_stability(model, samples, 8, random_state=0, covariates=dose, subjects=subjects)
    assert found[found.stability > 0.5].to_numpy().tolist() == [[0, 1, 1]]
