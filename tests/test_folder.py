"""A run replaces or removes only what an earlier run wrote, and never an input."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lvggm.cli import analysis, main
from lvggm.io.request import Request
from lvggm.report import files

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(80, 6)) + RNG.normal(size=(80, 1)), columns=list("uvwxyz"))
TABLE = TABLE.assign(arm=["a", "b"] * 40).rename("s{}".format).rename_axis("id")
GROUPED = ["--group", "arm"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("data.csv")


def fit(*flags, out="out"):
    return main(["fit", "data.csv", "--out", out, "--rank", "1", *flags])


def everything(root="."):
    found = (path for path in Path(root).rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in found}


@pytest.fixture
def refused(monkeypatch, capsys):
    """Check that a run stops before it fits, names the file, and changes nothing."""

    def check(run, name):
        before = everything()
        with monkeypatch.context() as patch:
            patch.setattr(analysis, "_fit", lambda *_: pytest.fail("It began to fit."))
            assert run() == 1
        assert name in capsys.readouterr().err and everything() == before

    return check


@pytest.mark.parametrize("name", ["variables.csv", "summary.json", "report.html", "b/edges.csv"])
@pytest.mark.parametrize("text", ["mine", '{"rank": 3}', "[1]"])
def test_a_users_file_stops_the_run(refused, name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    refused(lambda: fit(*GROUPED, out="."), name)


def test_a_file_with_a_groups_name_stops_the_run(refused):
    Path("a").write_text("mine")
    refused(lambda: fit(*GROUPED, out="."), "overwrite a,")


def test_a_result_that_the_user_edited_is_the_users(refused):
    assert fit() == 0
    with Path("out/edges.csv").open("a") as file:
        file.write("checked,by,me\n")
    refused(fit, "edges.csv")


def test_a_refit_removes_the_old_results_and_nothing_else():
    assert fit(*GROUPED, "--time", "row") == 0
    assert sorted(everything("out")) == sorted(files.names_of(Request(), True, "ab"))
    Path("out/a/notes.txt").write_text("mine")
    assert fit() == 0
    assert sorted(everything("out")) == sorted([*files.NAMES, "a/notes.txt"])
    assert not Path("out/b").exists()
    Path("out/lagged_edges.csv").write_text("mine")
    assert fit() == 0 and Path("out/lagged_edges.csv").read_text() == "mine"


def test_an_old_result_that_is_now_an_input_stays(refused):
    assert fit(*GROUPED) == 0
    refused(lambda: fit("--annotations", "out/a/variables.csv"), "variables.csv is an input")


@pytest.mark.parametrize("flag", ["--metadata", "--join"])
def test_apply_keeps_its_inputs(refused, flag):
    apply = ["apply", "out", "data.csv", "--out", "new"]
    assert fit() == main(apply) == main(apply) == 0
    refused(lambda: main([*apply, flag, "new/scores.csv"]), "scores.csv is an input")


def test_a_fit_leaves_nothing_of_an_apply():
    assert fit() == main(["apply", "out", "data.csv", "--out", "new"]) == fit(out="new") == 0
    assert sorted(everything("new")) == sorted(files.NAMES)


def test_a_folder_whose_summary_lists_no_files_is_recognised(refused):
    """Up to version 0.4, no summary did."""

    def as_of_old():
        for path in Path("out").rglob("summary.json"):
            summary = json.loads(path.read_text())
            del summary["files"]
            path.write_text(json.dumps(summary))
            path.with_name("reading.csv").unlink(missing_ok=True)

    assert fit(*GROUPED, "--time", "row") == 0
    as_of_old()
    assert fit() == 0 and sorted(everything("out")) == sorted(files.NAMES)
    as_of_old()
    later = Path("out/model.npz").stat().st_mtime + 3600
    os.utime("out/edges.csv", (later, later))
    refused(fit, "edges.csv")


def test_two_runs_that_finish_together_do_not_mix():
    """Each renames slowly, and one of them backwards, so that without a lock they would cross."""
    script = """
import pathlib, sys, time
from lvggm import cli
from lvggm.report import files, folder
own, write, names, move = sys.argv[1], files.write_all, folder._names_in, pathlib.Path.replace
def write_and_meet(*given):
    write(*given)
    pathlib.Path(own).touch()
    while not (pathlib.Path("1").exists() and pathlib.Path("2").exists()):
        time.sleep(0.01)
files.write_all = write_and_meet
folder._names_in = lambda path: names(path)[:: 1 if own == "1" else -1]
pathlib.Path.replace = lambda *paths: (time.sleep(0.02), move(*paths))
sys.exit(cli.main(["fit", "data.csv", "--out", "out", "--rank", own]))
"""
    runs = [subprocess.Popen([sys.executable, "-c", script, rank]) for rank in "12"]
    assert [run.wait(200) for run in runs] == [0, 0]
    rank = json.loads(Path("out/summary.json").read_text())["rank"]
    for name in ["loadings", "rotated_loadings", "scores", "rotated_scores"]:
        assert pd.read_csv(f"out/{name}.csv").shape[1] == 1 + rank
    assert sorted(everything("out")) == sorted(files.NAMES) and fit() == 0


def test_a_closed_pipe_costs_no_results():
    reader, writer = os.pipe()
    os.close(reader)
    script = "from lvggm.cli import main; raise SystemExit(main())"
    command = [sys.executable, "-c", script, "fit", "data.csv", "--out", "out"]
    assert subprocess.run(command, stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
    assert sorted(everything("out")) == sorted(files.NAMES)


def test_an_annotation_keeps_its_name_and_its_values():
    own = pd.DataFrame({"membership": list("ppqqrr"), "coarse_module": range(6)}, list("uvwxyz"))
    own.to_csv("about.csv")
    assert fit("--annotations", "about.csv") == 0
    written = pd.read_csv("out/variables.csv", index_col=0)
    pd.testing.assert_frame_equal(written[list(own)], own, check_names=False)
    assert written.membership_.abs().gt(0.5).all() and written.coarse_module_.eq(1).all()
