"""From a user's table to prepared samples, with a word on everything that was set aside."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.inference.estimate import Caution, Estimate, Traits
from lvggm.inference.preparation import causes, compositions, margins
from lvggm.inference.preparation.arrangement import About, arranged
from lvggm.inference.preparation.dependence import independent
from lvggm.inference.preparation.design import Design
from lvggm.inference.preparation.margins import Cells, Margins
from lvggm.inference.preparation.samples import Prepared, directions, prepare
from lvggm.linalg import Array

_COPY = 0.99
_EXPLAINED = 1e-7  # A variable with less of its spread left is a function of the design.
_TOTAL = "Each sample's unknown total was allowed for, and is not among the hidden variables."
_FIXED_SUM = f"Every sample has the same sum, as compositions do. {_TOTAL}"
_KINDS = {
    "levels": "levels of a Gaussian trait, since they have few distinct values",
    "limit": "traits cut off at a limit, since their lowest or highest value is a heap",
    "twins": "exact normal scores, since each nearly copies another, which hides its trait",
    "ranks": "ranks of a Gaussian trait",
    "counts": "logarithms of counts, where a zero is a bound and a small count is noisy",
    "ratios": "log-ratios, where a sample's tied lowest values are bounds",
    "continuous": "Gaussian, without change",
}


class Recording(NamedTuple):
    """How the columns `kept` of a table become standardised traits. `doubt` is as in `Filling`."""

    margins: Margins
    kept: Array
    location: Array
    scale: Array
    slopes: Array
    doubt: Array

    def traits(self, table: Array, covariates: Array) -> tuple[Array, Cells]:
        """Return a first guess with samples in rows, and the cells. Other columns are holes."""
        guess, cells = self.margins.cells(table[:, self.kept])
        cells, values = cells or Cells.of_holes(np.isnan(guess.T)), np.full(table.shape, np.nan)
        values[:, self.kept] = (guess - self.location - (self.slopes @ covariates).T) / self.scale
        whole = Cells.of_holes(np.isnan(values.T))
        whole = whole._replace(counts=whole.counts.repeat(cells.counts.shape[1], axis=1))
        for target, source in zip(whole, cells.over(self.scale), strict=True):
            target[self.kept] = source
        return values, whole


@dataclass(frozen=True, eq=False)
class Study:
    """`prepared` holds the columns `kept` and the rows `rows`, in that order.

    `location`, `scale` and `slopes` are those of all columns as they were recorded. The covariates
    of `prepared` are (covariates − `centres`)/`units`.
    """

    prepared: Prepared
    names: Array
    kept: Array
    rows: Array
    location: Array
    scale: Array
    slopes: Array
    cautions: list[Caution]
    notes: list[str]
    margins: Margins | None = None
    centres: Array = field(default_factory=lambda: np.empty(0))
    units: Array = field(default_factory=lambda: np.empty(0))

    def recording(self, estimate: Estimate) -> Recording | None:
        if self.margins is None:
            return None
        found, size = self.prepared, len(self.kept)
        more = estimate.traits or Traits(np.zeros(size), 0 * found.slopes, *np.ones((2, size)))
        slopes = (found.slopes + more.slopes) / self.units
        location = found.location + more.location - slopes @ self.centres
        scale, doubt = found.scale * self._stretch(estimate), np.ones(len(self.scale))
        doubt[self.kept] = more.doubt
        return Recording(self.margins.compact(), self.kept, location, scale, slopes, doubt)

    def _stretch(self, estimate: Estimate) -> Array:
        """Traits have no units, so they are reported with those of their recorded columns."""
        if self.margins is None or estimate.traits is None:
            return np.ones(len(self.kept))
        return np.where(self.margins.is_trait, estimate.traits.spread, 1)

    def widened(self, estimate: Estimate) -> Estimate:
        """Put back the columns that were set aside, with no edge and no loading."""
        size, rival = len(self.scale), estimate.rival
        spread = sp.eye_array(size, format="csr")[:, self.kept]
        aside = np.isin(np.arange(size), self.kept, invert=True)
        stretch = self._stretch(estimate)
        stretched = spread @ sp.diags_array(stretch)
        sparse = sp.csr_array(
            stretched @ estimate.sparse @ stretched.T + sp.diags_array(1.0 * aside)
        )
        is_plain = np.ones(len(self.kept), bool) if self.margins is None else ~self.margins.is_trait
        moved = estimate.location - self.prepared.location
        moved = moved if estimate.traits is None else estimate.traits.location
        scale = self.scale.copy()
        scale[self.kept[is_plain]] = estimate.scale[is_plain]
        shift = (
            None if estimate.shift is None else spread @ (estimate.shift * estimate.scale[:, None])
        )
        is_copy = (np.abs(estimate.tests[:, 0]) > _COPY) & (estimate.tests[:, 3] < 1e-10)
        twins = self.names[self.kept[estimate.pairs[is_copy]]].tolist()
        text = f"These columns are near-duplicates: {twins[:5]}. Each hides the other's edges."
        return replace(
            estimate,
            location=self.location + spread @ (is_plain * moved),
            scale=scale,
            sparse=sparse,
            factor=stretched @ estimate.factor,
            loadings=spread @ (estimate.loadings / stretch[:, None]),
            spectrum=np.r_[estimate.spectrum, np.zeros(aside.sum())],
            heywood=self.kept[estimate.heywood],
            pairs=self.kept[estimate.pairs],
            lagged_pairs=self.kept[estimate.lagged_pairs],
            intervals=spread @ estimate.intervals
            if len(estimate.intervals)
            else estimate.intervals,
            rival=rival and rival._replace(pairs=self.kept[rival.pairs]),
            shift=directions(shift, scale),
            cautions=self.cautions
            + estimate.cautions
            + [Caution(f"{text} Keep one.")] * bool(twins),
            notes=self.notes + estimate.notes,
        )


def of_covariance(prepared: Prepared, names: Array) -> Study:
    kept, notes = np.arange(prepared.samples.size), [_FIXED_SUM] * prepared.samples.n_shifts
    return Study(
        prepared,
        names,
        kept,
        kept[:0],
        prepared.location,
        prepared.scale,
        prepared.slopes,
        [],
        notes,
    )


def of_table(
    table: Array,
    names: Array,
    about: About,
    dependence: str,
    mend: bool = True,
    totals: list[int] | None = None,
    choice: str = "auto",
    aside: Array | None = None,
) -> Study:
    """Prepare an n×p table. Without `mend`, faults are only named.

    `totals` are the columns that sum up others, if that is known. `choice` is the estimator's
    `margins`. The columns that are marked `aside` stay out of the network.
    """
    if causes.is_covariance(table):
        raise ValueError(
            "X is square and symmetric: it is a covariance or correlation matrix, not samples. "
            "Use fit_covariance(X, n_samples)."
        )
    cautions = []
    rows, kept = np.arange(len(table)), np.arange(table.shape[1])
    repeats, are_copies = causes.repeated_rows(table)
    if len(repeats):
        is_mended = mend and are_copies
        ending = "Each was counted once" if is_mended else "If they are copies, remove them"
        text = f"{len(repeats)} rows are duplicates of earlier ones, such as row {repeats[0] + 1}."
        cautions.append(Caution(f"{text} {ending}: a repeated sample is no new evidence."))
        rows = np.delete(rows, repeats if is_mended else [])
    if totals := causes.sums(table) if totals is None else totals:
        ending = "They were left out of the network." if mend else "Drop them."
        text = f"These columns are a sum or mean of others: {names[totals].tolist()}."
        cautions.append(Caution(f"{text} They would make false edges and factors. {ending}"))
        kept = np.delete(kept, totals if mend else [])
    table, covariates, rows, first, timeline, notes = arranged(table, rows, about)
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
        own, table = table[:, kept], np.where(np.isnan(table).all(axis=0), 0, table)
    found = margins.margins_of(own, choice, parts)
    parts = [part for part in parts if part.is_closed or found is not None]
    shifts, is_whole = compositions.shifts(own, parts), own is table and found is None
    whole = prepare(table, design, shifts if is_whole else None)
    is_adjusted = len(covariates) or first.sum() > 1
    is_flat = np.zeros(len(names), bool)
    if is_adjusted or aside is not None:  # No other column can be flat, and this copies the table.
        rounding = _EXPLAINED * np.nanstd(table, axis=0) + 1e-14 * np.abs(whole.location)
        is_flat = whole.scale <= rounding
    if is_adjusted and (flat := is_flat & np.isin(np.arange(len(names)), kept)).any():
        raise ValueError(
            f"Columns {names[flat].tolist()} do not vary once the covariates and subjects are "
            "accounted for. Drop them."
        )
    guess, cells = (own, None) if found is None else found.cells(own)
    prepared = whole if is_whole else prepare(guess, design, shifts, cells)
    notes += _kinds(found, names[kept]) + _totals(parts, names[kept]) * mend
    prepared, left, doubts, said = independent(prepared, dependence, timeline, names[kept])
    if about.times is not None and timeline is None:
        doubts.append(Caution("There is no lagged network, since the samples form no series."))
    slopes = whole.slopes / units.T
    recorded = (
        whole.location - (slopes @ centres).ravel(),
        np.where(is_flat, 1, whole.scale),
        slopes,
    )
    return Study(
        prepared,
        names,
        kept,
        rows[left],
        *recorded,
        cautions + doubts,
        notes + said,
        found,
        centres[:, 0],
        units[:, 0],
    )


def _kinds(found: Margins | None, names: Array) -> list[str]:
    notes = []
    for kind, meaning in _KINDS.items():
        if found is not None and len(some := names[found.kinds == kind]):
            shown = (
                ""
                if len(some) == len(names)
                else f": {some[:5].tolist()}{' and more' * (len(some) > 5)}"
            )
            notes.append(f"Took {len(some)} of {len(names)} variables as {meaning}{shown}.")
    return notes


def _totals(parts: list[compositions.Part], names: Array) -> list[str]:
    notes, labels = [], names.tolist()
    for part in parts:
        span = f"The variables from {labels[part.start]!r} to {labels[part.stop - 1]!r}"
        text = f"{span} have the same sum in every sample, as compositions do. {_TOTAL}"
        whole = _FIXED_SUM if part.is_closed else f"Counts depend on the depth. {_TOTAL}"
        notes.append(whole if part.stop - part.start == len(names) else text)
    return notes
