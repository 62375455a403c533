"""R's objects, as r/write.R saves them: the stored ones, and fresh ones where R is installed."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lvggm

STORED = Path(__file__).with_name("r")
ROW, COLUMN = np.ogrid[1:13, 1:6]
COUNTS = pd.DataFrame(
    (7 * ROW**2 + 11 * ROW * COLUMN + COLUMN) % 23,
    [f"s{i}" for i in range(1, 13)],
    [f"g{j}" for j in range(1, 6)],
)
SQUARE = COUNTS.T @ COUNTS


@pytest.fixture(scope="module", params=["stored", "fresh"])
def folder(request, tmp_path_factory):
    if request.param == "stored":
        return STORED
    packages = '"phyloseq", "SingleCellExperiment", "SeuratObject", "edgeR", "xts"'
    check = ["Rscript", "-e", f"find.package(c({packages}))[[5]]"]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
        pytest.skip("needs R with Bioconductor")
    made = shutil.copytree(STORED, tmp_path_factory.mktemp("r") / "r")
    subprocess.run(["Rscript", "write.R"], cwd=made, check=True, capture_output=True)
    return made


def assert_same(table, expected=COUNTS):
    pd.testing.assert_frame_equal(
        table,
        expected.astype(float),
        check_names=False,
        check_index_type=False,
        check_column_type=False,
    )


@pytest.mark.parametrize(
    "name",
    [
        *["phyloseq", "phyloseq_turned", "summarized", "single_cell"],
        *["expression_set", "edger", "seurat", "seurat5"],
    ],
)
def test_a_study_brings_its_samples_and_features(folder, name):
    table, samples, variables = lvggm.read_table(folder / f"{name}.rds")
    assert_same(table)
    assert list(samples.arm) == ["a", "b"] * 6 and list(samples.age) == list(range(21, 33))
    assert list(variables.kind) == [*"xyxyz"]


@pytest.mark.parametrize(
    ("name", "layer"), [("single_cell", "logcounts"), ("seurat", "data"), ("seurat5", "RNA/data")]
)
def test_other_layers_are_named_and_can_be_chosen(folder, name, layer):
    assert f"{layer}'" in lvggm.read_table(folder / f"{name}.rds").table.attrs["notes"][0]
    assert_same(lvggm.read_table(folder / f"{name}.rds", sheet=layer).table, np.log1p(COUNTS))


MATRICES = dict.fromkeys(["by_rows", "triplets", "dense", "table"], COUNTS)
MATRICES |= dict.fromkeys(["symmetric", "lower", "packed", "packed_lower"], SQUARE)
MATRICES |= {"pattern": COUNTS > 9, "triangular": SQUARE * np.tri(5).T}
MATRICES |= {"unit": SQUARE * np.tri(5, k=-1).T + np.eye(5)}


@pytest.mark.parametrize("name", MATRICES)
def test_the_classes_of_matrices(folder, name):
    assert_same(lvggm.read_table(folder / "matrices.rds", sheet=name).table, MATRICES[name])


@pytest.mark.parametrize("name", ["ts", "xts", "zoo", "dates", "times"])
def test_times_name_the_samples(folder, name):
    table = lvggm.read_table(folder / "series.rds", sheet=name).table
    special = {"ts": ("2023-11-01", "MS"), "times": ("2024-02-25 09:30", "min")}
    start, step = special.get(name, ("2024-02-25", "D"))
    times = pd.date_range(start, periods=12, freq=step)
    assert_same(table, COUNTS.set_axis(times.astype(str)))


def test_no_column_is_lost(folder):
    with pytest.warns(UserWarning, match="duplicate name"):
        assert_same(
            lvggm.read_table(folder / "repeated.rds").table, COUNTS.rename(columns={"g2": "g1_2"})
        )
    np.testing.assert_array_equal(lvggm.read_table(folder / "nested.rds").table, COUNTS)


@pytest.mark.parametrize("name", ["session.RData", "session_ascii.RData"])
def test_functions_beside_the_data(folder, name):
    assert_same(lvggm.read_table(folder / name).table)


def test_what_is_unknown_is_named_with_a_line_of_r(folder):
    with pytest.warns(UserWarning, match=r"'Study'.*'values'.*write\.csv"):
        assert_same(lvggm.read_table(folder / "one_part.rds").table)
    with pytest.raises(ValueError, match=r"'dist'.*write\.csv"):
        lvggm.read_table(folder / "no_table.rds")
    with pytest.raises(ValueError, match="JoinLayers"):
        lvggm.read_table(folder / "seurat5_split.rds")
