"""A long table has a row for each sample and variable. It is made wide, or refused by name."""

import re
import shlex
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.io.dates import readings
from lvggm.io.grid import text_of
from lvggm.io.hints import Hints
from lvggm.io.labels import is_id_name
from lvggm.io.remarks import Remarks
from lvggm.io.table import Table, of_matrix
from lvggm.linalg import Array
from lvggm.phrases import some

_KEY = re.compile(
    r"(?i)ticker|symbol|tic|stock|asset|permno|variable|feature|gene|taxon|otu|metabolite|analyte"
)
# These name variables as a rule, but may be the units of a table that has many measures.
_LIKELY_KEY = re.compile(
    rf"{_KEY.pattern}|(assay|protein|peptide|compound|species|asv|item|question|marker|target|gene"
    r"|measure|parameter|indicator|series|test|feature|otu|variable)"
    r"([ _.]?(name|id|code))?|name|key"
)
_DESIGN = re.compile(
    r"(?i).*(visit|time|day|week|month|year|date|wave|session|period|trial|rep(licate)?|condition"
    r"|treatment|group|person|subject|sample|patient|participant|specimen).{0,5}"
)
_PRICES = ["adj close", "adj_close", "adjclose", "adjusted", "close", "price", "prc", "value"]
_AMOUNTS = ["npx", "abundance", "count", "counts", "expression", "concentration", "intensity"]
_MOST_COLUMNS, _MOST_MEASURES = 40, 12
_FEW_MEASURES = 3  # Too few for a network, so they are more likely a value and its companions.
_GLANCE = 5000


class Crossing(NamedTuple):
    """The columns that name the samples, and the one that names the variables, each as codes."""

    by: tuple[str, ...]
    key: str
    samples: Array
    variables: Array


def widened(table: Table, hints: Hints, remarks: Remarks) -> Table:
    """Where a table has further keys, such as units, --where chooses among them first."""
    if table.values.shape[1] > _MOST_COLUMNS:
        return table
    is_met = np.ones(len(table.samples), bool)
    for name, _, value in (condition.partition("=") for condition in hints.where):
        if name in table.samples and (is_equal := table.samples[name].map(text_of) == value).any():
            is_met &= is_equal.to_numpy()
    chosen = table.with_samples(is_met if is_met.any() else ~is_met)
    return table if (wide := _widened(chosen, hints, remarks)) is chosen else wide


def _widened(table: Table, hints: Hints, remarks: Remarks) -> Table:
    measures = pd.DataFrame(table.values, columns=table.variables.index)
    index, about = table.samples.index, table.samples.reset_index(drop=True)
    about = about.assign(**{index.name or "": index}) if index.has_duplicates else about
    coded = [
        name for name in measures.columns.drop_duplicates(keep=False) if _are_keys(measures[name])
    ]
    about = about.assign(**dict(measures[coded].items()))
    codes = {name: pd.factorize(column, use_na_sentinel=False)[0] for name, column in about.items()}
    codes = {name: one for name, one in codes.items() if 0 < one.max() < 0.55 * len(one)}
    keys = [name for name in codes if _may_be_key(name, about[name], hints)]
    keys = [name for name in keys if codes[name].max() + 1 < 0.4 * len(about)]
    crossings = _crossings(codes, keys, 1) or _crossings(codes, keys, 2)
    if not crossings:
        _refuse_repeats(about, codes, keys, measures)
        return table
    crossing = max(crossings, key=lambda one: _merit(one, measures, hints))
    is_varying = [
        name != crossing.key and not any(_follows(column, axis) for axis in crossing[2:])
        for name, column in measures.items()
    ]
    has_names = index.is_unique and not all(map(str.isdecimal, index[:20]))
    value = _value(crossing, about, measures.loc[:, is_varying], has_names, hints, remarks)
    if value is None:
        return table
    others = measures.loc[:, ~measures.columns.isin([*about, value])]
    return _pivoted(crossing, measures[value], pd.concat([about, others], axis=1), hints, remarks)


def _are_keys(column: pd.Series) -> bool:
    """Variables may be numbered, as items and securities are."""
    is_named = re.fullmatch("(?i)permno|item|question|variable|feature", str(column.name))
    return bool(is_named and (column % 1 == 0).all())


def _may_be_key(name: str, column: pd.Series, hints: Hints) -> bool:
    if name in (hints.names, *hints.descriptors):
        return False
    if _LIKELY_KEY.fullmatch(name):
        return True
    is_unit = name.lower() in ("id", "index") or _DESIGN.fullmatch(name)
    return not (is_unit or column.dtype == float or _are_dates(column))


def _are_dates(column: pd.Series) -> bool:
    return bool(readings(column[:_GLANCE].drop_duplicates()[:20].map(text_of)))


def _joined(parts: list[Array]) -> Array:
    whole = parts[0]
    for part in parts[1:]:
        whole = pd.factorize(whole * (part.max() + 1) + part)[0]
    return whole


def _crossings(codes: dict[str, Array], keys: list[str], count: int) -> list[Crossing]:
    """Find `count` columns whose values recur, but never twice with one key."""
    found = []
    for key in keys:
        for by in combinations([name for name in codes if name != key], count):
            parts = [codes[name] for name in (*by, key)]
            heads = [part[:_GLANCE] for part in parts]
            if all(_joined(some).max() + 1 == len(some[0]) for some in (heads, parts)):
                samples = _joined(parts[:-1])
                if samples.max() + 1 < 0.55 * len(samples):
                    found.append(Crossing(by, key, samples, codes[key]))
    return found


def _merit(crossing: Crossing, measures: pd.DataFrame, hints: Hints) -> tuple[float, ...]:
    """Where the headers do not tell, the variables are what differs more in level."""
    ranks = measures.iloc[:, -1].rank()
    within = ranks.groupby(crossing.variables).var().mean()
    return (
        hints.names in crossing.by,
        "Index" not in crossing.by,  # It numbers the samples that another column names.
        bool(_KEY.fullmatch(crossing.key)),
        bool(_LIKELY_KEY.fullmatch(crossing.key)),
        sum(bool(is_id_name(name) or _DESIGN.fullmatch(name)) for name in crossing.by),
        -np.nan_to_num(within),
    )


def _follows(column: pd.Series, codes: Array) -> bool:
    """Whether a column has one value at most for each code."""
    return bool(column.groupby(codes).nunique().max() <= 1)


def _value(
    crossing: Crossing,
    about: pd.DataFrame,
    varying: pd.DataFrame,
    has_names: bool,
    hints: Hints,
    remarks: Remarks,
) -> str | None:
    """Name the column of values, or return None if the rows are repeated measures."""
    names = {name.lower(): name for name in varying.columns.drop_duplicates(keep=False)}
    fullest = varying.count().max()
    known = [names[one] for one in _PRICES + _AMOUNTS if one in names]
    known = [name for name in known if 2 * varying[name].count() > fullest]
    has_prices = set(_PRICES) & set(names) and _are_dates(about[crossing.by[0]])
    is_certain = _KEY.fullmatch(crossing.key) or (has_prices and len(crossing.by) == 1)
    is_design = has_names or (len(names) > 1 and (hints.subject or hints.time))
    if not 0 < len(names) <= _MOST_MEASURES or (is_design and not is_certain):
        return None
    few = _FEW_MEASURES - (not _LIKELY_KEY.fullmatch(crossing.key))  # A panel may have three.
    is_narrow = len(names) <= min(few, crossing.variables.max() - 1)
    if len(names) == 1 or (known and (is_certain or is_narrow)):
        return [*known, *names.values()][0]
    shape = f"with a row for each {_listed(crossing.by)} and {crossing.key!r}"
    mend = f"Choose the column of values with --use, among {some(list(names.values()))}."
    if is_certain:
        raise ValueError(f"This is a long table, {shape}. {mend}")
    other = f"If the rows are repeated measures, pass --subject {crossing.by[0] or 'COLUMN'}."
    if is_narrow:
        raise ValueError(f"This looks like a long table, {shape}. {mend} {other}")
    remarks.warnings.append(
        f"This may be a long table, {shape}, but each row was taken for a sample. Is each "
        f"{crossing.key!r} a variable? {mend} {other}"
    )
    return None


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(repr(name) if name else "name in the first column" for name in names)


def _refuse_repeats(
    about: pd.DataFrame, codes: dict[str, Array], keys: list[str], measures: pd.DataFrame
) -> None:
    """Most pairs of a sample and a key come once, or the headers leave no doubt."""
    by_size = sorted(codes, key=lambda name: codes[name].max())
    is_single = np.sum(measures.count() > len(measures) / 2) == 1
    if is_single and len(codes) > 3 and _joined(list(codes.values())).max() + 1 == len(about):
        pairs = _joined([codes[name] for name in by_size[-2:]])
        if others := [name for name in by_size[:-2] if not _follows(about[name], pairs)]:
            flags = [shlex.quote(f"{name}={text_of(about[name].iloc[0])}") for name in others]
            raise ValueError(
                f"This is a long table with several values for each {_listed(tuple(by_size[-2:]))}."
                f" Choose one, as with --where {' --where '.join(flags)}"
            )
    for key in keys if measures.shape[1] <= _FEW_MEASURES else []:
        for name in (name for name in codes if name != key):
            pairs = _joined([codes[name], codes[key]])
            is_crossed = pairs.max() >= 2 * max(codes[name].max(), codes[key].max()) + 1
            is_named = _LIKELY_KEY.fullmatch(key) and measures.shape[1] == 1
            if is_crossed and (is_named or pairs.max() > 0.9 * len(pairs)):
                row = about[pd.Series(pairs).duplicated()].iloc[0]
                raise ValueError(
                    f"This is a long table, with rows for each {_listed((name,))} and {key!r}, "
                    f"but {text_of(row[name])!r} has {text_of(row[key])!r} more than once. "
                    "Keep one row for each pair, such as their mean."
                )


def _constant_within(about: pd.DataFrame, codes: Array) -> pd.DataFrame:
    is_constant = [one.count() > 0 and _follows(one, codes) for _, one in about.items()]
    return about.loc[:, is_constant].groupby(codes).first()


def _lacks_zeros(column: pd.Series, hints: Hints) -> bool:
    """Counts whose zeros were left out heap up at 1 and have a long tail. Ratings do not."""
    values = column.dropna()
    if not ((values % 1 == 0).all() and values.min() > 0):
        return hints.is_composition and values.min() > 0
    return hints.is_composition or (values.mode().min() <= 2 and values.max() > 10)


def _pivoted(
    crossing: Crossing, column: pd.Series, about: pd.DataFrame, hints: Hints, remarks: Remarks
) -> Table:
    """What holds for a whole sample, or for a whole variable, describes it."""
    values = np.full((crossing.samples.max() + 1, crossing.variables.max() + 1), np.nan)
    if (
        len(column) < values.size
        and "long_zeros" not in hints.skip_rule
        and _lacks_zeros(column, hints)
    ):
        values[:] = 0
        remarks.changed["long_zeros"] = []
        remarks.changes.append("Pairs without a row were read as counts of zero.")
        remarks.warnings.append(
            f"The values are counts, and none is zero. So the {values.size - len(column)} pairs "
            "without a row were taken as zero."
        )
    values[crossing.samples, crossing.variables] = column
    samples, variables = (_constant_within(about, codes) for codes in crossing[2:])
    titles = [name for name in [crossing.key, *variables] if _LIKELY_KEY.fullmatch(name)]
    key = next((name for name in titles if variables[name].nunique() > len(variables) / 2), None)
    key = key or crossing.key
    variables = variables.drop(columns=samples.columns.intersection(variables.columns))
    variables = variables.drop(columns=key).set_axis(variables[key].map(text_of))
    names = samples[list(crossing.by)].map(text_of).agg(" ".join, axis=1)
    is_single = len(crossing.by) == 1
    wide = of_matrix(
        values, samples.drop(columns=[*crossing.by] * is_single).set_axis(names), variables
    )
    wide.samples.index.name = crossing.by[0] or None if is_single else None
    remarks.notes.append(
        f"This is a long table. Each {crossing.key!r} became a variable and each "
        f"{_listed(crossing.by)} a sample, with the values of {column.name!r}. --use chooses "
        "other values, and --names the column that names the samples."
    )
    dates = readings(wide.samples.index)
    return wide.with_samples(np.argsort(dates[0], kind="stable")) if len(dates) == 1 else wide
