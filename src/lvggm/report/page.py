"""One page that opens offline, and the network as a figure."""

import base64
import hashlib
import re
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from lvggm.report import findings, methods, plots
from lvggm.report.boxes import Drawing
from lvggm.report.contents import Contents
from lvggm.report.explorer import explorer_data
from lvggm.report.maps.labels import short_labels

_MOST_SCORED, _MOST_LOADINGS, _MOST_FOLLOWED = 5, 8, 3
_MOST_EDGES, _MOST_ROWS, _MOST_PLOTTED = 2000, 200, 25
PAGES = Environment(
    loader=PackageLoader("lvggm.report", ""), autoescape=True, undefined=StrictUndefined
)
PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
PAGES.filters["counted"] = findings.counted


def render_figure(drawing: Drawing) -> str:
    return PAGES.get_template("network.svg").render(network=drawing)


def render_report(contents: Contents, map_svg: str) -> str:
    model, comparison, readings = contents.model, contents.comparison, contents.model.readings
    folder, fdr = files("lvggm.report"), model.options.fdr
    script = "".join(
        folder.joinpath(name).read_text("utf-8") for name in ("drawing.js", "explorer.js")
    )
    has_path = np.isfinite(model.path.score).any() and not model.options.is_tested

    def rows(table: pd.DataFrame, most: int = _MOST_ROWS) -> dict[str, Any]:
        """Show the variables by the names that people know."""
        shown = table.head(most)
        ends = table.columns[:2].intersection(["source", "target", "variable"])
        shown = shown.assign(**{end: shown[end].map(contents.names) for end in ends})
        return {"rows": shown.to_numpy().tolist(), "total": len(table)}

    central = contents.centrality.sort_values(["strength", "hidden_share"], ascending=False)
    strongest = central.query("strength > 0").head(_MOST_PLOTTED)
    plotted = strongest.set_index("variable").rename(contents.names)
    associations, compared = contents.scored.associations, {}
    if comparison is not None:
        compared = {
            name: rows(table[table.q_value <= fdr])
            for name, table in comparison._asdict().items()
            if name in ("differences", "centrality", "loadings")
        }
    return PAGES.get_template("report.html").render(
        summary=contents.summary,
        is_group=contents.is_group,
        is_listed=model.options.is_listed,
        findings=findings.findings(contents),
        trust=findings.trust(contents),
        verdicts=findings.comparison(contents),
        methods=(paragraph := methods.paragraph(contents)),
        references=methods.references(paragraph),
        n_iter=model.n_iter,
        map=re.sub(r' xmlns="[^"]*"', "", map_svg, count=1),
        n_connected=int((contents.variables.degree > 0).sum()),
        rotated=[_hidden(contents, name) for name in contents.rotated],
        samples=_samples(contents),
        spectrum=plots.spectrum(model),
        path=plots.selection_path(model) if has_path else None,
        n_models=len(model.path),
        edges=rows(contents.tested_edges, _MOST_EDGES),
        listed=[one.text for one in model.found("prior_worth", "whole_network")],
        explained=rows(_explained(contents), _MOST_PLOTTED),
        readings=rows(readings),
        n_rival=int((readings.rival != 0).sum()),
        n_shared=int(readings.shared.sum()),
        groups={label: one.summary for label, one in contents.groups.items()},
        group_names=contents.group_names,
        compared=compared,
        tests=comparison.tests.to_numpy().tolist() if comparison else [],
        lagged=rows(model.lagged_edges),
        central=rows(central),
        communities=contents.request.communities or "module",
        intervals=[
            plots.intervals(plotted, one)
            for one in ("strength", "expected_influence")
            if len(plotted)
        ],
        associations=rows(associations.loc[associations.q_value <= fdr, :"q_value"]),
        heat_map=len(associations)
        and plots.heat_map(associations, [*contents.rotated, *contents.scored.module_scores], fdr),
        hubs=[
            (name, np.sum(model.coarse_modules == k), contents.names[ids].tolist())
            for k, (name, ids) in enumerate(contents.hubs.items(), 1)
        ],
        explorer=explorer_data(contents),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _explained(contents: Contents) -> pd.DataFrame:
    """Return the pairs that would stand out as edges but for the hidden variables."""
    model, tests = contents.model, contents.model.edge_tests
    sizes = tests.unconditioned.abs()
    is_clear = sizes * np.sqrt(model.n_effective) > np.sqrt(2 * np.log(model.n_features_in))
    is_gone = (tests.q_value > model.options.fdr) & (tests.partial_correlation.abs() < sizes / 2)
    return tests[is_clear & is_gone & (model.rank > 0)].sort_values(
        "unconditioned", key=abs, ascending=False
    )


def _follows(contents: Contents, names: list[str]) -> pd.DataFrame:
    found = contents.scored.associations
    return found[found.score.isin(names) & (found.q_value <= contents.model.options.fdr)]


def _hidden(contents: Contents, name: str) -> dict[str, Any]:
    loadings, scores, check = (
        contents.rotated[name],
        contents.scored.rotated_scores[name],
        contents.check,
    )
    follows = _follows(contents, [name]).head(_MOST_FOLLOWED)
    place = list(contents.rotated).index(name)
    strongest = loadings[loadings.abs().nlargest(_MOST_LOADINGS).index].rename(contents.names)
    ranked = list(dict.fromkeys(scores.sort_values().index))
    against = contents.known_of_samples(follows.column.iloc[0]) if len(follows) else None
    return {
        "name": name,
        "title": contents.hidden_titles.get(name),
        "share": float((loadings**2).mean()),
        "loadings": list(strongest.items()),
        "leaders": short_labels(strongest.index[:3].tolist()),
        "follows": follows.to_dict("records"),
        "agreement": check and check.rotated_agreement[place],
        "scores": plots.scores(scores, against) if len(scores) and place < _MOST_SCORED else None,
        "highest": ranked[::-1][:3],
        "lowest": ranked[:3],
    }


def _samples(contents: Contents) -> str | None:
    """Plot the samples on the leading two hidden variables, coloured by what those follow."""
    if not (leading := contents.scored.rotated_scores.iloc[:, :2]).size:
        return None
    follows = _follows(contents, list(leading)).column
    known = contents.known_of_samples(follows.iloc[0]) if len(follows) else None
    if leading.shape[1] > 1:
        return plots.samples(leading, known)
    return plots.scores(leading.iloc[:, 0], known)
