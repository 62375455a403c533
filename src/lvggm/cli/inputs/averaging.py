"""For --between: one row for each subject, or for each subject in each group."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.io.loaded import Loaded
from lvggm.linalg import Array


def by_subject(loaded: Loaded) -> tuple[Loaded, Array]:
    """Also return the row that each sample went into."""
    assert loaded.subjects is not None
    keys = [loaded.subjects, *([] if loaded.groups is None else [loaded.groups])]
    codes = pd.MultiIndex.from_arrays(keys).factorize()[0]
    firsts = np.unique(codes, return_index=True)[1]
    names = pd.Index(loaded.subjects[firsts], object)

    def means(table: pd.DataFrame | None, is_needed: bool = True) -> pd.DataFrame | None:
        if table is None:
            return None
        parts, is_number = table.groupby(codes), table.dtypes.map(is_numeric_dtype).astype(bool)
        varying = [name for name in table.columns[~is_number] if parts[name].nunique().max() > 1]
        if varying and is_needed:
            raise ValueError(
                f"{varying[0]!r} varies within subjects. With --between, leave it out."
            )
        merged = parts.first().assign(**dict(table.loc[:, is_number].groupby(codes).mean().items()))
        return merged.drop(columns=varying).set_axis(names)

    rows: dict[str, Any] = {
        "samples": means(loaded.samples, False),
        "covariates": means(loaded.covariates),
    }
    rows |= {
        "table": loaded.table.groupby(codes).mean().set_axis(names),
        "replayed": means(loaded.replayed),
        "pooled_covariates": means(loaded.pooled_covariates),
    }
    paired = None if names.is_unique else names.to_numpy()
    groups = None if loaded.groups is None else loaded.groups[firsts]
    return replace(
        loaded, **rows, subjects=paired, pooled_subjects=None, groups=groups, times=None
    ), codes
