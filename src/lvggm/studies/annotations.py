"""Which classes of variables a module or a hidden variable is rich in."""

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.linalg import Array
from lvggm.network.fdr import benjamini_hochberg

_MOST_NUMBERED = 30  # Whole numbers with more values measure something, unlike chromosomes.
_TYPICAL = 0.3  # A class names a set only if it makes up so much of it.
_LEADING = 0.45  # Of a hidden variable's largest loading. Smaller ones are not what it is about.
_BLANK = r"\s*(-*|NA|#?N/A|n/a|nan|NaN|<NA>|NULL|null)\s*"  # "Na" is sodium.
_COLUMNS = ["module", "value", "count", "annotation", "size", "q_value"]


def without_blanks(column: pd.Series) -> pd.Series:
    """Make missing what only says that nothing is known."""
    return column.mask(column.astype(str).str.fullmatch(_BLANK, na=False))


def classes(annotations: pd.DataFrame) -> pd.DataFrame:
    """Return, as text, the annotations that sort the variables into classes."""
    found = {}
    for name, column in annotations.items():
        column = without_blanks(column)
        values = column.dropna()
        if not is_numeric_dtype(column):
            if (
                values.nunique() > 1
                and _listed(values.astype(str)).duplicated(keep=False).mean() > 0.3
            ):
                found[name] = column.map(str, na_action="ignore")
        elif (values.astype(float) % 1 == 0).all() and 1 < values.nunique() <= min(
            _MOST_NUMBERED, len(values) / 4
        ):
            found[name] = column.map(lambda value: f"{value:.0f}", na_action="ignore")
    return pd.DataFrame(found, annotations.index)


def _listed(column: pd.Series) -> pd.Series:
    """A variable may be in several classes, as in a list of pathways or a lineage."""
    parts = column.dropna().astype(str).str.split(";").explode().str.strip()
    return parts[~parts.str.fullmatch(rf"[a-z]__|{_BLANK}")]


def enrichment(sets: Array, known: pd.DataFrame, is_rival: Array) -> pd.DataFrame:
    """Return the classes that a set holds more often than the variables marked `is_rival` do.

    `sets` has a label for each variable, 0 for none, and `known` is as from `classes`. The test is
    Fisher's, one-sided, at a false discovery rate of 0.05 over all sets and classes.
    """
    parts, n_tests = [], 0
    for name, column in known.reset_index(drop=True).items():
        values = _listed(column[is_rival]).reset_index().drop_duplicates()
        values = values.set_axis(["row", "value"], axis=1)
        values["module"] = sets[values.row]
        members, totals = values.drop_duplicates("row"), values.value.value_counts()
        sizes = members.module[members.module > 0].value_counts()
        n_tests += len(sizes) * int(np.sum(totals > 1))
        counts = values[values.module > 0].value_counts(["module", "value"])
        found = counts[counts > 1].reset_index()
        found = found.assign(annotation=name, size=found.module.map(sizes))
        from scipy.stats import hypergeom  # It is slow to import.

        expected = found.value.map(totals).to_numpy(int)
        parts.append(
            found.assign(p=hypergeom.sf(found["count"] - 1, len(members), expected, found["size"]))
        )
    if not n_tests:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(parts, ignore_index=True).sort_values("p", kind="stable")
    table["q_value"] = benjamini_hochberg(table.p.to_numpy(np.float64), n_tests)
    return table[table.q_value <= 0.05].sort_values("module", kind="stable")[_COLUMNS]


def names(found: pd.DataFrame) -> dict[int, str]:
    """Call each set by the clearest of the classes that are typical of it."""
    best = found[found["count"] >= _TYPICAL * found["size"]].drop_duplicates("module")
    return {
        int(module): f"{annotation} {value}".strip()
        if len(value) < 3 or value.isdecimal()
        else value
        for module, value, annotation in best[["module", "value", "annotation"]].to_numpy()
    }


def leaders(loadings: Array) -> Array:
    """Label each variable by the hidden variable that it loads on most, from 1, or 0 if faintly."""
    sizes = np.abs(np.c_[np.zeros(len(loadings)), loadings])
    return np.asarray((sizes * (sizes >= _LEADING * sizes.max(axis=0))).argmax(axis=1))
