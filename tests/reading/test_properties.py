"""Random tables in random dialects, whole and damaged."""

import csv
import gzip
import io
from contextlib import suppress
from unittest import mock

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from lvggm.io import body, text

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
NAMES = st.text(st.sampled_from("xyzβé中 ,;|\"'=%-_7"), max_size=6).map(lambda name: f"q{name}q")


@st.composite
def files(draw):
    """Return a table and the bytes of one way to write it."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = draw(st.lists(NAMES, min_size=9, max_size=30, unique=True))
    columns = draw(st.lists(NAMES, min_size=3, max_size=8, unique=True))
    values = rng.standard_normal((len(rows), len(columns))) * 10.0 ** draw(st.integers(-9, 9))
    values[1:, 1:][rng.random((len(rows) - 1, len(columns) - 1)) < 0.1] = np.nan
    table, separator = pd.DataFrame(values, rows, columns), draw(st.sampled_from(",;\t|"))
    written = table.to_csv(
        sep=separator,
        decimal=draw(st.sampled_from(".,")),
        na_rep=draw(st.sampled_from(["", "NA", "NaN", "n/a"])),
        lineterminator=(end := draw(st.sampled_from(["\n", "\r\n", "\r"]))),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        index_label=draw(st.sampled_from(["", "id", False])),
    )
    written = (
        draw(st.sampled_from(["", f"# made by a tool{end}"]))
        + written
        + end * draw(st.integers(0, 2))
    )
    content = written.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return table, gzip.compress(content, mtime=0) if draw(st.booleans()) else content


@seeded
@given(files(), st.sampled_from([50, 2**20]))
def test_what_is_written_is_read(read, file, block):
    with mock.patch.object(body, "_BLOCK", block), mock.patch.object(text, "_HEAD_LINES", 8):
        found = read(file[1])
    np.testing.assert_array_equal(found, file[0])
    assert [list(axis) for axis in found.axes] == [list(axis) for axis in file[0].axes]


def packed(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


SMALL = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 4)).round(3), columns=[*"abcd"])
LINES = SMALL.to_csv(sep="\t")
OTHERS = [
    packed(SMALL.to_parquet),
    packed(lambda stream: np.save(stream, SMALL)),
    packed(SMALL.to_stata),
]
OTHERS += [f"#1.2\n9\t3\n{LINES}".encode(), SMALL.corr().where(np.tri(4) > 0).to_csv().encode()]
OTHERS += [f"!series_matrix_table_begin\n{LINES}!series_matrix_table_end".encode()]


@settings(seeded, max_examples=600)
@given(files().map(lambda file: file[1]) | st.sampled_from(OTHERS), st.data())
def test_damage_gives_a_table_or_a_value_error(read, content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        stop = start + data.draw(st.sampled_from([0, 1, 9, 10**6]))
        patch = data.draw(st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b"\t", b"#"]))
        content = content[:start] + patch + content[stop:]
    with suppress(ValueError):
        table = read(content, covariance=data.draw(st.booleans()))
        assert table.columns.is_unique and not np.isinf(table).any(axis=None)
