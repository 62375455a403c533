"""A start for the graphical lasso by block coordinate descent, compiled by Numba.

It solves each variable's lasso on W in turn, as Friedman, Hastie and Tibshirani do. The usual
solver then proves the gap, or goes on from there.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from lvggm.linalg import Array

_SWEEPS, _PASSES, _STEPS = 40, 6, 200
_BUDGET = 20  # Times p³ operations. Where S is dense, steps on the dual are faster.
_OVERHEAD = 1e8  # Operations that take as long as the usual solver does on a small problem.


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # No folder for its cache can be written, so each process compiles anew.
        return numba.njit(nogil=True)(function)


def descended(covariance: Array, alpha: Array, tol: float) -> Array | None:
    """Return about the graphical lasso's precision (p × p), or None if that takes too long.

    `covariance` has a unit diagonal, and `alpha` is a number or p × p. See Friedman, Hastie and
    Tibshirani (2008).
    """
    covariance = np.ascontiguousarray(covariance)
    fitted, slopes = covariance.copy(), np.zeros_like(covariance)
    alphas = np.ascontiguousarray(alpha if alpha.ndim else np.full((1, len(fitted)), alpha))
    left, change = _BUDGET * len(fitted) ** 3 + _OVERHEAD, 1.0
    for _ in range(_SWEEPS):
        change, left = _sweep(covariance, alphas, fitted, slopes, max(change / 100, tol / 10), left)
        if left < 0 or not np.isfinite(change):
            return None
        if change < tol:
            break
    unexplained = 1 - np.vecdot(fitted, slopes)
    if not (unexplained > 0).all():
        return None
    slopes /= -2 * unexplained[:, None]
    precision = slopes + slopes.T
    np.fill_diagonal(precision, 1 / unexplained)
    return precision


@_compiled
def _sweep(
    covariance: Array, alphas: Array, fitted: Array, slopes: Array, tol: float, left: float
) -> tuple[float, float]:
    """Update W and the slopes in place. Return W's largest change, and the operations left."""
    size, change = len(fitted), 0.0
    row, active = np.empty(size), np.empty(size, np.int64)
    for j in range(size):
        own, target, alpha = slopes[j], covariance[j], alphas[j % len(alphas)]
        for turn in range(_PASSES + 1):
            row[:], count, is_grown = 0.0, 0, False
            for k in range(size):
                slope = own[k]
                if slope != 0:
                    for i in range(size):
                        row[i] += slope * fitted[k, i]
            for k in range(size):
                if k != j and (own[k] != 0 or abs(target[k] - row[k]) > alpha[k] + tol):
                    is_grown |= own[k] == 0
                    active[count] = k
                    count += 1
            if not count or turn == _PASSES or (turn and not is_grown):
                break
            left -= count * size + _lasso(fitted, active[:count], target, row, alpha, own, tol)
        if left < 0:
            break
        row[j] = 1.0
        for i in range(size):
            change = max(change, abs(row[i] - fitted[j, i]))
            fitted[j, i] = fitted[i, j] = row[i]
    return change, left


@_compiled
def _lasso(
    fitted: Array, active: Array, target: Array, row: Array, alpha: Array, own: Array, tol: float
) -> int:
    """Descend on the active slopes alone, and return the operations spent."""
    count, spent = len(active), 0
    block, misfit = np.empty((count, count)), np.empty(count)
    for s in range(count):
        misfit[s] = target[active[s]] - row[active[s]]
        for t in range(count):
            block[s, t] = fitted[active[s], active[t]]
    for _ in range(_STEPS):
        largest = 0.0
        for s in range(count):
            k = active[s]
            free = misfit[s] + own[k]
            step = free - min(max(free, -alpha[k]), alpha[k]) - own[k]
            if step != 0:
                own[k], largest, spent = own[k] + step, max(largest, abs(step)), spent + count
                for t in range(count):
                    misfit[t] -= step * block[s, t]
        if largest < tol:
            break
    return spent
