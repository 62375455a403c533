"""Planted networks with the faults of measured data."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.signal import lfilter

from lvggm.linalg import Array
from lvggm.simulate import draw_samples, network_model

KINDS = ["plain", "high_rank", "strong", "levels", "holes", "memory"]


def drawn(kind: str, size: int, n_samples: int, rng: np.random.Generator) -> tuple[Array, Any]:
    """Return samples of modules under hidden variables of fading strength, and their S."""
    sparse = network_model("modules", size, 0, rng).sparse
    rank = max(size // (10 if kind == "high_rank" else 25), 1)
    loadings = rng.normal(0, 0.6, (rank, size)) / np.arange(1, rank + 1)[:, None] ** 0.25
    if kind == "strong":  # One of them moves all variables alike, as a market or a depth does.
        loadings[0] = rng.uniform(2, 3, size)
    samples = draw_samples(sparse, n_samples, rng)
    samples += rng.standard_normal((n_samples, rank)) @ loadings
    if kind == "levels":
        cuts = np.linspace(-1, 1, 4) + rng.uniform(-0.8, 0.8, (size, 1))
        samples = np.sum((samples / samples.std(axis=0))[..., None] > cuts, axis=2).astype(float)
    elif kind == "holes":
        samples[rng.random(samples.shape) < 0.1] = np.nan
    elif kind == "memory":
        samples = lfilter([1], [1, -0.6], samples, axis=0)
    return samples, sp.csr_array(sparse)


def families(size: int, n_samples: int, rng: np.random.Generator) -> Array:
    """Return the markers of inbred lines from 25 crosses with one parent, on two chromosomes.

    Neighbouring markers are tightly linked, and each is informative in most of the crosses.
    """
    crossovers = rng.exponential(0.012, size).clip(0.004)
    crossovers[:: size // 2] = 1 / 2
    origins = np.cumsum(rng.random((n_samples, size)) < crossovers, axis=1) % 2
    return 2.0 * origins * (rng.random((25, size)) < 0.85)[rng.integers(25, size=n_samples)]
