"""How often each edge returns in subsets of the samples (stability selection)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.parallel.jobs import each_fit
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.options import Options
from lvggm.studies.refitting import at_its_rank, has_lags, lost_lags, refitted

_MEASURES = ["strength", "expected_influence", "bridge_strength", "bridge_influence"]
_DROPPED, _REFITS = (0.1, 0.25, 0.5, 0.75), 20
_MANY_SUBJECTS = 10  # Fewer would make too few different subsets.


def stability(
    result: Result,
    data: Dataset,
    count: int,
    fraction: float,
    n_jobs: int | None,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    is_serial = data.times is not None or "serial" in result.recipe.design
    data = data if data.times is None else data.in_order()
    options = replace(at_its_rank(result), n_jobs=None)
    subsets = islice(_subsets(data.subject_codes, fraction, is_serial, rng), count)
    calls = [(data, rows, options) for rows in subsets]
    refits = each_fit(_edges, calls, data.size, n_jobs, "Refitting" * options.verbose)
    edges, statuses, lagged = zip(*refits, strict=True)
    found = lost_lags(result, lagged)
    if short := count - statuses.count("converged"):
        found.append(diagnose("refits_short", count=short, total=count))
    pairs, counts = np.unique(np.vstack(edges), axis=0, return_counts=True)
    source, target = result.names[pairs].T
    table = pd.DataFrame({"source": source, "target": target, "stability": counts / count})
    return table.sort_values("stability", ascending=False, kind="stable", ignore_index=True), found


def centrality_stability(
    result: Result, data: Dataset, communities: Array, rng: np.random.Generator
) -> dict[str, float]:
    """Return the CS-coefficient of each centrality (Epskamp, Borsboom and Fried 2018).

    It is the largest share of the cases that can be dropped while 95% of the refits correlate by
    0.7 with the whole fit. One that does not vary between the variables has none.
    """
    is_serial = data.times is not None or "serial" in result.recipe.design
    data, options = data.in_order(), at_its_rank(result)
    whole = result.centrality_across(communities)[_MEASURES]
    found = dict.fromkeys(holding := whole.columns[whole.nunique() > 1], 0.0)
    for dropped in (one for one in _DROPPED if len(data.table) * (1 - one) > 2 * result.rank + 10):
        subsets = islice(
            _subsets(data.subject_codes, 1 - dropped, is_serial, rng), _REFITS * bool(len(holding))
        )
        calls = [(data.take(rows), options, communities) for rows in subsets]
        title = f"Dropping {dropped:.0%}" * options.verbose
        refits = each_fit(_centralities, calls, data.size, options.n_jobs, title)
        counts = {name: sum(_agree(whole[name], one[name]) for one in refits) for name in holding}
        holding = [name for name in holding if counts[name] >= 0.95 * _REFITS]
        found |= dict.fromkeys(holding, dropped)
    return found


def _centralities(data: Dataset, options: Options, communities: Array) -> pd.DataFrame:
    table = (result := refitted(data, options)).centrality_across(communities[result.names])
    return table.set_index("variable").reindex(range(data.size), fill_value=0)


def _agree(whole: pd.Series, part: pd.Series) -> bool:
    return bool(part.nunique() > 1 and np.corrcoef(whole, part)[0, 1] >= 0.7)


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


def _edges(data: Dataset, rows: Array, options: Options) -> tuple[Array, str, bool]:
    result = refitted(data.take(rows), options)
    return result.edges[["source", "target"]].to_numpy(int), result.status, has_lags(result)
