"""Newton's method while it is cheap, dual ascent where it is not, and one test for both."""

from collections.abc import Generator, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from lvggm.solvers.sparse_low_rank.certificate import duality_gap, estimate_gap
from lvggm.solvers.sparse_low_rank.dual import DualAscent
from lvggm.solvers.sparse_low_rank.newton import Newton
from lvggm.solvers.sparse_low_rank.problem import Problem
from lvggm.solvers.sparse_low_rank.reduced import Point, evaluate
from lvggm.solvers.sparse_low_rank.working_set import WorkingSet, working_set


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
    # A rank limit leaves no dual, so Newton's method goes on alone.
    failures = 0
    while failures < 8:
        before, found = _merit(state), newton.step(state.point, state.work)
        if found is not None:
            state = _examine(newton, found, tol)
            yield state
        failures = 0 if _is_progress(before, state) else failures + 1
        newton.is_careful = failures % 2 == 1


def _alternate(newton: Newton, state: State, tol: float) -> Iterator[State]:
    problem, handover, fruitless = newton.problem, 5e-5, 0
    # Once S is this full, a Hessian product costs as much as a whole step on the dual.
    is_crowded = state.work.waiting > problem.size**2 / 30
    while fruitless < 3:
        start = _merit(state)
        while not is_crowded and (found := newton.step(state.point, state.work)) is not None:
            before, state = _merit(state), _examine(newton, found, tol)
            yield state
            if newton.struggled or not _is_progress(before, state):
                break
        # Each round trusts both methods further than the last.
        budget = min(4 * newton.budget, 2000)
        newton = Newton(problem, budget, 0.02, exact=True, is_careful=True, forcing=0.01)
        state = yield from _ascend(newton, state, tol, handover)
        handover, is_crowded = handover / 10, False
        fruitless = 0 if _is_progress(start, state) else fruitless + 1


def _ascend(
    newton: Newton, state: State, tol: float, handover: float
) -> Generator[State, None, State]:
    """Go on until the steps stall, or slow down below `handover`. Keep only improvements."""
    ascent, record, idle = DualAscent(newton.problem, state.point), np.inf, 0
    for stride in count(1):
        residual = ascent.advance(10)
        is_close, is_fast = residual < handover, residual < record / 6
        record, idle = (residual, 0) if residual < 0.8 * record else (record, idle + 1)
        is_over = (is_close and not is_fast) or idle >= 8
        if is_close or is_over or stride % 20 == 0:
            point = evaluate(newton.problem, *ascent.sparse(), ascent.guesses(), 0)
            if point is not None and point.objective <= state.point.objective + point.noise:
                state = _examine(newton, point, tol)
        yield state
        if is_over:
            break
    return state


def _merit(state: State) -> tuple[float, float]:
    """Return the objective and the violation to beat, which spares keeping the matrices."""
    return state.point.objective - state.point.noise, 0.9 * state.work.violation


def _is_progress(merit: tuple[float, float], state: State) -> bool:
    return state.point.objective < merit[0] or state.work.violation < merit[1]


def _examine(newton: Newton, point: Point, tol: float) -> State:
    problem, goal = newton.problem, tol * newton.problem.size
    work = working_set(problem, point)
    if not problem.is_convex:
        return State(point, work, None, max(work.violation, point.pair_error / 100) <= tol)
    if (estimate := estimate_gap(problem, point, work)) > goal:
        newton.enough = 0.15 * goal / estimate
        return State(point, work, None, False)
    gap = duality_gap(problem, point)
    # A gap far above its estimate means that the subspace has missed an eigenvalue.
    newton.exact |= estimate < 0.01 * gap
    return State(point, work, gap, gap <= goal)
