"""The ways to colour the variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.report.figures.labels import short_labels
from lvggm.report.figures.scene import DARK_GREY, GREY, PALETTE, Key, shade, wrapped
from lvggm.report.maps.places import worth_of
from lvggm.studies.annotations import without_blanks

_SHADES = 10  # On either side of zero.


class Colouring(NamedTuple):
    """`codes` has each variable's place in the `palette`. `meaning` completes "Colour:"."""

    meaning: str
    codes: Array
    palette: list[str]
    keys: list[Key]

    @property
    def caption(self) -> list[str]:
        return wrapped(f"Colour: {self.meaning}")


def by_module(model: Result, names: list[str], known: dict[str, str], whose: str) -> Colouring:
    """Call each coarse module by its name and what is `known` of it, or its leading member."""
    modules, order = model.coarse_modules, np.argsort(-worth_of(model), kind="stable")
    titles = []
    for number in range(1, min(modules.max(), len(PALETTE)) + 1):
        name, leader = f"module_{number}", names[order[modules[order] == number][0]]
        about = short_labels([known.get(name, leader)], 18)[0]
        titles.append(f"{name}: {about}" + ", …" * (name not in known and "…" not in about))
    return _by_class(
        f"the modules of {whose}", modules - 1, titles, "Smaller modules", "In no module"
    )


def by_annotation(values: pd.Series) -> Colouring:
    values = without_blanks(values)
    counts = values.value_counts()
    levels = counts.index[counts > 0]
    names = short_labels(list(map(str, levels[: len(PALETTE)])), 26)
    meaning = short_labels([str(values.name or "class")], 50)[0]
    return _by_class(meaning, levels.get_indexer(pd.Index(values)), names, "Others", "Not known")


def by_number(values: Array, meaning: str) -> Colouring:
    most = float(np.nanmax(np.abs(values), initial=1e-12))
    palette = [*map(shade, np.linspace(-1, 1, 2 * _SHADES + 1)), GREY]
    codes = np.nan_to_num(np.rint(_SHADES * (1 + values / most)), nan=len(palette) - 1)
    keys = [Key(f"{share * most:.2f}", shade(share), "o") for share in (-1, -0.5, 0, 0.5, 1)]
    return Colouring(meaning, codes.astype(int), palette, keys)


def _by_class(
    meaning: str, codes: Array, names: Sequence[str], others: str, none: str
) -> Colouring:
    """`codes` number the `names` from 0, and are −1 for none. No colour is used twice."""
    palette = [*PALETTE, DARK_GREY, GREY]
    codes = np.minimum(codes, len(PALETTE)) % len(palette)
    texts = dict(enumerate(names)) | {len(PALETTE): others, len(PALETTE) + 1: none}
    keys = [Key(texts[code], palette[code], "o") for code in np.unique(codes)]
    return Colouring(meaning, codes, palette, keys)
