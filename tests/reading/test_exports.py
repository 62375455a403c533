"""Exports of instruments and survey tools, with invented values."""

import numpy as np
import pandas as pd

RNG = np.random.default_rng(0)
AMOUNTS = RNG.poisson(900, (6, 8))


def text(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def test_ms_dial(read):
    kinds = ["Blank", "QC", *["Sample"] * 5, "NA"]
    above = [("Class", ["a"] * 8), ("File type", kinds), ("Injection order", [*range(1, 8), "NA"])]
    above += [("Batch ID", [*[1] * 7, "Average"])]
    about = ["Alignment ID", "Average Rt(min)", "Metabolite name", "MS/MS spectrum"]
    rows = [["", "", "", name, *cells] for name, cells in above]
    rows += [[*about, *(f"run{k}" for k in range(7)), "a"]]
    rows += [[k, 1.5 + k, f"lipid{k}", "28.1:61", *row] for k, row in enumerate(AMOUNTS)]
    found = read(text(rows))
    np.testing.assert_array_equal(found, AMOUNTS.T[2:7])
    assert (found.index[0], found.columns[0]) == ("run2", "lipid0")


def test_nanostring(read):
    kinds = ["Positive", "Negative", "Housekeeping", *["Endogenous"] * 3]
    rows = [["CodeClass", "Name", "Accession", *(f"lane_{k}" for k in range(8))]]
    rows += [[kinds[k], f"g{k}", f"NM_{k}", *row] for k, row in enumerate(AMOUNTS)]
    found = read(text(rows))
    np.testing.assert_array_equal(found, AMOUNTS[2:].T)
    assert found.columns.tolist() == ["g2", "g3", "g4", "g5"]


def test_survey_monkey(read):
    ticks, answers = RNG.random((20, 2)) < 0.5, RNG.choice(["Yes", "No"], 20)
    rows = [["Respondent ID", "Collector ID", "Start Date", "End Date", "A car?", "Which?", ""]]
    rows += [["", "", "", "", "Response", "Bus", "Tram"]]
    rows += [
        [7000 + 13 * k, 44, "2030-01-01", "2030-01-02", answers[k], *np.where(row, rows[1][5:], "")]
        for k, row in enumerate(ticks)
    ]
    found = read(text(rows, ","))
    assert found.columns.tolist() == ["A car?", "Which? Bus", "Which? Tram"]
    np.testing.assert_array_equal(found - found.min(), np.c_[answers == "Yes", ticks])


def test_a_round_number_far_below_several_columns_is_a_code(read):
    table = pd.DataFrame(RNG.normal(40, 5, (60, 4)).round(1)).add_prefix("gas")
    is_lost = RNG.random(table.shape) < 0.1
    np.testing.assert_array_equal(read(table.mask(is_lost, -200).to_csv()).isna(), is_lost)
