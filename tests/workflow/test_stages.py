import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import yaml
from replication import expression, job, score, solve, synthetic

from common import latex, results
from lvggm.baselines.problem import penalized_closed_form
from lvggm.simulate import draw_covariance, paper_model

WORKFLOW = Path(job.__file__).parents[1]


@pytest.mark.parametrize("form", ["mat", "pcl", "csv"])
def test_each_form_of_rosetta(form, tmp_path):
    genes = np.random.default_rng(0).normal(size=(6, 9)) * np.arange(1, 7)[:, None] ** 2
    genes[5, 2] = np.nan
    path = tmp_path / f"Rosetta.{form}"
    lines = pd.DataFrame(genes).to_csv(header=False, index=False).splitlines()
    if form == "pcl":
        head = ["YORF,NAME,GWEIGHT," + ",".join("abcdefghi"), "EWEIGHT,," + ",1" * 9]
        lines = [*head, *(f"Y{i},gene {i},1,{line}" for i, line in enumerate(lines))]
    path.write_text("\n".join(lines).replace(",", "\t" if form == "pcl" else ","))
    if form == "mat":
        scipy.io.savemat(path, {"Gene": genes})
    expression.load(str(path), tmp_path / "data")
    expression.estimate_covariance(tmp_path / "data", 2, tmp_path / "covariance")
    name, n_samples, matrix = job.restore(tmp_path / "covariance")
    assert (name, n_samples) == ("Rosetta", 9)
    filled = np.nan_to_num(genes)
    np.testing.assert_allclose(matrix, np.cov(filled[np.argsort(-filled.var(axis=1))[:2]]))


def test_oracle_beta_beats_its_neighbours():
    rng = np.random.default_rng(0)
    truth = paper_model(40, 2, 0.05, rng)
    covariance = draw_covariance(truth.precision, 4000, rng)
    beta, errors = synthetic.oracle_beta(truth, covariance), []
    for multiple in (1, 0.9, 1.1):
        factor, _ = penalized_closed_form(
            covariance, sp.csr_array(truth.sparse), multiple * beta, 1
        )
        errors.append(truth.relative_error(factor @ factor.T))
    assert errors[0] < min(errors[1:])


@pytest.mark.parametrize(
    ("recipe", "time_limit", "cell"),
    [({"method": "broken"}, 9, "failed"), ({"method": "ep"}, 1e-9, "time limit")],
)
def test_a_failure_becomes_a_labelled_cell(recipe, time_limit, cell, tmp_path):
    truths, cases, runs, scores, table = (tmp_path / name for name in "abcde")
    synthetic.generate(20, 0, 1, 0.05, 0.05, truths)
    synthetic.estimate_covariances(truths, 20, 0, {50: 1}, cases)
    solve.synthetic(cases, 20, "ep", recipe, {"time_limit": time_limit}, True, runs, [50], True)
    score.synthetic(cases, [runs], scores)
    (tmp_path / "published").write_text("size,ratio\n1,1\n")
    results.result_table(scores, tmp_path / "published", 20, "50", table)
    assert f"& {cell} \\\\" in table.read_text()


@pytest.mark.parametrize("ratio", [50, 400])
def test_the_implied_step_makes_the_rule_fire_as_late_as_published(ratio, tmp_path):
    synthetic.generate(20, 0, 1, 0.05, 0.05, tmp_path / "truths")
    synthetic.estimate_covariances(tmp_path / "truths", 20, 0, {ratio: 1}, tmp_path / "cases")
    (case,) = job.restore(tmp_path / "cases")
    recipe = {"method": "ep", "step": solve.implied_step(case)}
    assert 450 < solve.fit_case(case, recipe, stop_below=case.true_nll).n_iter < 560


def test_latex_keeps_text_and_numbers():
    assert latex.escape(r"50%_a&b\x") == r"50\%\_a\&b\textbackslash{}x"
    written = [latex.rounded(value) for value in (0.0996, 123.4, 3.14e-7, np.nan)]
    assert written == ["0.10", "123", r"$3.1\cdot10^{-7}$", "--"]


def test_a_job_fails_if_it_imports_what_its_rule_does_not_declare():
    """Every job makes this check, so the end-to-end test makes it for every rule."""
    code = """if True:
        import sys, types
        from replication import imports, job, synthetic
        declared = imports.closure("replication.synthetic", "replication.imports")
        rule = types.SimpleNamespace(rule="r", input=types.SimpleNamespace(code=declared))
        job._check_imports(rule)
        print("declared")
        import lvggm.solvers.low_rank.ep
        job._check_imports(rule)
    """
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=WORKFLOW, capture_output=True, text=True
    )
    assert done.stdout == "declared\n" and "'ep.py'" in done.stderr


def test_the_conda_environment_has_the_pins():
    pins = [
        line
        for line in (WORKFLOW.parent / "requirements.txt").read_text().splitlines()
        if line[0] != "#"
    ]
    assert (
        yaml.safe_load((WORKFLOW / "envs/lvggm.yaml").read_text())["dependencies"][-1]["pip"]
        == pins
    )
