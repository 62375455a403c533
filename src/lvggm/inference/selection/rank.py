"""Count the hidden variables: the eigenvalues of SC that noise and the network cannot explain."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh

from lvggm.inference.evidence.statistic import TINY, Residuals
from lvggm.inference.model.network import uniqueness, without_shift
from lvggm.inference.preparation import serial
from lvggm.inference.preparation.samples import Samples
from lvggm.linalg import Array
from lvggm.linalg.dense import random_signs
from lvggm.linalg.gram import narrowed, shares, sparse_times, squared_norms
from lvggm.linalg.krylov import block_krylov
from lvggm.linalg.threads import in_threads
from lvggm.solvers.low_rank.spectral import noise_edge

_MOST = 100  # Each hidden variable costs time in every step.
_BROAD = 24  # With normal loadings on fewer variables, a factor may be a module of the network.
# Edges too weak to be found leave eigenvalues just past the edge. In units of √(p/n), this keeps
# them out, at the cost of factors so weak that their loadings would be mostly noise.
_MARGIN = 0.5
_SURROGATES = 4  # More find a higher edge, each at the cost of a Gram product.
_STRETCHES = 10  # Fewer keep longer transients, and leave fewer signs to flip.
_NARROW = 700  # With fewer samples, a share of the rows is far larger than its products.
_DEPTH = 10  # Krylov blocks. An eigenvalue near the edge then has two digits.


class Count(NamedTuple):
    """The place of the last eigenvalue that is twice the edge of the noise and on many variables,
    and of the last that is beyond that edge."""

    clear: int
    beyond: int


class Spectrum(NamedTuple):
    """The leading eigenpairs of CS. `total` and `squares` sum all eigenvalues and their squares."""

    values: Array
    vectors: Array
    total: float
    squares: float


def largest_rank(size: int, n_samples: float) -> int:
    """Beyond Ledermann's bound, L has more parameters than C has entries."""
    ledermann = int((2 * size + 1 - np.sqrt(8 * size + 1)) / 2)
    return max(min(ledermann, int(n_samples) // 2 - 1, _MOST), 0)


def prices(samples: Samples, strengths: Array) -> Array:
    """Return what factors with all their loadings free must gain, in twice the log-likelihood.

    At the edge of the noise that is what noise would gain. A stronger factor has loadings that
    are known to more digits, and pays for those too, as in a Bayes factor.
    """
    sizes, _, edges = _noise(samples, len(strengths))
    digits = np.log(np.maximum(strengths / (edges - 1), 1))
    return samples.dof * (edges - 1 - np.log(edges)) + sizes * digits


def count(residuals: Residuals) -> Count:
    samples, model, shifts = residuals.samples, residuals.model, residuals.samples.n_shifts
    limit = min(largest_rank(samples.size, samples.dof) - shifts, 2 * model.rank + _BROAD)
    if limit <= 0:
        return Count(0, 0)
    has_tails = bool(residuals.noise.has_tails.sum() > 1)
    root, noise = _calmed(residuals) if has_tails else (residuals.completion.root, residuals.values)
    spectrum = _spectrum(without_shift(root, samples.shift, model.sparse), model.sparse, limit)
    places = np.arange(1, len(spectrum.values) + 1)
    heights = _heights(samples, spectrum, _surrogate_edge(samples, noise, has_tails))
    is_clear = (heights > 2) & _is_broad(spectrum.vectors / uniqueness(model.loadings[:, shifts:]))
    return Count(*(int(places.max(where=kind, initial=0)) for kind in (is_clear, heights > 1)))


def _noise(samples: Samples, count: int) -> tuple[Array, Array, Array]:
    """Return the dimensions and samples that are left for each factor, and their noise edge."""
    sizes, dofs = samples.size - samples.n_shifts - np.arange(count), samples.dof - np.arange(count)
    return sizes, dofs, np.vectorize(noise_edge, [float])(sizes, dofs, -1)


def _heights(samples: Samples, spectrum: Spectrum, surrogate: float) -> Array:
    """Return each eigenvalue over the edge of the bulk that the smaller ones make."""
    values = spectrum.values
    sizes, dofs, edges = _noise(samples, len(values))
    rest, squares = spectrum.total - np.cumsum(values), spectrum.squares - np.cumsum(values**2)
    ratio, level = sizes / dofs, (rest + values) / sizes
    plain = (1 + np.sqrt(ratio)) ** 2
    # Whatever structure the model still lacks widens the bulk, and moves its edge out.
    width = (sizes - 1) * squares / np.maximum(rest, TINY) ** 2 - 1 - (sizes - 2) / (dofs - 1)
    widened = (1 + ratio + 2 * np.sqrt(ratio + np.maximum(width, 0) * plain)) / plain
    edges = edges * (np.maximum(widened, surrogate) + _MARGIN * np.sqrt(ratio) / plain)
    return values / level / edges


def _is_broad(vectors: Array) -> Array:
    """Normal loadings on m variables have shares whose squares sum to about 3/m."""
    parts = vectors**2 / np.sum(vectors**2, axis=0)
    return 3 / np.sum(parts**2, axis=0) > min(_BROAD, len(vectors) / np.sqrt(2))


def _calmed(residuals: Residuals) -> tuple[Array, Array]:
    """Return a root of C and the residuals, with no sample more than twice as loud as most.

    One volatile sample would pass for a factor, and raise the edge of the noise for all others.
    """
    power = np.maximum(squared_norms(residuals.values.T), TINY)
    weights = np.sqrt(np.minimum(2 * np.median(power) / power, 1))
    return narrowed(residuals.completion.values * weights), residuals.values * weights


def _spectrum(root: Array, sparse: sp.csr_array, count: int) -> Spectrum:
    gram = root.T @ sparse_times(sparse, root)
    values, vectors = _leading(gram, count)
    keep = values > TINY**0.5
    return Spectrum(values[keep], root @ vectors[:, keep], gram.trace(), float(np.vdot(gram, gram)))


def _leading(gram: Array, count: int) -> tuple[Array, Array]:
    width = count + _DEPTH // 2
    if len(gram) < 2 * _DEPTH * width:
        wanted = max(len(gram) - count, 0), len(gram) - 1
        values, vectors = eigh(gram, subset_by_index=wanted, check_finite=False)
        return values[::-1], vectors[:, ::-1]
    start = np.random.default_rng(0).standard_normal((len(gram), width), gram.dtype)
    return block_krylov(gram.dot, gram @ start, count, _DEPTH, False)


def _surrogate_edge(samples: Samples, residuals: Array, has_tails: bool) -> float:
    """Return how much farther than Gaussian noise these residuals reach under random signs.

    Flipping single samples keeps heavy tails, volatile samples and missing values. Flipping
    frequencies keeps each variable's autocorrelation. Flipping long stretches keeps both where they
    meet, as in a filter's transients. All destroy the correlations.
    """
    response = [(residuals, 1)] * has_tails
    if samples.first is not None:
        stretch = -(-residuals.shape[1] // _STRETCHES)
        response += [(serial.frequencies(residuals, samples.first), 1), (residuals, stretch)]
    top = max((_flipped_top(*view) for view in response), default=0)
    return max(top / (1 + np.sqrt(samples.size / samples.dof)) ** 2, 1)


def _flipped_top(values: Array, stretch: int) -> float:
    (size, length), scale = values.shape, np.sqrt(len(values) / squared_norms(values).sum())

    def products(job: tuple[int, slice]) -> Array:
        part = np.multiply(values[job[1]], scale, dtype=np.float32)
        rng = np.random.default_rng([job[0], job[1].start])
        signs = random_signs(rng, (len(part), -(-length // stretch)))
        part *= signs if stretch == 1 else np.repeat(signs, stretch, axis=1)[:, :length]
        return part.T @ part if size > length else part @ part.T

    parts = shares(size, length) if length < min(size, _NARROW) else [slice(0, size)]
    grams = (
        np.sum(in_threads(products, [(seed, part) for part in parts]), axis=0)
        for seed in range(_SURROGATES)
    )
    return max(float(_leading(gram, 1)[0][0]) for gram in grams)
