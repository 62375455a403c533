"""Read a large CSV file, against `pandas.read_csv`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from common import machine
from common.clock import isolated, seconds_of
from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks


def _write(path: Path, count: int, size: int) -> dict[str, str]:
    values = np.random.default_rng(0).standard_normal((size, count)).round(5)
    columns = [pa.array([f"s{row}" for row in range(count)]), *values]
    table = pa.table(columns, ["sample", *(f"g{column}" for column in range(size))])
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))
    return {}


def _ours(path: Path) -> pd.DataFrame:
    return read_table(path, Hints(), Remarks()).frame()


def _timed(reader: Callable[[], object]) -> dict[str, float]:
    return {"seconds": seconds_of(reader)}


def measure(shapes: list[list[int]], scores: Path) -> None:
    rows = []
    for count, size in shapes:
        with TemporaryDirectory() as folder:
            # Memory that this process once held would hide the readers' peaks.
            isolated(partial(_write, path := Path(folder, "table.csv"), count, size), 3600)
            readers = {
                "lvggm": partial(_ours, path),
                "pandas": partial(pd.read_csv, path, index_col=0),
            }
            for name, reader in readers.items():
                row = isolated(partial(_timed, reader), 3600)
                rows.append({"solver": name, "n_samples": count, "size": size, **row})
    pd.DataFrame(rows).assign(**machine.describe()).to_csv(scores, index=False)
