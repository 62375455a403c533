"""One page that opens offline, and the network as a figure."""

import base64
import hashlib
import re
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from lvggm.report import methods, plots
from lvggm.report.boxes import Drawing
from lvggm.report.explorer import explorer_data
from lvggm.report.maps.labels import short_labels
from lvggm.report.results import Results

_MOST_PLOTTED, _MOST_LOADINGS, _MOST_FOLLOWED = 2, 8, 3
_MOST_EDGES, _MOST_CENTRAL, _MOST_TITLES = 2000, 200, 6
_PAGES = Environment(
    loader=PackageLoader("lvggm.report", ""), autoescape=True, undefined=StrictUndefined
)
_PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_PAGES.filters["counted"] = lambda count, noun: f"{count:,} {noun}{'s' * (count != 1)}"


def render_figure(drawing: Drawing) -> str:
    return _PAGES.get_template("network.svg").render(network=drawing)


def render_report(results: Results, map_svg: str) -> str:
    model, comparison, readings = results.model, results.comparison, results.model.readings_
    script = files("lvggm.report").joinpath("explorer.js").read_text("utf-8")
    has_path = np.isfinite(model.path_.score).any() and not model._is_tested

    def rows(table: pd.DataFrame) -> list[list[Any]]:
        """Show the variables by the names that people know."""
        table = table.head(_MOST_EDGES)
        ends = table.columns[:2].intersection(["source", "target", "variable"])
        return (
            table.assign(**{end: table[end].map(results.names) for end in ends}).to_numpy().tolist()
        )

    return _PAGES.get_template("report.html").render(
        summary=results.summary,
        check=results.check,
        titles=short_labels(list(dict.fromkeys(results.hidden_titles.values())))[:_MOST_TITLES],
        followed=results.followed[:_MOST_FOLLOWED],
        methods=methods.paragraph(results),
        n_iter=model.n_iter_,
        map=re.sub(r' xmlns(:xlink)?="[^"]*"', "", map_svg[map_svg.index("<svg") :], count=2),
        n_connected=int((results.variables.degree > 0).sum()),
        rotated=[_hidden(results, results.rotated, name) for name in results.rotated],
        hidden=[_hidden(results, results.loadings, name) for name in results.loadings],
        samples=_samples(results),
        spectrum=plots.spectrum(model),
        path=plots.selection_path(model) if has_path else None,
        n_models=len(model.path_),
        edges=rows(results.tested_edges),
        readings=rows(readings),
        n_rival=int((readings.rival != 0).sum()),
        n_shared=int(readings.shared.sum()),
        groups={label: one.summary for label, one in results.groups.items()},
        group_names=results.group_names,
        differences=rows(comparison.differences) if comparison else [],
        tests=comparison.tests.to_numpy().tolist() if comparison else [],
        changes=rows(comparison.centrality.query("q_value <= @model.fdr")) if comparison else [],
        lagged=rows(model.lagged_edges_),
        central=rows(model.centrality_.query("strength > 0").nlargest(_MOST_CENTRAL, "strength")),
        explorer=explorer_data(results),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _hidden(results: Results, table: pd.DataFrame, name: str) -> dict[str, Any]:
    loadings, is_rotated, place = table[name], table is results.rotated, list(table).index(name)
    scores = (results.rotated_scores if is_rotated else results.scores)[name]
    followed = results.rotated_followed if is_rotated else results.followed
    follows = [one for one in followed if one.hidden == name][:_MOST_FOLLOWED]
    strongest = loadings[loadings.abs().nlargest(_MOST_LOADINGS).index].rename(results.names)
    ranked, check = scores.sort_values().index, results.check
    against = results.known_of_samples(follows[0].column) if follows else None
    # Each plot costs a tenth of a second, so only the first few have one.
    is_plotted = len(scores) and not is_rotated and place < _MOST_PLOTTED
    return {
        "name": name,
        "title": results.hidden_titles.get(name),
        "share": float((loadings**2).mean()),
        "loadings": list(strongest.items()),
        "leaders": short_labels(strongest.index[:3].tolist()),
        "follows": follows,
        "agreement": check
        and (check.rotated_agreement if is_rotated else check.hidden_agreement)[place],
        "scores": plots.scores(scores, against) if is_plotted else None,
        "highest": ranked[::-1][:3].tolist(),
        "lowest": ranked[:3].tolist(),
    }


def _samples(results: Results) -> str | None:
    """Plot the samples on the leading two hidden variables, coloured by what those follow."""
    if not results.scores.size:
        return None
    leading = results.scores.iloc[:, :2]
    found = min(
        (one for one in results.followed if one.hidden in leading),
        key=lambda one: one.p_value,
        default=None,
    )
    known = None if found is None else results.known_of_samples(found.column)
    return (
        plots.samples(leading, known)
        if leading.shape[1] > 1
        else plots.scores(leading.iloc[:, 0], known)
    )
