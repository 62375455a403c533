import pytest

from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Write text or bytes, or let a function write, and read the file as a DataFrame."""

    def reader(content, name="data.csv", **hints):
        path, reader.remarks = reader.folder / name, Remarks()
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader.table = read_table(path, Hints(**hints), reader.remarks)
        return reader.table.frame()

    reader.folder = tmp_path_factory.mktemp("files")
    return reader
