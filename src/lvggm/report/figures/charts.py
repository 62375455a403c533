"""The charts of the report. `whose` names the samples that a chart describes."""

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.fitting.result import Result
from lvggm.phrases import counted, listed
from lvggm.report.figures.chart import Axis, Chart
from lvggm.report.figures.labels import short_labels
from lvggm.report.figures.scene import (
    DARK_GREY,
    GREY,
    MINUS,
    PALETTE,
    PLUS,
    Dot,
    Key,
    Line,
    Patch,
    Text,
    ink_on,
    rectangle,
    shade,
)
from lvggm.solvers.low_rank.spectral import noise_edge
from lvggm.studies.subsampling import AGREEMENT, cs_coefficients

ALL_SAMPLES = "all samples"
_MOST_NAMED, _MOST_INTERVALS = 40, 400  # Rows of a chart.
_MOST_SCORES, _MOST_TRAITS = 30, 8  # Of the heat map.
_ROW = 8.5  # Points.


def edges(table: pd.DataFrame, fdr: float | None, whose: str = ALL_SAMPLES) -> Chart:
    """Plot the edges in order of weight, with their intervals where they have them."""
    table = table.sort_values("partial_correlation", ascending=False, kind="stable")
    caption = counted(len(table), "edge") + (f" with q ≤ {fdr:g}" if fdr else "")
    caption += " in order of weight."
    places = np.arange(len(table))
    if len(table) <= _MOST_NAMED:
        names = list(map(str, dict.fromkeys([*table.source, *table.target])))
        short = dict(zip(names, short_labels(names, 17), strict=True))
        pairs = zip(table.source, table.target, strict=True)
        axis = Axis.of_levels("", [f"{short[str(a)]} – {short[str(b)]}" for a, b in pairs])
        height = _ROW * max(len(table), 4)
    else:
        places = np.unique(np.linspace(0, len(table) - 1, _MOST_INTERVALS).round()).astype(int)
        caption += f" {len(places)} are drawn, evenly spread." * (len(places) < len(table))
        table, places, height = table.iloc[places], places + 1, 170
        axis = Axis.around("Place in that order", places)
    values = table[["partial_correlation", "low", "high"]].to_numpy(float)
    x = Axis.around("Partial correlation", np.r_[0, values.ravel()])
    chart = Chart(f"The edges of {whose}", caption, x, axis.downwards, height)
    return _with_intervals(chart, values, places)


def centrality(table: pd.DataFrame, measure: str, whose: str = ALL_SAMPLES) -> Chart:
    """Plot one column of the centralities, for the variables in which it is largest."""
    shown = table.loc[table[measure].abs().nlargest(_MOST_NAMED).index]
    shown, words = shown.sort_values(measure, ascending=False), measure.replace("_", " ")
    values = shown.reindex(columns=[measure, f"{measure}_low", f"{measure}_high"]).to_numpy(float)
    caption = f"The {len(shown)} of {len(table):,} variables in which it is largest."
    chart = Chart(
        f"{words.capitalize()} in the network of {whose}",
        caption if len(shown) < len(table) else "",
        Axis.around(words.capitalize(), np.r_[0, values.ravel()]),
        Axis.of_levels("", short_labels(list(map(str, shown.variable)), 30)).downwards,
        _ROW * max(len(shown), 4),
    )
    return _with_intervals(chart, values, np.arange(len(shown)))


def _with_intervals(chart: Chart, values: np.ndarray, places: np.ndarray) -> Chart:
    """Each row of `values` is an estimate and its interval's ends, which may be NaN."""
    chart.lines.append(Line(np.c_[[0, 0], chart.y.ends], GREY))
    is_known = np.isfinite(values).all(axis=1)
    for (_, low, high), y in zip(values[is_known], places[is_known], strict=True):
        chart.lines.append(Line(np.array([[low, y], [high, y]]), DARK_GREY, 0.7))
    chart.scatter(values[:, 0], places, np.where(values[:, 0] < 0, MINUS, PLUS))
    chart.caption += " Lines are 95% intervals." * bool(is_known.any())
    return chart


def stability(table: pd.DataFrame, whose: str = ALL_SAMPLES) -> Chart:
    """Plot the table of `case_dropping`."""
    chart = Chart(
        f"Stability of the centralities of {whose}",
        f"Lines are means, and bands hold 95% of the refits: {refits(table)}. CS is the largest "
        f"share that can be dropped while 95% correlate by {AGREEMENT} (dashed).",
        Axis.around("Cases dropped (%)", [0, 75]),
        Axis.around("Correlation with the whole fit", np.r_[0, 1, table.correlation]),
    )
    chart.lines.append(Line(np.c_[chart.x.ends, [AGREEMENT] * 2], DARK_GREY, is_dashed=True))
    for colour, (name, share) in zip(PALETTE, cs_coefficients(table).items(), strict=False):
        own = table[table.measure == name].groupby("dropped").correlation
        x = 100 * own.mean().index.to_numpy()
        band = np.c_[np.r_[x, x[::-1]], np.r_[own.quantile(0.025), own.quantile(0.975)[::-1]]]
        chart.patches.append(Patch(band, colour, 0.12))
        chart.lines.append(Line(np.c_[x, own.mean()], colour, 1))
        chart.scatter(x, own.mean(), colour)
        chart.keys.append(
            Key(f"{name.replace('_', ' ').capitalize()}: CS {share:.2f}", colour, "-")
        )
    return chart


def refits(table: pd.DataFrame) -> str:
    """Say how many refits the table of `case_dropping` rests on."""
    counts = table.groupby("dropped").refit.max()
    said = f"{counts.min()} at each of {counted(len(counts), 'share')}"
    if more := [f"{share:.0%}" for share in counts.index[counts > counts.min()]]:
        said += f", but {counts.max()} at {listed(more, len(more))}"
    return said


def associations(table: pd.DataFrame, fdr: float, whose: str = ALL_SAMPLES) -> Chart:
    """Plot the effects of the scores and the traits with the clearest associations."""
    table = table.sort_values("p_value", kind="stable")
    rows = table.score.unique()[:_MOST_SCORES].tolist()
    rows.sort(key=lambda name: (name.startswith("module"), len(name), name))
    columns = table.column.unique()[:_MOST_TRAITS].tolist()
    shown = table[table.score.isin(rows) & table.column.isin(columns)]
    chart = Chart(
        f"Hidden variables and modules of {whose}, against traits",
        "Spearman's correlation, blue if positive and red if negative; for categories the "
        f"correlation ratio, which has no sign. A number stands where q ≤ {fdr:g}."
        + " Only the clearest rows and columns are shown."
        * (len(shown) < len(table)),
        Axis.of_levels("", short_labels(list(map(str, columns)))),
        Axis.of_levels("", rows).downwards,
        11 * len(rows),
    )
    for one in shown.to_dict("records"):
        x, y, colour = columns.index(one["column"]), rows.index(one["score"]), shade(one["effect"])
        chart.patches.append(Patch(rectangle(x, y, 0.96, 0.92), colour))
        if one["q_value"] <= fdr:
            chart.texts.append(Text(x, y, f"{one['effect']:.2f}", colour=ink_on(colour)))
    return chart


def returns(table: pd.DataFrame) -> Chart:
    """Plot each edge's weight in new samples against that in the fit."""
    old, new = table.partial_correlation, table.new_partial_correlation
    values = np.r_[0, old, new]
    chart = Chart(
        "The edges in both cohorts",
        "An edge returns if it has its sign again, at a one-sided p-value under 0.05. On the "
        "diagonal it is as strong as in the fit.",
        Axis.around("Partial correlation in the fit", values),
        Axis.around("In the new samples", values),
        190,
        [Key("Returns", PLUS, "o"), Key("Does not return", PALETTE[1], "o")],
    )
    chart.lines.append(Line(np.c_[chart.x.ends, chart.y.ends], GREY))
    chart.lines.append(Line(np.c_[chart.x.ends, [0, 0]], GREY))
    chart.scatter(old, new, np.where(table.returns, PLUS, PALETTE[1]))
    return chart


def spectrum(model: Result, whose: str) -> Chart:
    values = model.spectrum[: max(30, 2 * model.rank)]
    values = np.log10(values[values > 1e-6])
    edge = np.log10(noise_edge(model.n_features_in, max(round(model.n_effective), 3), -1))
    numbers = np.arange(1, len(values) + 1)
    chart = Chart(
        f"The spectrum of {whose}",
        "Each point is a direction in the data. Pure noise passes the dashed line about once in a "
        "hundred data sets.",
        Axis.around("Direction", np.r_[0, numbers, 5]),
        Axis.around("log₁₀ of the variance over the network's", np.r_[values, edge]),
        keys=[Key("Spanned by the hidden variables", PLUS, "o"), Key("Left out", DARK_GREY, "o")],
    )
    chart.lines.append(Line(np.c_[chart.x.ends, [edge, edge]], MINUS, 1, 1, True))
    chart.scatter(numbers, values, np.where(numbers <= model.rank, PLUS, DARK_GREY))
    return chart


def selection_path(model: Result) -> Chart:
    path = model.path[np.isfinite(model.path.score)].sort_values(["rank", "alpha"])
    is_chosen = (path.alpha == model.alpha) & (path["rank"] >= model.rank)
    path = path.assign(score=path.score - path.score[is_chosen].min())
    nearest = sorted(path["rank"].unique(), key=lambda rank: abs(rank - model.rank))[:7]
    path = path[path["rank"].isin(nearest)]
    chart = Chart(
        "The models that were tried",
        "Lower is better, and a difference under 10 is slight. A larger alpha gives fewer edges, "
        "and the rank is the number of hidden variables.",
        Axis.around("alpha", path.alpha),
        Axis.around("Extended BIC, less the chosen one", path.score),
        keys=[Key("Chosen", GREY, "o")],
    )
    chart.dots.append(Dot(model.alpha or 0, 0, 4, GREY))
    for colour, (rank, models) in zip(PALETTE, path.groupby("rank"), strict=False):
        chart.lines.append(Line(models[["alpha", "score"]].to_numpy(), colour, 1))
        chart.scatter(models.alpha, models.score, colour)
        chart.keys.append(Key(f"Rank {rank}", colour, "-"))
    return chart


def scores(values: pd.Series, against: pd.Series | None, whose: str) -> Chart:
    """Plot a score against something known of the samples, or else against their order."""
    words = f"The scores of {whose} on {values.name}", "Each dot is a sample."
    own = Axis.around(str(values.name), values)
    title = "Sample, in order" if against is None else short_labels([str(against.name)], 26)[0]
    if against is None or is_numeric_dtype(against):
        places = np.arange(len(values)) + 1.0 if against is None else against.to_numpy(float)
        chart = Chart(*words, Axis.around(title, places), own, 100)
        chart.scatter(places, values, PLUS)
        return chart
    codes, levels = pd.factorize(against.map(str, na_action="ignore"), sort=True)
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(codes))
    axis = Axis.of_levels(title, short_labels(levels.tolist())).downwards
    chart = Chart(*words, own, axis, max(_ROW * len(levels), 100))
    chart.scatter(values, np.where(codes < 0, np.nan, codes + jitter), PLUS)
    return chart


def samples(leading: pd.DataFrame, known: pd.Series | None, whose: str) -> Chart:
    """Plot the samples on two scores, coloured by something `known` of them."""
    x, y = (Axis.around(str(name), column) for name, column in leading.items())
    chart = Chart(f"The scores of {whose}", "Each dot is a sample.", x, y, 150)
    colours = np.array(PLUS)
    if known is not None:
        is_measure = is_numeric_dtype(known) and known.nunique() > 5
        classes = pd.qcut(known, 3, duplicates="drop") if is_measure else known
        levels = classes.value_counts().index[: len(PALETTE)].sort_values()
        colours = np.array([*PALETTE, GREY])[levels.get_indexer(pd.Index(classes))]
        names = short_labels([f"{known.name}: {level}" for level in levels], 34)
        chart.keys += [Key(name, one, "o") for name, one in zip(names, PALETTE, strict=False)]
        chart.keys += [Key("Other or unknown", GREY, "o")] * (GREY in colours)
    chart.scatter(leading.iloc[:, 0], leading.iloc[:, 1], colours)
    return chart
