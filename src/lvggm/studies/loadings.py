"""Test, for each variable, that its loadings on the hidden variables are the same in all groups.

A difference must show twice. The variable's correlations with the scores of one pooled model must
differ, against shuffled labels. And so must the loadings of the groups' own models, in units of the
variable's own noise, which edges that differ do not move.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.special import chdtrc, chdtri

from lvggm.linalg import Array
from lvggm.network.fdr import LONE, benjamini_hochberg
from lvggm.network.model.model import Model, without_shift
from lvggm.network.samples import Samples
from lvggm.studies.relabelling import N_SHUFFLES, Labels, Pool

MOST_FACTORS = 20  # The strongest are compared.
_BATCH = 2**22


class Loadings(NamedTuple):
    """`values` has a column for each group. `overall` is the p-value of all variables together,
    and `detectable` the difference that one typical variable would show about half of the time."""

    values: Array
    p_values: Array
    q_values: Array
    overall: float
    detectable: float


def compared(
    pool: Pool, models: list[Model], parts: list[Samples], subjects: Sequence[Array | None]
) -> Loadings:
    """The `models` of the groups have one rank, and the edges of all."""
    size, shifts, count = parts[0].size, parts[0].n_shifts, len(parts)
    if not (rank := models[0].rank - shifts):
        return Loadings(np.zeros((size, count)), np.ones(size), np.ones(size), 1.0, np.nan)
    reference = pool.model.loadings[:, pool.n_shifts :][:, :rank]
    weights = np.array([one.dof for one in parts])
    own = np.array(
        [_turned(model, one, reference) for model, one in zip(models, parts, strict=True)]
    )
    noise = np.sqrt([one.sparse.diagonal() for one in models])
    # As correlations again, had the edges given each group's variable the same variance.
    alike = own * (noise / noise.mean(axis=0))[..., None]
    unique = np.maximum(1 - np.mean(np.vecdot(own, own), axis=0), 1e-3)
    fitted = _squares(alike / np.sqrt(np.vecdot(alike, alike) + unique)[..., None], weights)
    mean = np.full(size, rank * (count - 1.0))
    variance = np.full(size, 2.0 * rank * (count - 1))
    reached = 1.0
    plain = fitted
    if parts[0].has_rows:
        labels, scores = Labels(parts, subjects), (pool.model.sparse @ reference).T @ pool.values
        scores = np.linalg.qr(scores.T)[0].astype(np.float32)
        values = pool.values.astype(np.float32)

        def statistics(batch: Array) -> Array:
            return _squares(_correlations(values, scores, batch[:, labels.units], count), weights)

        step = max(_BATCH // (count * rank * max(values.shape)), 1)
        plain = statistics(labels.groups[None])[0]
        null = np.vstack([statistics(batch) for batch in labels.shuffled(step)])
        mean, variance = np.maximum(null.mean(axis=0), 1e-12), np.maximum(null.var(axis=0), 1e-24)
        total = min(np.sum(plain / mean), np.sum(fitted / mean))
        reached = (1 + np.sum(np.sum(null / mean, axis=1) >= total)) / (1 + N_SHUFFLES)
    # Satterthwaite's χ² has the shuffles' mean and variance, and reaches smaller p-values.
    dof, unit = 2 * mean**2 / variance, variance / (2 * mean)
    p_values = chdtrc(dof, np.minimum(plain, fitted) / unit)
    q_values = benjamini_hochberg(p_values, size)
    needed = np.median(unit * chdtri(dof, 0.05 * LONE / size) - mean * (1 - 1 / dof))
    # A variable is shown along the mix of hidden variables that moves it most in any group.
    longest = own[np.linalg.norm(own, axis=2).argmax(axis=0), np.arange(size)]
    longest /= np.maximum(np.linalg.norm(longest, axis=1, keepdims=True), 1e-300)
    signs = np.sign(longest[np.arange(size), np.abs(longest).argmax(axis=1)])
    detectable = np.sqrt(needed * np.sum(1 / np.sort(weights)[:2]))
    overall = float(min(q_values.min(), 2 * reached, 1))
    return Loadings((np.vecdot(own, longest) * signs).T, p_values, q_values, overall, detectable)


def _turned(model: Model, samples: Samples, reference: Array) -> Array:
    own = without_shift(model.loadings[:, samples.n_shifts :], samples.shift, model.sparse)
    return own @ orthogonal_procrustes(own, reference)[0]


def _correlations(values: Array, scores: Array, labels: Array, count: int) -> Array:
    """Return the variables' with the scores, as labellings × groups × variables × scores."""
    members = (labels[:, None] == np.arange(count)[:, None]).astype(np.float32)
    sizes = members.sum(axis=2, keepdims=True)
    own = members[:, :, None] * (scores.T - (members @ scores / sizes)[..., None])
    own /= np.maximum(np.linalg.norm(own, axis=3, keepdims=True), 1e-12)
    squares = members @ values.T**2 - (members @ values.T) ** 2 / sizes
    products = (own.reshape(-1, len(scores)) @ values.T).reshape(*own.shape[:3], -1)
    return products.mT / np.sqrt(np.maximum(squares, 1e-12))[..., None]


def _squares(loadings: Array, weights: Array) -> Array:
    """Return each variable's weighted squares about the groups' mean."""
    mean = np.einsum("g,...gik->...ik", weights / weights.sum(), loadings)
    return np.einsum("g,...gik->...i", weights, (loadings - mean[..., None, :, :]) ** 2)
