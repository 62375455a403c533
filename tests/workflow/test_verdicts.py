"""Every verdict can be turned, by results that a run could give."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from paper import claims, published
from paper.claims import REPRODUCED, Outcome

ROOT = Path(__file__).parents[2]
THEIRS = published.read(ROOT / "workflow/paper/published.csv")


def table(columns, rows):
    return pd.DataFrame(rows, columns=columns.split())


def favourable():
    """Results under which the paper is right in everything."""
    ours = ["ep", "ap1-mended", "ep-small", "ap1-small", "ap2-small", "ep-tuned", "ap1-tuned"]
    runs = [(name, 5, 0.4, 0.1, 0.1) for name in ours]
    runs += [(name, 20, 1.1, 1.0, 1.0) for name in ("admm", "admm-fixed")]
    metrics = table("solver rank error seconds seconds_per_iteration", runs).assign(
        data="synthetic", size=100, ratio=50, true_rank=5, stop="convergence", status="converged"
    )
    real = table("data solver status", [("real", "ep", "max_iter")])
    metrics = pd.concat([metrics, real], ignore_index=True)
    work = product(["ep", "ap1-mended", "factored", "ap2-mended"], ["gap", "condition"], [1, 16])
    return {
        "metrics": metrics.assign(sign=1, nll=1.0, gap=1.0, true_nll=1.0, penalized_nll=1.0),
        "real_traces": table("solver sign nll", [("ep", 1, 0.7**k) for k in range(40)]),
        "convergence": table(
            "ratio solver error",
            [(np.inf, name, 0.7**k) for name in ("ep", "ap1") for k in range(40)],
        ),
        "rates": table(
            "varied solver value error",
            [(v, "ep", x, x ** (-0.5 if v == "n" else 0.5)) for v in "npr" for x in (2, 8)],
        ),
        "projections": table("spectrum depth head tail", [("flat", 6, 0.99, 1.01)]),
        "negativity": table("ratio share", [(10, 0.4)]),
        "iterations": table(
            "solver size seconds",
            [
                (name, p, (p / 1e3) ** k)
                for name, k in [("ep", 2.9), ("ap1-mended", 1.9)]
                for p in (1000, 4000)
            ],
        ),
        "cost": table(
            "solver varied value seconds work",
            [(*key, 1.0, key[2] if key[0][:3] in ("fac", "ap2") else 9) for key in work],
        ),
    }


def judged(results):
    return {claim.name: claim for claim in claims.judge(results, THEIRS, [(100, 50)])}


def turned(name, query, column, value):
    results = favourable()
    results[name].loc[results[name].query(query).index, column] = value
    return judged(results)


TURNS = [
    ("Linear", "convergence", "error < 1e-2", "error", 1e-2),
    ("Rate", "rates", "value == 8", "error", 1.0),
    ("Krylov", "projections", "depth == 6", "head", 0.8),
    ("Negative", "negativity", "ratio == 10", "share", 1.03),
    ("Growth", "iterations", "size == 4000 and solver != 'ep'", "seconds", 60.0),
    ("Independent", "cost", "value == 16 and solver == 'ep'", "work", 90),
    ("Dependent", "cost", "value == 16 and solver == 'factored'", "work", 2),
    ("Proper", "metrics", "solver == 'ap1-tuned'", "rank", 6),
    ("Convex", "metrics", "solver == 'admm'", "rank", 6),
    ("Close", "metrics", "solver == 'ap1-tuned'", "error", 0.6),
    ("Better Few", "metrics", "solver == 'admm'", "error", 0.3),
    ("Few", "metrics", "solver == 'admm'", "error", 0.9),
    ("Faster", "metrics", "solver == 'admm'", "seconds", 0.03),
    ("Real", "metrics", "data == 'real'", "status", "unbounded"),
    ("Real", "real_traces", "nll < 1e-2", "nll", 1e-2),
]


@pytest.mark.parametrize("turn", TURNS)
def test_each_verdict_turns_alone(turn):
    before, after = judged(favourable()), turned(*turn[1:])
    assert {claim.best.verdict() for claim in before.values()} == {"holds"}
    assert set(before) == {name for names, *_ in TURNS for name in names.split()}
    assert [name for name in after if after[name].best.verdict() != "holds"] == turn[0].split()


def test_the_papers_own_numbers_pass_every_test():
    tested = [claim.published for claim in judged(favourable()).values() if claim.published]
    assert len(tested) == 6 and all(len(one.passed) >= 6 and all(one.passed) for one in tested)


def test_the_two_questions_are_apart():
    claim = turned("metrics", "solver == 'admm-fixed'", "error", 0.3)["Better"]
    assert (claim.repeated.verdict(REPRODUCED), claim.best.verdict()) == ("not reproduced", "holds")


def test_each_verdict_names_its_place_and_heads_a_paragraph():
    text = (ROOT / "manuscript/claims.tex").read_text()
    for name, claim in judged(favourable()).items():
        assert "``" in claim.quote and re.search(r"(Section|Theorem|Table)s? \d", claim.place)
        assert f": \\Verdict{name}.}}" in text


def test_a_time_near_its_threshold_decides_nothing():
    claim = turned("metrics", "solver == 'admm'", "seconds", 0.11)["Faster"]
    assert claim.best.verdict() == "too close to call"


@pytest.mark.parametrize(
    ("passed", "verdict"),
    [
        ([True, True], "holds"),
        ([True, False], "holds in part"),
        ([False], "does not hold"),
        ([], "not run"),
        ([True, None], "too close to call"),
        ([True, None, False], "holds in part"),
    ],
)
def test_a_verdict_follows_its_cases(passed, verdict):
    assert Outcome("", passed).verdict() == verdict


def test_the_test_of_linear_convergence_can_fail():
    steps = np.arange(1, 41)
    assert claims.linear_rate(pd.Series(0.7**steps)) == pytest.approx((0.7, 1))
    assert claims.linear_rate(pd.Series(1 / steps))[1] < claims.LINEAR_FIT
