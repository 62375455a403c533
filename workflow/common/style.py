"""One look for every figure."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

TEXT_WIDTH = 6.9  # inches, as in the manuscript, so that fonts are not scaled
PALETTE = sns.color_palette("colorblind")
_COLOURS = {"ep": 0, "ap1": 1, "ap2": 2, "admm": 3, "sdp": 5, "spectral": 7, "shrunk": 4}
_COLOURS |= {"svp": 6, "factored": 9, "quic-dirty": 8, "ap-span": 3}
_OWN_COLOURS = ["black", "#6a00a8", "#b2002d", "#00595e", "#5c4400", "#000c8c"]
_MARKERS = {"ep": "o", "ap1": "s", "ap2": "^", "admm": "v", "sdp": "x", "spectral": "+"}
_MARKERS |= {"svp": "<", "factored": ">", "quic-dirty": "p"}


def panels(columns: int, rows: int = 1, height: float = 2.5, **options: Any) -> tuple[Figure, Any]:
    """Return a figure as wide as the text, and its axes in reading order."""
    sizes = {f"{part}size": 8 for part in ["axes.label", "axes.title", "legend.font", "font."]}
    sizes |= {"xtick.labelsize": 7, "ytick.labelsize": 7}
    lines = {"lines.markersize": 3.5, "lines.linewidth": 1.1, "lines.markeredgewidth": 0.8}
    sns.set_theme("paper", "ticks", PALETTE, rc={**sizes, **lines, "pdf.fonttype": 42})
    figure = Figure(figsize=(TEXT_WIDTH, height), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns, **options))


def solver_line(solver: str, own: Sequence[str] = ()) -> dict[str, Any]:
    """A method keeps its colour and marker in every figure; mended forms are dashed.

    The user's `own` solvers get colours that none of ours has.
    """
    if solver in own:
        colour = _OWN_COLOURS[own.index(solver) % len(_OWN_COLOURS)]
        return {"color": colour, "marker": "*", "markeredgecolor": colour, "markersize": 6}
    family = re.sub("-(mended|small|tuned|fixed)$", "", solver)
    colour, is_mended = PALETTE[_COLOURS.get(family, 7)], solver.endswith("-mended")
    return {
        "color": colour,
        "marker": _MARKERS.get(family, "D"),
        "markeredgecolor": colour,
        "markerfacecolor": "none" if is_mended else colour,
        "linestyle": "--" if is_mended else "-",
    }


def size_ticks(axes: Any, sizes: Any) -> None:
    """Label a logarithmic x axis at up to four of the values measured."""
    values = np.unique(sizes)
    ticks = values[
        np.unique(np.linspace(0, len(values) - 1, min(len(values), 4)).round()).astype(int)
    ]
    labels = [f"{tick / 1000:g}k" if tick >= 10_000 else f"{tick:g}" for tick in ticks]
    axes.set_xticks(ticks, labels)
    axes.xaxis.set_minor_locator(NullLocator())


def finish(figure: Figure, path: str | Path, legend_columns: int = 0) -> None:
    """Save, with one legend below all panels if `legend_columns` is given."""
    if legend_columns:
        entries: dict[str, Any] = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
            if (own := axes.get_legend()) is not None:
                own.remove()
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=legend_columns,
            frameon=False,
        )
    sns.despine(figure)
    figure.savefig(path, metadata={"CreationDate": None})
