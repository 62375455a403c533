"""The one result type of every solver."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array


class Status(StrEnum):
    """Why a solver stopped."""

    CONVERGED = "converged"
    SHRUNK = "shrunk"
    TARGET_REACHED = "target_reached"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    HEYWOOD = "heywood"


class TracePoint(NamedTuple):
    """The objective after an iteration (0 is the start), and the solver's time up to there."""

    iteration: int
    objective: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted precision, `sparse + sign * low_rank`.

    `objective` includes the penalties. `gap` bounds its distance from the optimum, and is None
    where no bound exists. The last `n_negative` columns of `factor` are subtracted in `low_rank`;
    only SVP has any. `heywood` lists the variables whose diagonal entry was held at its bound.
    """

    sparse: sp.csr_array
    factor: Array
    sign: int
    objective: float
    gap: float | None
    status: Status
    trace: list[TracePoint] = field(repr=False)
    n_negative: int = 0
    heywood: tuple[int, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether the solver met its goal."""
        return self.status in (Status.CONVERGED, Status.SHRUNK)

    @property
    def n_iter(self) -> int:
        """The number of iterations."""
        return self.trace[-1].iteration

    @property
    def rank(self) -> int:
        """The rank r of L."""
        return self.factor.shape[1]

    @property
    def low_rank(self) -> Array:
        """L, as a dense p × p array."""
        added, subtracted = np.hsplit(self.factor, [self.rank - self.n_negative])
        total = added @ added.T
        return total - subtracted @ subtracted.T if self.n_negative else total

    @property
    def precision(self) -> Array:
        """Θ = S + σL, as a dense p × p array."""
        return self.sparse.toarray() + self.sign * self.low_rank
