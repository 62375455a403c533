"""Lists of pairs, for --prior and --sparse."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm.io.hints import Hints
from lvggm.io.reader import read_descriptions, read_table
from lvggm.io.remarks import Remarks
from lvggm.preparation.lists import STATUSES

_ENDS = {
    "source": "source|from|(node|gene|protein)[ _]?[1a]",
    "target": "target|to|(node|gene|protein)[ _]?[2b]",
}
_WIDEST = 20  # Columns. A matrix has one for each variable.


def is_list(path: str) -> bool:
    """A matrix has a row for each of its columns of numbers, and is symmetric."""
    with suppress(ValueError):
        matrix = read_table(
            Path(path), Hints(variables="columns", covariance=True), Remarks()
        ).frame()
        if matrix.shape[1] > _WIDEST or (
            len(matrix) == matrix.shape[1]
            and np.allclose(np.nan_to_num(matrix), np.nan_to_num(matrix).T, 1e-2)
        ):
            return False
        return abs(len(matrix) - matrix.shape[1]) > 1 or matrix.shape[1] <= 2
    return True


def read(path: str, variables: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Return source, target and status, with the variables' own names for their symbols."""
    cells = read_descriptions(Path(path), remarks)[1]
    if cells.shape[1] < 2:
        raise ValueError(f"{path} has one column. A list of pairs has two: source and target.")
    ends = [
        next((one for one in cells if re.fullmatch(f"(?i){form}", one)), None)
        for form in _ENDS.values()
    ]
    ends = ends if all(ends) else list(cells)[:2]
    table = cells[ends].set_axis(list(_ENDS), axis=1)
    status = _status_column(cells.drop(columns=ends))
    table["status"] = "" if status is None else cells[status]
    # Each column of annotations may hold the list's names. The one with most of them is taken.
    keys = {"name": variables.index.to_series()} | dict(
        variables.select_dtypes(exclude="float").items()
    )
    listed = set(table.source) | set(table.target)
    texts = {kind: one.dropna().astype(str) for kind, one in keys.items()}
    kind, symbols = max(texts.items(), key=lambda pair: len(listed & set(pair[1])))
    if set(ends) <= set(symbols):  # It has no header.
        table.loc[len(table)] = [*ends, status if str(status).lower() in STATUSES else ""]
    if symbols.tolist() != variables.index.tolist():
        remarks.notes.append(f"{Path(path).name} was matched by the variables' {kind!r}.")
        owners = symbols.groupby(symbols).groups  # Several probes may have one symbol.
        for end in _ENDS:
            table = table.assign(
                **{end: [list(owners.get(one, [one])) for one in table[end]]}
            ).explode(end)
    return table.reset_index(drop=True)


def _status_column(cells: pd.DataFrame) -> str | None:
    """Find it by its name, or by a status among its cells or in place of its name."""
    words = ["status", *STATUSES[1:]]
    found = (
        str(name)
        for name, one in cells.items()
        if {str(name).lower(), *one.str.lower()} & set(words)
    )
    return next(found, None)
