"""What was found and how far to trust it, in words, for the terminal and the top of the report."""

import math

from lvggm.network.selection.pairs import correlation_at
from lvggm.phrases import counted, listed
from lvggm.report.contents import Contents
from lvggm.studies.subsampling import cs_coefficients

_MOST = 4
_LEVEL = 0.05  # Of the groups' tests of the whole.


def headline(contents: Contents) -> str:
    model = contents.model
    origin = (
        "the network was given" if model.options.sparse is not None else f"alpha {model.alpha:.3g}"
    )
    if model.options.is_tested and not model.options.is_listed:
        origin = f"false discovery rate {model.options.fdr:g}"
    first = (
        f"Found {counted(model.rank, 'hidden variable')} and "
        f"{counted(len(contents.edges), 'edge')} ({origin}; status: {model.status})."
    )
    return "\n".join([first, *findings(contents), *checks(contents)])


def samples(contents: Contents) -> str:
    if contents.request.between:
        return f"{contents.n_samples:,} subjects' means"
    return counted(contents.n_samples, "sample")


def findings(contents: Contents) -> list[str]:
    model, names, lines = contents.model, contents.names, []
    if len(contents.edges):
        source, target, value = contents.edges.iloc[0]
        lines.append(
            f"The strongest edge joins {names[source]} and {names[target]}, with a partial "
            f"correlation of {value:+.2f}."
        )
    if titles := [f"{key} is rich in {one}" for key, one in contents.hidden_titles.items()]:
        lines.append(f"Of the hidden variables, {'; '.join(titles[: _MOST + 1])}.")
    # One column may go with many scores, so each is named once.
    clear = contents.scored.associations.query("q_value <= @model.options.fdr")
    lines += [
        f"{contents.titled(one['score'])} follows {one['column']} (effect {one['effect']:.2f}, "
        f"q = {one['q_value']:.1g})."
        for one in clear.drop_duplicates("column").head(_MOST).to_dict("records")
    ]
    if len(lagged := model.lagged_edges):
        own = (lagged.source == lagged.target).sum()
        lines.append(
            f"Lagged effects: {len(lagged) - own} on other variables, and {own} of a variable on "
            "itself."
        )
    return lines + comparison(contents)


def comparison(contents: Contents) -> list[str]:
    """Each test of the whole stands beside those of its parts, since either may pass alone."""
    if (found := contents.comparison) is None:
        return []
    fdr, tests = contents.model.options.fdr, found.tests.set_index("test")

    def verdict(subject: str, parts: list[str], part: str) -> str:
        p_value, reach = tests.p_value[subject], tests.iloc[:, -1][subject]
        verb = "differ" if p_value <= _LEVEL else "were not shown to differ"
        whole = f"The groups' {subject} {verb} as a whole (p = {p_value:.2g})"
        if parts:
            return f"{whole}. Tested one by one, they differ in {', and in '.join(parts)}."
        if p_value <= _LEVEL:
            return f"{whole}, but no single {part} stands out."
        return (
            f"{whole}. That does not make them equal: a single difference under about {reach:.2f} "
            "would mostly be missed."
        )

    central, moved = (
        contents.names[table.variable[table.q_value <= fdr].unique()].tolist()
        for table in (found.centrality, found.loadings)
    )
    parts = [counted(len(found.differences), "pair")] if len(found.differences) else []
    parts += [f"the centrality of {listed(central)}"] if central else []
    lines = [
        f"{listed(list(contents.group_names.values()), 8)} were compared in their correlations. "
        "Their differences in level were removed from every network.",
        verdict("networks", parts, "pair"),
    ]
    if math.isnan(tests.iloc[:, -1]["loadings"]):
        return [*lines, "The groups share no hidden variable, so no loadings were compared."]
    return [*lines, verdict("loadings", [listed(moved)] if moved else [], "variable")]


def trust(contents: Contents) -> list[str]:
    """Say how many edges may be false, and which may be missing."""
    model, sizes = contents.model, contents.edges.partial_correlation.abs()
    if model.options.is_listed:
        lines = ["The edges were given, and each has a test."]
    elif model.alpha is None:
        lines = ["The network was given."]
    elif not model.options.is_tested:
        lines = ["A penalty chose the edges, so their error rate is not known."]
    elif len(sizes):
        size, fdr = contents.summary["n_variables"], model.options.fdr
        level = fdr * len(sizes) / (size * (size - 1) / 2)  # That of Benjamini and Hochberg's rule.
        least = min(correlation_at(level, max(model.n_effective - 2, 1)), sizes.min())
        lines = [
            f"The tests allow {100 * fdr:g}% false edges, if the model suits the data. A partial "
            f"correlation under {least:.2f} could hardly have been found."
        ]
    else:
        reach = " ".join(one.text for one in model.found("no_edges"))
        lines = [f"No edge was found, which does not show that there is none. {reach}"]
    if model.status != "converged":
        lines.append(f"The fit's status is {model.status.replace('_', ' ')}.")
    return lines + checks(contents)


def checks(contents: Contents) -> list[str]:
    """Return what the self-check found."""
    if contents.check is None:
        return []
    lines = [str(contents.check)]
    if contents.stability is not None and (found := cs_coefficients(contents.stability)):
        shares = [f"{name.replace('_', ' ')} {share:.2f}" for name, share in found.items()]
        lines.append(
            f"The centralities' CS-coefficients are: {', '.join(shares)}. Under 0.25 the order of "
            "the variables should not be interpreted, and from 0.5 on it is stable."
        )
    skipped = "These checks are of all samples together. The groups' networks were not checked."
    return lines + [skipped] * bool(contents.groups)
