import sys

import numpy as np
import pytest

from benchmark import convex
from common import clock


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


@pytest.mark.skipif(sys.platform == "win32", reason="The benchmark needs fork.")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_breakdown_is_a_result_but_a_programming_error_is_raised():
    assert clock.isolated(lambda: np.linalg.cholesky(-np.eye(2)), 60)["status"] == "failed"
    with pytest.raises(RuntimeError, match="AttributeError"):
        clock.isolated(lambda: np.no_such_function(), 60)
