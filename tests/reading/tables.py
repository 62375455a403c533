"""One small table, and the pieces from which tests build each tool's file around it."""

import numpy as np
import pandas as pd

RNG = np.random.default_rng(0)
COUNTS = pd.DataFrame(RNG.poisson(60, (20, 6)), [f"s{i}" for i in range(20)], [*"abcdef"])
GENES, CSV = COUNTS.T, COUNTS.to_csv()
DATES = pd.date_range("2024-01-08", periods=20, name="Date")
PRICES = (COUNTS + RNG.random((20, 6))).round(2).set_axis(DATES)


def assert_same(table, expected=COUNTS, columns=True, index=True):
    np.testing.assert_allclose(table.to_numpy(), expected.to_numpy(float), rtol=1e-14)
    assert not columns or list(table.columns) == list(expected.columns)
    assert not index or list(table.index) == list(expected.index)


def tabs(table, label, **front):
    return pd.concat([pd.DataFrame(front, table.index), table], axis=1).to_csv(
        sep="\t", index_label=label
    )


def write_sparse(group, matrix):
    for part in ["data", "indices", "indptr"]:
        group[part] = getattr(matrix, part)
