"""Programs and files that worked with the first release."""

import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, GroupKFold

import lvggm
from lvggm.command.reading.hints import Hints
from lvggm.command.reading.reader import read_table
from lvggm.command.remarks import Remarks

VALUES = np.random.default_rng(0).normal(size=(30, 5)).round(3)


def test_routed_groups_go_to_the_splitter_alone():
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(
            lvggm.LatentGraphicalLasso(rank=0), {"alpha": [0.2, 0.9]}, cv=GroupKFold(3)
        )
        search.fit(VALUES, groups=np.arange(30) % 6)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize(
    "names",
    [["Start", "End", "Length", "Strand", "x"], ["Chr", "Start", "End", "Strand", "Length"]],
)
def test_a_plain_table_is_no_table_of_counts(tmp_path, names):
    pd.DataFrame(VALUES, columns=names).to_csv(tmp_path / "data.csv", index=False)
    np.testing.assert_array_equal(
        read_table(tmp_path / "data.csv", Hints(), Remarks()).values, VALUES
    )


def test_a_formula_without_a_value_can_be_dropped(tmp_path):
    book = openpyxl.Workbook()
    for row in [[*"abcde", "total"], *([*one, "=SUM(A2:E2)"] for one in VALUES.tolist())]:
        book.active.append(row)
    book.save(path := tmp_path / "data.xlsx")
    np.testing.assert_array_equal(read_table(path, Hints(drop=["total"]), Remarks()).values, VALUES)
    with pytest.raises(ValueError, match="Cell F2 holds a formula"):
        read_table(path, Hints(drop=["a"]), Remarks())


@pytest.mark.parametrize("module", ["stability", "inference.stability"])
def test_pickles_find_edge_stability(module):
    assert pickle.loads(f"clvggm.{module}\nedge_stability\n.".encode()) is lvggm.edge_stability
