"""Decide what depends on the whole table, once, before any part of it is fitted.

The command and the estimator both come through here, so they decide alike and say the same.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose, dropped
from lvggm.linalg import Array
from lvggm.preparation import advice, causes, compositions
from lvggm.preparation.covariates import coding_of
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.options import Options

_FEWEST = 3  # Values. Any two make a perfect correlation.
_GLANCE = 200  # Rows that show a fixed sum as well as all would.


def inspected(data: Dataset, options: Options) -> tuple[Dataset, Options]:
    """Return the usable part of the table, and the options that suit it.

    What was decided or doubted is added to the table's `diagnostics`.
    """
    options.check(data)
    if data.is_covariance:
        data.check_varying()
        return data, options
    found = list(data.diagnostics)
    data = _usable(data, options, found)
    found += advice.doubts(data)
    plain = _outside_log_ratios(data)
    if options.is_tested and options.margins == "auto" and causes.is_skewed(data.table, plain):
        options = replace(options, margins="ranks")
        found.append(diagnose("skewed"))
    if options.margins != "ranks":
        found += advice.outliers(data, plain)
    return replace(data, diagnostics=(*found, *_summary(data))), options


def usable_parts(
    table: Array, samples: Any, variables: Any, found: list[Diagnostic]
) -> tuple[Array, Array]:
    """Mark the rows that have a value, and the columns that vary. The others are named."""
    is_seen = ~np.isnan(table)
    rows, is_scarce = is_seen.any(axis=1), is_seen.sum(axis=0) < _FEWEST
    found += dropped(samples[~rows].tolist(), "empty_samples", "samples without values")
    if rows.sum() < _FEWEST:
        raise ValueError(f"A fit needs at least 3 samples, and the table has {rows.sum()}.")
    low, high = np.fmin.reduce(table), np.fmax.reduce(table)
    is_constant = ~is_scarce & (high - low <= 1e-14 * np.maximum(-low, high))
    found += dropped(variables[is_scarce].tolist(), "empty", "variables with under 3 values")
    found += dropped(variables[is_constant].tolist(), "constant", "constant variables")
    return np.asarray(rows), ~(is_scarce | is_constant)


def _usable(data: Dataset, options: Options, found: list[Diagnostic]) -> Dataset:
    """A column keeps its place, so that the model still takes tables of this width."""
    rows, columns = usable_parts(data.table, data.samples, data.names, found)
    if not columns.any() or (options.sparse is not None and not options.is_listed):
        data.check_varying()  # A given S has entries for all columns.
    elif not columns.all():
        data = replace(data, unusable=np.flatnonzero(~columns))
    return data if rows.all() else data.take(np.flatnonzero(rows))


def _outside_log_ratios(data: Dataset) -> Array:
    """Return the usable columns, but for log-ratios and logged counts, which have a model of their
    own."""
    columns = data.columns
    is_plain = np.ones(len(columns), bool)
    for part in compositions.parts(data.table[:: -(-len(data.table) // _GLANCE), columns]):
        is_plain[part.columns] = part.kind == "shares"
    return columns[is_plain]


def _summary(data: Dataset) -> list[Diagnostic]:
    found, missing = [], np.isnan(data.table).sum(axis=0)[data.columns]
    if count := int(missing.sum()):
        found.append(diagnose("missing", count=count, share=missing.mean() / len(data.table)))
    names = pd.Index(data.samples)
    if names.has_duplicates and data.subjects is None and data.times is None:
        found.append(diagnose("shared_names", names=names[names.duplicated()].unique().tolist()))
    kinds = [
        f"{name} ({'a number' if levels is None else f'{len(levels)} categories'})"
        for name, levels in coding_of(data.covariates).items()
    ]
    return found + [diagnose("adjusted", covariates=", ".join(kinds))] * bool(kinds)
