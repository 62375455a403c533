"""Other solvers of the convex problem, each made to show its iterates to a referee.

None stops by its own rule: their tolerances mean different things. All start from the identity,
but for scikit-learn, which has its own start. A given `rho` stays fixed; by default it adapts.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from lvggm.baselines.admm import admm_iterates
from lvggm.baselines.problem import ConvexProblem
from lvggm.linalg import Array
from lvggm.linalg.threads import one_pool

Referee = Callable[[Array, Array], None]
"""Takes S and L (or L's factor), and raises an exception to end the run."""

_ENDLESS = 10**6


def gglasso(
    covariance: Array,
    alpha: float,
    beta: float,
    time_limit: float,
    show: Referee,
    rho: float | None = None,
) -> None:
    module = import_module("gglasso.solver.single_admm_solver")
    residuals = module.ADMM_stopping_criterion

    def watched(omega: Array, last: Array, sparse: Array, low_rank: Array, *rest: Any) -> Any:
        show(sparse, low_rank)
        return residuals(omega, last, sparse, low_rank, *rest)

    with patch.object(module, "ADMM_stopping_criterion", watched):
        start = np.eye(len(covariance))
        limits = {"max_iter": _ENDLESS, "tol": 0, "rtol": 0}
        fixed = {"rho": rho, "update_rho": False} if rho else {}
        module.ADMM_SGL(covariance, alpha, start, latent=True, mu1=beta, **limits, **fixed)


def regain(
    covariance: Array,
    alpha: float,
    beta: float,
    time_limit: float,
    show: Referee,
    rho: float | None = None,
) -> None:
    """regain penalises S's diagonal too. Taking α off C's diagonal and off β cancels that."""
    module = import_module("regain.covariance.latent_graphical_lasso_")

    def watched(_: Array, precision: Array, sparse: Array, low_rank: Array, *rest: Any) -> float:
        show(sparse, low_rank)
        return 0.0

    start = np.eye(len(covariance))
    with patch.multiple(module, objective=watched, init_precision=lambda *_, **__: start):
        limits = {"max_iter": _ENDLESS, "tol": 0, "rtol": 0}
        fixed = {"rho": rho, "update_rho_options": {"mu": np.inf}} if rho else {}
        module.latent_graphical_lasso(
            covariance - alpha * start, alpha, beta - alpha, **limits, **fixed
        )


def sklearn(covariance: Array, alpha: float, beta: None, time_limit: float, show: Referee) -> None:
    module = import_module("sklearn.covariance._graph_lasso")

    def watched(_: Array, precision: Array, alpha: float) -> float:
        show(precision, precision[:, :0])
        return 0.0

    with patch.object(module, "_objective", watched):
        module.graphical_lasso(covariance, alpha, tol=1e-300, enet_tol=1e-5, max_iter=1000)


def admm(covariance: Array, alpha: float, beta: float, time_limit: float, show: Referee) -> None:
    for point in admm_iterates(ConvexProblem(covariance, beta, alpha=alpha)):
        show(*point)


def sdp(covariance: Array, alpha: float, beta: float, time_limit: float, show: Referee) -> None:
    from lvggm.baselines.sdp import sdp_iterates

    for point in sdp_iterates(ConvexProblem(covariance, beta, alpha=alpha), time_limit, [0]):
        show(*point)


def run(name: str, covariance: Array, *arguments: Any) -> None:
    """Give a rival the same care over BLAS's thread pools that our solver gets."""
    with one_pool(len(covariance)):
        globals()[name](covariance, *arguments)
