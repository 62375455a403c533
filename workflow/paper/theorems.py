"""What the experiments on the theorems share."""

from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.simulate import Truth
from lvggm.solvers.low_rank.fit import iterates
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem

RECIPES: dict[str, dict[str, Any]] = {
    "ep": {"method": "ep"},
    "ap1": {"method": "ap", "mended": False},
    "ap1-mended": {"method": "ap"},
}


def first_iterates(
    truth: Truth, covariance: Array, solver: str, step: float | None
) -> list[Iterate]:
    """Return the start and 40 iterates, in the units where S = I."""
    problem = WhitenedProblem(covariance, sp.csr_array(truth.sparse), 1)
    rank, rng = truth.factor.shape[1], np.random.default_rng(0)
    return list(islice(iterates(problem, rank, rng, step=step, **RECIPES[solver]), 41))
