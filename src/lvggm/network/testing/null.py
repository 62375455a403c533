"""The distribution of z among pairs without an edge, learnt from the pairs (Efron 2004)."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, log_ndtr, logsumexp, ndtri, ndtri_exp

from lvggm.linalg import Array
from lvggm.network.testing.shortlist import Shortlist

THEORY_PAIRS = 100  # The theoretical null counts as so many pairs beside the observed ones.
WIDTHS = 0.9, 1.5  # A narrower null is taken for chance, and a wider one for a dense network.
TAIL_DOF = 4.4  # Of Student's law for the weak links.
LARGEST_SQUARE = 12  # A larger z² is an edge's, and says no more of its variables' null.
_KERNEL = 1.5  # Widths. The central peak is measured through a Gaussian window of so many.
_GRID = np.linspace(0, 40, 401)


def standardised(
    z: Array, shortlist: Shortlist, weak_share: float, widths: tuple[float, float]
) -> Array:
    """Divide each pair's z by the width of its null.

    In theory z has a variance of 1, of which the other pairs' weak links make `weak_share`. Without
    such links the width is √(1 − `weak_share`), and it is taken to be at least `widths[0]` of that.
    It is taken to be at most `widths[1]`.
    """
    theory = np.sqrt(1 - weak_share)
    z = z / null_width(z, shortlist.multiplicity, theory, (widths[0] * theory, widths[1]))
    return np.asarray(z / local_widths(z, shortlist))


def null_width(z: Array, multiplicity: Array, theory: float, limits: tuple[float, float]) -> float:
    """Return the standard deviation of the central peak of `z`, drawn towards the `theory`.

    A Gaussian window of k standard deviations leaves a normal law k²/(1 + k²) of its variance.
    """
    step = 0.02
    counts = np.bincount((np.minimum(np.abs(z), 20) / step).astype(int), multiplicity)
    centres, width = (np.arange(len(counts)) + 1 / 2) * step, theory
    for _ in range(30):
        window = counts * np.exp(-((centres / (_KERNEL * width)) ** 2) / 2) + 1e-300
        width = max(np.sqrt(np.average(centres**2, weights=window) * (1 + _KERNEL**-2)), limits[0])
    variance = np.average([width**2, theory**2], weights=[counts.sum(), THEORY_PAIRS])
    return float(min(np.sqrt(variance), limits[1]))


def local_widths(z: Array, shortlist: Shortlist) -> Array:
    """Return each pair's null width relative to the common one, from its variables' other pairs."""
    sums = shortlist.sums_by_variable(np.minimum(z**2, LARGEST_SQUARE))
    others = len(sums) - 1
    variances = (others * sums / max(sums.mean(), 1e-300) + THEORY_PAIRS) / (others + THEORY_PAIRS)
    rows, columns = shortlist.ends
    return (variances[rows] * variances[columns]) ** 0.25


class Tails(NamedTuple):
    """A null of unit width: sampling noise, which is normal, plus the effect of weak links.

    Measured links have heavier tails, so their share of the variance follows Student's law.
    `normal` holds the normal quantiles that have the same tail as the points of a grid.
    """

    normal: Array

    @classmethod
    def of(cls, weak_share: float) -> "Tails":
        """Return the null in which weak links have this share of the variance."""
        # Student's law is a normal one whose variance is ν/χ²(ν). These are 40 quantiles of that.
        variances = 1 / gammaincinv(TAIL_DOF / 2, (np.arange(40) + 1 / 2) / 40)
        widths = np.sqrt(1 - weak_share + weak_share * variances / np.median(variances))
        tails = logsumexp(log_ndtr(-_GRID[:, None] / widths), axis=1, b=1 / len(widths))
        return cls(np.abs(ndtri_exp(tails)))

    def to_normal(self, statistics: Array) -> Array:
        """Return the z with the same sign and the same p-value under a standard normal law."""
        sizes = np.abs(statistics)
        beyond = np.maximum(sizes / _GRID[-1], 1)
        return np.sign(statistics) * np.interp(sizes, _GRID, self.normal) * beyond

    def critical(self, level: float) -> float:
        """Return the size beyond which a statistic has a p-value under `level`."""
        return float(np.interp(-ndtri(level / 2), self.normal, _GRID))
