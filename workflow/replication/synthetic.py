"""The paper's synthetic problems."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from lvggm.core.likelihood import negative_log_likelihood
from lvggm.linalg import Array
from lvggm.simulate import Truth, draw_covariance, paper_model
from replication.job import derive_seed, restore, save


class Case(NamedTuple):
    """One trial at one ratio n/p. `beta` is the convex methods' best penalty for it."""

    ratio: int
    trial: int
    seed: int
    truth: Truth
    covariance: Array
    true_nll: float
    beta: float


def generate(
    size: int, seed: int, trials: int, rank_share: float, density: float, truths: Path
) -> None:
    rank = max(1, round(rank_share * size))
    seeds = [derive_seed(seed, "truth", size, trial) for trial in range(trials)]
    save([paper_model(size, rank, density, np.random.default_rng(s)) for s in seeds], truths)


def estimate_covariances(
    truths: str, size: int, seed: int, trials_at: dict[int, int], cases: Path
) -> None:
    models, drawn = restore(truths), []
    for ratio, trials in sorted(trials_at.items()):
        for trial, truth in enumerate(models[:trials]):
            own_seed = derive_seed(seed, "sample", size, ratio, trial)
            covariance = draw_covariance(
                truth.precision, ratio * size, np.random.default_rng(own_seed)
            )
            true_nll = negative_log_likelihood(truth.precision, covariance)
            beta = oracle_beta(truth, covariance)
            drawn.append(Case(ratio, trial, own_seed, truth, covariance, true_nll, beta))
    save(drawn, cases)


def oracle_beta(truth: Truth, covariance: Array) -> float:
    """Return the trace penalty whose exact solution lies closest to the true L.

    The recipe makes S a multiple of I, so every penalty's solution has C's eigenvectors.
    """
    level = truth.sparse[0, 0]
    if not np.array_equal(truth.sparse, level * np.eye(len(covariance))):
        raise ValueError("The penalty search needs S to be a multiple of the identity.")
    values, vectors = np.linalg.eigh(covariance)
    betas = np.geomspace(1e-4, 1, 400) / level
    weights = np.maximum(1 / (values + betas[:, None]) - level, 0)
    overlap = np.sum((truth.factor.T @ vectors) ** 2, axis=0)
    return float(betas[np.argmin(np.sum(weights**2, axis=1) - 2 * weights @ overlap)])
