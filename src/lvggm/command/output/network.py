"""Describe the network: each variable's place in it, and what its modules are rich in."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.stats import hypergeom

from lvggm.inference.evidence.fdr import q_values

_SMALLEST_MODULE = 3


def graph_of(edges: pd.DataFrame) -> nx.Graph:
    graph = nx.Graph()
    for source, target, value in edges.itertuples(index=False):
        graph.add_edge(source, target, partial_correlation=value, weight=abs(value))
    return graph


def describe(edges: pd.DataFrame, annotations: pd.DataFrame) -> pd.DataFrame:
    """Return degree, strength and module, then the annotations, for each variable.

    Louvain's modules are numbered from 1 by size. A variable without an edge has module 0.
    """
    names = annotations.index
    # Sets of numbers keep their order from one run to the next, and sets of names do not.
    graph = graph_of(
        edges.assign(**{end: names.get_indexer(edges[end]) for end in ["source", "target"]})
    )
    modules = sorted(
        nx.community.louvain_communities(graph, seed=0), key=lambda one: (-len(one), min(one))
    )
    columns = {
        "degree": dict(graph.degree),
        "strength": dict(graph.degree(weight="weight")),
        "module": {node: number for number, nodes in enumerate(modules, 1) for node in nodes},
    }
    table = pd.DataFrame(columns, range(len(names))).fillna(0).set_axis(names)
    table = table.astype({"degree": int, "strength": float, "module": int})
    taken = {name: f"{name}_" for name in [*columns, "variable", "label"]}
    return pd.concat([table, annotations.rename(columns=taken)], axis=1).rename_axis("variable")


def categories(described: pd.DataFrame) -> list[str]:
    """Name the annotations that sort the variables into classes."""
    return [
        str(name)
        for name, column in described.iloc[:, 3:].items()
        if not is_numeric_dtype(column) and 1 < column.nunique() <= column.count() / 2
    ]


def enrichment(described: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the classes that a module holds more often than the linked variables do at large.

    The test is Fisher's, one-sided, at a false discovery rate of 0.05 over all modules and classes.
    """
    linked, parts, n_tests = described[described.module > 0], [], 0
    for name in categories(described):
        known = pd.DataFrame({"module": linked.module, "value": linked[name]}).dropna()
        sizes, totals = known.module.value_counts(), known.value.value_counts()
        n_tests += int((sizes >= _SMALLEST_MODULE).sum()) * len(totals)
        found = known.value_counts().reset_index().assign(annotation=name)
        found = found.assign(size=found.module.map(sizes)).query(
            f"size >= {_SMALLEST_MODULE} and count > 1"
        )
        expected = found.value.map(totals).to_numpy(int)
        parts.append(
            found.assign(p=hypergeom.sf(found["count"] - 1, len(known), expected, found["size"]))
        )
    if not n_tests:
        return []
    table = pd.concat(parts)
    table["q_value"] = q_values(table.pop("p").to_numpy(np.float64), n_tests)
    return table[table.q_value <= 0.05].sort_values(["module", "q_value"]).to_dict("records")
