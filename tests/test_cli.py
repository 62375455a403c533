import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from lvggm import LatentGraphicalLasso, load_model
from lvggm.cli import main
from lvggm.linalg import memory
from lvggm.report import files
from lvggm.simulate import draw_samples, network_model

ODD = ["<script>alert(1)</script>", "=SUM(A1)", "50%_a&b", "β-catenin", r"$\frac{", "{{ 7*7 }}"]
NAMES = ODD + [f"v{number}" for number in range(14)]
TRUTH = network_model("chain", 20, 1, np.random.default_rng(0))
TABLE = pd.DataFrame(draw_samples(TRUTH.precision, 800, np.random.default_rng(1)), columns=NAMES)
QUICK = ["--alpha", "0.1", "--rank", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("data.csv", index=False)


def fit(*arguments, data="data.csv", code=0):
    assert main(["fit", data, "--out", "fit", *arguments]) == code
    return json.loads(Path("fit/summary.json").read_text()) if code == 0 else None


def contents():
    return {path: path.read_bytes() for path in Path("fit").iterdir() if path.is_file()}


def test_a_second_reading_is_written_and_shown():
    rng = np.random.default_rng(1)
    links = np.triu(rng.random((17, 17)) < 0.28, 1) * rng.uniform(0.12, 0.28, (17, 17))
    links += links.T
    samples = draw_samples(np.eye(17) - links * 0.9 / np.linalg.eigvalsh(links)[-1], 250, rng)
    pd.DataFrame(samples, columns=NAMES[:17]).to_csv("data.csv", index=False)
    summary, readings = fit(), pd.read_csv("fit/readings.csv")
    assert summary["rival_rank"] == 0
    assert (readings.chosen != 0).sum() == summary["n_edges"] >= readings.shared.sum() > 0
    page = Path("fit/report.html").read_text("utf-8")
    assert f"<b>{readings.shared.sum()}</b> of this page's" in page and "<script>alert" not in page
    pd.testing.assert_series_equal(
        load_model("fit/model.npz").readings_.rival, readings.rival, atol=1e-5
    )


def test_the_files_agree_with_the_library_and_keep_names_as_text():
    summary, model = fit(), LatentGraphicalLasso().fit(TABLE)
    assert sorted(path.name for path in Path("fit").iterdir()) == sorted(files.NAMES)
    assert [summary[key] for key in ["n_samples", "n_variables", "rank"]] == [800, 20, 1]
    edges = pd.read_csv("fit/edges.csv")
    assert "'=SUM(A1)" in set(edges.source) and "=SUM(A1)" not in {*edges.source, *edges.target}
    pd.testing.assert_frame_equal(edges.replace("'=SUM(A1)", ODD[1]), model.edges_, atol=1e-5)
    tests = pd.read_csv("fit/edge_tests.csv").replace("'=SUM(A1)", ODD[1])
    pd.testing.assert_frame_equal(tests, model.edge_tests_, atol=1e-5)
    scores = pd.read_csv("fit/scores.csv", index_col=0)
    np.testing.assert_allclose(scores, model.transform(TABLE), atol=1e-5)
    np.testing.assert_allclose(load_model("fit/model.npz").transform(TABLE[:5]), scores[:5])
    graph = nx.read_graphml("fit/graph.graphml")
    assert list(graph) == NAMES and len(graph.edges) == summary["n_edges"] == len(edges)
    page = Path("fit/report.html").read_text("utf-8")
    assert "<script>alert" not in page and not re.search(r"https?://", page)
    assert all(text in page for text in ["&lt;script&gt;", "50%_a&amp;b", *ODD[3:]])


def test_says_what_was_dropped_and_filled(capsys):
    TABLE.mask(np.eye(800, 20) > 0).assign(flat=3, site="north").to_csv("data.csv")
    summary, printed = fit(*QUICK), capsys.readouterr()
    assert summary["dropped"] == {"text": ["site"], "constant": ["flat"]}
    assert summary["n_filled"] == 20 and "20 values" in printed.out and "'flat'" in printed.err
    assert "\r" not in printed.err


def test_a_covariance_gives_the_same_network():
    fit(*QUICK)
    expected = pd.read_csv("fit/edges.csv")
    TABLE.cov().iloc[::-1].to_csv("covariance.csv")
    fit("--covariance", "--n-samples", "800", *QUICK, data="covariance.csv")
    pd.testing.assert_frame_equal(pd.read_csv("fit/edges.csv"), expected, atol=1e-5)


def test_a_known_network_is_matched_by_name(capsys):
    known = pd.DataFrame(TRUTH.sparse, NAMES, NAMES)
    known.iloc[::-1, ::-1].to_csv("known.csv")
    assert fit("--sparse", "known.csv")["rank"] == 1
    np.testing.assert_allclose(load_model("fit/model.npz").sparse_.toarray(), known, atol=1e-12)
    known.iloc[:-1, :-1].to_csv("known.csv")
    fit("--sparse", "known.csv", code=1)
    assert "lacks 'v13'" in capsys.readouterr().err


def test_noise_gives_an_empty_report():
    np.save("noise.npy", np.random.default_rng(0).normal(size=(200, 10)))
    summary = fit("--alpha", "0.4", data="noise.npy")
    assert summary["rank"] == summary["n_edges"] == 0 and len(pd.read_csv("fit/scores.csv")) == 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--covariance"], "go together"),
        (["--covariance", "--n-samples", "9"], "must be square"),
        (["--rank", "20"], "from 0 to 19"),
        (["--transform", "log"], "takes logarithms"),
        (["--drop", "v99"], "'v99'"),
        (["--sparse", "absent.csv"], "no such file"),
        (["--out", "data.csv"], "not a folder"),
    ],
)
def test_a_mistake_is_explained(arguments, message, capsys):
    fit(*arguments, code=1)
    assert message in capsys.readouterr().err and list(Path().iterdir()) == [Path("data.csv")]


def test_a_job_too_large_is_refused_with_advice_that_works(monkeypatch, capsys):
    np.save("wide.npy", np.random.default_rng(0).normal(size=(10, 500)))
    monkeypatch.setattr(memory, "available_bytes", lambda: 30 * 10**6)
    fit("--alpha", "0.8", data="wide.npy", code=1)
    top = re.search(r"--top (\d+)", capsys.readouterr().err)[1]
    assert fit("--top", top, "--alpha", "0.8", "--rank", "0", data="wide.npy")["n_variables"] > 100


@pytest.mark.parametrize("stop", ["raise OSError('disk full')", "TERM", "KILL"])
def test_an_earlier_result_survives(stop):
    fit(*QUICK)
    Path("fit/notes.txt").write_text("mine")
    before = contents()
    action = stop if " " in stop else f"os.kill(os.getpid(), {getattr(signal, 'SIG' + stop)})"
    code = "import os\nfrom lvggm import cli\nfrom lvggm.report import files\n"
    code += f"def stop(*_): {action}\nfiles.render_report = stop\nraise SystemExit(cli.main())"
    command = [sys.executable, "-c", code, "fit", "data.csv", "--out", "fit", "--top", "9"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == {"TERM": 130, "KILL": -9}.get(stop, 1)
    assert "Traceback" not in done.stderr and contents() == before
    assert fit("--top", "9", *QUICK)["n_variables"] == 9 and Path("fit/notes.txt").exists()
