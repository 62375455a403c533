"""Each form of a file against the clean one."""

import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.io

VALUES = (np.random.default_rng(0).normal(size=(12, 4)) * [1, 10, 2000, 0.01]).round(5)
VALUES[3, 2] = np.nan
CLEAN = pd.DataFrame(VALUES, [f"s{i}" for i in range(12)], ["größe", "b c", "NA", "d"])
CSV = CLEAN.to_csv(index_label="sample")
BARE = CLEAN.to_csv(index=False)
GENES = CLEAN.T.to_csv(sep="\t", header=False).splitlines()
SAMPLES = "\t".join(CLEAN.index)


def annotated(extra):
    return "\n".join(line.replace("\t", f"\t{extra}\t", 1) for line in GENES)


def assert_clean(table, columns=True, index=True):
    np.testing.assert_array_equal(table.to_numpy(), VALUES)
    assert not columns or list(table.columns) == list(CLEAN.columns)
    assert not index or list(table.index) == list(CLEAN.index)


TEXTS = {
    "clean": CSV,
    "tabs": CLEAN.to_csv(sep="\t"),
    "spaces": CLEAN.to_csv(sep=" ", na_rep="NA", index_label=False),
    "gzip": gzip.compress(CSV.encode()),
    **{code: CSV.encode(code) for code in ["utf-8-sig", "utf-16", "cp1252"]},
    "carriage returns": CSV.replace("\n", "\r"),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "thousands": CLEAN.to_csv(float_format="{:,}".format),
    "title": "Plot survey, 2024\n\n" + CSV,
    "padded title": "Plot survey,,,,\nExported,2024,,,\n,,,,\n" + CSV,
    "comments": '# a, b, c, d, e\n# 5" pots\n' + CSV.replace("s5,", "# half way\ns5,"),
    "hashed header": "# From biom\n" + CSV.replace("sample", "#SampleID"),
    "footnote": CSV + "\nSource: the field book\n",
    "empty rows": CSV.replace("s2,", "\n,,,,\ns2,") + "\n\n",
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators below the header": CSV.replace("\n", ",\n").replace(",d,", ",d"),
    "R's short header": CLEAN.to_csv(index_label=False),
    **{
        f"missing {word}": CLEAN.to_csv(na_rep=word)
        for word in ["NA", "NaN", "n/a", "#N/A", "null", "None", "-", ".", "?"]
    },
    "PCL": f"YORF\tNAME\tGWEIGHT\t{SAMPLES}\nEWEIGHT\t\t" + "\t1" * 12 + "\n" + annotated("x\t1"),
    "GCT 1.2": f"#1.2\n4\t12\nName\tDescription\t{SAMPLES}\n" + annotated("7"),
    "GCT 1.3": f"#1.3\n4\t12\t1\t1\nid\tchr\t{SAMPLES}\ndose\tna"
    + "\t5" * 12
    + "\n"
    + annotated(3),
    "GEO": '!Series_title\t"A study"\n!series_matrix_table_begin\n'
    + "\n".join([f'"ID_REF"\t{SAMPLES}', *GENES, "!series_matrix_table_end\n"]),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(read, form):
    assert_clean(read(TEXTS[form]))


def test_binary_forms(read):
    assert_clean(read(lambda path: CLEAN.to_excel(path, startrow=2, startcol=1), "a.xlsx"))
    assert_clean(read(CLEAN.to_parquet, "a.parquet"))
    assert_clean(read(lambda path: np.save(path, VALUES), "a.npy"), False, False)
    matlab = {"X": VALUES, "n": 12, "note": "text"}
    assert_clean(read(lambda path: scipy.io.savemat(path, matlab), "a.mat"), False, False)


@pytest.mark.parametrize(
    ("label", "ids"),
    [
        ("date", pd.date_range("2020-01-01", periods=12)),
        ("date", [20200100 + day**2 // 5 + day for day in range(1, 13)]),
        ("", range(12)),
        ("plot", range(1, 13)),
        ("patient_id", [91, 17, 33, 48, 5, 61, 72, 8, 29, 10, 111, 12]),
        ("t", np.arange(12) * 0.72),
    ],
)
def test_ids_are_not_fitted(read, label, ids):
    assert_clean(read(CLEAN.set_axis(ids).to_csv(index_label=label)), index=False)


def test_an_id_column_elsewhere_is_dropped_by_name(read):
    assert_clean(read(CLEAN.assign(run=range(12), site="north").to_csv()))
    assert read.remarks.dropped == {"text": ["site"], "ids": ["run"]}


@pytest.mark.parametrize("index", [False, True])
def test_no_header_and_numeric_names(read, index):
    assert_clean(read(CLEAN.to_csv(index=index, header=False)), False, index)
    table = read(CLEAN.set_axis([1124701, 697, 20396, 205], axis=1).to_csv(index=index))
    assert_clean(table, False, index)
    assert table.columns[0] == "1124701"


def test_counts_with_numeric_names(read):
    counts = pd.DataFrame(
        np.random.default_rng(0).poisson(9, (20, 4)), columns=[901, 77, 5012, 640]
    )
    for header in (True, False):
        np.testing.assert_array_equal(read(counts.to_csv(index=False, header=header)), counts)


def test_a_cyrillic_code_page(read):
    names = ["температура", "давление", "влажность", "скорость ветра"]
    content = CLEAN.set_axis(names, axis=1).to_csv().encode("cp1251")
    assert list(read(content).columns) == list(read(content, encoding="cp1251").columns) == names


def test_variables_in_rows(read):
    content = CLEAN.T.to_csv(index_label="gene")
    with pytest.raises(ValueError, match="--variables rows"):
        read(content)
    assert read(content, variables="columns").shape == (4, 12)
    assert_clean(read(content, variables="rows"))


SHUFFLED = CLEAN.set_axis([91, 17, 33, 48, 5, 61, 72, 8, 29, 10, 111, 12])


@pytest.mark.parametrize(
    ("content", "message", "hints"),
    [
        (SHUFFLED.to_csv(index_label="cage"), "--ids yes", {"ids": True}),
        ("9e9,8e9,-7000000.5,600.5\n" + BARE.partition("\n")[2], "--header yes", {"header": True}),
        (CLEAN.to_csv(na_rep="lost"), r"Line 5, column 4 \('NA'\).*'lost'", {"missing": ["lost"]}),
        (CLEAN.fillna(np.inf).to_csv(), "'inf', which is not a finite", {"missing": ["inf"]}),
    ],
)
def test_an_error_names_the_flag_that_settles_it(read, content, message, hints):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert_clean(read(content, **hints), False, False)


def test_a_decimal_mark_that_could_separate_thousands(read):
    content = "a;b\n1,234;5\n7;2,500\n9;3\n"
    with pytest.raises(ValueError, match="--decimal"):
        read(content)
    assert [read(content, decimal=mark).a.iloc[0] for mark in ("point", "comma")] == [1234, 1.234]


def test_two_matrices_need_a_choice(read):
    def write(path):
        scipy.io.savemat(path, {"X": VALUES, "Y": np.eye(3)})

    with pytest.raises(ValueError, match=r"--sheet.*'X', 'Y'"):
        read(write, "a.mat")
    assert_clean(read(write, "a.mat", sheet="X"), False, False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV[:-20], "Line 13 has . cells where most have 5"),
        (CSV.replace("s4,", "s4,1,"), "Line 6 has 6 cells"),
        (CSV.replace("s4,", '"s4,'), "Line 6 .* quote"),
        ("", "no table"),
        (TEXTS["gzip"][:-30] + TEXTS["gzip"][-8:], "compressed data is damaged"),
        (TEXTS["GCT 1.2"].rpartition("\n")[0], "promises 4 genes"),
        (TEXTS["GEO"][:-30], "cut short"),
        (CSV.encode("utf-16-be"), "--encoding utf-16-le or utf-16-be"),
        (b"PK\3\4 and then nothing", "damaged"),
        (bytes(range(256)) * 9, "neither text"),
        (lambda path: np.save(path, np.array([[{}]])), "not a plain table"),
    ],
)
def test_bad_files(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, "a.npy")
