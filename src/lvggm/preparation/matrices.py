"""A covariance or a known S, as a table with names: checked, repaired and put in order."""

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose, dropped
from lvggm.linalg import Array
from lvggm.phrases import some
from lvggm.preparation.transforms import most_variable
from lvggm.solvers.nearest import nearest_covariance


def prepare_covariance(
    table: pd.DataFrame, top: int | None, found: list[Diagnostic]
) -> pd.DataFrame:
    table = _square(table, "covariance")
    variances = pd.Series(np.diag(table), table.columns)
    if (variances < 0).any():
        raise ValueError(f"The covariance gives {variances.idxmin()!r} a negative variance.")
    found += dropped(table.columns[variances == 0].tolist(), "constant", "constant variables")
    table = most_variable(table.loc[:, variances > 0], variances[variances > 0], top, found)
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
        found.append(diagnose("indefinite", change=change))
    return pd.DataFrame(repaired, table.index, table.columns)


def match_sparse(known: pd.DataFrame, names: pd.Index, found: list[Diagnostic]) -> Array:
    """Return the known S in the order of the data's variables."""
    known = _square(known, "--sparse matrix")
    if len(absent := names.difference(known.columns)):
        raise ValueError(
            f"The --sparse matrix lacks {some(absent.tolist())}. It is matched by name, so give "
            "it the data's names as its header."
        )
    if extra := len(known) - len(names):
        found.append(diagnose("extra_sparse", count=extra))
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
