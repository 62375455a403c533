"""Write the folder of results, whole or not at all."""

import json
import os
import re
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import networkx as nx
import pandas as pd

from lvggm.command.output.report import render_report
from lvggm.command.output.results import Results
from lvggm.model_file import save_model

NAMES = ["edges.csv", "loadings.csv", "scores.csv", "graph.graphml", "model.npz", "report.html"]
NAMES += ["edge_tests.csv", "summary.json"]


def check_destination(out: Path, inputs: list[Path]) -> None:
    """Fail before the fit, not after it."""
    nearest = _nearest(out)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to. Choose another --out.")
    for target in (out / name for name in NAMES):
        if target.is_dir() or target.resolve() in [path.resolve() for path in inputs]:
            raise ValueError(f"The results would overwrite {target}. Choose another --out.")


def write_all(results: Results, out: Path) -> None:
    """Write beside the destination, and rename once all is there. Other files in it stay."""
    staging = _nearest(out) / f".lvggm-{uuid4().hex}"
    staging.mkdir()
    try:
        _write(results, staging)
        with _uninterrupted():
            if out.exists():
                for name in NAMES:
                    (staging / name).replace(out / name)
            else:
                out.parent.mkdir(parents=True, exist_ok=True)
                staging.rename(out)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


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


def _write(results: Results, folder: Path) -> None:
    _write_csv(results.edges, folder / "edges.csv")
    _write_csv(results.model.edge_tests_, folder / "edge_tests.csv")
    _write_csv(results.loadings.reset_index(), folder / "loadings.csv")
    _write_csv(results.scores.reset_index(), folder / "scores.csv")
    summary = json.dumps(results.summary(), indent=2, allow_nan=False)
    (folder / "summary.json").write_text(summary + "\n")
    graph = nx.Graph()
    for name, loadings in results.loadings.iterrows():
        graph.add_node(name, label=name, **loadings.to_dict())
    for source, target, value in results.edges.itertuples(index=False):
        graph.add_edge(source, target, partial_correlation=value, weight=abs(value))
    nx.write_graphml_xml(graph, folder / "graph.graphml")
    save_model(results.model, folder / "model.npz")
    (folder / "report.html").write_text(render_report(results), "utf-8", errors="replace")


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    names = table.columns.intersection(["source", "target", "variable", "sample"])
    text = table.assign(**{name: table[name].map(_inert) for name in names}).to_csv(
        index=False, lineterminator="\n"
    )
    # Excel reads a CSV as UTF-8 only if it starts with a byte-order mark.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig")


def _inert(name: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{name}" if re.match(r"[=@]|[-+](?![\d.]+$)", name) else name
