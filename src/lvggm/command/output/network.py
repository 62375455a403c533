"""Describe the network: each variable's place in it, and what its modules are rich in."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.stats import hypergeom

from lvggm.inference.evidence.fdr import q_values
from lvggm.linalg import Array


def graph_of(edges: pd.DataFrame) -> nx.Graph:
    graph = nx.Graph()
    for source, target, value in edges.itertuples(index=False):
        graph.add_edge(source, target, partial_correlation=value, weight=abs(value))
    return graph


def describe(edges: pd.DataFrame, modules: Array, annotations: pd.DataFrame) -> pd.DataFrame:
    """Return degree, strength and module, then the annotations, for each variable."""
    names, graph = annotations.index, graph_of(edges)
    columns = {
        "degree": dict(graph.degree),
        "strength": dict(graph.degree(weight="weight")),
        "module": dict(zip(names, modules, strict=True)),
    }
    table = pd.DataFrame(columns, names).fillna(0)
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
    """Return the classes that a module holds more often than all modules do together.

    The test is Fisher's, one-sided, at a false discovery rate of 0.05 over all modules and classes.
    """
    linked, parts, n_tests = described[described.module > 0], [], 0
    for name in categories(described):
        known = pd.DataFrame({"module": linked.module, "value": linked[name]}).dropna()
        sizes, totals = known.module.value_counts(), known.value.value_counts()
        n_tests += len(sizes) * len(totals)
        found = known.value_counts().reset_index().assign(annotation=name)
        found = found.assign(size=found.module.map(sizes)).query("count > 1")
        expected = found.value.map(totals).to_numpy(int)
        parts.append(
            found.assign(p=hypergeom.sf(found["count"] - 1, len(known), expected, found["size"]))
        )
    if not n_tests:
        return []
    table = pd.concat(parts)
    table["q_value"] = q_values(table.pop("p").to_numpy(np.float64), n_tests)
    return table[table.q_value <= 0.05].sort_values(["module", "q_value"]).to_dict("records")
