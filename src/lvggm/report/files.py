"""Write the folder of results, whole or not at all."""

import json
import os
import re
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import networkx as nx
import pandas as pd

from lvggm.archive import write_result
from lvggm.io.table import cleaned
from lvggm.report.boxes import draw_network
from lvggm.report.contents import Contents
from lvggm.report.maps.figure import figure_svg
from lvggm.report.page import render_figure, render_report

NAMES = ["edges.csv", "loadings.csv", "scores.csv", "graph.graphml", "model.npz", "report.html"]
NAMES += ["edge_tests.csv", "readings.csv", "variables.csv", "network.svg", "summary.json"]
NAMES += ["centrality.csv", "rotated_loadings.csv", "map.svg", "associations.csv"]
NAMES += ["rotated_scores.csv", "module_scores.csv"]
_LAGGED = ["lagged_edges.csv", "lagged_tests.csv"]
_COMPARED = ["differences.csv", "centrality_differences.csv", "group_tests.csv"]
_COMPARED += ["loading_differences.csv"]


def check_destination(out: Path, inputs: list[Path]) -> None:
    """Fail before the fit, not after it."""
    nearest = _nearest(out)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to. Choose another --out.")
    for target in (out / name for name in [*NAMES, *_LAGGED, *_COMPARED]):
        if target.is_dir() or target.resolve() in [path.resolve() for path in inputs]:
            raise ValueError(f"The results would overwrite {target}. Choose another --out.")


def write_all(contents: Contents, out: Path) -> None:
    with staged(out) as folder:
        _write(contents, folder)


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Write beside the destination, and rename once all is there. Other files in it stay."""
    staging = _nearest(out) / f".lvggm-{uuid4().hex}"
    try:
        staging.mkdir()
        yield staging
        with _uninterrupted():
            if out.exists():
                _remove_optional(out)
                for path in sorted(path for path in staging.rglob("*") if path.is_file()):
                    (target := out / path.relative_to(staging)).parent.mkdir(exist_ok=True)
                    path.replace(target)
            else:
                out.parent.mkdir(parents=True, exist_ok=True)
                staging.rename(out)
    except OSError as error:
        name = f" ({Path(error.filename).name})" if error.filename else ""
        raise OSError(
            f"The results could not be written to {out}{name}: {error.strerror or error}."
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _remove_optional(out: Path) -> None:
    """An earlier run's groups and lags must not pass for this one's. Only its own files go."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        summary = json.loads((out / "summary.json").read_text())
        lagged = _LAGGED * ("n_lagged_edges" in summary)
        for name in lagged + _COMPARED * ("groups" in summary):
            (out / name).unlink(missing_ok=True)
        for name in summary["groups"].values():
            if re.fullmatch(r"[\w-]+", name):
                for file in NAMES + lagged:
                    (out / name / file).unlink(missing_ok=True)
                with suppress(OSError):
                    (out / name).rmdir()


def _nearest(out: Path) -> Path:
    return next(path for path in [out, *out.absolute().parents] if path.exists())


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore requests to stop during the renames, after which the run is over anyway."""
    previous = {
        stop: signal.signal(stop, signal.SIG_IGN) for stop in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)


def _write(contents: Contents, folder: Path) -> None:
    model, members = contents.model, contents.members
    variables = contents.variables.rename(columns={name: f"{name}_" for name in members}).join(
        members
    )
    tables = {
        "edges.csv": contents.edges,
        "edge_tests.csv": model.edge_tests,
        "readings.csv": model.readings,
    }
    tables |= {"centrality.csv": contents.centrality, "associations.csv": contents.associations}
    named = {
        "loadings": contents.loadings,
        "rotated_loadings": contents.rotated,
        "variables": variables,
    }
    named |= {
        name: getattr(contents, name) for name in ("scores", "rotated_scores", "module_scores")
    }
    tables |= {f"{name}.csv": table.reset_index() for name, table in named.items()}
    if contents.loaded.times is not None:
        tables |= zip(_LAGGED, [model.lagged_edges, model.lagged_tests], strict=True)
    if (found := contents.comparison) is not None:
        compared = found.differences, found.centrality, found.tests, found.loadings
        tables |= zip(_COMPARED, compared, strict=True)
    for name, table in tables.items():
        write_csv(table, folder / name)
    figure = figure_svg(contents.drawn, contents.views[0], next(iter(contents.colourings.values())))
    for name, text in {
        "summary.json": json.dumps(contents.summary, indent=2, allow_nan=False) + "\n",
        "network.svg": render_figure(draw_network(contents.edges)),
        "map.svg": figure,
        "report.html": render_report(contents, figure),
    }.items():
        with _naming(folder / name) as path:
            path.write_text(text, "utf-8", errors="replace")
    with _naming(folder / "graph.graphml") as path:
        nx.write_graphml_xml(_graph(contents, variables), path)
    write_result(model, model.options, folder / "model.npz")
    for label, name in contents.folders.items():
        (folder / name).mkdir()
        _write(contents.groups[label], folder / name)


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
