"""The report's charts and the map, as SVG."""

import base64
import io
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas.api.types import is_numeric_dtype

from lvggm.inference.result import Result
from lvggm.report.maps.figure import PALETTE, SIZE, Drawn, draw
from lvggm.report.maps.labels import short_labels
from lvggm.solvers.low_rank.spectral import noise_edge

_BLUE, _GREY, _RED = "#0173b2", "#8a8f98", "#c4451c"


def spectrum(model: Result) -> str:
    values = model.spectrum[: max(30, 2 * model.rank)]
    values = values[values > 1e-6]
    axes, numbers = _axes(5, 3.6), np.arange(1, len(values) + 1)
    for part, colour, label in [
        (np.s_[: model.rank], _BLUE, "Hidden variable"),
        (np.s_[model.rank :], _GREY, "Left out"),
    ]:
        axes.plot(numbers[part], values[part], "o", color=colour, markersize=4, label=label)
    edge = noise_edge(model.n_features_in, model.n_samples, -1)
    axes.axhline(edge, color=_RED, linestyle="--", label="Noise edge")
    axes.set(xlabel="Direction", ylabel="Variance (1 = as the network predicts)")
    if values[0] > 20 * values[-1]:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(frameon=False)
    return _image(axes)


def selection_path(model: Result) -> str:
    path = model.path[np.isfinite(model.path.score)].sort_values(["rank", "alpha"])
    is_chosen = (path.alpha == model.alpha) & (path["rank"] >= model.rank)
    path = path.assign(score=path.score - path.score[is_chosen].min())
    axes = _axes(5, 3.6)
    nearest = sorted(path["rank"].unique(), key=lambda rank: abs(rank - model.rank))[:7]
    for rank, models in path[path["rank"].isin(nearest)].groupby("rank"):
        axes.plot(models.alpha, models.score, "o-", markersize=4, label=f"Rank {rank}")
    ring = path.alpha[is_chosen].iloc[0], 0
    axes.plot(*ring, "o", color="black", fillstyle="none", markersize=11, label="Chosen")
    axes.set(xlabel="alpha", ylabel="Extended BIC, less the chosen one")
    axes.figure.legend(frameon=False, loc="outside right upper")
    return _image(axes)


def scores(values: pd.Series, against: pd.Series | None) -> str:
    """Plot against something known of the samples, or else against their order."""
    axes, places = _axes(3.3, 1.3 if against is None else 1.9), np.arange(len(values)) + 1.0
    if against is not None and is_numeric_dtype(against):
        places = against.to_numpy(float)
    elif against is not None:
        codes, levels = pd.factorize(against.map(str, na_action="ignore"), sort=True)
        places = np.where(
            codes < 0, np.nan, codes + np.random.default_rng(0).uniform(-0.2, 0.2, len(codes))
        )
        labels = short_labels(levels.tolist()) if len(levels) < 13 else [""] * len(levels)
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if len("".join(labels)) > 30 else {}
        axes.set_xticks(range(len(levels)), labels, fontsize=7, parse_math=False, **slant)
    axes.plot(
        places, values.to_numpy(), "o", color=_BLUE, markersize=3 if len(values) < 300 else 1.2
    )
    axes.lines[0].set_rasterized(len(values) > 500)
    title = "Sample, in the file's order" if against is None else str(against.name)[:40]
    axes.set_xlabel(title, parse_math=False)
    axes.set_ylabel("Score")
    return _image(axes)


def samples(leading: pd.DataFrame, known: pd.Series | None) -> str:
    axes, (x, y) = _axes(4.6, 3.4), leading.to_numpy().T
    style: dict[str, Any] = {
        "s": 14 if len(x) < 400 else 4,
        "linewidths": 0,
        "rasterized": len(x) > 500,
    }
    if known is None:
        axes.scatter(x, y, color=_BLUE, **style)
    elif is_numeric_dtype(known):
        dots = axes.scatter(x, y, c=known.to_numpy(float), **style)
        axes.figure.colorbar(dots).set_label(str(known.name)[:40], parse_math=False)
    else:
        levels = known.value_counts().index[: len(PALETTE)]
        hues = np.array([*PALETTE, _GREY])[levels.get_indexer(pd.Index(known))]
        axes.scatter(x, y, color=hues, **style)
        marks = [Line2D([], [], ls="", marker="o", color=hue) for hue in PALETTE[: len(levels)]]
        names, title = short_labels(list(map(str, levels))), str(known.name)[:22]
        legend = axes.figure.legend(
            marks, names, loc="outside right upper", title=title, frameon=False, fontsize=8
        )
        for text in [*legend.get_texts(), legend.get_title()]:
            text.set_parse_math(False)
    axes.set(xlabel=leading.columns[0], ylabel=leading.columns[1])
    return _image(axes)


def _axes(width: float, height: float) -> Axes:
    axes = Figure(figsize=(width, height), dpi=200, layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def map_svg(model: Result, drawn: Drawn) -> str:
    """Its labels stay text, so that they can be edited for a paper."""
    axes = Figure(figsize=SIZE).add_axes((0, 0, 1, 1))
    draw(axes, model, drawn)
    return _svg(axes, "none").decode()


def _image(axes: Axes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(_svg(axes, "path")).decode()


def _svg(axes: Axes, letters: str) -> bytes:
    stream, figure = io.BytesIO(), axes.get_figure(root=True)
    assert figure is not None
    # The same fit gives the same bytes. A font may lack a name's letters; the text has them all.
    settings: Any = {"svg.hashsalt": "lvggm", "svg.fonttype": letters}
    with mpl.rc_context(settings), warnings.catch_warnings(action="ignore"):
        figure.savefig(
            stream, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    return stream.getvalue()
