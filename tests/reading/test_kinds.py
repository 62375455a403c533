"""What each tool writes, against the table inside it."""

import bz2
import json
import lzma
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import scipy.io
import scipy.sparse as sp
import xlwt

from lvggm.io import workbook
from lvggm.linalg import memory
from reading.tables import COUNTS, CSV, GENES, PRICES, RNG, assert_same, tabs, write_sparse


def rows(names, value):
    return "".join(name + f"\t{value}" * 20 + "\n" for name in names)


TEXTS = {
    "featureCounts": '# Program:featureCounts; Command:"featureCounts" "-a"\n'
    + tabs(GENES, "Geneid", Chr=1, Start=RNG.integers(9999, size=6), End=7, Strand="+", Length=900),
    "HTSeq": tabs(GENES, "gene") + rows(["__no_feature", "__ambiguous"], 5000),
    "STAR": tabs(GENES, "gene").replace("\n", "\n" + rows(["N_unmapped", "N_noFeature"], 9), 1),
    "BIOM as text": "# Constructed from biom file\n"
    + tabs(GENES.assign(taxonomy="k__B; p__F"), "#OTU ID"),
    "mothur": pd.concat(
        pd.concat(
            [
                pd.DataFrame({"label": cut, "Group": COUNTS.index, "numOtus": 6}, COUNTS.index),
                COUNTS,
            ],
            axis=1,
        )
        for cut in ["0.03", "0.05"]
    ).to_csv(sep="\t", index=False),
    "MetaboAnalyst by rows": tabs(COUNTS, "Sample", Label=[0, 1] * 10),
    "MetaboAnalyst by columns": tabs(GENES, "Sample").replace(
        "\n", "\nLabel" + "\t0\t1" * 10 + "\n", 1
    ),
    "units": CSV.replace("\n", "\nunit,mg,mg,g,g,kg,s\n", 1),
    "stacked": f"A note.\n\n{CSV}\n Annual\n{COUNTS[:4].to_csv()}\nCopyright\n",
    "summaries": pd.concat(
        [COUNTS, COUNTS.agg(["min", "mean", "std"]).round(2).set_axis([*"最平标"])]
    ).to_csv(),
    "margins": pd.concat(
        [wide := COUNTS.assign(Gesamt=COUNTS.sum(axis=1)), wide.agg(["sum"]).set_axis(["Gesamt"])]
    ).to_csv(),
    "long": COUNTS.rename_axis("sample").melt(var_name="gene", ignore_index=False).to_csv(),
    "GEO": f'!Series_summary\t"one\n\n\n\ntwo {"x" * 200_000}"\n!Sample_characteristics_ch1'
    + '\t"age: 3"' * 20
    + f"\n!series_matrix_table_begin\n{tabs(GENES, 'ID_REF')}!series_matrix_table_end\n",
    "PCL with a stray quote": tabs(GENES, "YORF", NAME="x", GWEIGHT=1).replace("\tx", '\t"x', 2),
    "a cell of many lines": COUNTS.assign(note='one\n\n"two",\n\nthree').to_csv(),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_kinds(read, kind):
    assert_same(read(TEXTS[kind]))


def test_descriptions_are_kept(read):
    read(TEXTS["GEO"])
    assert list(read.table.samples.age) == ["3"] * 20
    read(TEXTS["MetaboAnalyst by columns"])
    assert list(read.table.samples.Label) == [0, 1] * 10
    read(TEXTS["BIOM as text"])
    assert set(read.table.variables.taxonomy) == {"k__B; p__F"}


def test_maxquant(read):
    table = GENES.add_prefix("LFQ intensity ").join(GENES.add_prefix("Intensity ") + 1)
    table.iloc[0, 0] = 0
    table = table.assign(
        Reverse=[*[""] * 5, "+"], **{"Potential contaminant": ["", "+", *[""] * 4]}
    )
    expected = COUNTS[[*"acde"]].astype(float)
    expected.iloc[0, 0] = np.nan
    assert_same(read(tabs(table, "Protein IDs", Score=3.5)), expected, index=False)


@pytest.mark.parametrize("separator", ["\t", ","])
def test_metaphlan(read, separator):
    species = [f"k__B|g__{'XY'[i % 2]}|s__{name}" for i, name in enumerate(GENES.index)]
    parents = pd.DataFrame(500, ["UNCLASSIFIED", "k__B", "k__B|g__X", "k__B|g__Y"], GENES.columns)
    table = pd.concat(
        [parents, GENES.set_axis(species), GENES.set_axis([f"{s}|t__1" for s in species])]
    )
    content = "#mpa_vJan21\n" + tabs(table, "clade_name", NCBI_tax_id=2).replace("\t", separator)
    assert_same(read(content), COUNTS.add_prefix("s__"))


def test_qualtrics(read):
    table = COUNTS.rename_axis("ResponseId").reset_index()
    table = table.assign(
        Progress=100 - COUNTS.a.values % 2, StartDate="2024-01-01", **{"a_Click Count": 2}
    )
    labels = [["One\n\n\nmore"] * 10, [json.dumps({"ImportId": name}) for name in table]]
    assert_same(
        read(pd.concat([pd.DataFrame(labels, columns=table.columns), table]).to_csv(index=False))
    )
    assert "Progress" in read.table.samples


DOWNLOAD = pd.concat(
    {"Open": PRICES + 1, "Close": PRICES, "Volume": PRICES * 9}, axis=1, names=["Price", "Ticker"]
)


@pytest.mark.parametrize(
    "content",
    [
        DOWNLOAD.to_csv(),
        DOWNLOAD.swaplevel(axis=1).to_csv(),
        DOWNLOAD.stack().to_csv(),
        DOWNLOAD.stack().swaplevel().sort_index().to_csv(),
        PRICES[::-1].to_csv(),
        PRICES[::-1].to_csv(date_format="%m/%d/%Y", float_format="${:.2f}".format),
        (PRICES * 100).to_csv(float_format="{:,.0f}.0%".format),
    ],
    ids=["yfinance", "by ticker", "long", "long by ticker", "newest first", "dollars", "percent"],
)
def test_prices(read, content):
    assert_same(read(content), PRICES, index=False)


def test_a_long_table_without_an_obvious_column(read):
    content = pd.concat({"x": COUNTS, "y": COUNTS + 1}, axis=1, names=["", "gene"]).stack().to_csv()
    with pytest.raises(ValueError, match=r"long table.*--use"):
        read(content)
    assert_same(read(content, use=["x"]))


@pytest.mark.parametrize("code", [-99.99, -999, 9999])
def test_a_code_for_missing(read, code):
    is_hole = np.eye(20, 6) > 0
    assert_same(read(PRICES.mask(is_hole, code).to_csv()), PRICES.mask(is_hole), index=False)
    assert f"{code:g}" in read.remarks.warnings[0]
    assert not read(PRICES.mask(is_hole, code).to_csv(), missing=["NA"]).isna().any(axis=None)


def test_use_and_names(read):
    table = COUNTS.add_prefix("x ").assign(score=1.5, plate=[f"{i * 7:03}" for i in range(20)])
    found = read(table.to_csv(index=False), use=["x *"], names="plate")
    assert_same(found, COUNTS.add_prefix("x ").set_axis(table.plate))


def test_names_that_mislead(read):
    protein = COUNTS.rename(columns={"a": "Protein"})
    for table in (protein, protein.iloc[:, ::-1]):
        assert_same(read(table.to_csv(index=False)), table, index=False)
    assert_same(read(lambda path: np.savetxt(path, COUNTS, header="a b c d e f")), index=False)
    assert list(read(CSV.replace(",b,c,", ",a,a_2,", 1)))[:3] == ["a", "a_3", "a_2"]
    assert "duplicate" in read.remarks.warnings[0]


@pytest.mark.parametrize(
    ("name", "page"), [("Мышь Белая", "cp1251"), ("对照组小鼠", "gbk"), ("ねずみ", "cp932")]
)
def test_the_right_code_page_is_taken_and_a_word_is_quoted(read, name, page):
    assert read(CSV.replace("s0", name).encode(page)).index[0] == name
    assert name.split()[0] in read.remarks.warnings[0]


@pytest.mark.parametrize("name", ["°C", "µg/l", "m²", "ç", "ü", "δ13C", "키", "ねずみ", "😀"])
def test_utf8_is_never_taken_for_a_code_page(read, name):
    assert read(CSV.replace("s0", name)).index[0] == name
    assert "--encoding" not in "".join(read.remarks.warnings)


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("form", ["ragged", "blank", "counted", "named", "no diagonal"])
def test_triangles(read, form, upper):
    whole = COUNTS.corr().round(3)
    is_kept = np.tri(6, k=-(form == "no diagonal"), dtype=bool)
    half = whole.where(is_kept.T if upper else is_kept)
    lines = [" ".join(map(str, row.dropna())) for _, row in half.iterrows()]
    content = {
        "ragged": "\n".join(["a b c d e f", *lines]),
        "counted": "\n".join(["250", "a b c d e f", *lines]),
        "named": "\n".join(["6", *map("{} {}".format, whole, lines)]),
    }.get(form, half.to_csv())
    assert_same(read(content, covariance=True), whole)


def test_thousands_of_columns(read):
    wide = pd.DataFrame(RNG.normal(size=(12, 9000)).round(15)).add_prefix("gene")
    assert_same(read(wide.to_csv(index=False)), wide, index=False)


def test_all_bad_columns_are_listed(read):
    table = COUNTS.astype(object)
    table.iloc[5, 1], table.iloc[9, 4] = "failed", "oops"
    with pytest.raises(ValueError, match=r"(?s)Line 7.*'b'.*failed.*Line 11.*'e'.*oops"):
        read(table.to_csv())


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (row, column), cell in np.ndenumerate(np.array([line.split(",") for line in CSV.split()])):
        sheet.write(row, column, float(cell) if row and column else str(cell))
    book.save(path)


def write_zip(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._data.csv", "junk")
        archive.writestr("folder/data.csv", CSV)


def write_anndata(path):
    with h5py.File(path, "w") as file:
        write_sparse(file.create_group("X"), sp.csr_array(COUNTS.to_numpy()))
        file["X"].attrs.update({"encoding-type": "csr_matrix", "shape": COUNTS.shape})
        for axis, names in [("obs", COUNTS.index), ("var", COUNTS.columns)]:
            file[f"{axis}/_index"] = list(names)
            file[axis].attrs.update(
                {"_index": "_index", "column-order": ["kind"] * (axis == "obs")}
            )
        file["obs/kind/codes"], file["obs/kind/categories"] = [0, 1] * 10, ["T", "B"]


def write_biom(path):
    with h5py.File(path, "w") as file:
        write_sparse(file.create_group("observation/matrix"), sp.csr_array(GENES.to_numpy()))
        file["observation/ids"], file["sample/ids"] = list(GENES.index), list(GENES.columns)


def write_json_biom(path):
    axes = [[{"id": name, "metadata": None} for name in axis] for axis in GENES.axes]
    data = [[*place, int(count)] for place, count in np.ndenumerate(GENES)]
    path.write_text(json.dumps({"rows": axes[0], "columns": axes[1], "data": data}))


def write_ten_x(path):
    scipy.io.mmwrite(path, sp.coo_array(GENES.to_numpy()))
    path.with_name("run_barcodes.tsv").write_text("\n".join(COUNTS.index))
    features = pd.DataFrame({"id": range(6), "name": GENES.index, "type": "Gene Expression"})
    features.to_csv(path.with_name("run_features.tsv.gz"), sep="\t", header=False, index=False)


def write_matlab_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("X", data=GENES.to_numpy(float)).attrs["MATLAB_class"] = b"double"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


FOR_R = COUNTS.astype(float).set_axis(COUNTS.index.astype(object))
NAMED = {
    "a.xls": write_xls,
    "a.ods": COUNTS.to_excel,
    "a.xlsx": COUNTS.to_excel,
    "a.parquet": COUNTS.to_parquet,
    "a.zip": write_zip,
    "a.h5ad": write_anndata,
    "a.biom": write_biom,
    "json.biom": write_json_biom,
    "run_matrix.mtx": write_ten_x,
    "a.rds": lambda path: rdata.write_rds(path, FOR_R),
    "a.RData": lambda path: rdata.write_rda(path, {"x": FOR_R, "n": 1.0}),
    "a.sav": lambda path: pyreadstat.write_sav(COUNTS.reset_index(), path),
    "a.dta": COUNTS.to_stata,
}
BARE = {
    "v4.mat": lambda path: scipy.io.savemat(path, {"X": COUNTS.to_numpy(float)}, format="4"),
    "v73.mat": write_matlab_hdf5,
    "a.npz": lambda path: np.savez(path, X=COUNTS, n=3),
}


@pytest.mark.parametrize("name", NAMED | BARE)
def test_binary_kinds(read, name):
    assert_same(read((NAMED | BARE)[name], name), columns=name in NAMED, index=name in NAMED)


def test_sparse_counts_stay_sparse_and_keep_their_descriptions(read):
    read(write_anndata, "a.h5ad")
    assert sp.issparse(read.table.values) and list(read.table.samples.kind[:2]) == ["T", "B"]


def test_declared_missing_values(read):
    def write(path):
        pyreadstat.write_sav(COUNTS, path, missing_ranges={"a": [float(COUNTS.a.iloc[0])]})

    assert read(write, "a.sav").a.isna().sum() == (COUNTS.a == COUNTS.a.iloc[0]).sum()


def test_a_missing_extra_is_named(read, monkeypatch):
    read(write_anndata, "a.h5ad")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match=r'pip install "\.\[hdf5\]"'):
        read(lambda path: None, "a.h5ad")


def test_cells_of_a_workbook(read):
    table = COUNTS.astype(object)
    table.iloc[:3, 0] = [1.125, "#REF!", "#NAME?"]
    np.testing.assert_array_equal(read(table.to_excel, "a.xlsx").a[:3], [1.125, np.nan, np.nan])
    table.iloc[4, 2] = "=B2+1"
    with pytest.raises(ValueError, match=r"Cell D6.*save it"):
        read(table.to_excel, "a.xlsx")


def test_limits(read, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="limit is"):
        read(COUNTS.to_excel, "a.xlsx")
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**7)
    for pack in (bytes, bz2.compress):
        with pytest.raises(ValueError, match="GB of memory"):
            read(pack(b"1,2,3,4,5,6,7,8\n" * 200_000))


def test_the_limit_of_a_jobs_control_group_is_seen(tmp_path, monkeypatch):
    (job := tmp_path / "slurm/job_1").mkdir(parents=True)
    (job / "memory.max").write_text("5000000\n")
    (job / "memory.stat").write_text("anon 1000000\nfile 3000000\n")
    (tmp_path / "membership").write_text("0::/slurm/job_1/step_0\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory.available_bytes() == 4_000_000
