"""Name the rows and columns that are plainly unlike the rest of a table.

They may describe the others, as a length or a limit of detection does. They may as well be real,
so they stay.
"""

import re
import warnings
from collections import Counter
from itertools import compress

import numpy as np
import pandas as pd

from lvggm.io.remarks import Remarks, some
from lvggm.io.table import Table
from lvggm.linalg import Array

_MOST_ODD, _FEWEST_ALIKE = 8, 5
_CELLS = 2**21  # They show a pattern as well as all would.
_CHANCE = 1e-4
_MASK = str.maketrans(
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz123456789", "A" * 26 + "a" * 26 + "0" * 9
)


def warn_of_oddities(table: Table, is_known: bool, remarks: Remarks) -> None:
    """Of a table whose layout `is_known`, only the scale can surprise."""
    for kind, one in [("samples", table), ("variables", table.transposed)]:
        names = one.samples.index
        if len(names) < _FEWEST_ALIKE or one.values.shape[1] < 3:
            continue
        values = one.values[:, :: 1 + one.values.shape[1] // max(_CELLS // len(names), 16)]
        with warnings.catch_warnings(action="ignore"):  # Rows may be empty.
            signs = {"are on a wholly different scale": _by_scale(values, kind == "samples")}
            if not is_known:
                is_whole, is_broken = _by_digits(values)
                signs["hold whole numbers among decimals"] = is_whole
                signs["hold decimals among whole numbers"] = is_broken
                signs["lie far from the others"] = _by_distance(values) & (kind == "samples")
                signs["are named unlike the others"] = _by_name(names)
        is_told = np.zeros(len(names), bool)
        for sign, is_odd in signs.items():
            if len(odd := names[is_odd & ~is_told]):
                is_told |= is_odd
                remarks.warnings.append(
                    f"These {kind} {sign}: {some(odd.tolist())}. If they describe the data or "
                    "the study, and are no measurements, leave them out with --drop."
                )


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


def _by_digits(values: Array) -> tuple[Array, Array]:
    counts = np.count_nonzero(np.nan_to_num(values), axis=1)
    broken = np.count_nonzero(np.abs(values - np.rint(values)) > 0, axis=1)
    share = 1 - broken.sum() / max(counts[broken > 0].sum(), 1)  # Of whole numbers by chance.
    is_whole = (broken == 0) & (max(share, 0.01) ** counts * len(values) < _CHANCE)
    is_broken = _if_few(broken > 0) & (2 * broken > counts) & (counts > 2)
    return is_whole & _if_few((broken == 0) & (counts > 0)), is_broken


def _by_distance(values: Array) -> Array:
    """Mark the rows that lie far out in most columns, if only those at either end do."""
    low, middle, high = np.nanpercentile(values[:: 1 + len(values) // 200, :50], [20, 50, 80], 0)
    limit = np.where(high > low, 5 * (high - low), np.inf)
    is_far = np.mean(np.abs(values[:, :50] - middle) > limit, axis=1) > 0.5
    return _if_few(is_far) & ~is_far[_MOST_ODD:-_MOST_ODD].any()


def _by_name(names: pd.Index) -> Array:
    """The rest are numbered, as S1 and S2 are, or have letters and digits in the same places."""
    lines = "\n".join(names)
    stems = re.sub(r"\d+", "0", lines).split("\n")
    numbered = {stem for stem, count in Counter(stems).items() if count > 2 and "0" in stem}
    if (is_odd := _if_few(np.array([stem not in numbered for stem in stems]))).any():
        return is_odd
    masks = lines.translate(_MASK).split("\n")
    usual = Counter(masks).most_common(1)[0][0]
    is_odd = _if_few(np.array([mask != usual for mask in masks]))
    # Tickers of three letters belong with those of four.
    outlines = [re.sub(r"(.)\1+", r"\1", mask) for mask in [usual, *compress(masks, is_odd)]]
    is_odd[is_odd] = [outline != outlines[0] for outline in outlines[1:]]
    return is_odd
