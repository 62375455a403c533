"""Maximum likelihood and exact information, for few variables.

There each variable has a large say in the hidden ones, and regressions and the tests built on
them are too rough. Here a p×p matrix costs nothing.
"""

import numpy as np
import scipy.sparse as sp

from lvggm.inference.model.network import Model
from lvggm.inference.model.regression import RIDGE
from lvggm.linalg import Array
from lvggm.result import Fit
from lvggm.sparse_low_rank.fit import solve
from lvggm.sparse_low_rank.problem import HEYWOOD_BOUND, Problem

MOST_VARIABLES = 50  # The information matrix costs up to p⁶, and leverages fall as 1/p.
_MOST_TESTED, _MOST_PARAMETERS = 250, 1000


def is_affordable(model: Model) -> bool:
    """Whether `estimates` costs little. Its tests have more power than those of residuals."""
    is_sparse = model.size + len(model.edges) <= _MOST_PARAMETERS
    return model.size <= MOST_VARIABLES or (model.size <= _MOST_TESTED and is_sparse)


def refit(root: Array, edges: Array, rank: int, start: Model, tol: float, max_iter: int) -> Model:
    """Fit to C = root·rootᵀ, until no optimality condition is off by more than `tol`."""
    size = len(root)
    covariance = root @ root.T + RIDGE * np.eye(size)
    alpha = np.full((size, size), np.inf)
    alpha.flat[edges] = alpha.T.flat[edges] = 0
    ones = np.ones(size)
    problem = Problem(covariance, alpha, 0 * ones, rank, False, HEYWOOD_BOUND, ones, None)
    begin = Fit(start.definite().sparse, start.factor, -1, np.nan, None, start.status, [])
    # A step gains about tol², which rounding swallows beside the large variance of a shift.
    resolved = 30 * np.sqrt(np.finfo(float).eps * max(covariance.trace() - 2 * size, 0))
    fit = solve(problem, begin, max_iter, max(tol, resolved))
    lower = np.linalg.cholesky(fit.sparse.toarray())
    values, vectors = np.linalg.eigh(lower.T @ covariance @ lower)
    guesses = np.linalg.solve(lower.T, vectors[:, ::-1])
    regression = sp.csr_array(sp.diags_array(fit.sparse.diagonal() ** -0.5) @ fit.sparse)
    spikes = np.maximum(values[::-1][:rank], 1 + 1e-9)
    ending = fit.status, start.n_iter + fit.n_iter, fit.heywood
    return Model(edges, fit.sparse, regression, guesses[:, :rank], spikes, guesses, *ending)


def estimates(root: Array, model: Model, pairs: Array) -> tuple[Array, Array]:
    """Return each pair's partial correlation, and its variance over that of a lone correlation.

    An edge gets a last Newton step and its Wald variance. Any other pair gets the step that freeing
    it would take, and the variance of that step, which together are Rao's score test.
    """
    size, unit = model.size, np.sqrt(model.sparse.diagonal())
    units = np.outer(unit, unit)
    sparse = model.sparse.toarray() / units
    directions = model.directions * unit[:, None]
    inverse = np.linalg.inv(sparse)
    misfit = root @ root.T * units - inverse - (directions * (model.spikes - 1)) @ directions.T
    # The hidden variables absorb every change of S in their own directions.
    kept = inverse - directions @ directions.T
    free = np.divmod(np.r_[np.arange(size) * (size + 1), model.edges], size)
    rows, columns = np.divmod(pairs, size)

    def information(i: Array, j: Array) -> Array:
        near, far = kept[i], kept[j]
        return near[:, free[0]] * far[:, free[1]] + near[:, free[1]] * far[:, free[0]]

    known = information(*free)
    spread = np.linalg.inv(known + 1e-10 * np.diag(known.diagonal() + 1e-3))
    coupling = information(rows, columns)
    own = kept[rows, rows] * kept[columns, columns] + kept[rows, columns] ** 2
    variance = 1 / np.maximum(own - np.vecdot(coupling @ spread, coupling), 1e-6)
    estimate = variance * (misfit[rows, columns] - coupling @ (spread @ misfit[free]))

    is_edge = np.isin(pairs, model.edges)
    i, j, weight = rows[is_edge], columns[is_edge], -sparse[rows, columns][is_edge]
    places = np.c_[size + np.searchsorted(model.edges, pairs[is_edge]), i, j]
    slopes = np.c_[np.ones(len(i)), weight, weight]
    local = spread[places[:, :, None], places[:, None]]
    wald = np.einsum("ij,ijk,ik->i", slopes, local, slopes) / (1 - weight**2) ** 2
    # Between near-duplicates that formula is all cancellation, and there is no doubt to measure.
    wald = np.where(np.abs(weight) > 0.95, 1, np.maximum(wald, 1e-2))
    step = np.vecdot(slopes, (spread @ misfit[free])[places]) * (np.abs(weight) <= 0.95)
    estimate[is_edge], variance[is_edge] = weight + np.clip(step, -0.03, 0.03), wald
    return estimate, variance
