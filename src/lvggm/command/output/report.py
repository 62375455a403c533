"""One page that opens offline."""

from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from lvggm.command.output import plots
from lvggm.command.output.layout import draw_network
from lvggm.command.output.results import Results

_MOST_HIDDEN, _MOST_LOADINGS, _MOST_EDGES = 24, 8, 2000


def render_report(results: Results) -> str:
    model = results.model
    pages = Environment(
        loader=PackageLoader("lvggm.command.output", ""), autoescape=True, undefined=StrictUndefined
    )
    return pages.get_template("report.html").render(
        summary=results.summary(),
        n_iter=model.n_iter_,
        network=draw_network(results.edges),
        n_connected=len({*results.edges.source, *results.edges.target}),
        hidden=[_hidden(results, name) for name in results.loadings.columns[:_MOST_HIDDEN]],
        spectrum=plots.spectrum(model),
        path=plots.selection_path(model)
        if np.isfinite(model.path_.score).any() and not model._is_tested
        else None,
        n_models=len(model.path_),
        edges=results.edges.head(_MOST_EDGES)
        .merge(model.edge_tests_.drop(columns="partial_correlation"), how="left")
        .to_numpy()
        .tolist(),
    )


def _hidden(results: Results, name: str) -> dict[str, Any]:
    loadings, scores = results.loadings[name], results.scores[name]
    strongest = loadings[loadings.abs().nlargest(_MOST_LOADINGS).index]
    ranked = scores.sort_values().index
    return {
        "name": name,
        "share": float((loadings**2).mean()),
        "loadings": list(strongest.items()),
        "scores": plots.scores(scores) if len(scores) else None,
        "highest": ranked[::-1][:3].tolist(),
        "lowest": ranked[:3].tolist(),
    }
