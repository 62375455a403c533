"""From a `Dataset` to standardised samples, with a diagnostic for all that was set aside."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.network.design import Design
from lvggm.network.listed import ListedPairs
from lvggm.network.samples import directions
from lvggm.preparation import causes, compositions, margins
from lvggm.preparation.adjustment import Adjusted, adjust, of_covariance
from lvggm.preparation.arrangement import Unit, arranged
from lvggm.preparation.covariates import coding_of, encoded
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.dependence import independent
from lvggm.preparation.lists import matched
from lvggm.preparation.margins import Margins
from lvggm.preparation.options import Options
from lvggm.preparation.patterns import indicators

_THIN = 10  # Values in a column.
_EXPLAINED = 1e-7  # A variable with less of its spread left is a function of the design.
_KINDS = ["levels", "limit", "twins", "ranks", "counts", "ratios", "continuous"]


@dataclass(frozen=True, eq=False)
class Prepared:
    """`adjusted` holds the columns `kept` and the rows `rows` of `data`, in that order.

    `location`, `scale` and `slopes` are those of all columns as they were recorded. The covariates
    of `adjusted` are (covariates − `centres`)/`units`.
    """

    data: Dataset
    options: Options
    adjusted: Adjusted
    kept: Array
    rows: Array
    location: Array
    scale: Array
    slopes: Array
    diagnostics: list[Diagnostic]
    margins: Margins | None = None
    centres: Array = field(default_factory=lambda: np.empty(0))
    units: Array = field(default_factory=lambda: np.empty(0))

    @cached_property
    def listed(self) -> tuple[ListedPairs, list[Diagnostic]]:
        """What is known of the pairs of all the data's columns."""
        is_whole = self.options.is_listed
        return matched(
            self.options.sparse if is_whole else self.options.prior, self.data.names, is_whole
        )


def prepare(
    data: Dataset,
    options: Options,
    totals: list[int] | None = None,
    aside: Array | None = None,
    unit: Unit | None = None,
) -> Prepared:
    """A penalised fit takes the values as they are, so for it faults are only named.

    `totals` are the columns that sum up others, if that is known. The columns that are marked
    `aside` stay out of the network. Groups that are to be compared have one `unit`.
    """
    if data.n_samples is not None:
        whole, kept = of_covariance(data.table, data.n_samples), np.arange(data.size)
        found = [diagnose("fixed_sum")] * whole.samples.n_shifts
        whole = _with_null_directions(whole, found) if options.is_tested else whole
        return Prepared(
            data, options, whole, kept, kept[:0], whole.location, whole.scale, whole.slopes, found
        )
    names, is_tested, found = data.names, options.is_tested, list(data.diagnostics)
    rows, kept, categories = _without_repeats(data, options, totals, found)
    given = encoded(data.covariates, coding_of(data.covariates))
    covariates = np.vstack([given, np.nan_to_num(data.table[:, categories]).T])
    table, covariates, rows, first, timeline = arranged(data, covariates, rows, unit, found)
    units = np.maximum(covariates.std(axis=1, keepdims=True), 1e-300)
    centres = covariates.mean(axis=1, keepdims=True)
    steps = None if timeline is None else timeline.steps
    design = Design(first, np.ones(len(rows)), (covariates - centres) / units, steps)
    if design.dof < 2:
        raise ValueError(
            f"{len(rows)} samples leave {design.dof} degrees of freedom once the covariates and "
            "subjects are accounted for, and a fit needs 2. Adjust for less. A column that "
            "names each sample is no covariate."
        )
    own = table if len(kept) == table.shape[1] else table[:, kept]
    parts = compositions.parts(own)
    if aside is not None and aside.any():
        parts, kept = compositions.among(parts, ~aside[kept]), kept[~aside[kept]]
        own = table[:, kept]
    if has_aside := aside is not None or len(data.unusable) > 0:
        table = np.where(np.isnan(table).all(axis=0), 0, table)
    if (
        len(rows) < len(data.table)
        and not (varies := np.fmax.reduce(own) > np.fmin.reduce(own)).all()
    ):
        raise ValueError(
            f"Columns {names[kept[~varies]].tolist()} do not vary once the subjects and repeated "
            "samples are accounted for. Drop them."
        )
    latent = margins.margins_of(
        own, options.margins if is_tested else "gaussian", parts, np.isin(kept, data.ranked)
    )
    parts = [part for part in parts if part.is_closed]
    shifts, is_whole = compositions.shifts(own, parts), own is table and latent is None
    whole = adjust(table, design, shifts if is_whole else None)
    is_adjusted = len(covariates) or first.sum() > 1
    is_flat = np.zeros(len(names), bool)
    if is_adjusted or has_aside:  # No other column can be flat, and this copies the table.
        rounding = _EXPLAINED * np.nanstd(table, axis=0) + 1e-14 * np.abs(whole.location)
        is_flat = whole.scale <= rounding
    if is_adjusted and (flat := names[kept[is_flat[kept]]].tolist()):
        raise ValueError(
            f"Columns {flat} do not vary once the covariates and subjects are accounted for. "
            "Drop them."
        )
    guess, intervals = (own, None) if latent is None else latent.intervals(own)
    adjusted = whole if is_whole else adjust(guess, design, shifts, intervals)
    if parts and (flat := names[kept[adjusted.scale < _EXPLAINED * whole.scale[kept]]].tolist()):
        raise ValueError(
            f"Columns {flat} only repeat each sample's total, so nothing is left of them. Drop "
            "them, or pass margins='gaussian' (--margins gaussian)."
        )
    if data.effect > 1:
        samples = replace(adjusted.samples, dof=adjusted.samples.dof / data.effect)
        adjusted = adjusted._replace(samples=samples, plain=samples)
    found += _kinds(latent, names[kept]) + _totals(parts, names[kept]) * is_tested
    if (observed := adjusted.samples.observed) is not None:
        if len(thin := kept[observed.sum(axis=1) <= min(_THIN, len(rows) / 4)]):
            found.append(
                diagnose("thin", count=len(thin), most=_THIN, names=names[thin[:6]].tolist())
            )
        if len(apart := causes.never_together(observed)):
            found.append(diagnose("never_together", pairs=names[kept[apart[:6]]].tolist()))
    elif is_tested and adjusted.samples.intervals is None:
        adjusted = _with_null_directions(adjusted, found)
    dependence = options.dependence if is_tested else "none"
    adjusted, left = independent(adjusted, dependence, timeline, names[kept], found)
    if data.times is not None and timeline is None:
        found.append(diagnose("no_series"))
    # A category's indicators are among the columns, so new samples need not give them again.
    centres, units = centres[: len(given)], units[: len(given)]
    slopes = whole.slopes[:, : len(given)] / units.T
    location = whole.location - (slopes @ centres).ravel()
    recorded = location, np.where(is_flat, 1, whole.scale), slopes
    coding = centres[:, 0], units[:, 0]
    return Prepared(data, options, adjusted, kept, rows[left], *recorded, found, latent, *coding)


def _without_repeats(
    data: Dataset, options: Options, totals: list[int] | None, found: list[Diagnostic]
) -> tuple[Array, Array, Array]:
    """Return the rows and the columns that repeat no others, and the indicators of categories."""
    table, names = data.usable, data.names[data.columns]
    if causes.is_covariance(table):
        raise ValueError(
            "X is square and symmetric: it is a covariance or correlation matrix, not samples. "
            "Use fit_covariance(X, n_samples)."
        )
    rows, kept, categories = np.arange(len(table)), np.arange(len(names)), np.empty(0, int)

    def is_mended(rule: str, left_out: Array, **values: Any) -> bool:
        if not len(left_out) or rule in options.skip_rules:
            return False
        values |= {"count": len(left_out), "names": left_out.tolist()}
        if options.is_tested:
            found.append(diagnose(rule, kind=rule, **values))
        else:
            found.append(diagnose(f"{rule}_kept", **values))
        return options.is_tested

    repeats = causes.repeated_rows(table)
    if is_mended("duplicates", data.samples[repeats]):
        rows = np.delete(rows, repeats)
    columns, closed = causes.carried(table)
    if is_mended("carried", data.samples[closed], columns=names[columns[:6]].tolist()):
        rows = np.setdiff1d(rows, closed)
    totals = causes.sums(table) if totals is None else totals
    if is_mended("sums", names[totals]):
        kept = np.delete(kept, totals)
    for run in indicators(table):
        if len(kept) > len(run) + 1 and is_mended("indicators", names[run]):
            kept, categories = np.setdiff1d(kept, run), np.r_[categories, run[1:]]
    return rows, data.columns[kept], data.columns[categories]


def _with_null_directions(adjusted: Adjusted, found: list[Diagnostic]) -> Adjusted:
    """Each sample lacks an unknown amount of them, as a composition's lacks its total."""
    samples = adjusted.samples
    if (null := causes.null_directions(samples.values, samples.dof)).shape[1] <= samples.n_shifts:
        return adjusted
    found.append(diagnose("projected", count=null.shape[1]))
    # The projection is taken to be orthogonal in the data's units.
    shift = directions(np.linalg.qr(null / adjusted.scale[:, None])[0], adjusted.scale)
    samples = replace(samples, shift=shift)
    return adjusted._replace(samples=samples, plain=samples)


def _kinds(latent: Margins | None, names: Array) -> list[Diagnostic]:
    found = []
    for kind in _KINDS:
        if latent is not None and len(some := names[latent.kinds == kind]):
            shown = some[:6].tolist() if len(some) < len(names) else []
            found.append(diagnose(kind, count=len(some), total=len(names), names=shown))
    return found


def _totals(parts: list[compositions.Part], names: Array) -> list[Diagnostic]:
    labels = names.tolist()
    if [part.stop - part.start for part in parts] == [len(names)]:
        return [diagnose("fixed_sum")]
    return [
        diagnose("fixed_part", first=labels[one.start], last=labels[one.stop - 1]) for one in parts
    ]
