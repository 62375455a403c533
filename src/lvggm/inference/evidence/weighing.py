"""From tests to a list of pairs, ordered by all the evidence, with q-values.

A pair's chance of having no edge comes from its own test and from the pairs of its stratum. Only
those chances make the q-values. The shrunken correlations have a say in the order alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, ndtri

from lvggm.inference.evidence import mixture, pairs, variance
from lvggm.inference.evidence.ridge import RidgeCorrelation
from lvggm.inference.evidence.scanning import Scanner
from lvggm.inference.evidence.statistic import Residuals
from lvggm.inference.evidence.strata import Strata
from lvggm.inference.model.network import is_among
from lvggm.linalg import Array

_TYPICAL = 20_000  # So many random pairs give the spread of all to 1%.
# Sure edges would otherwise pay for hopeless ones. A pair's own chance of being false is at most
# so many times its q-value.
_OWN_RATE = 10


class Evidence(NamedTuple):
    """The best pair comes first. `null_chance` is its local false discovery rate."""

    tests: pairs.Tests
    null_chance: Array
    q_values: Array


@dataclass(frozen=True, eq=False)
class Scales:
    """What all pairs together say of how to read any one test."""

    dispersion: float
    strata: Strata
    prior: mixture.Mixture
    opinion: RidgeCorrelation

    def weigh(self, tests: pairs.Tests) -> Evidence:
        """Order tests that allow for the dispersion already.

        First come the pairs on which both opinions agree. Of the others their own tests say
        little, and the second opinion orders them.
        """
        labels = self.strata.of(tests.pairs)
        own = self.prior.log_odds(tests.z, labels)
        second = self.prior.log_odds(self.opinion.joined(tests.pairs, tests.z), labels, tests.z)
        doubt = np.logaddexp(log_expit(own), log_expit(second) - np.log(2))
        is_doubtful = doubt > -np.log(2)
        order = np.lexsort((np.where(is_doubtful, second, doubt), is_doubtful))
        return Evidence(tests.take(order), expit(own[order]), q_values(expit(own[order])))


def survey(
    residuals: Residuals,
    strata: Strata,
    shrunken: Array,
    failed: Mapping[int, float],
    count: int,
    scanner: Scanner,
) -> tuple[Scales, Evidence]:
    """Learn the scales from all pairs, and weigh the `count` or so that stand out most."""
    samples, edges = residuals.samples, residuals.model.edges
    typical = _typical_pairs(shrunken)
    count = max(count, _TYPICAL) if samples.n_pairs <= _TYPICAL else count
    found = scanner.scan(residuals, count)
    tests = pairs.test(residuals, pairs.union(found, edges, strata.pairs, typical))
    bulk = tests.take(np.searchsorted(tests.pairs, typical[~is_among(typical, edges)]))
    dispersion = variance.dispersion(bulk.z)
    tests = tests.widened(dispersion).capped(failed, edges)
    cut = -ndtri(count / max(samples.n_pairs, count) / 2)
    prior = mixture.fit(tests.z, strata.of(tests.pairs), samples.n_pairs, cut)
    opinion = RidgeCorrelation.calibrated(shrunken, bulk.pairs, bulk.z / dispersion)
    scales = Scales(dispersion, strata, prior, opinion)
    return scales, scales.weigh(tests)


def q_values(null_chance: Array) -> Array:
    """Return the expected share of false pairs in a list, down to each row."""
    shares = np.cumsum(null_chance) / np.arange(1, len(null_chance) + 1)
    return np.maximum.accumulate(np.maximum(shares, null_chance / _OWN_RATE))


def _typical_pairs(rows: Array) -> Array:
    """Return all pairs, or random ones that do not depend on the order of the variables."""
    size = len(rows)
    if size * (size - 1) <= 2 * _TYPICAL:
        return np.flatnonzero(~np.tri(size, dtype=bool))
    order = np.argsort(np.vecdot(rows, rows))
    first, second = np.sort(order[np.random.default_rng(0).integers(size, size=(2, _TYPICAL))], 0)
    return pairs.union((first * size + second)[first < second])
