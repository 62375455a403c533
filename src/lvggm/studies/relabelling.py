"""The groups' partial correlations under one model of all samples, as labelled and as shuffled.

That model does not know the labels, so its errors are the same under every labelling.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.network.model.model import Model, partial_correlations
from lvggm.network.samples import Samples
from lvggm.network.selection.rank import criterion_at
from lvggm.network.selection.statistic import TINY
from lvggm.network.selection.stepwise import Fitter

N_SHUFFLES = 499
_BATCH = 2**20
_STRETCHES = 12  # Of the shortest series. More would be too short to hold its autocorrelation.


class Pool(NamedTuple):
    """The groups' standardised samples side by side, and their model."""

    values: Array
    model: Model
    n_shifts: int


def pooled(fitters: list[Fitter], rank: int | None) -> Pool:
    parts = [one.samples for one in fitters]
    dof = sum(one.dof for one in parts)
    values = np.hstack([one.values * np.sqrt(one.dof / dof) for one in parts])
    shifts = [one.shift for one in parts if one.shift is not None]
    shift = (
        np.mean(shifts, axis=0) if len({one.n_shifts for one in parts}) == 1 and shifts else None
    )
    fitter = replace(fitters[0], samples=Samples(values, dof, None, parts[0].has_rows, shift))
    if rank is None:
        start = fitter.with_factors(fitter.start(), lambda count: count.pervasive)
        fit = criterion_at(fitter, start).alternating_minimum(start, len(values)).fit
    else:
        fit = fitter.select_edges(fitter.refit(fitter.start(), np.empty(0, int), rank))
    return Pool(values, fit.model, fitter.samples.n_shifts)


class Labels:
    """A unit is a subject in one group, or else a stretch of a series, or else a sample.

    `units` has each sample's, and `groups` each unit's.
    """

    def __init__(self, parts: list[Samples], subjects: Sequence[Array | None]) -> None:
        groups = np.repeat(np.arange(len(parts)), [one.values.shape[1] for one in parts])
        keys, units = np.unique(
            np.c_[_owners(parts, subjects), groups], axis=0, return_inverse=True
        )
        (self._owners, self.groups), self.units = keys.T, units.ravel()

    def shuffled(self, step: int) -> Iterator[Array]:
        """A subject who is in several groups swaps them; the others swap among themselves."""
        rng, is_alone = np.random.default_rng(0), np.bincount(self._owners)[self._owners] == 1
        strata = np.where(is_alone, -1, self._owners)
        order = np.argsort(strata, kind="stable")
        for start in range(0, N_SHUFFLES, step):
            labels = np.empty((min(step, N_SHUFFLES - start), len(order)), int)
            labels[:, order] = self.groups[np.argsort(strata + rng.random(labels.shape), axis=1)]
            yield labels


class Relabelling:
    def __init__(
        self, pool: Pool, parts: list[Samples], subjects: Sequence[Array | None], pairs: Array
    ) -> None:
        values = pool.model.residuals(pool.values)
        weight = partial_correlations(pool.model.sparse, pairs)
        self._rows, self._columns = np.divmod(pairs, len(values))
        self._weight = weight.astype(np.float32)
        self._labels = Labels(parts, subjects)
        unit = self._labels.units
        members = sp.csr_array((np.ones(len(unit), np.float32), (unit, np.arange(len(unit)))))
        rows = np.ascontiguousarray(values.T, np.float32)
        self._sizes, self._sums, self._squares = members.sum(1), members @ rows, members @ rows**2
        self._products = members @ (rows[:, self._rows] * rows[:, self._columns])
        # Covariates were fitted within the real groups, and cost only those degrees of freedom.
        self._kept = np.array([one.dof / (one.dof + len(one.design.covariates)) for one in parts])

    def observed(self) -> tuple[Array, Array]:
        values, variances = self._estimates(self._labels.groups[None])
        return values, variances / self._kept

    def shuffled(self) -> Iterator[tuple[Array, Array]]:
        step = max(_BATCH // (len(self._kept) * max(len(self._weight), len(self._sizes))), 1)
        return map(self._estimates, self._labels.shuffled(step))

    def _estimates(self, labels: Array) -> tuple[Array, Array]:
        """Return Fisher's z of the edges and its variance, as labellings × pairs × groups."""
        count, i, j, weight = len(self._kept), self._rows, self._columns, self._weight
        members = (labels[:, None] == np.arange(count)[:, None]).reshape(-1, labels.shape[1])
        members = members.astype(np.float32)
        sizes = members @ self._sizes[:, None]
        sums = members @ self._sums
        squares = members @ self._squares - sums**2 / sizes
        joint = members @ self._products - sums[:, i] * sums[:, j] / sizes
        # The residuals that the pair would have without its edge.
        first = squares[:, i] + 2 * weight * joint + weight**2 * squares[:, j]
        second = squares[:, j] + 2 * weight * joint + weight**2 * squares[:, i]
        both = (1 + weight**2) * joint + weight * (squares[:, i] + squares[:, j])
        values = np.arctanh(
            np.clip(both / np.sqrt(np.maximum(first * second, TINY)), -0.999, 0.999)
        )
        shape = len(labels), count, -1
        return values.reshape(shape).mT, np.broadcast_to(1 / sizes, values.shape).reshape(shape).mT


def _owners(parts: list[Samples], subjects: Sequence[Array | None]) -> Array:
    listed = [own for own in subjects if own is not None and len(set(own)) > 1]
    if len(listed) == len(parts):
        return np.concatenate(listed)
    lengths = [one.values.shape[1] for one in parts]
    is_serial = any(one.first is not None for one in parts)
    stretch = max(min(lengths) // _STRETCHES, 1) if is_serial else 1
    starts = np.cumsum([0, *lengths[:-1]])
    return np.concatenate(
        [start + np.arange(n) // stretch for start, n in zip(starts, lengths, strict=True)]
    )
