"""Several groups of samples: the edges that they share, and those in which they differ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from lvggm.inference.estimate import Estimate
from lvggm.inference.evidence import strata
from lvggm.inference.evidence.fdr import q_values
from lvggm.inference.evidence.pairs import test, union
from lvggm.inference.evidence.statistic import TINY, Residuals
from lvggm.inference.fit import fit_by_tests
from lvggm.inference.preparation.samples import Prepared
from lvggm.inference.selection.candidates import Reading, readings, with_edges
from lvggm.inference.selection.stepwise import Search
from lvggm.inference.selection.working import Views, views
from lvggm.inference.studies.differences import Differences, differences, paired
from lvggm.inference.studies.relabelling import pooled
from lvggm.inference.studies.totals import Totals, totals
from lvggm.linalg import Array
from lvggm.linalg.jobs import each_fit
from lvggm.linalg.scan import largest_products

_SHORTLIST = 0.3  # The false discovery rate at which other groups put a pair forward.
_SAMPLES_PER_EDGE = 8  # Of one variable. With fewer, its neighbours would fit it by chance.


class Compared(NamedTuple):
    """`suggested` has, for each group, the pairs that the others put forward."""

    estimates: list[Estimate]
    suggested: list[strata.Strata]
    differences: Differences
    totals: Totals


def compare(
    groups: Sequence[Prepared],
    subjects: Sequence[Array | None],
    limits: tuple[float, float, int],
    n_jobs: int | None,
) -> Compared:
    """`subjects` labels the samples of each group, and `limits` are fdr, tol and max_iter."""
    size, fdr = groups[0].samples.size, limits[0]
    searches = [(Search(group.samples, *limits),) for group in groups]
    seen, tried = zip(*each_fit(_read, searches, size, n_jobs), strict=True)
    residuals = [
        one.traits.residuals(one.beneath(found[0].state))
        for one, found in zip(seen, tried, strict=True)
    ]
    # Paired groups share their noise, so that one cannot vouch for an edge of another.
    is_paired = paired(residuals, subjects)
    suggested = [strata.NO_STRATA] * len(groups) if is_paired else _suggestions(residuals)
    fewest = min(one.model.rank - one.samples.n_shifts for one in residuals)
    del residuals
    calls = zip(groups, seen, [None] * len(groups), tried, suggested, strict=True)
    estimates = each_fit(fit_by_tests, list(calls), size, n_jobs)
    edges, pool = _best_first(estimates, size, fdr), pooled([one.working for one in seen])
    residuals = [
        _refitted(one, found, edges, fewest) for one, found in zip(seen, tried, strict=True)
    ]
    apart = differences(residuals, subjects, pool.model.edges)
    del residuals
    parts = [one.working.samples for one in seen]
    return Compared(estimates, suggested, apart, totals(apart, pool, parts, subjects, fdr))


def on_more_variables(
    group: Prepared, places: Array, suggested: strata.Strata, limits: tuple[float, float, int]
) -> Estimate:
    """Fit a group with the variables that others lack. Those of `compare` lie at `places`."""
    rows, columns = places[np.array(np.divmod(suggested.pairs, len(places)))]
    moved = suggested._replace(pairs=rows * group.samples.size + columns)
    return fit_by_tests(group, views(Search(group.samples, *limits)), suggested=moved)


def _read(search: Search) -> tuple[Views, list[Reading]]:
    seen = views(search)
    return seen, readings(seen.working, None)


def _best_first(estimates: list[Estimate], size: int, fdr: float) -> Array:
    """Return the edges of all groups."""
    found = [(one.pairs @ [size, 1], one.tests[:, -1]) for one in estimates]
    pairs, q = np.hstack([np.array(one)[:, one[1] <= fdr] for one in found])
    return pd.unique(pairs[np.argsort(q, kind="stable")].astype(int))


def _refitted(seen: Views, tried: list[Reading], edges: Array, fewest: int) -> Residuals:
    """Fit a group with as many of these edges as its samples can bear."""
    samples = seen.traits.samples
    ends = pd.Series(np.ravel(np.divmod(edges, samples.size), "F"))
    places = ends.groupby(ends).cumcount().to_numpy().reshape(-1, 2).max(axis=1, initial=0)
    edges = np.sort(edges[places < samples.dof / _SAMPLES_PER_EDGE])
    # A factor that only stood in for edges which another group has found would make differences.
    state = seen.beneath(with_edges(seen.working, tried, edges, fewest))
    return seen.traits.residuals(seen.traits.polish(state, edges))


def _suggestions(residuals: list[Residuals]) -> list[strata.Strata]:
    """Return, for each group, the pairs that the others put forward.

    They do not depend on the group's own samples, so they can be strata of its tests.
    """
    size, n_pairs = residuals[0].samples.size, residuals[0].samples.n_pairs
    stacked = np.hstack([one.scanned() * np.float32(one.samples.dof**0.5) for one in residuals])
    pairs = union(
        largest_products(stacked, 10 * size, 0)[0], *(one.model.edges for one in residuals)
    )
    tests = (test(one, pairs) for one in residuals)
    values, weights = np.transpose(
        [(np.arctanh(one.estimate), one.error**-2) for one in tests], (1, 2, 0)
    )
    scores, sums = (part.sum(axis=1, keepdims=True) - part for part in (values * weights, weights))
    z = (scores / np.sqrt(np.maximum(sums, TINY))).T
    listed = [q_values(2 * ndtr(-np.abs(row)), n_pairs) <= _SHORTLIST for row in z]
    return [
        strata.ranked(pairs[some], row[some], size) for row, some in zip(z, listed, strict=True)
    ]
