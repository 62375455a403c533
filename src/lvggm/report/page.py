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
from lvggm.report.contents import Contents
from lvggm.report.explorer import explorer_data
from lvggm.report.maps.labels import short_labels

_MOST_PLOTTED, _MOST_LOADINGS, _MOST_FOLLOWED = 2, 8, 3
_MOST_EDGES, _MOST_CENTRAL, _MOST_TITLES = 2000, 200, 6
_PAGES = Environment(
    loader=PackageLoader("lvggm.report", ""), autoescape=True, undefined=StrictUndefined
)
_PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_PAGES.filters["counted"] = lambda count, noun: f"{count:,} {noun}{'s' * (count != 1)}"


def render_figure(drawing: Drawing) -> str:
    return _PAGES.get_template("network.svg").render(network=drawing)


def render_report(contents: Contents, map_svg: str) -> str:
    model, comparison, readings = contents.model, contents.comparison, contents.model.readings
    script = files("lvggm.report").joinpath("explorer.js").read_text("utf-8")
    has_path = np.isfinite(model.path.score).any() and not model.options.is_tested

    def rows(table: pd.DataFrame) -> list[list[Any]]:
        """Show the variables by the names that people know."""
        table = table.head(_MOST_EDGES)
        ends = table.columns[:2].intersection(["source", "target", "variable"])
        return (
            table.assign(**{end: table[end].map(contents.names) for end in ends})
            .to_numpy()
            .tolist()
        )

    return _PAGES.get_template("report.html").render(
        summary=contents.summary,
        check=contents.check,
        titles=short_labels(list(dict.fromkeys(contents.hidden_titles.values())))[:_MOST_TITLES],
        followed=contents.followed[:_MOST_FOLLOWED],
        methods=methods.paragraph(contents),
        n_iter=model.n_iter,
        map=re.sub(r' xmlns(:xlink)?="[^"]*"', "", map_svg[map_svg.index("<svg") :], count=2),
        n_connected=int((contents.variables.degree > 0).sum()),
        rotated=[_hidden(contents, contents.rotated, name) for name in contents.rotated],
        hidden=[_hidden(contents, contents.loadings, name) for name in contents.loadings],
        samples=_samples(contents),
        spectrum=plots.spectrum(model),
        path=plots.selection_path(model) if has_path else None,
        n_models=len(model.path),
        edges=rows(contents.tested_edges),
        readings=rows(readings),
        n_rival=int((readings.rival != 0).sum()),
        n_shared=int(readings.shared.sum()),
        groups={label: one.summary for label, one in contents.groups.items()},
        group_names=contents.group_names,
        differences=rows(comparison.differences) if comparison else [],
        tests=comparison.tests.to_numpy().tolist() if comparison else [],
        changes=rows(comparison.centrality.query("q_value <= @model.options.fdr"))
        if comparison
        else [],
        lagged=rows(model.lagged_edges),
        central=rows(model.centrality.query("strength > 0").nlargest(_MOST_CENTRAL, "strength")),
        explorer=explorer_data(contents),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _hidden(contents: Contents, table: pd.DataFrame, name: str) -> dict[str, Any]:
    loadings, is_rotated, place = table[name], table is contents.rotated, list(table).index(name)
    scores = (contents.rotated_scores if is_rotated else contents.scores)[name]
    followed = contents.rotated_followed if is_rotated else contents.followed
    follows = [one for one in followed if one.hidden == name][:_MOST_FOLLOWED]
    strongest = loadings[loadings.abs().nlargest(_MOST_LOADINGS).index].rename(contents.names)
    ranked, check = scores.sort_values().index, contents.check
    against = contents.known_of_samples(follows[0].column) if follows else None
    # Each plot costs a tenth of a second, so only the first few have one.
    is_plotted = len(scores) and not is_rotated and place < _MOST_PLOTTED
    return {
        "name": name,
        "title": contents.hidden_titles.get(name),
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


def _samples(contents: Contents) -> str | None:
    """Plot the samples on the leading two hidden variables, coloured by what those follow."""
    if not contents.scores.size:
        return None
    leading = contents.scores.iloc[:, :2]
    found = min(
        (one for one in contents.followed if one.hidden in leading),
        key=lambda one: one.p_value,
        default=None,
    )
    known = None if found is None else contents.known_of_samples(found.column)
    return (
        plots.samples(leading, known)
        if leading.shape[1] > 1
        else plots.scores(leading.iloc[:, 0], known)
    )
