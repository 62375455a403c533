"""Lists of pairs, for --prior and --sparse."""

import re
from contextlib import suppress
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.io.reader import read_descriptions
from lvggm.io.remarks import Remarks

_ENDS = {
    "source": "source|from|(node|gene|protein)[ _]?[1a]",
    "target": "target|to|(node|gene|protein)[ _]?[2b]",
}
_WIDEST = 20  # Columns. A matrix has one for each variable.


def is_list(path: str) -> bool:
    """A matrix holds numbers beside its names, and a list has two columns of names."""
    with suppress(ValueError):
        values = read_descriptions(Path(path), Remarks())[0]
        is_headed = {"source", "target"} <= set(values.columns.str.lower())
        is_text = 1 < values.shape[1] <= _WIDEST and not is_numeric_dtype(values.iloc[:, 1])
        return (is_text or is_headed) and "source" not in values.iloc[:, 0].tolist()
    return False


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
    table["status"] = cells.rename(columns=str.lower).get("status", "")
    # Each column of annotations may hold the list's names. The one with most of them is taken.
    keys = {"name": variables.index.to_series()} | dict(
        variables.select_dtypes(exclude="float").items()
    )
    listed = set(table.source) | set(table.target)
    texts = {kind: one.dropna().astype(str) for kind, one in keys.items()}
    kind, symbols = max(texts.items(), key=lambda pair: len(listed & set(pair[1])))
    if set(ends) <= set(symbols):  # It has no header.
        table.loc[len(table)] = [*ends, ""]
    if symbols.tolist() != variables.index.tolist():
        remarks.notes.append(f"{Path(path).name} was matched by the variables' {kind!r}.")
        owners = symbols.groupby(symbols).groups  # Several probes may have one symbol.
        for end in _ENDS:
            table = table.assign(
                **{end: [list(owners.get(one, [one])) for one in table[end]]}
            ).explode(end)
    return table.reset_index(drop=True)
