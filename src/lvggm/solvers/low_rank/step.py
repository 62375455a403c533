"""Step sizes for projected gradient descent that need no tuning."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lvggm.linalg import Array
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem


def projected_descent(
    problem: WhitenedProblem, step: float | None, project: Callable[[Array], Iterate]
) -> Iterator[Iterate]:
    """Yield L ← project(L − η∇F(L)) from L = 0, with dense matrices."""

    def take(low_rank: Array, gradient: Array, step: float) -> Iterate:
        return project(low_rank - step * gradient)

    search = StepSearch(problem, step)
    point: Iterate | None = problem.zero()
    while point is not None:
        yield point
        point = search(point, partial(take, point.dense(), problem.dense_gradient(point)))


class StepSearch:
    """Barzilai–Borwein steps, cut back until the objective is below its recent maximum.

    The first step is 1, the inverse curvature at L = 0. A fixed step is cut back only to keep the
    precision positive definite.
    """

    def __init__(self, problem: WhitenedProblem, fixed: float | None, memory: int = 10) -> None:
        self._problem, self._fixed = problem, fixed
        self._step = fixed or 1.0
        self._recent: deque[float] = deque(maxlen=memory)

    def __call__(self, point: Iterate, take: Callable[[float], Iterate]) -> Iterate | None:
        """Return `take(step)` for an acceptable step, or None if there is none."""
        self._recent.append(point.change)
        ceiling = np.inf if self._fixed else max(self._recent)
        step = self._step
        for attempt in range(12):
            trial = take(step)
            if trial.change < ceiling:
                self._step = self._fixed or self._inverse_curvature(point, trial) or step
                return trial
            step /= 2 ** (attempt + 1)
        return None

    def _inverse_curvature(self, old: Iterate, new: Iterate) -> float | None:
        """Return ⟨ΔM, ΔM⟩ / ⟨ΔM, Δ∇F⟩ from the factors, unless rounding has swallowed it."""
        overlap = (old.vectors.T @ new.vectors) ** 2
        toward_old = old.weights - overlap @ new.weights
        toward_new = new.weights - old.weights @ overlap
        distance = toward_old @ old.weights + toward_new @ new.weights
        woodbury = self._problem.woodbury_weights
        curvature = toward_old @ woodbury(old) + toward_new @ woodbury(new)
        resolved = distance > 1e-14 * (new.weights @ new.weights) and curvature > 0
        return float(distance / curvature) if resolved else None
