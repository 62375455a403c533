"""What each recorded value says of the latent Gaussian variable behind it.

A value v of a variable with distribution F puts the latent value between Φ⁻¹(F(v−)) and Φ⁻¹(F(v)).
That covers levels, detection limits and skewed values. A count's latent value is its Poisson log-
rate.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lvggm.linalg import Array
from lvggm.linalg.scan import largest_products
from lvggm.network.samples import Censoring
from lvggm.preparation import compositions
from lvggm.preparation.compositions import Part
from lvggm.preparation.quantiles import smoothed

_TIED = 0.05  # Two samples tie so often on 20 even levels. Finer ones lose next to nothing.
_HEAP = 3  # A heap has so many samples, and so many times as many as a typical value.
_TWINS = 0.95  # Beyond this correlation, intervals cannot tell two latent values from one.
_COUNTED = "counts", "logs"
_KNOTS = 256  # Quantiles of each variable that a fitted model keeps for new samples.


@dataclass(frozen=True, eq=False)
class Margins:
    """The `ranked` columns have a row of `quantiles` each. Their latent values get the mean and
    the standard deviation in their row of `moments`.

    `kinds` says what each column was taken for.
    """

    kinds: Array
    ranked: Array
    quantiles: Array
    moments: Array
    parts: list[Part]

    @property
    def is_latent(self) -> Array:
        return self.kinds != "continuous"

    def compact(self) -> "Margins":
        """Keep what new samples need, and no sample's own value."""
        count, seen = min(_KNOTS, self.quantiles.shape[1]), np.sum(~np.isnan(self.quantiles), 1)
        places = ((np.arange(count) + 0.5) / count * seen[:, None]).astype(int)
        return replace(self, quantiles=np.take_along_axis(smoothed(self.quantiles), places, axis=1))

    def intervals(self, table: Array) -> tuple[Array, Censoring | None]:
        """Return a first guess of an n×p table's latent values, and their bounds unless all is
        exact."""
        guess = np.array(table.T, order="C")
        below, above, counts, unit, centre, excess = Censoring.of_missing(np.isnan(guess))
        for column, known, (mean, spread) in zip(
            self.ranked, self.quantiles, self.moments, strict=True
        ):
            seen = ~np.isnan(guess[column])
            found = _between_quantiles(guess[column, seen], known[~np.isnan(known)])
            scores, *reach = spread * np.array(found)
            guess[column, seen] = mean + scores
            if self.kinds[column] != "twins" and seen.any():
                below[column, seen], above[column, seen] = reach
                excess[column] = np.sqrt(max(spread**2 - np.mean(scores**2), 0))
        for part in self.parts:
            rows = part.columns
            if part.kind in _COUNTED:
                counts = np.broadcast_to(counts, guess.shape).copy()
                logs = table[:, rows]
                plain = np.rint(np.expm1(logs.clip(0, 50)))
                counts[rows] = (plain if part.kind == "logs" else compositions.counts(logs)[0]).T
                guess[rows] = np.log(counts[rows] + 1 / 2)
                centre[rows, 0], excess[rows, 0] = _lognormal(counts[rows], guess[rows])
            else:
                guess[rows], is_bound = _under_floor(table[:, rows])
                guess[rows] -= is_bound / 2  # A little under the bound.
                below[rows][is_bound], above[rows][is_bound] = -np.inf, 1 / 2
            if part.kind != "logs":
                guess[rows] -= _sample_means(guess[rows])
        intervals = Censoring(below, above, counts, unit, centre, excess)
        return guess.T, None if intervals.is_exact.all() else intervals

    def lowered(self, table: Array, by: Array) -> Array:
        """Return the table (n × p) as it would be if its latent values were lower by this much."""
        result = table - by
        for column, known, (_, spread) in zip(
            self.ranked, self.quantiles, self.moments, strict=True
        ):
            levels, values = np.unique(known := known[~np.isnan(known)]), table[:, column]
            scores = spread * _between_quantiles(levels, known)[0]
            lower = np.interp(values, levels, scores) - by[:, column]
            # Beyond the lowest and the highest level, the mean slope goes on.
            beyond = (lower - lower.clip(*scores[[0, -1]])) * np.ptp(levels) / (np.ptp(scores) or 1)
            outside = values - values.clip(*levels[[0, -1]])
            result[:, column] = np.interp(lower, scores, levels) + outside
            result[:, column] += beyond * (self.kinds[column] != "ranks")
        for part in (one for one in self.parts if one.kind in _COUNTED):
            logs = table[:, part.columns]
            counts = np.expm1(logs) if part.kind == "logs" else compositions.counts(logs)[0]
            logs = np.log1p(counts * np.exp(-by[:, part.columns]))
            result[:, part.columns] = logs - part.is_closed * _sample_means(logs.T)[:, None]
        return result


class LatentScale(NamedTuple):
    """How the columns `kept` of a table become standardised latent values. `cavity` is as in
    `Sites`."""

    margins: Margins
    kept: Array
    location: Array
    scale: Array
    slopes: Array
    cavity: Array

    def latent(self, table: Array, covariates: Array) -> tuple[Array, Censoring]:
        """Return a first guess with samples in rows, and the observations. Other columns are
        missing values."""
        guess, intervals = self.margins.intervals(table[:, self.kept])
        intervals = intervals or Censoring.of_missing(np.isnan(guess.T))
        values = np.full(table.shape, np.nan)
        values[:, self.kept] = (guess - self.location - (self.slopes @ covariates).T) / self.scale
        whole = Censoring.of_missing(np.isnan(values.T))
        whole = whole._replace(counts=whole.counts.repeat(intervals.counts.shape[1], axis=1))
        for target, source in zip(whole, intervals.over(self.scale), strict=True):
            target[self.kept] = source
        return values, whole


def margins_of(
    table: Array, choice: str, parts: list[Part], is_ranked: Array | bool = False
) -> Margins | None:
    """Decide what each column is. Return None if all are to be taken as they are.

    Of the columns that are marked `is_ranked`, only the order counts in any case.
    """
    if choice == "gaussian":
        return None
    ordered = np.sort(table.T, axis=1)
    kinds = _kinds(ordered, "ranks" if choice == "ranks" else "continuous")
    bounded = []
    for part in parts:
        # Ranks within a column would spoil the sum by which the total is known.
        if part.kind in _COUNTED or (part.kind == "ratios" and _has_floor(table[:, part.columns])):
            bounded.append(part)
            kinds[part.columns] = "counts" if part.kind in _COUNTED else part.kind
        else:
            kinds[part.columns] = "ranks" if choice == "ranks" else "continuous"
    kinds[(kinds == "continuous") & is_ranked] = "ranks"
    if (kinds == "continuous").all():
        return None
    tied = np.flatnonzero(np.isin(kinds, ["levels", "limit"]))
    kinds[tied[_twins(table[:, tied])]] = "twins"
    ranked = np.flatnonzero(np.isin(kinds, ["levels", "limit", "twins", "ranks"]))
    return Margins(kinds, ranked, ordered[ranked], moments_of(ordered[ranked]), bounded)


def moments_of(rows: Array) -> Array:
    return np.c_[np.nanmean(rows, axis=1), np.nanstd(rows, axis=1)]


def _kinds(ordered: Array, default: str) -> Array:
    """Each row is a variable's sorted values, with its missing values last."""
    count, places = np.sum(~np.isnan(ordered), axis=1), np.arange(ordered.shape[1], dtype=np.int32)
    is_new = np.c_[np.ones(len(ordered), bool), ordered[:, 1:] != ordered[:, :-1]]
    earlier_ties = places - np.maximum.accumulate(is_new * places, axis=1)
    distinct = count - np.count_nonzero(earlier_ties, axis=1)
    lowest = np.sum(ordered == ordered[:, :1], axis=1)
    highest = 1 + earlier_ties[np.arange(len(ordered)), count - 1]
    heap, ties = np.maximum(lowest, highest), earlier_ties.sum(axis=1)
    kinds = np.full(len(ordered), default, "U10")
    kinds[(ties >= _HEAP) & (2 * ties > _TIED * count * (count - 1))] = "levels"
    is_heaped = heap >= _HEAP * np.maximum((count - heap) / np.maximum(distinct - 1, 1), 1)
    kinds[is_heaped & ((kinds != "levels") | (distinct > 1 / _TIED))] = "limit"
    return kinds


def _twins(table: Array) -> Array:
    if table.shape[1] < 2:
        return np.empty(0, int)
    rows = np.nan_to_num((table - np.nanmean(table, axis=0)).T)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return np.concatenate(np.divmod(largest_products(rows, 100 * len(rows), _TWINS)[0], len(rows)))


def _between_quantiles(values: Array, known: Array) -> tuple[Array, Array, Array]:
    """Return a standard normal's mean in each value's interval, and how far that reaches each
    way."""
    levels, which = np.unique(values, return_inverse=True)
    first, last = (np.searchsorted(known, levels, side) for side in ("left", "right"))
    low, high, is_tied = ndtri(first / len(known)), ndtri(last / len(known)), last > first + 1
    mass = np.maximum(last - first, 1) / len(known) * np.sqrt(2 * np.pi)
    middle = ndtri(np.clip((first + last) / 2, 1 / 2, len(known) - 1 / 2) / len(known))
    mean = np.where(is_tied, (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / mass, middle)
    below, above = (np.where(is_tied, bound - mean, 0) for bound in (low, high))
    return mean[which], below[which], above[which]


def _lognormal(counts: Array, logs: Array) -> tuple[Array, Array]:
    """Return `centre` and `excess` by the moments of a Poisson count whose rate is lognormal."""
    is_seen, levels = ~np.isnan(counts), _sample_means(logs)
    counts, depths = np.nan_to_num(counts.astype(float)), is_seen * np.exp(levels)
    logs, seen = np.nan_to_num(logs - levels), np.maximum(is_seen.sum(axis=1), 1)
    mean = logs.sum(axis=1) / seen
    variance = np.vecdot(logs, logs) / seen - mean**2
    rate = (counts.sum(axis=1) + 1 / 2) / np.maximum(depths.sum(axis=1), 1e-30)
    square = (np.vecdot(counts, counts - 1) + 1 / 2) / np.maximum(np.vecdot(depths, depths), 1e-30)
    # The moments are needed only where zeros hide the spread, and are rough there.
    zeros, total = np.sum(is_seen & (counts == 0), axis=1) / seen, np.log(square / rate**2)
    total = (total + np.median(total)) / 2
    return zeros * (np.log(rate) - total / 2 - mean), np.sqrt(
        zeros * np.maximum(total - variance, 0)
    )


def _has_floor(ratios: Array) -> bool:
    return bool(_under_floor(ratios)[1].any())


def _under_floor(ratios: Array) -> tuple[Array, Array]:
    """Log-ratios that tie at a sample's minimum were zeros, and lie under its smallest other."""
    values = ratios.T
    is_least = values <= np.fmin.reduce(values) + 1e-12
    is_least &= is_least.sum(axis=0) > 1
    limits = np.fmin.reduce(np.where(is_least, np.nan, values))
    return np.where(is_least & ~np.isnan(limits), limits, values), is_least


def _sample_means(values: Array) -> Array:
    return np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)
