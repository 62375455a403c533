"""The transforms that a user asks for, and the steps by which new samples get the same."""

from collections.abc import Collection, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm import rules
from lvggm.diagnostics import Diagnostic, diagnose, warn
from lvggm.linalg import Array
from lvggm.preparation import cells, dataset
from lvggm.preparation.causes import is_covariance
from lvggm.preparation.compositions import CLOSED
from lvggm.preparation.inspection import usable_parts
from lvggm.preparation.labels import as_table, labels
from lvggm.preparation.patterns import are_counts
from lvggm.preparation.ranges import ranges_of
from lvggm.preparation.recipe import Step
from lvggm.solvers import checks

TRANSFORMS = ["none", "log", "log-returns", "diff", "clr", "rank"]
_LAST_STEP = {"log-returns": "difference", "diff": "difference", "clr": "centre"}
_LARGEST_LEAST = 100  # Whole numbers with no value between zero and this are no counts.


class Transformed(NamedTuple):
    """`table` is fitted. `replayed` is what the stored `steps` make of the same samples, which
    differs a little after ranks. Both are indexed by the samples' places, since names may repeat.
    """

    table: pd.DataFrame
    replayed: pd.DataFrame
    steps: list[Step]


def transform_table(
    X: Any,
    transform: str | Sequence[str] = (),
    *,
    top: int | None = None,
    prevalence: float | None = None,
    censored: bool = False,
    subjects: Any = None,
    skip_rules: Sequence[str] = (),
) -> pd.DataFrame:
    """Transform samples in rows as `lvggm fit` does, for `LatentGraphicalLasso.fit`.

    Empty samples and constant variables are dropped, with a warning. What was done is in
    `attrs["notes"]`.

    Args:
        transform: "log", "log-returns", "diff", "clr" or "rank", or a list to apply in its order.
        top: Keep so many variables, those of largest variance.
        prevalence: Before all else, keep the variables that are not zero in this share of samples.
        censored: Whether missing values lie under a detection limit.
        subjects: A label for each sample. Differences are taken within each subject.
        skip_rules: As for `LatentGraphicalLasso`.
    """
    names = [transform] if isinstance(transform, str) else list(transform)
    for name in names:
        checks.check_choice(name, "transform", list(TRANSFORMS))
    if top is not None:
        checks.check_integer(top, "top", 2)
    given, found = pd.DataFrame(X := as_table(X)), list[Diagnostic]()
    table = pd.DataFrame(dataset.numbers(X), given.index, given.columns)
    table = table.loc[:, prevalent(table.to_numpy(), table.columns, prevalence, found)]
    series = None if subjects is None else labels(subjects, X, "subjects", found)
    table = transformed(table, names, top, found, rules.checked(skip_rules), series, censored).table
    table = table.set_axis(given.index[table.index])
    table.attrs["notes"] = [one.text for one in found if one.level == "note"]
    warn(found)
    return table


def transformed(
    table: pd.DataFrame,
    transforms: Sequence[str],
    top: int | None,
    found: list[Diagnostic],
    skipped: Collection[str],
    series: Array | None = None,
    is_censored: bool = False,
    is_joined: bool = False,
) -> Transformed:
    """`series` labels the runs of rows within which returns are taken. A table that `is_joined`
    will stand beside others."""
    if _is_covariance(table):
        raise ValueError(
            "This is a covariance or correlation matrix, not samples. Pass --covariance "
            "--n-samples N, with the number of samples behind it."
        )
    names = table.index
    usable = partial(_usable, names=names, fewest=1 if is_joined else 2, found=found)
    table, done = cells.mended(usable(table.reset_index(drop=True)), is_censored, skipped, found)
    table = recorded = usable(table)
    n_mends = len(done)

    def after(table: pd.DataFrame, name: str, values: Any = ()) -> pd.DataFrame:
        done.append(Step(name, table.columns.tolist(), np.asarray(values, float)))
        return done[-1].on(table, series)

    steps = [name for name in transforms if name not in ("none", "rank")]
    if steps[:1] == ["clr"]:
        check_positive(table, "clr", names)
        table = usable(after(table, "reads"))
    if (steps == ["log"] or (is_joined and not steps)) and _are_shares(table):
        found.append(diagnose("shares"))
    spread = None
    for name in (name for name in transforms if name != "none"):
        if name == "rank":  # It makes all variances equal, so the choice by variance comes first.
            table = most_variable(table, table.var(), top, found)
            table = after(table, "ranges", ranges_of(table.to_numpy()))  # Ranks hide the units.
            spread, table = table.std(), after(table, name, np.sort(table, axis=0))
        elif name != "diff":
            check_positive(table, name, names)
            table = after(table, "log", _for_zeros(table, name, found))
        if name in _LAST_STEP:
            table = after(table, _LAST_STEP[name])
        found.append(diagnose(name))
        table = usable(table)
    table = usable(most_variable(table, table.var(), top, found))
    rules.stop_at(found, skipped)
    # The fit knows a table with a total of its own by its zero sum. Ranks and a choice of
    # variables both spoil that.
    if steps[-1:] == ["clr"]:
        table = table if spread is None else after(table, "scale", spread[table.columns])
        table = after(table, "centre")
    table = replayed = after(table, "choose")
    stored = [step.shareable() for step in done]
    if "rank" in transforms:
        replayed = reduce(lambda table, step: step.on(table, series), stored[n_mends:], recorded)
        replayed = replayed.loc[table.index]
    return Transformed(table, replayed, stored)


def prevalent(values: Any, names: pd.Index, share: float | None, found: list[Diagnostic]) -> Array:
    """Mark the columns of a dense or sparse table that are present in this share of the samples."""
    if share is None:
        return np.ones(len(names), bool)
    if not 0 < share <= 1:
        raise ValueError(f"prevalence must be a share of the samples, such as 0.1, not {share!r}.")
    is_kept = np.ravel((abs(values) > 0).sum(axis=0)) >= share * values.shape[0] - 1e-9
    about = {"count": is_kept.sum(), "total": len(names), "share": share}
    if is_kept.sum() < 2:
        raise ValueError(f"{diagnose('prevalence', **about).text} Lower the prevalence.")
    found.append(diagnose("prevalence", **about, kind="prevalence", names=list(names[~is_kept])))
    return is_kept


def most_variable(
    table: pd.DataFrame, variances: pd.Series, top: int | None, found: list[Diagnostic]
) -> pd.DataFrame:
    if top is None or top >= table.shape[1]:
        return table
    is_kept = variances.rank(method="first", ascending=False) <= top
    found += left_out(table.columns, is_kept.to_numpy())
    found += if_scaled(table.mean().to_numpy(), variances.to_numpy())
    return table.loc[:, is_kept]


def left_out(names: pd.Index, is_kept: Array) -> list[Diagnostic]:
    counts = {"top": is_kept.sum(), "total": len(names)}
    return [diagnose("top", **counts, kind="top", names=names[~is_kept].tolist())]


def if_scaled(means: Array, variances: Array) -> list[Diagnostic]:
    """Scaling leaves a variance of 1, and less where it clips, as it does a rare cell's markers."""
    is_scaled = 0.8 < np.quantile(variances, 0.9) < 1.05 and np.quantile(np.abs(means), 0.9) < 0.05
    return [diagnose("scaled")] * bool(is_scaled)


def _usable(
    table: pd.DataFrame, names: pd.Index, fewest: int, found: list[Diagnostic]
) -> pd.DataFrame:
    rows, columns = usable_parts(table.to_numpy(), names[table.index], table.columns, found)
    if columns.sum() < fewest:
        raise ValueError(
            f"A network needs at least 2 variables that vary, and the table has {columns.sum()}. "
            "If its columns were not recognised, set --separator or --decimal."
        )
    return table if rows.all() and columns.all() else table.loc[rows, columns]


def _are_shares(table: pd.DataFrame) -> bool:
    spread = CLOSED * np.linalg.norm(table.std())
    return bool(table.shape[1] > 2 and table.sum(axis=1).std() < spread)


def check_positive(table: pd.DataFrame, name: str, names: pd.Index) -> None:
    is_illegal = table <= 0 if name == "log-returns" else table < 0
    if is_illegal.any(axis=None):
        row, column = np.argwhere(is_illegal.to_numpy())[0]
        raise ValueError(
            f"--transform {name} takes logarithms, but {table.columns[column]!r} is "
            f"{table.iloc[row, column]:g} in sample {names[table.index[row]]!r}. If the values are "
            "logarithms already, leave it out; or use --transform rank."
        )


def _for_zeros(table: pd.DataFrame, name: str, found: list[Diagnostic]) -> Array:
    """Return, for each column, what is added before the logarithm, and what replaces a zero."""
    zeros, least = int((table == 0).to_numpy().sum()), table[table > 0].min().to_numpy()
    is_counted = are_counts(table)
    if zeros and (name == "clr" or (is_counted and np.nanmin(least) < _LARGEST_LEAST)):
        offset = 1 if is_counted else np.nanmin(least) / 2
        found.append(diagnose("offset_added", count=zeros, offset=offset))
        return np.outer([offset, 0], np.ones(len(least)))
    if zeros:
        found.append(diagnose("zeros_censored", count=zeros))
    return np.outer([0, 1 / 2], least)


def _is_covariance(table: pd.DataFrame) -> bool:
    """One triangle may be blank."""
    if len(table) != table.shape[1]:
        return False
    values = table.to_numpy()
    return is_covariance(np.where(np.isnan(values), values.T, values))
