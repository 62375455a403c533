"""Count the hidden variables: the eigenvalues of SC that noise and the network cannot explain."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.inference.evidence.pairs import Residuals
from lvggm.inference.samples import serial
from lvggm.inference.samples.prepared import Samples
from lvggm.linalg import Array
from lvggm.linalg.gram import narrowed, squared_norms
from lvggm.linalg.krylov import block_krylov
from lvggm.low_rank.spectral import noise_edge

_MOST = 100
_CLEAR = 2.0  # So far above the edge, no network is tried in a factor's place.
_BROAD = 24  # With normal loadings on fewer variables, a factor may be a module of the network.
# Edges too weak to be found leave eigenvalues just past the edge. In units of √(p/n), this keeps
# them out, at the cost of factors so weak that their loadings would be mostly noise.
_MARGIN = 0.5
_SINGLE_FROM = 300  # A count needs few digits, unless near-duplicates cancel them all.
_SURROGATES = 4
_STRETCHES = 10


class Count(NamedTuple):
    """The place of the last eigenvalue that is far beyond the noise and on many variables,
    of the last that is beyond it and on many variables, and of the last that is beyond it."""

    clear: int
    broad: int
    beyond: int


def largest_rank(size: int, n_samples: float) -> int:
    """Beyond Ledermann's bound, L has more parameters than C has entries."""
    ledermann = int((2 * size + 1 - np.sqrt(8 * size + 1)) / 2)
    return max(min(ledermann, int(n_samples) // 2 - 1, _MOST), 0)


def price(samples: Samples, rank: int) -> float:
    """Return the gain in twice the log-likelihood at which noise could pay for so many factors."""
    size, dof = samples.size - samples.n_shifts, samples.dof
    edges = np.array([noise_edge(size - k, dof - k, -1) for k in range(rank)])
    return float(dof * np.sum(edges - 1 - np.log(edges)))


def without_direction(block: Array, direction: Array, sparse: sp.csr_array) -> Array:
    """Remove from each column its generalised least-squares fit along a direction."""
    pull = sparse @ direction
    return block - np.outer(direction, pull @ block / (pull @ direction))


def count(residuals: Residuals) -> Count:
    samples, model, completion = residuals.samples, residuals.model, residuals.completion
    size, shifts = samples.size - samples.n_shifts, samples.n_shifts
    limit = min(max(largest_rank(samples.size, samples.dof) - shifts, 0), 2 * model.rank + 24)
    if not limit:
        return Count(0, 0, 0)
    root = completion.root if samples.observed is None else narrowed(completion.values)
    if samples.shift is not None:
        root = without_direction(root, samples.shift, model.sparse)
    values, vectors, total, squares = _spectrum(root, model.sparse, limit)
    if not len(values):
        return Count(0, 0, 0)
    before = np.arange(len(values))
    rest, squares = total - np.cumsum(values), squares - np.cumsum(values**2)
    # Whatever structure the model still lacks widens the bulk, and moves its edge out.
    ratio = (size - before) / (samples.dof - before)
    widening = (size - before - 1) * squares / np.maximum(rest, 1e-9) ** 2 - 1
    widening = np.maximum(widening - (size - before - 2) / (samples.dof - before - 1), 0)
    plain = (1 + np.sqrt(ratio)) ** 2
    widened = (1 + ratio + 2 * np.sqrt(ratio + widening * plain)) / plain
    edges = np.array([noise_edge(size - k, samples.dof - k, -1) for k in before.tolist()])
    level = (rest + values) / (size - before)
    # Filled values echo the factors that filled them.
    echo = np.where(before < model.rank - shifts, samples.share.mean(), 1)
    heights = (1 + (values / level - 1) * echo) / edges
    heights /= np.maximum(widened, _surrogate_edge(residuals)) + _MARGIN * np.sqrt(ratio) / plain
    shares = (vectors / model.uniqueness(shifts)) ** 2
    shares /= shares.sum(axis=0)
    is_broad = 3 / np.sum(shares**2, axis=0) > min(_BROAD, 0.7 * size)
    kinds = (heights > _CLEAR) & is_broad, (heights > 1) & is_broad, heights > 1
    return Count(*(int(np.max(before + 1, where=kind, initial=0)) for kind in kinds))


def _spectrum(root: Array, sparse: sp.csr_array, count: int) -> tuple[Array, Array, float, float]:
    """Return the leading eigenpairs of CS, and the traces of CS and of its square."""
    if min(root.shape) > _SINGLE_FROM and sparse.diagonal().max() < 1e3:
        root, sparse = root.astype(np.float32), sparse.astype(np.float32)
    gram = (root.T @ (sparse @ root)).astype(float)
    if len(gram) < 8 * count + 100:
        values, vectors = np.linalg.eigh(gram)
        values, vectors = values[::-1][:count], vectors[:, ::-1][:, :count]
    else:
        start = gram @ np.random.default_rng(0).standard_normal((len(gram), count + 4))
        values, vectors = block_krylov(gram.dot, start, count, 8, False)
    keep = values > 1e-9
    return (
        values[keep],
        root @ vectors[:, keep].astype(root.dtype),
        float(gram.trace()),
        float(np.vdot(gram, gram)),
    )


def _surrogate_edge(residuals: Residuals) -> float:
    """Return how much farther than Gaussian noise these residuals reach under random signs.

    Flipping single samples keeps heavy tails, volatile samples and holes. Flipping frequencies
    keeps each variable's memory. Flipping long stretches keeps both where they meet, as in a
    filter's transients. All destroy the correlations.
    """
    samples, values = residuals.samples, residuals.values

    def reach(view: Array, stretch: int) -> float:
        view = view.astype(np.float32)
        view *= np.sqrt(samples.size / squared_norms(view).sum())
        rng, top, length = np.random.default_rng(0), 0.0, view.shape[1]
        for _ in range(_SURROGATES):
            signs = 1 - 2 * rng.integers(2, size=(len(view), -(-length // stretch)), dtype=np.int8)
            view *= signs if stretch == 1 else np.repeat(signs, stretch, axis=1)[:, :length]
            top = max(top, _top_eigenvalue(view))
        return max(top / (1 + np.sqrt(samples.size / samples.dof)) ** 2, 1)

    result = reach(values, 1) if residuals.has_tails else 1.0
    if samples.first is None:
        return result
    by_frequency = reach(serial.frequencies(values, samples.first), 1)
    return max(result, by_frequency, reach(values, -(-values.shape[1] // _STRETCHES)))


def _top_eigenvalue(values: Array) -> float:
    tall = values if len(values) > values.shape[1] else values.T
    gram = tall.T @ tall
    start = np.random.default_rng(0).standard_normal((len(gram), 4), np.float32)
    if len(gram) < 100:
        return float(np.linalg.eigvalsh(gram)[-1])
    return float(block_krylov(gram.dot, start, 1, 12, False).values[0])
