"""The names that people know, for the report and the map. The files keep the ids."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm.io.grid import text_of

_RANKS = ["species", "genus", "family", "order", "class", "phylum"]
_SYMBOL = r"(gene|hgnc|mgi|feature)?[ _.]?symbols?|(gene|feature)[ _.]?names?|genes?"
_TITLE = r"question([ _.]?text)?|(item|variable)[ _.]?(text|label)|label"
_TITLE += r"|(compound|metabolite|common)?[ _.]?name"
_LINEAGE = r"taxonomy|taxon|(consensus ?)?lineage"
_NO_NAME = re.compile(
    r"(?i)|-+|na|n/a|nan|none|null|<na>|unknown|unassigned|unclassified|uncultured.*|metagenome|sp\.?"
)


def known_names(
    annotations: pd.DataFrame, titles: Mapping[str, str], label: str | None = None
) -> pd.Series:
    """Prefer the column `label`, a question's text, a symbol or a name, and then a taxon's rank.

    Names that would repeat keep their id beside them.
    """
    ids = annotations.index.to_series()
    texts = {
        str(name).lower(): column.astype(object).dropna().astype(str).str.strip()
        for name, column in annotations.items()
        if not is_numeric_dtype(column)
    }

    def matching(pattern: str) -> list[pd.Series]:
        return [column for name, column in texts.items() if re.fullmatch(pattern, name)]

    offered = [ids.map(titles).dropna()]
    # A column whose values mostly repeat holds classes, whatever its header says.
    offered += [one for one in matching(_SYMBOL) + matching(_TITLE) if 2 * one.nunique() > len(one)]
    offered += [one.map(_deepest) for one in matching(_LINEAGE)]
    if len(ranks := [rank for rank in _RANKS if rank in texts]) > 1:
        lineages = pd.DataFrame({rank: texts[rank] for rank in ranks[::-1]}).fillna("")
        if "species" in lineages:
            lineages["species"] = "s__" + lineages.species.str.removeprefix("s__")
        offered.append(lineages.agg(";".join, axis=1).map(_deepest))
    if label is not None:  # A variable without one keeps its id, and gets no other kind of name.
        offered = [annotations[label].dropna().map(text_of).astype(str).str.strip()]
    names = ids
    for column in offered[::-1]:
        is_name = np.array([_NO_NAME.fullmatch(text) is None for text in column], bool)
        names = column[is_name].reindex(ids.index).fillna(names) if is_name.any() else names
    is_shared = names.duplicated(keep=False) & (names != ids)
    return names.mask(is_shared, names + " (" + ids + ")")


def _deepest(lineage: str) -> str:
    parts = [
        (part.strip().startswith("s__"), re.sub(r"^([a-z]|D_\d+)__", "", part.strip()))
        for part in re.split("[;|]", lineage)
    ]
    parts = [(is_species, name) for is_species, name in parts if not _NO_NAME.fullmatch(name)]
    if (
        len(parts) > 1 and parts[-1][0] and parts[-1][1][:1].islower()
    ):  # An epithet needs its genus.
        return f"{parts[-2][1]} {parts[-1][1]}"
    return parts[-1][1] if parts else ""
