"""Every verdict can be turned, by results that a run could give."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from common import verdicts

CONVEX = ["admm", "quic-dirty"]


def table(columns, rows):
    return pd.DataFrame(rows, columns=columns.split())


def favourable():
    """Results under which the paper is right in everything."""
    solvers = ["ep", "ap1", "ap2", "ap1-mended", "spectral", *CONVEX]
    runs = [
        (
            "synthetic",
            100,
            400,
            1,
            name,
            stop,
            "converged",
            1.0,
            *((20, 0.5, 1.0) if name in CONVEX else (5, 0.4, 0.1)),
        )
        for name, stop in product(solvers, ["paper", "convergence"])
    ]
    runs.append(("real", 50, np.nan, 1, "ep", "iterations", "max_iter", 1.0, 5, np.nan, 1.0))
    work = product(["ep", "ap1-mended", "factored", "ap2-mended"], ["gap", "condition"], [1, 16])
    return {
        "metrics": table("data size ratio sign solver stop status nll rank error seconds", runs),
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
        "conditions": table("reach curvature", [(0.05, 1.1)]),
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


def verdicts_of(results):
    rows = results["metrics"]
    return {
        c.name: c.verdict for c in verdicts.judge(results, rows[rows.data == "synthetic"], rows)
    }


TURNS = {
    "Linear": ("convergence", "error < 1e-2", "error", 1e-2),
    "Rate": ("rates", "value == 8", "error", 1.0),
    "Krylov": ("projections", "depth == 6", "head", 0.8),
    # With a bound of 1/2, a definite iterate can reach twice the bound.
    "Negative": ("negativity", "ratio == 10", "share", 1.4),
    "Conditions": ("conditions", "reach > 0", "reach", 2.0),
    "Growth": ("iterations", "size == 4000 and solver != 'ep'", "seconds", 60.0),
    "Independent": ("cost", "value == 16 and solver == 'ep'", "work", 90),
    "Dependent": ("cost", "value == 16 and solver == 'factored'", "work", 2),
    "Proper": ("metrics", "solver == 'ap1'", "rank", 3),
    "Convex": ("metrics", "solver == 'admm'", "rank", 6),
    "Close": ("metrics", "solver == 'ap2'", "error", 0.6),
    "Better": ("metrics", "solver == 'admm'", "error", 0.3),
    "Faster": ("metrics", "solver == 'quic-dirty'", "seconds", 0.03),
    "Real": ("metrics", "data == 'real'", "status", "unbounded"),
}


def turned(name, query, column, value):
    results = favourable()
    results[name].loc[results[name].query(query).index, column] = value
    return verdicts_of(results)


@pytest.mark.parametrize("claim", TURNS)
def test_each_verdict_turns_alone(claim):
    assert verdicts_of(favourable()) == dict.fromkeys(TURNS, "reproduced")
    found = turned(*TURNS[claim])
    assert [name for name, verdict in found.items() if verdict != "reproduced"] == [claim]


def test_a_time_near_its_threshold_decides_nothing():
    assert turned("metrics", "solver == 'admm'", "seconds", 0.11)["Faster"] == "too close to call"
