"""The report's charts, each as an SVG image in an address."""

import base64
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.report.maps.labels import short_labels
from lvggm.report.scene import (
    DARK_GREY,
    GREY,
    INK,
    MINUS,
    PALETTE,
    PLUS,
    Dot,
    Key,
    Line,
    Scene,
    Text,
    shade,
    width_of,
)
from lvggm.solvers.low_rank.spectral import noise_edge

_FONT = 9
_MOST_DOTS = 2000
_MOST_ROWS, _MOST_COLUMNS = 24, 14  # Of the heat map.


class _Chart(Scene):
    """Two axes around these values. An axis with `levels` has them at 0, 1, …."""

    def __init__(
        self,
        size: tuple[float, float],
        values: tuple[Any, Any],
        titles: tuple[str, str],
        levels: tuple[list[str], list[str]] = ([], []),
    ) -> None:
        super().__init__(*size)
        ticks = [
            np.arange(len(own)) if own else _ticks(one)
            for one, own in zip(values, levels, strict=True)
        ]
        names = [
            own or [f"{tick:.6g}" for tick in one] for one, own in zip(ticks, levels, strict=True)
        ]
        left = 22 + max(width_of(name, _FONT) for name in names[1])
        margins = [0.6 if own else np.ptp(one) / 30 for one, own in zip(ticks, levels, strict=True)]
        self._low = np.array([one[0] for one in ticks]) - margins
        self._span = np.array([one[-1] + one[0] for one in ticks]) - 2 * self._low
        self._corner = np.array([left, size[1] - 32])
        self._size = np.array([size[0] - left - 10, 38 - size[1]])
        self.lines.append(Line(self._corner + self._size * np.array([[0, 1], [0, 0], [1, 0]]), INK))
        for x, name in zip(self.at(ticks[0], 0)[:, 0], names[0], strict=True):
            self.texts.append(Text(x, size[1] - 23, name, _FONT))
        for y, name in zip(self.at(0, ticks[1])[:, 1], names[1], strict=True):
            self.texts.append(Text(left - 4, y, name, _FONT, anchor=1))
        x, y = self._corner + self._size / 2
        self.texts += [
            Text(x, size[1] - 8, titles[0][:45], _FONT),
            Text(7, y, titles[1], _FONT, turn=-90),
        ]

    def at(self, x: Any, y: Any) -> Array:
        shares = (np.column_stack(np.broadcast_arrays(x, y)) - self._low) / self._span
        return self._corner + shares * self._size

    def scatter(self, x: Any, y: Any, colours: Any) -> None:
        places = self.at(x, y)
        shown = np.flatnonzero(np.isfinite(places).all(axis=1))[:: -(-len(places) // _MOST_DOTS)]
        colours = np.broadcast_to(colours, len(places))
        self.dots += [Dot(*places[k], 2.2 if len(shown) < 400 else 1.2, colours[k]) for k in shown]  # type: ignore[call-arg]


def _ticks(values: Any) -> Array:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    rough = (high - low or abs(high) or 1) / 5
    step = min(
        one for one in 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10]) if one >= rough
    )
    first = np.floor(low / step)
    return step * np.arange(first, max(np.ceil(high / step), first + 1) + 1) + 0.0  # Never −0.


def _image(scene: Scene, keys: list[Key] | None = None) -> str:
    scene.add_legend(keys or [], _FONT)
    encoded = base64.b64encode(scene.svg().encode(errors="replace")).decode()
    return f"data:image/svg+xml;base64,{encoded}"


def spectrum(model: Result) -> str:
    values = model.spectrum[: max(30, 2 * model.rank)]
    values = np.log10(values[values > 1e-6])
    edge = np.log10(noise_edge(model.n_features_in, max(round(model.n_effective), 3), -1))
    numbers = np.arange(1, len(values) + 1)
    titles = "Direction", "log₁₀ of the variance over the network's"
    chart = _Chart((360, 240), (np.r_[0, numbers, 5], np.r_[values, edge]), titles)
    chart.lines.append(Line(chart.at([0, len(values)], edge), MINUS, 1, 1, True))
    chart.scatter(numbers, values, np.where(numbers <= model.rank, PLUS, DARK_GREY))
    dots = [Key("Hidden variable", PLUS, "o"), Key("Left out", DARK_GREY, "o")]
    return _image(chart, [*dots, Key("Noise edge", MINUS, "--")])


def selection_path(model: Result) -> str:
    path = model.path[np.isfinite(model.path.score)].sort_values(["rank", "alpha"])
    is_chosen = (path.alpha == model.alpha) & (path["rank"] >= model.rank)
    path = path.assign(score=path.score - path.score[is_chosen].min())
    nearest = sorted(path["rank"].unique(), key=lambda rank: abs(rank - model.rank))[:7]
    path, keys = path[path["rank"].isin(nearest)], [Key("Chosen", GREY, "o")]
    chart = _Chart(
        (360, 240), (path.alpha, path.score), ("alpha", "Extended BIC, less the chosen one")
    )
    chart.dots.append(Dot(*chart.at([model.alpha], 0)[0], 6, GREY))  # type: ignore[call-arg]
    for colour, (rank, models) in zip(PALETTE, path.groupby("rank"), strict=False):
        chart.lines.append(Line(chart.at(models.alpha, models.score), colour, 1))
        chart.scatter(models.alpha, models.score, colour)
        keys.append(Key(f"Rank {rank}", colour, "-"))
    return _image(chart, keys)


def scores(values: pd.Series, against: pd.Series | None) -> str:
    """Plot against something known of the samples, or else against their order."""
    places, names = np.arange(len(values)) + 1.0, list[str]()
    if against is not None and is_numeric_dtype(against):
        places = against.to_numpy(float)
    elif against is not None:
        codes, levels = pd.factorize(against.map(str, na_action="ignore"), sort=True)
        places = np.where(
            codes < 0, np.nan, codes + np.random.default_rng(0).uniform(-0.2, 0.2, len(codes))
        )
        names = short_labels(levels.tolist()) if len(levels) < 13 else [""] * len(levels)
    titles = str(values.name), "Sample, in order" if against is None else str(against.name)
    if names:
        chart = _Chart((320, 190), (values, places), titles, ([], names))
    else:
        chart = _Chart((320, 170), (places, values), titles[::-1])
    chart.scatter(values if names else places, places if names else values, PLUS)
    return _image(chart)


def samples(leading: pd.DataFrame, known: pd.Series | None) -> str:
    (x, y), colours, keys = leading.to_numpy().T, np.array(PLUS), []
    chart = _Chart((340, 250), (x, y), (leading.columns[0], leading.columns[1]))
    if known is not None:
        is_measure = is_numeric_dtype(known) and known.nunique() > 5
        classes = pd.qcut(known, 3, duplicates="drop") if is_measure else known
        levels = classes.value_counts().index[: len(PALETTE)].sort_values()
        colours = np.array([*PALETTE, GREY])[levels.get_indexer(pd.Index(classes))]
        names = short_labels([f"{known.name}: {level}" for level in levels], 34)
        keys = [Key(name, colour, "o") for name, colour in zip(names, PALETTE, strict=False)]
        keys += [Key("Other or unknown", GREY, "o")] * (GREY in colours)
    chart.scatter(x, y, colours)
    return _image(chart, keys)


def intervals(table: pd.DataFrame, measure: str) -> str:
    """Plot a centrality of the variables in the index, with its intervals where it has them."""
    table = table.sort_values(measure)
    ends, places = table[[f"{measure}_low", f"{measure}_high"]].to_numpy(), np.arange(len(table))
    labels, title = short_labels(table.index.tolist()), measure.replace("_", " ").capitalize()
    sizes = np.r_[0, ends.ravel(), table[measure]]
    chart = _Chart((340, 46 + 11 * len(table)), (sizes, places), (title, ""), ([], labels))
    chart.lines += [
        Line(chart.at(one, k), DARK_GREY, 1.2) for k, one in enumerate(ends) if one[0] <= one[1]
    ]
    chart.scatter(table[measure], places, PLUS)
    return _image(chart)


def heat_map(associations: pd.DataFrame, order: list[str], fdr: float) -> str:
    """Show the effects of the scores and columns with the clearest associations."""
    best = associations.score.unique()[:_MOST_ROWS].tolist()
    rows = [one for one in order if one in best]
    columns = associations.column.unique()[:_MOST_COLUMNS].tolist()
    names = short_labels(columns)
    top, side = 14 + 0.72 * max(width_of(name, _FONT) for name in names), 26
    scene = Scene(max(130 + side * len(columns) + top, 300), top + side * len(rows) + 4)
    for place, name in enumerate(names):
        scene.texts.append(
            Text(70 + side * (place + 0.5), top - 6, name, _FONT, anchor=-1, turn=-45)
        )
    scene.texts += [
        Text(66, top + side * (k + 0.5), name, _FONT, anchor=1) for k, name in enumerate(rows)
    ]
    for one in associations[
        associations.score.isin(rows) & associations.column.isin(columns)
    ].to_dict("records"):
        x = 70 + side * (columns.index(one["column"]) + 0.5)
        y = top + side * (rows.index(one["score"]) + 0.5)
        scene.dots.append(Dot(x, y, 0.545 * side, shade(one["effect"]), "s"))
        if one["q_value"] <= fdr:
            scene.texts.append(
                Text(x, y, f"{one['effect']:.2f}", 8, "white" if abs(one["effect"]) > 0.55 else INK)
            )
    return _image(scene, [Key(f"Effect {share:g}", shade(share), "s") for share in (-1, 0, 1)])
