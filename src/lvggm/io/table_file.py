"""The command's reader, for use from Python."""

import os
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm.io import reader
from lvggm.io.hints import Hints
from lvggm.io.metadata import joined, with_kinds
from lvggm.io.remarks import Remarks
from lvggm.io.tidying import with_ranks
from lvggm.solvers.checks import check_choice

_CHOICES: dict[str, list[Any]] = {"variables": ["rows", "columns"], "decimal": ["point", "comma"]}
_CHOICES |= {"header": [True, False], "ids": [True, False]}


class Data(NamedTuple):
    """`samples` has a row for each row of `table`, and `variables` for each of its columns."""

    table: pd.DataFrame
    samples: pd.DataFrame
    variables: pd.DataFrame


def read_table(
    path: str | os.PathLike[str],
    *,
    metadata: str | os.PathLike[str] | None = None,
    annotations: str | os.PathLike[str] | None = None,
    match: str | None = None,
    **flags: Any,
) -> Data:
    """Read any file that `lvggm fit` reads, with the samples in rows.

    What was understood is in `table.attrs["notes"]`. What was dropped or doubted is a warning.

    Args:
        metadata, annotations, match: As the command's flags.
        flags: Its flags on reading: `variables`, `header`, `ids`, `names`, `use`, `drop`,
            `missing`, `levels`, `separator`, `decimal`, `encoding`, `sheet` and `covariance`; and
            `adjust`, `subject`, `group` and `time`, to keep such columns out of the table.
            Pass True or False for yes or no, and a list for a repeated flag.
    """
    hints, remarks = _hints(flags), Remarks()
    try:
        found = reader.read_table(Path(path), hints, remarks)
        files = [None if one is None else os.fspath(one) for one in (metadata, annotations)]
        samples = joined(found.samples, files[0], "samples", remarks, match)[0]
        variables = with_ranks(joined(found.variables, files[1], "variables", remarks)[0])
        table = found.frame()
    finally:
        for text in remarks.warnings:
            warnings.warn(text, stacklevel=2)
    table.attrs["notes"] = remarks.notes
    return Data(table, with_kinds(samples), variables)


def _hints(flags: dict[str, Any]) -> Hints:
    known = {one.name: one.default for one in fields(Hints)}
    for name, value in flags.items():
        if name not in known or name in ("where", "keeps_text", "is_composition", "vocabulary"):
            raise TypeError(f"read_table has no argument {name!r}. Its docstring lists them.")
        if name in _CHOICES:
            check_choice(value, name, [*_CHOICES[name], None])
        if known[name] == ():
            flags[name] = [str(one) for one in ([value] if np.isscalar(value) else value)]
    return Hints(**flags)
