"""The reader as a function, and the containers that the estimator takes."""

import zipfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import lvggm
from lvggm.cli import main
from reading.tables import COUNTS, CSV, GENES, assert_same, tabs

VALUES = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 6))).cumsum(axis=1)


def test_flags_are_arguments(tmp_path):
    (path := tmp_path / "genes.csv").write_text(GENES.to_csv())
    table = lvggm.read_table(path, variables="rows", drop="f").table
    assert_same(table, COUNTS.drop(columns="f"))
    assert "Rows are variables" in str(table.attrs["notes"])
    with pytest.raises(TypeError, match="'varables'"):
        lvggm.read_table(path, varables="rows")
    with pytest.raises(ValueError, match="variables"):
        lvggm.read_table(path, variables="row")


def test_what_is_dropped_is_a_warning(tmp_path):
    (path := tmp_path / "a.csv").write_text(COUNTS.assign(site=["north", "south"] * 10).to_csv())
    with pytest.warns(UserWarning, match="site"):
        assert list(lvggm.read_table(path).samples.site[:2]) == ["north", "south"]


def test_metadata_with_samples_in_columns_and_a_taxonomy_of_qiime(tmp_path):
    (path := tmp_path / "a.csv").write_text(CSV)
    about = pd.DataFrame({"age": np.arange(20) + 30.5, "arm": ["x", "y"] * 10}, COUNTS.index)
    (tmp_path / "about.tsv").write_text(tabs(about[::-1].T, "sample"))
    taxa = pd.DataFrame({"Taxon": "k__Bacteria; g__" + GENES.index}, GENES.index)
    with zipfile.ZipFile(tmp_path / "taxa.qza", "w") as archive:
        archive.writestr("0a1b/metadata.yaml", "type: FeatureData[Taxonomy]\n")
        archive.writestr("0a1b/provenance/action/metadata.tsv", "id\tx\n")
        archive.writestr("0a1b/data/taxonomy.tsv", tabs(taxa, "Feature ID"))
    data = lvggm.read_table(
        path, metadata=tmp_path / "about.tsv", annotations=tmp_path / "taxa.qza"
    )
    assert list(data.samples.age) == list(about.age) and list(data.variables.genus) == [*"abcdef"]


def test_sparse_matrices_and_anndata_give_the_fit_of_their_table():
    table = VALUES.add_prefix("g")
    expected = lvggm.LatentGraphicalLasso().fit(table)
    cells = SimpleNamespace(obs_names=table.index, shape=table.shape, to_df=table.copy)
    for X in (sp.csr_array(table), sp.csc_matrix(table), cells):
        model = lvggm.LatentGraphicalLasso().fit(X)
        np.testing.assert_allclose(model.precision_, expected.precision_, rtol=1e-6)
        assert model.score(X) == pytest.approx(expected.score(table))
    assert list(model.feature_names_in_) == list(table)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_a_stored_model_with_date_labels_takes_its_data(tmp_path, zone):
    table = VALUES.set_axis(pd.date_range("2024-01-01", periods=6, tz=zone), axis=1)
    model = lvggm.LatentGraphicalLasso().fit(table)
    lvggm.save_model(model, tmp_path / "model.npz")
    stored = lvggm.load_model(tmp_path / "model.npz")
    assert stored.score(table) == pytest.approx(model.score(table))
    with pytest.raises(ValueError, match="names and the order"):
        stored.score(table.iloc[:, ::-1])


def test_top_on_scaled_data_warns(tmp_path, capsys):
    for table, is_scaled in [(VALUES, False), ((VALUES - VALUES.mean()) / VALUES.std(), True)]:
        table.add_prefix("g").to_csv(path := tmp_path / "a.csv", index=False)
        main(["fit", str(path), "--top", "4", "--out", str(tmp_path / str(is_scaled))])
        assert ("--sheet raw" in capsys.readouterr().err) == is_scaled
