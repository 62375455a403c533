"""The layouts that AnnData, loom, BIOM, Cell Ranger and MATLAB give an HDF5 file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from pandas.api.types import is_numeric_dtype

from lvggm.io.hints import choose
from lvggm.io.source import SMALLER
from lvggm.io.table import Table, of_layer, of_matrix
from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits

_LOOM_CELLS = ["CellID", "obs_names", "cell_names", "cell_id"]
_LOOM_GENES = ["Gene", "var_names", "gene_names", "gene_name", "Accession"]


def anndata(file: Any, layer: str | None) -> Table:
    """`raw` has variables of its own. Before version 0.7, its parts lay at the top."""
    raw = "raw." if "raw.X" in file else "raw/"
    layers = {name: file[at] for name, at in [("X", "X"), ("raw", f"{raw}X")] if at in file}
    layers |= dict(file.get("layers", {}))
    node = layers[name := choose(layers, layer or ("X" if "X" in layers else None), "layer")]
    if hasattr(node, "keys"):
        form = _text(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))
        shape = node.attrs.get("shape", node.attrs.get("h5sparse_shape"))
        values = _sparse(node, sp.csc_array if form.startswith("csc") else sp.csr_array, shape)
    else:
        values = _array(node)
    variables = file[f"{raw}var" if node.name == f"/{raw}X" else "var"]
    frames = (_frame(one, file.get("uns", {})) for one in (file["obs"], variables))
    return replace(of_matrix(values, *frames), remarks=of_layer(name, layers))


def loom(file: Any, layer: str | None) -> Table:
    """Genes are in rows. The matrix is stored whole, and held sparse."""
    layers = {"matrix": file["matrix"]} | dict(file.get("layers", {}))
    node = layers[name := choose(layers, layer or "matrix", "layer")]
    step, blocks = max(2**24 // node.shape[0], 1), []
    for start in range(0, node.shape[1], step):
        blocks.append(sp.csr_array(node[:, start : start + step].T, dtype=float))
        check_fits(24 * sum(block.nnz for block in blocks), "Reading it", SMALLER)
    frames = []
    for axis, keys in [("col_attrs", _LOOM_CELLS), ("row_attrs", _LOOM_GENES)]:
        frame = pd.DataFrame({key: _array(one) for key, one in file[axis].items() if one.ndim == 1})
        # AnnData stores its names under whatever their index was called.
        texts = [key for key, one in frame.items() if not is_numeric_dtype(one) and one.is_unique]
        key = next((key for key in keys + texts if key in frame), None)
        frames.append(frame.set_index(key) if key else frame.set_axis([""] * len(frame)))
    frames = [frame if len(frame) else None for frame in frames]
    return replace(of_matrix(sp.vstack(blocks), *frames), remarks=of_layer(name, layers))


def biom(file: Any) -> Table:
    frames = []
    for axis in (file["sample"], file["observation"]):
        described = axis["metadata"].items() if hasattr(axis.get("metadata"), "items") else []
        columns = {name: _array(node) for name, node in described}
        for name, column in columns.items():
            if column.ndim == 2:  # A taxonomy, padded with empty ranks.
                columns[name] = np.array(["; ".join(filter(None, map(str, row))) for row in column])
        frames.append(pd.DataFrame(columns, _array(axis["ids"])))
    shape = len(frames[1]), len(frames[0])
    return of_matrix(_sparse(file["observation/matrix"], sp.csr_array, shape).T, *frames)


def cell_ranger(file: Any, genome: str | None) -> Table:
    """Version 2 has a group for each genome, and later ones a single matrix."""
    groups = {name: group for name, group in file.items() if f"{name}/barcodes" in file}
    group = groups[choose(groups, genome if len(groups) > 1 else None, "genome")]
    parts = {"name": "gene_names", "id": "genes"}
    if "features" in group:
        parts = {name: f"features/{name}" for name in ["name", "id", "feature_type"]}
    about = pd.DataFrame({name: _array(group[part]) for name, part in parts.items()})
    values = _sparse(group, sp.csc_array, group["shape"][:]).T
    return of_matrix(values, _array(group["barcodes"]), about.set_index("name"))


def matrices(file: Any) -> dict[str, Any]:
    """Return the matrices at the top. MATLAB stores its own by columns, so they are turned."""
    found = {}
    for name, node in file.items():
        kind = _text(node.attrs.get("MATLAB_class", ""))
        if "MATLAB_sparse" in node.attrs and "data" in node:
            parts = _array(node["data"]), _array(node["ir"]), _array(node["jc"])
            found[name] = sp.csc_array(parts, (int(node.attrs["MATLAB_sparse"]), len(parts[2]) - 1))
            found[name].check_format()
        elif getattr(node, "ndim", 0) == 2 and node.dtype.kind in "fiub" and kind != "char":
            found[name] = _array(node).T if kind else _array(node)
    return found


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _array(node: Any) -> Array:
    check_fits(24 * node.size, "Reading it", SMALLER)
    values = node[()]
    return np.frompyfunc(_text, 1, 1)(values) if values.dtype.kind in "OS" else values


def _sparse(group: Any, kind: Any, shape: Any) -> Any:
    matrix = kind(
        tuple(_array(group[part]) for part in ["data", "indices", "indptr"]), tuple(shape)
    )
    matrix.check_format()
    return matrix


def _frame(group: Any, others: Any) -> pd.DataFrame:
    """Before version 0.7 it is one array of records, whose categories lie among the `others`."""
    if not hasattr(group, "keys"):
        records = group[()]
        columns = {
            key: _array(records[key]) for key in records.dtype.names if records[key].ndim == 1
        }
        for key, codes in columns.items():
            if levels := others.get(f"{key}_categories"):
                columns[key] = pd.Categorical.from_codes(codes, np.ravel(_array(levels)))
        return pd.DataFrame(columns).set_index(records.dtype.names[0])

    def column(name: str) -> Any:
        node = group[name]
        if not hasattr(node, "keys"):
            if name in group.get("__categories", ()):
                return pd.Categorical.from_codes(_array(node), _array(group["__categories"][name]))
            return _array(node)
        if "codes" in node:
            levels = node["categories"]
            levels = levels["values"] if hasattr(levels, "keys") else levels
            return pd.Categorical.from_codes(_array(node["codes"]), _array(levels))
        return pd.Series(_array(node["values"])).mask(_array(node["mask"])).to_numpy()

    names = list(map(_text, group.attrs.get("column-order", [])))
    return pd.DataFrame(
        {name: column(name) for name in names}, column(_text(group.attrs["_index"]))
    )
