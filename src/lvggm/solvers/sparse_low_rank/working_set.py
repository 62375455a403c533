"""The entries of S that a Newton step may change, and how far from optimal they are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.pattern import Pattern
from lvggm.solvers.sparse_low_rank.problem import Problem
from lvggm.solvers.sparse_low_rank.reduced import Point


@dataclass(frozen=True, eq=False)
class WorkingSet:
    """The support of S and the zeros that most want to move, each kept to one sign.

    `signs` is 0 for an unpenalised entry. `slope` is the objective's gradient within that orthant.
    `waiting` counts the zeros that want to move but were left out.
    """

    pattern: Pattern
    values: Array
    signs: Array
    gradient: Array
    slope: Array
    lower: Array
    upper: Array
    waiting: int

    @cached_property
    def violation(self) -> float:
        """The largest breach of the optimality conditions, in units free of scale."""
        root = np.sqrt(self.values[self.pattern.is_diagonal])
        slope = np.where(self.is_held(), 0, np.abs(self.slope))
        return float(np.max(slope * root[self.pattern.rows] * root[self.pattern.columns]))

    def is_held(self) -> Array:
        """Mark the diagonal entries that press against the Heywood bound."""
        return self.pattern.is_diagonal & (self.values >= self.upper) & (self.slope < 0)


def working_set(problem: Problem, point: Point, grow: bool = True) -> WorkingSet:
    """Return the entries of S that are not zero, and if it may `grow`, zeros that should move.

    A zero should move if its gradient, (C − S⁻¹ − BBᵀ)ᵢⱼ, is larger in size than its penalty αᵢⱼ.
    """
    support = point.pattern.flat
    limit = max(2 * problem.size, len(support) // 2)
    entering, waiting = _violators(problem, point, limit) if grow else (support[:0], 0)
    pattern = Pattern(np.sort(np.r_[support, entering]), problem.size)
    values = np.zeros(len(pattern.flat))
    values[np.searchsorted(pattern.flat, support)] = point.values
    gradient = problem.covariance.take(pattern.flat) - point.inverse.take(pattern.flat)
    gradient -= pattern.sample(point.loadings, point.loadings)
    weights = problem.weights(pattern)
    signs = np.sign(np.where(values != 0, values, -gradient)) * (weights > 0)
    lower, upper = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    upper[pattern.is_diagonal] = problem.bound
    slope = gradient + weights * signs
    return WorkingSet(pattern, values, signs, gradient, slope, lower, upper, waiting)


def _violators(problem: Problem, point: Point, limit: int) -> tuple[Array, int]:
    """Return the zeros whose gradient most exceeds their penalty, and how many more exceed it."""
    size, support = problem.size, point.pattern
    found, excesses = [], []
    for start in range(0, size, 64):
        block = np.s_[start : start + 64, start:]
        excess = point.loadings[block[0]] @ point.loadings[start:].T
        excess += point.inverse[block]
        excess -= problem.covariance[block]
        np.abs(excess, out=excess)
        excess -= problem.alpha[block] if problem.alpha.ndim else problem.alpha
        inside = slice(*np.searchsorted(support.rows, [start, start + 64]))
        excess[support.rows[inside] - start, support.columns[inside] - start] = 0
        rows, columns = np.divmod(np.flatnonzero(excess > 0), size - start)
        rows, columns = rows[columns > rows], columns[columns > rows]
        found.append((rows + start) * size + columns + start)
        excesses.append(excess[rows, columns])
    flat = np.concatenate(found)
    if len(flat) <= limit:
        return flat, 0
    return flat[np.argpartition(np.concatenate(excesses), -limit)[-limit:]], len(flat) - limit
