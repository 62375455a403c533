"""Bounds, and answers in words."""

import numpy as np
import pandas as pd
import pytest

SCALES = [
    ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"],
    ["Disagree strongly", "Disagree a little", "Neutral", "Agree a little", "Agree strongly"],
    ["Very unlikely", "Somewhat unlikely", "Somewhat likely", "Extremely likely"],
    ["Not at all important", "Slightly important", "Important", "Very important"],
    ["Not at all", "A little bit", "Moderately", "Quite a bit", "Extremely"],
    ["Not at all", "Several days", "More than half the days", "Nearly every day"],
    ["NEVER", "RARELY", "SOMETIMES", "OFTEN", "ALWAYS"],
    ["None", "Mild", "Moderate", "Severe"],
    ["1 - Awful", "2", "3", "4 - Superb"],
    ["No.", "Ｙes"],
]


def survey(words):
    codes = np.random.default_rng(0).integers(len(words), size=(60, 3))
    return pd.DataFrame(np.array(words)[codes], columns=[*"abc"]), codes + 1


@pytest.mark.parametrize("words", SCALES, ids=lambda words: words[-1])
def test_the_usual_scales_are_put_in_order(read, words):
    table, codes = survey(words)
    np.testing.assert_array_equal(read(table.to_csv(index=False)), codes)


def test_a_workbook_and_an_ordered_categorical(read):
    table, codes = survey(SCALES[7])
    np.testing.assert_array_equal(read(table.to_excel, "a.xlsx"), codes)
    table, codes = survey(["seed", "sapling", "tree"])
    table = table.astype(pd.CategoricalDtype(["seed", "sapling", "tree"], ordered=True))
    np.testing.assert_array_equal(read(table.to_parquet, "a.parquet"), codes)


def test_a_refusal_is_missing_in_words_and_in_value_labels(read):
    table, codes = survey(["No", "Yes", "Don’t know"])
    expected = np.where(codes == 3, np.nan, codes)
    np.testing.assert_array_equal(read(table.to_csv()), expected)
    assert "don't know" in "".join(read.remarks.notes)
    labels = {name: {1: "None", 2: "Some", 3: "Refused"} for name in table}
    numbers = pd.DataFrame(codes, columns=table.columns)
    write = pytest.importorskip("pyreadstat").write_sav
    for name, writer in [
        ("a.dta", lambda path: numbers.to_stata(path, write_index=False, value_labels=labels)),
        ("a.sav", lambda path: write(numbers, str(path), variable_value_labels=labels)),
    ]:
        np.testing.assert_array_equal(read(writer, name), expected)


def test_another_order_is_asked_for_and_can_be_given(read):
    table, codes = survey(["nie", "manchmal", "ja, oft"])
    with pytest.raises(ValueError, match="--levels"):
        read(table.to_csv())
    assert "no plain order" in read.remarks.warnings[0]
    np.testing.assert_array_equal(read(table.to_csv(), levels=['nie, manchmal, "ja, oft"']), codes)


def test_what_describes_the_samples_stays_text(read):
    table = survey(["No", "Yes"])[0].assign(arm=["treated", "untreated"] * 30)
    table = table.assign(age=["<18", "18-30", ">30"] * 20)
    assert read(table.to_csv(), group="c").columns.tolist() == ["a", "b"]
    assert set(read.table.samples.c) == {"No", "Yes"} and "<18" in set(read.table.samples.age)


@pytest.mark.parametrize("word", ["<LOD", "< LLOQ", "BDL", "<0.4", "≤0.4", "below detection limit"])
@pytest.mark.parametrize("variables", ["columns", "rows"])
def test_a_bound_lies_under_its_variables_other_values(read, word, variables):
    values = np.random.default_rng(0).uniform(0.5, 9, (30, 4)).round(3) * [1, 10, 100, 1]
    is_low = values < np.quantile(values, [0.7], axis=0) * [1, 1, 0.3, 0]
    table = (
        pd.DataFrame(values)
        .add_prefix("m")
        .add_prefix("s", axis=0)
        .astype(object)
        .mask(is_low, word)
    )
    found = read((table if variables == "columns" else table.T).to_csv(), variables=variables)
    np.testing.assert_array_equal(found.to_numpy()[~is_low], values[~is_low])
    assert (found.where(is_low).max() < found.mask(is_low).min())[:3].all()
    assert found.where(is_low).nunique().max() == 1


def test_bounds_above_with_a_decimal_comma_and_in_a_long_table(read):
    found = read("id;a;b\nr;1,5;>ULOQ\ns;<1,000;7,5\nt;2,5;3,1\nu;>8,5;4,4\n")
    np.testing.assert_array_equal(found.T, [[1.5, 0.5, 2.5, 8.5], [7.5, 7.5, 3.1, 4.4]])
    cells = {"x": ["4", "<LOD", "6", "5"], "y": ["300", "800", "<LOD", "500"]}
    rows = [f"s{i},{name},{cell}\n" for name in cells for i, cell in enumerate(cells[name])]
    found = read("sample,analyte,value\n" + "".join(rows))
    np.testing.assert_array_equal(found.T, [[4, 2, 6, 5], [300, 800, 150, 500]])
