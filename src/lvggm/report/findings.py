"""The strongest findings in words, for the terminal and the top of the report."""

from lvggm.report.contents import Contents

_MOST = 4


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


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
    return "\n".join([first, *findings(contents), *filter(None, [trust(contents)])])


def findings(contents: Contents) -> list[str]:
    model, names, lines = contents.model, contents.names, []
    if len(contents.edges):
        source, target, value = contents.edges.iloc[0]
        lines.append(
            f"The strongest edge joins {names[source]} and {names[target]} ({value:+.2f})."
        )
    # One column may go with many scores, so each is named once.
    clear = contents.scored.associations.query("q_value <= @model.options.fdr").drop_duplicates(
        "column"
    )
    lines += [
        f"{one.score} follows {one.column} (effect {one.effect:.2f}, q = {one.q_value:.1g})."
        for one in clear.head(_MOST).itertuples()
    ]
    if titles := [f"{key} is rich in {one}" for key, one in contents.hidden_titles.items()]:
        lines.append("; ".join(titles[: _MOST + 1]) + ".")
    if len(lagged := model.lagged_edges):
        own = (lagged.source == lagged.target).sum()
        lines.append(
            f"Lagged effects: {len(lagged) - own} on other variables, and {own} of a variable on "
            "itself."
        )
    return lines + comparison(contents)


def comparison(contents: Contents) -> list[str]:
    """A large p-value is no evidence that the groups are alike, so their test's reach is given."""
    if (found := contents.comparison) is None:
        return []
    moved = found.loadings.variable[found.loadings.q_value <= contents.model.options.fdr]
    shown = ", ".join(contents.names[moved.head(_MOST)]) + ", …" * (len(moved) > _MOST)
    lines, reach = [], found.tests.iloc[:, -1]
    for subject, p_value, size, named in [
        ("networks", found.p_value, reach.iloc[0], f"Pairs that differ: {len(found.differences)}."),
        (
            "loadings",
            found.tests.p_value.iloc[-1],
            reach.iloc[-1],
            f"Variables that differ: {shown or 0}.",
        ),
    ]:
        if size != size:
            lines.append("The groups share no hidden variable, so no loadings were compared.")
        elif p_value <= 0.05:
            lines.append(f"The groups' {subject} differ (p = {p_value:.2g}). {named}")
        else:
            lines.append(
                f"No difference between the groups' {subject} was shown (p = {p_value:.2g}). That "
                f"does not make them equal: a single one under about {size:.2f} would mostly be "
                "missed."
            )
    return lines


def trust(contents: Contents) -> str:
    """Return what the self-check found."""
    said = [] if contents.check is None else [str(contents.check)]
    if shares := [
        f"{name.replace('_', ' ')} {share:g}" for name, share in (contents.stability or {}).items()
    ]:
        said.append(
            "The centralities' CS-coefficients, which should reach 0.25 and better 0.5, are: "
            f"{', '.join(shares)}."
        )
    return " ".join(said)
