"""One page that opens offline, and the network as a figure."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from lvggm.command.output import plots
from lvggm.command.output.explorer import explorer_data
from lvggm.command.output.layout import Drawing
from lvggm.command.output.results import Results

_MOST_HIDDEN, _MOST_LOADINGS, _MOST_EDGES, _MOST_FOLLOWED = 24, 8, 2000, 3
_MOST_CENTRAL = 200
_PAGES = Environment(
    loader=PackageLoader("lvggm.command.output", ""), autoescape=True, undefined=StrictUndefined
)
_PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def render_figure(drawing: Drawing) -> str:
    return _PAGES.get_template("network.svg").render(network=drawing, standalone=True)


def render_report(results: Results, drawing: Drawing) -> str:
    model, comparison, readings = results.model, results.comparison, results.model.readings_
    script = files("lvggm.command.output").joinpath("explorer.js").read_text("utf-8")
    has_path = np.isfinite(model.path_.score).any() and not model._is_tested
    return _PAGES.get_template("report.html").render(
        summary=results.summary,
        n_iter=model.n_iter_,
        network=drawing,
        standalone=False,
        n_connected=int((results.variables.degree > 0).sum()),
        hidden=[_hidden(results, name) for name in results.loadings.columns[:_MOST_HIDDEN]],
        spectrum=plots.spectrum(model),
        path=plots.selection_path(model) if has_path else None,
        n_models=len(model.path_),
        edges=results.tested_edges.head(_MOST_EDGES).to_numpy().tolist(),
        readings=readings.head(_MOST_EDGES).to_numpy().tolist(),
        n_rival=int((readings.rival != 0).sum()),
        n_shared=int(readings.shared.sum()),
        groups={label: one.summary for label, one in results.groups.items()},
        differences=comparison.differences.head(_MOST_EDGES).to_numpy().tolist()
        if comparison
        else [],
        tests=comparison.tests.to_numpy().tolist() if comparison else [],
        changes=comparison.centrality.query("q_value <= @model.fdr").to_numpy().tolist()
        if comparison
        else [],
        lagged=model.lagged_edges_.head(_MOST_EDGES).to_numpy().tolist(),
        central=model.centrality_.query("strength > 0")
        .nlargest(_MOST_CENTRAL, "strength")
        .to_numpy()
        .tolist(),
        explorer=explorer_data(results),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _hidden(results: Results, name: str) -> dict[str, Any]:
    loadings, scores = results.loadings[name], results.scores[name]
    strongest = loadings[loadings.abs().nlargest(_MOST_LOADINGS).index]
    ranked = scores.sort_values().index
    follows = [one for one in results.followed if one.hidden == name][:_MOST_FOLLOWED]
    against = results.loaded.samples[follows[0].column] if follows else None
    return {
        "name": name,
        "share": float((loadings**2).mean()),
        "loadings": list(strongest.items()),
        "follows": follows,
        "scores": plots.scores(scores, against) if len(scores) else None,
        "highest": ranked[::-1][:3].tolist(),
        "lowest": ranked[:3].tolist(),
    }
