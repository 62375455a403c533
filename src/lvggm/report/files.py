"""Write the files of a fit."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from lvggm.io.request import Request
from lvggm.io.table import cleaned
from lvggm.report.contents import Contents, folder_names
from lvggm.report.figures.boxes import network_scene
from lvggm.report.folder import SUMMARY, write_summary
from lvggm.report.maps.figure import map_scene
from lvggm.report.pages.fit import render_report
from lvggm.report.reading import reading
from lvggm.storage.archive import write_result

NAMES = ["edges.csv", "loadings.csv", "scores.csv", "graph.graphml", "model.npz", "report.html"]
NAMES += ["edge_tests.csv", "readings.csv", "variables.csv", "network.svg", "summary.json"]
NAMES += ["centrality.csv", "rotated_loadings.csv", "map.svg", "associations.csv"]
NAMES += ["rotated_scores.csv", "module_scores.csv", "reading.csv"]
_STABILITY = "centrality_stability.csv"
_LAGGED = ["lagged_edges.csv", "lagged_tests.csv"]
_COMPARED = ["differences.csv", "centrality_differences.csv", "group_tests.csv"]
_COMPARED += ["loading_differences.csv"]


def names_of(request: Request, has_lags: bool, groups: Iterable[str] = ()) -> list[str]:
    """Return the files that a fit will write, given its groups' labels."""
    own, folders = NAMES + _LAGGED * has_lags, folder_names(groups).values()
    own += ["without_hidden.csv"] * request.remove_hidden
    inner = [f"{folder}/{name}" for folder in folders for name in own]
    return own + _COMPARED * bool(folders) + [_STABILITY] * request.check + inner


def write_all(contents: Contents, folder: Path) -> None:
    model, variables = contents.model, contents.variables
    # An annotation keeps its name and its values, so ours gives way.
    variables = variables.join(contents.members.rename(columns=partial(_unused, taken=variables)))
    tables = {
        "edges.csv": contents.edges,
        "edge_tests.csv": model.edge_tests,
        "readings.csv": model.readings,
        "reading.csv": reading(contents),
    }
    tables |= {
        "centrality.csv": contents.centrality,
        "associations.csv": contents.scored.associations,
    }
    named = {
        "loadings": contents.loadings,
        "rotated_loadings": contents.rotated,
        "variables": variables,
    }
    tables |= contents.scored.tables()
    tables |= {f"{name}.csv": table.reset_index() for name, table in named.items()}
    if contents.loaded.times is not None:
        tables |= zip(_LAGGED, [model.lagged_edges, model.lagged_tests], strict=True)
    if contents.stability is not None:
        tables[_STABILITY] = contents.stability
    if (found := contents.comparison) is not None:
        compared = found.differences, found.centrality, found.tests, found.loadings
        tables |= zip(_COMPARED, compared, strict=True)
    for name, table in tables.items():
        write_csv(table, folder / name)
    figure = map_scene(contents.layout, contents.views[0], contents.colourings["module"])
    for name, text in {
        "network.svg": network_scene(contents.views[0], contents.names.tolist()).svg(),
        "map.svg": figure.svg(),
        "report.html": render_report(contents, figure),
    }.items():
        with _naming(folder / name) as path:
            path.write_text(text, "utf-8", errors="replace")
    with _naming(folder / "graph.graphml") as path:
        nx.write_graphml_xml(_graph(contents, variables), path)
    recipe = replace(model.recipe, associations=contents.stored_associations)
    stored = replace(model, recipe=recipe, stored_structure=model.structure)
    write_result(stored, model.options, folder / "model.npz")
    for label, name in contents.folders.items():
        (folder / name).mkdir()
        write_all(contents.groups[label], folder / name)
    with _naming(folder / SUMMARY):
        write_summary(contents.summary, folder)


def _unused(name: str, taken: pd.DataFrame) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


@contextmanager
def _naming(path: Path) -> Iterator[Path]:
    """A full disk's error names no file."""
    try:
        yield path
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _graph(contents: Contents, variables: pd.DataFrame) -> nx.Graph:
    def known(row: dict[Any, Any]) -> dict[str, Any]:
        return {
            key: cleaned(one) if isinstance(one, str) else one
            for key, one in row.items()
            if not pd.isna(one)
        }

    graph, loadings = nx.Graph(), contents.loadings.join(contents.rotated)
    nodes = variables.rename(columns={name: f"{name}_" for name in loadings}).join(loadings)
    graph.add_nodes_from(
        (name, known({"label": name} | row)) for name, row in nodes.to_dict("index").items()
    )
    edges = contents.tested_edges.assign(weight=contents.edges.partial_correlation.abs())
    graph.add_edges_from(
        (row.pop("source"), row.pop("target"), known(row)) for row in edges.to_dict("records")
    )
    return graph


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(exclude="number")
    texts = texts.apply(
        lambda column: column.map({one: _inert(one) for one in column.dropna().unique()})
    )
    text = pd.concat([texts, table.select_dtypes("number")], axis=1)[table.columns].to_csv(
        index=False, header=list(map(_inert, table.columns)), lineterminator="\n"
    )
    # Excel reads a CSV as UTF-8 only if it starts with a byte-order mark.
    with _naming(path):
        path.write_text(text, "ascii" if text.isascii() else "utf-8-sig")


def _inert(name: object) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{name}" if re.match(r"[=@]|[-+](?![\d.]+$)", str(name)) else str(name)
