"""Score each tool's answers against what is known.

A tool's *best* is the most favourable of its settings, chosen for each table with the truth in
hand. No user could find it, so it bounds what tuning can give.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evaluation import simple
from evaluation.fitting import errors
from evaluation.real import recovery
from evaluation.rivals.problems import PART, Problem, read
from lvggm.linalg import Array


def write(problems: dict[str, str], answers: list[str], scores: Path) -> None:
    """Each of the folders of `answers` is named TASK/TOOL."""
    rows = []
    for folder in map(Path, answers):
        task, runs = folder.parent.name, pd.read_csv(folder / "runs.csv", dtype=str)
        known = read(problems[task])
        for run in runs.to_dict("records"):
            if (one := known[name := run["name"]]).is_part:
                continue
            default, grid = (_rows(folder, name, step) for step in ("default", "grid"))
            row = run | {
                "task": task,
                "tool": folder.name,
                "title": one.title,
                "origin": one.origin,
            }
            row["shape"] = "{} × {}".format(*one.table.shape)
            if task == "planted":
                row |= on_planted(one, default, grid)
            elif task == "real":
                row |= on_real(one, default, grid, _rows(folder, name + PART, "default"))
            else:
                row |= _on_modules(one, default, grid)
            if folder.name == "genenet" and default:
                row["disagreement"] = np.abs(simple.shrunken(one.table)[0] - default[1]).max()
            rows.append(row)
    pd.DataFrame(rows).to_csv(scores, index=False)


def _rows(folder: Path, name: str, step: str) -> list[Array]:
    path = folder / f"{name}_{step}.csv"
    return list(np.loadtxt(path, delimiter=",", ndmin=2)) if path.exists() else []


def _hits(weights: Array, is_known: Array) -> Array:
    """Count the known pairs among the first 1, 2, … of those that have a weight."""
    order = np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]
    return np.cumsum(is_known[order])


def on_planted(problem: Problem, default: list[Array], grid: list[Array]) -> dict[str, Any]:
    """The best may also cut any setting's weights where it likes."""
    count, row = int(problem.pairs.sum()), dict[str, Any]()
    if default:
        row |= errors(problem.pairs[default[0] != 0], count)
    cuts = []
    for hits in (_hits(one, problem.pairs) for one in default + grid if one.any()):
        size = np.argmax(hits / (np.arange(1, len(hits) + 1) + count)) + 1
        cuts.append(errors(np.arange(size) < hits[size - 1], count))
    best = max(cuts, key=lambda one: one["f1"], default={})
    return row | {f"best_{key}": value for key, value in best.items()}


def on_real(
    problem: Problem, default: list[Array], grid: list[Array], again: list[Array]
) -> dict[str, Any]:
    """Each tool names as many pairs as are known, but at most 2p. `again` is its default answer
    without 2% of the samples."""
    count = min(int(problem.pairs.sum()), 2 * problem.table.shape[1])
    tops = [_hits(one, problem.pairs)[:count].max(initial=0) for one in default[1:] + grid]
    row = {"k": count, "best_top": max(tops, default=np.nan)}
    if default:
        is_edge = default[0] != 0
        row |= {"top": tops[0], "edges": is_edge.sum(), "known": problem.pairs[is_edge].sum()}
        if again and (either := np.sum(is_edge | (again[0] != 0))):
            row["steady"] = np.sum(is_edge & (again[0] != 0)) / either
    return row


def _on_modules(problem: Problem, default: list[Array], grid: list[Array]) -> dict[str, Any]:
    assert problem.groups is not None
    found = [recovery(one.astype(int), problem.groups.dropna()) for one in default + grid]
    row = dict(zip(["modules", "coarse"], found[: len(default)], strict=False))
    return row | {"best_modules": max(found, default=np.nan)}
