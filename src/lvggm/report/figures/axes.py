"""Draw shapes and legends on Matplotlib's axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lvggm.report.figures.scene import DARK_GREY, FONT, Key, Shapes

_BOX = {"facecolor": "white", "alpha": 0.75, "edgecolor": "none", "pad": 0}
_TIGHT: dict[str, Any] = {
    "labelspacing": 0.35,
    "columnspacing": 0.6,
    "handletextpad": 0.4,
    "handlelength": 1.5,
}


def new_figure(width: float, height: float, **options: Any) -> Figure:
    """The size is in points."""
    from matplotlib import pyplot  # It chooses a backend.

    return pyplot.figure(figsize=(width / 72, height / 72), **options)


def size_of(ax: Axes) -> tuple[float, float]:
    """Return the width and the height in points."""
    width, height = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi
    return width, height


def draw(ax: Axes, shapes: Shapes) -> list[PathCollection]:
    """Return the dots, in one collection for each marker."""
    if lines := shapes.lines:
        strokes = LineCollection(
            [one.points for one in lines],
            colors=[to_rgba(one.colour, one.alpha) for one in lines],
            linewidths=[one.width for one in lines],
            linestyles=["--" if one.is_dashed else "-" for one in lines],  # type: ignore[arg-type]
            zorder=1,
        )
        ax.add_collection(strokes, autolim=False)
    if patches := shapes.patches:
        colours = [to_rgba(one.colour, one.alpha) for one in patches]
        fills = PolyCollection([one.points for one in patches], facecolors=colours, linewidths=0)
        ax.add_collection(fills, autolim=False)
    for one in shapes.texts:
        ax.text(
            one.x,
            one.y,
            one.text,
            size=one.size,
            color=one.colour,
            weight="bold" if one.is_bold else "normal",
            ha=["center", "right", "left"][one.anchor],
            va="center_baseline",
            bbox=_BOX if one.is_boxed else None,
            parse_math=False,
        )
    by_marker = pd.DataFrame(shapes.dots).groupby("marker", sort=False) if shapes.dots else []
    return [
        ax.scatter(
            own.x,
            own.y,
            (3.2 if marker == "s" else 4) * own.radius**2,
            own.colour.tolist(),
            marker=str(marker),
            edgecolors=own.outline.tolist(),
            linewidths=0.3,
            zorder=2,
        )
        for marker, own in by_marker
    ]


def add_legend(ax: Axes, keys: Sequence[Key], **options: Any) -> None:
    marks = [
        Line2D([], [], color=colour, ls=mark, lw=width * FONT)
        if mark.startswith("-")
        else Line2D([], [], color=colour, ls="", marker=mark, ms=4.5, mec=DARK_GREY, mew=0.3)
        for _, colour, mark, width in keys
    ]
    if keys:
        legend = ax.legend(marks, [one.text for one in keys], fontsize=FONT, **_TIGHT | options)
        for text in legend.get_texts():
            text.set_parse_math(False)
