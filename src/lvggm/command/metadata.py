"""What is known of the samples or the variables: read, and matched to the data by name."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.command.reading.reader import read_descriptions
from lvggm.command.remarks import Remarks, ends, some

_FEW_LEVELS = 10
_CATEGORY = (
    r"(?i).*(batch|plate|run|lane|site|cent(er|re)|cohort|scanner|cage|chip)([ _.-]?(id|no))?"
)


def joined(
    own: pd.DataFrame, path: str | None, what: str, remarks: Remarks
) -> tuple[pd.DataFrame, list[int]]:
    """Add a file's columns to the data's own. Return them, and the rows that found no match."""
    if path is None:
        return own, []
    table = read_descriptions(Path(path), remarks)
    forms = [(key, names) for names in _spellings(own.index) for key in table.columns]
    key, names = max(forms, key=lambda form: _worth(table[form[0]], form[1]))
    if not _worth(table[key], names):
        raise ValueError(
            f"{path} names none of the {what}, which are {ends(own.index)}. Its first column has "
            f"{ends(table.iloc[:, 0].astype(str).tolist())}. They are matched by name."
        )
    table = table[table[key].isin(names)].drop_duplicates().set_index(key)
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()].unique().tolist()
        raise ValueError(f"{path} has differing rows for {some(repeated)}. Keep one for each.")
    if len(absent := np.flatnonzero(~names.isin(table.index))):
        lacking = own.index[absent].unique().tolist()
        remarks.warnings.append(f"{path} has no row for {len(lacking)} {what}: {some(lacking)}.")
    remarks.notes.append(
        f"{Path(path).name} describes the {what} by {some(table.columns.tolist())}."
    )
    added = table.reindex(names).set_axis(own.index)
    return pd.concat(
        [own.drop(columns=own.columns.intersection(added.columns)), added], axis=1
    ), absent.tolist()


def _worth(keys: pd.Series, names: pd.Index) -> int:
    return 0 if is_numeric_dtype(keys) else int(names.isin(keys).sum())


def _spellings(names: pd.Index) -> list[pd.Index]:
    """Tools wrap a sample's name, as in "LFQ intensity A" or "reads/A.bam"."""
    prefix = re.sub(r"[^ /\\]*$", "", _shared_start(names.tolist()))
    suffix = re.sub(r"^[^._]*", "", _shared_start([name[::-1] for name in names])[::-1])
    bare = [name.removeprefix(prefix).removesuffix(suffix) for name in names]
    return [names, pd.Index(bare, object)]


def _shared_start(names: list[str]) -> str:
    first, last = min(names), max(names)
    differs = (place for place, letter in enumerate(first) if letter != last[place])
    return first[: next(differs, len(first))]


def with_kinds(table: pd.DataFrame) -> pd.DataFrame:
    """Make categories of the columns of few whole numbers, or named like a batch.

    Taking a dose for categories costs a few degrees of freedom. Taking a batch for a number leaves
    most of its effect in.
    """
    columns = {}
    for name, column in table.items():
        values = column.dropna()
        if (
            is_numeric_dtype(column)
            and column.dtype != "Float64"
            and (values.astype(float) % 1 == 0).all()
        ):
            most = (
                len(values) / 2
                if re.fullmatch(_CATEGORY, str(name))
                else min(_FEW_LEVELS, len(values) / 3)
            )
            if values.nunique() <= most:
                column = column.map(lambda value: f"{value:.0f}", na_action="ignore")
        columns[name] = column.astype(float if is_numeric_dtype(column) else object)
    return pd.DataFrame(columns, table.index)


def chosen(table: pd.DataFrame, names: list[str], flag: str) -> pd.DataFrame:
    """Return the columns that a flag names. The samples' own names may be one."""
    known = table.assign(**{table.index.name: table.index}) if table.index.name else table
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"{flag} names {some(unknown)}, which is no column of the data or of --metadata. "
            f"Known of the samples: {some(known.columns.tolist(), 30) or 'nothing'}."
        )
    for name in names:
        if (is_missing := known[name].isna()).any():
            raise ValueError(
                f"{flag} {name} is missing for {some(known.index[is_missing].tolist())}. Fill it "
                "in, or leave those samples out with --drop."
            )
    return known[list(dict.fromkeys(names))]
