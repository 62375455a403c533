"""Tables that hold more than measurements: each tool's describing rows, columns and sections."""

import re

import numpy as np
import pandas as pd
import pytest

from reading.tables import COUNTS, DATES, GENES, PRICES, assert_same, tabs

LEVELS = PRICES.set_axis(COUNTS.index)


def lines(*rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


MWTAB = lines(
    ["#METABOLOMICS WORKBENCH STUDY_ID:ST1 ANALYSIS_ID:AN1"],
    ["VERSION   ", 1],
    *(
        ["SUBJECT_SAMPLE_FACTORS  ", "-", name, f"Diet:{'AB'[i % 2]} | Sex:F", f"Age={30 + i}"]
        for i, name in enumerate(COUNTS.index)
    ),
    ["MS_METABOLITE_DATA:UNITS", "area"],
    ["MS_METABOLITE_DATA_START"],
    ["Samples", *COUNTS.index],
    ["Factors", *["Diet:A | Sex:F", "Diet:B | Sex:F"] * 10],
    *GENES.itertuples(),
    ["MS_METABOLITE_DATA_END"],
    ["METABOLITES_START"],
    ["metabolite_name", "kegg_id"],
    *([name, f"C{name}"] for name in COUNTS),
    ["METABOLITES_END"],
    ["#END"],
)
ADAT = lines(
    ["^HEADER"],
    ["!Version", 1.2],
    ["^TABLE_BEGIN"],
    ["", "", "", "SeqId", *(f"10{i}-1" for i in range(7))],
    ["", "", "", "Target", *COUNTS, "HCE"],
    ["", "", "", "Type", *["Protein"] * 6, "Hybridization Control Elution"],
    ["PlateId", "SampleId", "SampleType", *[""] * 8],
    *([1, name, "Sample", "", *row, 5] for name, *row in COUNTS.itertuples()),
    [1, "blank", "Buffer", "", *[1] * 7],
)


def test_mwtab(read):
    assert_same(read(MWTAB))
    assert list(read.table.samples.Diet[:2]) == ["A", "B"] and "Age" in read.table.samples
    assert read.table.variables.kegg_id["b"] == "Cb"


def test_an_mwtab_file_of_two_analyses(read):
    both = MWTAB + MWTAB.replace("AN1", "AN2").replace("\na\t", "\nz\t")
    with pytest.raises(ValueError, match=r"AN1.*AN2"):
        read(both)
    assert read(both, sheet="AN2").columns[0] == "z"


def test_somascan(read):
    assert_same(read(ADAT))
    assert read.table.variables.SeqId["b"] == "101-1" and "PlateId" in read.table.samples
    assert all(name in str(read.remarks.warnings) for name in ["blank", "HCE"])


@pytest.mark.parametrize("whole", [MWTAB, ADAT], ids=["mwTab", "ADAT"])
def test_sections_that_are_cut_short(read, whole):
    with pytest.raises(ValueError, match="cut short"):
        read(re.split("MS_METABOLITE_DATA_END|PlateId", whole)[0])


def test_olink_wide(read):
    content = lines(
        ["NPX data", *[""] * 8],
        ["Panel", *["Inflammation"] * 8],
        ["Assay", *LEVELS, "Plate ID", "QC Warning"],
        ["Uniprot ID", *(f"P{i}" for i in range(6)), "", ""],
        ["OlinkID", *(f"OID0{i}" for i in range(6)), "", ""],
        [""] * 9,
        *([*row, 1, "Pass"] for row in LEVELS.itertuples()),
        [""] * 9,
        ["LOD", *[55.5] * 6, "", ""],
        ["Missing Data freq.", *["5%"] * 6, "", ""],
    )
    assert_same(read(content), LEVELS)
    assert "LOD" in read.table.variables and "QC Warning" in read.table.samples


def test_olink_long(read):
    long = pd.concat([LEVELS, LEVELS[:1].set_axis(["CONTROL_SAMPLE_AS 1"])]).rename_axis("SampleID")
    long = long.melt(var_name="Assay", value_name="NPX", ignore_index=False)
    long = long.assign(OlinkID="OID" + long.Assay, LOD=long.Assay.map(ord) / 7, PlateID=1)
    assert_same(read(long.to_csv()), LEVELS)
    assert "LOD" in read.table.variables


@pytest.mark.parametrize(("key", "form"), [("row ID", "{} Peak area"), ("id", "datafile:{}:area")])
def test_mzmine(read, key, form):
    front = {"row m/z": np.arange(6) + 55.3, "row retention time": np.arange(6) + 60.1}
    assert_same(read(tabs(GENES.rename(columns=form.format), key, **front)))
    assert "row m/z" in read.table.variables


def test_humann(read):
    parts = [GENES, *(GENES.rename(f"{{}}|{one}".format) for one in ["g__A.s__B", "unclassified"])]
    table = pd.concat([GENES[:2].set_axis(["UNMAPPED", "UNINTEGRATED"]), *parts]).sort_index()
    assert_same(read(tabs(table, "# Pathway")))
    assert_same(read(tabs(parts[1], "# Pathway")), columns=False)


def test_fred(read):
    codes = pd.DataFrame([[5, 5, 2, 1, 6, 4]], ["Transform:"], PRICES.columns)
    table = pd.concat([codes, PRICES.set_axis(DATES.strftime("%Y-%m-%d"))])
    assert_same(read(table.to_csv(index_label="sasdate")), PRICES, index=False)
    assert "stationary" in read.remarks.warnings[0]


def test_the_strands_of_one_sample_are_refused(read):
    first = [["N_unmapped", 9, 9, 9], ["N_multimapping", 4, 4, 4], ["N_noFeature", 3, 50, 6]]
    with pytest.raises(ValueError, match="STAR's counts of one sample"):
        read(lines(*first, *COUNTS.iloc[:, :3].itertuples()))


def test_both_channels_of_geo(read):
    head = lines(
        ["!Sample_characteristics_ch1", *['"tissue: liver"'] * 20],
        ["!Sample_characteristics_ch2", *['"tissue: pool"'] * 20],
        ["!series_matrix_table_begin"],
    )
    assert_same(read(head + tabs(GENES, "ID_REF") + "!series_matrix_table_end\n"))
    assert read.table.samples.iloc[0].to_dict() == {"tissue": "liver", "tissue (ch2)": "pool"}


def test_a_delisted_ticker(read):
    gone = pd.DataFrame({"z": np.nan}, DATES)
    fields = {"Adj Close": gone, "Close": PRICES.join(gone), "Volume": (PRICES * 9).join(gone)}
    found = read(pd.concat(fields, axis=1, names=["Price", "Ticker"]).to_csv())
    assert_same(found.dropna(axis=1), PRICES, index=False)


LONG = LEVELS.rename_axis("who").melt(var_name="what", value_name="how", ignore_index=False)


def test_a_long_table_under_unknown_names(read):
    assert_same(read(LONG.to_csv(), names="who"), LEVELS)
    found = read(LONG.to_csv())
    assert_same(found if len(found) == 20 else found.T, LEVELS)
    assert "long table" in str(read.remarks.notes)


def test_a_long_table_whose_samples_need_two_columns(read):
    long = pd.concat([LONG.assign(visit="pre"), LONG.assign(visit="post", how=LONG.how + 1)])
    found = read(long.rename(columns={"what": "analyte"}).to_csv(index_label="patient"))
    assert_same(found, pd.concat([LEVELS, LEVELS + 1]), index=False)
    assert list(read.table.samples.visit[19:21]) == ["pre", "post"]


def test_a_long_table_with_a_repeated_pair_is_refused(read):
    with pytest.raises(ValueError, match=r"long table.*s0.*more than once"):
        read(pd.concat([LONG, LONG[:1]]).to_csv())


def test_repeated_measures_are_no_long_table(read):
    table = LEVELS.assign(visit=["pre", "post"] * 10).set_axis(np.repeat([*"ABCDEFGHIJ"], 2))
    assert_same(read(table.to_csv(index_label="patient")), LEVELS, index=False)
    assert "long table" not in str(read.remarks)
