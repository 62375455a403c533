"""Run any solver's iterations under one clock and one set of limits."""

import warnings
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TypeVar

from lvggm.solvers.result import Fit, Status, TracePoint

State = TypeVar("State")

ADVICE = {
    Status.MAX_ITER: "it reached max_iter. Raise max_iter or tol",
    Status.TIME_LIMIT: "it reached time_limit. Raise time_limit or tol",
    Status.STALLED: "its steps no longer lower the objective. The usual cause is ill-conditioning, "
    "as from a tiny penalty on a singular covariance. Raise the penalty or tol",
    Status.UNBOUNDED: "the objective has no lower bound. Use more samples than variables, or "
    "sign=-1 with any method but SVP",
    Status.HEYWOOD: "the hidden variables explain the variables in `heywood` almost entirely, so "
    "their diagonal entries were held at a bound (a Heywood case). Lower the rank",
}


def run_iterations(
    states: Iterator[State],
    assess: Callable[[State], tuple[float, Status | None]],
    max_iter: int,
    time_limit: float | None,
) -> tuple[State, Status, list[TracePoint]]:
    """Draw states, the start first, until `assess` gives a status or a limit is reached.

    `assess` also returns the objective, and runs with the clock stopped. A solver that can do no
    more ends its iterator.
    """
    trace: list[TracePoint] = []
    seconds, resumed = 0.0, perf_counter()
    for iteration, state in enumerate(states):
        seconds += perf_counter() - resumed
        objective, status = assess(state)
        trace.append(TracePoint(iteration, objective, seconds))
        if status is None and iteration >= max_iter:
            status = Status.MAX_ITER
        if status is None and time_limit is not None and seconds > time_limit:
            status = Status.TIME_LIMIT
        if status is not None:
            return state, status, trace
        resumed = perf_counter()
    return state, Status.STALLED, trace


def warn_if_short(fit: Fit, solver: str) -> Fit:
    """Warn, on behalf of a public function, if the fit did not reach its goal."""
    if fit.status in ADVICE:
        from lvggm.solvers.warning import ConvergenceWarning

        gap = "" if fit.gap is None else f" (gap {fit.gap:.2g})"
        ending = "ended" if fit.status == Status.HEYWOOD else "did not converge"
        message = f"{solver} {ending} in {fit.n_iter} iterations{gap}: "
        warnings.warn(f"{message}{ADVICE[fit.status]}.", ConvergenceWarning, stacklevel=3)
    return fit
