"""Formats that a library parses, each into a grid or, where it has names of its own, a table."""

import json
import shutil
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import scipy
import scipy.sparse as sp

from lvggm.io import grid, hdf5, table
from lvggm.io.body import BYTES_PER_CELL
from lvggm.io.grid import Grid
from lvggm.io.hints import Hints, Refusal, choose, needed
from lvggm.io.labelled import labelled
from lvggm.io.r_objects import read_r
from lvggm.io.remarks import Remarks
from lvggm.io.source import SMALLER, Source, open_source
from lvggm.io.table import Table, oriented
from lvggm.io.text import all_rows
from lvggm.io.workbook import read_workbook
from lvggm.linalg.memory import TooLarge, check_fits

_PARQUET_COLUMNS = 200
_FEATURE_COLUMNS = {0: "id", 1: "name", 2: "feature_type"}

Reader = Callable[[Source, Hints], Grid | Table]


def read_binary(source: Source, hints: Hints) -> Grid | Table | None:
    """Return None unless the file's first bytes, or else its name, mark one of these formats."""
    if (reader := _reader(source)) is None:
        return None
    check_fits(3 * source.size, "Reading it", SMALLER)
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and the like.
            return reader(source, hints)
    except (Refusal, TooLarge, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Each library has its own errors, and Rust's are no Exception.
        raise Refusal(
            f"It is damaged, or not a plain table ({error}). Save it again, or as CSV."
        ) from None


def _reader(source: Source) -> Reader | None:
    start = source.start()
    marks: dict[bytes | tuple[bytes, ...], Reader] = {
        b"PK\3\4": _archive,
        b"\xd0\xcf\x11\xe0": read_workbook,
        b"PAR1": _parquet,
        b"\x93NUMPY": _npy,
        (b"\x89HDF", b"MATLAB 7.3"): _hdf5,
        b"MATLAB ": _matlab,
        b"%%MatrixMarket": _matrix_market,
        (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0", b"A\n3\n", b"A\n2\n"): read_r,
        (b"$FL2", b"$FL3"): partial(_readstat, "read_sav"),
        b"HEADER RECORD*******LIB": partial(_readstat, "read_xport"),
        bytes(12) + b"\xc2\xea\x81\x60": partial(_readstat, "read_sas7bdat"),
        b"<stata_dta>": _stata,
    }
    if reader := next((one for mark, one in marks.items() if start.startswith(mark)), None):
        return reader
    if start.lstrip().startswith(b"{") and start.lstrip()[1:].lstrip().startswith(b'"'):
        return _json_biom
    # The oldest versions of these two have no mark.
    return {".mat": _matlab, ".dta": _stata}.get(Path(source.name).suffix) if 0 in start else None


def _matrix(matrix: Any, hints: Hints) -> Grid | Table:
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub" or not min(matrix.shape):
        raise Refusal(f"It holds {matrix.dtype} of shape {matrix.shape}, not a matrix of reals.")
    if sp.issparse(matrix):
        return oriented(
            table.of_matrix(matrix.T if hints.variables == "rows" else matrix), hints, None
        )
    check_fits(BYTES_PER_CELL * matrix.size, "Reading it", SMALLER)
    return grid.of_matrix(matrix, hints)


def _one_matrix(variables: dict[str, Any], hints: Hints) -> Grid | Table:
    matrices = {
        name: value
        for name, value in variables.items()
        if np.ndim(value) == 2 and min(value.shape) > 1 and value.dtype.kind in "fiub"
    }
    return _matrix(matrices[choose(matrices, hints.sheet, "matrix")], hints)


def _archive(source: Source, hints: Hints) -> Grid | Table:
    with zipfile.ZipFile(source.file()) as archive:
        names, size = archive.namelist(), sum(one.file_size for one in archive.infolist())
    if not all(name.endswith(".npy") for name in names):
        return read_workbook(source, hints)
    check_fits(3 * size, "Reading it", SMALLER)
    if "indptr.npy" in names:
        matrix = sp.load_npz(source.file())
        matrix.check_format()
        return _matrix(matrix, hints)
    with np.load(source.file(), allow_pickle=False) as arrays:
        return _one_matrix(dict(arrays), hints)


def _parquet(source: Source, hints: Hints) -> Grid:
    """Arrow sets aside far more for a column than a short one needs, so few are read at a time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(source.file())
    schema, cells = file.schema_arrow, file.metadata.num_rows * file.metadata.num_columns
    check_fits(2 * BYTES_PER_CELL * cells, "Reading it", SMALLER)
    columns = []
    for start in range(0, len(names := schema.names), _PARQUET_COLUMNS):
        part = file.read(names[start : start + _PARQUET_COLUMNS], use_threads=False)
        columns += [pa.concat_arrays(one.chunks) if one.chunks else one for one in part.columns]
    frame = pa.Table.from_arrays(columns, schema=schema).to_pandas(use_threads=False)
    del columns, file
    return grid.of_frame(frame, hints)


def _npy(source: Source, hints: Hints) -> Grid | Table:
    return _matrix(np.load(source.file(), allow_pickle=False), hints)


def _matlab(source: Source, hints: Hints) -> Grid | Table:
    return _one_matrix(scipy.io.loadmat(source.file(), appendmat=False), hints)


def _hdf5(source: Source, hints: Hints) -> Grid | Table:
    with needed("h5py", "hdf5").File(source.file(), "r") as file:
        if "observation/matrix" in file:
            return oriented(hdf5.biom(file), hints, "rows")
        if "obs" in file and "var" in file:
            return oriented(hdf5.anndata(file, hints.sheet), hints, "columns")
        if {"matrix", "row_attrs", "col_attrs"} <= set(file):
            return oriented(hdf5.loom(file, hints.sheet), hints, "rows")
        if any(f"{name}/barcodes" in file for name in file):
            return oriented(hdf5.cell_ranger(file, hints.sheet), hints, "rows")
        return _one_matrix(hdf5.matrices(file), hints)


def _json_biom(source: Source, hints: Hints) -> Table:
    check_fits(30 * source.size, "Reading it", SMALLER)
    with source.open() as stream:
        content = json.load(stream)
    if not {"rows", "columns", "data"} <= set(content):
        raise Refusal("This JSON is not a BIOM table. Save the table as CSV.")
    variables, samples = (
        pd.DataFrame([one.get("metadata") or {} for one in axis], [one["id"] for one in axis]).map(
            lambda value: "; ".join(map(str, value)) if isinstance(value, list) else value
        )
        for axis in (content["rows"], content["columns"])
    )
    values: Any = np.array(content["data"], float)
    if content.get("matrix_type", "sparse") == "sparse":
        rows, columns, counts = values.reshape(-1, 3).T
        shape = len(variables), len(samples)
        values = sp.coo_array((counts, (rows.astype(int), columns.astype(int))), shape)
    return oriented(table.of_matrix(values.T, samples, variables), hints, "rows")


def _matrix_market(source: Source, hints: Hints) -> Table:
    """Cell Ranger writes genes in rows, and their names and the cells' in files beside."""
    with source.open() as stream:
        sizes = list(map(int, next(line for line in stream if line.strip()[:1].isdigit()).split()))
    cells = sizes[2] if len(sizes) > 2 else sizes[0] * sizes[1]
    check_fits(48 * cells + 200 * sum(sizes[:2]), "Reading it", SMALLER)
    matrix, names = scipy.io.mmread(source.file()), []
    if matrix.dtype.kind == "c":
        raise Refusal("It holds complex numbers, not a matrix of reals.")
    prefix = source.path.name.partition("matrix.mtx")[0] * ("matrix.mtx" in source.path.name)
    said = Remarks()
    for kinds in (["barcodes"], ["features", "genes"]):
        paths = [
            source.path.with_name(f"{prefix}{kind}.tsv{end}")
            for kind in kinds
            for end in ("", ".gz")
        ]
        path = next(filter(Path.is_file, paths), None)
        rows = (
            all_rows(open_source(path), Hints(separator="\t", encoding=hints.encoding), said)
            if path
            else []
        )
        frame = pd.DataFrame([row.cells for row in rows]).rename(columns=_FEATURE_COLUMNS)
        if path and len(frame) != matrix.shape[kinds == ["barcodes"]]:
            raise Refusal(f"{path.name} has {len(frame)} lines, for a matrix of {matrix.shape}.")
        names.append(frame.set_index("name" if "name" in frame else "id") if path else None)
    if hints.variables == "columns":
        return replace(table.of_matrix(matrix, *names[::-1]), remarks=said)
    return replace(table.of_matrix(matrix.T, *names), remarks=said)


def _readstat(function: str, source: Source, hints: Hints) -> Grid:
    """Read a file of SPSS or SAS. The values that it declares missing become NaN."""
    pyreadstat = needed("pyreadstat", "spss")
    reader = getattr(pyreadstat, function)
    with TemporaryDirectory() as folder, source.open() as stream:
        with (path := Path(folder, "data")).open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        try:
            frame, about = reader(str(path))
        except (UnicodeError, pyreadstat.ReadstatError):
            if function != "read_xport":
                raise
            # It names no encoding, and its labels often hold the quotes of Windows.
            frame, about = reader(str(path), encoding=hints.encoding or "cp1252")
    return labelled(frame, about.column_names_to_labels, about.variable_value_labels, hints)


def _stata(source: Source, hints: Hints) -> Grid:
    with pd.read_stata(source.file(), convert_categoricals=False, iterator=True) as reader:
        frame, sets = reader.read(), reader.value_labels()
        titles = reader.variable_labels()
        # pandas has no public way to ask which variable has which set of labels.
        names = getattr(reader, "_lbllist", frame.columns)
    labels = {column: sets[name] for column, name in zip(frame, names, strict=True) if name in sets}
    return labelled(frame, titles, labels, hints)
