"""The layouts that AnnData, BIOM, Cell Ranger and MATLAB give an HDF5 file."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.command.reading.hints import Refusal, choose
from lvggm.command.reading.source import SMALLER
from lvggm.command.reading.table import Table, of_matrix
from lvggm.core.memory import check_fits
from lvggm.linalg import Array


def anndata(file: Any, layer: str | None) -> Table:
    layers = {name: file[name] for name in ["X"] if name in file} | dict(file.get("layers", {}))
    node = layers[choose(layers, layer or ("X" if "X" in layers else None), "layer")]
    if not hasattr(file["obs"], "keys"):
        raise Refusal("It was written by AnnData before 0.7. Open it there and write it again.")
    if hasattr(node, "keys"):
        kind = sp.csc_array if _text(node.attrs["encoding-type"]) == "csc_matrix" else sp.csr_array
        values = _sparse(node, kind, node.attrs["shape"])
    else:
        values = _array(node)
    return of_matrix(values, _frame(file["obs"]), _frame(file["var"]))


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


def cell_ranger(group: Any) -> Table:
    about = {name: _array(group["features"][name]) for name in ["id", "feature_type"]}
    values = _sparse(group, sp.csc_array, group["shape"][:]).T
    return of_matrix(
        values, _array(group["barcodes"]), pd.DataFrame(about, _array(group["features/name"]))
    )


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


def _frame(group: Any) -> pd.DataFrame:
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
