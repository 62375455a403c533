"""From tests to a list of pairs, ordered by all the evidence, with q-values.

A pair's local false discovery rate comes from its own test and from the pairs of its stratum
(Efron 2004). Those rates say how many pairs pass. The tests and the ridge together say which.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import expit, ndtri

from lvggm.inference.evidence import mixture, pairs, variance
from lvggm.inference.evidence.ridge import Ridge
from lvggm.inference.evidence.scanning import Scanner
from lvggm.inference.evidence.statistic import MOST_SCORED, Residuals
from lvggm.inference.evidence.strata import Strata
from lvggm.inference.model.network import is_among
from lvggm.inference.preparation.samples import Samples
from lvggm.linalg import Array

_TYPICAL = 20_000  # So many random pairs give the spread of all to 1%.
# Sure edges would otherwise pay for hopeless ones. A pair's own chance of being false is at most
# so many times its q-value.
_OWN_RATE = 7
# The ridge's weight beside the tests', where the model leaves only noise and where it leaves more.
_RIDGE_WEIGHTS = 1.2, 10
MISFIT = 1.03, 1.09  # The largest eigenvalue that is left, over the edge of the noise.


class Evidence(NamedTuple):
    """The best pair comes first. `log_odds` are those against an edge, by its own test."""

    tests: pairs.Tests
    log_odds: Array
    q_values: Array


@dataclass(frozen=True, eq=False)
class Scales:
    """What all pairs together say of how to read any one test."""

    dispersion: float
    strata: Strata
    prior: mixture.Mixture

    def weigh(self, tests: pairs.Tests, barred: Sequence[int] = ()) -> Evidence:
        """Order tests that allow for the dispersion already.

        A `barred` pair passes until it is in the model, and fails there, so its odds are even.
        """
        labels, signs = self.strata.of(tests.pairs)
        odds = self.prior.log_odds(signs * tests.z, labels)
        odds = np.where(is_among(tests.pairs, barred), np.maximum(odds, 0), odds)
        order = np.argsort(odds, kind="stable")
        return Evidence(tests.take(order), odds[order], q_values(expit(odds[order])))


def fits(misfit: float) -> bool:
    """Whether a model leaves only noise."""
    return bool(misfit < np.mean(MISFIT))


def with_ridge(evidence: Evidence, ridge: Ridge, misfit: float, most: int) -> Evidence:
    """Order the pairs by asinh(log odds) + w·log(place under the ridge).

    Where the model fits, its tests are efficient, and a q-value is the mean local rate of the rows
    down to it. Where factors are left, the tests depend on accidents of the search. Then the ridge
    leads, and the k-th row gets the tests' k-th q-value. At `most` rows can pass.
    """
    likely = np.sum(evidence.log_odds < 0)
    lead = float(np.interp(misfit, MISFIT, [0, 1]))

    def scores(sizes: Array, weight: float) -> Array:
        places = pd.Series(-sizes).rank().to_numpy() + min(likely / 2, most)
        return np.arcsinh(evidence.log_odds) + weight * np.log(places)

    sizes = ridge.prominence(evidence.tests.pairs)
    order = np.argsort(scores(sizes, np.interp(lead, [0, 1], _RIDGE_WEIGHTS)), kind="stable")
    # Past the likely edges the tests say little, so the ridge always leads. There, real links are
    # more often correlated too. Hidden variables confound that, so it must not choose the edges.
    rest, sizes = order[likely:], sizes * np.abs(ridge.marginal(evidence.tests.pairs))
    rest[:] = rest[np.argsort(scores(sizes, _RIDGE_WEIGHTS[1])[rest], kind="stable")]
    own = q_values(isotonic_regression(expit(evidence.log_odds[order])).x)
    q = own + lead * (evidence.q_values - own)
    return Evidence(evidence.tests.take(order), evidence.log_odds[order], q)


def survey(
    residuals: Residuals, strata: Strata, barred: Sequence[int], count: int, scanner: Scanner
) -> tuple[Scales, Evidence]:
    """Learn the scales from all pairs, and weigh the `count` or so that stand out most."""
    samples, edges = residuals.samples, residuals.model.edges
    count = max(count, _TYPICAL) if samples.n_pairs <= _TYPICAL else count
    found = scanner.scan(residuals, count)
    tests = pairs.test(residuals, pairs.union(found, edges, strata.pairs))
    tests = tests.widened(dispersion := variance.dispersion(bulk(residuals)))
    cut = -ndtri(count / max(samples.n_pairs, count) / 2)
    labels, signs = strata.of(tests.pairs)
    prior = mixture.fit(signs * tests.z, labels, samples.n_pairs, cut)
    scales = Scales(dispersion, strata, prior)
    return scales, scales.weigh(tests, barred)


def q_values(null_chance: Array) -> Array:
    """Return the expected share of false pairs in a list, down to each row."""
    shares = np.cumsum(null_chance) / np.arange(1, len(null_chance) + 1)
    return np.maximum.accumulate(np.maximum(shares, null_chance / _OWN_RATE))


def bulk(residuals: Residuals) -> Array:
    """Return the z of typical pairs without an edge, all by the same test.

    A second test of only the largest would draw those towards zero, and so narrow the bulk.
    """
    typical, alike = _typical_pairs(residuals.samples), copy(residuals)
    alike.is_scored &= len(typical) <= MOST_SCORED
    return pairs.test(alike, typical[~is_among(typical, residuals.model.edges)]).z


def _typical_pairs(samples: Samples) -> Array:
    """Return all pairs, or random ones that do not depend on the order of the variables."""
    size = samples.size
    if size * (size - 1) <= 2 * _TYPICAL:
        return np.flatnonzero(~np.tri(size, dtype=bool))
    order = samples.order
    first, second = np.sort(order[np.random.default_rng(0).integers(size, size=(2, _TYPICAL))], 0)
    return pairs.union((first * size + second)[first < second])
