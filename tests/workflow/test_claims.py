import sys

import numpy as np
import pandas as pd
import pytest

from benchmark import convex
from common import comparison, verdicts


@pytest.mark.parametrize(
    ("passed", "verdict"),
    [
        ([True, True], "reproduced"),
        ([True, False], "partly reproduced"),
        ([False], "not reproduced"),
        ([], "not run"),
        ([True, None], "too close to call"),
        ([True, None, False], "partly reproduced"),
    ],
)
def test_a_verdict_follows_its_cases(passed, verdict):
    assert verdicts.Claim("", "", "", "", passed).verdict == verdict


def test_the_test_of_linear_convergence_can_fail():
    steps = np.arange(1, 41)
    assert verdicts.linear_rate(pd.Series(0.7**steps)) == pytest.approx((0.7, 1))
    assert verdicts.linear_rate(pd.Series(1 / steps))[1] < verdicts.LINEAR_FIT


def test_growth_ignores_small_sizes_and_unfinished_runs():
    sizes = np.array([10, 100, 200, 400, 800])
    cost = pd.DataFrame({"value": sizes, "seconds": np.clip(sizes**3, 10**5, 10**8)})
    cost = cost.assign(solver="ep", varied="size", status=["converged"] * 4 + ["time_limit"])
    assert comparison.growth(cost, "ep") == pytest.approx(3)


@pytest.mark.skipif(sys.platform == "win32", reason="The benchmark needs fork.")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    ("beta", "names"),
    [(0.5, ["gglasso", "regain", "admm", "sdp"]), (None, ["sklearn", "huge", "glasso"])],
)
def test_every_rival_reaches_our_optimum_and_none_passes_it(beta, names):
    covariance = convex.correlation({"data": "NCI60", "size": 20}, 0)
    ours, *rivals = convex.race(convex.Race(covariance, 0.2, beta, 30), names)
    assert ours["edges"] > 0 and (ours["rank"] > 0) == bool(beta)
    for row in (row for row in rivals if row["status"] != "not_installed"):
        assert row["status"] == "converged" and -1e-6 < row["trace"][-1][1] <= 2e-5
        assert row["solver"] in ("huge", "glasso") or row["trace"][-2][1] > 2e-5
