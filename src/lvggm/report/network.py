"""Describe the network: each variable's place in it."""

import networkx as nx
import pandas as pd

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
    floats = annotations.select_dtypes(float)
    is_whole = (floats.fillna(0) % 1 == 0).all() & (floats.abs().max() < 2**53)
    annotations = annotations.astype(dict.fromkeys(floats.columns[is_whole], "Int64"))
    taken = {name: f"{name}_" for name in [*columns, "variable", "label"]}
    return pd.concat([table, annotations.rename(columns=taken)], axis=1).rename_axis("variable")
