"""Newton's method while it is cheap, ADMM where it is not, and one test of optimality for both."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.pattern import Pattern
from lvggm.sparse_low_rank.certificate import duality_gap, estimate_gap
from lvggm.sparse_low_rank.newton import Newton
from lvggm.sparse_low_rank.problem import Problem
from lvggm.sparse_low_rank.reduced import Point, evaluate
from lvggm.sparse_low_rank.splitting import splitting
from lvggm.sparse_low_rank.working_set import WorkingSet, working_set


class State(NamedTuple):
    """An iterate. `gap` is None unless it was worth proving."""

    point: Point
    work: WorkingSet
    gap: float | None
    is_solved: bool


def iterates(problem: Problem, point: Point, tol: float) -> Iterator[State]:
    """Yield ever better iterates, until no method makes progress."""
    newton = Newton(problem, budget=30 if problem.is_convex else 120)
    state = _examine(newton, point, tol)
    yield state
    if problem.is_convex:
        yield from _alternate(newton, state, tol)
        return
    # ADMM cycles under a rank limit, so Newton's method goes on alone.
    failures = 0
    while failures < 8:
        before, found = state, newton.step(state.point, state.work)
        if found is not None:
            state = _examine(newton, found, tol)
            yield state
        failures = 0 if _is_progress(before, state) else failures + 1
        newton.is_careful = failures % 2 == 1


def _alternate(newton: Newton, state: State, tol: float) -> Iterator[State]:
    problem, handover, fruitless, admm = newton.problem, 1e-5, 0, None
    while fruitless < 3:
        start = state
        while (found := newton.step(state.point, state.work)) is not None:
            before, state = state, _examine(newton, found, tol)
            yield state
            if newton.struggled or not _is_progress(before, state):
                break
        # A restart costs ADMM dozens of iterations, so it resumes unless it was getting nowhere.
        admm = admm or splitting(problem, state.point)
        state, is_moving = yield from _splitting_phase(newton, admm, state, tol, handover)
        admm = admm if is_moving else None
        # Each round trusts both methods further than the last.
        newton = Newton(problem, min(3 * newton.budget, 2000), 1e-3, exact=True, is_careful=True)
        handover /= 10
        fruitless = 0 if _is_progress(start, state) else fruitless + 1


def _splitting_phase(
    newton: Newton,
    admm: Iterator[tuple[Pattern, Array, float]],
    state: State,
    tol: float,
    handover: float,
) -> Generator[State, None, tuple[State, bool]]:
    """Run ADMM until its residual is below `handover` or stops falling. Keep only improvements."""
    newton.exact, record, idle = True, np.inf, 0
    for pattern, values, residual in admm:
        point = evaluate(newton.problem, pattern, values, state.point.guesses, 0)
        if point is not None and point.objective <= state.point.objective + point.noise:
            state = _examine(newton, point, tol)
        yield state
        record, idle = (residual, 0) if residual < 0.8 * record else (record, idle + 1)
        if residual < handover or idle >= 4:
            break
    return state, idle < 4


def _is_progress(before: State, after: State) -> bool:
    lower = after.point.objective < before.point.objective - before.point.noise
    return lower or after.work.violation() < 0.9 * before.work.violation()


def _examine(newton: Newton, point: Point, tol: float) -> State:
    problem, goal = newton.problem, tol * newton.problem.size
    work = working_set(problem, point)
    if not problem.is_convex:
        return State(point, work, None, max(work.violation(), point.pair_error / 100) <= tol)
    if (estimate := estimate_gap(problem, point, work)) > goal:
        return State(point, work, None, False)
    gap = duality_gap(problem, point)
    # A gap far above its estimate means that the subspace has missed an eigenvalue.
    newton.exact |= estimate < 0.01 * gap
    return State(point, work, gap, gap <= goal)
