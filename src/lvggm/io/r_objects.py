"""The tables in R's objects. A class is known by its slots, which its subclasses inherit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.io import grid
from lvggm.io.grid import Grid
from lvggm.io.hints import Hints, Refusal, choose
from lvggm.io.labelled import labelled
from lvggm.io.r_values import Value, as_dates, parsed
from lvggm.io.source import Source
from lvggm.io.table import Table, of_layer, of_matrix, oriented
from lvggm.phrases import some

Layers = dict[str, Callable[[Hints], Grid | Table]]  # An object's tables. The first is the usual.
_DEEPEST = 3
_EXPORT = (
    'In R, export the numbers by write.csv(as.matrix(x), "data.csv"), where x is the object, or '
    "the part of it that str(x, 2) shows to hold them."
)


class Assay(NamedTuple):
    """A matrix, and what makes the frames that describe it. Its variables may be `in_rows`."""

    matrix: Value
    variables: Callable[[], pd.DataFrame]
    samples: Callable[[], pd.DataFrame]
    in_rows: bool = True


def read_r(source: Source, hints: Hints) -> Grid | Table:
    with source.open() as stream:
        whole = parsed(stream.read())
    objects, holders = _objects(whole, hints.sheet)
    if not objects:
        kinds = [kind for one in [whole, *dict(whole.members).values()] for kind in one.classes[:1]]
        of_class = f" It holds the class {some(list(dict.fromkeys(kinds)), 3)}." * bool(kinds)
        raise Refusal(f"It has no matrix or data frame.{of_class} {_EXPORT}")
    name, _, asked = (hints.sheet or "").partition("/")
    if hints.sheet in objects:
        name, asked = hints.sheet or "", ""
    elif name not in objects and len(objects) == 1:
        name, asked = next(iter(objects)), hints.sheet or ""
    layers = objects[name := choose(objects, name or None, "matrix or data frame")]
    fitting = [one for one in layers if not asked or f"/{asked}/" in f"/{one}/"]
    if "" in layers and asked not in ("", "data"):
        raise Refusal(f"It has no {asked!r}, only one table. Leave out --sheet.")
    layer = "" if "" in layers else choose(layers, [*fitting, asked][0], "layer")
    found = layers[layer](hints)
    remarks = of_layer(layer, layers)
    remarks.include(found.remarks, "")
    if holder := holders[name]:
        remarks.warnings.append(
            f"The class {holder!r} is unknown, so only its part {name!r} was read. If the "
            f"variables are its rows, pass --variables rows. {_EXPORT}"
        )
    return replace(found, remarks=remarks)


def _objects(whole: Value, asked: str | None) -> tuple[dict[str, Layers], dict[str, str]]:
    """Return the outermost tables by name, and the unknown class that holds each, if any."""
    level, found, holders = [("", whole, "")], {}, {}
    for _ in range(_DEEPEST + 1):
        inner = []
        for name, value, holder in level:
            if layers := _layers(value):
                found[name], holders[name] = layers, holder
                continue
            parts = value.attributes.items() if value.kind == "S4" else value.members
            for number, (key, part) in enumerate(parts, 1):
                path = f"{name}${key or number}" if name else f"{key or number}"
                inner.append((path, part, "".join(value.classes[:1]) or holder))
        if found and not (asked and "$" in asked and asked.partition("/")[0] not in found):
            break
        level = inner
    return found, holders


def _layers(value: Value) -> Layers:
    if "data.frame" in value.classes or (value["listData"] and value["nrows"]):
        return {"": partial(_with_labels, value)}
    if _is_matrix(value) and not value["taxa_are_rows"]:
        return {"": partial(_plain, value)}
    layers: Layers = {
        name: partial(_described, one) for name, one in _assays(value) if _is_matrix(one.matrix)
    }
    # Counts keep what a transform needs. They come first within the first assay.
    first = next(iter(layers), "").rpartition("/")[0]
    usual = [f"{first}/counts".lstrip("/"), "exprs"]
    return dict(sorted(layers.items(), key=lambda item: item[0] not in usual))


def _with_labels(value: Value, hints: Hints) -> Grid:
    """haven keeps a question's text and its answers' labels as attributes of the column."""
    frame, members = _frame(value), dict(value.members)
    names = frame.columns.drop_duplicates(keep=False).intersection(list(members))
    columns = {name: members[name].attributes for name in names}
    titles = {name: "".join(one.get("label", Value()).texts()) for name, one in columns.items()}
    labels = {
        name: dict(zip(codes.array(), codes["names"].texts(), strict=False))
        for name, one in columns.items()
        if (codes := one.get("labels", Value())).is_vector
    }
    return labelled(frame, titles, labels, hints)


def _assays(value: Value) -> Iterator[tuple[str, Assay]]:
    if (counts := value["otu_table"] or value)["taxa_are_rows"]:  # phyloseq
        taxa, samples = (partial(_frame, value[slot]) for slot in ("tax_table", "sam_data"))
        yield "", Assay(counts, taxa, samples, bool(counts["taxa_are_rows"].array()[0]))
    elif value["assays"] and value["colData"]:  # SummarizedExperiment
        ranges = value["rowRanges"]
        names = value["NAMES"] or (ranges["partitioning"] or ranges["ranges"])["NAMES"]
        genes = partial(_frame, (ranges or value)["elementMetadata"], names)
        for number, (name, one) in enumerate(value["assays"]["data"]["listData"].members, 1):
            yield name or str(number), Assay(one, genes, partial(_frame, value["colData"]))
    elif value["assayData"] and value["phenoData"]:  # ExpressionSet
        genes, samples = (partial(_frame, value[at]["data"]) for at in ("featureData", "phenoData"))
        for name, one in value["assayData"].members:
            yield name, Assay(one, genes, samples)
    elif value["assays"] and value["meta.data"]:
        yield from _seurat(value)
    elif {"DGEList", "EList", "EListRaw"} & set(value.classes):  # edgeR and limma
        samples = partial(_frame, value["samples"] or value["targets"])
        yield "", Assay(value["counts"] or value["E"], partial(_frame, value["genes"]), samples)


def _seurat(value: Value) -> Iterator[tuple[str, Assay]]:
    """From version 5, a layer has no names: the assay marks the genes and cells that each holds."""

    def marked(marks: Value, layer: str, about: Value, is_cells: bool = False) -> pd.DataFrame:
        is_in, frame = _frame(marks)[layer], _frame(about)
        if is_cells and layer.startswith(("counts.", "data.")) and not is_in.all():
            raise Refusal(
                f"Its layers are split, and {layer!r} has only some of the cells. In R, join "
                'them and save again: saveRDS(JoinLayers(x), "data.rds").'
            )
        frame = frame.reindex(is_in.index) if is_cells else frame.set_axis(is_in.index)
        return frame[is_in.to_numpy(bool)]

    active, cells = value["active.assay"].texts(), value["meta.data"]
    for kind, assay in sorted(value["assays"].members, key=lambda one: one[0] not in active):
        for name, one in assay["layers"].members:
            genes = partial(marked, assay["features"], name, assay["meta.data"])
            samples = partial(marked, assay["cells"], name, cells, is_cells=True)
            yield f"{kind}/{name}", Assay(one, genes, samples)
        genes, samples = partial(_frame, assay["meta.features"]), partial(_frame, cells)
        for name in ("counts", "data", "scale.data"):
            yield f"{kind}/{name}", Assay(assay[name], genes, samples)


def _described(assay: Assay, hints: Hints) -> Table:
    """The frames are matched to the matrix by name where both have names, and else by place."""
    value, variables, samples, in_rows = assay
    matrix, names = _matrix(value), _names(value)[:: -1 if in_rows else 1]
    frames = []
    for own, frame in zip(names, [samples(), variables()], strict=True):
        if own and frame.index.is_unique and set(own) <= set(frame.index):
            frame = frame.loc[own]
        if isinstance(frame.index, pd.RangeIndex) or own:
            frame = frame.set_axis(own or [""] * len(frame)) if frame.shape[1] else own or None
        frames.append(frame)
    table = of_matrix(matrix.T if in_rows else matrix, *frames)
    return oriented(table, hints, "rows" if in_rows else "columns")


def _plain(value: Value, hints: Hints) -> Grid | Table:
    if sp.issparse(matrix := _matrix(value)):
        return oriented(
            of_matrix(matrix, *(own or None for own in _names(value))), hints, "columns"
        )
    if value.kind == "STR" or any(_names(value)):
        return grid.of_frame(_frame(value), hints)
    return grid.of_matrix(matrix.astype(float), hints)


def _is_matrix(value: Value) -> bool:
    shape = value["dim"] if value.is_vector else value["Dimnames"] and value["Dim"]
    return bool(shape) and len(sizes := shape.array()) == 2 and min(sizes) > 0


def _names(value: Value) -> list[list[str]]:
    """Return the names of a matrix's rows and columns. Those of a time series are its times."""
    names = [one.texts() for _, one in (value["dimnames"] or value["Dimnames"]).members]
    rows, columns = names or ([], [])
    if value["tsp"]:
        start, _, frequency = value["tsp"].array()
        times = start + np.arange(len(value.array())) / frequency
        months = np.round(12 * times).astype(int)
        is_dated = frequency in (4, 12) and start > 1000
        rows = [f"{one // 12}-{one % 12 + 1:02}-01" for one in months] if is_dated else []
        rows = rows or [f"{one:.10g}" for one in times]
    elif "xts" in value.classes:
        zones = (value["index"]["tzone"] or value["tzone"]).texts()
        rows = list(as_dates(value["index"].array(), zones))
    elif "zoo" in value.classes:
        rows = list(map(grid.text_of, value["index"].column()))
    elif value["uplo"] and not value["diag"]:  # A symmetric matrix may name one side only.
        rows = columns = rows or columns
    return [rows, columns]


def _matrix(value: Value) -> Any:
    """The Matrix package stores by columns, by rows, as triplets, densely or packed; a pattern has
    no values, and a symmetric or triangular matrix one triangle."""
    if value.is_vector:
        return value.array()
    shape, is_upper = tuple(value["Dim"].array()), value["uplo"].texts() == ["U"]
    x, i, j, p = (value[slot].array() if value[slot] else None for slot in "xijp")
    is_sparse = i is not None or j is not None
    if is_sparse:
        x = np.ones(len(j if i is None else i)) if x is None else x.astype(float)  # type: ignore[arg-type]
        kind = sp.csr_array if i is None else sp.csc_array
        parts = (x, (i, j)) if p is None else (x, j if i is None else i, p)
        (matrix := kind(parts, shape)).check_format()
    elif x is None:
        raise Refusal(f"The class {value.classes[0]!r} is unknown. {_EXPORT}")
    elif not value["uplo"] and not value["diag"]:
        return x.astype(float).reshape(shape, order="F")
    elif not value["uplo"]:
        matrix = sp.diags_array(x.astype(float) if len(x) else np.zeros(shape[0]))
    else:
        is_stored = np.tri(shape[0], dtype=bool) if is_upper else np.tri(shape[0], dtype=bool).T
        matrix = np.zeros(shape)
        matrix.T[is_stored] = x if len(x) < matrix.size else x[is_stored.ravel()]
    matrix = sp.csr_array(matrix)
    if value["diag"].texts() == ["U"]:
        matrix = matrix + sp.diags_array(1 - matrix.diagonal())
    elif value["uplo"] and not value["diag"]:
        matrix = matrix + matrix.T - sp.diags_array(matrix.diagonal())
    return matrix if is_sparse else matrix.toarray()


def _frame(value: Value, names: Value | None = None) -> pd.DataFrame:
    """Take a matrix, a data frame or Bioconductor's DataFrame. Columns may share a name."""
    if _is_matrix(value):
        (rows, columns), matrix = _names(value), _matrix(value)
        frame = pd.DataFrame(matrix.toarray() if sp.issparse(matrix) else matrix)
        frame = frame.set_axis(columns or [""] * frame.shape[1], axis=1)
        return frame.set_axis(rows) if rows else frame
    stored = names or value["rownames"] or value["row.names"]
    rows, size = stored.texts(), value["nrows"].array()[0] if value["nrows"] else 0
    if stored.kind == "INT" and len(rows) == 2 and not rows[0]:  # R's short form of 1, …, n.
        rows, size = [], abs(int(rows[1]))
    index = pd.RangeIndex(len(rows) or size)
    parts = [pd.DataFrame(index=index)]
    for name, one in (value["listData"] or value).members:
        if _is_matrix(one) or "data.frame" in one.classes:
            inner = _frame(one).set_axis(index)
            keys = [f"{name}.{key or number}" for number, key in enumerate(inner, 1)]
            parts.append(inner.set_axis(keys if len(keys) > 1 else [name], axis=1))
        else:
            parts.append(pd.Series(one.column() if one.is_vector else "(list)", index, name=name))
    frame = pd.concat(parts, axis=1)
    is_count = stored.kind != "STR" and rows == [str(number + 1) for number in index]
    return frame.set_axis(rows) if rows and not is_count else frame
