"""Mend what a well-formed table can still get wrong: its shape, totals, codes, order and names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.io import bounds, summaries
from lvggm.io.dates import readings
from lvggm.io.formats.sequencing import LINEAGE
from lvggm.io.hints import Hints
from lvggm.io.long_tables import widened
from lvggm.io.remarks import Remarks
from lvggm.io.table import Table
from lvggm.phrases import some

_RANKS = {
    name[0]: name
    for name in ["domain", "kingdom", "phylum", "class", "order", "family", "genus", "species"]
}
_NINES = [10.0**digits - rest for digits in range(2, 7) for rest in (1, 0.1, 0.01)]
_CODES = np.round([*_NINES, *np.negative(_NINES)], 2)


def tidied(table: Table, hints: Hints, remarks: Remarks) -> Table:
    if not hints.covariance:
        table = _one_rank(table, remarks)
        if not sp.issparse(table.values):
            table = widened(table, hints, remarks)
            table = _with_limits(table, hints, remarks)
            if "totals" not in hints.skip_rule:
                table = summaries.without_summaries(table, remarks)
            if hints.frozen is not None:
                table = _without_known_codes(table, hints.frozen)
            elif not hints.missing:
                table = _without_codes(table, remarks)
        table = _oldest_first(table, remarks)
    return _distinct(table, remarks)


def _one_rank(table: Table, remarks: Remarks) -> Table:
    """A genus is the sum of its species, so a table of nested clades is cut to one rank."""
    names = table.variables.index
    if not any(LINEAGE.match(name) for name in names[:5]):
        return table
    clades = [re.split(r"[|;] ?", name) for name in names]
    known = set(map(tuple, clades))
    if 4 * sum(tuple(clade[:-1]) in known for clade in clades) < len(clades):
        return table
    ranks = np.array([clade[-1][:3] for clade in clades])
    rank = "s__" if "s__" in ranks else max(clades, key=len)[-1][:3]
    remarks.notes.append(f"The taxa are nested, so only those of one rank ({rank}) were kept.")
    remarks.dropped["ranks"] = names[ranks != rank].tolist()
    about = _ranks([clade[:-1] for clade in clades])
    about.index = pd.Index([clade[-1] for clade in clades], object)
    return replace(table, variables=about).with_variables(ranks == rank)


def _ranks(clades: list[list[str]]) -> pd.DataFrame:
    parts = [[part.strip().partition("__") for part in clade] for clade in clades]
    return pd.DataFrame([{_RANKS[a]: b for a, _, b in one if a in _RANKS and b} for one in parts])


def with_ranks(about: pd.DataFrame) -> pd.DataFrame:
    """Add a column for each rank of a lineage such as "k__Bacteria; p__Firmicutes"."""
    for _, column in about.items():
        if 2 * sum(bool(LINEAGE.match(str(cell))) for cell in column[:20]) > column[:20].count():
            ranks = _ranks([re.split("[|;]", str(cell)) for cell in column]).set_axis(about.index)
            taken = [str(name).lower() for name in about]
            return pd.concat([about, ranks.drop(columns=taken, errors="ignore")], axis=1)
    return about


def _with_limits(table: Table, hints: Hints, remarks: Remarks) -> Table:
    """Give the bounds whose limit was not stated a place: the fit's, or one beside the others."""
    given, names, unknown = table.values, table.variables.index, []
    if not max(np.fmax.reduce(given, None), -np.fmin.reduce(given, None)) >= bounds.BEYOND:
        return table
    values = bounds.resolved(given) if hints.frozen is None else given.copy()
    for mark, side in bounds.SIDES.items():
        for column in np.flatnonzero((is_bound := given == mark).any(axis=0)):
            rows, name = is_bound[:, column], names[column]
            if hints.frozen is None:
                remarks.cells.setdefault(name, {})[side] = float(values[rows, column][0])
                continue
            values[rows, column] = (limit := hints.frozen.get(name, {}).get(side))
            unknown += [name] * (
                limit is None and name in hints.frozen and mark > bounds.UNDETECTED
            )
    if unknown:
        remarks.warnings.append(
            f"The fit knows no limit for the bounds in {some(unknown)}, so they are missing. State "
            "the limit, as in <0.05."
        )
    return replace(table, values=values)


def _without_known_codes(table: Table, frozen: dict[str, dict[str, float | None]]) -> Table:
    values = table.values.copy()
    for column, name in enumerate(table.variables.index):
        for code in (cell for cell, value in frozen.get(name, {}).items() if value is None):
            values[np.isclose(values[:, column], float(code), rtol=1e-7, atol=0), column] = np.nan
    return replace(table, values=values)


def _without_codes(table: Table, remarks: Remarks) -> Table:
    """A code such as −999 lies far outside a variable's other values, and nothing lies near it."""
    values, refused = table.values, set()
    while True:
        ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)]).round(6)
        # Another round number may be a code too, if it is the least of several columns.
        least, shared = np.unique(ends[0], return_counts=True)
        usual = least[(shared >= 3) & (least < 0) & (least % 50 == 0)]
        codes = [code for code in {*_CODES, *usual} if code not in refused and code in ends]
        if not codes:
            return replace(table, values=values)
        code = max(codes, key=abs)
        refused.add(code)
        columns = np.flatnonzero((ends == code).any(axis=0))
        is_code = np.isclose(block := values[:, columns], code, rtol=1e-7, atol=0)
        others = np.where(is_code | np.isin(block, _CODES), np.nan, block)
        low, high = np.fmin.reduce(others), np.fmax.reduce(others)
        gap = np.maximum(low - code, code - high) / np.maximum(high - low, 1e-300)
        counts = is_code.sum(axis=0)
        # A skewed count can reach 99 or 999 once or twice, so there it must lie much farther.
        is_far = gap > np.where((counts > 2) | (code < 0), 0.5, 10)
        # A column that has blanks has another way to say so, unless other columns share the code.
        is_far &= code < 0 or is_far.sum() > 1 or ~np.isnan(block).any(axis=0)
        is_far |= (
            np.isnan(gap) | ((code < 0) & (low > code / 2) & (is_far.sum() > 1))
        ) & is_far.any()
        if not is_far.any() or 2 * counts[is_far].sum() < counts.sum():
            continue
        near = np.count_nonzero((values > code - abs(code) / 20) & (values < code + abs(code) / 20))
        if near - counts.sum() > counts[is_far].sum():
            continue
        values, names = values.copy(), table.variables.index[columns[is_far]].tolist()
        values[:, columns] = np.where(is_code & is_far, np.nan, block)
        for name in names:
            remarks.cells.setdefault(name, {})[str(code)] = None
        remarks.changed.setdefault("far_codes", []).extend(names)
        remarks.changes.append(f"The code {code:g} was read as missing.")
        remarks.warnings.append(
            f"{code:g} lies far from all other values, so it was taken to mean missing, "
            f"{counts[is_far].sum()} times in {some(names)}. "
            "If it is a real value, pass --missing NA, which turns this guess off."
        )


def _oldest_first(table: Table, remarks: Remarks) -> Table:
    if any((dates[1:] < dates[:-1]).all() for dates in readings(table.samples.index)):
        remarks.notes.append("The newest date came first, so the samples were reversed.")
        return table.with_samples(np.arange(len(table.samples))[::-1])
    return table


def _distinct(table: Table, remarks: Remarks) -> Table:
    names = table.variables.index
    if not names.has_duplicates:
        return table
    taken, renamed, counts = set(names), names.to_numpy(copy=True), dict.fromkeys(names, 1)
    for place in np.flatnonzero(names.duplicated()):
        while renamed[place] in taken:
            counts[names[place]] += 1
            renamed[place] = f"{names[place]}_{counts[names[place]]}"
        taken.add(renamed[place])
    repeated = names[names.duplicated()].unique().tolist()
    remarks.warnings.append(
        f"Variables have a duplicate name: {some(repeated)}. "
        f"All were kept, the later ones under names such as {renamed[names.duplicated()][0]!r}."
    )
    return replace(table, variables=table.variables.set_axis(pd.Index(renamed, object)))
