"""What describes the data is no data, and an absence is no value."""

import shlex
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest

RNG = np.random.default_rng(0)
COUNTS = pd.DataFrame(RNG.poisson(RNG.lognormal(4, 1, (30, 1)), (30, 8)), dtype=float)
COUNTS = COUNTS.rename(index="taxon {}".format, columns="m{}".format).rename_axis("name")
VALUES = pd.DataFrame(RNG.normal(20, 1, (30, 8)).round(3), COUNTS.index, COUNTS.columns)


def advised(read, content, **hints):
    """Follow the first flags that the error gives."""
    with pytest.raises(ValueError) as error:
        read(content, **hints)
    words = shlex.split("--" + str(error.value).partition("--")[2].partition(" or ")[0].rstrip("."))
    for flag, value in zip(words[::2], words[1::2], strict=True):
        hints.setdefault(flag[2:], []).append(value)
    return read(content, **hints)


@pytest.mark.parametrize("form", ["{}.reads_{}", "{1}: {0}"])
def test_shares_beside_counts_are_set_aside(read, form):
    parts = {"num": COUNTS, "frac": (COUNTS / COUNTS.sum()).round(5)}
    table = pd.concat(parts, axis=1).swaplevel(axis=1).sort_index(axis=1)
    table.columns = [form.format(*name) for name in table]
    np.testing.assert_array_equal(read(table.to_csv(), variables="rows"), COUNTS.T)


def test_other_measures_are_the_users_choice_and_a_zero_intensity_is_missing(read):
    strong = (1e5 * VALUES).round().mask(np.eye(30, 8) > 0, 0)
    table = pd.concat([COUNTS.add_suffix(" Count"), strong.add_suffix(" Intensity")], axis=1)
    table = table.rename_axis("Protein").reset_index().rename_axis("Protein Group")
    found = advised(read, table.rename(lambda row: row + 1).to_csv(), variables="rows")
    np.testing.assert_array_equal(found, strong.mask(strong == 0).T)
    assert list(found) == list(COUNTS.index)


def test_paired_samples_are_no_measures(read):
    table = pd.concat([VALUES.add_suffix("_tumour"), VALUES.add_suffix("_normal") + 1], axis=1)
    assert read(table.to_csv(), variables="rows").shape == (16, 30)


def test_columns_before_the_samples_describe_the_variables(read):
    table = pd.concat(
        [VALUES[[]].assign(Peptides=COUNTS.m0, Reference=VALUES.m0 + 1), VALUES], axis=1
    )
    np.testing.assert_array_equal(read(table.to_csv(), variables="rows"), VALUES.T)
    assert list(read.table.variables) == ["Peptides", "Reference"]
    assert len(read(table.to_csv(), variables="rows", use=["*"])) == 10


def test_metadata_after_the_taxa_is_no_part_of_a_composition(read):
    table = COUNTS.T.assign(age=COUNTS.iloc[0] + 3, pellets=COUNTS.iloc[1] % 3)
    assert read(table.to_csv(), is_composition=True).shape == (8, 30)
    assert list(read.table.samples) == ["age", "pellets"]
    assert read(table.to_csv()).shape == (8, 32)


@pytest.mark.parametrize("left", [0, 2])
def test_rows_above_the_samples_and_controls_below(read, left):
    rows = [[*["plate", "kind"][:left], "when", *VALUES]]
    above = {"Class": "lipid", "LOD": 0.05, "Success %": 0.97, "Unit": "mmol/l"}
    above |= {"ULOQ": 900} if left else {}
    rows += [[""] * left + [label] + [cell] * 8 for label, cell in above.items()]
    rows += [[*["p1", "Sample"][:left], name, *row] for name, row in VALUES.iterrows()]
    if left:
        rows[0][1] = "Sample Type"
        rows.append(["p1", "Blank", "b", *VALUES.iloc[0] / 100])
    found = read(pd.DataFrame(rows).to_csv(header=False, index=False))
    assert found.to_dict() == VALUES.to_dict()
    assert list(read.table.variables) == list(above)


def test_a_forms_status_and_instance_describe_the_record(read):
    table = VALUES.assign(redcap_repeat_instance=np.arange(30) % 3, mood_complete=[2, 2, 0] * 10)
    np.testing.assert_array_equal(read(table.rename_axis("record_id").to_csv()), VALUES)


def test_indicators_become_one_category(read):
    kinds = pd.Series(list("abc") * 10, VALUES.index)
    table = VALUES.join(pd.get_dummies(kinds, prefix="kind", dtype=int))
    assert read(table.to_csv()).shape == (30, 8) and "now 'kind'" in read.remarks.warnings[0]
    assert read.table.samples.kind.tolist() == kinds.tolist()


def test_lines_that_end_at_their_last_value(read):
    lines = VALUES.to_csv().splitlines()
    lines[3::4] = [",".join(line.split(",")[:3]) for line in lines[3::4]]
    assert read("\n".join(lines)).count().tolist() == [30] * 2 + [23] * 6


def test_a_long_table_with_further_keys(read):
    long = VALUES.T.rename_axis("geo").stack().rename("OBS_VALUE").reset_index()
    long["name"] = long.name.map(lambda name: f"{2000 + int(name[6:])}-01")
    parts = [
        long.assign(unit=unit, adjusted=adjusted, OBS_VALUE=long.OBS_VALUE + place)
        for place, (unit, adjusted) in enumerate(
            [("%", "raw"), ("n", "raw"), ("%", "sa"), ("n", "sa")]
        )
    ]
    table = pd.concat(parts).rename(columns={"name": "TIME_PERIOD"}).iloc[:, [3, 4, 0, 1, 2]]
    np.testing.assert_array_equal(advised(read, table.to_csv(index=False)), VALUES)


def test_olinks_index_limits_and_controls(read):
    long = VALUES.set_axis(RNG.permutation(30) + 1).rename_axis("SampleID").stack().reset_index()
    long = long.set_axis(["SampleID", "Assay", "NPX"], axis=1).assign(Sample_Type="SAMPLE")
    long.insert(1, "Index", np.arange(240) // 8 + 1)
    long.loc[232:, "Sample_Type"], long["OlinkID"] = "CONTROL", "OID" + long.Assay.str[1]
    found = read(long.to_csv(index=False))
    assert list(found.index) == list(map(str, long.SampleID[:232:8]))
    top = pd.DataFrame(
        [VALUES.columns, "OID" + VALUES.columns.str[1]], ["Assay", "OlinkID"], VALUES.columns
    )
    wide = pd.concat([top, VALUES, VALUES[:2].set_axis(["MaxLOD", "PlateLOD"])])
    np.testing.assert_array_equal(read(wide.to_csv(header=False)), VALUES)


def adat(kinds):
    lines = ["^HEADER", "^TABLE_BEGIN", "\t\tSeqId\t1-1\t2-1\t3-1", "\t\tTarget\tA\tB\tC"]
    lines += ["\t\tOrganism\tHuman\tMouse\tHuman", "SampleId\tSampleType"]
    return "\n".join(
        lines + [f"s{k}\t{kind}\t\t{k}.5\t{k * k}.2\t7.{k}" for k, kind in enumerate(kinds)]
    )


def test_somascans_other_reagents_and_a_file_of_controls(read):
    assert list(read(adat(["Sample"] * 4))) == ["A", "C"]
    with pytest.raises(ValueError, match="only controls"):
        read(adat(["Buffer", "QC", "Calibrator", "QC"]))


@pytest.mark.parametrize(
    ("words", "codes"),
    [
        (["Disagree (1)", "Not sure (2)", "Agree (3)", "Not Applicable (8)"], [1, 2, 3, np.nan]),
        (["1 = Never", "2 = Often", "3 = Always", "9 = Don't know"], [1, 2, 3, np.nan]),
        (
            ["Very favorably", "Neither one nor the other", "Very unfavorably", "Unfamiliar (N/A)"],
            [3, 2, 1, np.nan],
        ),
        (["Strongly oppose", "Oppose", "Support", "Strongly support"], [1, 2, 3, 4]),
    ],
)
def test_scales_in_words(read, words, codes):
    table = pd.DataFrame({"a": words * 8, "b": words[::-1] * 8}).rename_axis("id")
    np.testing.assert_array_equal(read(table.to_csv()).a[:4], codes)


def test_a_typo_is_named(read):
    table = pd.DataFrame({"a": ["Never", "Sometimes", "Often"] * 12, "b": ["yes", "no"] * 18})
    table.loc[4, "a"] = "Sometmes"
    with pytest.raises(ValueError, match=r"Line 6.*'sometmes'.*typo of 'sometimes'"):
        read(table.to_csv())
    assert advised(read, table.to_csv()).a.count() == 35


def test_a_labelled_midpoint_stays(read):
    labels = {"a": {1: "No", 2: "Not sure", 3: "Yes", 8: "Don't know"}}
    table = pd.DataFrame({"a": [3.0, 2, 1, 8] * 5, "b": VALUES.m0[:20].to_numpy()})
    found = read(lambda path: pyreadstat.write_sav(table, str(path), variable_value_labels=labels))
    np.testing.assert_array_equal(found.a[:4], [3, 2, 1, np.nan])
    assert any("Don't know" in note for note in read.remarks.notes)


def test_frames_of_haven_and_arrow(read):
    def stored(name):
        return read((Path(__file__).parent / f"r/{name}.rds").read_bytes(), "data.rds")

    found = stored("haven")
    np.testing.assert_array_equal(found.a[:4], [1, 2, 3, np.nan])
    np.testing.assert_array_equal(found.b[:5], [3, 1, np.nan, 2, np.nan])
    assert found.c.nunique() == 4 and read.remarks.titles == {"a": "How often?"}
    assert stored("arrow").b.tolist() == [3, 1, 4, 1, 5, 9]
    assert list(stored("round").index) == ["99999", "100000", "100001"]


def test_a_loom_keeps_names_under_any_key(read):
    def write(path):
        with h5py.File(path, "w") as file:
            file["matrix"], file["row_attrs/gene_ids"] = COUNTS, COUNTS.index.tolist()
            file["col_attrs/CellID"] = 69339.0 + np.arange(8)

    found = read(write, "data.loom")
    assert list(found) == list(COUNTS.index) and found.index[0] == "69339"


@pytest.mark.parametrize(("program", "member"), [("jamovi", "xdata"), ("JASP", "analyses")])
def test_statistics_programs_are_named(read, program, member):
    def write(path):
        with zipfile.ZipFile(path, "w") as archive:
            for name in ("data.bin", f"{member}.json"):
                archive.writestr(name, "{}")

    with pytest.raises(ValueError, match=f"{program}.*CSV"):
        read(write, "data.zip")
