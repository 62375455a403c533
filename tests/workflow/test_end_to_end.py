"""The smoke config, run in a copy of the repository."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from replication import typeset

ROOT = Path(__file__).parents[2]


def snakemake(folder, *arguments, check=True, configs=()):
    command = [sys.executable, "-m", "snakemake", *arguments]
    command += ["--configfile", "config/smoke.yaml", *configs]
    command += [] if "--report" in arguments else ["--cores", "8"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    for name in ["config", "manuscript", "profiles", "src", "workflow"]:
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    snakemake(folder)
    return folder


def test_metrics(clone):
    rows = pd.read_csv(clone / "results/smoke/metrics.csv")
    assert rows[["seed", "versions", "cpu", "blas", "threads"]].notna().all(axis=None)
    assert "failed" not in set(rows.status)
    assert set(rows.query("solver == 'sdp'").status) == {"converged", "not_attempted"}
    # SVP solves a relaxed problem, whose optimum is not known.
    assert rows.query("solver == 'svp'").gap.isna().all()
    converged = rows.query("status == 'converged' and solver != 'svp'")
    assert (converged.gap <= 1e-6 * converged["size"]).all()


@pytest.mark.parametrize("typesetter", ["auto", "typst"])
def test_manuscript_is_whole(clone, typesetter, tmp_path):
    results = clone / "results/smoke"
    pdf = results / "manuscript.pdf"
    if typesetter == "typst":
        pdf = tmp_path / "typst.pdf"
        folders = [clone / "manuscript", results / "tables", results / "figures"]
        typeset.manuscript(*[list(folder.iterdir()) for folder in folders], typesetter, pdf)
    text = " ".join(page.extract_text() for page in PdfReader(pdf).pages)
    assert all(word in text for word in ["NCI60", "not attempted", "References", "Chandrasekaran"])
    assert "??" not in text and not re.search(r"\bnan\b", text)
    # Pandoc can swallow what follows a command that it does not know.
    letters = re.sub(r"\s", "", text)
    tables = "".join(path.read_text() for path in (results / "tables").glob("p*.tex"))
    assert letters.count("Ours,rununtil") == tables.count("Ours, run until") > 0
    claims = (results / "tables/claims.tex").read_text()
    openings = re.findall(r"& ([\d.]+ to [\d.]+ times)", claims)
    assert openings and all(words.replace(" ", "") in letters for words in openings)


@pytest.mark.parametrize(
    ("module", "solvers"),
    [
        (
            "src/lvggm/solvers/low_rank/ep.py",
            {"solve_ep", "solve_ap1_small"},
        ),  # EP-LVM sets its step.
        ("src/lvggm/baselines/sdp.py", {"solve_sdp"}),
        ("workflow/replication/render/style.py", set()),
    ],
)
def test_a_change_reruns_only_what_follows(clone, module, solvers):
    path = clone / module
    text, stat = path.read_text(), path.stat()
    path.write_text(text + "# changed\n")
    rules = set(re.findall(r"^(?:local)?rule (\w+):", snakemake(clone, "--dry-run"), re.M))
    path.write_text(text)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert "manuscript" in rules and "generate" not in rules
    assert {rule for rule in rules if rule.startswith("solve_")} == solvers
    assert solvers or not rules & {"real_solve", "real_sparse_part"}


def test_a_second_run_gives_the_same_metrics(clone):
    snakemake(clone, "results/again/metrics.csv", "--config", "results=results/again")
    first, second = (
        pd.read_csv(clone / f"results/{name}/metrics.csv").filter(regex="^(?!seconds)")
        for name in ("smoke", "again")
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_the_report_needs_no_network(clone):
    snakemake(clone, "--report", "report.html")
    page = (clone / "report.html").read_text()
    assert not re.search(r"<(script|link)[^>]+(src|href)=.https?:", page)
    assert "The worst head and tail factors" in page and "NLL against time on NCI60" in page


@pytest.mark.skipif(sys.platform == "win32", reason="The benchmark needs fork.")
def test_benchmark(clone):
    snakemake(clone, "benchmark")
    rows = pd.read_csv(clone / "results/smoke/benchmark/metrics.csv")
    parts = {"convex", "paper", "closed_form", "known", "wide", "automatic", "reading"}
    assert set(rows.part) == parts
    assert (rows.seconds[rows.status != "not_installed"] >= 0).all()


def test_evaluation(clone):
    snakemake(clone, "evaluation")
    folder = clone / "results/smoke/evaluation"
    text = " ".join(page.extract_text() for page in PdfReader(folder / "method.pdf").pages)
    assert all(
        word in text for word in ["Visitor nights", "lagged", "Horn", "GGLasso", "References"]
    )
    assert "??" not in text and not re.search(r"\bnan\b", text)
    assert "| Diary | 2000 × 20 |" in (folder / "summary.md").read_text("utf-8")


def test_a_users_table_goes_through_the_dag(clone):
    counts = np.random.default_rng(0).poisson(20, (8, 50))
    pd.DataFrame(counts, [f"taxon {i}" for i in range(8)]).to_csv(clone / "my table; $x.csv")
    entry = {"name": "mine", "path": "my table; $x.csv", "variables": "rows", "transform": "log"}
    pd.DataFrame({"pH": np.random.default_rng(1).normal(7, 1, 50)}).to_csv(clone / "soil.csv")
    entry |= {"join": [["soil.csv", "log"]], "margins": "gaussian"}
    (clone / "mine.json").write_text(json.dumps({"datasets": [entry]}))
    snakemake(clone, "datasets", configs=["mine.json"])
    summary = json.loads((clone / "results/smoke/datasets/mine/summary.json").read_text())
    assert (summary["n_samples"], summary["n_variables"], summary["margins"]) == (50, 9, "gaussian")


def test_a_typo_in_the_config_is_refused(clone):
    assert "'trails' was unexpected" in snakemake(
        clone, "--config", "synthetic={trails: 3}", check=False
    )
