"""Differences between groups that add up over the edges: faint ones, strength and influence.

Each test must pass twice. The groups' own models allow for hidden variables of their own, but on
real data their small errors add up too. Shuffled labels are proof against that, but take a
difference in the hidden variables for one in the network.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import chdtrc, chdtri, fdtrc

from lvggm.linalg import Array
from lvggm.network.model.model import partial_correlations
from lvggm.network.samples import Samples
from lvggm.network.selection.statistic import TINY
from lvggm.studies.differences import Differences, cochran
from lvggm.studies.relabelling import N_SHUFFLES, Pool, Relabelling

_CLEAR = 2  # Standard errors. A smaller estimate takes the others' sign, or noise is strength.
_LEEWAY = 1.15  # More hides faint differences, and less finds some among few variables.


class Totals(NamedTuple):
    """`p_values` are for each variable's strength, each one's expected influence, and the total
    strength. `faint` is the p-value of all edges' differences together."""

    p_values: Array
    faint: float


def totals(
    found: Differences,
    pool: Pool,
    parts: list[Samples],
    subjects: Sequence[Array | None],
    fdr: float,
) -> Totals:
    """Sum over the edges of all groups together, and over the pairs that differ.

    Any one group's edges would be those in which chance had favoured it.
    """
    samples, count = parts[0], len(parts)
    is_edge = np.isin(found.pairs, pool.model.edges) | (found.q_values <= fdr)
    if not is_edge.any():
        return Totals(np.ones(2 * samples.size + 1), 1)
    found = Differences(*(part[is_edge] for part in found))
    signs = np.sign(partial_correlations(pool.model.sparse, found.pairs))
    signs = np.where(signs == 0, np.sign(found.values.sum(axis=1)), signs)
    sums = _sums(found.pairs, signs, samples.size)

    weights = np.tanh(found.values)
    is_clear = np.abs(found.values) > _CLEAR * np.sqrt(found.variances)
    values = sums @ np.where(is_clear, signs[:, None] * np.abs(weights), weights)
    values[samples.size : -1] = sums[samples.size : -1] @ weights
    variances = abs(sums) @ (found.variances * (1 - np.mean(weights**2, 1, keepdims=True)) ** 2)
    ratios = cochran(values, variances + TINY) / (count - 1)
    p_values = fdtrc(count - 1, np.median(found.dof), ratios)
    squares = chdtri(count - 1, np.maximum(found.p_values, TINY))
    # A variance under that of a lone correlation leans on the model, which is a little off.
    gains = np.mean(1 / found.variances / [one.dof for one in parts], axis=1)
    squares /= np.clip(gains, 1, _LEEWAY)
    faint = float(chdtrc((count - 1) * len(squares), squares.sum()))
    if not samples.has_rows:
        return Totals(p_values, faint)
    shuffled = _by_shuffling(Relabelling(pool, parts, subjects, found.pairs), sums)
    return Totals(np.maximum(p_values, shuffled[:-1]), max(faint, shuffled[-1]))


def _sums(pairs: Array, signs: Array, size: int) -> sp.csr_array:
    """Return the matrix that turns the pairs' weights into the rows of `Totals`."""
    places = np.concatenate(np.divmod(pairs, size)), np.tile(np.arange(len(pairs)), 2)
    ends = sp.csr_array((np.ones(2 * len(pairs)), places), (size, len(pairs)))
    return sp.csr_array(sp.vstack([ends @ sp.diags_array(signs), ends, sp.csr_array(signs[None])]))


def _by_shuffling(labels: Relabelling, sums: sp.csr_array) -> Array:
    """Return a p-value for each sum, and last for all the pairs' squares."""

    def statistics(values: Array, variances: Array) -> Array:
        weights = np.tanh(values).transpose(1, 0, 2)
        summed = (sums @ weights.reshape(len(weights), -1)).reshape(-1, *weights.shape[1:])
        return np.c_[cochran(summed, variances[:, 0]).T, cochran(values, variances).sum(axis=1)]

    values, variances = labels.observed()
    observed, count = statistics(values, variances)[0], values.shape[2]
    reached, mean = np.ones(len(observed)), np.zeros(len(observed))
    for batch in (statistics(*one) for one in labels.shuffled()):
        reached += np.sum(batch >= observed * (1 - 1e-4), axis=0)
        mean += batch.sum(axis=0) / N_SHUFFLES
    p_values = reached / (N_SHUFFLES + 1)
    # A false discovery rate over all variables needs smaller p-values than shuffles can count.
    beyond = chdtrc(count - 1, (count - 1) * observed / np.maximum(mean, TINY))
    is_beyond = (reached == 1) & (np.arange(len(reached)) < len(reached) - 1)
    return np.where(is_beyond, np.minimum(beyond, p_values), p_values)
