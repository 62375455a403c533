"""Factored gradient descent: Bhojanapalli, Kyrillidis and Sanghavi (2016).

It departs from its source, which needs a global smoothness constant M, because −log det has none.
M is the largest curvature between L = 0 and the optimum, it also scales the spectral start, and
the step is halved whenever the objective would not fall.
"""

from collections.abc import Iterator

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.krylov import lanczos
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem


def factored(
    problem: WhitenedProblem, rank: int, step: float | None, rng: np.random.Generator
) -> Iterator[Iterate]:
    """Yield L = UUᵀ with U ← U − η∇F(L)·U, from L⁰ = P⁺ᵣ(−∇F(0))/M.

    The step is η = 1/(16·(M‖L⁰‖₂ + ‖∇F(L⁰)‖₂)).
    """
    point = problem.zero()
    yield point
    gradient = problem.gradient(point)
    values, vectors = lanczos(lambda block: -gradient(block), problem.size, rank, False, rng)
    smoothness = 1.0 if problem.sign > 0 else (1 + values.max(initial=0)) ** 2
    point = problem.positive_part(values / smoothness, vectors)
    if step is None:
        slope = np.abs(lanczos(problem.gradient(point), problem.size, 1, True, rng).values)
        step = 1 / (16 * (smoothness * point.weights.max(initial=0) + slope.max(initial=1e-12)))
    while True:
        yield point
        factor = point.vectors * np.sqrt(point.weights)
        direction = problem.gradient(point)(factor)
        for _ in range(40):
            if (trial := _from_factor(problem, factor - step * direction)).change < point.change:
                break
            step /= 2
        else:
            return
        point = trial


def _from_factor(problem: WhitenedProblem, factor: Array) -> Iterate:
    weights, rotation = np.linalg.eigh(factor.T @ factor)
    keep = weights > 1e-14
    return problem.iterate(weights[keep], factor @ (rotation[:, keep] / np.sqrt(weights[keep])))
