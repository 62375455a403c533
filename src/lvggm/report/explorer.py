"""The data of the report's explorer: every view's edges, on one map of the variables."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.report.contents import Contents
from lvggm.report.maps.labels import centre_of
from lvggm.report.maps.places import ASPECT
from lvggm.report.maps.views import View

_MOST_EDGES = 30_000  # In one view. The page stays under ten megabytes.
_MOST_LOADINGS = 200_000


def explorer_data(contents: Contents) -> dict[str, Any]:
    """An edge is [source, target, value, q-value, text], and ends are places among the names."""
    drawn, chart = contents.drawn, contents.drawn.chart
    loadings = contents.rotated.iloc[chart.shown, : _MOST_LOADINGS // len(chart.shown)]
    colourings, places = [], chart.places[: len(chart.shown)]
    for title, one in contents.colourings.items():
        codes = pd.Index([key.colour for key in one.keys]).get_indexer(pd.Index(one.colours))
        own = [places[codes[chart.shown] == code] for code in range(one.n_titled)]
        centres = [centre_of(some).round(4).tolist() if len(some) else None for some in own]
        colourings.append(
            {"title": title, "codes": codes.tolist(), "keys": one.keys, "centres": centres}
        )
    about = contents.classes.assign(module=contents.variables.module.map(lambda k: k and str(k)))
    return {
        "ids": contents.variables.index.tolist(),
        "names": contents.names.tolist(),
        "labels": drawn.labels,
        "marks": drawn.marks,
        "keys": [drawn.keys, drawn.marks_key],
        "shown": chart.shown.tolist(),
        "places": chart.places.round(4).tolist(),
        "spokes": chart.spokes.tolist(),
        "worth": chart.worth.round(2).tolist(),
        "size": {
            "aspect": ASPECT,
            "spacing": chart.spacing,
            "radius": chart.radius,
            "margin": drawn.margin,
        },
        "tables": None if drawn.tables is None else pd.factorize(drawn.tables)[0].tolist(),
        "about": [
            [name, *(part.tolist() for part in pd.factorize(one))] for name, one in about.items()
        ],
        "hidden": [
            {
                "key": key,
                "title": contents.hidden_titles.get(str(key), ""),
                "loadings": np.rint(100 * column).astype(int).tolist(),
            }
            for key, column in loadings.items()
        ],
        "views": [_view(one, list(contents.group_names.values())) for one in contents.views],
        "colourings": colourings,
        "fdr": contents.summary["fdr"],
    }


def _view(view: View, groups: list[str]) -> dict[str, Any]:
    table = view.table.head(_MOST_EDGES)
    if view.kind == "differences":
        texts = [
            ", ".join(f"{label}: {value:+.2f}" for label, value in zip(groups, row, strict=True))
            for row in table.iloc[:, 4:].to_numpy()
        ]
    else:
        texts = [
            f"{value:+.2g}" + f" ({low:+.2g} to {high:+.2g})" * bool(low <= high)
            for value, low, high in table.iloc[:, 2:5].to_numpy(float).tolist()
        ]
    sizes = view.sizes.round(3).tolist()
    rows = zip(*view.ends.T.tolist(), sizes, table.q_value.fillna(0), texts, strict=False)
    return {"title": view.title, "kind": view.kind, "keys": view.keys, "edges": list(rows)}
