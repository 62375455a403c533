"""Test, for each pair, that its partial correlation is the same in all groups."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.network import subjects as people
from lvggm.network.fdr import benjamini_hochberg
from lvggm.network.selection.pairs import test, union
from lvggm.network.selection.scanning import Scanner
from lvggm.network.selection.statistic import Residuals
from lvggm.network.testing.shortlist import MOST_TESTS

_BATCH = 2**20
_TRUSTED = 1.1  # Fisher's z exceeds that of the t test by less, up to a correlation of 0.8.
_SAFE = 0.95  # A little less correlation than measured keeps a paired test safe, and definite.

Pairing = dict[tuple[int, int], Array]
"""For two groups with subjects in common, each variable's correlation from one to the other."""


class Differences(NamedTuple):
    """`values` holds arctanh of the partial correlations, with a column for each group.

    `variances` is what each adds to that of a difference. `dof` belongs to those.
    """

    pairs: Array
    values: Array
    variances: Array
    dof: Array
    p_values: Array
    q_values: Array


def differences(
    residuals: list[Residuals], subjects: Sequence[Array | None], wanted: Array
) -> Differences:
    """Use Cochran's Q. Each model has the edges of all, so that a missed one is no difference.

    `subjects` labels the samples of each group. The `wanted` pairs are tested in any case.
    """
    samples, count = residuals[0].samples, len(residuals)
    most = max(MOST_TESTS // 2, 20 * samples.size) // count
    found = [Scanner().scan(one, most) for one in residuals]
    pairs = union(wanted, *(one.model.edges for one in residuals), *found)
    values, variances = np.empty((2, len(pairs), count))
    dof = np.full(len(pairs), np.inf)
    for group, one in enumerate(residuals):
        tests = test(one, pairs).as_fitted(one.model)
        # A step from no edge can overshoot, so it is held to what the pair's own test accepts.
        reach = np.where(
            np.isin(pairs, one.model.edges), np.inf, _TRUSTED * np.abs(tests.z) * tests.error
        )
        values[:, group] = np.clip(np.arctanh(tests.estimate), -reach, reach)
        variances[:, group] = tests.error**2
        # The variances are estimated, and the smallest group bounds how well.
        dof = np.minimum(dof, tests.dof)
    # Among few samples with ties, two variables can be copies by chance.
    limit = np.arctanh(1 - 1 / min(one.samples.dof for one in residuals))
    values = values.clip(-limit, limit)
    heterogeneities = _between_subjects(residuals, subjects, pairs)
    for own, between, one in zip(variances.T, heterogeneities, residuals, strict=True):
        own[:] = between.added_to(own, one.samples.dof)
    shares = 1 / variances / np.sum(1 / variances, axis=1, keepdims=True)
    welch = sum(
        (1 - share) ** 2 / one.dof for share, one in zip(shares.T, heterogeneities, strict=True)
    )
    dof = 1 / np.maximum(1 / dof, 3 * welch / (count**2 - 1))
    if pairing := paired(residuals, subjects):
        q, shrunk = _paired_q(values, variances, pairing, np.divmod(pairs, samples.size))
        variances *= shrunk[:, None]
    else:
        q = cochran(values, variances)
    p_values = fdtrc(count - 1, dof, q / (count - 1))
    return Differences(
        pairs, values, variances, dof, p_values, benjamini_hochberg(p_values, samples.n_pairs)
    )


def cochran(values: Array, variances: Array) -> Array:
    """Return the weighted squares about the weighted mean, over the last axis."""
    mean = np.sum(values / variances, -1, keepdims=True) / np.sum(1 / variances, -1, keepdims=True)
    return np.sum((values - mean) ** 2 / variances, axis=-1)


def _between_subjects(
    residuals: list[Residuals], subjects: Sequence[Array | None], pairs: Array
) -> list[people.Heterogeneity]:
    """Where the same subjects make up every group, what is peculiar to each of them cancels."""
    firsts, count = [one.samples.design.first for one in residuals], len(residuals)
    names = [
        np.empty(0) if own is None else own[first]
        for own, first in zip(subjects, firsts, strict=True)
    ]
    fewest = min(map(people.effective_count, firsts))
    everyone = sorted(set(names[0]))
    is_crossed = bool(everyone) and all(sorted(own) == everyone for own in names)
    if fewest < people.FEWEST or not is_crossed:
        return [people.between(one, pairs) for one in residuals]
    total, squares = np.zeros((len(pairs), len(names[0]))), np.zeros(len(pairs))
    for one, own in zip(residuals, names, strict=True):
        shares = people.shares(one, pairs)[:, np.argsort(own)]
        total += shares
        squares += squared_norms(shares)
    dof = (fewest - 1) * (count - 1)
    ratios = (squares - squared_norms(total) / count) * fewest / dof
    found = people.moderated(ratios, dof, np.isin(pairs, residuals[0].model.edges))
    return [found._replace(dof=found.dof / count)] * count


def paired(residuals: list[Residuals], subjects: Sequence[Array | None]) -> Pairing:
    """Find the groups in which the same subjects have one sample each."""
    single = [
        (group, own, residuals[group].values)
        for group, own in enumerate(subjects)
        if own is not None and len(set(own)) == len(own)
    ]
    found = {}
    for (g, first, a), (h, second, b) in combinations(single, 2):
        common, here, there = np.intersect1d(first, second, return_indices=True)
        if len(common):
            norms = np.sqrt(squared_norms(a) * squared_norms(b))
            found[g, h] = np.vecdot(a[:, here], b[:, there]) / np.maximum(norms, 1e-300)
    return found


def _paired_q(
    values: Array, variances: Array, pairing: Pairing, ends: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Return Q for correlated estimates, and the share of a difference's variance that is left.

    Their correlation is the product of the two variables' own.
    """
    size, count = values.shape
    (q, left), step = np.empty((2, size)), max(_BATCH // count**2, 1)
    for part in (slice(start, start + step) for start in range(0, size, step)):
        errors = np.sqrt(variances[part])
        together = np.tile(np.eye(count), (len(errors), 1, 1))
        for (g, h), own in pairing.items():
            together[:, g, h] = together[:, h, g] = _SAFE * own[ends[0][part]] * own[ends[1][part]]
        precisions = np.linalg.inv(together) / (errors[:, :, None] * errors[:, None])
        pull = precisions.sum(axis=2)
        apart = values[part] - (np.vecdot(pull, values[part]) / pull.sum(axis=1))[:, None]
        q[part] = np.einsum("ig,igh,ih->i", apart, precisions, apart)
        left[part] = 1 - (together.sum(axis=(1, 2)) - count) / (count * (count - 1))
    return q, left
