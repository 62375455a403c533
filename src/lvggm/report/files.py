"""Write the folder of results, whole or not at all."""

import json
import os
import re
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import networkx as nx
import pandas as pd

from lvggm.estimator import estimator_of
from lvggm.io.table import cleaned
from lvggm.model_file import save_model
from lvggm.report.boxes import draw_network
from lvggm.report.contents import Contents
from lvggm.report.network import graph_of
from lvggm.report.page import render_figure, render_report
from lvggm.report.plots import map_svg

NAMES = ["edges.csv", "loadings.csv", "scores.csv", "graph.graphml", "model.npz", "report.html"]
NAMES += ["edge_tests.csv", "readings.csv", "variables.csv", "network.svg", "summary.json"]
NAMES += ["centrality.csv", "rotated_loadings.csv", "map.svg"]
_LAGGED = "lagged_edges.csv"
_COMPARED = ["differences.csv", "centrality_differences.csv", "group_tests.csv"]


def check_destination(out: Path, inputs: list[Path]) -> None:
    """Fail before the fit, not after it."""
    nearest = _nearest(out)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to. Choose another --out.")
    for target in (out / name for name in [*NAMES, _LAGGED, *_COMPARED]):
        if target.is_dir() or target.resolve() in [path.resolve() for path in inputs]:
            raise ValueError(f"The results would overwrite {target}. Choose another --out.")


def write_all(contents: Contents, out: Path) -> None:
    """Write beside the destination, and rename once all is there. Other files in it stay."""
    staging = _nearest(out) / f".lvggm-{uuid4().hex}"
    staging.mkdir()
    try:
        _write(contents, staging)
        with _uninterrupted():
            if out.exists():
                _remove_optional(out)
                for path in sorted(path for path in staging.rglob("*") if path.is_file()):
                    (target := out / path.relative_to(staging)).parent.mkdir(exist_ok=True)
                    path.replace(target)
            else:
                out.parent.mkdir(parents=True, exist_ok=True)
                staging.rename(out)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _remove_optional(out: Path) -> None:
    """An earlier run's groups and lags must not pass for this one's. Only its own files go."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        summary = json.loads((out / "summary.json").read_text())
        lagged = [_LAGGED] * ("n_lagged_edges" in summary)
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
    _write_csv(contents.edges, folder / "edges.csv")
    _write_csv(contents.model.edge_tests, folder / "edge_tests.csv")
    _write_csv(contents.model.readings, folder / "readings.csv")
    _write_csv(contents.model.centrality, folder / "centrality.csv")
    _write_csv(contents.loadings.reset_index(), folder / "loadings.csv")
    _write_csv(contents.rotated.reset_index(), folder / "rotated_loadings.csv")
    _write_csv(contents.scores.reset_index(), folder / "scores.csv")
    summary = json.dumps(contents.summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(summary + "\n")
    _write_csv(contents.variables.reset_index(), folder / "variables.csv")
    graph = nx.Graph()
    loadings = contents.loadings.to_dict("index")
    for name, about in contents.variables.to_dict("index").items():
        known = {
            key: cleaned(value) if isinstance(value, str) else value
            for key, value in about.items()
            if not pd.isna(value)
        }
        graph.add_node(name)
        graph.nodes[name].update({"label": name} | known | loadings[name])
    graph.add_edges_from(graph_of(contents.edges).edges(data=True))
    nx.write_graphml_xml(graph, folder / "graph.graphml")
    save_model(estimator_of(contents.model), folder / "model.npz")
    drawing = draw_network(contents.edges)
    (folder / "network.svg").write_text(render_figure(drawing), "utf-8", errors="replace")
    (folder / "map.svg").write_text(
        figure := map_svg(contents.model, contents.drawn), "utf-8", errors="replace"
    )
    (folder / "report.html").write_text(render_report(contents, figure), "utf-8", errors="replace")
    if contents.request.time:
        _write_csv(contents.model.lagged_edges, folder / _LAGGED)
    if (found := contents.comparison) is not None:
        for table, name in zip(
            [found.differences, found.centrality, found.tests], _COMPARED, strict=True
        ):
            _write_csv(table, folder / name)
    for label, name in contents.folders.items():
        (folder / name).mkdir()
        _write(contents.groups[label], folder / name)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(exclude="number")
    texts = texts.apply(
        lambda column: column.map({one: _inert(one) for one in column.dropna().unique()})
    )
    text = pd.concat([texts, table.select_dtypes("number")], axis=1)[table.columns].to_csv(
        index=False, header=list(map(_inert, table.columns)), lineterminator="\n"
    )
    # Excel reads a CSV as UTF-8 only if it starts with a byte-order mark.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig")


def _inert(name: object) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{name}" if re.match(r"[=@]|[-+](?![\d.]+$)", str(name)) else str(name)
