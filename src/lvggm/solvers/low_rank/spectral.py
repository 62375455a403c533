"""The global optimum in closed form, and its correction for sampling noise."""

import numpy as np

from lvggm.linalg import Array
from lvggm.solvers.low_rank.whitened import RESOLVED, Iterate, WhitenedProblem

_TRACY_WIDOM_99 = 2.02  # The 99% quantile of the Tracy–Widom law for real matrices.


def spectral(problem: WhitenedProblem, rank: int) -> Iterate | None:
    """Return the minimiser of F over L ⪰ 0 of at most this rank, or None if F is unbounded.

    It takes the eigenvalues λ of W farthest from 1 on L's side, with the weights σ(1/λ − 1) and
    their eigenvectors (p × r). Each lowers F by λ − 1 − log λ, as in probabilistic principal
    components (Tipping and Bishop 1999).
    """
    if problem.sign > 0 and rank > 0 and problem.lacks_samples:
        return None
    values, vectors = problem.spikes(rank)
    # The precision has the eigenvalue 1/λ beside others of 1, and λ itself is known only to a
    # rounding error of W.
    if ((values < problem.mean_eigenvalue / RESOLVED) | (values <= 0)).any():
        if problem.is_singular:
            return None
        raise _out_of_scale(problem.mean_eigenvalue / RESOLVED)
    if (values > RESOLVED).any():
        raise _out_of_scale(values[0])
    weights = problem.sign * (1 / values - 1)
    return Iterate(vectors, weights, float(np.sum(np.log(values) + 1 - values)))


def _out_of_scale(eigenvalue: float) -> ValueError:
    return ValueError(
        f"The covariance and the sparse part do not match in scale: the eigenvalues of SC reach "
        f"{eigenvalue:.0e}, where most should be near 1, so rounding would spoil the precision. "
        "Give S in the units of the covariance's inverse."
    )


def shrink_weights(problem: WhitenedProblem, optimum: Iterate, n_samples: int) -> Iterate:
    """Return the `optimum` with each eigenvalue's bias undone, and its vector's error discounted.

    These are the limits of the spiked covariance model for p/n = γ (Paul 2007). Eigenvalues inside
    the noise are dropped.
    """
    ratio, sign = problem.size / n_samples, problem.sign
    values = 1 / (1 + sign * optimum.weights)
    keep = sign * (1 - sign * np.sqrt(ratio) - np.sqrt(values)) > 0
    population = population_eigenvalues(values[keep], ratio, sign)
    weights = squared_cosines(population - 1, ratio) * sign * (1 / population - 1)
    return problem.positive_part(weights, optimum.vectors[:, keep])


def population_eigenvalues(values: Array, ratio: float, sign: int = -1) -> Array:
    """Return the population eigenvalue ℓ behind each of the sample's `values`, λ = ℓ + γℓ/(ℓ − 1).

    γ = p/n is the `ratio`. See Paul (2007).
    """
    middle = (values + 1 - ratio) / 2
    return middle - sign * np.sqrt(np.maximum(middle**2 - values, 0))


def squared_cosines(spikes: Array, ratio: float) -> Array:
    """Return the squared cosine of each sample eigenvector with that of the eigenvalue 1 + spike.

    It is (1 − γ/spike²)/(1 + γ/spike), for γ = p/n = `ratio` (Paul 2007).
    """
    return (1 - ratio / spikes**2) / (1 + ratio / spikes)


def noise_edge(size: float, n_samples: float, sign: int) -> float:
    """Return the eigenvalue of W that pure noise passes, on L's side, once in a hundred times.

    That is the Marchenko–Pastur edge (1 − σ√(p/n))², plus a quantile of the Tracy–Widom law
    (Johnstone 2001).
    """
    root_n, root_p = np.sqrt(n_samples), np.sqrt(size)
    edge = root_n - sign * root_p
    margin = _TRACY_WIDOM_99 * edge * np.cbrt(1 / root_p - sign / root_n)
    return float((edge**2 - sign * margin) / n_samples)


def count_spikes(problem: WhitenedProblem, n_samples: int) -> int:
    """Return the number of eigenvalues of W beyond the noise edge."""
    beyond: Array = noise_edge(problem.size, n_samples, problem.sign) - problem.eigenvalues()
    return int(np.count_nonzero(problem.sign * beyond > 0))
