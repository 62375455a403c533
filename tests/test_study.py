"""A whole study on the command line."""

import json
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from lvggm import LatentGraphicalLasso
from lvggm.cli import main
from lvggm.simulate import draw_samples, network_model

MARKUP = "</script><img src=x onerror=alert(1)>"
NAMES = [MARKUP, *(f"v{number}" for number in range(1, 60))]
ARMS = ["../a", "b <i>"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    sparse = network_model("modules", 60, 0, rng).sparse
    other = sparse.copy()
    other[:10, :10] = np.diag(sparse.diagonal()[:10])
    about = pd.DataFrame(
        {
            "pH": rng.normal(7, 1, 1200),
            "batch": rng.integers(1, 4, 1200),
            "arm": np.repeat(ARMS, 600),
        },
        [f"{number:04}" for number in range(1200)],
    )
    samples = np.vstack([draw_samples(matrix, 600, rng) for matrix in (sparse, other)])
    samples += np.c_[about.pH, 2 * (about.batch == 2)] @ rng.normal(0, 0.7, (2, 60))
    pd.DataFrame(samples, about.index, NAMES).to_csv(folder / "data.csv")
    text = about[:0:-1].to_csv(sep="\t", index_label="#SampleID")
    (folder / "samples.tsv").write_text(
        text.replace("\n", "\n#q2:types\tnumeric\tcategorical\tcategorical\n", 1)
    )
    pd.DataFrame({"pathway": np.repeat([*"=BCDEF"], 10)}, NAMES)[::-1].to_csv(
        folder / "variables.csv"
    )
    return folder


def fit(study, out, *arguments, code=0):
    files = ["--metadata", study / "samples.tsv", "--annotations", study / "variables.csv"]
    assert (
        main(list(map(str, ["fit", study / "data.csv", "--out", out, *files, *arguments]))) == code
    )
    return json.loads((out / "summary.json").read_text()) if code == 0 else None


@pytest.fixture(scope="module")
def compared(study):
    fit(study, study / "fit", "--group", "arm", "--adjust", "batch")
    return study / "fit"


def test_hidden_variables_are_named_and_modules_described(study, tmp_path):
    summary = fit(study, tmp_path)
    assert {one["column"] for one in summary["follows"]} == {"pH", "batch"}
    assert any("no row" in text and "'0000'" in text for text in summary["warnings"])
    assert "follows pH" in (tmp_path / "report.html").read_text("utf-8")
    table, graph = (
        pd.read_csv(tmp_path / "variables.csv", index_col=0),
        nx.read_graphml(tmp_path / "graph.graphml"),
    )
    assert table.degree.to_dict() == dict(graph.degree) == dict(graph.nodes(data="degree"))
    assert (
        table.pathway.iloc[0] == "'=" and len({one["value"] for one in summary["enrichment"]}) >= 4
    )


def test_groups_get_folders_that_a_later_run_removes(study, compared, tmp_path):
    summary = json.loads((compared / "summary.json").read_text())
    assert {one["column"] for one in summary["follows"]} == {"pH"} and summary["n_samples"] == 1199
    assert summary["groups"] == dict(zip(ARMS, ["_a", "b_i_"], strict=True))
    differences = pd.read_csv(compared / "differences.csv")
    assert len(differences) > 5 and differences.target.isin(NAMES[:10]).mean() > 0.8
    out = shutil.copytree(compared, tmp_path / "fit")
    (out / "_a/notes.txt").write_text("mine")
    fit(study, out)
    assert [path.name for path in out.glob("*/*")] == ["notes.txt"] and not (
        out / "differences.csv"
    ).exists()


def test_a_column_of_the_data_is_a_covariate_and_stays_out_of_the_composition(tmp_path):
    rng = np.random.default_rng(0)
    table = (
        pd.DataFrame(rng.lognormal(size=(300, 12))).add_prefix("t").assign(pH=rng.normal(size=300))
    )
    table.to_csv(data := tmp_path / "data.csv", index=False)
    assert (
        main(["fit", str(data), "--out", str(tmp_path), "--adjust", "pH", "--transform", "clr"])
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["n_variables"], summary["n_edges"], summary["rank"]) == (12, 0, 0)


def test_an_unknown_column_is_explained(study, tmp_path, capsys):
    fit(study, tmp_path, "--adjust", "age", code=1)
    assert "'pH', 'batch', 'arm'" in capsys.readouterr().err


def test_a_weak_cause_that_the_metadata_shows_is_adjusted_for(tmp_path):
    rng, hosts = np.random.default_rng(0), np.arange(150) // 50
    chains = lfilter([0.6], [1, -0.8], rng.standard_normal((150, 10, 9)))[..., 3:]
    samples = (chains + rng.normal(0, 0.45, (3, 10, 1))[hosts]).reshape(150, 60)
    assert LatentGraphicalLasso().fit(samples).rank_ == 0
    table = pd.DataFrame(samples).add_prefix("t").assign(host=[f"h{k}" for k in hosts])
    table.sample(frac=1, random_state=0).to_csv(data := tmp_path / "data.csv", index=False)
    assert main(["fit", str(data), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["rank"] == 0 and any("'host' moves" in text for text in summary["warnings"])
    edges = pd.read_csv(tmp_path / "edges.csv").iloc[:, :2].map(lambda name: int(name[1:]))
    assert len(edges) > 45 and (edges.target - edges.source == 1).mean() > 0.93
