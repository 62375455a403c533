"""A guess must not take data away, and what is no measurement must not pass unnoticed."""

import numpy as np
import pandas as pd
import pytest

TOOLS = [
    ["Start", "End", "Length", "Strand"],
    ["Chr", "Start", "End", "Length"],
    ["Sequence", "Intensity", "Score", "Reverse"],
    ["Open", "High", "Low", "Close", "Volume"],
    ["LOD", "NPX", "Assay", "Panel"],
    ["Pathway", "Factors", "Transform", "Progress", "Status"],
    ["GWEIGHT", "NAME", "taxonomy", "value", "count"],
    ["row m/z", "area", "height", "Samples"],
]


def drawn(rng, shape):
    kind = rng.integers(3)
    if kind == 0:
        return rng.poisson(rng.lognormal(3, 1, shape[1]), shape)
    return (rng.normal(8, 1, shape) if kind == 1 else rng.lognormal(2, 0.7, shape)).round(3)


def framed(values):
    rows, columns = map(range, values.shape)
    return pd.DataFrame(values, [f"s{i + 1}" for i in rows], [f"x{j + 1}" for j in columns])


def assert_whole(found, table):
    np.testing.assert_array_equal(found, table)
    assert [list(axis) for axis in found.axes] == [list(axis) for axis in table.axes]


@pytest.mark.parametrize("seed", range(4))
def test_sparse_rows_are_no_totals(read, seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        shape = rng.integers(8, 200), rng.integers(4, 30)
        rates = np.sort(rng.lognormal(rng.uniform(-2, 2), 2, shape[0]))[::-1]
        table = framed(rng.poisson(rates[:, None] * rng.gamma(0.5, 2, shape)))
        assert_whole(read(table.to_csv()), table)
        assert_whole(read(table.T.to_csv()), table.T)


@pytest.mark.parametrize("seed", range(4))
def test_a_tools_column_names_make_no_tools_table(read, seed):
    rng = np.random.default_rng(seed)
    for names in TOOLS * 3:
        table = framed(drawn(rng, (rng.integers(12, 60), len(names) + rng.integers(0, 6))))
        table.columns = rng.permutation([*names, *table.columns[len(names) :]])
        assert_whole(read(table.to_csv(sep=rng.choice([",", "\t"]))), table)


def describing(rng, table, sign):
    """Return a name and values for one more row, which differ from the rest in one way."""
    usual, name = table.sample(random_state=rng).to_numpy()[0], table.index[0][0] + "999"
    return {
        "name": (rng.choice(["Nachweisgrenze", "mass (Da)", "weight_factor", "检出限"]), usual),
        "large": (name, usual * 1e4),
        "small": (name, usual / 1e4),
        "whole": (name, np.ceil(usual)),
    }[sign]


@pytest.mark.parametrize("is_column", [False, True])
@pytest.mark.parametrize("sign", ["name", "large", "small", "whole"])
def test_what_describes_the_rest_is_set_aside_or_named(read, sign, is_column):
    rng = np.random.default_rng(0)
    for _ in range(15):
        table = framed(rng.normal(rng.uniform(5, 50), 2, rng.integers(8, 50, 2)).round(3))
        table = table.T if is_column else table
        name, values = describing(rng, table, sign)
        parts = [table, pd.DataFrame([values], [name], table.columns)][:: rng.choice([1, -1])]
        found = read((pd.concat(parts).T if is_column else pd.concat(parts)).to_csv())
        names = found.columns if is_column else found.index
        assert set(table.index) <= set(names)
        assert name not in names or repr(str(name)) in str(read.remarks.warnings)


def test_plain_tables_get_no_warning(read):
    rng = np.random.default_rng(1)
    for _ in range(100):
        read(framed(drawn(rng, tuple(rng.integers(8, 60, 2)))).to_csv())
        assert not read.remarks.warnings
