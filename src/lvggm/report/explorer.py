"""The data of the report's explorer: every view's edges, on one map of the variables."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.report.contents import Contents
from lvggm.report.maps.figure import GREY, PALETTE
from lvggm.report.maps.labels import centre_of
from lvggm.report.maps.places import ASPECT

_MOST_EDGES = 30_000  # In one view. The page stays under ten megabytes.
_MOST_LOADINGS = 200_000


def explorer_data(contents: Contents) -> dict[str, Any]:
    """An edge is [source, target, value, q-value, text], and ends are places among the names."""
    drawn, ids = contents.drawn, contents.variables.index
    shown, places = drawn.chart.shown, drawn.chart.places
    classes = {}
    for name, column in list(contents.classes.items())[:8]:
        levels = column.value_counts().index
        classes[name] = {
            "levels": levels.tolist(),
            "codes": levels.get_indexer(pd.Index(column)).tolist(),
        }
    loadings = contents.rotated.iloc[shown, : _MOST_LOADINGS // len(shown)]
    modules = drawn.modules[shown]
    return {
        "ids": ids.tolist(),
        "names": contents.names.tolist(),
        "labels": drawn.labels,
        "shown": shown.tolist(),
        "places": places.round(4).tolist(),
        "worth": drawn.chart.worth.round(2).tolist(),
        "size": [ASPECT, 1, drawn.chart.spacing],
        "modules": drawn.modules.tolist(),
        "titles": [
            [module, title, *centre_of(places[modules == module]).round(4).tolist()]
            for module, title in drawn.titles.items()
        ],
        "tables": None if drawn.tables is None else pd.factorize(drawn.tables)[0].tolist(),
        "tableNames": [] if drawn.tables is None else drawn.tables.unique().tolist(),
        "hidden": [
            {
                "key": key,
                "title": contents.hidden_titles.get(str(key), ""),
                "loadings": np.rint(100 * column).astype(int).tolist(),
            }
            for key, column in loadings.items()
        ],
        "views": _views(contents),
        "classes": classes,
        "fdr": contents.summary["fdr"],
        "palette": [*PALETTE, GREY],
    }


def _views(contents: Contents) -> list[dict[str, Any]]:
    ids, groups, views = contents.variables.index, contents.group_names, []
    fits = {"All samples": contents}
    fits |= {
        f"{contents.request.group} = {groups[label]}": one for label, one in contents.groups.items()
    }
    for title, one in fits.items():
        edges = one.tested_edges.head(_MOST_EDGES)
        views.append(_view(title, "Partial correlation", ids, edges, edges.partial_correlation))
    if contents.comparison is not None:
        edges = contents.comparison.differences.head(_MOST_EDGES)
        values = edges.iloc[:, 4:]
        texts = [
            ", ".join(
                f"{label}: {value:+.2f}" for label, value in zip(groups.values(), row, strict=True)
            )
            for row in values.to_numpy()
        ]
        views.append(
            _view(
                "Differences",
                "In each group",
                ids,
                edges,
                values.max(axis=1) - values.min(axis=1),
                texts,
            )
        )
    if len(edges := contents.model.lagged_edges.query("source != target")):
        scales = [contents.model.scale[ids.get_indexer(edges[end])] for end in ["source", "target"]]
        views.append(
            _view("Lagged", "Coefficient", ids, edges, edges.coefficient * scales[0] / scales[1])
        )
    return views


def _view(
    title: str,
    measure: str,
    ids: pd.Index,
    edges: pd.DataFrame,
    sizes: pd.Series,
    texts: list[str] | None = None,
) -> dict[str, Any]:
    ends = [ids.get_indexer(edges[end]).tolist() for end in ["source", "target"]]
    levels = [float(f"{value:.2g}") for value in edges.q_value.fillna(0)]
    if texts is None:
        texts = [
            f"{value:+.2g}" + f" ({low:+.2g} to {high:+.2g})" * bool(low <= high)
            for value, low, high in edges.iloc[:, 2:5].to_numpy(float).tolist()
        ]
    rows = zip(*ends, sizes.round(3).tolist(), levels, texts, strict=True)
    return {"title": title, "measure": measure, "edges": list(rows)}
