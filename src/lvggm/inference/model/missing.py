"""Holes in the samples, filled under a model. Variables lie in rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.inference.model.network import Model
from lvggm.inference.samples.prepared import Samples
from lvggm.linalg import Array
from lvggm.linalg.gram import narrowed, squared_norms
from lvggm.linalg.root import cholesky_root, symmetric_lu

# A composition's shift has no bound on its variance. This one is as good, and safe to round.
_SHIFT_VARIANCE = 1e3
_EXACT_ENTRIES = 4e6  # Up to here, each sample's conditional covariance is kept whole.
_DRAWN_ENTRIES = 4e5
_DENSE_UP_TO = 500


class Completion(NamedTuple):
    """The E-step: samples with conditional means in their holes, and what that leaves out.

    `doubt[:, t]` is a root of the conditional covariance of sample `holed[t]`, or a random draw
    with that expectation. `root` is a root of the expected covariance, and `mean`
    was taken from the samples.
    """

    values: Array
    root: Array
    mean: Array
    holed: Array | None = None
    doubt: Array | None = None


def complete(samples: Samples, model: Model, previous: Completion | None = None) -> Completion:
    mean = np.zeros(samples.size) if previous is None else previous.mean
    shift = [] if samples.shift is None else [np.sqrt(_SHIFT_VARIANCE) * samples.shift[:, None]]
    if samples.observed is None:
        if previous is not None:
            return previous
        root = np.hstack([samples.values, *shift]) if shift else samples.values
        return Completion(samples.values, narrowed(root), mean)
    model, values = model.definite(), (samples.values - mean[:, None]) * samples.observed
    values = fill(values, samples.observed, model.sparse, model.factor, 1e-3)
    # The mean of the observed values is biased where holes depend on other variables.
    values -= (correction := values.mean(axis=1))[:, None]
    holed = np.flatnonzero(~samples.observed.all(axis=0))
    doubt = _doubt(~samples.observed[:, holed], model) / np.sqrt(values.shape[1])
    root = narrowed(np.hstack([values, doubt.reshape(samples.size, -1), *shift]))
    return Completion(values, root, mean + correction, holed, doubt)


def fill(values: Array, observed: Array, sparse: sp.csr_array, factor: Array, tol: float) -> Array:
    """Put conditional means in the holes, which hold zeros, under the precision S − UUᵀ."""
    pull = factor @ (factor.T @ values) - sparse @ values
    return values + _solve(sparse, factor, ~observed, pull, tol)


def log_volume(observed: Array, sparse: sp.csr_array, factor: Array) -> float:
    """Return the mean by which a sample's log-likelihood exceeds that of its filled form."""
    dense = sparse.toarray() - factor @ factor.T if len(observed) <= _DENSE_UP_TO else None
    total = 0.0
    for holes in map(np.flatnonzero, ~observed.T[~observed.all(axis=0)]):
        if dense is None:
            total -= log_determinant(sparse[holes][:, holes], factor[holes])
        else:
            total -= np.linalg.slogdet(dense[np.ix_(holes, holes)])[1]
    return float(total + np.sum(~observed) * np.log(2 * np.pi)) / observed.shape[1] / 2


def log_determinant(sparse: sp.csr_array, factor: Array) -> float:
    """Return log det(S − UUᵀ)."""
    factors = symmetric_lu(sparse)
    inner = np.eye(factor.shape[1]) - factor.T @ factors.solve(factor)
    return float(np.log(factors.U.diagonal()).sum() + np.linalg.slogdet(inner)[1])


def _doubt(holes: Array, model: Model) -> Array:
    size, count = holes.shape
    factor, most = model.factor, int(holes.sum(axis=0).max())
    if size * count * most <= _EXACT_ENTRIES and size <= _DENSE_UP_TO:
        # Each sample's holes come first, and an identity pads their block to one size.
        places = np.argsort(~holes, axis=0, kind="stable")[:most].T
        used = np.take_along_axis(holes.T, places, axis=1)
        precision = model.sparse.toarray() - factor @ factor.T
        blocks = precision[places[:, :, None], places[:, None]]
        blocks = np.where(used[:, :, None] & used[:, None], blocks, np.eye(most))
        doubt = np.zeros((size, count, most))
        roots = np.linalg.inv(np.linalg.cholesky(blocks)).mT * used[:, :, None]
        doubt[places, np.arange(count)[:, None]] = roots
        return doubt
    draws, root = max(int(_DRAWN_ENTRIES / holes.size), 1), cholesky_root(model.sparse)[0]
    noise = np.random.default_rng(0).choice([-1.0, 1.0], (size, count * draws))
    basis = root.T @ model.directions
    noise = root @ (noise - (basis * (1 - model.spikes**-0.5)) @ (basis.T @ noise))
    drawn = _solve(model.sparse, factor, np.repeat(holes, draws, axis=1), noise, 1e-2)
    return drawn.reshape(size, count, draws) / np.sqrt(draws)


def _solve(sparse: sp.csr_array, factor: Array, holes: Array, right: Array, tol: float) -> Array:
    """Solve with each column's own block of the precision, by conjugate gradients."""
    weights = holes / np.maximum(sparse.diagonal() - squared_norms(factor), 1e-12)[:, None]
    solution, residual = np.zeros_like(right), right.copy()
    search = weights * residual
    size = first = np.einsum("ij,ij->j", residual, search)
    for _ in range(10 * int(holes.sum(axis=0).max()) + 10):
        if (size <= tol**2 * first).all():
            break
        image = sparse @ search - factor @ (factor.T @ search)
        step = size / np.maximum(np.einsum("ij,ij->j", search, image), 1e-300)
        solution += step * search
        residual -= step * image
        scaled = weights * residual
        previous, size = size, np.einsum("ij,ij->j", residual, scaled)
        search = scaled + size / np.maximum(previous, 1e-300) * search
    return solution
