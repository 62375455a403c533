"""Fit a given network at a given rank without a p×p matrix, by a regression for each variable.

Two steps take turns. For a given S, the best hidden variables are the leading eigenvectors of SC.
What they leave of C is the covariance of the rest, on which each variable is regressed on its
neighbours. That maximises a pseudo-likelihood, which is consistent and nearly efficient.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.anderson import Anderson
from lvggm.linalg.gram import entries, gram, row_products, squared_norms
from lvggm.linalg.krylov import leading_eigenpairs
from lvggm.network.model.model import HEYWOOD_SHARE, Model
from lvggm.solvers.result import Status

RIDGE = 1e-6  # Keeps the regressions finite where one variable copies another.
_PADDING = 3000  # Entries that cost as much as one more batch of regressions.
_SWEEPS = 10  # Over the variances, which cost little beside a step of the hidden variables.
_LEAP = 0.2  # The most that extrapolation adds to a step, in logarithms.
_SPARE = 8  # Further directions speed up the last wanted ones.


def refit(
    root: Array,
    rest: sp.csr_array | None,
    edges: Array,
    rank: int,
    start: Model,
    tol: float,
    max_iter: int,
) -> Model:
    """Return the model with these `edges` and this `rank` for C = root·rootᵀ + rest.

    It starts from `start`, and ends when no partial correlation changes by about `tol`. See Besag
    (1975) for the pseudo-likelihood.
    """
    covariance = _Covariance(root, rest)
    graph = _Neighbourhoods(covariance, edges)
    width = _width(rank, root)
    guesses = start.guesses[:, :width]
    if guesses.shape[1] < width:  # Unlike a random start, this does not depend on the order.
        guesses = root @ leading_eigenpairs(root.T @ (start.sparse @ root), width)[1]
    sparse = graph.matrix(entries(start.sparse, graph.rows, graph.columns))
    status, n_iter = Status.MAX_ITER, 0
    spikes, guesses = _leading(covariance, start.sparse, guesses)
    while status != Status.CONVERGED and n_iter < max(max_iter, 1):
        previous, n_iter = sparse.data, n_iter + 1
        loadings = guesses[:, :rank] * np.sqrt(np.maximum(spikes[:rank] - 1, 0))
        regression, sparse.data = graph.regress(loadings)
        spikes, guesses = _leading(covariance, sparse, guesses)
        unit = np.sqrt(sparse.data[graph.is_own])
        change = np.abs(sparse.data - previous) / (unit[graph.rows] * unit[graph.columns])
        if not rank or change.max() < tol:
            status = Status.CONVERGED
    directions, spikes = guesses[:, :rank], np.maximum(spikes[:rank], 1 + 1e-9)
    model = Model(edges, sparse, graph.matrix(regression), directions, spikes, guesses)
    return ended(model, status, n_iter)


def rescale(
    root: Array,
    rest: sp.csr_array | None,
    edges: Array,
    weights: sp.csr_array,
    start: Model,
    tol: float,
    max_iter: int,
) -> Model:
    """Fit the diagonal of S and the hidden variables, for the partial correlations W = `weights`.

    W is p × p, and S = D(I − W)D for a diagonal D. The likelihood is largest where each d_j·Σ_k
    A_jk·d_k is 1. A is the entrywise product of I − W and what the hidden variables leave of C =
    root·rootᵀ + rest.
    """
    covariance, rank = _Covariance(root, rest), start.rank
    pattern = sp.csr_array(sp.eye_array(len(root)) - weights)
    rows, columns = pattern.tocoo().coords
    observed, is_own = covariance.at(rows, columns), rows == columns
    scale, products, sparse = np.sqrt(start.sparse.diagonal()), pattern.copy(), pattern.copy()
    guesses, status, n_iter = start.guesses[:, : _width(rank, root)], Status.MAX_ITER, 0
    spikes, loadings, ahead = start.spikes, start.loadings, Anderson(len(root))
    while status != Status.CONVERGED and n_iter < max(max_iter, 1):
        left = observed - row_products(loadings, loadings, rows, columns)
        own = np.maximum(left[is_own], RIDGE)
        bound = np.sqrt(own[rows] * own[columns])
        products.data = pattern.data * np.clip(left, -bound, bound) * ~is_own
        previous, n_iter = scale, n_iter + 1
        for _ in range(_SWEEPS):
            others = products @ scale
            # Halfway to each variable's own optimum, since its neighbours move at the same time.
            scale = (scale + (np.sqrt(others**2 + 4 * own) - others) / (2 * own)) / 2
        if np.abs(step := np.log(scale / previous)).max() < tol:
            status = Status.CONVERGED
        else:  # The variances and the hidden variables follow each other in small steps.
            leap = ahead(np.log(previous), np.log(scale)) - np.log(previous)
            if leap @ step > 0:  # A leap against the step leads to a saddle point.
                scale = scale * np.exp(np.clip(leap - step, -_LEAP, _LEAP))
        sparse.data = pattern.data * scale[rows] * scale[columns]
        spikes, guesses = _leading(covariance, sparse, guesses)
        spikes = np.maximum(spikes[:rank], 1 + 1e-9)
        loadings = guesses[:, :rank] * np.sqrt(spikes - 1)
    residuals = sp.csr_array(sp.diags_array(1 / scale) @ sparse)
    return ended(
        Model(edges, sparse, residuals, guesses[:, :rank], spikes, guesses), status, n_iter
    )


def _width(rank: int, root: Array) -> int:
    return min(rank + _SPARE + rank // 5, *root.shape) if rank else 0


def ended(model: Model, status: Status, n_iter: int) -> Model:
    """Return the model with the status of its fit, and with its Heywood cases.

    Those are the variables that the hidden ones all but copy.
    """
    is_copied = squared_norms(model.regression @ model.directions) > HEYWOOD_SHARE
    heywood = tuple(np.flatnonzero(is_copied).tolist())
    status = Status.HEYWOOD if heywood else status
    return replace(model, status=status, n_iter=n_iter, heywood=heywood)


class _Covariance:
    """C = root·rootᵀ + rest. It is formed where that makes its products cheaper."""

    def __init__(self, root: Array, rest: sp.csr_array | None = None) -> None:
        self._root, self._rest, self.size = root, rest, len(root)
        self._whole = gram(root) if rest is None and len(root) <= root.shape[1] else None

    def times(self, block: Array) -> Array:
        if self._whole is not None:
            return self._whole @ block
        result = self._root @ (block.T @ self._root).T
        return result if self._rest is None else result + self._rest @ block

    def at(self, rows: Array, columns: Array) -> Array:
        if self._whole is not None:
            return self._whole[rows, columns]
        result = row_products(self._root, self._root, rows, columns)
        return result if self._rest is None else result + self._rest[rows, columns]


def _leading(covariance: _Covariance, sparse: sp.csr_array, guesses: Array) -> tuple[Array, Array]:
    """Take one step of subspace iteration towards the eigenpairs of CS, with YᵀSY = I."""
    if not guesses.size:
        return np.empty(0), guesses
    block = covariance.times(pulled := sparse @ guesses)
    block = block @ _whitening(pulled.T @ block)
    values, rotation = np.linalg.eigh(block.T @ (sparse @ block))
    values = np.maximum(values[::-1], 1e-9)
    return values, block @ (rotation[:, ::-1] / np.sqrt(values))


def _whitening(products: Array) -> Array:
    """Return W with Wᵀ·products·W = I, as far as the products are definite."""
    try:
        return np.linalg.inv(np.linalg.cholesky(products)).T
    except np.linalg.LinAlgError:
        values, rotation = np.linalg.eigh(products)
        return rotation / np.sqrt(np.maximum(np.abs(values), 1e-12))


def _solved(blocks: Array, own: Array) -> Array:
    """A covariance that is partly drawn at random may leave a variable a negative variance."""
    result = np.linalg.solve(blocks, own)
    if (is_negative := np.sum(result * own, axis=(1, 2)) <= 0).any():
        values, vectors = np.linalg.eigh(blocks[is_negative])
        inverses = vectors / np.maximum(np.abs(values), RIDGE)[:, None] @ vectors.mT
        result[is_negative] = inverses @ own[is_negative]
    return result


class _Neighbourhoods:
    """The entries of S, row by row, and C on each variable together with its neighbours."""

    def __init__(self, covariance: _Covariance, edges: Array) -> None:
        size = covariance.size
        flat = np.sort(
            np.r_[edges, edges % size * size + edges // size, np.arange(size) * (size + 1)]
        )
        self.rows, self.columns = np.divmod(flat, size)
        self.is_own = self.rows == self.columns
        self._mirror = np.searchsorted(flat, self.columns * size + self.rows)
        self._starts = np.searchsorted(self.rows, np.arange(size + 1))
        self._places = list(_batches(self._starts))
        self._sets = [np.append(self.columns, -1)[places] for places in self._places]
        self._targets = [np.append(self.is_own, 0.0)[places, None] for places in self._places]
        keys = [
            np.minimum(a[:, None], a[..., None]) * size + np.maximum(a[:, None], a[..., None])
            for a in self._sets
        ]
        # Neighbourhoods overlap, so each entry of C is computed once and shared out.
        pairs, which = np.unique(np.concatenate([key.ravel() for key in keys]), return_inverse=True)
        values = np.zeros(len(pairs))
        values[pairs >= 0] = covariance.at(*np.divmod(pairs[pairs >= 0], size))
        parts = np.split(values[which], np.cumsum([key.size for key in keys])[:-1])
        self._covariances = [
            part.reshape(key.shape) + RIDGE * np.eye(key.shape[1])
            for part, key in zip(parts, keys, strict=True)
        ]

    def regress(self, loadings: Array) -> tuple[Array, Array]:
        """Return the regressions on what these loadings leave of C, and the S that they imply."""
        values = np.empty(len(self.rows) + 1)
        loadings = np.vstack([loadings, np.zeros(loadings.shape[1])])
        for places, members, own, covariances in zip(
            self._places, self._sets, self._targets, self._covariances, strict=True
        ):
            local = loadings[members]
            values[places] = _solved(covariances - local @ local.mT, own)[..., 0]
        # Each edge is estimated from both ends. The geometric mean keeps it a correlation.
        values, mirrored = values[:-1], values[self._mirror]
        both = np.sign(values + mirrored) * np.sqrt(np.abs(values * mirrored))
        return values / np.sqrt(values[self.is_own])[self.rows], both

    def matrix(self, values: Array) -> sp.csr_array:
        return sp.csr_array((values, self.columns, self._starts), (len(self._starts) - 1,) * 2)


def _batches(starts: Array) -> Iterator[Array]:
    """Yield the entries of rows of like length, to be solved together, padded with −1."""
    counts = np.diff(starts)
    order = np.argsort(-counts, kind="stable")
    while len(order):
        width = counts[order[0]]
        waste = np.cumsum(width**2 - counts[order] ** 2)
        rows, order = np.split(order, [np.count_nonzero(waste <= _PADDING)])
        steps = np.arange(width)
        yield np.where(steps < counts[rows, None], starts[rows, None] + steps, -1)
