"""Several groups of samples: the edges that they share, and those in which they differ."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtr

from lvggm.inference.estimate import Estimate
from lvggm.inference.evidence import strata
from lvggm.inference.evidence.fdr import q_values
from lvggm.inference.evidence.pairs import Tests, scan, test, union
from lvggm.inference.evidence.statistic import TINY, Residuals
from lvggm.inference.fit import fit_by_tests
from lvggm.inference.samples.prepared import Prepared
from lvggm.inference.selection.edges import MOST_TESTS
from lvggm.inference.selection.readings import readings, with_edges
from lvggm.inference.selection.search import Search, State
from lvggm.inference.selection.views import views
from lvggm.linalg import Array
from lvggm.linalg.gram import largest_products

_SHORTLIST = 0.3  # The false discovery rate at which other groups put a pair forward.


class Differences(NamedTuple):
    """`estimates` has a column of partial correlations for each group."""

    pairs: Array
    estimates: Array
    p_values: Array
    q_values: Array
    overall: float


def compare(
    groups: Sequence[Prepared],
    subjects: Sequence[Array | None],
    fdr: float,
    tol: float,
    max_iter: int,
) -> tuple[list[Estimate], Differences]:
    """`subjects` labels the samples of each group in which no subject has more than one."""
    seen = [views(Search(group.samples, fdr, tol, max_iter)) for group in groups]
    tried, matches = [readings(one.working, None) for one in seen], _matches(subjects)
    searches = [one.traits for one in seen]
    states = [one.beneath(found[0].state) for one, found in zip(seen, tried, strict=True)]
    # Paired groups share their noise, so that one cannot vouch for an edge of another.
    suggested = [strata.NO_STRATA] * len(groups) if matches else _suggestions(searches, states)
    estimates = [
        fit_by_tests(group, one, None, found, likely)
        for group, one, found, likely in zip(groups, seen, tried, suggested, strict=True)
    ]
    size = groups[0].samples.size
    edges = union(*(one.pairs[one.tests[:, -1] <= fdr] @ [size, 1] for one in estimates))
    # A factor that only stood in for edges which another group has found would make differences.
    fewest = min(search.hidden(state) for search, state in zip(searches, states, strict=True))
    states = [
        one.beneath(with_edges(one.working, found, edges, fewest))
        for one, found in zip(seen, tried, strict=True)
    ]
    return estimates, _differences(searches, states, edges, matches)


def _matches(subjects: Sequence[Array | None]) -> dict[tuple[int, int], tuple[Array, Array]]:
    """Return, for two groups with subjects in common, where these lie in each."""
    found = {}
    for (g, first), (h, second) in combinations(enumerate(subjects), 2):
        if first is not None and second is not None:
            common, *places = np.intersect1d(first, second, return_indices=True)
            if len(common):
                found[g, h] = places[0], places[1]
    return found


def _suggestions(searches: list[Search], states: list[State]) -> list[strata.Strata]:
    """Return, for each group, the pairs that the others put forward.

    They do not depend on the group's own samples, so they can be strata of its tests.
    """
    size, n_pairs = searches[0].samples.size, searches[0].samples.n_pairs
    residuals = [search.residuals(state) for search, state in zip(searches, states, strict=True)]
    stacked = np.hstack([one.scanned() * np.float32(one.samples.dof**0.5) for one in residuals])
    rows, columns, _ = largest_products(stacked, 10 * size, 0)
    pairs = union(rows * size + columns, *(one.model.edges for one in states))
    values, weights = _on_fishers_scale([test(one, pairs) for one in residuals])
    scores, totals = (
        part.sum(axis=1, keepdims=True) - part for part in (values * weights, weights)
    )
    z = (scores / np.sqrt(np.maximum(totals, TINY))).T
    listed = [q_values(2 * ndtr(-np.abs(row)), n_pairs) <= _SHORTLIST for row in z]
    return [
        strata.ranked(pairs[some], row[some], size) for row, some in zip(z, listed, strict=True)
    ]


def _on_fishers_scale(tests: list[Tests]) -> tuple[Array, Array]:
    """Return arctanh of the estimates and their precisions, with a column for each group."""
    values = np.arctanh([one.estimate for one in tests])
    return values.T, np.array([one.error**-2 for one in tests]).T


def _differences(
    searches: list[Search],
    states: list[State],
    edges: Array,
    matches: dict[tuple[int, int], tuple[Array, Array]],
) -> Differences:
    """Test that a pair's partial correlation is the same in all groups, by Cochran's Q.

    Every group is refitted with the edges of all, so that what one of them happened to miss
    makes no difference.
    """
    size, n_pairs, count = searches[0].samples.size, searches[0].samples.n_pairs, len(searches)
    residuals = [
        search.residuals(search.polish(state, edges))
        for search, state in zip(searches, states, strict=True)
    ]
    most = max(MOST_TESTS // 4, 10 * size)
    scans = [scan(one, most, lambda share: None) for one in residuals]
    pairs = union(edges, *scans)
    tests = [test(one, pairs).as_fitted(one.model) for one in residuals]
    values, weights = _on_fishers_scale(tests)
    correlations = _correlations(residuals, matches, *np.divmod(pairs, size))
    precisions = np.linalg.inv(correlations) * np.sqrt(weights[:, :, None] * weights[:, None])
    pull = precisions.sum(axis=2)
    mean = np.vecdot(pull, values) / pull.sum(axis=1)
    spread = np.einsum("ig,igh,ih->i", values - mean[:, None], precisions, values - mean[:, None])
    # The variances are estimated, and as in Welch's test the smallest group bounds how well.
    p_values = fdtrc(count - 1, np.min([one.dof for one in tests], axis=0), spread / (count - 1))
    adjusted = q_values(p_values, n_pairs)
    # Simes's test. A sum over all edges would see diffuse differences, but on real data the
    # small errors of each variance add up in it, and it rejects shuffled labels.
    overall = float(adjusted.min(initial=1))
    return Differences(pairs, np.tanh(values), p_values, adjusted, overall)


def _correlations(
    residuals: list[Residuals],
    matches: dict[tuple[int, int], tuple[Array, Array]],
    rows: Array,
    columns: Array,
) -> Array:
    """Return the correlation between the groups' estimates of each pair.

    It is the product of the two variables' own correlations from one group to the other.
    """
    result = np.tile(np.eye(len(residuals)), (len(rows), 1, 1))
    for (g, h), (first, second) in matches.items():
        a, b = residuals[g].values, residuals[h].values
        own = np.vecdot(a[:, first], b[:, second]) / np.sqrt(np.vecdot(a, a) * np.vecdot(b, b))
        # A little less than measured keeps the test safe, and the matrix definite.
        result[:, g, h] = result[:, h, g] = 0.95 * own[rows] * own[columns]
    return result
