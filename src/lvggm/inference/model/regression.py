"""Fit a given network at a given rank without a p×p matrix, by a regression for each variable.

Two steps take turns. For a given S, the best hidden variables are the leading eigenvectors of SC.
What they leave of C is the covariance of the rest, on which each variable is regressed on its
neighbours. That maximises a pseudo-likelihood, which is consistent and nearly efficient.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lvggm.inference.model.network import HEYWOOD_SHARE, Model
from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, squared_norms
from lvggm.result import Status

RIDGE = 1e-6  # Keeps the regressions finite where one variable copies another.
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
    """Fit to C = root·rootᵀ + rest, until no partial correlation changes by about `tol`."""
    size, graph = len(root), _Neighbourhoods(root, edges, rest)
    width = min(rank + _SPARE + rank // 5, *root.shape) if rank else 0
    fresh = np.random.default_rng(0).standard_normal((size, max(width - start.guesses.shape[1], 0)))
    guesses = np.hstack([start.guesses[:, :width], fresh])
    previous, status, n_iter = start.sparse[graph.rows, graph.columns], Status.MAX_ITER, 0
    for _ in range(3 if fresh.size else 1):
        spikes, guesses = _leading(root, rest, start.sparse, guesses)
    while status != Status.CONVERGED and n_iter < max(max_iter, 1):
        regression, sparse = graph.regress(
            guesses[:, :rank] * np.sqrt(np.maximum(spikes[:rank] - 1, 0))
        )
        spikes, guesses = _leading(root, rest, sparse, guesses)
        unit = np.sqrt(sparse.diagonal())
        change = np.abs(sparse.data - previous) / (unit[graph.rows] * unit[graph.columns])
        previous, n_iter = sparse.data, n_iter + 1
        if not rank or change.max() < tol:
            status = Status.CONVERGED
    directions, spikes = guesses[:, :rank], np.maximum(spikes[:rank], 1 + 1e-9)
    return ended(Model(edges, sparse, regression, directions, spikes, guesses), status, n_iter)


def ended(model: Model, status: Status, n_iter: int) -> Model:
    """Record how a fit ended, and which variables the hidden ones all but copy."""
    is_copied = squared_norms(model.regression @ model.directions) > HEYWOOD_SHARE
    heywood = tuple(np.flatnonzero(is_copied).tolist())
    status = Status.HEYWOOD if heywood else status
    return replace(model, status=status, n_iter=n_iter, heywood=heywood)


def with_loadings(root: Array, edges: Array, model: Model) -> Model:
    """Fit these edges to what the model's hidden variables leave, which stay as they are."""
    regression, sparse = _Neighbourhoods(root, edges).regress(model.loadings)
    return replace(model, edges=edges, regression=regression).with_parts(sparse, model.loadings)


def _leading(
    root: Array, rest: sp.csr_array | None, sparse: sp.csr_array, guesses: Array
) -> tuple[Array, Array]:
    """Take one step of subspace iteration towards the eigenpairs of CS, with YᵀSY = I."""
    if not guesses.size:
        return np.empty(0), guesses
    pulled = sparse @ guesses
    if rest is None:
        block = root @ np.linalg.qr(root.T @ pulled)[0]
    else:  # The same block, for a C that has no root.
        block = root @ (root.T @ pulled) + rest @ pulled
        values, rotation = np.linalg.eigh(pulled.T @ block)
        block = block @ (rotation / np.sqrt(np.maximum(np.abs(values), 1e-12)))
    values, rotation = np.linalg.eigh(block.T @ (sparse @ block))
    values = np.maximum(values[::-1], 1e-9)
    return values, block @ (rotation[:, ::-1] / np.sqrt(values))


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

    def __init__(self, root: Array, edges: Array, rest: sp.csr_array | None = None) -> None:
        size = len(root)
        flat = np.sort(
            np.r_[edges, edges % size * size + edges // size, np.arange(size) * (size + 1)]
        )
        self.rows, self.columns = np.divmod(flat, size)
        self._mirror = np.searchsorted(flat, self.columns * size + self.rows)
        self._starts = np.searchsorted(self.rows, np.arange(size + 1))
        counts = np.diff(self._starts)
        # Variables of one degree are solved as a batch.
        self._places = [
            self._starts[:-1][counts == count, None] + np.arange(count)
            for count in np.unique(counts)
        ]
        sets = [self.columns[places] for places in self._places]
        keys = [
            np.minimum(a[:, None], a[..., None]) * size + np.maximum(a[:, None], a[..., None])
            for a in sets
        ]
        # Neighbourhoods overlap, so each entry of C is computed once and shared out.
        pairs, which = np.unique(np.concatenate([key.ravel() for key in keys]), return_inverse=True)
        entries = row_products(root, root, *np.divmod(pairs, size))
        if rest is not None:
            entries += rest[np.divmod(pairs, size)]
        parts = np.split(entries[which], np.cumsum([key.size for key in keys])[:-1])
        self._covariances = [
            part.reshape(key.shape) + RIDGE * np.eye(key.shape[1])
            for part, key in zip(parts, keys, strict=True)
        ]

    def regress(self, loadings: Array) -> tuple[sp.csr_array, sp.csr_array]:
        """Return the regressions on what these loadings leave of C, and the S that they imply."""
        is_own, values = self.rows == self.columns, np.empty(len(self.rows))
        for places, covariances in zip(self._places, self._covariances, strict=True):
            local = loadings[self.columns[places]]
            own = is_own[places, None].astype(float)
            values[places] = _solved(covariances - local @ local.mT, own)[..., 0]
        # Each edge is estimated from both ends. The geometric mean keeps it a correlation.
        mirrored = values[self._mirror]
        both = np.sign(values + mirrored) * np.sqrt(np.abs(values * mirrored))
        return self._matrix(values / np.sqrt(values[is_own])[self.rows]), self._matrix(both)

    def _matrix(self, values: Array) -> sp.csr_array:
        return sp.csr_array((values, self.columns, self._starts), (len(self._starts) - 1,) * 2)
