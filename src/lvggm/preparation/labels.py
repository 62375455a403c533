"""What is said of each sample: lined up with the table, and checked for misspelt labels."""

import re
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
import scipy.sparse as sp
from pandas.api.types import is_object_dtype, is_string_dtype

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits
from lvggm.preparation.patterns import BATCH, FEW_LEVELS, QUANTITY

_SLIPS = re.compile(r"\x1b\[[\d;]*m|[\s_]+|(?<=\D)-(?=\D)|\.0+$|[.,;]+$")


def as_table(X: Any) -> Any:
    """Take an AnnData as a DataFrame, and a sparse matrix as an array: centring fills it anyway."""
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(float), np.nan)
    if not (sp.issparse(X) or hasattr(X, "obs_names")):
        return X
    check_fits(8 * np.prod(X.shape, dtype=float), "X with its zeros", "Keep fewer variables.")
    return X.toarray() if sp.issparse(X) else X.to_df()


def are_alike(columns: pd.Index, names: Array) -> bool:
    """A stored model has a date as text or, if it is an older one, in nanoseconds."""

    def spelled(name: Any) -> Any:
        return tuple(map(spelled, name)) if isinstance(name, tuple) else str(name)

    forms = [columns.tolist(), list(map(spelled, columns))]
    if columns.dtype.kind in "mM":
        forms += [columns.to_numpy().tolist(), list(map(str, columns.to_numpy().tolist()))]
    return names.tolist() in forms or list(map(spelled, names)) == forms[1]


def lined_up(values: Any, X: Any, what: str) -> pd.DataFrame:
    """Return one row for each sample: by label if both have labels, else by position."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(object), np.nan)
    table = pd.DataFrame(values).infer_objects().rename(columns=str)
    has_labels = isinstance(values, pd.DataFrame | pd.Series) or (
        isinstance(values, dict) and any(isinstance(one, pd.Series) for one in values.values())
    )
    if isinstance(X, pd.DataFrame) and has_labels:
        table = _by_label(table, X.index, what)
    if len(table) != (count := length(X)):
        raise ValueError(f"{what} has {len(table)} rows for {count} samples. Give one for each.")
    return table


def aligned(values: Any, X: Any, what: str) -> pd.DataFrame:
    """Return the rows of `lined_up`, none of which may lack a value."""
    table = lined_up(values, X, what)
    is_absent = table.isna() | table.isin([np.inf, -np.inf])
    if is_absent.any(axis=None):
        name = is_absent.any().idxmax()
        rows = table.index[is_absent[name]].tolist()
        raise ValueError(
            f"{what}: {name!r} is missing for {len(rows)} samples, such as {rows[:5]}. Fill it "
            "in, or leave those samples out."
        )
    return table


def _by_label(table: pd.DataFrame, wanted: pd.Index, what: str) -> pd.DataFrame:
    if table.index.equals(wanted):
        return table
    given, names = (one.to_flat_index() for one in (table.index, wanted))
    if not names.isin(given).any():  # One table may hold as numbers what the other holds as text.
        given, names = given.map(str), names.map(str)
    is_found = names.isin(given)
    if is_found.all() and given.is_unique:
        return table.iloc[given.get_indexer(names)]
    if any(one.equals(pd.RangeIndex(len(one))) for one in (table.index, wanted)):
        return table
    mend = "To match by position, pass arrays or reset the index."
    if not is_found.any():
        raise ValueError(f"{what} is matched to X by its index, and has none of its labels. {mend}")
    if is_found.all():
        repeated = given[given.duplicated()].unique()[:5].tolist()
        fault = f"repeats the labels {repeated}, in another order than X"
    else:
        fault = f"has no row for the samples {wanted[~is_found][:5].tolist()}"
    raise ValueError(f"{what} is matched to X by its index, and {fault}. Mend the labels. {mend}")


def labels(values: Any, X: Any, what: str, found: list[Diagnostic]) -> Array:
    table = aligned(values, X, what)
    if table.shape[1] != 1:
        raise ValueError(f"{what} must give one label for each sample, not {table.shape[1]}.")
    found += lookalikes(table.iloc[:, 0])
    return table.iloc[:, 0].to_numpy()


def length(X: Any) -> int:
    return len(X) if hasattr(X, "__len__") else len(np.asarray(X))


def lookalikes(column: pd.Series) -> list[Diagnostic]:
    """Return a warning if labels differ only in case, spacing, a last full stop or .0."""
    levels = pd.Series(column.dropna().unique().tolist(), dtype=object)
    plain = levels.map(lambda one: _SLIPS.sub("", normalize("NFKC", str(one)).casefold()))
    if not (is_alike := plain.duplicated(keep=False)).any():
        return []
    shown = [sorted(one, key=str) for _, one in levels[is_alike].groupby(plain[is_alike])]
    return [diagnose("lookalikes", labels=str(shown[:5])[1:-1])]


def check_numbers(column: pd.Series) -> bool:
    """Return whether a covariate is a quantity that is stored as text. Raise if it nearly is."""
    is_text = is_object_dtype(column) or is_string_dtype(column)
    if not is_text or column.dtype == "category" or BATCH.fullmatch(str(column.name)):
        return False
    texts = column.astype(str).str.strip()
    numbers, units = texts.str.extract(QUANTITY).fillna("").T.to_numpy()
    is_number = numbers != ""
    if is_number.mean() <= 0.5 or len(set(numbers) - {""}) <= min(FEW_LEVELS, len(texts) / 3):
        return False
    if (is_stray := ~is_number | (units != pd.Series(units[is_number]).mode()[0])).any():
        strays = list(zip(column.index[is_stray].tolist(), texts[is_stray], strict=True))
        shown = ", ".join(f"{text!r} (sample {name!r})" for name, text in strays[:5])
        raise ValueError(
            f"The covariate {column.name!r} holds numbers, but also {shown}. Write a plain number "
            "there. If its values are categories, start each with a letter."
        )
    return True
