"""Set aside the rows and columns that plainly describe the data, and name the doubtful ones."""

import re
import warnings
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from lvggm.io.hints import Hints
from lvggm.io.matching import shared_start
from lvggm.io.remarks import Remarks
from lvggm.io.table import Table
from lvggm.linalg import Array
from lvggm.phrases import some
from lvggm.preparation.patterns import indicators

_MOST_ODD, _FEWEST_ALIKE = 8, 5
_MANY, _HUNDREDS = 20, 100  # Names that make a pattern, and so many that breaking it is proof.
_OTHER_MEASURE = 20  # Times the size. Samples of one study differ less.
_CELLS = 2**21  # They show a pattern as well as all would.
_CHANCE = 1e-4
_QUALIFIER = r"((pool(ed)?|solvent|process|extraction|reagent|internal|long.term|study|sample) ?)*"
_KIND = r"blank|zero|qc|quality control|calibrat\w+|standard|buffer|pool(ed)?"
_CONTROL = rf"(?i){_QUALIFIER}({_KIND})( ?(sample|pool|low|mid|high|\d+))*"
_FAR_FROM_ZERO = 50  # An instrument's least intensity. Counts have smaller values.


def without_descriptions(table: Table, is_known: bool, hints: Hints, remarks: Remarks) -> Table:
    """Of a table whose layout `is_known`, or whose columns --use chose, less is guessed."""
    if hints.variables == "rows" and not (is_known or hints.use):
        table = _one_measure(table, remarks)
    table = _without_controls(table, hints, remarks)
    if not hints.use:
        table = _with_categories(table, hints, remarks)
    for kind in ("samples", "variables") if hints.frozen is None else ():
        is_open = not is_known and not (
            hints.use and (kind == "samples") == bool(hints.variables == "rows")
        )
        if min(table.values.shape) >= 3 and len(table.samples) >= _FEWEST_ALIKE:
            with warnings.catch_warnings(action="ignore"):  # Rows may be empty.
                table = _without_odd_rows(table, kind, is_open, hints, remarks)
        table = table.transposed
    names = table.samples.index
    are_intensities = all(re.search(r"(?i)intensit|\barea\b", name) for name in names)
    if are_intensities and "zero_intensity" not in hints.skip_rule and _has_floor(table.values):
        remarks.changed["zero_intensity"] = []
        remarks.changes.append("Intensities of zero were read as missing.")
        remarks.notes.append("An intensity of zero means that nothing was found, so it is missing.")
        table = replace(table, values=np.where(table.values == 0, np.nan, table.values))
    return table


def _has_floor(values: Array) -> bool:
    return (
        not values.all() and values.min(where=np.abs(values) > 0, initial=np.inf) > _FAR_FROM_ZERO
    )


def _without_odd_rows(
    table: Table, kind: str, is_open: bool, hints: Hints, remarks: Remarks
) -> Table:
    """Rows that break the pattern of the names at either end describe the others, if the pattern
    is strong or their values are odd too."""
    names, are_samples = table.samples.index, kind == "samples"
    values = table.values[:, :: 1 + table.values.shape[1] // max(_CELLS // len(names), 16)]
    is_far, is_unlike = _by_scale(values, are_samples), _by_digits(values)
    is_far |= _by_distance(values) & (are_samples and is_open)
    is_usual = _in_pattern(names) | (not is_open)
    is_outer = (np.cumsum(is_usual) == 0) | (np.cumsum(is_usual[::-1])[::-1] == 0)
    is_aside, count = np.zeros(len(names), bool), is_usual.sum()
    if (is_usual | is_outer).all() and count >= 2 * is_outer.sum():
        is_start = np.arange(len(names)) < is_usual.argmax()
        for block in (is_start, is_outer & ~is_start):
            is_odd = (is_far | is_unlike)[block].any() and count >= _FEWEST_ALIKE
            is_plain = is_odd if are_samples else hints.is_composition and count >= _MANY
            is_aside |= block & (is_plain or (count >= _HUNDREDS and not are_samples))
    reason = f"named unlike the other {kind}, so they describe those; --use '*' keeps columns"
    remarks.drop(names[is_aside].tolist(), "descriptions", reason)
    # Variables with names of their own have units of their own too.
    is_alike = are_samples or _in_pattern(names).any() or len(names) >= _HUNDREDS
    is_doubtful = (is_far | (is_unlike & is_open)) & is_alike
    is_doubtful |= _if_few(~is_usual)
    if len(odd := names[is_doubtful & ~is_aside]):
        remarks.warnings.append(
            f"These {kind} are unlike the others in their scale, digits or names: "
            f"{some(odd.tolist())}. If they describe the data or the study, and are no "
            "measurements, leave them out with --drop."
        )
    known = dict(zip(names[is_aside], table.values[is_aside], strict=True))
    return replace(table, variables=table.variables.assign(**known)).with_samples(~is_aside)


def _one_measure(table: Table, remarks: Remarks) -> Table:
    """Each sample may have a column for each of several measures, as "S1 count" and "S1 share"."""
    names, values = table.samples.index, np.nan_to_num(table.values[:, :2000])
    for way in (1, -1):
        kinds = _by_ending([name[::way] for name in names])
        sizes = {end: np.abs(values[rows]).mean() for end, rows in kinds.items()}
        are_whole = {end: (values[rows] % 1 == 0).all() for end, rows in kinds.items()}
        if len(kinds) < 2 or (
            max(sizes.values()) < _OTHER_MEASURE * min(sizes.values())
            and len(set(are_whole.values())) == 1
        ):
            continue
        first = max(kinds, key=lambda end: (are_whole[end], sizes[end]))
        own = values[kinds[first]]
        patterns = [f"*{end}"[::way] for end in dict.fromkeys([first, *kinds])]
        # Shares of the counts say nothing new, whereas other measures are the user's choice.
        if not all(np.corrcoef(own[0], values[rows[0]])[0, 1] > 0.999 for rows in kinds.values()):
            raise ValueError(
                "Each sample has several columns that measure different things. Choose one kind: "
                + " or ".join(f"--use {pattern!r}" for pattern in patterns[:8])
            )
        remarks.notes.append(f"Each sample has columns {some(patterns)}. The first was taken.")
        is_kept = np.isin(np.arange(len(names)), kinds[first])
        remarks.dropped.setdefault("descriptions", []).extend(names[~is_kept])
        return table.with_samples(is_kept)
    return table


def _by_ending(names: list[str]) -> dict[str, list[int]]:
    """Return the rows of each ending without digits, where several follow the same stems."""
    found = defaultdict[str, dict[str, int]](dict)
    by_stems = defaultdict[frozenset[str], list[str]](list)
    for row, name in enumerate(names):
        for mark in re.finditer(r"[ ._:-](?=\D+$)", name):
            found[name[mark.start() :]][name[: mark.start()]] = row
    for end, rows in found.items():
        by_stems[frozenset(rows)] += [end] * (len(rows) > 2)
    ends = max(
        by_stems.values(),
        key=lambda one: (len(one) > 1) * sum(len(found[end]) for end in one),
        default=[],
    )
    is_most = 2 * sum(len(found[end]) for end in ends) > len(names)
    return {end: [row for _, row in sorted(found[end].items())] for end in ends if is_most}


def _without_controls(table: Table, hints: Hints, remarks: Remarks) -> Table:
    for name, column in table.samples.filter(regex=r"(?i)^sample.?type$").items():
        is_control = column.astype(str).str.replace("_", " ").str.fullmatch(_CONTROL).to_numpy()
        if (
            name not in hints.descriptors
            and 0 < is_control.mean() < 1 / 2
            and _differ(table.values, is_control)
        ):
            reason = f"controls by {name!r}; --where chooses others"
            remarks.drop(column.index[is_control].tolist(), "controls", reason)
            return table.with_samples(~is_control)
    return table


def _differ(values: Array, is_control: Array) -> bool:
    """Blanks and standards lie far from the samples, and pools lie close to each other."""
    own, others = (pd.DataFrame(values[rows, :200]) for rows in (is_control, ~is_control))
    is_outside = (
        (own < others.quantile(0.02))
        | (own > others.quantile(0.98))
        | own.isna() & others.notna().all()
    )
    is_close = (own.std() / others.std()).median() < 0.4 and len(own) > 2
    return bool(is_close or is_outside.mean(axis=1).max() > 0.7)


def _with_categories(table: Table, hints: Hints, remarks: Remarks) -> Table:
    for run in indicators(table.values)[::-1]:
        names, block = table.variables.index[run], table.values[:, run]
        if names.isin(hints.frozen or ()).any():
            continue
        if len(run) > len(table.variables) - 2:
            continue
        stem = re.sub(r"[^ ._:=-]*$", "", start := shared_start(names.tolist())) or start
        name = stem.strip(" ._:=-") or "category"
        name += "_" * (name in table.samples)
        labels = names.str.removeprefix(stem)[block.argmax(axis=1)].where(block.sum(axis=1) == 1)
        reason = f"the indicators of one category, which is now {name!r}"
        remarks.categories.append(name)
        remarks.drop(names.tolist(), "descriptions", reason)
        table = replace(table, samples=table.samples.assign(**{name: labels}))
        table = table.with_variables(np.delete(np.arange(len(table.variables)), run))
    return table


def _if_few(is_odd: Array) -> Array:
    count, rest = is_odd.sum(), (~is_odd).sum()
    return is_odd & (count <= min(_MOST_ODD, rest / 2) and rest >= _FEWEST_ALIKE)


def _by_scale(values: Array, are_samples: bool) -> Array:
    """The limits lie beyond the spread of the rest, which is wide among genes or units."""
    sizes = np.nan_to_num(np.nanmean(np.abs(values), axis=1))
    low, high = np.percentile(sizes, [10, 80], method="nearest")
    is_large = sizes > high * max(8 if are_samples else 100, (high / low) ** 3 if low else np.inf)
    # A rare taxon is small by its zeros alone.
    sizes = sizes / np.mean(np.nan_to_num(values) != 0, axis=1)
    low, high = np.nanpercentile(sizes, [25, 90], method="nearest")
    return (is_large | _if_few(sizes < low / max(100, (high / low) ** 3))) & (values.shape[1] > 4)


def _by_digits(values: Array) -> Array:
    """Mark whole numbers among decimals, and the reverse."""
    counts = np.count_nonzero(np.nan_to_num(values), axis=1)
    broken = np.count_nonzero(np.abs(values - np.rint(values)) > 0, axis=1)
    share = 1 - broken.sum() / max(counts[broken > 0].sum(), 1)  # Of whole numbers by chance.
    is_whole = (broken == 0) & (max(share, 0.01) ** counts * len(values) < _CHANCE)
    is_broken = _if_few(broken > 0) & (2 * broken > counts) & (counts > 2)
    return is_whole & _if_few((broken == 0) & (counts > 0)) | is_broken


def _by_distance(values: Array) -> Array:
    """Mark the rows that lie far out in most columns, if only those at either end do."""
    low, middle, high = np.nanpercentile(values[:: 1 + len(values) // 200, :50], [20, 50, 80], 0)
    limit = np.where(high > low, 5 * (high - low), np.inf)
    is_far = np.mean(np.abs(values[:, :50] - middle) > limit, axis=1) > 0.5
    return _if_few(is_far) & ~is_far[_MOST_ODD:-_MOST_ODD].any()


def _in_pattern(names: pd.Index) -> Array:
    """Mark the names that are numbered, as S1 and S2 are, or that start as most others do."""
    stems = re.sub(r"\d+", "0", "\n".join(names)).split("\n")
    numbered = {stem for stem, count in Counter(stems).items() if count > 2 and "0" in stem}
    start, count = Counter(name[:3] for name in names).most_common(1)[0]
    is_usual = np.array([stem in numbered for stem in stems])
    is_usual |= names.str.startswith(start) & (2 * count > len(names))
    # One sample of another series, such as K7 among S1 to S40, is still numbered.
    is_usual |= names.str.fullmatch(r"\D{0,3}\d+\w?")
    return is_usual & (2 * is_usual.sum() > len(names))
