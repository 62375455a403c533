"""One damped Newton step on the reduced objective."""

from dataclasses import dataclass

import numpy as np

from lvggm.solvers.sparse_low_rank.direction import Direction, newton_direction
from lvggm.solvers.sparse_low_rank.hessian import Hessian
from lvggm.solvers.sparse_low_rank.problem import Problem
from lvggm.solvers.sparse_low_rank.reduced import Point, evaluate
from lvggm.solvers.sparse_low_rank.working_set import WorkingSet, working_set


@dataclass
class Newton:
    """What one step learns for the next.

    `budget` is the number of dense Hessian products that a direction may cost, and `struggled`
    says that the last one used most. `exact` asks for every eigenpair, which makes the Hessian
    exact. `is_careful` settles the support before it grows. `forcing` is the largest share of
    its residual that a direction may leave, unless leaving `enough` would end the fit.
    """

    problem: Problem
    budget: int
    damping: float = 0.1
    exact: bool = False
    is_careful: bool = False
    forcing: float = 0.2
    enough: float = 0.0
    struggled: bool = False
    _slow_steps: int = 0
    _last_violation: float = np.inf

    def step(self, point: Point, work: WorkingSet) -> Point | None:
        """Return a better point, or None, with more damping for the next try."""
        # Slow progress near the end means that the uncomputed eigenvalues matter to the Hessian.
        violation = work.violation
        self._slow_steps += 0.5 * self._last_violation < violation < 0.01
        self._last_violation = violation
        self.exact |= self._slow_steps > 2 + self.problem.size // 500
        if self.is_careful:
            # Errors on the support make many zeros look violated, so those errors go first.
            support = working_set(self.problem, point, grow=False)
            work = support if support.violation > 0.3 * violation else work
        step, decrease, *_ = self._direction(point, work)
        accuracy = 0 if self.exact else float(np.clip(0.03 * np.sqrt(decrease), 1e-8, 0.1))
        # Every variance ends at 1. One that shoots past it marks a nearly singular S, which may
        # lower the objective now but takes many steps to leave.
        ceiling = 1.5 * max(point.inverse.diagonal().max(), 1)
        for halvings in range(10 if decrease > 0 or point.pair_error > accuracy else 0):
            length = 0.5**halvings
            values = np.clip(work.values + length * step, work.lower, work.upper)
            trial = evaluate(self.problem, work.pattern, values, point.guesses, accuracy)
            if trial is not None and trial.inverse.diagonal().max() <= ceiling:
                gain = point.objective - trial.objective + point.noise
                if gain >= 0.05 * length * decrease:
                    if halvings or gain < 0.3 * decrease:
                        self.damping = min(4 * self.damping, 1)
                    elif gain > 0.7 * decrease:
                        self.damping = max(self.damping / 4, 1e-5)
                    return trial
            del trial  # It holds a p×p matrix.
        self.damping = max(30 * self.damping, 0.02)
        return None

    def _direction(self, point: Point, work: WorkingSet) -> Direction:
        cost = 1.0 if work.pattern.is_dense else max(work.pattern.fill, 0.1)
        budget = int(self.budget / cost)
        forcing = max(float(np.clip(work.violation, 0.005, self.forcing)), self.enough)
        # Without L the Hessian is exact and definite, and needs no damping.
        damping = self.damping if point.rank else 0

        def solve(convexify: bool) -> Direction:
            hessian = Hessian(self.problem, point, work.pattern, damping, convexify)
            return newton_direction(work, hessian, forcing, budget)

        direction = solve(convexify=damping > 0.01)
        if direction.is_indefinite and damping <= 0.01:
            direction = solve(convexify=True)
        self.struggled = direction.products >= budget * (1 if self.is_careful else 0.6)
        # Beside this many products, a full decomposition is cheap.
        self.exact |= direction.products * cost > 15
        return direction
