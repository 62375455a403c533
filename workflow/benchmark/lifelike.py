"""Planted networks with the faults of measured data, and the methods that users would run."""

from functools import partial
from subprocess import CalledProcessError
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.signal import lfilter

from benchmark import r_rivals
from benchmark.clock import seconds_of, typical
from evaluation import simple
from lvggm.linalg import Array
from lvggm.simulate import draw_samples, edge_f1, network_model

KINDS = ["plain", "high_rank", "strong", "levels", "holes", "memory"]
RIVALS = {"shrunken": "Shrunken", "ebicglasso": "EBICglasso", "stars": "StARS"}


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


def rival(name: str, samples: Array, truth: Any, time_limit: float) -> dict[str, Any]:
    found: Array | None
    if name == "shrunken":
        fit = partial(simple.network, name, samples)
        seconds, found = typical(partial(seconds_of, fit)), fit()
    elif not r_rivals.is_installed(r_rivals.SELECTIONS[name][0]):
        return {"solver": name, "status": "not_installed"}
    else:
        try:
            seconds, found = r_rivals.select(name, samples, time_limit)
        except CalledProcessError:  # R has said why, in the log.
            return {"solver": name, "status": "failed"}
    if found is None:
        return {"solver": name, "status": "time_limit", "seconds": seconds}
    f1 = edge_f1(found, truth.toarray())
    return {"solver": name, "status": "converged", "seconds": seconds, "f1": f1}
