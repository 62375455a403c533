"""One problem for a solver: a covariance, with S and the rank known."""

from typing import Any, NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.simulate import Truth, paper_model
from lvggm.solvers.likelihood import negative_log_likelihood
from paper.tuning import spectrum_of


class Case(NamedTuple):
    """Synthetic data also has its `truth`, and the NLL of that."""

    covariance: Array
    sparse: Any
    rank: int
    sign: int
    n_samples: int
    seed: int
    truth: Any = None
    true_nll: float = np.nan
    spectrum: Any = None  # A `Spectrum`, by which the methods are tuned on the truth.


def true_model(size: int, rank: int, recipe: dict[str, float], rng: np.random.Generator) -> Truth:
    """Draw Ma, Xue and Zou's model at the `density` of the recipe, with S times `sparse_scale`."""
    truth = paper_model(size, rank, recipe["density"], rng)
    return truth._replace(sparse=truth.sparse * recipe["sparse_scale"])


def synthetic_case(truth: Truth, covariance: Array, n_samples: int, seed: int) -> Case:
    known = truth.sparse.diagonal().copy(), truth.factor.shape[1], truth.sign
    true_nll = negative_log_likelihood(truth.precision, covariance)
    return Case(
        covariance, *known, n_samples, seed, truth, true_nll, spectrum_of(truth, covariance)
    )
