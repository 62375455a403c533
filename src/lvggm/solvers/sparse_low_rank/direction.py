"""The Newton direction: minimise the quadratic model within the working set's orthant."""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.solvers.sparse_low_rank.hessian import Hessian
from lvggm.solvers.sparse_low_rank.working_set import WorkingSet


class Direction(NamedTuple):
    """A feasible step, the decrease that the model predicts, and the Hessian products spent."""

    step: Array
    decrease: float
    products: int
    is_indefinite: bool = False


def newton_direction(work: WorkingSet, hessian: Hessian, forcing: float, budget: int) -> Direction:
    """Cut the model's residual by the factor `forcing`, in about `budget` products at most.

    Conjugate gradients solve for the free entries; those that cross their bound are pinned there,
    and the rest are solved again. Merely clipping would ruin the step when entries are coupled.
    """
    inner = work.pattern.inner
    lower, upper = work.lower - work.values, work.upper - work.values
    free = ~work.is_held()
    step, slope = np.zeros_like(work.slope), work.slope
    best, decrease, products, goal = step, 0.0, 0, None
    while products < budget:
        search, previous = np.zeros_like(step), np.inf
        # Restarts waste what the iteration has learnt, so early rounds are short and later long.
        stop = min(budget, products + 8 + products // 2)
        while products < budget:
            preconditioned = free * hessian.precondition(free * slope)
            size = inner(slope, preconditioned)
            goal = goal or forcing**2 * size
            if size <= goal:
                break
            search = size / previous * search - preconditioned
            image, previous, products = hessian @ search, size, products + 1
            if (curvature := inner(search, image)) <= 0:  # A rank limit makes the model indefinite.
                return Direction(best, decrease, products, is_indefinite=True)
            step, slope = step + size / curvature * search, slope + size / curvature * image
            if products >= stop and np.mean((step < lower) | (step > upper)) > 0.01:
                break
        crossed = (step < lower) | (step > upper)
        if crossed.any():
            step, free, products = np.clip(step, lower, upper), free & ~crossed, products + 1
            slope = work.slope + hessian @ step
        gain = -inner(step, work.slope + slope) / 2 - decrease
        if gain > 0:
            best, decrease = step, decrease + gain
        if not crossed.any() or 0 <= gain < 0.03 * decrease:
            break
    return Direction(best, decrease, products)
