"""Find the column by which a table of descriptions names the data's samples or variables."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.io.grid import text_of
from lvggm.io.labels import is_id_name
from lvggm.io.table import is_unnamed
from lvggm.linalg import Array
from lvggm.phrases import ends, some

_WHOLE = re.compile(r"X?0*(\d+)(?:\.0+)?")  # R puts an X before a name that is a number.
_NUMBER = re.compile(r"X?[\d.]+")
_NO_HEADER = re.compile(r"(?i)column \d+|x|\.\.\.1|unnamed: 0|index|row|no\.?|nr|#|")


class Match(NamedTuple):
    """The data's `names`, from its column `source`, are found among the `keys` of `column`.

    `rows` has the row of each name, or −1 unless exactly one has it.
    """

    source: str | None
    column: str
    names: pd.Index
    keys: pd.Index
    rows: Array

    @property
    def n_found(self) -> int:
        return int(np.sum(self.rows >= 0))

    @property
    def is_namesake(self) -> bool:
        is_same = str(self.source).casefold() == self.column.casefold()
        return is_same and not _NO_HEADER.fullmatch(self.column)

    def contradicts(self, other: "Match") -> bool:
        return bool(np.any((self.rows != other.rows) & (self.rows >= 0) & (other.rows >= 0)))


def best_match(own: pd.DataFrame, texts: pd.DataFrame, asked: str | None, what: str) -> Match:
    """Return the match of most names, unless another could be meant and would give other rows."""
    if asked is not None and asked not in texts:
        raise ValueError(f"--match asks for {asked!r}, but its columns are {some([*texts], 30)}.")
    found = sorted(_matches(own, texts, asked), key=lambda one: -one.n_found)
    if not found[0].n_found:
        found.sort(key=lambda one: -one.names.isin(one.keys).sum())
        if found[0].names.isin(found[0].keys).any():
            return found[0]
        raise ValueError(
            f"It names none of the {what}, which are {ends(own.index)}. Its column "
            f"{found[0].column!r} has {ends(found[0].keys)}. They are matched by name."
        )
    found = _plausible(found, own.index, len(texts))
    likely = [one for one in found if 2 * one.n_found >= found[0].n_found]
    namesakes = [one for one in found if one.is_namesake and one.source == own.index.name]
    contenders = [one for one in likely if one.is_namesake] or likely + namesakes
    best = contenders[0]
    if rival := next(filter(best.contradicts, contenders), None):
        mend = (
            "Say which names them with --names."
            if best.column == rival.column
            else f"Say which names them{' with --match COLUMN' * (what == 'samples')}, or give "
            "that column the header which the names have in the data."
        )
        raise ValueError(
            f"It could be matched to the {what} by {_described(best)} or by {_described(rival)}, "
            f"and the two disagree. {mend}"
        )
    if asked is None and not best.is_namesake and _may_be_chance(best, texts):
        raise ValueError(
            f"Only {_described(best)} matches the {what}, which are numbered. It may count the "
            "rows or measure something. If it does name them, give it the header which the names "
            f"have in the data{f', or pass --match {best.column!r}' * (what == 'samples')}."
        )
    return best


def _plausible(found: list[Match], names: pd.Index, n_rows: int) -> list[Match]:
    """Another of the data's columns can rival its names only if those are mere numbers."""
    by_name = [one for one in found if one.source == names.name]
    if not by_name[0].n_found:
        return found
    if not all(map(_NUMBER.fullmatch, by_name[0].names)):
        return by_name
    is_headed = not _NO_HEADER.fullmatch(str(names.name or ""))

    def may_rival(one: Match) -> bool:
        return one.is_namesake or (not is_headed and 2 * len(set(one.rows)) > n_rows)

    return [one for one in found if one.source == names.name or may_rival(one)]


def counts_rows(column: pd.Series) -> bool:
    """Whether a column has no real header and only numbers, as R and pandas write their rows."""
    return bool(_NO_HEADER.fullmatch(str(column.name))) and all(map(str.isdecimal, column))


def _may_be_chance(match: Match, texts: pd.DataFrame) -> bool:
    """Numbers are found among row numbers and ages too."""
    if not all(map(_NUMBER.fullmatch, match.names)):
        return False
    is_first, others = match.column == texts.columns[0], texts.iloc[:, 1:]
    if counts_rows(column := texts[match.column]):
        is_counter = (np.diff(column.astype(float)) == 1).all()
        return bool(is_counter and any(is_id_name(key) and others[key].is_unique for key in others))
    return not (is_first or is_id_name(match.column))


def _described(match: Match) -> str:
    source = f" and the data's {match.source!r}" if match.source and not match.is_namesake else ""
    return f"its {match.column!r}{source} ({match.n_found} matches)"


def _matches(own: pd.DataFrame, texts: pd.DataFrame, asked: str | None) -> Iterator[Match]:
    """Yield the best spelling for each pair of columns. The data may describe itself by an id."""
    headers, is_bare = {name.casefold() for name in texts}, is_unnamed(own.index)
    sources = {own.index.name: own.index} | {
        name: pd.Index(list(map(text_of, column)), object)
        for name, column in own.items()
        if is_id_name(str(name))
        or (str(name).casefold() in headers and (is_bare or column.is_unique))
    }
    columns = {name: pd.Index(texts[name], object) for name in ([asked] if asked else texts)}
    for source, names in sources.items():
        plain = _spellings(names)
        whole = _as_whole(plain[-1])
        has_numbers = _WHOLE.fullmatch(plain[-1][0]) and whole.nunique() == names.nunique()
        for column, keys in columns.items():
            forms = [(one, keys) for one in plain]
            forms += [(whole, _as_whole(keys))] if has_numbers else []
            tried = [Match(source, column, *form, _rows(*form)) for form in forms]  # type: ignore[arg-type]
            yield max(tried, key=lambda one: (one.n_found, one.names.isin(one.keys).sum()))


def _rows(names: pd.Index, keys: pd.Index) -> Array:
    single = np.flatnonzero(~keys.duplicated(keep=False) & (keys != ""))
    return np.r_[single, -1][keys[single].get_indexer(names)]


def _as_whole(names: pd.Index) -> pd.Index:
    """A spreadsheet turns 007 into 7, and pandas 7 into 7.0."""
    found = ((_WHOLE.fullmatch(name), name) for name in names)
    return pd.Index([number[1] if number else name for number, name in found], object)


def _spellings(names: pd.Index) -> list[pd.Index]:
    """Tools wrap a sample's name, as in "LFQ intensity A" or "reads/A.bam"."""
    prefix = re.sub(r"[^ /\\]*$", "", shared_start(names.tolist()))
    suffix = re.sub(r"^[^._]*", "", shared_start([name[::-1] for name in names])[::-1])
    bare = [name.removeprefix(prefix).removesuffix(suffix) for name in names]
    return [names, pd.Index(bare, object)]


def shared_start(names: list[str]) -> str:
    first, last = min(names), max(names)
    differs = (place for place, letter in enumerate(first) if letter != last[place])
    return first[: next(differs, len(first))]
