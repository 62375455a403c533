"""How often each edge returns in subsets of the samples (stability selection)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from lvggm.inference.dataset import Dataset
from lvggm.inference.diagnostics import Diagnostic, diagnose
from lvggm.inference.options import Options
from lvggm.inference.result import Result
from lvggm.inference.studies.refitting import at_its_rank, has_lags, lost_lags, refitted
from lvggm.linalg import Array

_MANY_SUBJECTS = 10  # Fewer would make too few different subsets.


def stability(
    result: Result,
    data: Dataset,
    count: int,
    fraction: float,
    n_jobs: int | None,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    is_serial = data.times is not None or "serial" in result.design
    data = data if data.times is None else data.in_order()
    options = replace(at_its_rank(result), n_jobs=None)
    subsets = islice(_subsets(data.subject_codes, fraction, is_serial, rng), count)
    refits = Parallel(n_jobs)(delayed(_edges)(data.take(rows), options) for rows in subsets)
    edges, statuses, lagged = zip(*refits, strict=True)
    found = lost_lags(result, lagged)
    if short := count - statuses.count("converged"):
        found.append(diagnose("refits_short", count=short, total=count))
    pairs, counts = np.unique(np.vstack(edges), axis=0, return_counts=True)
    source, target = result.names[pairs].T
    table = pd.DataFrame({"source": source, "target": target, "stability": counts / count})
    return table.sort_values("stability", ascending=False, kind="stable", ignore_index=True), found


def _subsets(
    subjects: Array, fraction: float, is_serial: bool, rng: np.random.Generator
) -> Iterator[Array]:
    """Draw whole subjects if there are many. Else a series loses one stretch of time, since single
    gaps would each cost the next sample its predecessor."""
    has_many = subjects.max() + 1 >= _MANY_SUBJECTS
    units = subjects if has_many else np.arange(len(subjects))
    total = units.max() + 1
    if not 3 <= (count := int(fraction * total)) < total:
        raise ValueError(f"fraction must keep 3 samples or more, but not all; it keeps {count}.")
    progress = pd.Series(units).groupby(subjects).rank(pct=True).to_numpy()
    while True:
        if is_serial and not has_many:
            yield np.flatnonzero(
                (progress + rng.random(subjects.max() + 1)[subjects]) % 1 < fraction
            )
        else:
            yield np.flatnonzero(np.isin(units, rng.choice(total, count, replace=False)))


def _edges(data: Dataset, options: Options) -> tuple[Array, str, bool]:
    result = refitted(data, options)
    return result.edges[["source", "target"]].to_numpy(int), result.status, has_lags(result)
