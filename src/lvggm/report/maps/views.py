"""The sets of edges that a map can show."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.report.scene import DIFFERENT, MINUS, PLUS, Key


class View(NamedTuple):
    """`kind` is "edges", "differences" or "lagged". `ends` has two variables' places for each row
    of `table`, strongest first, and `sizes` are signed and without units."""

    title: str
    kind: str
    table: pd.DataFrame
    ends: Array
    sizes: Array

    @property
    def keys(self) -> list[Key]:
        if self.kind == "differences":
            return [Key("Pair that differs", DIFFERENT, "-")] * bool(len(self.sizes))
        noun = "lagged effect" if self.kind == "lagged" else "edge"
        keys = [Key(f"Positive {noun}", PLUS, "-")] * bool((self.sizes > 0).any())
        return keys + [Key(f"Negative {noun}", MINUS, "--")] * bool((self.sizes < 0).any())


def views(
    model: Result, groups: Mapping[Any, Result], differences: pd.DataFrame | None
) -> list[View]:
    """`groups` are known by their titles."""
    ids, found = pd.Index(model.names), []

    def add(title: str, kind: str, table: pd.DataFrame, sizes: Any) -> None:
        ends = np.column_stack([ids.get_indexer(table[end]) for end in ("source", "target")])
        order = np.argsort(-np.abs(sizes := np.asarray(sizes, float)), kind="stable")
        found.append(View(title, kind, table.iloc[order], ends[order], sizes[order]))

    for title, one in [("All samples", model), *groups.items()]:
        edges = tested_edges(one)
        add(str(title), "edges", edges, edges.partial_correlation)
    if differences is not None:
        sizes = np.ptp(differences.iloc[:, 4:].to_numpy(float), axis=1)
        add("Differences", "differences", differences, sizes)
    if len(lagged := model.lagged_edges):
        source, target = (model.scale[ids.get_indexer(lagged[end])] for end in ("source", "target"))
        add("Lagged", "lagged", lagged, lagged.coefficient * source / target)
    return found


def tested_edges(model: Result) -> pd.DataFrame:
    """Return the edges with their tests, which are NaN after a penalised fit."""
    return model.edges.merge(
        model.edge_tests.drop(columns=["partial_correlation", "unconditioned"]), how="left"
    )
