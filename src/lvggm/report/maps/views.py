"""The sets of edges that a map can show, and what their lines mean."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.phrases import counted
from lvggm.report.figures.scene import DARK_GREY, DIFFERENT, MINUS, PLUS, Key, wrapped

# For each kind of view: its heading, what one line is, and what its width measures.
_WORDS = {
    "edges": ("The network of {}", "edge", "partial correlation, given all else"),
    "differences": ("Differences between {}", "pair", "range of the groups' partial correlations"),
    "lagged": ("The lagged network of {}", "effect", "standardised effect on the next sample"),
}


class View(NamedTuple):
    """`kind` is "edges", "differences" or "lagged". `ends` has two variables' places for each row
    of `table`, strongest first, and `sizes` are signed and without units. `level` is the largest
    q-value, if tests chose the rows."""

    title: str
    kind: str
    whose: str
    level: float | None
    table: pd.DataFrame
    ends: Array
    sizes: Array

    @property
    def heading(self) -> list[str]:
        return wrapped(_WORDS[self.kind][0].format(self.whose), 33)

    @property
    def noun(self) -> str:
        return _WORDS[self.kind][1]

    @property
    def tally(self) -> str:
        passed = "" if self.level is None else f" with q ≤ {self.level:g}"
        return counted(len(self.ends), self.noun) + passed

    @property
    def caption(self) -> list[str]:
        return [f"Width: {_WORDS[self.kind][2]}"] * bool(len(self.ends))

    def style(self, size: float) -> tuple[str, float, bool]:
        """Return a line's colour, its width in units of the font's size, and if it is dashed."""
        colour = DIFFERENT if self.kind == "differences" else PLUS if size > 0 else MINUS
        return colour, 0.05 + 0.48 * min(abs(size), 1), bool(size < 0)

    def keys(self, thinness: float = 1) -> list[Key]:
        """`thinness` scales the widths, as it does those of the lines."""
        noun = "lagged effect" if self.kind == "lagged" else "edge"
        keys = [Key(f"Positive {noun}", PLUS, "-")] * bool((self.sizes > 0).any())
        keys += [Key(f"Negative {noun}", MINUS, "--")] * bool((self.sizes < 0).any())
        if keys and self.kind == "differences":
            keys = [Key("Pair that differs", DIFFERENT, "-")]
        widths = {f"Width {size}": thinness * self.style(size)[1] for size in (0.2, 0.6) if keys}
        return keys + [Key(text, DARK_GREY, "-", width) for text, width in widths.items()]


def views(
    model: Result, whose: str, groups: Mapping[str, Result], differences: pd.DataFrame | None
) -> list[View]:
    """`groups` are known by their titles."""
    ids, found = pd.Index(model.names), []

    def add(about: tuple[str, str, str, float | None], table: pd.DataFrame, sizes: Any) -> None:
        ends = np.column_stack([ids.get_indexer(table[end]) for end in ("source", "target")])
        order = np.argsort(-np.abs(sizes := np.asarray(sizes, float)), kind="stable")
        found.append(View(*about, table.iloc[order], ends[order], sizes[order]))

    own = [(whose[:1].upper() + whose[1:], whose, model)]
    for title, name, one in own + [(title, title, one) for title, one in groups.items()]:
        edges = tested_edges(one)
        add((title, "edges", name, level_of(one)), edges, edges.partial_correlation)
    if differences is not None:
        sizes = np.ptp(differences.iloc[:, 4:].to_numpy(float), axis=1)
        add(("Differences", "differences", "the groups", model.options.fdr), differences, sizes)
    if len(lagged := model.lagged_edges):
        source, target = (model.scale[ids.get_indexer(lagged[end])] for end in ("source", "target"))
        sizes = lagged.coefficient * source / target
        add(("Lagged", "lagged", whose, model.options.fdr), lagged, sizes)
    return found


def tested_edges(model: Result) -> pd.DataFrame:
    """Return the edges with their tests, which are NaN after a penalised fit."""
    return model.edges.merge(
        model.edge_tests.drop(columns=["partial_correlation", "unconditioned"]), how="left"
    )


def level_of(model: Result) -> float | None:
    """Return the false discovery rate, unless a penalty or a list put any edge in."""
    is_tested = model.options.is_tested and not model.options.is_listed
    passed = is_tested and not (tested_edges(model).q_value > model.options.fdr).any()
    return model.options.fdr if passed else None
