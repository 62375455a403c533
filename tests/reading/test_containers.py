"""Single cells in HDF5, the files of statistics programs, and folders."""

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import scipy.sparse as sp

from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks
from reading.tables import COUNTS, GENES, assert_same, write_sparse

CELLS, NAMES = (np.array(axis, "S") for axis in COUNTS.axes)


def write_loom(path):
    with h5py.File(path, "w") as file:
        file["matrix"], file["layers/spliced"] = GENES, GENES + 1
        file["row_attrs/Gene"], file["col_attrs/CellID"] = NAMES, CELLS
        file["col_attrs/umap"] = np.zeros((20, 2))


def write_cell_ranger_2(path):
    with h5py.File(path, "w") as file:
        write_sparse(group := file.create_group("GRCh38"), sp.csc_array(GENES.to_numpy()))
        group["shape"], group["barcodes"] = GENES.shape, CELLS
        group["gene_names"], group["genes"] = NAMES, np.strings.add(b"ENSG", NAMES)


def write_old_anndata(path):
    with h5py.File(path, "w") as file:
        file["X"], file["var"] = COUNTS, np.rec.fromarrays([NAMES], names="index")
        file["obs"] = np.rec.fromarrays([CELLS, [0, 1] * 10], names="index,kind")
        file["uns/kind_categories"] = [b"T", b"B"]
        write_sparse(raw := file.create_group("raw.X"), sp.csr_array(COUNTS.to_numpy()[:, :4] + 1))
        raw.attrs.update({"h5sparse_format": "csr", "h5sparse_shape": (20, 4)})
        file["raw.var"] = file["var"][:4]


@pytest.mark.parametrize("write", [write_loom, write_cell_ranger_2, write_old_anndata])
def test_cells(read, write):
    assert_same(read(write, "cells.h5"))


def test_layers(read):
    assert_same(read(write_loom, "a.loom", sheet="spliced"), COUNTS + 1)
    assert_same(read(write_old_anndata, "a.h5ad", sheet="raw"), COUNTS.iloc[:, :4] + 1)
    read(write_old_anndata, "a.h5ad")
    assert list(read.table.samples.kind[:2]) == ["T", "B"] and "raw" in str(read.remarks.notes)


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport(read, version):
    table = COUNTS.set_axis(range(701, 721)).rename_axis("SEQN").reset_index()
    found = read(lambda path: pyreadstat.write_xport(table, path, file_format_version=version))
    assert_same(found, COUNTS.rename(index=lambda name: str(701 + int(name[1:]))))


def test_the_value_labels_of_stata(read):
    table = COUNTS.assign(mood=[0, 1, 2, 9] * 5)
    labels = {"mood": {0: "bad", 1: "fair", 2: "fine", 9: "Refused"}}
    found = read(lambda path: table.to_stata(path, value_labels=labels), "a.dta")
    np.testing.assert_array_equal(found.mood[:4], [0, 1, 2, np.nan])


def test_a_first_column_of_sexes_names_nobody(read):
    table = pd.concat(
        [pd.Series(["Male", "Female"] * 10, COUNTS.index, name="sex"), COUNTS], axis=1
    )
    found = read(lambda path: pyreadstat.write_sav(table, path), "a.sav")
    assert found.index.is_unique and "sex" in read.table.samples


def write_matrix(folder, matrix):
    folder.mkdir(parents=True)
    scipy.io.mmwrite(folder / "matrix.mtx", sp.coo_array(matrix.to_numpy()))


def test_a_blank_line_in_matrix_market(read, tmp_path):
    write_matrix(tmp_path / "run", GENES)
    content = (tmp_path / "run/matrix.mtx").read_text().replace("\n6 20", "\n\n6 20")
    assert "\n\n" in content
    assert_same(read(content, "a.mtx"), columns=False, index=False)


def test_folders(tmp_path):
    with pytest.raises(ValueError, match="folder"):
        read_table(tmp_path, Hints(), Remarks())
    for step, name in enumerate(["one", "two"]):
        scipy.io.mmwrite(tmp_path / f"{name}_matrix.mtx", sp.coo_array(GENES.to_numpy() + step))
    with pytest.raises(ValueError, match=r"one_matrix.*two_matrix"):
        read_table(tmp_path, Hints(), Remarks())
    found = read_table(tmp_path, Hints(sheet="two_matrix.mtx"), Remarks()).frame()
    assert_same(found, COUNTS + 1, columns=False, index=False)
