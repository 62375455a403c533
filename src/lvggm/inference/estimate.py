"""What either way of choosing a model hands to the estimator."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array

PATH_COLUMNS = {"alpha": float, "rank": int, "n_edges": int, "score": float}
TEST_COLUMNS = ["partial_correlation", "low", "high", "p_value", "q_value"]
LAG_COLUMNS = ["coefficient", *TEST_COLUMNS[1:]]


class Caution(NamedTuple):
    """A warning for the user. `is_short` marks a search that stopped short of its goal."""

    text: str
    is_short: bool = False


class Rival(NamedTuple):
    """A model of another rank that fits about as well: its edges and their weights."""

    rank: int
    pairs: Array
    weights: Array


class Traits(NamedTuple):
    """What EM found of the traits: by how much their `location` and `slopes` exceed those of the
    first guess, their standard deviation over its, and their `doubt`, as in `Filling`."""

    location: Array
    slopes: Array
    spread: Array
    doubt: Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """The covariance of (x − location)/scale is sparse⁻¹ + loadings·loadingsᵀ.

    Its precision is `sparse − factor @ factor.T`. Each row of `tests` holds `TEST_COLUMNS` for
    the two variables in that row of `pairs`, and `lagged_tests` holds `LAG_COLUMNS` likewise.
    `shift` is as in `Samples`, and `intervals` as in `centrality.intervals`.
    """

    location: Array
    scale: Array
    sparse: sp.csr_array
    factor: Array
    loadings: Array
    spectrum: Array
    n_samples: int
    alpha: float | None
    path: list[tuple[float, int, int, float]]
    status: str
    n_iter: int
    heywood: Array
    cautions: list[Caution]
    notes: list[str] = field(default_factory=list)
    pairs: Array = field(default_factory=lambda: np.empty((0, 2), int))
    tests: Array = field(default_factory=lambda: np.empty((0, len(TEST_COLUMNS))))
    shift: Array | None = None
    rival: Rival | None = None
    traits: Traits | None = None
    lagged_pairs: Array = field(default_factory=lambda: np.empty((0, 2), int))
    lagged_tests: Array = field(default_factory=lambda: np.empty((0, len(LAG_COLUMNS))))
    intervals: Array = field(default_factory=lambda: np.empty((0, 4)))
