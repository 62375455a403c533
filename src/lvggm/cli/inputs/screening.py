"""Choose the most variable columns of a large or sparse table before it is made dense."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from lvggm.io.remarks import Remarks
from lvggm.io.table import Table
from lvggm.preparation.transforms import if_scaled, left_out
from lvggm.rules import stop_at

_LARGE = 5e6  # Cells. A smaller dense table goes through every step whole.
_BLOCK = 2**21


def screened(
    table: Table,
    transforms: Sequence[str],
    top: int | None,
    remarks: Remarks,
    skipped: Sequence[str] = (),
) -> Table:
    """Keep the `top` variables by variance after `log` or `clr`, which here keep zeros zero."""
    values, (count, size) = table.values, table.values.shape
    steps = [name for name in transforms if name != "none"]
    steps = steps[:-1] if steps[-1:] == ["rank"] else steps
    is_large = sp.issparse(values) or count * size > _LARGE
    if top is None or top >= size or not is_large or steps not in ([], ["log"], ["clr"]):
        return table
    step = max(_BLOCK * count // max(values.size, 1), 1)
    blocks = [slice(start, start + step) for start in range(0, count, step)]
    stored = [values.data] if sp.issparse(values) else [values[rows] for rows in blocks]
    least = min(part.min(initial=np.inf) for part in stored)
    if any(np.isnan(part).any() for part in stored) or (steps and least < 0):
        return table
    offset = 0.0
    if steps and (least == 0 or values.size < count * size):
        are_counts = all((np.floor(part) == part).all() for part in stored)
        offset = 1 if are_counts else min(part[part > 0].min(initial=np.inf) for part in stored) / 2
    sums, squares, crossed, means = np.zeros(size), np.zeros(size), np.zeros(size), []
    for rows in blocks:
        block = values[rows]
        if steps and offset:
            block = (block / offset).log1p() if sp.issparse(block) else np.log1p(block / offset)
        elif steps:
            block = np.log(block.toarray() if sp.issparse(block) else block)
        means.append(block.mean(axis=1) * (steps == ["clr"]))
        sums, squares = sums + block.sum(axis=0), squares + (block * block).sum(axis=0)
        crossed += means[-1] @ block
    levels = np.concatenate(means)
    if steps == ["clr"] and offset:  # Libraries without reads are left out later.
        count = np.count_nonzero(levels)
    # The variance of each row's mean is the same for all variables, and is left out.
    spread = squares - 2 * crossed - sums * (sums / count - 2 * levels.sum() / count)
    if not steps:
        stop_at(if_scaled(sums / count, spread / count), skipped)
    is_kept = np.zeros(size, bool)
    is_kept[np.argsort(-spread, kind="stable")[:top]] = True
    remarks.tell(left_out(table.variables.index, is_kept))
    return table.with_variables(is_kept)
