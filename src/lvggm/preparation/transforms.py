"""From a table as it was read to one that can be fitted."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm.io import bounds
from lvggm.io.remarks import Remarks
from lvggm.linalg import Array
from lvggm.phrases import some
from lvggm.preparation import advice
from lvggm.preparation.causes import is_covariance
from lvggm.preparation.compositions import are_logged_counts
from lvggm.preparation.recipe import Step
from lvggm.solvers.nearest import nearest_covariance

_AFTER_LOG = {"log-returns": "difference", "clr": "centre"}
_DONE = {
    "log": "Took logarithms.",
    "log-returns": "Took the change in the logarithm from each sample to the next.",
    "clr": "Took centred log-ratios.",
    "rank": "Replaced each variable by the normal scores of its ranks.",
}
_LARGEST_LEAST = 100  # Whole numbers with no value between zero and this are no counts.


class Transformed(NamedTuple):
    """`table` is fitted. `replayed` is what the stored `steps` make of the same samples, which
    differs a little after ranks. Both are indexed by the samples' places, since names may repeat.
    """

    table: pd.DataFrame
    replayed: pd.DataFrame
    steps: list[Step]


def prepare_samples(
    table: pd.DataFrame,
    transforms: Sequence[str],
    top: int | None,
    remarks: Remarks,
    series: Array | None = None,
    is_censored: bool = False,
    is_joined: bool = False,
) -> Transformed:
    if _is_covariance(table):
        raise ValueError(
            "This is a covariance or correlation matrix, not samples. Pass --covariance "
            "--n-samples N, with the number of samples behind it."
        )
    names = table.index
    usable = partial(_usable, names=names, fewest=1 if is_joined else 2, remarks=remarks)
    table = recorded = usable(table.reset_index(drop=True))
    done: list[Step] = []

    def after(table: pd.DataFrame, name: str, values: Any = ()) -> pd.DataFrame:
        done.append(Step(name, table.columns.tolist(), np.asarray(values, float)))
        return done[-1].on(table, series)

    if is_censored:
        remarks.notes.append(
            f"{table.isna().sum().sum()} blanks were taken as values under a limit."
        )
        ends = np.array([table.min(), table.max(), table.min()])
        table = after(table, "censored", bounds.placed(ends, np.arange(3)[:, None] == 2)[2])
    advice.warn_if_censored(table, remarks)
    steps = [name for name in transforms if name not in ("none", "rank")]
    if not set(transforms) - {"none"}:
        advice.warn_if_untransformed(table, remarks)
    if steps == ["log"] or (is_joined and not steps):
        advice.warn_of_shares(table, remarks)
    spread = None
    for name in (name for name in transforms if name != "none"):
        if name == "rank":  # It makes all variances equal, so the choice by variance comes first.
            table = _most_variable(table, table.var(), top, remarks)
            spread, table = table.std(), after(table, name, np.sort(table, axis=0))
        else:
            check_positive(table, name, names)
            table = after(table, "log", _for_zeros(table, name, remarks))
        if name in _AFTER_LOG:
            table = after(table, _AFTER_LOG[name])
        remarks.notes.append(_DONE[name])
        table = usable(table)
    table = usable(_most_variable(table, table.var(), top, remarks))
    # The fit knows a table with a total of its own by its zero sum. Ranks and a choice of
    # variables both spoil that.
    has_depth = is_joined and are_logged_counts(table.to_numpy())
    if has_depth:
        remarks.warnings.append(
            "These logarithms of counts were guessed to be sequencing reads, so each sample's "
            "depth was removed. If they have none, add the transform rank."
        )
    if steps[-1:] == ["clr"] or has_depth:
        table = table if spread is None else after(table, "scale", spread[table.columns])
        table = after(table, "centre")
    table = replayed = after(table, "choose")
    stored = [step.shareable() for step in done]
    if "rank" in transforms:
        replayed = reduce(lambda table, step: step.on(table, series), stored, recorded)
        replayed = replayed.loc[table.index]
    return Transformed(table, replayed, stored)


def warn_of_shared_names(names: pd.Index, remarks: Remarks) -> None:
    shared = names[names.duplicated()].unique().tolist()
    remarks.warnings.append(
        f"Some samples share a name, and all are kept: {some(shared)}. "
        "If they are repeated measures of one subject, name that column with --subject."
    )


def prepare_covariance(table: pd.DataFrame, top: int | None, remarks: Remarks) -> pd.DataFrame:
    table = _square(table, "covariance")
    variances = pd.Series(np.diag(table), table.columns)
    if (variances < 0).any():
        raise ValueError(f"The covariance gives {variances.idxmin()!r} a negative variance.")
    remarks.drop(table.columns[variances == 0].tolist(), "constant", "constant variables")
    table = _most_variable(table.loc[:, variances > 0], variances[variances > 0], top, remarks)
    table = table.loc[table.columns]
    matrix, scale = table.to_numpy(), np.sqrt(np.diag(table))
    if np.abs((matrix - matrix.T) / np.outer(scale, scale)).max(initial=0) > 1e-3:
        raise ValueError("The covariance is not symmetric. For samples, leave out --covariance.")
    repaired = nearest_covariance((matrix + matrix.T) / 2)
    change = np.abs((repaired - matrix) / np.outer(scale, scale)).max(initial=0)
    if change > 0.1:
        raise ValueError(
            f"The covariance is far from positive semidefinite: a repair would move a correlation "
            f"by {change:.2f}. Give the samples instead."
        )
    if change > 1e-6:
        remarks.warnings.append(
            f"The covariance was slightly indefinite. Its repair moved no correlation by more "
            f"than {change:.1g}."
        )
    return pd.DataFrame(repaired, table.index, table.columns)


def match_sparse(known: pd.DataFrame, names: pd.Index, remarks: Remarks) -> Array:
    """Return the known S in the order of the data's variables."""
    known = _square(known, "--sparse matrix")
    if len(absent := names.difference(known.columns)):
        raise ValueError(
            f"The --sparse matrix lacks {some(absent.tolist())}. It is matched by name, so give "
            "it the data's names as its header."
        )
    if extra := len(known) - len(names):
        remarks.warnings.append(f"{extra} variables of the --sparse matrix are not in the fit.")
    return known.loc[names, names].to_numpy()


def _square(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Give rows and columns the same names, in the same order."""
    if len(table) != table.shape[1]:
        raise ValueError(f"The {what} must be square, not {len(table)} × {table.shape[1]}.")
    if table.isna().any(axis=None):
        raise ValueError(
            f"The {what} has empty cells. Give a whole triangle, and write zeros as 0."
        )
    if set(table.index) == set(table.columns):
        return table.loc[table.columns]
    numbers = [str(number + 1) for number in range(len(table))]
    if table.columns.tolist() == [f"V{number}" for number in numbers] and [*table.index] != numbers:
        return table.set_axis(table.index, axis=1)
    if table.index.tolist() not in (numbers, ["0", *numbers[:-1]]):
        odd = table.index.difference(table.columns).tolist()
        raise ValueError(f"The {what} has rows that name no column: {some(odd)}. Mend the names.")
    return table.set_axis(table.columns)


def _usable(table: pd.DataFrame, names: pd.Index, fewest: int, remarks: Remarks) -> pd.DataFrame:
    is_empty = table.isna().all(axis=1)
    remarks.drop(names[table.index[is_empty]].tolist(), "empty_samples", "samples without values")
    table = table[~is_empty]
    if len(table) < 3:
        raise ValueError(f"A fit needs at least 3 samples, and the table has {len(table)}.")
    is_scarce = table.count() < 3
    remarks.drop(table.columns[is_scarce].tolist(), "empty", "variables with under 3 values")
    is_constant = ~is_scarce & (table.max() - table.min() <= 1e-14 * table.abs().max())
    remarks.drop(table.columns[is_constant].tolist(), "constant", "constant variables")
    table = table.loc[:, ~(is_scarce | is_constant)]
    if table.shape[1] < fewest:
        raise ValueError(
            f"A network needs at least 2 variables that vary, and the table has {table.shape[1]}. "
            "If its columns were not recognised, set --separator or --decimal."
        )
    return table


def _most_variable(
    table: pd.DataFrame, variances: pd.Series, top: int | None, remarks: Remarks
) -> pd.DataFrame:
    if top is None or top >= table.shape[1]:
        return table
    remarks.notes.append(f"Kept the {top} of {table.shape[1]} variables with most variance.")
    advice.warn_if_scaled(table.mean().to_numpy(), variances.to_numpy(), remarks)
    is_kept = variances.rank(method="first", ascending=False) <= top
    remarks.dropped.setdefault("top", []).extend(table.columns[~is_kept])
    return table.loc[:, is_kept]


def check_positive(table: pd.DataFrame, name: str, names: pd.Index) -> None:
    is_illegal = table <= 0 if name == "log-returns" else table < 0
    if is_illegal.any(axis=None):
        row, column = np.argwhere(is_illegal.to_numpy())[0]
        raise ValueError(
            f"--transform {name} takes logarithms, but {table.columns[column]!r} is "
            f"{table.iloc[row, column]:g} in sample {names[table.index[row]]!r}. If the values are "
            "logarithms already, leave it out; or use --transform rank."
        )


def _for_zeros(table: pd.DataFrame, name: str, remarks: Remarks) -> Array:
    """Return, for each column, what is added before the logarithm, and what replaces a zero."""
    zeros, least = int((table == 0).to_numpy().sum()), table[table > 0].min().to_numpy()
    are_counts = advice.are_counts(table)
    if zeros and (name == "clr" or (are_counts and np.nanmin(least) < _LARGEST_LEAST)):
        offset = 1 if are_counts else np.nanmin(least) / 2
        remarks.notes.append(f"{zeros} values are zero, so {offset:g} was added to every value.")
        remarks.changes.append(f"Before any logarithm, {offset:g} was added to every value.")
        return np.outer([offset, 0], np.ones(len(least)))
    if zeros:
        remarks.changes.append("Zeros were put at half their variable's least value.")
        remarks.notes.append(
            f"{zeros} values are zero, and were put under their variable's others."
        )
    return np.outer([0, 1 / 2], least)


def _is_covariance(table: pd.DataFrame) -> bool:
    """One triangle may be blank."""
    if len(table) != table.shape[1]:
        return False
    values = table.to_numpy()
    return is_covariance(np.where(np.isnan(values), values.T, values))
