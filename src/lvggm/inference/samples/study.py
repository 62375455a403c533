"""From a user's table to prepared samples, with a word on everything that was set aside."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.inference.estimate import Caution, Estimate
from lvggm.inference.samples import causes
from lvggm.inference.samples.design import Design
from lvggm.inference.samples.prepared import Prepared, prepare
from lvggm.linalg import Array

_COPY = 0.99
_EXPLAINED = 1e-7  # A variable with less of its spread left is a function of the design.


@dataclass(frozen=True, eq=False)
class Study:
    """`prepared` holds the columns `kept` and the rows `rows`, in that order.

    `location`, `scale` and `slopes` cover all columns.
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

    def widened(self, estimate: Estimate) -> Estimate:
        """Put back the columns that were set aside, with no edge and no loading."""
        size, rival = len(self.scale), estimate.rival
        spread = sp.eye_array(size, format="csr")[:, self.kept]
        aside = np.isin(np.arange(size), self.kept, invert=True)
        sparse = sp.csr_array(spread @ estimate.sparse @ spread.T + sp.diags_array(1.0 * aside))
        is_copy = (np.abs(estimate.tests[:, 0]) > _COPY) & (estimate.tests[:, 3] < 1e-10)
        twins = self.names[self.kept[estimate.pairs[is_copy]]].tolist()
        text = f"These columns are near-duplicates: {twins[:5]}. Each hides the other's edges."
        return replace(
            estimate,
            location=spread @ estimate.location + aside * self.location,
            scale=spread @ estimate.scale + aside * self.scale,
            sparse=sparse,
            factor=spread @ estimate.factor,
            loadings=spread @ estimate.loadings,
            spectrum=np.r_[estimate.spectrum, np.zeros(aside.sum())],
            heywood=self.kept[estimate.heywood],
            pairs=self.kept[estimate.pairs],
            rival=rival and rival._replace(pairs=self.kept[rival.pairs]),
            shift=None if estimate.shift is None else spread @ estimate.shift,
            cautions=self.cautions
            + estimate.cautions
            + [Caution(f"{text} Keep one.")] * bool(twins),
            notes=self.notes + estimate.notes,
        )


def of_covariance(prepared: Prepared, names: Array) -> Study:
    kept = np.arange(prepared.samples.size)
    return Study(
        prepared, names, kept, kept[:0], prepared.location, prepared.scale, prepared.slopes, [], []
    )


def of_table(
    table: Array,
    names: Array,
    covariates: Array,
    subjects: Array | None,
    dependence: str,
    mend: bool = True,
    totals: list[int] | None = None,
) -> Study:
    """Prepare an n×p table with q×n covariates. Without `mend`, faults are only named.

    `totals` are the columns that sum up others, if that is known.
    """
    if causes.is_covariance(table):
        raise ValueError(
            "X is square and symmetric: it is a covariance or correlation matrix, not samples. "
            "Use fit_covariance(X, n_samples)."
        )
    cautions, notes = [], []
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
    codes = np.zeros(len(rows), int) if subjects is None else pd.factorize(subjects[rows])[0]
    order = np.argsort(codes, kind="stable")
    rows, codes = rows[order], codes[order]
    if not np.array_equal(rows, np.arange(len(table))):
        table, covariates = table[rows], covariates[:, rows]
    if subjects is not None and 2 * (codes[-1] + 1) > len(rows):
        if codes[-1] + 1 < len(rows):
            notes.append("Most subjects have one sample, so each subject's samples were averaged.")
            table = pd.DataFrame(table).groupby(codes).mean().to_numpy()
            covariates = pd.DataFrame(covariates.T).groupby(codes).mean().to_numpy().T
        rows, codes = rows[np.r_[True, np.diff(codes) > 0]], np.zeros(len(table), int)
    elif subjects is not None:
        notes.append(
            f"Each of the {codes[-1] + 1} subjects has its own means, so the network describes "
            "changes within a subject."
        )
    units = np.maximum(covariates.std(axis=1, keepdims=True), 1e-300)
    centres = covariates.mean(axis=1, keepdims=True)
    design = Design(
        np.r_[True, np.diff(codes) > 0], np.ones(len(rows)), (covariates - centres) / units
    )
    if design.dof < 2:
        raise ValueError(
            f"{len(rows)} samples leave {design.dof} degrees of freedom once the covariates and "
            "subjects are accounted for, and a fit needs 2. Adjust for less. A column that "
            "names each sample is no covariate."
        )
    is_whole = len(kept) == table.shape[1]
    whole = prepare(table, design, dependence if is_whole else "none")
    is_adjusted = len(covariates) or subjects is not None
    if is_adjusted and (flat := whole.scale <= _EXPLAINED * np.nanstd(table, axis=0)).any():
        raise ValueError(
            f"Columns {names[flat].tolist()} do not vary once the covariates and subjects are "
            "accounted for. Drop them."
        )
    prepared = whole if is_whole else prepare(table[:, kept], design, dependence)
    if prepared.memory is not None:
        text = (
            "Neighbouring samples are alike (serial dependence). The tests allow for it in each "
            f"variable, and filter out a shared lag-one coefficient of {prepared.memory:.2f}."
        )
        if dependence == "auto":
            cautions.append(Caution(f"{text} If the rows are not in time, look for batches."))
        else:
            notes.append(text)
    slopes = whole.slopes / units.T
    at_zero = (slopes @ centres).ravel()
    prepared = prepared._replace(location=prepared.location - at_zero[kept])
    return Study(
        prepared, names, kept, rows, whole.location - at_zero, whole.scale, slopes, cautions, notes
    )
