"""The steps from a true model to a row of a table."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
import yaml

from common import latex, style
from lvggm import fit_low_rank
from lvggm.baselines.problem import penalized_closed_form
from lvggm.simulate import draw_covariance
from paper import as_run, published
from paper.cases import synthetic_case, true_model
from paper.running import fit_case
from paper.scripts import penalty, readings, result_table
from paper.scripts.score import score
from paper.scripts.solve import solve
from paper.solvers import PUBLISHED_BETA, SOLVERS

ROOT = Path(__file__).parents[2]
THEIRS = published.read(ROOT / "workflow/paper/published.csv")
CONFIG = yaml.safe_load((ROOT / "config/config.yaml").read_text())
LIMITS = {"tol": 1e-6, "max_iter": 600, "time_limit": 60}


def case_of(size=40, ratio=20, seed=0):
    rng = np.random.default_rng(seed)
    truth = true_model(size, max(size // 20, 4), CONFIG["synthetic"], rng)
    covariance = draw_covariance(truth.precision, ratio * size, rng)
    return synthetic_case(truth, covariance, ratio * size, seed)


@pytest.mark.parametrize("seed", range(4))
def test_the_tuning_follows_the_solvers_themselves(seed):
    case = case_of(seed=seed)
    spectrum, given = case.spectrum, (case.covariance, case.sparse, case.rank, 1, "ep")
    with pytest.warns(match="max_iter"):
        printed = fit_low_rank(*given, step=0.07, max_iter=9, tol=0)
    by_svd = as_run.fit(case, "ep", 9)
    assert by_svd.n_negative > 0
    for fit, step, is_svd in [(printed, 0.07, False), (by_svd, spectrum.best_step(9, True), True)]:
        (weights,) = spectrum.descent(np.array([step]), 9, is_svd)
        assert spectrum.error(weights) == pytest.approx(case.truth.relative_error(fit.low_rank))
        assert spectrum.excess(weights) == pytest.approx(fit.objective - case.true_nll)


def test_the_best_penalty_and_step_beat_their_neighbours():
    case, convex, stepped = case_of(ratio=100), [], []
    for multiple in (1, 0.9, 1.1):
        beta, step = case.spectrum.best_beta, case.spectrum.best_step(5, False)
        sparse = sp.csr_array(case.truth.sparse)
        factor, _ = penalized_closed_form(case.covariance, sparse, multiple * beta, 1)
        convex.append(case.truth.relative_error(factor @ factor.T))
        with pytest.warns(match="max_iter"):
            fit = fit_case(case, {"method": "ep", "step": multiple * step}, max_iter=5, tol=0)
        stepped.append(case.truth.relative_error(fit.low_rank))
    assert np.argmin(convex) == np.argmin(stepped) == 0


def test_our_reading_gives_a_published_table():
    cases, theirs = [case_of(100, 50, seed) for seed in range(12)], THEIRS.loc[100, 50]
    found = readings.readings(cases, theirs.excess["ep"], 600)
    assert found["svd"] == pytest.approx(theirs.error["ep"], rel=0.05)
    ((_, exact),) = penalty.optima(cases, np.array([PUBLISHED_BETA])).iterrows()
    assert exact.error == pytest.approx(theirs.error["sdp"], rel=0.08)
    assert exact.penalty == pytest.approx(theirs.penalty["sdp"], rel=0.05)
    distances = readings.head_distances(cases[0])
    assert distances["without_head"] < 1e-6 < 0.01 < distances["with_head"]


def rows_of(recipe, stops=("convergence",), **limits):
    solver = {"name": "x", "label": "x_y", "recipe": recipe, "stops": stops}
    solver |= {"is_timed": False, "is_attempted": True}
    return score([case := case_of()], solve([case], solver, LIMITS | limits))


@pytest.fixture
def own(tmp_path):
    def recipe_of(body):
        (path := tmp_path / "mine.py").write_text(
            f"import numpy as np\ndef solve(C, S, rank, sign):\n{body}"
        )
        return {"own": f"{path}:solve"}

    return recipe_of


def test_an_outside_solver_is_stopped_and_scored_as_ours_is(own):
    recipe = own("""
    values, vectors = np.linalg.eigh(C)
    best = vectors[:, :rank] * np.sqrt(1 / values[:rank] - S[0, 0])
    C[:] = S[:] = np.nan
    for k in range(1, 10**6):
        yield best * (1 - 0.5**k)
    """)
    rows, ours = rows_of(recipe, ("paper", "convergence")), rows_of({"method": "spectral"})
    assert rows.status.tolist() == ["target_reached", "converged"]
    assert rows.nll[0] < rows.true_nll[0] and rows.iterations[0] < rows.iterations[1] < 20
    assert rows.error[1] == pytest.approx(ours.error[0], rel=0.02)
    assert rows.gap[1] == pytest.approx(rows.nll[1] - ours.nll[0], abs=1e-9)


@pytest.mark.parametrize(
    ("body", "limits", "cell"),
    [
        ("    yield np.linalg.cholesky(-C)", {}, "failed"),
        ("    yield np.nan * C[:, :rank]", {}, "failed"),
        ("    yield C[:, :rank]", {}, "stalled"),
        ("    while True: yield C[:, :rank]", {"time_limit": 1e-9}, "time limit"),
    ],
)
def test_a_breakdown_becomes_a_labelled_cell(own, body, limits, cell):
    table = result_table.table(rows_of(own(body), **limits), THEIRS)
    assert f"& {cell} \\\\" in table and r"x\_y" in table


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("    yield undefined", NameError),
        ("    yield C @ C[:3]", ValueError),
        ("    yield C[:3]", ValueError),
    ],
)
def test_a_programming_error_is_raised(own, body, error):
    with pytest.raises(error):
        rows_of(own(body))


def test_an_outside_solver_has_a_colour_of_its_own():
    lines = [style.solver_line(name, ["a", "b"]) for name in ["a", "b", *SOLVERS]]
    colours = [str(line["color"]) for line in lines]
    assert colours.count(colours[0]) == colours.count(colours[1]) == 1


def test_latex_keeps_text_and_numbers():
    assert latex.escape(r"50%_a&b\x") == r"50\%\_a\&b\textbackslash{}x"
    written = [latex.rounded(value) for value in (0.0996, 123.4, 3.14e-7, np.nan)]
    assert written == ["0.10", "123", r"$3.1\cdot10^{-7}$", "--"]


def test_the_conda_environment_has_the_pins():
    pins = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]
    environment = yaml.safe_load((ROOT / "workflow/envs/lvggm.yaml").read_text())
    assert environment["dependencies"][-1]["pip"] == pins
