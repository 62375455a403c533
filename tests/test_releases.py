"""Programs and files that worked with an earlier release."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, GroupKFold

import lvggm
from lvggm.cli.inputs.loading import load
from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request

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


@pytest.mark.parametrize("is_joined", [False, True])
def test_an_answer_in_words_is_no_part_of_a_composition(tmp_path, is_joined):
    ids = pd.Index([f"s{k}" for k in range(30)], name="id")
    taxa = pd.DataFrame(np.rint(20 * np.exp(VALUES)), ids, list("abcde"))
    taxa.assign(antibiotics=["yes", "no"] * 15).to_csv(path := tmp_path / "taxa.csv")
    pd.DataFrame({"x": VALUES[:, 0], "y": VALUES[:, 1]}, ids).to_csv(other := tmp_path / "more.csv")
    request = Request(join=[[str(path), "clr"]]) if is_joined else Request(transform=["clr"])
    loaded = load([other if is_joined else path], request, Remarks())
    assert list(loaded.table) == [*"xy" * is_joined, *"abcde"] and "antibiotics" in loaded.samples


@pytest.mark.parametrize("label", ["Declined", "DK"])
@pytest.mark.parametrize("is_metadata", [False, True])
def test_a_group_may_be_called_like_a_missing_answer(tmp_path, label, is_metadata):
    table = pd.DataFrame(VALUES, columns=list("abcde"))
    table.insert(0, "id", [f"s{k}" for k in range(30)])
    table.to_csv(plain := tmp_path / "data.csv", index=False)
    table = (table[["id"]] if is_metadata else table).assign(offer=[1.0, 2.0] * 15)
    labelled, labels = tmp_path / "offer.sav", {"offer": {1: "Accepted", 2: label}}
    pyreadstat.write_sav(table, str(labelled), variable_value_labels=labels)
    request = Request(group="offer", metadata=str(labelled) if is_metadata else None)
    groups = load([plain if is_metadata else labelled], request, Remarks()).groups
    assert pd.Series(groups).value_counts().tolist() == [15, 15]


def test_a_penalised_fit_needs_no_writable_cache():
    pytest.importorskip("numba")
    script = """
import numpy as np, lvggm
from numba.core.caching import CacheImpl
CacheImpl._locator_classes = []  # Numba finds no folder, as in a read-only container.
assert lvggm.fit_sparse_low_rank(np.eye(100) + 0.1, 0.05, rank=0).converged
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_baselines_import_as_the_manual_shows():
    from lvggm.baselines import admm, problem, quic_dirty, sdp

    convex = problem.ConvexProblem(np.cov(VALUES.T), 0.3, alpha=0.1)
    for solve in (admm.admm, quic_dirty.quic_dirty, sdp.sdp):
        assert solve(convex).converged
